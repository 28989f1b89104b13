"""The methods that a user can name, each as a sequence of stages."""

from collections.abc import Callable
from contextlib import suppress

from qlnc_cirq._formalism.program import Add
from qlnc_cirq._search.bounds import ROUND_OVERHEAD, least_unitary_depth
from qlnc_cirq._search.codes.model import Family
from qlnc_cirq._search.codes.stages import (
    EFFORT,
    classical_code,
    fastest_family,
    try_codes,
    try_disjoint_paths,
    try_disjoint_trees,
    try_exact,
    try_leaner_code,
)
from qlnc_cirq._search.large_groups.stages import (
    try_broadcast_trees,
    try_large_groups,
    try_quiet_trees,
)
from qlnc_cirq._search.network import MOST_STORED_DISTANCES
from qlnc_cirq._search.paper import constant_depth, in_order, sequential_chains
from qlnc_cirq._search.pruning import without_needless_cnots
from qlnc_cirq._search.sat import Undecided
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.gadgets import ROUNDS, STRANDS, SWAPS, UNITARY, Kit
from qlnc_cirq._search.strands.stages import descend, find_any, lay_unhurried, refine
from qlnc_cirq._search.tokens import swap_tokens, swap_tokens_together

_PATH_DEPTH = 2 + ROUND_OVERHEAD
EXACT_QUBITS, _EXACT_EFFORT = 32, 0.3  # on more qubits, the exact model settles nothing in time
# In terminals for each qubit: tokens start to get in each other's way; few relays are left; next to
# none are, so that only swaps can move a strand.
_CROWDED, _PACKED, _FULL = 0.08, 0.75, 0.95
_HUB = 32  # couplers on one qubit, round which swaps cannot run together anyway
_TOKEN_RESTARTS = 3  # the best of a few gives strands a nearer depth to start from
_SPARE_MOMENTS = (3, 4, 5, 6, 8, 12)  # beyond the light cone: from just enough, to a long detour
_LAYOUTS_PER_DEPTH = 3  # prices only approximate the fidelity, so it gets some to choose from
# A row of terminals adds a layer for each. Strands do better than a few; a code has no other way.
_AUTO_SPARE_LAYERS, _CODE_SPARE_LAYERS = 4, 40


def _fall_back(state: SearchState) -> None:
    """An answer for any task, whatever the clock says."""
    network, task = state.network, state.task
    crowded = (
        state.crowding > _CROWDED
        and len(task.terminals) * network.size <= MOST_STORED_DISTANCES
        and max(map(len, network.neighbours)) <= _HUB
    )
    if crowded:
        state.offer("unitary", swap_tokens_together(network, task, state.seed, state.clock))
    if not (crowded and state.is_large):
        state.offer("unitary", swap_tokens(network, task))
    if crowded and state.crowding > _PACKED and not state.is_large:
        for seed in range(state.seed + 1, state.seed + _TOKEN_RESTARTS):
            state.announce("Swapping tokens")
            state.offer("unitary", swap_tokens_together(network, task, seed, state.clock))


def _unitary_kit(state: SearchState) -> Kit:
    is_full = state.crowding > _FULL and state.network.size > EXACT_QUBITS
    return SWAPS if is_full and state.all_pairs else UNITARY


def _code_would_win(state: SearchState, layers: int) -> bool:
    """Whether one round of so many layers would rank above the best so far."""
    return state.max_rounds != 0 and (layers + ROUND_OVERHEAD, 1, layers) < state.rank[:3]


def _try_code_that_would_win(state: SearchState, family: Family, layers: int) -> None:
    """A code is worth its time where strands have come within a moment of it."""
    if _code_would_win(state, layers) and state.rank[:2] <= (layers + ROUND_OVERHEAD + 1, 2):
        with suppress(Undecided):
            try_codes(state, family, layers, EFFORT * state.effort)


def _auto(state: SearchState) -> None:
    """Cheap stages come first, so that a short time limit still gives a good answer."""
    if try_large_groups(state):
        return
    _fall_back(state)
    if state.rank.cnot_layers == 1:
        return
    unitary = _unitary_kit(state)
    kits = [unitary, STRANDS] if state.crowding > _PACKED else [STRANDS, unitary]
    if state.max_rounds == 0 or unitary is SWAPS:
        kits = [unitary]
    elif not state.all_pairs:
        try_disjoint_trees(state, _AUTO_SPARE_LAYERS)
    if state.all_pairs and _code_would_win(state, 2):
        try_disjoint_paths(state)
    find_any(state, kits[0])
    for kit in kits:
        descend(state, kit, persistent=False)
    for kit in sorted(kits, key=lambda kit: kit is not STRANDS):
        descend(state, kit)
    refine(state, STRANDS)
    if not state.all_pairs and _code_would_win(state, 2) and state.rank.moments <= _PATH_DEPTH + 1:
        try_disjoint_paths(state)
    if state.rank[:3] == (3 + ROUND_OVERHEAD, 1, 3):
        try_leaner_code(state, 3)
    family = fastest_family(state)
    for layers in (3, 4):
        _try_code_that_would_win(state, family, layers)
    if family is not Family.RELAY:
        _try_code_that_would_win(state, Family.RELAY, 3)
    if state.network.size <= EXACT_QUBITS:
        try_exact(state, min(state.rank.cnot_layers, state.rank.moments - 1), _EXACT_EFFORT)


def _code(state: SearchState) -> None:
    """Shallow families first, all with more and more effort until one answers."""
    if not state.all_pairs:
        try_disjoint_trees(state, _CODE_SPARE_LAYERS)
    try_disjoint_paths(state)
    open_models: list[tuple[Family, int | None]] = [(Family.RELAY, 3), (Family.FREE, 3)]
    if state.network.is_bipartite:
        open_models = [(Family.CHECKERBOARD, 3), (Family.CHECKERBOARD, 4), *open_models]
    open_models += [(Family.RELAY, 4), (Family.FREE, None)]
    effort = EFFORT
    while True:
        for family, layers in list(open_models):
            if not state.candidates or _code_would_win(state, layers or 5):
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
    if state.all_pairs:
        try_disjoint_paths(state, "swapping")
    find_any(state, ROUNDS)
    descend(state, ROUNDS)
    refine(state, ROUNDS)


def _unitary(state: SearchState) -> None:
    if try_broadcast_trees(state):
        return
    _fall_back(state)
    kit = _unitary_kit(state)
    find_any(state, kit)
    descend(state, kit)
    refine(state, kit)


def prune_best(state: SearchState) -> None:
    """The paper's constructions stay as it writes them."""
    if (best := state.best) and best.paper is None:
        pruned = without_needless_cnots(best.program, state.task, state.clock)
        if sum(isinstance(step, Add) for step in pruned) < best.rank.cnots:
            state.offer(best.method, pruned)


def unhurried_unitary_routes(state: SearchState) -> None:
    if not try_quiet_trees(state):
        _try_spare_moments(state)


def _try_spare_moments(state: SearchState) -> None:
    """Routes with moments to spare, which they can spend on going round bad hardware."""
    _fall_back(state)
    least = least_unitary_depth(state.network, state.task)
    lay_unhurried(state, UNITARY, [least + spare for spare in _SPARE_MOMENTS], _LAYOUTS_PER_DEPTH)


def unhurried_routes(state: SearchState) -> None:
    if try_quiet_trees(state):
        return
    _try_spare_moments(state)
    lay_unhurried(state, STRANDS, [_PATH_DEPTH + 3, _PATH_DEPTH + 6], 1)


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
