"""The fewest CNOTs for any run on two wires, by the KAK decomposition of its matrix."""

import math

import cirq
import numpy as np

from qlnc_cirq._routing.rewriting import exact_pairs
from qlnc_cirq._routing.rewriting.one_qubit import (
    AXES,
    PAULI_PAIRS,
    PAULIS,
    QUATERNIONS,
    Y,
    from_matrix,
    matrix_of,
)
from qlnc_cirq._routing.rewriting.pair_runs import Replacement
from qlnc_cirq._routing.rewriting.reading import from_quaternion
from qlnc_cirq._routing.rewriting.steps import (
    ENTANGLER,
    ROTATION,
    UNITARY,
    Step,
    cnot_count,
    rotation,
)

_TOLERANCE = 1e-10  # on a matrix entry: diagonalising loses a few digits
_ONE = PAULI_PAIRS[0, 0]
_SWAP = cirq.unitary(cirq.SWAP)
_CLIFFORDS = [matrix_of(quaternion) for quaternion in QUATERNIONS]


def joins(step: Step) -> bool:
    if step.kind is ROTATION:
        return isinstance(step.angle, float)
    return step.kind is ENTANGLER or step.kind is UNITARY


def resynthesis(run: list[Step], may_mirror: bool) -> Replacement | None:
    """None unless it saves a CNOT, and has the run's matrix."""
    if all(step.kind is not UNITARY for step in run) and sum(s.kind is ROTATION for s in run) < 2:
        return None  # exact resynthesis has done all that can be done
    wires, cost = run[0].wires, cnot_count(run)
    matrix = _matrix(run, wires)
    if min(map(_least_cost, [matrix, _SWAP @ matrix][: 1 + may_mirror])) >= cost:
        return None
    kak = cirq.kak_decomposition(matrix, atol=_TOLERANCE, rtol=0, check_preconditions=False)
    core = [
        step
        for axis, angle in zip(AXES, _angles(kak), strict=True)
        for step in rotation(wires, (axis, axis), angle)
    ]
    middle = (core and exact_pairs.resynthesis(core, may_mirror)) or Replacement(core, False)
    if cnot_count(middle.steps) >= cost:
        return None
    steps = [
        *_local(wires, kak.single_qubit_operations_before),
        *middle.steps,
        *_local(wires[::-1] if middle.is_mirrored else wires, kak.single_qubit_operations_after),
    ]
    found = (_SWAP if middle.is_mirrored else _ONE) @ _matrix(steps, wires)
    phase = np.vdot(found, matrix) / 4
    if np.abs(found * phase - matrix).max() > 10 * _TOLERANCE:  # three angles were rounded
        return None
    return Replacement(steps, middle.is_mirrored)


def _angles(kak: cirq.KakDecomposition) -> list[float]:
    """The rotations about XX, YY and ZZ, made exact where they are Cliffords."""
    angles = [-2 * float(part) / math.pi for part in kak.interaction_coefficients]
    return [round(2 * t) / 2 if abs(t - round(2 * t) / 2) < _TOLERANCE else t for t in angles]


def _local(wires: tuple[int, ...], matrices: tuple[np.ndarray, np.ndarray]) -> list[Step]:
    pairs = zip(wires, matrices, strict=True)
    return [step for wire, matrix in pairs for step in from_quaternion(wire, from_matrix(matrix))]


def _least_cost(matrix: np.ndarray) -> int:
    """The CNOTs that a matrix needs, by its invariants: too few only very near a cheaper one."""
    flip = PAULI_PAIRS[Y, Y]
    invariant = matrix @ flip @ matrix.T @ flip / np.sqrt(complex(np.linalg.det(matrix)))
    trace = invariant.trace()
    if abs(trace.imag) > 100 * _TOLERANCE:
        return 3
    if np.abs(invariant - trace / 4 * _ONE).max() < 100 * _TOLERANCE:
        return 0
    is_one = max(abs(trace), np.abs(invariant @ invariant + _ONE).max()) < 100 * _TOLERANCE
    return 1 if is_one else 2


def _kron(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, None, :, None] * second[None, :, None, :]).reshape(4, 4)


def _matrix(steps: list[Step], wires: tuple[int, ...]) -> np.ndarray:
    total = _ONE
    for step in steps:
        is_reversed = step.wires[0] != wires[0]
        if step.kind is ROTATION or step.kind is ENTANGLER:
            axes = (*step.axes, 0)[:2]
            pauli = PAULI_PAIRS[axes[::-1] if is_reversed else axes]
            half = step.angle * math.pi / 2
            total = math.cos(half) * total - 1j * math.sin(half) * (pauli @ total)
            continue
        matrix = _CLIFFORDS[step.frames[0]]
        if step.kind is UNITARY:
            matrix = matrix.conj().T @ step.matrix @ matrix
        total = (_kron(PAULIS[0], matrix) if is_reversed else _kron(matrix, PAULIS[0])) @ total
    return total
