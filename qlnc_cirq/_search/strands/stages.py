"""Stages of the portfolio that use the congestion router: which depths to try, and how hard."""

import math

from qlnc_cirq._search.bounds import least_unitary_depth
from qlnc_cirq._search.contest import Contest
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.strands.congestion import Router
from qlnc_cirq._search.strands.gadgets import CAP, EVERYTHING, ROUNDS, STRANDS, SWAP, UNITARY, Kit

_METHODS = {ROUNDS: "swapping", STRANDS: "strands", UNITARY: "unitary", EVERYTHING: "strands"}
_LEAST_MEASURED_DEPTH = 5
_FIRST_MEASURED_DEPTH = 9  # the least at which two strands can cross anywhere
_ROOMY_SITES, _MOST_SITES = 150_000, 1_500_000  # the second takes about 400 MB
_USUAL_SITES = 40_000
# Patience, in shortest-path searches for each strand.
_GLANCE, _LOOK, _STARE = 10, 40, 100
_HOPELESS = 8  # contested cells for each strand, where searches are too slow to wait and see
_SECOND_TRIES = 2
_MOST_RUNGS = 9


def find_any(contest: Contest, kit: Kit, rungs: int = _MOST_RUNGS) -> None:
    """Allows more depth at each try, until a route is found or cannot be the best."""
    depth = _FIRST_MEASURED_DEPTH if CAP in kit else _least_depth(contest, kit) + 3
    for _ in range(rungs):
        if depth >= contest.rank.moments or not (contested := route(contest, kit, depth, _GLANCE)):
            return
        depth += 2 * depth // 3 if contested > _strands(contest) else depth // 3


def descend(contest: Contest, kit: Kit, *, stubborn_above: int = 0) -> None:
    """Tries for less depth than the best so far, in shorter and shorter strides, until one fails.

    A near miss is tried again, and for longer, unless the depth is `stubborn_above` or less.
    """
    least, near = _least_depth(contest, kit), max(2, _strands(contest) // 4)
    stride = contest.rank.moments // 6 if contest.candidates else 0
    while stride > 1:
        depth = contest.rank.moments - stride
        if depth < least or route(contest, kit, depth, _GLANCE):
            stride //= 2
    while contest.candidates:
        # Of two circuits of one depth, the one with no measurement is better.
        depth = contest.rank.moments - (CAP in kit or not contest.rank.measurement_rounds)
        if depth < least:
            return
        contested = route(contest, kit, depth, _LOOK)
        for attempt in range(1, _SECOND_TRIES + 1):
            if 0 < contested <= near and depth > stubborn_above and not contest.is_large:
                contested = min(contested, route(contest, kit, depth, _STARE, attempt))
        if contested:
            return


def route(contest: Contest, kit: Kit, depth: int, patience: int = _LOOK, attempt: int = 0) -> float:
    """Offers a route within `depth`. Returns 0, or else the fewest cells left contested."""
    key = kit, depth, patience, attempt
    if key not in contest.routes_tried:
        contest.routes_tried[key] = _negotiate(contest, *key)
    return contest.routes_tried[key]


def _negotiate(contest: Contest, kit: Kit, depth: int, patience: int, attempt: int) -> float:
    contest.announce(f"Routing by {_METHODS[kit]} within {depth} moments")
    network = _narrowed(contest, len(kit) * depth)
    sites = len(network.arcs) * len(kit) * depth
    if sites > _MOST_SITES:
        return math.inf
    router = Router(
        network,
        contest.task,
        kit,
        depth,
        prices=contest.prices,
        seed=(contest.seed, attempt),
        in_step=SWAP in kit and attempt % 2 == 1,
    )
    searches = _strands(contest) * max(
        _GLANCE // 2, min(patience, patience * _USUAL_SITES // sites)
    )
    hopeless = _HOPELESS * _strands(contest) if sites > _ROOMY_SITES else math.inf
    program = router.negotiate(searches, contest.clock, hopeless)
    if program is None:
        return router.least_contested
    contest.offer(_METHODS[kit], program)
    return 0


def _strands(contest: Contest) -> int:
    return len(contest.task.terminals) - len(contest.task.streams)


def _least_depth(contest: Contest, kit: Kit) -> int:
    if CAP in kit:
        return _LEAST_MEASURED_DEPTH
    return least_unitary_depth(contest.network, contest.task)


def _narrowed(contest: Contest, sites_per_arc: int) -> Network:
    """The chip, or if that is too large to expand in time, the corridors."""
    network = contest.network
    for along, around in ((2, 3), (1, 3), (0, 2)):
        if not contest.is_large or len(network.arcs) * sites_per_arc <= _ROOMY_SITES:
            break
        regions = contest.corridors.regions(along, around)
        network = contest.network.within(set().union(*regions.values()))
    return network
