"""A gate as a list of Cirq's gates and a phase, and what ctrl, inv and pow make of one."""

from collections.abc import Sequence
from math import pi
from typing import NamedTuple

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.barriers import barrier
from qlnc_cirq._files.qasm.values import Angle
from qlnc_cirq._limits import MAX_OPERATIONS, check_limit

_WIDEST_MATRIX = 3  # qubits; Cirq decomposes no wider matrix well
_OFF_THE_CUT = 1e-9  # radians, so that rounding never takes an eigenvalue of -1 for exp(-i pi)


class Step(NamedTuple):
    gate: cirq.Gate | None  # None for a barrier
    wires: tuple[int, ...]

    def on(self, qubits: Sequence[cirq.Qid]) -> cirq.Operation:
        chosen = [qubits[wire] for wire in self.wires]
        return barrier(chosen) if self.gate is None else self.gate.on(*chosen)


class Expansion(NamedTuple):
    width: int
    steps: list[Step]
    phase: Angle
    weight: int  # about how many operations it makes once decomposed, and at least 1


def weight_of(width: int) -> int:
    """A Toffoli is about 20 operations, and more controls cost about their square."""
    return 1 if width < 3 else 20 * (width - 2) ** 2


def matrix_of(expansion: Expansion) -> np.ndarray | None:
    """None if it is too wide, or holds a symbol, a barrier or a reset."""
    if expansion.width > _WIDEST_MATRIX or not isinstance(expansion.phase, float):
        return None
    if not all(cirq.has_unitary(step.gate) for step in expansion.steps):
        return None
    qubits = cirq.LineQubit.range(expansion.width)
    circuit = cirq.Circuit(step.on(qubits) for step in expansion.steps)
    return circuit.unitary(qubit_order=qubits) * np.exp(1j * expansion.phase)


def controlled(expansion: Expansion, count: int, on_ones: bool) -> Expansion:
    """With `count` controls before its own qubits."""
    if count < 1:
        raise QLNCError(f"a gate cannot have {count} controls.")
    controls, steps = tuple(range(count)), []
    for gate, wires in expansion.steps:
        shifted = tuple(wire + count for wire in wires)
        if gate is None:
            steps.append(Step(None, shifted))
        else:
            steps += [
                Step(part.controlled(count), controls + shifted) for part in _phase_exact(gate)
            ]
    if expansion.phase != 0.0:
        turn = cirq.Z ** (expansion.phase / pi)
        steps.append(Step(turn.controlled(count - 1) if count > 1 else turn, controls))
    if not on_ones:
        flips = [Step(cirq.X, (wire,)) for wire in controls]
        steps = flips + steps + flips
    weight = sum(weight_of(len(step.wires)) for step in steps)
    check_limit("operations", weight, MAX_OPERATIONS)
    return Expansion(expansion.width + count, steps, 0.0, max(1, weight))


def _phase_exact(gate: cirq.Gate) -> list[cirq.Gate]:
    """Cirq calls two `PhasedXZGate`s equal if they differ by a phase, which a control reveals."""
    if not isinstance(gate, cirq.PhasedXZGate):
        return [gate]
    axis = gate.axis_phase_exponent
    return [cirq.Z**-axis, cirq.X**gate.x_exponent, cirq.Z ** (axis + gate.z_exponent)]


def raised(expansion: Expansion, power: Angle, may_scale: bool) -> Expansion:
    """With `may_scale`, a lone rotation's angle is scaled. Other powers are the principal ones."""
    width, steps, phase, weight = expansion
    if (
        may_scale
        and len(steps) < 2
        and all(isinstance(step.gate, cirq.EigenGate) for step in steps)
    ):
        return Expansion(
            width, [_step_raised(step, power) for step in steps], phase * power, weight
        )
    if isinstance(power, float) and power.is_integer():
        times = abs(int(power))
        check_limit("operations", weight * times, MAX_OPERATIONS)
        if power < 0:
            steps = [_step_raised(step, -1) for step in reversed(steps)]
        return Expansion(width, steps * times, phase * power, max(1, weight * times))
    if not isinstance(power, float) or (matrix := matrix_of(expansion)) is None or not width:
        raise QLNCError(
            f"'pow' of this gate needs a whole power, or a gate of at most {_WIDEST_MATRIX} "
            "qubits with no symbol. Write the power as a gate."
        )
    values, vectors = cirq.unitary_eig(matrix)
    turns = np.angle(values * np.exp(-1j * _OFF_THE_CUT)) + _OFF_THE_CUT
    gate = cirq.MatrixGate(vectors * np.exp(1j * power * turns) @ vectors.conj().T)
    return Expansion(width, [Step(gate, tuple(range(width)))], 0.0, weight_of(width))


def _step_raised(step: Step, power: Angle) -> Step:
    if step.gate is None or (step.gate == cirq.CSWAP and power == -1):
        return step
    return Step(step.gate**power, step.wires)
