"""One-qubit gates as unit quaternions, and the 24 Cliffords as small integers with tables.

An axis is X, Y or Z = 1, 2 or 3, so that the product of two is their XOR, and a minus sign is
the Pauli's. Angles are in half turns, like Cirq's exponents. Global phase is ignored throughout.
"""

import functools
import math

import cirq
import numpy as np
from cirq.circuits.qasm_output import QasmUGate

X, Y, Z = 1, 2, 3
AXES = (X, Y, Z)
POWERS = {X: cirq.XPowGate, Y: cirq.YPowGate, Z: cirq.ZPowGate}
PAULIS = np.array([np.eye(2), *(cirq.unitary(pauli) for pauli in (cirq.X, cirq.Y, cirq.Z))])
PAULI_PAIRS = np.array([[np.kron(a, b) for b in PAULIS] for a in PAULIS])
TOLERANCE = 1e-12  # above the rounding of thousands of products, and below any angle that is meant

Quaternion = tuple[float, float, float, float]
"""(w, x, y, z) stands for w − i(xX + yY + zZ)."""


def product(later: Quaternion, earlier: Quaternion) -> Quaternion:
    a, b, c, d = later
    w, x, y, z = earlier
    return (
        a * w - b * x - c * y - d * z,
        a * x + b * w + c * z - d * y,
        a * y + c * w + d * x - b * z,
        a * z + d * w + b * y - c * x,
    )


def turn(axis: int, angle: float) -> Quaternion:
    cos, sin = math.cos(angle * math.pi / 2), math.sin(angle * math.pi / 2)
    return (cos, sin * (axis == X), sin * (axis == Y), sin * (axis == Z))


def image_of(quaternion: Quaternion, axis: int) -> Quaternion:
    """U P U†, with its X, Y and Z parts in places 1, 2 and 3."""
    w, x, y, z = quaternion
    return product(product(quaternion, (0, axis == X, axis == Y, axis == Z)), (w, -x, -y, -z))


def matrix_of(quaternion: Quaternion) -> np.ndarray:
    w, x, y, z = quaternion
    return np.array([[complex(w, -z), complex(-y, -x)], [complex(y, -x), complex(w, z)]])


def from_matrix(matrix: np.ndarray) -> Quaternion:
    (a, b), (c, d) = matrix.tolist()
    phase = complex(a * d - b * c) ** 0.5
    a, c = a / phase, c / phase
    return (a.real, -c.imag, c.real, -a.imag)


def axis_of_power(gate: cirq.Gate) -> int:
    """The axis of a power of a qubit's X, Y or Z, and 0 for any other gate."""
    axis = _axis_of_class(gate.__class__)
    return axis if axis and getattr(gate, "dimension", 2) == 2 else 0


@functools.cache  # `isinstance` is slow for Cirq's classes
def _axis_of_class(kind: type) -> int:
    return next((axis for axis, power in POWERS.items() if issubclass(kind, power)), 0)


def _plain_unitary(gate: cirq.Gate) -> np.ndarray | None:
    """The matrix of a gate on qubits, unless it has none or is there to mark time."""
    if isinstance(gate, cirq.IdentityGate | cirq.WaitGate | cirq.MeasurementGate):
        return None
    if set(cirq.qid_shape(gate)) != {2} or cirq.is_parameterized(gate):
        return None
    return cirq.unitary(gate, None)


def from_gate(gate: cirq.Gate) -> Quaternion | None:
    """None unless the gate is a plain unitary. Common gates skip Cirq's slow protocols."""
    try:
        if axis := axis_of_power(gate):
            return turn(axis, float(gate.exponent))  # type: ignore[attr-defined]
        if type(gate) is QasmUGate:
            return _euler(float(gate.lmda), Y, float(gate.theta), float(gate.phi))
        if type(gate) is cirq.PhasedXZGate:
            phase = float(gate.axis_phase_exponent)
            return _euler(-phase, X, float(gate.x_exponent), phase + float(gate.z_exponent))
    except TypeError:  # a symbol
        return None
    matrix = _plain_unitary(gate)
    return None if matrix is None else from_matrix(matrix)


def _euler(first: float, axis: int, middle: float, last: float) -> Quaternion:
    return product(turn(Z, last), product(turn(axis, middle), turn(Z, first)))


def _signed_images(quaternion: Quaternion) -> tuple[int, ...]:
    images = (image_of(quaternion, axis) for axis in AXES)
    return (0, *(sum(round(image[axis]) * axis for axis in AXES) for image in images))


def _cliffords() -> dict[tuple[int, ...], Quaternion]:
    """Each Clifford by its images, the identity first and simple ones early."""
    hadamard = (0.0, math.sqrt(0.5), 0.0, math.sqrt(0.5))
    simple = [turn(Z, 0), hadamard, *(turn(a, t) for a in (Z, X, Y) for t in (0.5, -0.5, 1))]
    found: dict[tuple[int, ...], Quaternion] = {}
    for quaternion in (product(a, b) for a in simple for b in simple):
        found.setdefault(_signed_images(quaternion), quaternion)
    return found


IMAGE, QUATERNIONS = map(list, zip(*_cliffords().items(), strict=True))
"""IMAGE[c][axis] is the signed axis of c P c†."""
IDENTITY = 0
WITH_IMAGES = {(images[X], images[Z]): clifford for clifford, images in enumerate(IMAGE)}


def _nearest_clifford(quaternion: Quaternion) -> int:
    return IMAGE.index(_signed_images(quaternion))


TIMES = [[_nearest_clifford(product(a, b)) for b in QUATERNIONS] for a in QUATERNIONS]
"""TIMES[later][earlier]."""
INVERSE = [row.index(IDENTITY) for row in TIMES]
PREIMAGE = [IMAGE[inverse] for inverse in INVERSE]
QUARTER_TURNS = {a: [_nearest_clifford(turn(a, k / 2)) for k in range(4)] for a in AXES}
TAKING = {
    (source, target): next(c for c, images in enumerate(IMAGE) if abs(images[source]) == target)
    for source in AXES
    for target in AXES
}
"""The simplest Clifford that takes one axis to another, sign aside."""


def as_rotation_and_clifford(quaternion: Quaternion) -> tuple[int, float, int] | None:
    """An axis, an angle about it and a Clifford to follow, if the gate takes a Pauli to a Pauli."""
    w, x, y, z = quaternion
    rows = (
        (w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)),
        (2 * (x * y - w * z), w * w - x * x + y * y - z * z, 2 * (y * z + w * x)),
        (2 * (x * z + w * y), 2 * (y * z - w * x), w * w - x * x - y * y + z * z),
    )
    for axis, row in zip(AXES, rows, strict=True):
        if max(map(abs, row)) < 1 - TOLERANCE:
            continue
        parts = [a if part > 0 else -a for a, part in enumerate(row, X) if abs(part) > TOLERANCE]
        if len(parts) == 1:
            clifford = next(c for c, images in enumerate(IMAGE) if images[axis] == parts[0])
            rest = product(QUATERNIONS[INVERSE[clifford]], quaternion)
            return axis, 2 * math.atan2(rest[axis], rest[0]) / math.pi, clifford
    return None


def tidy(angle: float) -> float:
    """The angle within (−1, 1], and exact if it is a whole number of eighth turns."""
    eighths = round(4 * angle)
    if abs(angle - eighths / 4) < TOLERANCE:
        return 1 - (4 - eighths) % 8 / 4
    return math.remainder(angle, 2)


def to_gate(quaternion: Quaternion) -> cirq.Gate | None:
    """A stock gate if there is one, else a PhasedXZGate. None is the identity."""
    w, x, y, z = quaternion
    axes = [axis for axis in AXES if abs(quaternion[axis]) > TOLERANCE]
    if not axes:
        return None
    if len(axes) == 1:
        angle = tidy(2 * math.atan2(quaternion[axes[0]], w) / math.pi)
        return (cirq.X, cirq.Y, cirq.Z)[axes[0] - 1] ** angle
    if max(abs(w), abs(y), abs(x - z)) < TOLERANCE:
        return cirq.H
    half_z = math.atan2(z, w) if math.hypot(w, z) > TOLERANCE else math.atan2(y, x)
    return cirq.PhasedXZGate(
        x_exponent=tidy(2 * math.atan2(math.hypot(x, y), math.hypot(w, z)) / math.pi),
        z_exponent=tidy(2 * half_z / math.pi),
        axis_phase_exponent=tidy((math.atan2(y, x) - half_z) / math.pi),
    )


CLIFFORD_GATES = [to_gate(quaternion) for quaternion in QUATERNIONS]
