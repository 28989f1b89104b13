"""The search for a plan: many starts, each annealed a little, and the better ones for longer."""

import math
import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import cirq
import numpy as np

from qlnc_cirq._routing.encoding import encode, private_copy
from qlnc_cirq._routing.ground import Area, area_for
from qlnc_cirq._routing.instructions import Instruction, instructions_of
from qlnc_cirq._routing.job import SECONDS_TO_FINISH_A_STEP, Job, Settings, job_for
from qlnc_cirq._routing.passes import records
from qlnc_cirq._routing.passes.annealing import anneal
from qlnc_cirq._routing.passes.records import LINK, LOOP, SETTINGS, Workspace
from qlnc_cirq._routing.placement import Placer, Start
from qlnc_cirq._routing.policies import first_policies

_WORK = 90_000_000  # in the passes' own count; a second or two of one core
_LEAST_PASSES = 120  # however long the circuit, if the time limit allows
_PASSES_A_GATE = 500  # beyond which a short circuit gains no more
_SLICE = 4_000_000  # of work, between looks at the clock
_STEPS_A_MEASUREMENT = 2  # in the time to finish, for its Hadamard and its corrections
_STEPS_A_MEASURED_GATE = 6  # in a long circuit, where most gates join distant qubits
_STARTS = 32  # annealed placements, shared among the forms
_POLICIES_TRIED = 3  # at the least, for each form
# Each round: how many chains go on, its share of the work, and its heat (see `anneal`).
_ROUNDS = ((32, 0.2, 0.008), (12, 0.2, 0.008), (4, 0.25, 0.006), (2, 0.2, 0.002), (2, 0.15, -1.0))
_OFF_PATTERN = 1e4  # couplers of detour, for leaving those that an embedding chose


class Plan(NamedTuple):
    form: int  # which of the lists of instructions it runs
    sites: list[int]  # where each qubit starts, by the device's numbers
    steps: np.ndarray  # on the device's numbers too
    cost: float


@dataclass(eq=False)
class _Chain:
    form: int
    workspace: Workspace
    current: np.ndarray
    best: np.ndarray
    seed: int
    cost: float = math.inf
    guide: float = math.inf
    measures: bool = False


class PlanSearch:
    """Plans for any of several forms of one circuit. The same seed gives the same plans."""

    def __init__(self, job: Job, forms: Sequence[Sequence[Instruction]], area: Area) -> None:
        self._forms, self._width, self._area = forms, len(job.qubits), area
        self._settings, self._clock = job.settings, job.clock
        position = {number: index for index, number in enumerate(area.numbers)}
        self._fixed = None if job.fixed is None else Start([position[site] for site in job.fixed])
        self._chains: list[_Chain] = []
        self._least, self._stopped = math.inf, False

    def run(self, effort: float = 1.0) -> None:
        """The first plan is always finished, whatever the clock says."""
        starts = self._starts()
        self._advance(first := next(starts)(), 0, 0.0)
        self._chains.append(first)
        one_pass = int(first.workspace.tally["work"])
        gates = sum(item.kind >= LINK for item in self._forms[0])
        work = max(min(_WORK, one_pass * _PASSES_A_GATE * gates), _LEAST_PASSES * one_pass) * effort
        if self._is_late():
            return
        with ThreadPoolExecutor(self._settings.workers) as pool:
            try:
                self._search(pool, starts, work, one_pass)
            finally:
                self._stopped = True  # after Ctrl-C, the threads must not finish their work

    def _search(
        self,
        pool: ThreadPoolExecutor,
        starts: Iterator[Callable[[], _Chain]],
        work: float,
        one_pass: int,
    ) -> None:
        def opened(build: Callable[[], _Chain]) -> _Chain | None:
            if self._is_late():
                return None
            self._advance(chain := build(), 0, 0.0)
            return chain

        def advance(chains: Sequence[_Chain], share: float, heat: float) -> None:
            each = int(share * work / len(chains))
            if each >= 4 * one_pass:  # `anneal` spends three passes on finding its feet
                list(pool.map(lambda chain: self._advance(chain, each, heat), chains))

        self._settings.report("Placing qubits")
        self._chains += filter(None, pool.map(opened, starts))
        running = self._chains
        for number, (count, share, heat) in enumerate(_ROUNDS, 1):
            self._settings.report(f"Routing, round {number} of {len(_ROUNDS)}")
            running = sorted(running, key=lambda chain: chain.cost if heat < 0 else chain.guide)
            advance(running := self._with_a_rival(running[:count]), share, heat)
        stale = 0
        while stale < self._settings.extra_effort and not self._is_late():
            self._settings.report("Routing on, while it gains")
            before = min(chain.cost for chain in running)
            for _, share, heat in _ROUNDS[2:]:
                advance(running, share, heat)
            stale = stale + 1 if min(chain.cost for chain in running) > 0.99 * before else 0

    def _with_a_rival(self, leaders: list[_Chain]) -> list[_Chain]:
        """Where measuring may cost more than a pass sees, a chain that does not measure goes on."""
        if not self._settings.measuring_stalls or not all(chain.measures for chain in leaders):
            return leaders
        plain = (chain for chain in self._chains if not chain.measures)
        return [*leaders[:-1], min(plain, key=lambda chain: chain.cost)]

    def _is_late(self) -> bool:
        return self._stopped or not self._clock.allows()

    def _advance(self, chain: _Chain, work: int, heat: float) -> None:
        tally = chain.workspace.tally
        if heat < 0:
            chain.current[:] = chain.best
        stop = int(tally["work"]) + work
        while chain.cost == math.inf or (tally["work"] < stop and not self._is_late()):
            chain.seed += 1
            some = min(stop - int(tally["work"]), _SLICE) if work else 0
            chain.cost, guide = anneal(
                chain.workspace, chain.current, chain.best, some, heat, chain.seed
            )
            chain.guide, chain.measures = min(chain.guide, guide), bool(tally["measurements"])
            if chain.cost < self._least:  # leave time to finish the best plan
                self._least = chain.cost
                steps = int(tally["steps"] + _STEPS_A_MEASUREMENT * tally["measurements"])
                self._clock.reserve = SECONDS_TO_FINISH_A_STEP * steps

    def _starts(self) -> Iterator[Callable[[], _Chain]]:
        """Builders of chains, which may run in any thread. The first is sure to give a plan."""
        settings, area, width = self._settings, self._area, self._width
        one_round = not settings.feed_forward

        @cache
        def template(form: int) -> Workspace:
            movable = self._fixed is None
            return encode(self._forms[form], width, area, movable=movable, one_round=one_round)

        @cache
        def placer(form: int) -> Placer:
            return Placer(self._forms[form], width, area)

        def builder(
            form: int, measures: bool, turn: int, start: Start | None
        ) -> Callable[[], _Chain]:
            def build() -> _Chain:
                chooser = random.Random(f"{settings.seed} {form} {measures} {turn}")
                place = start or self._fixed or placer(form).annealed(chooser, with_relays=measures)
                policies = first_policies(settings.objective, measures=measures)
                policy = policies[turn % len(policies)]
                return _chain(form, template(form), policy, place, chooser.getrandbits(40))

            return build

        yield builder(0, False, 0, self._fixed or Start(placer(0).packed()))
        kinds = [
            (form, measures)
            for form in range(len(self._forms))
            for measures in (False, True)
            if not self._is_late() and (not measures or self._may_measure(template(form)))
        ]
        for form, measures in kinds if self._fixed is None else ():
            if not self._is_late():
                for start in placer(form).embedded(settings.seed, with_relays=measures):
                    for turn in range(_POLICIES_TRIED if measures else 1):
                        yield builder(form, measures, turn, start)
        count = _STARTS if self._fixed is None else _STARTS // 2
        for turn in range(count):
            for form, measures in kinds:
                turns = count // len(kinds)
                if settings.objective == "fidelity":  # measuring seldom pays, so few starts try it
                    turns = 0 if measures else count // len(self._forms)
                if turn < max(turns, _POLICIES_TRIED):
                    yield builder(form, measures, turn, None)

    def _may_measure(self, w: Workspace) -> bool:
        settings = self._settings
        kinds = w.gates["kind"]
        folds = settings.may_fold and w.gates["foldable"][kinds == LINK].any()
        folds = folds and LOOP not in kinds  # its SWAPs would meet other qubits' frames
        extra = SECONDS_TO_FINISH_A_STEP * _STEPS_A_MEASURED_GATE * len(kinds)
        possible = (settings.feed_forward or folds) and len(w.sites) > len(w.qubits)
        return bool(possible) and self._clock.allows(extra - self._clock.reserve)

    def plans(self) -> list[Plan]:
        """The best plan, and if that one measures relays, the best that does not."""
        ranked = sorted(self._chains, key=lambda chain: chain.cost)
        plain = [chain for chain in ranked if ranked[0].measures and not chain.measures]
        return [plan_of(c.workspace, c.best, self._area, c.form) for c in ranked[:1] + plain[:1]]


def plan_of(w: Workspace, genome: np.ndarray, area: Area, form: int = 0) -> Plan:
    anneal(w, genome, genome, 0, 0.0, 0)  # which counts the steps
    steps = np.zeros(w.tally["steps"] + 1, records.STEP)
    cost, _ = anneal(w._replace(steps=steps), genome, genome, 0, 0.0, 0)
    numbers = np.array([*area.numbers, records.NOBODY])
    steps["first"], steps["second"] = numbers[steps["first"]], numbers[steps["second"]]
    return Plan(form, numbers[w.qubits["start"]].tolist(), steps[:-1], cost)


@cache
def _compile() -> None:
    options = dict.fromkeys(("feed_forward", "pin_data", "rewrite"), False)
    settings = Settings.checked(
        "grid:1x2",
        (),
        objective="depth",
        noise=None,
        time_limit=math.inf,
        seed=0,
        workers=1,
        **options,
    )
    job = job_for(cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2))), settings, None)
    PlanSearch(job, [instructions_of(job.operations, job.numbers)], area_for(job)).run(effort=0)


def compile_passes(progress: Callable[[str], None] | None) -> None:
    """Has Numba compile the passes, or load them from disk, before any time limit starts."""
    if progress is not None and not _compile.cache_info().currsize:
        progress("Loading the router, which is compiled at its first use on a machine")
    _compile()


def _chain(
    form: int, template: Workspace, policy: Iterable[int], start: Start, seed: int
) -> _Chain:
    workspace, genome = private_copy(template), np.zeros_like(template.genome)
    genome[: SETTINGS + len(start.sites)] = [*policy, *start.sites]
    if start.couplers:
        sites, arcs = workspace.sites, workspace.arcs[:-1]
        sources = np.repeat(np.arange(len(sites)), sites["last_arc"] - sites["first_arc"])
        arcs["detour"] = [
            _OFF_PATTERN * start.couplers.isdisjoint([(a, b), (b, a)])
            for a, b in zip(sources.tolist(), arcs["site"].tolist(), strict=True)
        ]
    return _Chain(form, workspace, genome, genome.copy(), seed)
