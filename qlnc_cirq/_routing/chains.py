"""One line of the search: a form of the circuit, and a genome that is changed step by step."""

import math
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np

from qlnc_cirq._routing.encoding import private_copy
from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.passes.annealing import anneal
from qlnc_cirq._routing.passes.records import NOBODY, SETTINGS, STEP, Workspace
from qlnc_cirq._routing.passes.rolling import STRIDE, roll
from qlnc_cirq._routing.placement import Start
from qlnc_cirq._search.network import Edge

_SLICE = 4_000_000  # of work, between looks at the clock
_OFF_PATTERN = 1e4  # couplers of detour, for leaving those that an embedding chose


class Plan(NamedTuple):
    form: int  # which of the lists of instructions it runs
    sites: list[int]  # where each qubit starts, by the device's numbers
    steps: np.ndarray  # on the device's numbers too
    cost: float
    measures: bool


class Chain:
    """It has made its first pass once it is built. One thread at a time may use it."""

    def __init__(
        self, form: int, template: Workspace, policy: Iterable[int], start: Start, seed: int
    ) -> None:
        self.form, self.cost, self.guide, self._seed = form, math.inf, math.inf, seed
        self._template = _kept_to(start.couplers, template) if start.couplers else template
        self._workspace = private_copy(self._template)
        self._current = np.zeros_like(template.genome)
        self._current[: SETTINGS + len(start.sites)] = [*policy, *start.sites]
        self._best = self._current.copy()
        self._anneal(0, 0.0)

    @property
    def work(self) -> int:
        return int(self._workspace.tally["work"])

    @property
    def steps(self) -> int:
        return int(self._workspace.tally["best_steps"])

    @property
    def measurements(self) -> int:
        return int(self._workspace.tally["best_measurements"])

    @property
    def measures(self) -> bool:
        return self.measurements > 0

    def advance(self, work: int, heat: float, is_late: Callable[[], bool]) -> None:
        """Anneals. With a `heat` below 0, it starts from its best genome."""
        if not len(self._workspace.gates):  # a change to a gene would land beyond the genome
            return
        if heat < 0:
            self._current[:] = self._best
        stop = self.work + work
        while self.work < stop and not is_late():
            self._anneal(min(stop - self.work, _SLICE), heat)

    def _anneal(self, work: int, heat: float) -> None:
        self._seed += 1
        self.cost, guide = anneal(
            self._workspace, self._current, self._best, self.cost, work, heat, self._seed
        )
        self.guide = min(self.guide, guide)

    def plan(self, area: Area) -> Plan:
        w = self._recording(self.steps)
        cost, _ = anneal(w, self._best, self._best, math.inf, 0, 0.0, 0)
        return plan_in(w, area, self.form, cost)

    def rolled(
        self, area: Area, work: int, policy_share: float, is_late: Callable[[], bool]
    ) -> Plan | None:
        """A plan from a rolling pass that starts with the best genome, if it is the cheaper."""
        w = self._recording(2 * self.steps)
        w.genome[:], spare, cost = self._best, private_copy(w), math.inf
        each = work * STRIDE // max(int(w.model["coupled"]), 1)
        self._seed += 1
        while not w.tally["passes"] or w.tally["ready"]:  # not begun, or gates are left
            cost = roll(w, spare, _SLICE, 0 if is_late() else each, policy_share, self._seed)
        is_whole = w.tally["steps"] < len(w.steps)
        return plan_in(w, area, self.form, cost) if is_whole and cost < self.cost else None

    def _recording(self, steps: int) -> Workspace:
        return private_copy(self._template)._replace(steps=np.zeros(steps + 1, STEP))


def _kept_to(couplers: Collection[Edge], w: Workspace) -> Workspace:
    """The workspace, with a long detour for trees on every other coupler."""
    arcs = w.arcs.copy()
    sources = np.repeat(np.arange(len(w.sites)), w.sites["last_arc"] - w.sites["first_arc"])
    arcs["detour"][:-1] = [
        _OFF_PATTERN * ((a, b) not in couplers and (b, a) not in couplers)
        for a, b in zip(sources.tolist(), arcs["site"][:-1].tolist(), strict=True)
    ]
    return w._replace(arcs=arcs)


def plan_in(w: Workspace, area: Area, form: int, cost: float) -> Plan:
    """What the last pass left in the workspace."""
    steps, numbers = w.steps[: w.tally["steps"]], np.array([*area.numbers, NOBODY])
    steps["first"], steps["second"] = numbers[steps["first"]], numbers[steps["second"]]
    sites = numbers[w.qubits["start"]].tolist()
    return Plan(form, sites, steps, cost, bool(w.tally["measurements"]))
