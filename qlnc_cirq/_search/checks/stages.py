"""The search for a checked circuit: which drafts to start from, and how hard to improve them."""

import random
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qlnc_cirq._search.checks.draft import Draft, qubits_in
from qlnc_cirq._search.checks.faults import trace_of, with_relays_read
from qlnc_cirq._search.checks.moments import moment_count, schedule_of
from qlnc_cirq._search.checks.polishing import Better, Fits, looped, retimed
from qlnc_cirq._search.checks.scoring import Scorer
from qlnc_cirq._search.checks.trees import annealed_trees
from qlnc_cirq._search.paper import PaperDepth
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.schedule import Schedule

# Work for each start, in `Scorer`'s count. All starts together take a third of the usual limit.
_TREE_WORK, _RETIMING_WORK, _LOOP_WORK = 200_000, 60_000, 180_000
_TREE_STARTS = 4  # the groups' turns settle early, so a few short runs beat one long one
_RETIMED, _LOOPED = 6, 3  # of the best drafts, since each stage changes their ranking by a tenth
_MOST_ADDED_MOMENTS = 2  # for a group that would else have no check: one loop's two CNOTs
_MISSED_IN_A_MOVE = 0.4  # of a CNOT's errors; between 1/6 in a pipelined move and 1 in a swap


class Entry(NamedTuple):
    moments: int  # before any loop; 0 unless the search is `bounded`
    cost: float
    draft: Draft
    method: str
    paper: PaperDepth | None
    spares: frozenset[int] = frozenset()  # the qubits that only loops use


class CheckSearch:
    """Keeps the best few checked drafts so far.

    Args:
        bounded: Whether few moments come before few errors.
        shallow: Whether slots may overlap to save moments.
    """

    def __init__(self, scorer: Scorer, *, bounded: bool, shallow: bool) -> None:
        self.scorer, self._bounded, self._shallow = scorer, bounded, shallow
        self._entries: list[Entry] = []

    @property
    def best(self) -> Entry | None:
        return min(self._entries, key=_rank, default=None)

    def schedule(self, draft: Draft) -> tuple[Schedule, list[int]]:
        """With its checks, as sums of outcomes."""
        trace = trace_of(draft, self.scorer.task, self.scorer.rates)
        return schedule_of(draft, trace, self.scorer.task, shallow=self._shallow), trace.checks

    def consider(self, draft: Draft, method: str, paper: PaperDepth | None = None) -> None:
        """A circuit from any other search, with its relays read."""
        draft = with_relays_read(draft, self.scorer.task, self.scorer.rates)
        moments = len(self.schedule(draft)[0].moments) if self._bounded else 0
        self._entries.append(Entry(moments, self.scorer.cost(draft), draft, method, paper))
        self._keep(_RETIMED)

    def grow_trees(self, seed: int, *, may_join: bool) -> None:
        chooser = random.Random(seed)
        for joined in [False] * _TREE_STARTS + [True] * may_join:
            others = self._entries
            for cost, forest in annealed_trees(self.scorer, chooser, _TREE_WORK, joined=joined):
                method = "fusion" if any(tree.joins for tree in forest.trees) else "unitary"
                spares = frozenset(qubit for loop in forest.loops for qubit in loop.path)
                self._entries = [*others, Entry(0, cost, forest.draft(), method, None, spares)]

    def improve(self, *, keep_gates: bool) -> None:
        """With `keep_gates`, it only adds loops, as is right for a baseline."""

        def may_retime(entry: Entry) -> bool:
            return not (keep_gates or entry.paper)

        self._keep(_RETIMED)
        self._apply(self._retime, may_retime)
        self._keep(_LOOPED)
        self._apply(self._loop, lambda entry: True)
        self._drop_needlessly_deep()
        self._keep(1)
        self._apply(self._retime, may_retime)

    def _apply(self, stage: Callable[[Draft], Better], suits: Callable[[Entry], bool]) -> None:
        """Each gain is kept at once, since time may run out."""
        for place, entry in enumerate(self._entries):
            for cost, draft in stage(entry.draft) if suits(entry) else ():
                spares = entry.spares | (qubits_in(draft) - qubits_in(entry.draft))
                self._entries[place] = entry._replace(cost=cost, draft=draft, spares=spares)

    def _drop_needlessly_deep(self) -> None:
        """Loops may have added moments to one draft, where another guards as many groups."""
        if self._bounded:
            drafts = [entry.draft for entry in self._entries]
            sizes = [(len(self.schedule(d)[0].moments), self._unguarded(d)) for d in drafts]
            self._entries = [
                entry
                for entry, (moments, unguarded) in zip(self._entries, sizes, strict=True)
                if not any(fewer < moments and bare <= unguarded for fewer, bare in sizes)
            ]

    def _keep(self, count: int) -> None:
        """Of the fewest moments, and with no two alike."""
        ranked = sorted({_rank(entry): entry for entry in self._entries[::-1]}.values(), key=_rank)
        self._entries = [entry for entry in ranked[:count] if entry.moments == ranked[0].moments]

    def _retime(self, draft: Draft) -> Better:
        return retimed(draft, self.scorer, self._within(draft, 0), _RETIMING_WORK)

    def _loop(self, draft: Draft) -> Better:
        """If `bounded`, a loop may add moments only to guard one more group."""
        best = draft
        for cost, best in looped(draft, self.scorer, self._within(draft, 0), _LOOP_WORK):
            yield cost, best
        for added in range(1, _MOST_ADDED_MOMENTS + 1 if self._bounded else 0):
            if unguarded := self._unguarded(best):
                found = [*looped(draft, self.scorer, self._within(draft, added), _LOOP_WORK)]
                if found and self._unguarded(found[-1][1]) < unguarded:
                    best = found[-1][1]
                    yield found[-1]

    def _within(self, draft: Draft, added: int) -> Fits:
        if not self._bounded:
            return lambda _: True
        most = moment_count(draft, shallow=self._shallow) + added

        def fits(edited: Draft) -> bool:
            self.scorer.work += len(edited)
            return moment_count(edited, shallow=self._shallow) <= most

        return fits

    def _unguarded(self, draft: Draft) -> int:
        return sum(not guard.checks for guard in self.scorer.guards(draft) or ())


def _rank(entry: Entry) -> tuple[int, float]:
    return entry.moments, entry.cost


def flagged_prices(prices: Prices) -> Prices:
    """Prices of the errors that are left once relays are read. Waits and joins keep all theirs."""
    return replace(prices, cnots={edge: _MISSED_IN_A_MOVE * p for edge, p in prices.cnots.items()})
