"""Reads a circuit's steps in an order in which relays are measured before that matters.

Once a qubit is measured, its copies need no correction, so a router may leave them until after
the qubit's next gates. Such a gate waits here, with all that depends on it, until they are gone.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence

from qlnc_cirq._proof.gates.steps import Measurement, Opaque, Step

_MOST_WAITING = 5000  # steps; by then they have long covered every qubit, so none can help


class StepOrder:
    """Attributes:
    oldest: No step before this one is still to come.
    """

    def __init__(self, steps: Sequence[Step], is_early: Callable[[Step], bool]) -> None:
        self.oldest = 0
        self._steps, self._is_early = steps, is_early

    def __iter__(self) -> Iterator[tuple[int, Step]]:
        """Each step with its position. Once waiting has failed to help, no step waits again."""
        steps, is_early, start = self._steps, self._is_early, 0
        while start < len(steps):
            for self.oldest in range(start, len(steps)):
                if is_early(step := steps[self.oldest]):
                    break
                yield self.oldest, step
            else:
                return
            start, left = yield from self._until_none_waits(self.oldest)
            if left:
                for self.oldest in (*left, *range(start, len(steps))):
                    yield self.oldest, steps[self.oldest]
                return

    def _until_none_waits(
        self, start: int
    ) -> Generator[tuple[int, Step], None, tuple[int, list[int]]]:
        """Returns the first step that was not looked at, and those that waited in vain."""
        steps, again = self._steps, deque([start])
        early, waiting = list[Step](), list[int]()
        read, changed = set[int | str](), set[int | str]()  # by the steps that wait
        start += 1
        while again or (0 < len(waiting) < _MOST_WAITING and start < len(steps)):
            if not again:
                again.append(start)
                start += 1
            step = steps[position := again.popleft()]
            reads, changes = _needs(step)
            if changed.isdisjoint((*reads, *changes)) and read.isdisjoint(changes):
                if not self._is_early(step):
                    yield position, step
                    if type(step.action) is Measurement and not all(map(self._is_early, early)):
                        again.extendleft(reversed(waiting))
                        early, waiting, read, changed = [], [], set(), set()
                    continue
                early.append(step)
            waiting.append(position)
            read.update(reads)
            changed.update(changes)
        return start, waiting


def _needs(step: Step) -> tuple[Sequence[str], Sequence[int | str]]:
    """The keys that it reads, and the qubits and keys that it changes."""
    action, reads = step.action, step.guard.keys if step.guard else []
    if isinstance(action, Opaque):
        return [*reads, *action.reads], [*step.qubits, *(key for key, _ in action.writes)]
    if isinstance(action, Measurement) and action.key is not None:
        return reads, [*step.qubits, action.key]
    return reads, step.qubits
