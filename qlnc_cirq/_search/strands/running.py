"""Runs negotiations and repairs on the workers, counts their work, and offers what they find."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, partial
from typing import TYPE_CHECKING

from qlnc_cirq._formalism.program import Program
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.network import MOST_STORED_DISTANCES, Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.attempts import Attempt, Miss, NearMiss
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


@dataclass
class _Notes:
    misses: dict[Attempt, Miss] = field(default_factory=dict)
    last_success: "tuple[Attempt, Negotiation] | None" = None
    spacetimes: dict[Kit, Spacetime] = field(default_factory=dict)


def first_success(state: SearchState, attempts: Sequence[Attempt]) -> Miss | None:
    """Offers the first layout that one of these finds. If none does, it says how near they came."""
    misses = state.notes(_Notes).misses
    for attempt, negotiation in _negotiations(state, [a for a in attempts if a not in misses]):
        misses[attempt] = Miss()
        if not negotiation.has_layout:
            misses[attempt] = negotiation.miss
        elif _offer(state, attempt, negotiation.program):
            state.notes(_Notes).last_success = attempt, negotiation
            return None
    failed = [misses.get(attempt, Miss()) for attempt in attempts]
    nearest = sorted((near for miss in failed for near in miss.nearest), key=lambda n: n.contested)
    return Miss(min((miss.contested for miss in failed), default=math.inf), tuple(nearest))


def offer_each_cheapened(state: SearchState, attempts: Sequence[Attempt]) -> None:
    offered = []  # scoring a layout can take longer than finding it, and many come out the same
    for attempt, negotiation in _negotiations(state, attempts, cheapen=True):
        if negotiation.has_layout and (steps := Counter(negotiation.program)) not in offered:
            offered.append(steps)
            _offer(state, attempt, negotiation.program)


def cheapen_last_success(state: SearchState) -> None:
    """Unless some other stage has since left it behind."""
    success = state.notes(_Notes).last_success
    if success is not None and success[0].shape.depth <= state.rank.moments + 1:
        attempt, negotiation = success
        state.announce("Shortening strands")
        with suppress(OutOfTime):
            negotiation.cheapen(state.clock)
        _offer(state, attempt, negotiation.program)


def first_repair(
    state: SearchState, attempt: Attempt, near_misses: Sequence[NearMiss], effort: float
) -> bool:
    """Offers the first of an attempt's near misses that can be mended, and says if one was."""
    if not near_misses:
        return False
    state.announce(f"Mending the last clashes within {attempt.shape.depth} moments")
    space = state.notes(_Notes).spacetimes[attempt.kit]

    def run(near_miss: NearMiss, clock: Clock) -> tuple[Program | None, float]:
        repair = Repair(space, attempt.shape, near_miss.routes, state.seed)
        return repair.solve(effort, clock), repair.work

    jobs = [partial(run, near_miss) for near_miss in near_misses]
    with answers_in_order(jobs, state.workers, state.clock) as answers:
        for program, work in answers:
            state.work += work
            if program is not None and _offer(state, attempt, program):
                state.notes(_Notes).last_success = None
                return True
    return False


def _offer(state: SearchState, attempt: Attempt, program: Program) -> bool:
    """Says whether the program, once it is scheduled, keeps to the attempt's depth."""
    kept = state.offer(_METHODS[attempt.kit], program)
    return kept and state.candidates[-1].rank.moments <= attempt.shape.depth


def _negotiations(
    state: SearchState, attempts: Sequence[Attempt], *, cheapen: bool = False
) -> Iterator[tuple[Attempt, "Negotiation"]]:
    """Each attempt in turn, once it has run. They must all have one kit."""
    attempts = [attempt for attempt in attempts if _fits_in_memory(state, attempt.shape.depth)]
    if not attempts:
        return
    kit, left = attempts[0].kit, 1 - state.work / state.budget
    most_work = state.budget * min(max(left / 2, _LEAST_SHARE), _MOST_SHARE)
    state.announce(f"Trying {_METHODS[kit]} within {attempts[0].shape.depth} moments")
    if (space := _spacetime(state, kit)) is None:
        return
    if not load_kernels.cache_info().currsize:
        state.announce("Loading the strand search, which is compiled once for each install")
    with state.clock.paused():
        negotiation_type = load_kernels()

    def run(attempt: Attempt, clock: Clock) -> tuple[Attempt, "Negotiation"]:
        negotiation = negotiation_type(space, attempt.shape, state.seed, attempt.number)
        if negotiation.negotiate(attempt.rounds, most_work, clock) and cheapen:
            negotiation.cheapen(clock)
        return attempt, negotiation

    jobs = [partial(run, attempt) for attempt in attempts]
    with answers_in_order(jobs, state.workers, state.clock) as answers:
        for attempt, negotiation in answers:
            state.work += negotiation.work
            yield attempt, negotiation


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
