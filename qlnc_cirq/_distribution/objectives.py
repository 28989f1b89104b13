"""Runs the searches that an objective calls for, and picks the best of all their answers."""

from collections.abc import Callable

from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.emit import emit
from qlnc_cirq._distribution.problem import Problem
from qlnc_cirq._formalism.gates import require_qubits
from qlnc_cirq._hardware.estimate import SHOTS, estimate_state, moment_durations
from qlnc_cirq._hardware.native import entanglers_per_cnot
from qlnc_cirq._hardware.rates import Rates, prices_for
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.large_groups.stages import has_large_group
from qlnc_cirq._search.portfolio import (
    METHODS,
    prune_best,
    unhurried_routes,
    unhurried_unitary_routes,
)
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.state import Candidate, SearchState

OBJECTIVES = ("depth", "duration", "fidelity")
_Search = Callable[[SearchState], None]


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
    ) -> None:
        self._workers = workers
        self._problem, self._objective = problem, objective
        self._seed, self._clock, self._progress = seed, clock, progress
        if objective != "depth":
            require_qubits(problem.groups[0], f"objective={objective!r}")
            self._rates = Rates(noise_for(problem.device, noise), problem.device)
        self._scores: dict[int, float] = {}
        self.states: list[SearchState] = []
        self.cut_short = False

    @property
    def winner(self) -> Candidate | None:
        candidates = [candidate for state in self.states for candidate in state.candidates]
        return min(candidates, key=lambda c: (self._score(c), c.rank), default=None)

    def run(self, method: str) -> None:
        """Each search may use half of the time that is left, and the last one all of it."""
        searches = self._searches(method)
        for number, (search, prices) in enumerate(searches, 1):
            clock = self._clock if number == len(searches) else self._clock.share(0.5)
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
            if self._objective != "depth":
                state.on_offer = self._score  # scored as they come, so that the clock counts it
            self.states.append(state)
            try:
                search(state)
                prune_best(state)
                clock.check()  # a last stage may have been cut without saying so
            except OutOfTime:
                self.cut_short = True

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
        return [(search, prices) for search in (first, METHODS[method]) if search is not None]

    def _score(self, candidate: Candidate) -> float:
        if self._objective == "depth":
            return 0.0
        if id(candidate) not in self._scores:
            problem, chip = self._problem, self._problem.device.google_chip
            circuit = emit(candidate.schedule, problem.device.qubits)
            if self._objective == "duration":
                score = sum(moment_durations(circuit, self._rates.model, chip))
            else:
                estimate = estimate_state(
                    circuit, problem.groups, self._rates, chip, 5 * SHOTS, self._seed
                )
                score = -estimate.mean_fidelity
            self._scores[id(candidate)] = score
        return self._scores[id(candidate)]
