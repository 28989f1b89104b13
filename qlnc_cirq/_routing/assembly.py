"""From operations in order to a `cirq.Circuit`.

Each operation goes as late as it can, since a qubit that waits in 0 does not decay.
"""

from collections.abc import Hashable, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

import cirq


class _Wires(NamedTuple):
    used: tuple[Hashable, ...]  # its qubits, and the keys that it writes
    reads: Sequence[str] = ()
    writes: Sequence[str] = ()


def assemble(
    operations: Sequence[cirq.Operation], reads: Mapping[int, Sequence[str]], round_price: float
) -> cirq.Circuit:
    """Lays operations out in moments.

    Args:
        operations: In a valid order.
        reads: The keys of our corrections by `id`, which Cirq is slow to find.
        round_price: The moments that are worth adding to save a round of measurements.
    """
    wires = [_wires_of(operation, reads) for operation in operations]
    after = _latest(wires)
    if any(count and own.writes for own, count in zip(wires, after, strict=True)):
        _gather_measurements(wires, after)
        if round_price:
            layouts = after, _in_fewest_rounds(wires)
            after = min(layouts, key=lambda a: max(a) + round_price * _rounds(wires, a))
    moments: list[list[cirq.Operation]] = [[] for _ in range(1 + max(after, default=-1))]
    for operation, count in zip(operations, after, strict=True):
        moments[-1 - count].append(operation)
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*ops) for ops in moments if ops))


def _wires_of(operation: cirq.Operation, reads: Mapping[int, Sequence[str]]) -> _Wires:
    gate, qubits = operation.gate, operation.qubits
    if isinstance(gate, cirq.EigenGate | cirq.PhasedXZGate):
        return _Wires(qubits)
    if id(operation) in reads:
        return _Wires(qubits, reads[id(operation)])
    if isinstance(gate, cirq.MeasurementGate):
        return _Wires((*qubits, gate.key), (), (gate.key,))
    writes = tuple(cirq.measurement_key_names(operation))
    return _Wires((*qubits, *writes), [*map(str, cirq.control_keys(operation))], writes)


def _rounds(wires: Sequence[_Wires], after: Sequence[int]) -> int:
    return len({count for own, count in zip(wires, after, strict=True) if own.writes})


def _latest(wires: Sequence[_Wires], span: int = 1) -> list[int]:
    """For each operation, the moments that follow it. A measurement's are a multiple of `span`."""
    left: dict[Hashable, int] = {}  # by qubit or key, the count of its next use
    written: dict[str, int] = {}  # by key, that of its next measurement
    after = [0] * len(wires)
    for index in reversed(range(len(wires))):
        used, reads, writes = wires[index]
        count = 1 + max([-1, *[left.get(wire, -1) for wire in used]])
        for key in reads:
            count = max(count, 1 + written.get(key, -1))
        if writes:
            count += -count % span
        after[index] = count
        for wire in used:
            left[wire] = count
        for key in reads:
            left[key] = max(left.get(key, -1), count)
        for key in writes:
            written[key] = count
    return after


def _in_fewest_rounds(wires: Sequence[_Wires]) -> list[int]:
    """A long span sorts the measurements into rounds. Each round then moves as one operation."""
    spread = _latest(wires, span=len(wires) + 1)
    groups: dict[int, list[int]] = {}
    for index in sorted(range(len(wires)), key=spread.__getitem__, reverse=True):
        groups.setdefault(spread[index] if wires[index].writes else ~index, []).append(index)
    merged = [
        _Wires(*(tuple(chain(*parts)) for parts in zip(*(wires[i] for i in group), strict=True)))
        if group[1:]
        else wires[group[0]]
        for group in groups.values()
    ]
    after = [0] * len(wires)
    for group, count in zip(groups.values(), _latest(merged), strict=True):
        for index in group:
            after[index] = count
    return after


def _gather_measurements(wires: Sequence[_Wires], after: list[int]) -> None:
    """Moves a measurement back to an earlier round, if nothing on its wires lies between.

    One in the last moment stays there, since a chip may allow it nowhere else.
    """
    previous: dict[Hashable, int] = {}
    windows, unused = [], len(after)
    for index, (used, reads, writes) in enumerate(wires):
        if writes and after[index]:
            earliest = min(previous.get(wire, unused) for wire in (*used, *reads)) - 1
            windows.append((-after[index], earliest, index))
        for wire in (*used, *reads):
            previous[wire] = min(previous.get(wire, unused), after[index])
    current = unused
    for _, earliest, index in sorted(windows):
        if current <= earliest:
            after[index] = current
        current = after[index]
