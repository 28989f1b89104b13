"""Reads a circuit's steps in an order in which relays are measured before that matters.

A router may measure a qubit's copies well after the qubit's next gates, if no correction ties the
two together. Such a gate waits here, with all that depends on it, until the copies are gone. So
does the measurement of a value that other qubits hold too. If they still do when it has waited
long enough, they are the data, and the measured qubit was a relay.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from enum import IntEnum
from itertools import takewhile

from qlnc_cirq._proof.gates.steps import Measurement, Step
from qlnc_cirq._proof.gates.turns import Unitary

# How many steps may wait behind a gate, and behind a measurement for each qubit. A gate that waits
# in vain is nearly always a fault, so it can afford more.
_BEHIND_GATE, _BEHIND_MEASUREMENT = 5000, 20


class Wait(IntEnum):
    """Why a step waits. If none can go on, the lowest gives up first."""

    NONE = 0
    COPIED = 1  # a measurement whose value other qubits hold too
    DOUBTFUL = 2  # a measurement that seems random, or a loop that seems to meet relays
    STRAY = 3  # a gate that would act on relays


class StepOrder:
    """The order for a circuit with relays.

    Attributes:
        oldest: No step before this one is still to come.
    """

    def __init__(self, steps: Sequence[Step], width: int, why_wait: Callable[[Step], Wait]) -> None:
        self.oldest = 0
        self._steps, self._why_wait = steps, why_wait
        self._patience = _BEHIND_MEASUREMENT * width
        self._next = 0

    def __iter__(self) -> Iterator[tuple[int, Step]]:
        """Each step, with its position."""
        steps, why_wait = self._steps, self._why_wait
        count = len(steps)
        while self._next < count:
            position = self.oldest = self._next
            action, _, guard, _ = step = steps[position]
            is_clifford = type(action) is Unitary and not action.rotations and not guard
            if not is_clifford and why_wait(step):
                yield from self._until_none_waits()
            else:
                self._next += 1
                yield position, step

    def _until_none_waits(self) -> Iterator[tuple[int, Step]]:
        again = deque([self._next])
        self._next += 1
        while again:
            self.oldest = again[0]
            waiting, early = list[int](), list[int]()
            if not (yield from self._pass_by(again, waiting, early)):
                reasons = {position: self._why_wait(self._steps[position]) for position in early}
                first = min(early, key=reasons.__getitem__)
                # Those of one moment go together, since each release reads the waiting steps anew.
                others = waiting[waiting.index(first) + 1 :]
                copied = {position for position in early if reasons[position] is Wait.COPIED}
                due = [first, *takewhile(copied.__contains__, others)]
                for position in due:
                    waiting.remove(position)
                    yield position, self._steps[position]
            again.extendleft(reversed(waiting))

    def _pass_by(
        self, again: deque[int], waiting: list[int], early: list[int]
    ) -> Generator[tuple[int, Step], None, bool]:
        """The steps that need none that waits. Tells whether one of those can go on at last."""
        steps, most = self._steps, _BEHIND_GATE
        read, changed = set[int | str](), set[int | str]()  # by the steps that wait
        while again or (0 < len(waiting) < most and self._next < len(steps)):
            if not again:
                again.append(self._next)
                self._next += 1
            step = steps[position := again.popleft()]
            reads, changes = step.wires()
            if (
                changed.isdisjoint(changes)
                and changed.isdisjoint(reads)
                and read.isdisjoint(changes)
            ):
                if not (reason := self._why_wait(step)):
                    yield position, step
                    is_measurement = type(step.action) is Measurement
                    if is_measurement and not all(self._why_wait(steps[n]) for n in early):
                        return True
                    continue
                early.append(position)
                if reason < Wait.STRAY:
                    most = min(most, len(waiting) + self._patience)
            waiting.append(position)
            read.update(reads)
            changed.update(changes)
        return not waiting
