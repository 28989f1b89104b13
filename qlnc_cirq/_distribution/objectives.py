"""Runs the searches that an objective calls for, and picks the best of all their answers."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.checking import Answer, check_search, settled
from qlnc_cirq._distribution.emit import emit
from qlnc_cirq._distribution.problem import Problem
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._hardware.estimates.estimate import SHOTS, estimate_state, state_duration_ns
from qlnc_cirq._hardware.estimates.rates import Rates, prices_for
from qlnc_cirq._hardware.native.recipes import entanglers_per_cnot
from qlnc_cirq._search.checks.draft import draft_of
from qlnc_cirq._search.checks.stages import CheckSearch, Entry, flagged_prices
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.large_groups.stages import has_large_group
from qlnc_cirq._search.portfolio import (
    EXACT_QUBITS,
    METHODS,
    prune_best,
    unhurried_routes,
    unhurried_unitary_routes,
)
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.state import Candidate, SearchState

OBJECTIVES = ("depth", "duration", "fidelity")
_Search = Callable[[SearchState], None]
_SHARE_BEFORE_LOOPS = 0.8  # of the time that is left, for the circuit that the checks will guard
_SHARE_FOR_TREES = 0.6  # they need a fifth of it, and are usually the best circuit


class ObjectiveSearch:
    """One search for each family of circuits that may suit the objective, and their scores."""

    def __init__(
        self,
        problem: Problem,
        objective: str,
        noise: NoiseModel | None,
        seed: int,
        clock: Clock,
        progress: Callable[[str], None] | None,
        workers: int,
        min_share_kept: float | None = None,  # given only where checks are wanted
    ) -> None:
        self._workers = workers
        self._problem, self._objective = problem, objective
        self._seed, self._clock, self._progress = seed, clock, progress
        self._checker: CheckSearch | None = None
        self._best_trees: Entry | None = None
        if objective != "depth" or min_share_kept is not None:
            require_qubits(problem.groups[0], f"objective={objective!r}")
            self._rates = Rates(noise_for(problem.device, noise), problem.device)
        if min_share_kept is not None:
            self._checker = check_search(problem, objective, self._rates, min_share_kept, clock)
        self._scores: dict[int, float] = {}
        self.states: list[SearchState] = []
        self.cut_short = False

    def answer(self) -> Answer | None:
        """The best so far."""
        if self._checker is not None:
            if self._checker.best is None:
                self._check_the_best()
            return self._checker.best and settled(self._checker, self._problem, self._rates)
        candidates = [candidate for state in self.states for candidate in state.candidates]
        best = min(candidates, key=lambda c: (self._score(c), c.rank), default=None)
        return None if best is None else Answer(best.method, best.schedule, best.paper)

    def run(self, method: str) -> None:
        checker = self._checker
        if checker is None:
            self._run_searches(method, self._clock)
            return
        if self._objective == "fidelity" and method in ("auto", "unitary"):
            with self._until_out_of_time("Annealing trees with their checks"):
                checker.scorer.clock = self._clock.share(_SHARE_FOR_TREES)
                checker.grow_trees(self._seed, may_join=method == "auto")
            self._best_trees = checker.best
        self._run_searches(method, self._clock.share(_SHARE_BEFORE_LOOPS))
        if self._objective != "fidelity":
            self._check_the_best()
        if checker.best is not None:
            with self._until_out_of_time("Closing loops through spare qubits"):
                checker.scorer.clock = self._clock
                checker.improve(keep_gates=False)

    @contextmanager
    def _until_out_of_time(self, activity: str = "") -> Iterator[None]:
        if activity and self._progress is not None:
            self._progress(activity)
        try:
            yield
        except OutOfTime:
            self.cut_short = True

    def _run_searches(self, method: str, whole: Clock) -> None:
        """Each search may use half of the time that is left, and the last one all of it."""
        searches = self._searches(method)
        for number, (search, prices) in enumerate(searches, 1):
            if self._measuring_is_too_slow() or (search is METHODS[method] and self._trees_lead()):
                break
            clock = whole if number == len(searches) else whole.share(0.5)
            state = SearchState(
                self._problem.network,
                self._problem.task,
                self._seed,
                clock,
                prices,
                self._progress,
                max_rounds=self._problem.max_rounds,
                workers=self._workers,
            )
            if self._objective == "fidelity" and self._checker is not None:
                state.on_offer = self._check
            elif self._objective != "depth":
                state.on_offer = self._score  # scored as they come, so that the clock counts it
            self.states.append(state)
            with self._until_out_of_time():
                search(state)
                prune_best(state)
                clock.check()  # a last stage may have been cut without saying so

    def _measuring_is_too_slow(self) -> bool:
        """Whether a circuit is over before any could have run a CNOT and measured.

        After "unitary", the searches for duration then add nothing, but for the exact one.
        """
        if self._objective != "duration" or self._problem.network.size <= EXACT_QUBITS:
            return False
        least = self._rates.model.two_qubit_ns + self._rates.model.measurement_ns
        return any(duration < least for duration in self._scores.values())

    def _trees_lead(self) -> bool:
        """Where they have beaten shallower strands, a search for the very least depth is wasted."""
        if self._checker is None or self._best_trees is None or has_large_group(self._problem.task):
            return False
        return self._checker.best is self._best_trees

    def _searches(self, method: str) -> list[tuple[_Search, Prices]]:
        if self._objective == "depth":
            return [(METHODS[method], Prices())]
        if self._objective == "duration":
            names = ["unitary", "swapping", "auto"] if method == "auto" else [method]
            if method == "auto" and has_large_group(self._problem.task):
                names.remove("swapping")
            return [(METHODS[name], Prices()) for name in names]
        device = self._problem.device
        prices = prices_for(self._rates, device, entanglers_per_cnot(device.google_chip))
        first = {"auto": unhurried_routes, "unitary": unhurried_unitary_routes}.get(method)
        if self._checker is not None:
            prices = flagged_prices(prices)
        return [(search, prices) for search in (first, METHODS[method]) if search is not None]

    def _check(self, candidate: Candidate) -> None:
        assert self._checker is not None
        draft = draft_of(candidate.schedule.moments)
        self._checker.consider(draft, candidate.method, candidate.paper)

    def _check_the_best(self) -> None:
        """The circuit that the objective picks without checks, and any that ties with it.

        Were the readout of checks counted first, a far noisier circuit that measures anyway
        would often win.
        """
        candidates = [candidate for state in self.states for candidate in state.candidates]
        ranks = [(self._score(c), c.rank.moments, c.rank.measurement_rounds) for c in candidates]
        for candidate, rank in zip(candidates, ranks, strict=True):
            if rank == min(ranks):
                self._check(candidate)

    def _score(self, candidate: Candidate) -> float:
        if self._objective == "depth":
            return 0.0
        if id(candidate) not in self._scores:
            problem, chip = self._problem, self._problem.device.google_chip
            circuit = emit(candidate.schedule, problem.device.qubits)
            if self._objective == "duration":
                score = state_duration_ns(circuit, self._rates.model, chip)
            else:
                estimate = estimate_state(
                    circuit, problem.groups, self._rates, chip, 5 * SHOTS, self._seed
                )
                score = -estimate.mean_fidelity
            self._scores[id(candidate)] = score
        return self._scores[id(candidate)]
