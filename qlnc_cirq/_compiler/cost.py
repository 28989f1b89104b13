"""What a circuit costs, and what any circuit must cost."""

from dataclasses import dataclass

import cirq

from qlnc_cirq._compiler.problem import Problem
from qlnc_cirq._search.bounds import least_cnot_layers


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


@dataclass(frozen=True)
class LowerBound:
    """How many CNOT layers are proved necessary.

    Attributes:
        cnot_layers: The bound.
        circuits: Whom it binds. "any" is every circuit of CNOTs on couplers, one-qubit gates
            and feed-forward. "one-round" is QLNC circuits that measure once, after all CNOTs.
        optimal: Whether the result is in that class and has just so many layers.
        reason: The proof, in a few words.
    """

    cnot_layers: int
    circuits: str
    optimal: bool
    reason: str

    def __str__(self) -> str:
        whom = "any circuit" if self.circuits == "any" else "a one-round circuit"
        verdict = "optimal" if self.optimal else "not proved optimal"
        return f"{whom} needs {self.cnot_layers} or more CNOT layers ({self.reason}); {verdict}"


def cost_of(circuit: cirq.AbstractCircuit) -> Cost:
    cnots = [sum(len(op.qubits) == 2 for op in moment) for moment in circuit]
    rounds = sum(any(isinstance(op.gate, cirq.MeasurementGate) for op in m) for m in circuit)
    return Cost(len(circuit), sum(map(bool, cnots)), sum(cnots), rounds, len(circuit.all_qubits()))


def lower_bound(problem: Problem, circuit: cirq.Circuit, least_one_round_layers: int) -> LowerBound:
    """The strongest bound that applies to a circuit of this one's class."""
    layers, reason = least_cnot_layers(problem.network, problem.task)
    circuits = "any"
    if least_one_round_layers > layers and _is_one_round(circuit):
        layers, circuits, reason = least_one_round_layers, "one-round", "CP-SAT ruled out fewer"
    return LowerBound(layers, circuits, cost_of(circuit).cnot_layers == layers, reason)


def _is_one_round(circuit: cirq.Circuit) -> bool:
    """Whether no qubit is used again once it is measured."""
    measured: set[cirq.Qid] = set()
    for operation in circuit.all_operations():
        if not measured.isdisjoint(operation.qubits):
            return False
        if isinstance(operation.gate, cirq.MeasurementGate):
            measured.update(operation.qubits)
    return True
