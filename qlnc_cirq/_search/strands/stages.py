"""Stages of the portfolio that lay strands: which depths to try, and how hard."""

import math

from qlnc_cirq._search.bounds import least_unitary_depth
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.congestion import Negotiation
from qlnc_cirq._search.strands.gadgets import CAP, EVERYTHING, ROUNDS, STRANDS, SWAP, UNITARY, Kit

_METHODS = {ROUNDS: "swapping", STRANDS: "strands", UNITARY: "unitary", EVERYTHING: "strands"}
_LEAST_MEASURED_DEPTH = 5
_FIRST_MEASURED_DEPTH = 9  # the least at which two strands can cross anywhere
_ROOMY_SITES, _MOST_SITES = 150_000, 1_500_000  # the second takes about 400 MB
_USUAL_SITES = 40_000
# Patience, in shortest-path searches for each strand.
_SHORT_PATIENCE, _USUAL_PATIENCE, _LONG_PATIENCE = 10, 40, 100
_HOPELESS = 8  # contested cells for each strand, where searches are too slow to wait and see
_SECOND_TRIES = 2
_MOST_RUNGS = 9


def find_any(state: SearchState, kit: Kit, rungs: int = _MOST_RUNGS) -> None:
    """Allows more depth at each try, until a route is found or cannot be the best."""
    depth = _FIRST_MEASURED_DEPTH if CAP in kit else _least_depth(state, kit) + 3
    for _ in range(rungs):
        if depth >= state.rank.moments or not (
            contested := try_strands(state, kit, depth, _SHORT_PATIENCE)
        ):
            return
        depth += 2 * depth // 3 if contested > _strands(state) else depth // 3


def descend(state: SearchState, kit: Kit, *, stubborn_above: int = 0) -> None:
    """Tries for less depth than the best so far, in shorter and shorter strides, until one fails.

    A near miss is tried again, and for longer, unless the depth is `stubborn_above` or less.
    """
    least, near = _least_depth(state, kit), max(2, _strands(state) // 4)
    stride = state.rank.moments // 6 if state.candidates else 0
    while stride > 1:
        depth = state.rank.moments - stride
        if depth < least or try_strands(state, kit, depth, _SHORT_PATIENCE):
            stride //= 2
    while state.candidates:
        # Of two circuits of one depth, the one with no measurement is better.
        depth = state.rank.moments - (CAP in kit or not state.rank.measurement_rounds)
        if depth < least:
            return
        contested = try_strands(state, kit, depth, _USUAL_PATIENCE)
        for attempt in range(1, _SECOND_TRIES + 1):
            if 0 < contested <= near and depth > stubborn_above and not state.is_large:
                contested = min(contested, try_strands(state, kit, depth, _LONG_PATIENCE, attempt))
        if contested:
            return


def try_strands(
    state: SearchState, kit: Kit, depth: int, patience: int = _USUAL_PATIENCE, attempt: int = 0
) -> float:
    """Offers a route within `depth`. Returns 0, or else the fewest cells left contested."""
    key = kit, depth, patience, attempt
    if key not in state.routes_tried:
        state.routes_tried[key] = _negotiate(state, *key)
    return state.routes_tried[key]


def _negotiate(state: SearchState, kit: Kit, depth: int, patience: int, attempt: int) -> float:
    state.announce(f"Routing by {_METHODS[kit]} within {depth} moments")
    network = _narrowed(state, len(kit) * depth)
    sites = len(network.arcs) * len(kit) * depth
    if sites > _MOST_SITES:
        return math.inf
    negotiation = Negotiation(
        network,
        state.task,
        kit,
        depth,
        prices=state.prices,
        seed=(state.seed, attempt),
        in_step=SWAP in kit and attempt % 2 == 1,
    )
    searches = _strands(state) * max(
        _SHORT_PATIENCE // 2, min(patience, patience * _USUAL_SITES // sites)
    )
    hopeless = _HOPELESS * _strands(state) if sites > _ROOMY_SITES else math.inf
    program = negotiation.negotiate(searches, state.clock, hopeless)
    if program is None:
        return negotiation.least_contested
    return 0 if state.offer(_METHODS[kit], program) and state.rank.moments <= depth else 1


def _strands(state: SearchState) -> int:
    return len(state.task.terminals) - len(state.task.streams)


def _least_depth(state: SearchState, kit: Kit) -> int:
    if CAP in kit:
        return _LEAST_MEASURED_DEPTH
    return least_unitary_depth(state.network, state.task)


def _narrowed(state: SearchState, sites_per_arc: int) -> Network:
    """The chip, or if that is too large to expand in time, the corridors."""
    network = state.network
    for along, around in ((2, 3), (1, 3), (0, 2)):
        if not state.is_large or len(network.arcs) * sites_per_arc <= _ROOMY_SITES:
            break
        regions = state.corridors.regions(along, around)
        network = state.network.within(set().union(*regions.values()))
    return network
