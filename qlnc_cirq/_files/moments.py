"""Puts the operations that a reader has found into moments."""

from collections import defaultdict
from collections.abc import Sequence

import cirq

from qlnc_cirq._files.progress import tracked

_UNITARY = (cirq.EigenGate, cirq.PhasedXZGate)  # nearly all the gates of a file


def packed(operations: Sequence[cirq.Operation]) -> cirq.Circuit:
    """Equal to `cirq.Circuit(operations)`, which is slower as it asks each gate for its keys."""
    moments: list[list[cirq.Operation]] = []
    # The first moment after the last use of each qubit, and the last write and read of each key.
    free, written, read = (defaultdict[object, int](int) for _ in range(3))
    keyless = set()  # types of an operation and its gate
    for operation in tracked(operations, lambda done: f"ordering, {done / len(operations):.0%}"):
        qubits, place = operation.qubits, 0
        for qubit in qubits:
            place = max(place, free[qubit])
        if (kind := (type(operation), type(operation.gate))) not in keyless:
            writes, reads = cirq.measurement_key_objs(operation), cirq.control_keys(operation)
            place = max([place, *(written[k] for k in writes | reads), *(read[k] for k in writes)])
            written.update(dict.fromkeys(writes, place + 1))
            read.update({key: max(read[key], place + 1) for key in reads})
            if isinstance(operation, cirq.GateOperation) and isinstance(operation.gate, _UNITARY):
                keyless.add(kind)
        for qubit in qubits:
            free[qubit] = place + 1
        if place == len(moments):
            moments.append([])
        moments[place].append(operation)
    return cirq.Circuit.from_moments(*(cirq.Moment.from_ops(*moment) for moment in moments))
