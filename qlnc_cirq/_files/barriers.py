"""Barriers, which Cirq lacks: an identity on the qubits, with a tag."""

from collections.abc import Sequence

import cirq

_TAG = "barrier"


def barrier(qubits: Sequence[cirq.Qid]) -> cirq.Operation:
    return cirq.IdentityGate(len(qubits)).on(*qubits).with_tags(_TAG)


def is_barrier(operation: cirq.Operation) -> bool:
    return _TAG in operation.tags and isinstance(operation.gate, cirq.IdentityGate)


def without_barriers(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    return cirq.Circuit(op for op in circuit.all_operations() if not is_barrier(op))
