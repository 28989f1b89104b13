"""From operations in order to a `cirq.Circuit`."""

from collections.abc import Hashable, Mapping, Sequence

import cirq

_Keys = tuple[Sequence[str], Sequence[str]]  # read, and written


def assemble(
    operations: Sequence[cirq.Operation], reads: Mapping[int, Sequence[str]]
) -> cirq.Circuit:
    """Puts each operation as late as it can go, since a qubit that waits in 0 does not decay.

    Measurements, which are slow, then move earlier where that gathers them into fewer moments.
    `reads` has the keys of our corrections by `id`, which Cirq is slow to find.
    """
    left: dict[Hashable, int] = {}  # by qubit or key, the moments that follow its next use
    written: dict[str, int] = {}  # by key, those that follow its next measurement
    after = [0] * len(operations)  # the moments that follow each operation
    keys = [_keys_of(operation, reads) for operation in operations]
    for index in reversed(range(len(operations))):
        (read, writes), qubits = keys[index], operations[index].qubits
        later = [left.get(wire, -1) for wire in (*qubits, *writes)]
        after[index] = count = 1 + max([-1, *later, *(written.get(key, -1) for key in read)])
        for wire in (*qubits, *writes):
            left[wire] = count
        for key in read:
            left[key] = max(left.get(key, -1), count)
        written.update(dict.fromkeys(writes, count))
    if written:
        _gather_measurements(operations, keys, after)
    moments: list[list[cirq.Operation]] = [[] for _ in range(1 + max(after, default=-1))]
    for operation, count in zip(operations, after, strict=True):
        moments[-1 - count].append(operation)
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*ops) for ops in moments if ops))


def _keys_of(operation: cirq.Operation, reads: Mapping[int, Sequence[str]]) -> _Keys:
    gate = operation.gate
    if isinstance(gate, cirq.EigenGate | cirq.PhasedXZGate):
        return (), ()
    if isinstance(gate, cirq.MeasurementGate):
        return (), (gate.key,)
    if id(operation) in reads:
        return reads[id(operation)], ()
    return [*map(str, cirq.control_keys(operation))], [*cirq.measurement_key_names(operation)]


def _gather_measurements(
    operations: Sequence[cirq.Operation], keys: Sequence[_Keys], after: list[int]
) -> None:
    """Moves a measurement back to an earlier round, if nothing on its wires lies between.

    A qubit's last measurement stays last, since a chip may allow it nowhere else.
    """
    previous: dict[Hashable, int] = {}
    windows = []
    for index, (operation, (read, writes)) in enumerate(zip(operations, keys, strict=True)):
        wires = (*operation.qubits, *read, *writes)
        if after[index] and isinstance(operation.gate, cirq.MeasurementGate):
            earliest = min(previous.get(wire, len(after)) for wire in wires) - 1
            windows.append((-after[index], earliest, index))
        for wire in wires:
            previous[wire] = min(previous.get(wire, len(after)), after[index])
    current = len(after)
    for _, earliest, index in sorted(windows):
        if current <= earliest:
            after[index] = current
        current = after[index]
