"""How each gate is made of a chip's entangler and one-qubit gates. Symbols stay symbols."""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, wraps
from typing import Any, NamedTuple, TypeVar

import cirq
import numpy as np

Factor = np.ndarray | cirq.PhasedXZGate  # a one-qubit matrix, or a gate with symbols
Function = TypeVar("Function", bound=Callable[..., Any])

_PAIR = cirq.LineQubit.range(2)
_HADAMARD = cirq.unitary(cirq.H)
_REMEMBERED_GATES = 2**14  # more than most circuits have, and a few megabytes
_EXACTLY_COMPARED = (cirq.EigenGate, cirq.MatrixGate)
_KAK_TOLERANCE = 1e-8  # radians, as in Cirq's own decompositions


class Part(NamedTuple):
    """A one-qubit factor on the gate's qubit number `side`. With no factor, the entangler."""

    side: int
    factor: Factor | None


_ENTANGLER = Part(0, None)


def entanglers_per_cnot(chip: str | None) -> int:
    return 1 if chip in (None, "willow_pink") else 2


def entangler_of(chip: str | None) -> cirq.Gate:
    if entanglers_per_cnot(chip) == 1:
        return cirq.CZ
    import cirq_google

    return cirq_google.SYC


def cached_by_gate(function: Function) -> Function:
    """A cache that steps aside for a gate that cannot be hashed, or told from another."""
    remembering = lru_cache(_REMEMBERED_GATES, typed=True)(function)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if any(map(_has_loose_equality, arguments)):
            return function(*arguments)
        try:
            return remembering(*arguments)
        except TypeError:
            return function(*arguments)

    return call  # type: ignore[return-value]


def _has_loose_equality(gate: object) -> bool:
    """`PhasedXZGate`s compare equal up to a phase, and still do under a control, where it shows."""
    return type(gate) is cirq.ControlledGate and not isinstance(gate.sub_gate, _EXACTLY_COMPARED)


@cached_by_gate
def parts_of(gate: cirq.Gate, chip: str | None) -> tuple[Part, ...] | None:
    """A unitary gate on one or two qubits, up to a phase. None for any other gate."""
    width = cirq.num_qubits(gate)
    if width not in (1, 2) or cirq.is_measurement(gate):
        return None
    if cirq.is_parameterized(gate):
        if width == 1 and (turn := _symbolic_turn(gate)) is not None:
            return (Part(0, turn),)
        return _joined(_symbolic_pieces(gate), chip)
    if (matrix := cirq.unitary(gate, None)) is None:
        return None
    if width == 1:
        return (Part(0, matrix),)
    if gate == entangler_of(chip):
        return (_ENTANGLER,)
    if entanglers_per_cnot(chip) == 2:
        return _in_sycamore_gates(gate, nearest_unitary(matrix), chip)
    if gate == cirq.CNOT:
        return Part(1, _HADAMARD), _ENTANGLER, Part(1, _HADAMARD)
    a, b = _PAIR
    return _joined(
        cirq.two_qubit_matrix_to_cz_operations(a, b, nearest_unitary(matrix), False), chip
    )


def nearest_unitary(matrix: np.ndarray) -> np.ndarray:
    """A user's matrix may be rounded, and decompositions fail on one that is."""
    left, _, right = np.linalg.svd(matrix.astype(complex))
    return np.asarray(left @ right)


def count_entanglers(parts: Iterable[Part]) -> int:
    return sum(part.factor is None for part in parts)


def sycamores_needed(matrix: np.ndarray) -> int:
    """Three for a SWAP or an iSWAP between one-qubit gates, and else two for each KAK angle."""
    angles = cirq.kak_vector(matrix, check_preconditions=False)
    return 3 if _exchange_gate(angles) else 2 * int((abs(angles) > _KAK_TOLERANCE).sum())


def _exchange_gate(angles: Any) -> cirq.Gate | None:
    for gate, eighths in ((cirq.SWAP, (1, 1, 1)), (cirq.ISWAP, (1, 1, 0))):
        if np.abs(angles - np.pi / 4 * np.array(eighths)).max() < _KAK_TOLERANCE:
            return gate
    return None


def _in_sycamore_gates(
    gate: cirq.Gate, matrix: np.ndarray, chip: str | None
) -> tuple[Part, ...] | None:
    """Cirq's recipe for the gate, if it has one that is short enough, or else one by KAK."""
    import cirq_google

    known = _joined(cirq_google.known_2q_op_to_sycamore_operations(gate.on(*_PAIR)), chip)
    if known is not None and count_entanglers(known) <= sycamores_needed(matrix):
        return known
    kak = cirq.kak_decomposition(matrix, check_preconditions=False)
    if (exchange := _exchange_gate(kak.interaction_coefficients)) is not None:
        recipe = cirq_google.known_2q_op_to_sycamore_operations(exchange.on(*_PAIR))
        before, after = kak.single_qubit_operations_before, kak.single_qubit_operations_after
        middle: Iterable[Part] = _joined(recipe, chip) or ()
        return (
            Part(0, before[0]),
            Part(1, before[1]),
            *middle,
            Part(0, after[0]),
            Part(1, after[1]),
        )
    a, b = _PAIR
    return _joined(cirq_google.two_qubit_matrix_to_sycamore_operations(a, b, matrix), chip)


def _joined(pieces: cirq.OP_TREE | None, chip: str | None) -> tuple[Part, ...] | None:
    """The parts of operations on `_PAIR`. Both entanglers are symmetric."""
    if pieces is None:
        return None
    joined: list[Part] = []
    for piece in cirq.flatten_to_ops(pieces):
        if piece.qubits:
            parts = None if piece.gate is None else parts_of(piece.gate, chip)
            if parts is None or not set(piece.qubits) <= set(_PAIR):
                return None
            sides = [int(qubit != _PAIR[0]) for qubit in piece.qubits]
            joined += [Part(sides[side], factor) for side, factor in parts]
    return tuple(joined)


def _symbolic_turn(gate: cirq.Gate) -> cirq.PhasedXZGate | None:
    def turn(x: Any, z: Any, axis: Any) -> cirq.PhasedXZGate:
        return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis)

    if isinstance(gate, cirq.ZPowGate):
        return turn(0, gate.exponent, 0)
    if isinstance(gate, cirq.XPowGate | cirq.YPowGate):
        return turn(gate.exponent, 0, 0.5 * isinstance(gate, cirq.YPowGate))
    if isinstance(gate, cirq.PhasedXPowGate):
        return turn(gate.exponent, 0, gate.phase_exponent)
    return gate if isinstance(gate, cirq.PhasedXZGate) else None


def _symbolic_pieces(gate: cirq.Gate) -> cirq.OP_TREE | None:
    """Cirq's own decompositions of these gates spend more entanglers, or never reach CZ."""
    a, b = _PAIR
    if isinstance(gate, cirq.ZZPowGate):
        return [cirq.CNOT(a, b), cirq.Z(b) ** gate.exponent, cirq.CNOT(a, b)]
    if isinstance(gate, cirq.CZPowGate):
        half = gate.exponent / 2
        return [cirq.Z(a) ** half, cirq.Z(b) ** half, cirq.ZZ(a, b) ** -half]
    if isinstance(gate, cirq.TwoQubitDiagonalGate):
        p, q, r, s = (angle / np.pi for angle in gate.diag_angles_radians)
        return [cirq.Z(a) ** (r - p), cirq.Z(b) ** (q - p), cirq.CZ(a, b) ** (s - r - q + p)]
    if isinstance(gate, cirq.ISwapPowGate):
        return _exchange(-gate.exponent / 2, 0)
    if isinstance(gate, cirq.SwapPowGate):
        return _exchange(gate.exponent / 2, gate.exponent / 2)
    if isinstance(gate, cirq.FSimGate):
        half = gate.phi / (2 * np.pi)
        return [cirq.Z(a) ** -half, cirq.Z(b) ** -half, _exchange(gate.theta / np.pi, half)]
    if isinstance(gate, cirq.ControlledGate) and (pieces := _controlled_rotation(gate)):
        return pieces
    return cirq.decompose_once(gate.on(*_PAIR[: cirq.num_qubits(gate)]), None)


def _controlled_rotation(gate: cirq.ControlledGate) -> list[cirq.Operation] | None:
    (a, b), rotation = _PAIR, gate.sub_gate
    values = list(gate.control_values.expand())
    if not isinstance(rotation, cirq.XPowGate | cirq.YPowGate | cirq.ZPowGate) or len(values) != 1:
        return None
    onto_z = [cirq.X(a)] * (values == [(0,)])
    onto_z += [cirq.H(b)] * isinstance(rotation, cirq.XPowGate)
    onto_z += [cirq.X(b) ** 0.5] * isinstance(rotation, cirq.YPowGate)
    phase = cirq.Z(a) ** (rotation.exponent * rotation.global_shift)
    back = [operation**-1 for operation in reversed(onto_z)]
    return [*onto_z, phase, cirq.CZ(a, b) ** rotation.exponent, *back]


def _exchange(xy: Any, zz: Any) -> Iterator[cirq.OP_TREE]:
    """XX**xy YY**xy ZZ**zz in two CNOTs, or three with `zz` (arXiv:quant-ph/0308006)."""
    a, b = _PAIR
    if zz == 0:
        yield (cirq.X**0.5).on_each(a, b), cirq.CNOT(a, b)
        yield cirq.X(a) ** xy, cirq.Z(b) ** xy
        yield cirq.CNOT(a, b), (cirq.X**-0.5).on_each(a, b)
    else:
        yield cirq.Z(b) ** -0.5, cirq.CNOT(b, a)
        yield cirq.Z(a) ** (0.5 + zz), cirq.Y(b) ** (-0.5 - xy), cirq.CNOT(a, b)
        yield cirq.Y(b) ** (0.5 + xy), cirq.CNOT(b, a), cirq.Z(a) ** 0.5


def is_identity(factor: Factor) -> bool:
    """Up to a phase, and to the rounding that a product of matrices gathers."""
    if not isinstance(factor, np.ndarray):
        return False
    return bool(abs(factor[0, 1]) + abs(factor[0, 0] - factor[1, 1]) < 1e-10)


def phased_xz(factor: Factor) -> cirq.PhasedXZGate:
    if isinstance(factor, np.ndarray):
        return _from_matrix(factor.astype(complex).tobytes())
    return factor


def u3_half_turns(turn: cirq.PhasedXZGate) -> list[Any]:
    """The angles of OpenQASM's `u3`, over π."""
    axis = turn.axis_phase_exponent
    return [turn.x_exponent, turn.z_exponent + axis - 0.5, 0.5 - axis]


@lru_cache(_REMEMBERED_GATES)
def _from_matrix(entries: bytes) -> cirq.PhasedXZGate:
    """With round exponents where it can, so that stabiliser simulators know a Clifford gate."""
    gate = cirq.PhasedXZGate.from_matrix(np.frombuffer(entries, dtype=complex).reshape(2, 2))
    x, z, axis = round(gate.x_exponent, 12), gate.z_exponent, gate.axis_phase_exponent
    if x % 1 == 0:
        z, axis = z + 2 * axis * (x % 2), 0
    return cirq.PhasedXZGate(
        x_exponent=float(x),
        z_exponent=round(float((z + 1) % 2 - 1), 12),
        axis_phase_exponent=round(float(axis), 12),
    )


@cached_by_gate
def pauli_of(gate: cirq.Gate | None) -> str | None:
    """The letter of the Pauli that the gate is, up to a phase."""
    if gate is None or cirq.num_qubits(gate) != 1 or (matrix := cirq.unitary(gate, None)) is None:
        return None
    paulis = (cirq.X, cirq.Y, cirq.Z)
    return next((str(p) for p in paulis if is_identity(cirq.unitary(p) @ matrix)), None)
