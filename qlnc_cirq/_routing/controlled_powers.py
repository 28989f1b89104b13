"""Controlled powers with a symbol, which have no matrix to synthesise."""

from typing import Any

import cirq
import numpy as np
import sympy

_WIDEST_PARITIES = 13  # qubits; they take 2^n CNOTs, and the proof reads no wider power that way
_WIDEST_DIAGONAL = 6  # qubits, at which halving the angle of a still wider power stops
_DIAGONALS = cirq.ZPowGate | cirq.CZPowGate | cirq.ZZPowGate | cirq.CCZPowGate


def parity_pieces(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """One turn about each parity of the qubits, in a basis in which the gate is diagonal."""
    gate, qubits = operation.gate, operation.qubits
    if not isinstance(gate, cirq.ControlledGate) or not 2 < len(qubits) <= _WIDEST_PARITIES:
        return None
    power, targets = gate.sub_gate, qubits[gate.num_controls() :]
    if not isinstance(power, cirq.EigenGate) or not cirq.is_parameterized(power):
        return None
    if (basis := _to_diagonal(power, targets)) is None:
        return None
    change = cirq.Circuit(basis).unitary(qubit_order=targets)
    generator = sum(value * vectors for value, vectors in power._eigen_components())
    phases = np.diag(change @ generator @ change.conj().T).real + power.global_shift
    weights = np.zeros((2,) * len(qubits))
    for values in gate.control_values.expand():
        weights[values] = phases.reshape((2,) * len(targets))
    for axis in range(len(qubits)):  # the Walsh-Hadamard transform
        zero, one = np.moveaxis(weights, axis, 0)
        weights = np.stack([zero + one, zero - one], axis) / 2
    by_parity, pieces = weights.T.ravel().round(14).tolist(), list(basis)
    for top, qubit in enumerate(qubits):  # it gathers each parity of those before it, in Gray order
        for count in range(2**top):
            if weight := by_parity[2**top | count ^ count >> 1]:
                pieces.append(cirq.Z(qubit) ** (-2 * weight * power.exponent))
            if top:
                changed = min((count + 1 & ~count).bit_length(), top) - 1
                pieces.append(cirq.CNOT(qubits[changed], qubit))
    return [*pieces, *(turn**-1 for turn in reversed(basis))]


def _to_diagonal(power: cirq.Gate, qubits: tuple[cirq.Qid, ...]) -> list[cirq.Operation] | None:
    if isinstance(power, _DIAGONALS):
        return []
    if isinstance(power, cirq.XPowGate | cirq.XXPowGate):
        return cirq.H.on_each(qubits)
    if isinstance(power, cirq.YPowGate | cirq.YYPowGate):
        return (cirq.X**0.5).on_each(qubits)
    if isinstance(power, cirq.CXPowGate | cirq.CCXPowGate):
        return [cirq.H(qubits[-1])]
    if isinstance(power, cirq.SwapPowGate | cirq.ISwapPowGate):
        return [cirq.CNOT(*qubits), cirq.H(qubits[0])]
    return None


def controlled_phase_pieces(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """A controlled power with a symbol, where Cirq's decomposition stops."""
    if not isinstance(operation, cirq.ControlledOperation):
        return None
    gate, controls = operation.sub_operation.gate, list(operation.controls)
    if isinstance(gate, cirq.GlobalPhaseGate):
        turn = sympy.expand_log(sympy.log(gate.coefficient), force=True) / (sympy.I * sympy.pi)
        phase = cirq.ZPowGate(exponent=turn).on(controls[-1]).controlled_by(*controls[:-1])
        parts = [phase]
    elif isinstance(gate, cirq.ZPowGate):
        target = operation.sub_operation.qubits[0]
        parts = _phase_on_ones([*controls, target], gate.exponent)
        if gate.global_shift:
            parts += _phase_on_ones(controls, gate.exponent * gate.global_shift)
    elif isinstance(gate, cirq.XPowGate | cirq.YPowGate):
        target = operation.sub_operation.qubits[0]
        to_z = (cirq.Y**-0.5 if isinstance(gate, cirq.XPowGate) else cirq.X**0.5).on(target)
        about_z = cirq.ZPowGate(exponent=gate.exponent, global_shift=gate.global_shift)
        parts = [to_z, about_z.on(target).controlled_by(*controls), to_z**-1]
    else:
        return None
    pieces: list[cirq.Operation] = []
    for values in operation.control_values.expand():
        flips = [cirq.X(qubit) for qubit, value in zip(controls, values, strict=True) if not value]
        pieces += [*flips, *parts, *flips]
    return pieces


def _phase_on_ones(qubits: list[cirq.Qid], turn: Any) -> list[cirq.Operation]:
    """The phase (−1)^turn on the state in which all the qubits are 1."""
    if len(qubits) <= _WIDEST_DIAGONAL:
        angles = [0.0] * (2 ** len(qubits) - 1) + [turn * np.pi]
        return [cirq.DiagonalGate(angles).on(*qubits)]
    *rest, pivot, last = qubits
    flip, half = cirq.X(pivot).controlled_by(*rest), cirq.CZ(pivot, last) ** (turn / 2)
    return [half, flip, half**-1, flip, *_phase_on_ones([*rest, last], turn / 2)]
