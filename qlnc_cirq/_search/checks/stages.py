"""The search for a checked circuit: which drafts to start from, and how hard to improve them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from qlnc_cirq._search.bounds import LEAST_RELAYED_DEPTH, least_unitary_depth
from qlnc_cirq._search.checks.draft import Draft
from qlnc_cirq._search.checks.faults import trace_of, with_relays_read
from qlnc_cirq._search.checks.moments import moment_count, schedule_of
from qlnc_cirq._search.checks.polishing import looped, retimed
from qlnc_cirq._search.checks.scoring import Scorer
from qlnc_cirq._search.checks.trees import annealed_trees
from qlnc_cirq._search.paper import PaperDepth
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.schedule import Schedule
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.gadgets import STRANDS
from qlnc_cirq._search.strands.stages import lay_unhurried

# Work, in `Scorer`'s count. Together they take about half of the usual time limit.
_TREE_WORK, _RETIMING_WORK, _LOOP_WORK = 350_000, 60_000, 150_000
_MOST_ADDED_MOMENTS = 2  # for a group that would else have no check: one loop's two CNOTs
_MISSED_IN_A_MOVE = 0.4  # of a CNOT's errors; between 1/6 in a pipelined move and 1 in a swap
_JOIN_DEPTHS = 3  # tried between the least depth with measured joins and the least with none


class Entry(NamedTuple):
    size: float  # the depth or the duration, where the objective is one of those
    cost: float
    draft: Draft
    method: str
    paper: PaperDepth | None


class CheckSearch:
    """Keeps the best checked draft so far.

    Args:
        size_of: The figure to minimise before the errors, if there is one.
        shallow: Whether slots may overlap to save moments.
    """

    def __init__(
        self, scorer: Scorer, size_of: Callable[[Schedule], float] | None, *, shallow: bool
    ) -> None:
        self.scorer, self._size_of, self._shallow = scorer, size_of, shallow
        self.best: Entry | None = None

    def schedule(self, draft: Draft) -> tuple[Schedule, list[int]]:
        """With its checks, as sums of outcomes."""
        trace = trace_of(draft, self.scorer.task, self.scorer.rates)
        return schedule_of(draft, trace, self.scorer.task, shallow=self._shallow), trace.checks

    def consider(self, draft: Draft, method: str, paper: PaperDepth | None = None) -> None:
        """A circuit from any other search, with its relays read."""
        draft = with_relays_read(draft, self.scorer.task, self.scorer.rates)
        size = self._size_of(self.schedule(draft)[0]) if self._size_of else 0.0
        entry = Entry(size, self.scorer.cost(draft), draft, method, paper)
        if self.best is None or entry[:2] < self.best[:2]:
            self.best = entry

    def grow_trees(self, seed: int) -> None:
        for cost, draft in annealed_trees(self.scorer, seed, _TREE_WORK):
            if self.best is None or cost < self.best.cost:
                self.best = Entry(0.0, cost, draft, "unitary", None)

    def improve(self, *, keep_gates: bool) -> None:
        """With `keep_gates`, it only adds loops, as is right for a baseline."""
        assert self.best is not None
        scorer, moments = self.scorer, moment_count(self.best.draft, shallow=self._shallow)

        def fits(added: int, draft: Draft) -> bool:
            if self._size_of is None:
                return True
            return moment_count(draft, shallow=self._shallow) <= moments + added

        if not keep_gates and self.best.paper is None:
            self._follow(retimed(self.best.draft, scorer, partial(fits, 0), _RETIMING_WORK))
        if self._size_of is None:
            self._follow(looped(self.best.draft, scorer, partial(fits, 0), _LOOP_WORK))
            return
        plain = self.best.draft
        self._follow(looped(plain, scorer, partial(fits, 0), _LOOP_WORK // 3))
        for added in range(1, _MOST_ADDED_MOMENTS + 1):
            if bare := self._unguarded(self.best.draft):
                found = [*looped(plain, scorer, partial(fits, added), _LOOP_WORK // 3)]
                self._follow(last for last in found[-1:] if self._unguarded(last[1]) < bare)

    def _follow(self, better: Iterable[tuple[float, Draft]]) -> None:
        assert self.best is not None
        for cost, draft in better:
            self.best = self.best._replace(cost=cost, draft=draft)

    def _unguarded(self, draft: Draft) -> int:
        return sum(not guard.checks for guard in self.scorer.guards(draft) or ())


def flagged_prices(prices: Prices) -> Prices:
    """Prices of the errors that are left once relays are read. Waits and joins keep all theirs."""
    return replace(prices, cnots={edge: _MISSED_IN_A_MOVE * p for edge, p in prices.cnots.items()})


def joined_routes(state: SearchState) -> None:
    """Flagged moves, with as few measured joins as each of several depths allows."""
    unitary = least_unitary_depth(state.network, state.task)
    if unitary > 2 * LEAST_RELAYED_DEPTH:
        ratio = (unitary / LEAST_RELAYED_DEPTH) ** (1 / (_JOIN_DEPTHS + 1))
        depths = [round(LEAST_RELAYED_DEPTH * ratio**n) for n in range(1, _JOIN_DEPTHS + 1)]
        lay_unhurried(state, STRANDS, depths, 1)
