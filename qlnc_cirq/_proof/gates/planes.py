"""Two-qubit unitaries as rotations of six-dimensional space.

Up to phases, SU(4) is SO(6). Each of the 15 Paulis turns one coordinate plane, a Clifford is a
signed permutation, and the first qubit's own gates turn the first three axes alone. So sparse
elimination writes a unitary in few turns, whichever Cliffords surround them.
"""

import cmath
import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from qlnc_cirq._proof.gates.turns import QUARTER, Turn

Matrix = list[list[float]]

_LEAST_LEVER = 1e-3  # a row with less of its length in a plane shows no angle reliably

_I, _X, _Y, _Z = np.eye(2), np.eye(2)[::-1], np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])
PAULI_MATRICES = (_I, _X, _Z, _Y)  # by their bits
# The antisymmetric matrices, which U·A·Uᵀ maps to real sums of one another.
_AXES = np.array(
    [np.kron(p @ _Y, _Y) for p in (_X, _Y, _Z)] + [1j * np.kron(_Y, p @ _Y) for p in (_X, _Y, _Z)]
)


def from_unitary(unitary: np.ndarray) -> Matrix:
    """Of a matrix on one or two qubits, in Cirq's order."""
    special = unitary / complex(np.linalg.det(unitary)) ** (1 / len(unitary))
    special = np.kron(special, _I) if len(special) == 2 else special
    images = (special @ _AXES @ special.T).reshape(6, 16)
    return ((_AXES.reshape(6, 16).conj() @ images.T).real / 4).tolist()


@cache
def _planes() -> dict[int, tuple[int, int]]:
    """For each Pauli's bits, the axis that its quarter turn moves, and the axis it moves it to."""
    planes = {}
    for bits in range(1, 16):
        pauli = np.kron(PAULI_MATRICES[bits & 3], PAULI_MATRICES[bits >> 2])
        matrix = np.array(from_unitary((np.eye(4) - 1j * pauli) / math.sqrt(2)))
        ((end, start),) = np.argwhere(matrix - matrix.T > 1).tolist()
        planes[bits] = start, end
    return planes


@cache
def _bits_of_plane(start: int, end: int) -> tuple[int, int]:
    """The Pauli that turns this plane, and +1 or −1 for its sense."""
    return next(
        (bits, 1 if plane == (start, end) else -1)
        for bits, plane in _planes().items()
        if set(plane) == {start, end}
    )


def identity() -> Matrix:
    return [[float(row == column) for column in range(6)] for row in range(6)]


def apply(turns: Iterable[Turn], matrix: Matrix) -> Matrix:
    """Multiplies the matrix from the left, in place."""
    planes = _planes()
    for bits, angle, _ in turns:
        _rotate(matrix, *planes[bits], angle)
    return matrix


def take_off(turn: Turn, matrix: Matrix, tolerance: float) -> bool:
    """Takes a turn off the left of the matrix, if that makes it sparser."""
    start, end = _planes()[turn.bits]
    rows = [matrix[start], matrix[end]]
    before = sum(abs(entry) > tolerance for row in rows for entry in row)
    _rotate(rows, 0, 1, -turn.angle)
    if sum(abs(entry) > tolerance for row in rows for entry in row) >= before:
        return False
    matrix[start], matrix[end] = rows
    return True


def angle_between(first: Matrix, second: Matrix, bits: int, tolerance: float) -> float:
    """The turn about this Pauli that, done before `second`, gives it most rows of `first`.

    Whole quarter turns are left out, and so it is 0 if no other angle gives it any.
    """
    start, end = _planes()[bits]
    ours, theirs = ([complex(row[start], row[end]) for row in rows] for rows in (first, second))
    angles = [
        math.remainder(cmath.phase(b / a), QUARTER)
        for a in ours
        for b in theirs
        if abs(abs(a) - abs(b)) < tolerance and abs(a) > _LEAST_LEVER
    ]
    angles = [angle for angle in angles if abs(angle) > tolerance]
    return max(angles, key=lambda a: sum(abs(a - b) < tolerance for b in angles), default=0.0)


def _rotate(matrix: Matrix, start: int, end: int, angle: float) -> None:
    cos, sin, first, second = math.cos(angle), math.sin(angle), matrix[start], matrix[end]
    matrix[start] = [cos * a - sin * b for a, b in zip(first, second, strict=True)]
    matrix[end] = [sin * a + cos * b for a, b in zip(first, second, strict=True)]


def _undo(matrix: Matrix, start: int, end: int, angle: float) -> Turn:
    """Takes a turn off the left of the matrix."""
    _rotate(matrix, start, end, -angle)
    bits, sense = _bits_of_plane(start, end)
    return Turn(bits, sense * angle)


def _clear_column(matrix: Matrix, column: int, rows: list[int]) -> list[Turn]:
    """Turns all but the largest of these entries to zero. The last turn in time comes first."""
    *others, pivot = sorted(rows, key=lambda row: abs(matrix[row][column]))
    return [
        _undo(matrix, pivot, row, math.atan(matrix[row][column] / matrix[pivot][column]))
        for row in others
    ]


def factor(matrix: Matrix, tolerance: float) -> tuple[list[Turn], list[Turn]]:
    """Cliffords, and then few other turns, that make up the matrix. It is overwritten."""
    turns: list[Turn] = []
    columns, rows = list(range(6)), list(range(6))
    while columns:
        support = {c: [r for r in rows if abs(matrix[r][c]) > tolerance] for c in columns}
        finished = [column for column in columns if len(support[column]) == 1]
        if not finished:
            finished = [min(columns, key=lambda column: len(support[column]))]
            turns += _clear_column(matrix, finished[0], support[finished[0]])
        for column in finished:
            columns.remove(column)
            rows.remove(max(support[column], key=lambda row: abs(matrix[row][column])))
    return _permutation_turns(matrix), turns[::-1]


def _permutation_turns(matrix: Matrix) -> list[Turn]:
    turns = []
    for column in range(6):
        row = next(row for row in range(6) if abs(matrix[row][column]) > 0.5)
        if row != column:
            turns.append(_undo(matrix, column, row, math.copysign(QUARTER, matrix[row][column])))
    negative, pauli = [axis for axis in range(6) if matrix[axis][axis] < 0], 0
    for start, end in zip(negative[::2], negative[1::2], strict=True):
        pauli ^= _bits_of_plane(start, end)[0]
    return [Turn(pauli, math.pi)] * bool(pauli) + turns[::-1]


def split_off_local(matrix: Matrix, tolerance: float) -> tuple[list[Turn], Matrix]:
    """Few turns, and the gates on one qubit each that follow them to make up the matrix."""
    # Turns off the left of the transpose are turns off the right of the matrix, inverted.
    transpose, turns = np.array(matrix).T, []
    while (vector := _oblique_vector(transpose[:, :3], tolerance)) is not None:
        rows = np.flatnonzero(np.abs(vector) > tolerance).tolist()
        extended = np.column_stack([transpose, vector]).tolist()
        turns += [turn._replace(angle=-turn.angle) for turn in _clear_column(extended, 6, rows)]
        transpose = np.array(extended)[:, :6]
    order = np.argsort(np.linalg.norm(transpose[:, :3], axis=1) < 0.5, kind="stable")
    permutation, local = np.eye(6)[order], transpose[order].T.copy()
    local[:3, 3:] = local[3:, :3] = 0
    for first in (0, 3):
        if np.linalg.det(local[first : first + 3, first : first + 3]) < 0:
            local[:, first] *= -1
            permutation[first] *= -1
    return turns + _permutation_turns(permutation.tolist()), local.tolist()


def _oblique_vector(basis: np.ndarray, tolerance: float) -> np.ndarray | None:
    """A sparse vector, in the span or orthogonal to it, that is not along a coordinate axis."""
    inside, choices = basis @ basis.T, []
    for projector in (inside, np.eye(6) - inside):
        weights = projector.diagonal()
        # Any direction in six dimensions has a sixth of its weight on some axis.
        for axis in np.flatnonzero(weights > 1 / 7):
            support = np.abs(projector[axis]) > tolerance
            if (count := support.sum()) > 1:
                choices.append((count, round(weights[support].sum()), projector[axis]))
    return min(choices, key=lambda choice: choice[:2])[2] if choices else None
