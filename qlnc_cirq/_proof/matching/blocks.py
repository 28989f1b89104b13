"""Finds rotations at the fronts of two circuits that act on two qubits' worth of Paulis.

A router may merge or resynthesise a run of gates, so that no rotation matches. Such a run still
lies in the algebra of one or two qubits, in whatever Clifford frame. Both sides are multiplied out
there, and what is left of the quotient is written in as few rotations as can be.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations, permutations, product
from typing import NamedTuple

from qlnc_cirq._proof.events import Event, Kind
from qlnc_cirq._proof.gates import planes
from qlnc_cirq._proof.gates.turns import QUARTER, TOLERANCE, Turn, inverse, quarters_in
from qlnc_cirq._proof.matching.stabilisers import Stabilisers
from qlnc_cirq._proof.paulis import ONE, Pauli, anticommute, dual, hermitian, times

_Span = dict[int, list[tuple[int, Pauli]]]  # by bits: each element's two-qubit bits, and itself
_Taken = list[tuple[Event, Turn]]
Rotation = tuple[Pauli, float]


class Block(NamedTuple):
    """The routed rotations equal the original ones, then `cliffords`, and then `remainder`."""

    original: list[Event]
    routed: list[Event]
    cliffords: list[Rotation]
    remainder: list[Rotation]
    routed_axes: list[Pauli]  # as they were when it was multiplied out

    @property
    def seed(self) -> Event:
        return (self.routed or self.original)[0]

    @property
    def is_current(self) -> bool:
        """A pairing that fails may still have turned the routed events about a known Pauli."""
        return self.routed_axes == [event.axes[0] for event in self.routed]

    @property
    def gain(self) -> int:
        return len(self.original) + len(self.routed) - len(self.remainder)

    @property
    def is_convincing(self) -> bool:
        """Any long enough product can be shortened a little, and that only blurs the runs."""
        return not self.remainder or (bool(self.routed) and self.gain > len(self.remainder))


class BlockSearch:
    def __init__(
        self, sides: Sequence[Iterable[Event]], resolved: Callable[[int], int], known: Stabilisers
    ) -> None:
        """`sides` has the first events of the input, and of the routed circuit."""
        self._sides, self._resolved, self._known = sides, resolved, known
        self._tried: set[tuple[int, frozenset[tuple[int, int]]]] = set()

    def afresh(self) -> "BlockSearch":
        """Forgets which spans were tried, for when the events have changed."""
        self._tried.clear()
        return self

    def around(self, seed: Event) -> Block | None:
        """A block that holds this rotation's axis, and leaves fewer rotations than it takes."""
        when = self._resolved(seed.when)
        if not self._is_plain(seed, when):
            return None
        best, level = None, [[self._axis(seed, when)]]
        while level and (best is None or best.remainder):
            wider = []
            for generators in level:
                if (span := self._new_span(generators, when)) is None:
                    continue
                original, first = self._prefix(0, generators, span, when)
                routed, second = self._prefix(1, generators, span, when)
                if len(original) + len(routed) > max(1, best.gain if best else 0):
                    for phases in self._phases(original, routed, span):
                        best = better(best, _quotient(original, routed, phases, span, when))
                if len(generators) < 4:
                    wider += [[*generators, axis] for axis in (*second, *first)]
            level = wider
        return best

    def _phases(self, original: _Taken, routed: _Taken, span: _Span) -> Iterator[list[Turn]]:
        """Turns about the span's known Paulis, which a side may lack since they are mere phases."""
        known = self._known
        axes = [span[bits][0][0] for bits in span if bits and known and known.member(bits)]
        choices = [[0.0] * len(axes)]
        if axes and original and routed:
            first, second = (
                planes.apply((turn for _, turn in taken), planes.identity())
                for taken in (original, routed)
            )
            tolerance = TOLERANCE * (len(original) + len(routed))
            if any(fit := [planes.angle_between(first, second, bits, tolerance) for bits in axes]):
                choices.append(fit)
        for angles in choices:
            for counts in product(*(range(4), range(4), range(2))[: len(axes)]):
                turns = zip(axes, counts, angles, strict=False)
                yield [Turn(bits, n * QUARTER + angle) for bits, n, angle in turns if n or angle]

    def _axis(self, event: Event, when: int) -> Pauli:
        bits, sign = event.axes[0]
        return bits, without(self._resolved(sign), when)

    def _new_span(self, generators: list[Pauli], when: int) -> _Span | None:
        pattern = tuple(anticommute(a[0], b[0]) for a, b in combinations(generators, 2))
        if (images := _embedding(len(generators), pattern)) is None:
            return None
        pairs: list[tuple[Pauli, Pauli]] = [((0, 0), (0, 0))]
        for image, generator in zip(images, generators, strict=True):
            pairs += [(times(a, hermitian(image)), times(b, generator)) for a, b in pairs]
        name = when, frozenset((bits, sign >> 2) for _, (bits, sign) in pairs)
        if name in self._tried or len(name[1]) < len(pairs):
            return None
        self._tried.add(name)
        span: _Span = {}
        for (bits, sign), pauli in pairs[1:]:
            phase = (0, hermitian(bits)[1] - sign & 3)
            span.setdefault(pauli[0], []).append((bits, times(phase, pauli)))
        return span

    def _prefix(
        self, side: int, generators: list[Pauli], span: _Span, when: int
    ) -> tuple[_Taken, list[Pauli]]:
        """The span's rotations that commute to the front, and those that are in the way of more."""
        taken, obstacles = [], []
        free = [dual(bits) for bits, _ in generators]  # what commutes with all that was passed over
        passed: list[int] = []
        for event in self._sides[side]:
            for bits, _ in event.axes:
                turn = self._turn(event, span, when) if bits in span else None
                if turn and not any((bits & other).bit_count() & 1 for other in passed):
                    taken.append((event, turn))
                    continue
                for clashing in free:
                    if (bits & clashing).bit_count() & 1:
                        break
                else:
                    continue
                if bits not in span and self._is_plain(event, when):
                    obstacles.append(self._axis(event, when))
                passed.append(dual(bits))
                free.remove(clashing)
                free = [m ^ clashing if (bits & m).bit_count() & 1 else m for m in free]
                if not free:
                    return taken, obstacles
        return taken, obstacles

    def _is_plain(self, event: Event, when: int) -> bool:
        is_numeric = event.kind is Kind.ROTATION and event.unit is None
        return is_numeric and self._resolved(event.when) == when

    def _turn(self, event: Event, span: _Span, when: int) -> Turn | None:
        if self._is_plain(event, when):
            bits, sign = self._axis(event, when)
            for local, (_, other) in span[bits]:
                if sign ^ other in (0, ONE):
                    return Turn(local, event.angle if sign == other else -event.angle)
        return None


def without(sign: int, when: int) -> int:
    """One form for all the signs that are equal while `when` is odd."""
    return sign ^ when ^ ONE if when > ONE and sign >> when.bit_length() - 1 & 1 else sign


def better(first: Block | None, second: Block | None) -> Block | None:
    blocks = filter(None, (first, second))
    return max(blocks, key=lambda b: (b.is_convincing, b.gain - len(b.remainder)), default=None)


@cache
def _embedding(count: int, pattern: tuple[bool, ...]) -> tuple[int, ...] | None:
    """Independent Paulis on two qubits, whose pairs anticommute as the pattern says."""
    for images in _independent(count):
        if tuple(anticommute(a, b) for a, b in combinations(images, 2)) == pattern:
            return images
    return None


def _independent(count: int) -> Iterator[tuple[int, ...]]:
    # Cliffords map any Pauli to any other, so the first may as well be X.
    for others in permutations(range(2, 16), count - 1):
        span = {0, 1}
        for bits in others:
            span |= {bits ^ known for known in span}
        if len(span) == 2**count:
            yield 1, *others


def _quotient(
    original: _Taken, routed: _Taken, phases: list[Turn], span: _Span, when: int
) -> Block | None:
    original, routed = list(original), list(routed)
    turns = inverse([turn for _, turn in original]) + phases + [turn for _, turn in routed]
    if len({turn.bits for turn in turns}) == len(turns) <= 3:
        return None
    tolerance = TOLERANCE * (len(turns) + 1)
    matrix = planes.apply(turns, planes.identity())
    while _give_back(routed, matrix, tolerance) | _give_back(original, matrix, tolerance, True):
        pass
    cliffords, others = planes.factor(matrix, tolerance)
    if when != ONE:  # of the Cliffords, a frame can take only a Pauli under a condition
        others = [turn for turn in cliffords if quarters_in(turn.angle) != 2] + others
        cliffords = [turn for turn in cliffords if quarters_in(turn.angle) == 2]
    if len(others) >= len(original) + len(routed):
        return None
    axes = dict(element for elements in span.values() for element in elements)
    return Block(
        [event for event, _ in original],
        [event for event, _ in routed],
        [(axes[turn.bits], turn.angle) for turn in cliffords],
        [(axes[turn.bits], turn.angle) for turn in others if axes[turn.bits][0]],
        [event.axes[0] for event, _ in routed],
    )


def _give_back(
    taken: _Taken, quotient: planes.Matrix, tolerance: float, divisor: bool = False
) -> bool:
    """Leaves out last rotations that the other side lacks, since a later block has their match."""
    matrix = [list(row) for row in zip(*quotient, strict=True)] if divisor else quotient[:]
    count, later = len(taken), list[int]()
    for index in reversed(range(count)):
        turn = taken[index][1]
        if not any(anticommute(turn.bits, bits) for bits in later) and planes.take_off(
            turn, matrix, tolerance
        ):
            del taken[index]
        else:
            later.append(turn.bits)
    quotient[:] = [list(row) for row in zip(*matrix, strict=True)] if divisor else matrix
    return len(taken) < count
