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
from qlnc_cirq._search.network import MOST_STORED_DISTANCES
from qlnc_cirq._search.paper import constant_depth, in_order, sequential_chains
from qlnc_cirq._search.pruning import without_needless_cnots
from qlnc_cirq._search.sat import Undecided
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.gadgets import EVERYTHING, ROUNDS, STRANDS, UNITARY
from qlnc_cirq._search.strands.stages import descend, find_any, try_strands
from qlnc_cirq._search.tokens import swap_tokens, swap_tokens_together

_PATH_DEPTH = 2 + ROUND_OVERHEAD
_EXACT_QUBITS, _EXACT_EFFORT = 32, 0.3
_CROWDED, _PACKED = 0.08, 0.75  # terminals for each qubit
_HUB = 32  # couplers on one qubit, round which swaps cannot run together anyway
_TOKEN_RESTARTS = 12
_SPARE_MOMENTS = (3, 5, 8, 12)
_ROUTES_PER_DEPTH = 3


def _fall_back(state: SearchState) -> None:
    """An answer for any task, whatever the clock says."""
    network, task = state.network, state.task
    crowded = (
        state.crowding > _CROWDED and len(task.terminals) * network.size <= MOST_STORED_DISTANCES
    )
    crowded &= max(map(len, network.neighbours)) <= _HUB
    if crowded:
        state.offer("unitary", swap_tokens_together(network, task, state.seed, state.clock))
    if not (crowded and state.is_large):
        state.offer("unitary", swap_tokens(network, task))
    if crowded and state.crowding > _PACKED and not state.is_large:
        for seed in range(state.seed + 1, state.seed + _TOKEN_RESTARTS):
            state.announce("Swapping tokens")
            state.offer("unitary", swap_tokens_together(network, task, seed, state.clock))


def _code_would_win(state: SearchState, layers: int) -> bool:
    """Whether one round of so many layers would rank above the best so far."""
    return (layers + ROUND_OVERHEAD, 1, layers) < state.rank[:3]


def _try_code_that_would_win(state: SearchState, family: Family, layers: int) -> None:
    if _code_would_win(state, layers):
        with suppress(Undecided):
            try_codes(state, family, layers)


def _auto(state: SearchState) -> None:
    """Cheap stages come first, so that a short time limit still gives a good answer."""
    _fall_back(state)
    if state.rank.cnot_layers == 1:
        return
    kits = (UNITARY, STRANDS) if state.crowding > _PACKED else (STRANDS, UNITARY)
    if not state.all_pairs:
        try_disjoint_trees(state, spare_layers=4)
    routes_first = not state.is_large or is_tangled(state)
    if routes_first:
        find_any(state, kits[0])
    if _code_would_win(state, 2):
        try_disjoint_paths(state)
    if not state.is_large and state.rank.moments > _PATH_DEPTH:
        try_strands(state, STRANDS, _PATH_DEPTH)  # if it succeeds, no code of three layers can win
    family = fastest_family(state)
    _try_code_that_would_win(state, family, 3)
    if not routes_first:
        find_any(state, kits[0])
    if not state.is_large or state.rank.moments > _PATH_DEPTH + 1:
        for kit in kits:
            descend(state, kit, stubborn_above=_PATH_DEPTH - (not state.all_pairs))
    _try_code_that_would_win(state, family, 4)
    if family is not Family.RELAY and state.rank.moments <= _PATH_DEPTH + 3:
        _try_code_that_would_win(state, Family.RELAY, 3)
    if state.network.size <= _EXACT_QUBITS:
        try_exact(state, min(state.rank.cnot_layers, state.rank.moments - 1), _EXACT_EFFORT)


def _code(state: SearchState) -> None:
    """Shallow families first, all with more and more effort until one answers."""
    if not state.all_pairs:
        try_disjoint_trees(state, spare_layers=40)
    try_disjoint_paths(state)
    open_models: list[tuple[Family, int | None]] = [(Family.RELAY, 3), (Family.FREE, 3)]
    if state.network.is_bipartite:
        open_models = [(Family.CHECKERBOARD, 3), (Family.CHECKERBOARD, 4), *open_models]
    open_models += [(Family.RELAY, 4), (Family.FREE, None)]
    effort = EFFORT
    while True:
        for family, layers in list(open_models):
            if _code_would_win(state, layers or 5):
                with suppress(Undecided):
                    if not try_codes(state, family, layers, effort):
                        open_models.remove((family, layers))
        if state.candidates or state.broke_max_rounds:
            return
        if (Family.FREE, None) not in open_models:
            state.impossible = "CP-SAT proved that no code exists that uses each coupler once"
            return
        effort *= 4


def _paper(state: SearchState) -> None:
    if code := classical_code(state, Family.STRICT):
        state.offer("paper", *constant_depth(code.weights, state.task.terminals, state.clock))


def _in_order(state: SearchState) -> None:
    if code := classical_code(state, Family.CLASSICAL):
        state.offer("in_order", *in_order(code.weights, state.task.terminals))


def _chains(state: SearchState) -> None:
    if not state.all_pairs:
        state.impossible = "chains make Bell pairs only"
    elif chains := sequential_chains(state.network, state.task, state.clock):
        state.offer("chains", *chains)
    else:
        state.impossible = "in any order, a finished pair blocks a later chain"


def _swapping(state: SearchState) -> None:
    find_any(state, ROUNDS)
    descend(state, ROUNDS)


def _unitary(state: SearchState) -> None:
    _fall_back(state)
    find_any(state, UNITARY)
    descend(state, UNITARY)


def remote_gates(state: SearchState, *, thorough: bool) -> None:
    """For a layer of gates on data qubits. It may find nothing."""
    find_any(state, STRANDS, rungs=2)
    if thorough:
        descend(state, STRANDS, stubborn_above=state.rank.moments)
        _try_code_that_would_win(state, fastest_family(state), 3)


def prune_best(state: SearchState) -> None:
    """The paper's constructions stay as it writes them."""
    if (best := state.best) and best.paper is None:
        pruned = without_needless_cnots(best.program, state.task, state.clock)
        if sum(isinstance(step, Add) for step in pruned) < best.rank.cnots:
            state.offer(best.method, pruned)


def unhurried_unitary_routes(state: SearchState) -> None:
    """Routes with moments to spare, which they can spend on going round bad hardware."""
    _fall_back(state)
    least = least_unitary_depth(state.network, state.task)
    for attempt in range(0, 2 * _ROUTES_PER_DEPTH, 2):
        for spare in _SPARE_MOMENTS:
            try_strands(state, UNITARY, least + spare, attempt=attempt)


def unhurried_routes(state: SearchState) -> None:
    unhurried_unitary_routes(state)
    for depth in (_PATH_DEPTH + 3, _PATH_DEPTH + 6):
        try_strands(state, EVERYTHING, depth)


METHODS: dict[str, Callable[[SearchState], None]] = {
    "auto": _auto,
    "code": _code,
    "paper": _paper,
    "in_order": _in_order,
    "chains": _chains,
    "swapping": _swapping,
    "unitary": _unitary,
    "exact": try_exact,
}
