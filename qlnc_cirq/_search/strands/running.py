"""Runs negotiations and repairs on the workers, counts their work, and offers what they find."""

import math
from collections import Counter
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING

from qlnc_cirq._formalism.program import Program
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.network import MOST_STORED_DISTANCES, Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.attempts import Attempt, Mending, Miss, Trial
from qlnc_cirq._search.strands.gadgets import ROUNDS, STRANDS, SWAPS, UNITARY, Kit
from qlnc_cirq._search.strands.repair import Repair
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape
from qlnc_cirq._search.workers import answers_in_order

if TYPE_CHECKING:
    from qlnc_cirq._search.strands.congestion import Negotiation

_METHODS = {ROUNDS: "swapping", STRANDS: "strands", UNITARY: "unitary", SWAPS: "unitary"}
# Of the budget, for one negotiation: enough to find some layout, and to leave work for the others.
_LEAST_SHARE, _MOST_SHARE = 0.05, 0.2
_WHOLE_CHIP = 5000  # qubits, beyond which listing every gadget takes seconds
_MOST_ARCS, _MOST_CELLS = 150_000, 3_000_000  # each takes some hundreds of megabytes


@dataclass(frozen=True)
class _Outcome:
    work: float
    program: Program | None
    negotiation: "Negotiation | None" = None  # a repair has none


@dataclass
class _Notes:
    misses: dict[Trial, Miss] = field(default_factory=dict)
    last_success: tuple[Trial, _Outcome] | None = None
    spacetimes: dict[Kit, Spacetime] = field(default_factory=dict)


def first_success(state: SearchState, trials: Sequence[Trial]) -> Miss | None:
    """Offers the first layout that one of these finds. If none does, it says how near they came."""
    notes = state.notes(_Notes)
    with closing(_outcomes(state, [t for t in trials if t not in notes.misses])) as outcomes:
        for trial, outcome in outcomes:
            notes.misses[trial] = Miss()
            if outcome.program is not None:
                if _offer(state, trial, outcome.program):
                    notes.last_success = trial, outcome
                    return None
            elif outcome.negotiation is not None:
                notes.misses[trial] = outcome.negotiation.miss
            if state.is_spent:
                break
    failed = [notes.misses.get(trial, Miss()) for trial in trials]
    nearest = sorted((near for miss in failed for near in miss.nearest), key=lambda n: n.contested)
    contested = min((miss.contested for miss in failed), default=math.inf)
    return Miss(contested, tuple(nearest), any(miss.ran_out for miss in failed))


def offer_each_cheapened(state: SearchState, attempts: Sequence[Attempt]) -> None:
    offered = []  # scoring a layout can take longer than finding it, and many come out the same
    with closing(_outcomes(state, attempts, cheapen=True)) as outcomes:
        for attempt, outcome in outcomes:
            if outcome.program is not None and (steps := Counter(outcome.program)) not in offered:
                offered.append(steps)
                _offer(state, attempt, outcome.program)


def cheapen_last_success(state: SearchState) -> None:
    """Unless it was a repair, or some other stage has since left it behind."""
    if (success := state.notes(_Notes).last_success) is None:
        return
    trial, negotiation = success[0], success[1].negotiation
    if negotiation is not None and trial.shape.depth <= state.rank.moments + 1:
        state.announce("Shortening strands")
        with suppress(OutOfTime):
            negotiation.cheapen(state.clock)
        _offer(state, trial, negotiation.program)


def _offer(state: SearchState, trial: Trial, program: Program) -> bool:
    """Says whether the program, once it is scheduled, keeps to the trial's depth."""
    kept = state.offer(_METHODS[trial.kit], program)
    return kept and state.candidates[-1].rank.moments <= trial.shape.depth


def _outcomes(
    state: SearchState, trials: Sequence[Trial], *, cheapen: bool = False
) -> Generator[tuple[Trial, _Outcome], None, None]:
    """Each trial in turn, once it has run. They must all have one kit.

    Close it by hand. Python drops a Ctrl-C that comes while it finalises a generator itself.
    """
    trials = [trial for trial in trials if _fits_in_memory(state, trial.shape.depth)]
    if not trials:
        return
    left = 1 - state.work / state.budget
    most_work = state.budget * min(max(left / 2, _LEAST_SHARE), _MOST_SHARE)
    state.announce(_activity(trials[0]))
    if (space := _spacetime(state, trials[0].kit)) is None:
        return
    if not load_kernels.cache_info().currsize:
        state.announce("Loading the strand search, which is compiled once for each install")
        # On a thread, which Ctrl-C does not reach: half an import of Numba breaks every later call.
        with state.clock.paused(), ThreadPoolExecutor(1) as pool:
            pool.submit(load_kernels).result()
    negotiation_type = load_kernels()

    def run(trial: Trial, clock: Clock) -> _Outcome:
        if isinstance(trial, Mending):
            repair = Repair(space, trial.shape, trial.near_miss.routes, state.seed)
            program = repair.solve(trial.effort, clock)
            return _Outcome(repair.work, program)
        negotiation = negotiation_type(space, trial.shape, state.seed, trial.number)
        if not negotiation.negotiate(trial.rounds, most_work, clock):
            return _Outcome(negotiation.work, None, negotiation)
        if cheapen:
            negotiation.cheapen(clock)
        return _Outcome(negotiation.work, negotiation.program, negotiation)

    jobs = [partial(run, trial) for trial in trials]
    with answers_in_order(jobs, state.workers, state.clock) as answers:
        for before, trial in pairwise([trials[0], *trials]):
            if type(trial) is not type(before):
                state.announce(_activity(trial))
            outcome = next(answers)
            state.work += outcome.work
            yield trial, outcome


def _activity(trial: Trial) -> str:
    if isinstance(trial, Mending):
        return f"Mending the last clashes within {trial.shape.depth} moments"
    return f"Trying {_METHODS[trial.kit]} within {trial.shape.depth} moments"


@cache
def load_kernels() -> type["Negotiation"]:
    """Imports Numba, and runs a tiny task, so that no search is timed while it compiles."""
    from qlnc_cirq._search.strands.congestion import Negotiation

    space = Spacetime(Network(2, [(0, 1)]), Task.from_groups([[0, 1]]), UNITARY, Prices())
    Negotiation(space, Shape(2), 0, 0).negotiate(2, math.inf, Clock(math.inf))
    return Negotiation


def _spacetime(state: SearchState, kit: Kit) -> Spacetime | None:
    """On the chip, or if that is very large, on the corridors."""
    spacetimes, network = state.notes(_Notes).spacetimes, state.network
    if kit not in spacetimes:
        if network.size > _WHOLE_CHIP:
            network = network.within(set().union(*state.corridors.regions(2, 4).values()))
        if len(network.arcs) > _MOST_ARCS:
            return None
        spacetimes[kit] = Spacetime(network, state.task, kit, state.prices)
    return spacetimes[kit]


def _fits_in_memory(state: SearchState, depth: int) -> bool:
    size = state.network.size
    return size * depth <= _MOST_CELLS and size * len(state.task.terminals) <= MOST_STORED_DISTANCES
