"""Counts taken from a circuit."""

from collections import defaultdict
from dataclasses import dataclass

import cirq

from qlnc_cirq._hardware.native.steps import Kind, steps_of
from qlnc_cirq._hardware.operations import flattened


@dataclass(frozen=True)
class Cost:
    """Counts taken from the circuit.

    Attributes:
        moments: The depth, `len(circuit)`.
        cnot_layers: Moments that hold a CNOT.
        cnots: All CNOTs. In a routed circuit, every two-qubit gate counts as one.
        measurement_rounds: Moments that hold a measurement.
        qubits: Qubits that the circuit touches.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]]).cost
        Cost(moments=2, cnot_layers=1, cnots=1, measurement_rounds=0, qubits=2)
    """

    moments: int
    cnot_layers: int
    cnots: int
    measurement_rounds: int
    qubits: int


def cost_of(circuit: cirq.AbstractCircuit) -> Cost:
    """A subcircuit is one moment, however many gates it holds. A loop counts as one pass."""
    gates = [[flat.bare for flat in flattened(moment, loops_once=True)] for moment in circuit]
    cnots = [sum(map(_is_two_qubit_gate, moment)) for moment in gates]
    rounds = sum(any(isinstance(op.gate, cirq.MeasurementGate) for op in m) for m in gates)
    return Cost(len(circuit), sum(map(bool, cnots)), sum(cnots), rounds, len(circuit.all_qubits()))


def _is_two_qubit_gate(operation: cirq.Operation) -> bool:
    if len(operation.qubits) != 2 or isinstance(operation.gate, cirq.IdentityGate | cirq.WaitGate):
        return False
    return cirq.has_unitary(operation) or cirq.is_parameterized(operation)


def depth_of(circuit: cirq.AbstractCircuit) -> int:
    """The longest chain of CZs, measurements and resets, through classical control too."""
    chain: dict[object, int] = defaultdict(int)  # by qubit and by key
    for step in steps_of(circuit, None):
        if step.kind is Kind.MEASUREMENT:
            depths = {qubit: chain[qubit] + 1 for qubit in step.qubits}
        else:
            before = max((chain[wire] for wire in (*step.qubits, *step.reads)), default=0)
            depths = dict.fromkeys(step.qubits, before + (step.kind is Kind.ENTANGLER))
        chain.update(depths.items())
        chain.update(dict.fromkeys(step.writes, max(depths.values(), default=0)))
    return max(chain.values(), default=0)
