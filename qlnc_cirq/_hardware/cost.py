"""Counts taken from a circuit."""

from dataclasses import dataclass

import cirq


@dataclass(frozen=True)
class Cost:
    """Counts taken from the circuit.

    Attributes:
        moments: The depth, `len(circuit)`.
        cnot_layers: Moments that hold a CNOT.
        cnots: All CNOTs.
        measurement_rounds: Moments that hold a measurement.
        qubits: Qubits that the circuit touches.
    """

    moments: int
    cnot_layers: int
    cnots: int
    measurement_rounds: int
    qubits: int


def cost_of(circuit: cirq.AbstractCircuit) -> Cost:
    cnots = [sum(len(op.qubits) == 2 for op in moment) for moment in circuit]
    rounds = sum(any(isinstance(op.gate, cirq.MeasurementGate) for op in m) for m in circuit)
    return Cost(len(circuit), sum(map(bool, cnots)), sum(cnots), rounds, len(circuit.all_qubits()))
