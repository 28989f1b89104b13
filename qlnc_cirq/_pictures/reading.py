"""Reads out of an emitted circuit what a picture shows: bases, layers and streams."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import cirq

from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._formalism.conditions import correction_of
from qlnc_cirq._formalism.gates import ConditionedPauli


class Event(NamedTuple):
    """`kind` is "+" (a preparation), "CNOT", or the basis of a measurement."""

    kind: str
    qubits: tuple[cirq.Qid, ...]
    layer: int  # CNOT layers so far, this one included
    weight: int = 1
    key: str = ""


def events(circuit: cirq.Circuit) -> list[Event]:
    """A Hadamard before a measurement makes it an X measurement. Any other prepares +."""

    def read() -> Iterator[Event]:
        turned: set[cirq.Qid] = set()
        layer = 0
        for moment in circuit:
            yield from (
                Event("X" if op.qubits[0] in turned else "Z", op.qubits, layer, key=op.gate.key)
                for op in moment
                if isinstance(op.gate, cirq.MeasurementGate)
            )
            gates = [op for op in moment if len(op.qubits) == 2]
            yield from (Event("+", (q,), layer) for op in gates for q in op.qubits if q in turned)
            layer += bool(gates)
            yield from (
                Event("CNOT", op.qubits, layer, getattr(op.gate, "weight", 1)) for op in gates
            )
            turned -= moment.qubits
            turned.update(
                op.qubits[0] for op in moment if len(op.qubits) == 1 and cirq.has_unitary(op.gate)
            )

    return list(read())


def streams_by_gate(circuit: cirq.Circuit, groups: Groups) -> dict[Event, set[int]]:
    """For each CNOT, the groups whose signal it carries.

    A group's signal is its X flow, followed backwards from its members and from the X
    measurements that its Z correction reads.
    """
    dimension = groups[0][0].dimension
    reads: dict[cirq.Qid, dict[str, int]] = defaultdict(dict)
    for op in circuit.all_operations():
        if isinstance(op, ConditionedPauli):
            if op.pauli == "Z":
                reads[op.qudit] = dict(op.terms)
        elif op.gate is None and correction_of(op)[0] == "Z":
            reads[op.qubits[0]] = dict.fromkeys(correction_of(op)[1], 1)

    backwards = events(circuit)[::-1]
    carried: dict[Event, set[int]] = {event: set() for event in backwards if event.kind == "CNOT"}
    for stream, group in enumerate(groups):
        weights = {key: weight for qubit in group for key, weight in reads[qubit].items()}
        flow, owed = dict.fromkeys(group, 1), dict[cirq.Qid, int]()
        for event in backwards:
            qubit = event.qubits[0]
            if event.kind == "CNOT":
                if amount := flow.get(qubit):
                    target = event.qubits[1]
                    flow[target] = (flow.get(target, 0) - event.weight * amount) % dimension
                    carried[event].add(stream)
            elif event.kind == "+":  # an earlier outcome on this qubit set the sign of its +
                owed[qubit] = flow.pop(qubit, 0)
            else:
                amount = -weights.get(event.key, 0) - owed.pop(qubit, 0)
                flow[qubit] = amount % dimension if event.kind == "X" else 0
    return carried
