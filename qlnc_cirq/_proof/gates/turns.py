"""A unitary as turns about Pauli axes, and as what is left of them once Cliffords are apart."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from qlnc_cirq._proof.frame import Frame, Table
from qlnc_cirq._proof.paulis import ONE, Pauli, hermitian, positions

QUARTER = math.pi / 2
TOLERANCE = 1e-7  # radians a gate: Cirq's syntheses err by 1e-8, and real angles reach 1e-5


class Turn(NamedTuple):
    """exp(−i · angle · unit · P / 2), where P is `hermitian(bits)`."""

    bits: int
    angle: float
    unit: Hashable = None  # a sympy expression, or None for 1


class Unitary(NamedTuple):
    """A gate up to its phase, in two forms: `turns`, and `rotations` followed by `table`."""

    turns: tuple[Turn, ...]
    rotations: tuple[tuple[Pauli, float, Hashable], ...]  # none of them is a Clifford
    table: Table


def quarters_in(angle: float, tolerance: float = TOLERANCE) -> int | None:
    """The angle as 0 to 3 quarter turns, if it is a whole number of them."""
    count = round(angle / QUARTER)
    return count % 4 if abs(angle - count * QUARTER) <= tolerance else None


def is_pauli(turn: Turn) -> bool:
    return turn.unit is None and quarters_in(turn.angle) == 2


def unitary_from(turns: Iterable[Turn]) -> Unitary:
    kept, rotations = [], []
    cliffords: tuple[tuple[int, int], ...] = ()
    for turn in turns:
        count = quarters_in(turn.angle) if turn.unit is None else None
        if count == 0:
            continue
        kept.append(turn)
        if count is None:
            rotations.append((_pushed_back(turn.bits, cliffords), turn.angle, turn.unit))
        else:
            cliffords += ((turn.bits, count),)
    return Unitary(tuple(kept), tuple(rotations), _table(cliffords))


def on_qubits(turns: Iterable[Turn], qubits: Sequence[int]) -> list[Turn]:
    """The same turns, with their qubit j moved to `qubits[j]`."""
    return [
        Turn(sum(1 << 2 * qubits[p >> 1] + (p & 1) for p in positions(bits)), angle, unit)
        for bits, angle, unit in turns
    ]


def inverse(turns: Sequence[Turn]) -> list[Turn]:
    return [turn._replace(angle=-turn.angle) for turn in reversed(turns)]


@lru_cache(maxsize=4096)
def _pushed_back(bits: int, cliffords: tuple[tuple[int, int], ...]) -> Pauli:
    """The axis that a rotation has if it goes before these Cliffords, and not after them."""
    width = (bits.bit_length() + 1) // 2
    table = _table(cliffords)
    width = max([width, *(row // 2 + 1 for row, _, _ in table)])
    frame = Frame(width, width)
    frame.apply(table, range(width))
    return frame.image(hermitian(bits), range(width))


@lru_cache(maxsize=4096)
def _table(cliffords: tuple[tuple[int, int], ...]) -> Table:
    """Of so many quarter turns about each of these axes, in order."""
    width = max(((bits.bit_length() + 1) // 2 for bits, _ in cliffords), default=0)
    frame = Frame(width, width)
    for bits, count in reversed(cliffords):
        for _ in range(count):
            frame.turn(hermitian(bits))
    return tuple(
        (row, tuple(positions(bits))[::-1], sign)
        for row, (bits, sign) in enumerate(frame.rows)
        if (bits, sign) != (1 << row, 0)
    )


def turn_about(axis: Pauli, angle: float) -> Turn:
    """For an axis that may have a minus sign."""
    return Turn(axis[0], -angle if axis[1] ^ hermitian(axis[0])[1] == ONE else angle)
