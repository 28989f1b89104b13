"""From Cirq's operations to steps.

`decomposing.narrowed` has written each two-qubit gate that may be rewritten in CNOTs, CZs or SWAPs.
"""

import dataclasses
import math
from collections.abc import Iterable

import cirq
import sympy

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._routing.rewriting import one_qubit
from qlnc_cirq._routing.rewriting.one_qubit import IDENTITY, X, Z
from qlnc_cirq._routing.rewriting.steps import (
    CLIFFORD,
    FIXED,
    PARITY,
    READOUT,
    UNITARY,
    Angle,
    Frames,
    Step,
    clifford,
    rotation,
)


@dataclasses.dataclass
class Reading:
    steps: list[Step]
    """With the one-qubit Cliffords last."""
    qubits: list[cirq.Qid]
    """The qubit of each wire."""
    places: list[int]
    """The wire on which each qubit's state ends."""


def read(operations: Iterable[cirq.Operation], *, relabel_swaps: bool = False) -> Reading:
    """The steps of the operations. One that is tagged or not understood is a fixed step."""
    steps, frames = list[Step](), Frames(0)
    wire_of: dict[cirq.Qid, int] = {}
    patterns: dict[int, tuple[cirq.Gate, list[Step] | None]] = {}  # holding a gate keeps its id
    for operation in operations:
        qubits = operation.qubits
        wires = tuple([wire_of.setdefault(qubit, len(wire_of)) for qubit in qubits])
        frames.cliffords += [IDENTITY] * (len(wire_of) - len(frames.cliffords))
        gate, pattern = operation.gate, None
        if gate is not None and wires and not operation.tags:
            if id(gate) not in patterns:
                patterns[id(gate)] = gate, _pattern(gate, len(wires))
            pattern = patterns[id(gate)][1]
        if relabel_swaps and pattern is _SWAP:
            wire_of[qubits[1]], wire_of[qubits[0]] = wires
            continue
        for part in [Step(FIXED, wires, (IDENTITY,) * len(wires))] if pattern is None else pattern:
            if part.kind is CLIFFORD:
                frames.absorb_later(wires[part.wires[0]], part.frames[0])
            else:
                step = Step(
                    part.kind, wires, part.frames, part.axes, part.angle, operation, part.matrix
                )
                frames.push(step)
                steps.append(step)
    return Reading(steps + frames.steps(), list(wire_of), list(wire_of.values()))


def _controlled(first: int, second: int) -> list[Step]:
    """One wire's Pauli, controlled by the other's."""
    return [
        *rotation((0, 1), (first, second), -0.5),
        *rotation((0,), (first,), 0.5),
        *rotation((1,), (second,), 0.5),
    ]


_CNOT, _CZ = _controlled(Z, X), _controlled(Z, Z)
_SWAP = [*_CNOT, *_controlled(X, Z), *_CNOT]
_ON_PAIRS = ((cirq.CNOT, _CNOT), (cirq.CZ, _CZ), (cirq.SWAP, _SWAP))


def _pattern(gate: cirq.Gate, width: int) -> list[Step] | None:
    """The gate's steps on wires 0, 1, …. Each but a Clifford is on all of them, in order."""
    wires, frames = tuple(range(width)), (IDENTITY,) * width
    if axis := one_qubit.axis_of_power(gate):
        return rotation(wires, (axis,), _finite(gate.exponent, gate))  # type: ignore[attr-defined]
    if isinstance(gate, cirq.MeasurementGate):
        is_on_qubits = set(cirq.qid_shape(gate)) == {2}
        return [Step(READOUT, wires, frames, (Z,) * width, 1.0)] if is_on_qubits else None
    if isinstance(gate, cirq.PauliMeasurementGate):
        observable = gate.observable()
        sign = complex(observable.coefficient).real
        return [Step(PARITY, wires, frames, tuple(observable.pauli_mask.tolist()), sign)]
    if isinstance(gate, cirq.PauliStringPhasorGate):
        axes = tuple(gate.dense_pauli_string.pauli_mask.tolist())
        angle = _finite(gate.exponent_neg - gate.exponent_pos, gate)
        return rotation(wires, axes, angle) if all(axes) else None
    if width == 1:
        quaternion = one_qubit.from_gate(gate)
        return None if quaternion is None else from_quaternion(0, quaternion)
    return next((steps for known, steps in _ON_PAIRS if gate == known), None)


def _finite(angle: Angle, gate: cirq.Gate) -> Angle:
    if isinstance(angle, sympy.Expr) or math.isfinite(angle):
        return angle
    raise QLNCError(f"A {type(gate).__name__} has an angle that is not a finite number. Mend it.")


def from_quaternion(wire: int, quaternion: one_qubit.Quaternion) -> list[Step]:
    if (parts := one_qubit.as_rotation_and_clifford(quaternion)) is None:
        return [Step(UNITARY, (wire,), (IDENTITY,), matrix=one_qubit.matrix_of(quaternion))]
    axis, angle, rest = parts
    return [*rotation((wire,), (axis,), angle), clifford(wire, rest)]
