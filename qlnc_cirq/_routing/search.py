"""The search for a plan: many starts, each annealed a little, and the better ones for longer."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import cirq
import numpy as np

from qlnc_cirq._routing.chains import Chain, Plan
from qlnc_cirq._routing.ground import Area, area_for
from qlnc_cirq._routing.instructions import Instruction, instructions_of
from qlnc_cirq._routing.job import SECONDS_TO_FINISH_A_STEP, Job, Settings, job_for
from qlnc_cirq._routing.passes.records import LINK
from qlnc_cirq._routing.passes.rolling import HORIZON
from qlnc_cirq._routing.starts import chain_builders

_WORK = 90_000_000  # in the passes' own count; a second or two of one core
_LEAST_PASSES = 120  # however long the circuit, if the time limit allows
_PASSES_A_GATE = 500  # beyond which a short circuit gains no more
_STEPS_A_MEASUREMENT = 2  # in the time to finish, for its Hadamard and its corrections
# Each round: how many chains go on, its share of the work, and its heat (see `anneal`).
_ROUNDS = ((32, 0.2, 0.008), (12, 0.2, 0.008), (4, 0.25, 0.006), (2, 0.2, 0.002), (2, 0.15, -1.0))
_HOT_GATES = 200  # beyond which each change is a smaller share of the cost, so the heat falls
_LONG_GATES = (2 * HORIZON, 12 * HORIZON)  # rolling starts at the first, and leads from the second
_ANNEALING_SHARES, _ROLLING_SHARES = (1.0, 0.4), (0.3, 0.8)  # of the work, at those two sizes
_POLICY_SHARES = (0.0, 0.05)  # of the trials; one pass keeps its policy, and the other adapts it
_DRY = 0.001  # a gain, in the first two rounds, below which the middle rounds find nothing either
_FAIR_TRIAL = 10  # passes for each gate, before that is believed
_WORTH_GOING_ON = 0.01  # a gain, in each of the rounds that a longer time limit buys


class PlanSearch:
    """Plans for any of several forms of one circuit. The same seed gives the same plans."""

    def __init__(self, job: Job, forms: Sequence[Sequence[Instruction]], area: Area) -> None:
        self._job, self._forms, self._area = job, forms, area
        self._gates = sum(item.kind >= LINK for item in forms[0])
        self._chains: list[Chain] = []
        self._rolled: list[Plan] = []
        self._one_pass, self._least, self._stopped = 0, math.inf, False
        self._lock = threading.Lock()

    def run(self, effort: float = 1.0) -> None:
        """The first plan is always finished, whatever the clock says."""
        builders = chain_builders(self._job, self._forms, self._area, self._is_late)
        if not self._chains:
            self._chains.append(self._noted(next(builders)()))
        if self._is_late():
            return
        self._one_pass = self._chains[0].work
        passes = max(min(_WORK / self._one_pass, _PASSES_A_GATE * self._gates), _LEAST_PASSES)
        with ThreadPoolExecutor(self._job.settings.workers) as self._pool:
            try:
                self._open(builders)
                self._improve(effort * passes * self._one_pass)
            finally:
                self._stopped = True  # after Ctrl-C, the threads must not finish their work

    def plans(self) -> list[Plan]:
        """The best plan, and if that one measures relays, the best that does not."""
        found: list[Chain | Plan] = [*self._chains, *self._rolled]
        ranked = sorted(found, key=lambda one: one.cost)
        plain = [one for one in ranked if ranked[0].measures and not one.measures]
        chosen = ranked[:1] + plain[:1]
        return [one if isinstance(one, Plan) else one.plan(self._area) for one in chosen]

    def _open(self, builders: Iterable[Callable[[], Chain]]) -> None:
        def opened(build: Callable[[], Chain]) -> Chain | None:
            return None if self._is_late() else self._noted(build())

        self._job.settings.report("Placing qubits")
        self._chains += filter(None, self._pool.map(opened, builders))

    def _improve(self, work: float) -> None:
        settings, leaders, opening = self._job.settings, self._chains, self._least
        rolling = work * float(np.interp(self._gates, _LONG_GATES, _ROLLING_SHARES, left=0.0))
        annealing = work * float(np.interp(self._gates, _LONG_GATES, _ANNEALING_SHARES))
        is_dry = False
        for number, (count, share, heat) in enumerate(_ROUNDS, 1):
            settings.report(f"Routing, round {number} of {len(_ROUNDS)}")
            leaders = sorted(leaders, key=lambda chain: chain.cost if heat < 0 else chain.guide)
            leaders = self._with_a_rival(leaders[:count])
            if not is_dry or heat < 0:
                self._anneal(leaders, share * annealing, heat)
            if number == 2 and self._least > (1 - _DRY) * opening:
                is_dry = 2 * share * annealing > _FAIR_TRIAL * self._gates * self._one_pass
        rolling *= not is_dry
        self._roll(leaders, rolling)
        self._go_on(leaders, annealing, rolling)

    def _go_on(self, leaders: Sequence[Chain], annealing: float, rolling: float) -> None:
        """The last rounds again. A rolling pass starts afresh, so it needs more work to gain."""
        settings, stale, number = self._job.settings, 0, 0
        while stale < settings.extra_effort and not self._is_late():
            number, before = number + 1, self._least
            settings.report(f"Routing on while it gains, extra round {number}")
            for _, share, heat in _ROUNDS[2:]:
                self._anneal(leaders, share * annealing, heat)
            if number <= settings.extra_effort and stale < 2:
                self._roll(leaders, rolling * 2**number)
            stale = stale + 1 if self._least > (1 - _WORTH_GOING_ON) * before else 0

    def _anneal(self, chains: Sequence[Chain], work: float, heat: float) -> None:
        each = int(work / len(chains))
        heat *= min(1.0, _HOT_GATES / max(self._gates, 1))

        def advance(chain: Chain) -> None:
            chain.advance(each, heat, self._is_late)
            self._noted(chain)

        if each >= 2 * self._one_pass:  # the first pass changes nothing
            list(self._pool.map(advance, chains))

    def _roll(self, chains: Sequence[Chain], work: float) -> None:
        def roll(chain: Chain, policy_share: float) -> Plan | None:
            return chain.rolled(self._area, int(work / len(chains)), policy_share, self._is_late)

        if work and not self._is_late():
            self._job.settings.report("Routing with a rolling horizon")
            self._rolled += filter(None, self._pool.map(roll, chains, _POLICY_SHARES))
            self._least = min([self._least, *(plan.cost for plan in self._rolled)])

    def _with_a_rival(self, leaders: list[Chain]) -> list[Chain]:
        """Where measuring may cost more than a pass sees, a chain that does not measure goes on."""
        if not self._job.settings.measuring_stalls or not all(chain.measures for chain in leaders):
            return leaders
        plain = (chain for chain in self._chains if not chain.measures)
        return [*leaders[:-1], min(plain, key=lambda chain: chain.cost)]

    def _noted(self, chain: Chain) -> Chain:
        """Keeps back the time to finish the best plan so far."""
        with self._lock:
            if chain.cost < self._least:
                self._least = chain.cost
                steps = chain.steps + _STEPS_A_MEASUREMENT * chain.measurements
                self._job.clock.reserve = SECONDS_TO_FINISH_A_STEP * steps
        return chain

    def _is_late(self) -> bool:
        return self._stopped or not self._job.clock.allows()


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
    forms, area = [instructions_of(job.operations, job.numbers)], area_for(job)
    chains = [build() for build in chain_builders(job, forms, area, lambda: False)]
    chains[0].rolled(area, 0, 0.0, lambda: False)


def compile_passes(progress: Callable[[str], None] | None) -> None:
    """Has Numba compile the passes, or load them from disk, before any time limit starts."""
    if progress is not None and not _compile.cache_info().currsize:
        progress("Loading the router, which is compiled at its first use on a machine")
    _compile()
