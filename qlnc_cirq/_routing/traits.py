"""What a gate commutes with, and what it asks of the chip."""

from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.native.recipes import cached_by_gate

# A Pauli is two bits, so that a product of Paulis is their XOR.
NO_AXIS, X, Z, Y = 0, 1, 2, 3
AXIS_OF = {cirq.X: X, cirq.Z: Z, cirq.Y: Y}

_MATRICES = {axis: cirq.unitary(pauli) for pauli, axis in AXIS_OF.items()}
_TOLERANCE = 1e-12
_SYMBOLIC_AXES: tuple[tuple[Any, tuple[int, ...]], ...] = (
    (cirq.ZPowGate, (Z,)),
    (cirq.XPowGate, (X,)),
    (cirq.YPowGate, (Y,)),
    (cirq.CZPowGate | cirq.ZZPowGate | cirq.TwoQubitDiagonalGate, (Z, Z)),
    (cirq.CXPowGate, (Z, X)),
    (cirq.XXPowGate, (X, X)),
    (cirq.YYPowGate, (Y, Y)),
)


class Traits(NamedTuple):
    axes: tuple[int, ...]  # for each qubit, the Pauli that commutes with the gate, if any
    images: tuple[int, int] | None = None  # what a one-qubit Clifford turns X, and Z, into
    cnots: int = 3  # that a two-qubit gate takes


def all_tags(operation: cirq.Operation) -> list[Hashable]:
    """Also those that a classical control hides."""
    inner = getattr(operation.untagged, "_sub_operation", None) if operation.gate is None else None
    return [*operation.tags, *(all_tags(inner) if inner is not None else ())]


def holds_still(gate: cirq.Gate | None) -> bool:
    return isinstance(gate, cirq.IdentityGate | cirq.WaitGate)


def is_noise(gate: cirq.Gate | None) -> bool:
    if isinstance(gate, cirq.RandomGateChannel | cirq.KrausChannel | cirq.MixedUnitaryChannel):
        return True
    if gate is None or cirq.is_measurement(gate) or cirq.is_parameterized(gate):
        return False
    return not cirq.has_unitary(gate) and cirq.has_kraus(gate)


def is_parity(gate: cirq.Gate | None) -> bool:
    if isinstance(gate, cirq.PauliStringPhasorGate):  # Cirq has its own reading of an I in it
        return bool(gate.dense_pauli_string.pauli_mask.all())
    return isinstance(gate, cirq.PauliMeasurementGate)


def needs_no_coupler(gate: cirq.Gate | None, width: int) -> bool:
    if width < 2 or isinstance(gate, cirq.MeasurementGate) or holds_still(gate):
        return True
    return width > 2 and is_noise(gate)


def check_finite(gate: cirq.Gate) -> np.ndarray | None:
    """The gate's matrix, if it has one."""
    try:
        with np.errstate(all="raise", under="ignore"):
            matrix = cirq.unitary(gate, None)
        if matrix is None or np.isfinite(matrix).all():
            return matrix
    except ArithmeticError:
        pass
    raise QLNCError(f"A {type(gate).__name__} has an angle that is not a finite number. Mend it.")


def traits_of(gate: cirq.Gate | None, width: int) -> Traits:
    if gate is None or not 0 < width <= 2 or holds_still(gate):
        return Traits((NO_AXIS,) * width)
    return _traits(gate, width)


@cached_by_gate
def _traits(gate: cirq.Gate, width: int) -> Traits:
    matrix = check_finite(gate)
    if matrix is None:
        if isinstance(gate, cirq.ControlledGate) and cirq.is_parameterized(gate):
            return Traits((Z, NO_AXIS)[:width], cnots=2)
        known = (Traits(axes, cnots=2) for kind, axes in _SYMBOLIC_AXES if isinstance(gate, kind))
        return next(known, Traits((NO_AXIS,) * width))
    if width == 1:
        return _one_qubit_traits(matrix)

    def commutes(axis: int, side: int) -> bool:
        pauli = _pauli_on(axis, side)
        return bool(np.abs(matrix @ pauli - pauli @ matrix).max() < _TOLERANCE)

    axes = tuple(next((a for a in (Z, X, Y) if commutes(a, side)), NO_AXIS) for side in (0, 1))
    return Traits(axes, cnots=max(1, cirq.num_cnots_required(matrix, atol=1e-6)))


def _one_qubit_traits(matrix: np.ndarray) -> Traits:
    """Reads the rotation of the Bloch sphere, without NumPy, which is slow on four numbers."""
    (a, b), (c, d) = matrix.tolist()

    def pauli(top_left: complex, bottom_left: complex) -> tuple[int, bool]:
        parts = ((Z, top_left.real), (X, bottom_left.real), (Y, bottom_left.imag))
        large = [(axis, part > 0) for axis, part in parts if abs(part) > _TOLERANCE]
        return large[0] if len(large) == 1 else (NO_AXIS, False)

    a_, b_ = a.conjugate(), b.conjugate()
    turned = {
        X: pauli(a * b_ + b * a_, c * b_ + d * a_),
        Z: pauli(a * a_ - b * b_, c * a_ - d * b_),
        Y: pauli(1j * (b * a_ - a * b_), 1j * (d * a_ - c * b_)),
    }
    axis = next((axis for axis in (Z, X, Y) if turned[axis] == (axis, True)), NO_AXIS)
    images = turned[X][0], turned[Z][0]
    return Traits((axis,), images if all(images) else None)


@cache
def _pauli_on(axis: int, side: int) -> np.ndarray:
    return np.kron(*(_MATRICES[axis], np.eye(2))[:: -1 if side else 1])
