"""An unrouted circuit in the gates that a Qiskit user would write, for Qiskit to decompose."""

from itertools import combinations
from math import pi
from typing import Any

import cirq
from qiskit.circuit import library

from qlnc_cirq._devices.device import Device
from qlnc_cirq._hardware.ibm.gates import GateWriter, Step
from qlnc_cirq._hardware.ibm.writing import CircuitWriter
from qlnc_cirq._routing.decomposing import narrowed
from qlnc_cirq._routing.traits import needs_no_coupler

_WIDE = ((cirq.CCX, library.CCXGate), (cirq.CCZ, library.CCZGate), (cirq.CSWAP, library.CSwapGate))
_ROTATIONS = (
    (cirq.CZPowGate, library.CPhaseGate),
    (cirq.XXPowGate, library.RXXGate),
    (cirq.YYPowGate, library.RYYGate),
    (cirq.ZZPowGate, library.RZZGate),
)


def as_written(circuit: cirq.Circuit) -> Any:
    """Wire i is the circuit's i-th qubit, sorted."""
    qubits = sorted(circuit.all_qubits())
    wires: dict[cirq.Qid, cirq.Qid] = {q: cirq.LineQubit(n) for n, q in enumerate(qubits)}
    operations = [
        piece
        for operation in circuit.transform_qubits(wires).all_operations()
        for piece in (
            [operation] if _own_gate(operation.gate) else narrowed([operation], deep=True)
        )
    ]
    pairs = {
        pair
        for operation in operations
        if not needs_no_coupler(operation.gate, len(operation.qubits))
        for pair in combinations(operation.qubits, 2)
    }
    writer = _Writer(
        cirq.Circuit(operations), Device("the unrouted circuit", wires.values(), pairs)
    )
    writer.write(operations)
    return writer.circuit


def _own_gate(gate: cirq.Gate | None) -> Any:
    """Qiskit's gate, where `GateWriter` would write its parts."""
    if (
        gate is None
        or gate.num_qubits() < 2
        or gate in (cirq.CZ, cirq.CNOT)
        or cirq.is_parameterized(gate)
    ):
        return None
    if isinstance(gate, cirq.ControlledGate) and gate == cirq.ControlledGate(
        cirq.X, gate.num_controls()
    ):
        return library.MCXGate(gate.num_controls())
    for kind, rotation in _ROTATIONS:
        if isinstance(gate, kind):
            return rotation(gate.exponent * pi)
    return next((theirs() for ours, theirs in _WIDE if gate == ours), None)


class _Gates(GateWriter):
    def steps(self, operation: cirq.Operation) -> list[Step] | None:
        own = _own_gate(operation.gate)
        return [(own, list(operation.qubits))] if own else super().steps(operation)


class _Writer(CircuitWriter):
    def __init__(self, source: cirq.AbstractCircuit, device: Device) -> None:
        super().__init__(source, device)
        self._gates = _Gates()
