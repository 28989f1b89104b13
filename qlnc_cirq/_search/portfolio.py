"""The methods that a user can name, each as a sequence of stages."""

from collections.abc import Callable
from contextlib import suppress

from qlnc_cirq._formalism.program import Add
from qlnc_cirq._search.bounds import least_unitary_depth
from qlnc_cirq._search.codes.model import Family
from qlnc_cirq._search.codes.stages import (
    EFFORT,
    ROUND_OVERHEAD,
    classical_code,
    fastest_family,
    is_tangled,
    try_codes,
    try_disjoint_paths,
    try_disjoint_trees,
    try_exact,
)
from qlnc_cirq._search.contest import Contest
from qlnc_cirq._search.network import MOST_STORED_DISTANCES
from qlnc_cirq._search.paper import constant_depth, in_order, sequential_chains
from qlnc_cirq._search.pruning import without_needless_cnots
from qlnc_cirq._search.sat import Undecided
from qlnc_cirq._search.strands.gadgets import EVERYTHING, ROUNDS, STRANDS, UNITARY
from qlnc_cirq._search.strands.stages import descend, find_any, route
from qlnc_cirq._search.tokens import swap_tokens, swap_tokens_together

_PATH_DEPTH = 2 + ROUND_OVERHEAD
_EXACT_QUBITS, _EXACT_EFFORT = 32, 0.3
_CROWDED, _PACKED = 0.08, 0.75  # terminals for each qubit
_HUB = 32  # couplers on one qubit, round which swaps cannot run together anyway
_TOKEN_RESTARTS = 12
_SPARE_MOMENTS = (3, 5, 8, 12)
_ROUTES_PER_DEPTH = 3


def _fall_back(contest: Contest) -> None:
    """An answer for any task, whatever the clock says."""
    network, task = contest.network, contest.task
    crowded = (
        contest.crowding > _CROWDED and len(task.terminals) * network.size <= MOST_STORED_DISTANCES
    )
    crowded &= max(map(len, network.neighbours)) <= _HUB
    if crowded:
        contest.offer("unitary", swap_tokens_together(network, task, contest.seed, contest.clock))
    if not (crowded and contest.is_large):
        contest.offer("unitary", swap_tokens(network, task))
    if crowded and contest.crowding > _PACKED and not contest.is_large:
        for seed in range(contest.seed + 1, contest.seed + _TOKEN_RESTARTS):
            contest.announce("Swapping tokens")
            contest.offer("unitary", swap_tokens_together(network, task, seed, contest.clock))


def _code_would_win(contest: Contest, layers: int) -> bool:
    """Whether one round of so many layers would rank above the best so far."""
    return (layers + ROUND_OVERHEAD, 1, layers) < contest.rank[:3]


def _try_code_that_would_win(contest: Contest, family: Family, layers: int) -> None:
    if _code_would_win(contest, layers):
        with suppress(Undecided):
            try_codes(contest, family, layers)


def _auto(contest: Contest) -> None:
    """Cheap stages come first, so that a short time limit still gives a good answer."""
    _fall_back(contest)
    if contest.rank.cnot_layers == 1:
        return
    kits = (UNITARY, STRANDS) if contest.crowding > _PACKED else (STRANDS, UNITARY)
    if not contest.all_pairs:
        try_disjoint_trees(contest, spare_layers=4)
    routes_first = not contest.is_large or is_tangled(contest)
    if routes_first:
        find_any(contest, kits[0])
    if _code_would_win(contest, 2):
        try_disjoint_paths(contest)
    if not contest.is_large and contest.rank.moments > _PATH_DEPTH:
        route(contest, STRANDS, _PATH_DEPTH)  # if it succeeds, no code of three layers can win
    family = fastest_family(contest)
    _try_code_that_would_win(contest, family, 3)
    if not routes_first:
        find_any(contest, kits[0])
    if not contest.is_large or contest.rank.moments > _PATH_DEPTH + 1:
        for kit in kits:
            descend(contest, kit, stubborn_above=_PATH_DEPTH - (not contest.all_pairs))
    _try_code_that_would_win(contest, family, 4)
    if family is not Family.RELAY and contest.rank.moments <= _PATH_DEPTH + 3:
        _try_code_that_would_win(contest, Family.RELAY, 3)
    if contest.network.size <= _EXACT_QUBITS:
        try_exact(contest, min(contest.rank.cnot_layers, contest.rank.moments - 1), _EXACT_EFFORT)


def _code(contest: Contest) -> None:
    """Shallow families first, all with more and more effort until one answers."""
    if not contest.all_pairs:
        try_disjoint_trees(contest, spare_layers=40)
    try_disjoint_paths(contest)
    open_models: list[tuple[Family, int | None]] = [(Family.RELAY, 3), (Family.FREE, 3)]
    if contest.network.is_bipartite:
        open_models = [(Family.CHECKERBOARD, 3), (Family.CHECKERBOARD, 4), *open_models]
    open_models += [(Family.RELAY, 4), (Family.FREE, None)]
    effort = EFFORT
    while True:
        for family, layers in list(open_models):
            if _code_would_win(contest, layers or 5):
                with suppress(Undecided):
                    if not try_codes(contest, family, layers, effort):
                        open_models.remove((family, layers))
        if contest.candidates:
            return
        if (Family.FREE, None) not in open_models:
            contest.impossible = "CP-SAT proved that no code exists that uses each coupler once"
            return
        effort *= 4


def _paper(contest: Contest) -> None:
    if code := classical_code(contest, Family.STRICT):
        contest.offer("paper", *constant_depth(code.weights, contest.task.terminals, contest.clock))


def _in_order(contest: Contest) -> None:
    if code := classical_code(contest, Family.CLASSICAL):
        contest.offer("in_order", *in_order(code.weights, contest.task.terminals))


def _chains(contest: Contest) -> None:
    if not contest.all_pairs:
        contest.impossible = "chains make Bell pairs only"
    elif chains := sequential_chains(contest.network, contest.task, contest.clock):
        contest.offer("chains", *chains)
    else:
        contest.impossible = "in any order, a finished pair blocks a later chain"


def _swapping(contest: Contest) -> None:
    find_any(contest, ROUNDS)
    descend(contest, ROUNDS)


def _unitary(contest: Contest) -> None:
    _fall_back(contest)
    find_any(contest, UNITARY)
    descend(contest, UNITARY)


def remote_gates(contest: Contest, *, thorough: bool) -> None:
    """For a layer of gates on data qubits. It may find nothing."""
    find_any(contest, STRANDS, rungs=2)
    if thorough:
        descend(contest, STRANDS, stubborn_above=contest.rank.moments)
        _try_code_that_would_win(contest, fastest_family(contest), 3)


def prune_best(contest: Contest) -> None:
    """The paper's constructions stay as it writes them."""
    if (best := contest.best) and best.paper is None:
        pruned = without_needless_cnots(best.program, contest.task, contest.clock)
        if sum(isinstance(step, Add) for step in pruned) < best.rank.cnots:
            contest.offer(best.method, pruned)


def unhurried_unitary_routes(contest: Contest) -> None:
    """Routes with moments to spare, which they can spend on going round bad hardware."""
    _fall_back(contest)
    least = least_unitary_depth(contest.network, contest.task)
    for attempt in range(0, 2 * _ROUTES_PER_DEPTH, 2):
        for spare in _SPARE_MOMENTS:
            route(contest, UNITARY, least + spare, attempt=attempt)


def unhurried_routes(contest: Contest) -> None:
    unhurried_unitary_routes(contest)
    for depth in (_PATH_DEPTH + 3, _PATH_DEPTH + 6):
        route(contest, EVERYTHING, depth)


METHODS: dict[str, Callable[[Contest], None]] = {
    "auto": _auto,
    "code": _code,
    "paper": _paper,
    "in_order": _in_order,
    "chains": _chains,
    "swapping": _swapping,
    "unitary": _unitary,
    "exact": try_exact,
}
