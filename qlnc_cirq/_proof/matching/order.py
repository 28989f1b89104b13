"""Which move to make next. No move can be taken back, so the surest go first."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from qlnc_cirq._proof.events import Event, Events, Kind
from qlnc_cirq._proof.matching.blocks import Block, BlockSearch, better
from qlnc_cirq._proof.matching.fronts import Fronts, front_of
from qlnc_cirq._proof.matching.pairs import Pairing
from qlnc_cirq._proof.paulis import dual

# How many events of each side are searched when the first has no partner. Nearly always the
# least does; the most bounds the time that a wrong circuit takes.
_REACHES = (128, 1024, 8192)
# Each move past a first event that has no partner takes a search, and the partner may come only at
# the end. After so many such moves in a row, the event is postponed.
_MOST_PASSED = 16


@dataclass
class _Window:
    """A side's first `reach` events, which are read only as far as they are looked at.

    With a `focus`, they count from the first that bears on it, if they are linked to its qubits.
    """

    side: Events
    reach: int
    focus: int = 0

    def __iter__(self) -> Iterator[Event]:
        return self._linked() if self.focus else islice(self.side.in_order(), self.reach)

    def _linked(self) -> Iterator[Event]:
        events, against = self.side.toward(self.focus, self.reach), dual(self.focus)
        for event in events:  # a slower part's events may come first
            yield event
            if event.axes[0][0] == self.focus or event.clashes(against):
                break
        near, left = self.focus | against, self.reach
        for event in events:
            yield event
            if (support := event.support()) & near:
                if support & ~near:
                    near |= support | dual(support)
                if not (left := left - 1):
                    return


def match(fronts: Fronts, pairing: Pairing, *, stop_at_stray: bool, is_cautious: bool) -> bool:
    """Whether no event is left.

    A cautious matching is slower. It keeps each phase on a known value, and takes no block that
    leaves a remainder, until it has no other move.
    """
    passed = 0
    while (head := fronts.routed.first()) or fronts.original.first():
        if stop_at_stray and fronts.routed.has_strayed:
            return False
        if head and fronts.routed.measured and fronts.known.against(head.axes[0][0]):
            fronts.follow_hints()
        if head and pairing.cancel(head, _REACHES[0]):
            continue
        if not _unblock(fronts, pairing, head, is_cautious):
            return False
        passed = passed + 1 if fronts.routed.first() is head else 0
        if passed >= _MOST_PASSED:
            fronts.postpone_first()
            passed = 0
    return True


def _unblock(fronts: Fronts, pairing: Pairing, head: Event | None, is_cautious: bool) -> bool:
    """Makes some move, when the first routed event has no partner."""
    sides = fronts.original, fronts.routed

    def will_do(block: Block | None) -> bool:
        return _is_whole(block) if is_cautious else bool(block and block.is_convincing)

    # A phase that follows its measurement goes only last, since a block may need it.
    phases_due = dict.fromkeys(sides, -math.inf) if is_cautious else fronts.last_measured
    for reach in _REACHES:
        focus = head.support() if head and reach < _REACHES[-1] else 0
        windows = _Window(fronts.original, reach, focus), _Window(fronts.routed, reach)
        if fronts.known and _drop_known(fronts, windows, phases_due):
            return True
        fronts.follow_hints()
        search = BlockSearch(windows, fronts.symbols.resolved, fronts.known)
        best = search.around(head) if head else None
        if head and not _is_whole(best) and fronts.known and fronts.align_signs(*windows):
            best = search.afresh().around(head)
        if _is_whole(best):
            break
        ours, theirs = (list(front_of(window)) for window in windows)
        untried = theirs[1:] if reach == _REACHES[0] else theirs
        if sum(pairing.cancel(event, reach) for event in untried if event in fronts.routed.pending):
            return True
        for event in (*theirs, *ours):
            if not will_do(best):
                best = better(best, search.around(event))
        if will_do(best):
            break
        for side, front in zip(sides, (ours, theirs), strict=True):
            if any(fronts.merge(side, event, front) for event in front):
                return True
        if fronts.known and any(pairing.pair(a, b, wholly=True) for b in theirs for a in ours):
            return True
        if (best and reach > _REACHES[0]) or not any(_has_over(side, reach) for side in sides):
            break
    if best is not None and not best.is_current:
        best = search.afresh().around(best.seed)
    if best is not None:
        fronts.replace(best)
        return True
    ours, theirs = (list(front_of(window)) for window in windows)
    if any(pairing.pair(a, b) for b in theirs for a in ours):
        return True
    return bool(fronts.known) and _drop_known(fronts, windows, dict.fromkeys(sides, math.inf))


def _is_whole(block: Block | None) -> bool:
    return block is not None and not block.remainder


def _has_over(side: Events, count: int) -> bool:
    return any(islice(side.in_order(), count, None))


def _drop_known(
    fronts: Fronts, windows: Sequence[_Window], phases_due: Mapping[Events, float]
) -> bool:
    """Drops measurements of known values, and phases on them before each side's position."""
    dropped = False
    for window in windows:
        last, before = phases_due[window.side], list[Event]()
        for event in list(window):
            is_due = event.position < last or event.kind is Kind.MEASUREMENT
            can_go = (
                is_due and fronts.known.member(event.axes[0][0]) and event.commutes_with(before)
            )
            if can_go and fronts.drop_if_known(window.side, event):
                dropped = True
            else:
                before.append(event)
    return dropped
