"""Removes sets of entanglers that undo each other, though not gate by gate.

An example is a parity summed by a ladder and cleared by a star. We follow each wire's Paulis back
through the entanglers, as random numbers that add like them. A wire has returned when it holds
the Paulis that it held before, and a set of entanglers is undone when all of its wires return.
"""

import bisect
import dataclasses
import random

from qlnc_cirq._routing.rewriting.one_qubit import AXES
from qlnc_cirq._routing.rewriting.steps import (
    ENTANGLER,
    Step,
    can_be_turned,
    clifford,
    pushed,
    turned_to,
)
from qlnc_cirq._routing.rewriting.tableau import Tableau, axes_of, sign_of

_LONGEST_ABSENCE = 512  # entanglers on a wire before it returns, so that the time stays linear
_HASH_BITS = 96  # two different Paulis never agree in practice


class _History:
    """A wire since the last step that no entangler may pass."""

    def __init__(self, rng: random.Random) -> None:
        x, z = rng.getrandbits(_HASH_BITS), rng.getrandbits(_HASH_BITS)
        self.paulis = [0, x, x ^ z, z]
        self.entanglers: list[int] = []
        self.states = [self._state()]  # before each entangler, and after the last
        self._seen = set(self.states)

    def _state(self) -> tuple[int, int]:
        return min(self.paulis[1:]), max(self.paulis)

    def add(self, place: int, axis: int, pauli: int) -> bool:
        """Records an entangler, and says whether the wire may have returned."""
        for other in AXES:
            if other != axis:
                self.paulis[other] ^= pauli
        self.entanglers.append(place)
        self.states.append(state := self._state())
        is_known = state in self._seen
        self._seen.add(state)
        return is_known

    def absence(self, start: int, end: int) -> range | None:
        """The shortest stretch of entanglers that covers these, and after which it has returned."""
        starts = {self.states[i]: i for i in range(max(0, end - _LONGEST_ABSENCE), start + 1)}
        for i in range(end, min(len(self.states), start + _LONGEST_ABSENCE)):
            if self.states[i] in starts:
                return range(starts[self.states[i]], i)
        return None


@dataclasses.dataclass
class _Search:
    widest: int
    ends: dict[int, list[_History]] = dataclasses.field(default_factory=dict)  # by entangler

    def undone_by(self, last: int) -> set[int]:
        """The entanglers that this one finishes undoing, which leave their wires' histories."""
        absences: dict[_History, range] = {}
        found, queue = {last}, [last]
        for place in queue:
            for history in self.ends[place]:
                i = bisect.bisect_left(history.entanglers, place)
                if i in (known := absences.get(history, range(i, i))):
                    continue
                absence = history.absence(min(i, known.start), max(i + 1, known.stop))
                if absence is None:
                    return set()
                absences[history] = absence
                more = set(history.entanglers[absence.start : absence.stop]) - found
                found |= more
                queue += more
            if len(absences) > self.widest:
                return set()
        for history, absence in absences.items():
            del history.entanglers[absence.start : absence.stop]
            del history.states[absence.start : absence.stop]
        return found


def without_returns(steps: list[Step], width: int, widest: int) -> list[Step] | None:
    """For steps whose Cliffords come last. None if no entanglers undo each other."""
    rng, search = random.Random(0), _Search(widest)
    histories: dict[int, _History] = {}
    undone: set[int] = set()
    for place, step in enumerate(steps):
        if step.kind is ENTANGLER:
            for wire in step.wires:
                if wire not in histories:
                    histories[wire] = _History(rng)
            first, second = search.ends[place] = [histories[wire] for wire in step.wires]
            pauli = first.paulis[step.axes[0]] ^ second.paulis[step.axes[1]]
            if first.add(place, step.axes[0], pauli) & second.add(place, step.axes[1], pauli):
                undone |= search.undone_by(place)
        elif not can_be_turned(step) or (len(step.wires) > 1 and widest < width):
            for wire in step.wires:
                histories.pop(wire, None)
    return pushed(_without(undone, steps, width), width) if undone else None


def _without(undone: set[int], steps: list[Step], width: int) -> list[Step]:
    tableau, kept = Tableau(width), []
    away: dict[int, int] = {}  # the wires that have yet to return, with the frames they left in
    for place, step in enumerate(steps):
        if place in undone:
            tableau.apply(step)
            for wire, frame in zip(step.wires, step.frames, strict=True):
                away.setdefault(wire, frame)
                if (left := tableau.clifford_on(wire)) is not None:
                    kept.append(clifford(wire, left))
                    tableau.reset(wire, wire)
                    del away[wire]
            continue
        if not away.keys().isdisjoint(step.wires):
            assert can_be_turned(step)
            pauli = tableau.origin(step.wires, step.axes)
            turned_to(step, axes_of(pauli), sign_of(pauli), away)
        kept.append(step)
    assert not away
    return kept
