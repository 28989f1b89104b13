"""What any circuit for a task must cost."""

from dataclasses import dataclass

import cirq

from qlnc_cirq._distribution.problem import Problem
from qlnc_cirq._hardware.cost import cost_of
from qlnc_cirq._search.bounds import least_cnot_layers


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
