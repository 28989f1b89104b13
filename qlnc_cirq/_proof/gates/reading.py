"""From a Cirq gate to its turns."""

import math
import random
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cache, lru_cache, reduce
from itertools import product
from typing import Any

import cirq
import numpy as np
import sympy
from cirq.circuits.qasm_output import QasmUGate

from qlnc_cirq._proof.gates import planes
from qlnc_cirq._proof.gates.turns import (
    TOLERANCE,
    Turn,
    Unitary,
    inverse,
    on_qubits,
    quarters_in,
    unitary_from,
)
from qlnc_cirq._proof.paulis import X, Y, Z

_WIDEST_MATRIX = 6  # qubits; a general unitary takes about 4^n turns
_WIDEST_FINGERPRINT = 3  # qubits; a wider gate is known by its repr, which is smaller
_WIDEST_CONTROL = 12  # controls; a controlled power takes 2^n turns
_BITS = {cirq.I: 0, cirq.X: X, cirq.Y: Y, cirq.Z: Z}
# Gates whose class fixes their eigenvectors. A subclass that brings its own is not one of them.
_POWERS = (
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.CZPowGate, cirq.CXPowGate),
    *(cirq.XXPowGate, cirq.YYPowGate, cirq.ZZPowGate, cirq.SwapPowGate, cirq.ISwapPowGate),
    *(cirq.CCZPowGate, cirq.CCXPowGate),
)
_POWER_OF = {kind: kind for kind in _POWERS} | {
    type(gate): kind
    for gate in (cirq.X, cirq.Y, cirq.Z, cirq.rx(1), cirq.ry(1), cirq.rz(1), cirq.ms(1))
    for kind in _POWERS
    if isinstance(gate, kind)
}


def pauli_bits(paulis: Any) -> int:
    return sum(_BITS[pauli] << 2 * index for index, pauli in enumerate(paulis))


def unitary_of(gate: cirq.Gate) -> Unitary | None:
    """None for a gate that is no unitary, or whose turns cannot be found."""
    kind: type = type(gate)
    try:
        if kind in _POWER_OF:
            return _power(_POWER_OF[kind], gate.exponent)  # type: ignore[attr-defined]
        if (angles := _euler_angles(gate)) is not None:
            return _from_euler_angles(*angles)
        with suppress(TypeError):  # a user's gate may hold something unhashable
            return _by_value(gate, _fingerprint(gate))
        return _by_value.__wrapped__(gate, None)
    except (ArithmeticError, ValueError, np.linalg.LinAlgError):  # an angle is not finite
        return None


@lru_cache(maxsize=4096)
def _power(kind: Any, exponent: Any) -> Unitary:
    return unitary_from(_scaled(_generator(kind), exponent))


@cache
def _generator(kind: Any) -> dict[int, float]:
    """The weight of each Pauli in G, where the gate's power t is exp(iπtG) with no shift."""
    return _expansion(sum(value * vectors for value, vectors in kind()._eigen_components()))


def _expansion(matrix: Any) -> dict[int, float]:
    width, weights = len(matrix).bit_length() - 1, {}
    for factors in product(range(4), repeat=width):
        pauli = reduce(np.kron, [planes.PAULI_MATRICES[bits] for bits in factors])
        if abs(weight := np.vdot(pauli, matrix).real / len(matrix)) > 1e-12:
            weights[sum(bits << 2 * index for index, bits in enumerate(factors))] = float(weight)
    return weights


def _scaled(generator: dict[int, float], exponent: Any) -> list[Turn]:
    """exp(iπ · exponent · G), for a G whose terms commute."""
    return [
        Turn(bits, -2 * math.pi * weight * factor, unit)
        for unit, factor in _terms(exponent)
        for bits, weight in generator.items()
        if bits
    ]


def _terms(value: Any) -> list[tuple[Hashable, float]]:
    """A number or expression as a sum of numbers times units, which hold the symbols."""
    if type(value) is float or not isinstance(value, sympy.Basic):
        return [(None, float(value))]
    terms: dict[Hashable, float] = {}
    for term in sympy.Add.make_args(value if value.is_Symbol else sympy.expand(value)):
        factor, unit = term.as_independent(*term.free_symbols, as_Add=False)
        if not term.free_symbols:
            factor, unit = term, None
        terms[unit] = terms.get(unit, 0.0) + float(factor)
    return list(terms.items())


def _euler_angles(gate: cirq.Gate) -> tuple[Any, Any, Any] | None:
    """In half turns about Z, X and Z, for the gates that hold them. It saves their matrices."""
    angles: Any = None
    if type(gate) is cirq.PhasedXZGate:
        phase = gate.axis_phase_exponent
        angles = -phase, gate.x_exponent, phase + gate.z_exponent
    elif type(gate) is QasmUGate:
        angles = gate.lmda - 0.5, gate.theta, gate.phi + 0.5
    return angles


@lru_cache(maxsize=4096)
def _from_euler_angles(before: Any, tilt: Any, after: Any) -> Unitary:
    if isinstance(before + tilt + after, sympy.Basic):
        powers = (cirq.ZPowGate, before), (cirq.XPowGate, tilt), (cirq.ZPowGate, after)
        return unitary_from(turn for power in powers for turn in _power(*power).turns)
    if (count := quarters_in(tilt * math.pi)) in (0, 2):  # the two turns about Z are then one
        before, after = 0, after + (-before if count else before)
    return unitary_from(Turn(b, a * math.pi) for b, a in ((Z, before), (X, tilt), (Z, after)))


def _fingerprint(gate: cirq.Gate) -> Hashable:
    """Gates that Cirq calls equal may differ by a phase, and so wholly once they are controlled."""
    matrix = cirq.unitary(gate, None) if cirq.num_qubits(gate) <= _WIDEST_FINGERPRINT else None
    return repr(gate) if matrix is None else matrix.tobytes()


@lru_cache(maxsize=4096, typed=True)
def _by_value(gate: cirq.Gate, fingerprint: Hashable) -> Unitary | None:
    turns = _turns(gate)
    return None if turns is None else unitary_from(turns)


def _turns(gate: cirq.Gate) -> list[Turn] | None:
    width = cirq.num_qubits(gate)
    if width == 0 or isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        return []
    if isinstance(gate, cirq.BaseDensePauliString) and cirq.has_unitary(gate):
        return [Turn(bits, math.pi)] if (bits := pauli_bits(gate)) else []
    # Cirq gives an identity in a phasor's string the effect of a Z, so its pieces decide there.
    if isinstance(gate, cirq.PauliStringPhasorGate) and cirq.I not in list(gate.dense_pauli_string):
        generator = {pauli_bits(gate.dense_pauli_string): -0.5}
        return _scaled(generator, gate.exponent_neg) + inverse(
            _scaled(generator, gate.exponent_pos)
        )
    symbolic = cirq.is_parameterized(gate)
    if not symbolic and not cirq.has_unitary(gate):
        return None
    if symbolic and (turns := _controlled_power(gate)) is not None:
        return turns
    matrix = None if symbolic or width > _WIDEST_MATRIX else _nearest_unitary(gate)
    if matrix is not None and width <= 2:
        cliffords, others = planes.factor(planes.from_unitary(matrix), TOLERANCE)
        return cliffords + others
    qubits = cirq.LineQubit.range(width)
    turns = _joined(cirq.decompose_once(gate.on(*qubits), None), qubits)
    if turns is not None and symbolic and width <= _WIDEST_MATRIX:
        return turns if _make_up_at_random_values(turns, gate) else None
    if matrix is None or (turns is not None and _make_up(turns, matrix)):
        return turns
    turns = _joined(cirq.quantum_shannon_decomposition(qubits, matrix), qubits)
    return turns if turns is not None and _make_up(turns, matrix) else None


def pieces_of(operation: cirq.Operation) -> list[cirq.Operation] | None:
    """Cirq's decomposition of a unitary on few qubits, if it has one and that is right."""
    qubits = list(operation.qubits)
    if operation.gate is None or len(qubits) > _WIDEST_MATRIX or not cirq.has_unitary(operation):
        return None
    if isinstance(operation.gate, cirq.IdentityGate | cirq.WaitGate):
        return None
    turns = _joined(pieces := cirq.decompose_once(operation, None), qubits)
    return (
        pieces if turns is not None and _make_up(turns, _nearest_unitary(operation.gate)) else None
    )


def _nearest_unitary(gate: cirq.Gate) -> np.ndarray:
    """A user's matrix may be rounded."""
    left, _, right = np.linalg.svd(cirq.unitary(gate).astype(complex))
    return left @ right


def _joined(pieces: Any, qubits: Sequence[cirq.Qid]) -> list[Turn] | None:
    if pieces is None:
        return None
    turns: list[Turn] = []
    for piece in pieces:
        if not set(piece.qubits) <= set(qubits):
            return None
        if piece.gate is None:
            inner = _joined(cirq.decompose_once(piece, None), qubits)
        elif (unitary := unitary_of(piece.gate)) is not None:
            inner = on_qubits(unitary.turns, list(map(qubits.index, piece.qubits)))
        else:
            inner = None
        if inner is None:
            return None
        turns += inner
    return turns


def _make_up(turns: list[Turn], matrix: np.ndarray) -> bool:
    """Whether a decomposition is right, which Cirq's are not always. One generic state tells."""
    size, width = len(matrix), len(matrix).bit_length() - 1
    start = np.random.default_rng(0).normal(size=(size, 2)) @ [1, 1j]
    start /= np.linalg.norm(start)
    state, index = start, np.arange(size)
    for bits, angle, _ in turns:
        x, z = (sum((bits >> 2 * q + n & 1) << width - 1 - q for q in range(width)) for n in (0, 1))
        signs = np.where(np.bitwise_count((index ^ x) & z) & 1, -1, 1) * 1j ** (x & z).bit_count()
        state = math.cos(angle / 2) * state - 1j * math.sin(angle / 2) * signs * state[index ^ x]
    wanted = matrix @ start
    return bool(
        np.linalg.norm(state - np.vdot(wanted, state) * wanted) <= TOLERANCE * (len(turns) + 1)
    )


def _make_up_at_random_values(turns: list[Turn], gate: cirq.Gate) -> bool:
    """The same for a gate with symbols. One that has no matrix even then is its decomposition."""
    chooser = random.Random(0)
    names = sorted(cirq.parameter_names(gate))
    values = cirq.ParamResolver({name: chooser.uniform(0.1, 0.9) for name in names})
    try:
        matrix = cirq.unitary(cirq.resolve_parameters(gate, values))
        units: set[Any] = {turn.unit for turn in turns}
        factors = {unit: 1.0 if unit is None else float(values.value_of(unit)) for unit in units}
    except (TypeError, ValueError):
        return True
    return _make_up([Turn(bits, angle * factors[unit]) for bits, angle, unit in turns], matrix)


def _controlled_power(gate: cirq.Gate) -> list[Turn] | None:
    """A controlled power with a symbol, as turns about each parity of the controls."""
    if not isinstance(gate, cirq.ControlledGate) or gate.num_controls() > _WIDEST_CONTROL:
        return None
    inner: Any = gate.sub_gate
    if isinstance(inner, cirq.GlobalPhaseGate):
        exponent = sympy.expand_log(sympy.log(inner.coefficient), force=True) / sympy.I / sympy.pi
        weights = {0: 1.0}
    elif type(inner) in _POWER_OF:
        exponent, weights = inner.exponent, dict(_generator(_POWER_OF[type(inner)]))
        weights[0] = weights.get(0, 0.0) + inner.global_shift
    else:
        return None
    count, generator = gate.num_controls(), dict[int, float]()
    patterns = list(gate.control_values.expand())
    for parity in product((0, 1), repeat=count):
        share = sum((-1) ** int(np.dot(parity, pattern)) for pattern in patterns) / 2**count
        on_controls = sum(Z * used << 2 * index for index, used in enumerate(parity))
        generator |= {
            on_controls | b << 2 * count: share * w for b, w in weights.items() if share * w
        }
    return _scaled(generator, exponent)
