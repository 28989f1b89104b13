"""Stages of the portfolio that lay strands: which depths to try, and how hard."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.bounds import ROUND_OVERHEAD, least_unitary_depth
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.network import MOST_STORED_DISTANCES, Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.attempts import Attempt
from qlnc_cirq._search.strands.gadgets import CAP, ROUNDS, STRANDS, SWAP, SWAPS, UNITARY, Kit
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape
from qlnc_cirq._search.workers import answers_in_order

if TYPE_CHECKING:
    from qlnc_cirq._search.strands.congestion import Negotiation

_METHODS = {ROUNDS: "swapping", STRANDS: "strands", UNITARY: "unitary", SWAPS: "unitary"}
_FIRST_MEASURED_DEPTH = 7  # the least at which two strands can cross, by a butterfly
_FIRST_SWAPPING_DEPTH = 9  # and by a swap, or by taking turns on a qubit
_LAYERED_DEPTH = 12  # from here on, two layers of swaps fit between a cup and a cap
_MOST_RUNGS = 9  # of `find_any`, whose depth has by then grown tenfold at least
_ROUNDS = 50  # of a first negotiation, which is enough unless the depth is barely feasible
_MOST_DOUBLINGS = 4  # of those rounds under the usual time limit
_NEAR_MISS = 3  # contested cells that leave hope however long the last try was
_WORK_SHARE = 0.2  # of the budget for one negotiation, so that a hopeless one leaves enough
_CHEAPENING_TRIES, _CHEAPENING_WORK = 9, 3e7  # most of the gain comes in the first few
_WHOLE_CHIP = 5000  # qubits, beyond which listing every gadget takes seconds
_MOST_ARCS, _MOST_CELLS = 150_000, 3_000_000  # each takes some hundreds of megabytes


def find_any(state: SearchState, kit: Kit, rungs: int = _MOST_RUNGS) -> None:
    """Allows more depth at each try, until a layout is found or cannot be the best."""
    if CAP not in kit:
        depth = _least_depth(state, kit) + 3  # the light cone, and time to clear the path
    elif SWAP in kit and not _is_dense(state):
        depth = _FIRST_MEASURED_DEPTH
    else:
        depth = _FIRST_SWAPPING_DEPTH
    for _ in range(rungs):
        if depth >= state.rank.moments:
            return
        if not (contested := _try_depth(state, kit, depth, 1)):
            return
        depth += 2 * depth // 3 if contested > 4 * _strands(state) else max(1, depth // 3)


def descend(state: SearchState, kit: Kit, *, persistent: bool = True) -> None:
    """Tries for less depth than the best so far, in shorter and shorter strides, until one fails.

    If `persistent`, a near miss is tried again with more and more rounds.
    """
    least = _least_depth(state, kit)
    stride = state.rank.moments // 6 if state.candidates else 0
    while stride > 1:
        depth = state.rank.moments - stride
        if depth < least or _try_depth(state, kit, depth, 1):
            stride //= 2
    while state.candidates:
        # Of two circuits of one depth, the one with no measurement is better.
        depth = state.rank.moments - (CAP in kit or not state.rank.measurement_rounds)
        if depth < least or _try_depth(state, kit, depth, _doublings(state, depth) * persistent):
            return


def refine(state: SearchState, kit: Kit) -> None:
    """At the best depth, looks for fewer rounds, then fewer CNOT layers, then fewer CNOTs."""
    if not state.candidates:
        return
    depth, rounds, layers, _ = state.rank
    if CAP in kit and rounds:
        shapes = [Shape(depth, most) for most in range(1, min(rounds, 3))]
        if layers > depth - ROUND_OVERHEAD > 1 and depth < _FIRST_SWAPPING_DEPTH:
            shapes.insert(0, Shape(depth, 1, depth - ROUND_OVERHEAD))
        tries = [Attempt(kit, shape, _ROUNDS, number) for shape in shapes for number in (0, 1)]
        _first_success(state, tries)
    if (success := state.attempts.last_success) and success[0].shape.depth <= depth + 1:
        attempt, negotiation = success
        state.announce("Shortening strands")
        with suppress(OutOfTime):
            negotiation.cheapen(_CHEAPENING_TRIES, _CHEAPENING_WORK, state.clock)
        state.offer(_METHODS[attempt.kit], negotiation.program)


def lay_unhurried(state: SearchState, kit: Kit, depths: Iterable[int], tries: int) -> None:
    """Offers the cheapest layouts that it finds, however deep."""
    attempts = [
        Attempt(kit, Shape(depth, state.max_rounds), _ROUNDS, number)
        for number in range(tries)
        for depth in depths
    ]
    for attempt, negotiation, found in _negotiations(state, attempts, cheapen=True):
        if found:
            state.offer(_METHODS[attempt.kit], negotiation.program)


def _try_depth(state: SearchState, kit: Kit, depth: int, doublings: int) -> float:
    """Tries a near miss again with twice the rounds, so many times. Returns as `_first_success`."""
    shape = Shape(depth, state.max_rounds)
    layered = replace(shape, in_step=SWAP in kit and depth >= _LAYERED_DEPTH and _is_dense(state))
    for doubling in range(doublings + 1):
        if state.candidates and state.attempts.work >= state.budget:
            return math.inf
        rounds = _ROUNDS << doubling
        shapes = (shape, layered) if doubling % 2 else (layered, shape)
        pair = [Attempt(kit, s, rounds, number) for number, s in enumerate(shapes, 2 * doubling)]
        contested = _first_success(state, pair)
        if not 0 < contested <= max(_NEAR_MISS, 2 * _strands(state) / (1 + doubling)):
            break
    return contested


def _doublings(state: SearchState, depth: int) -> int:
    """Below the depth of a crossing, strands have few choices, and succeed at once or seldom."""
    usual = _MOST_DOUBLINGS if depth >= _FIRST_MEASURED_DEPTH else 0
    # A small task runs out of new layouts to try, so its rounds are also tied to its size.
    most_rounds = 2 * state.network.size * _strands(state) * math.sqrt(state.effort)
    return max(0, round(min(usual + math.log2(state.effort), math.log2(most_rounds / _ROUNDS))))


def _first_success(state: SearchState, attempts: list[Attempt]) -> float:
    """Offers the first layout found, and returns 0. Else, the fewest cells left contested."""
    fresh = [attempt for attempt in attempts if attempt not in state.attempts.misses]
    for attempt, negotiation, found in _negotiations(state, fresh):
        kept = found and state.offer(_METHODS[attempt.kit], negotiation.program)
        if kept and state.rank.moments <= attempt.shape.depth:
            state.attempts.last_success = attempt, negotiation
            state.attempts.misses[attempt] = math.inf  # a second run would gain nothing
            return 0
        state.attempts.misses[attempt] = negotiation.least_contested
    return min(
        (state.attempts.misses.get(attempt, math.inf) for attempt in attempts), default=math.inf
    )


def _negotiations(
    state: SearchState, attempts: list[Attempt], *, cheapen: bool = False
) -> Iterator[tuple[Attempt, "Negotiation", bool]]:
    """Each attempt in turn, and whether it found a layout. All must share a kit."""
    attempts = [attempt for attempt in attempts if _fits_in_memory(state, attempt.shape.depth)]
    if not attempts:
        return
    kit, most_work = attempts[0].kit, _WORK_SHARE * state.budget
    state.announce(f"Trying {_METHODS[kit]} within {attempts[0].shape.depth} moments")
    if (space := _spacetime(state, kit)) is None:
        return
    with state.clock.paused():
        negotiation_type = _compiled_negotiation(state)

    def run(attempt: Attempt, clock: Clock) -> tuple[Attempt, "Negotiation", bool]:
        negotiation = negotiation_type(space, attempt.shape, state.seed, attempt.number)
        found = negotiation.negotiate(attempt.rounds, most_work, clock)
        if found and cheapen:
            negotiation.cheapen(_CHEAPENING_TRIES, _CHEAPENING_WORK, clock)
        return attempt, negotiation, found

    jobs = [partial(run, attempt) for attempt in attempts]
    with answers_in_order(jobs, state.workers, state.clock) as answers:
        for answer in answers:
            state.attempts.work += answer[1].work
            yield answer


def _compiled_negotiation(state: SearchState) -> type["Negotiation"]:
    if not _load_kernels.cache_info().currsize and state.progress is not None:
        state.progress("Loading the strand search, which is compiled once for each install")
    return _load_kernels()


@cache
def _load_kernels() -> type["Negotiation"]:
    """Imports Numba, and runs a tiny task, so that no search is timed while it compiles."""
    from qlnc_cirq._search.strands.congestion import Negotiation

    space = Spacetime(Network(2, [(0, 1)]), Task.from_groups([[0, 1]]), UNITARY, Prices())
    Negotiation(space, Shape(2), 0, 0).negotiate(2, math.inf, Clock(math.inf))
    return Negotiation


def _spacetime(state: SearchState, kit: Kit) -> Spacetime | None:
    """On the chip, or if that is very large, on the corridors."""
    if kit not in state.attempts.spacetimes:
        network = state.network
        if network.size > _WHOLE_CHIP:
            network = network.within(set().union(*state.corridors.regions(2, 4).values()))
        if len(network.arcs) > _MOST_ARCS:
            return None
        state.attempts.spacetimes[kit] = Spacetime(network, state.task, kit, state.prices)
    return state.attempts.spacetimes[kit]


def _fits_in_memory(state: SearchState, depth: int) -> bool:
    size = state.network.size
    return size * depth <= _MOST_CELLS and size * len(state.task.terminals) <= MOST_STORED_DISTANCES


def _strands(state: SearchState) -> int:
    return len(state.task.terminals) - len(state.task.streams)


def _is_dense(state: SearchState) -> bool:
    """Whether there are more strands than can lie side by side across a square chip."""
    return len(state.task.streams) ** 2 > 2 * state.network.size


def _least_depth(state: SearchState, kit: Kit) -> int:
    if CAP in kit:
        return max(state.least_moments, ROUND_OVERHEAD + 1)
    return max(state.least_moments, least_unitary_depth(state.network, state.task))
