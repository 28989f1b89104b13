"""Stages of the portfolio that use CP-SAT: disjoint paths, codes and the exact model."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from qlnc_cirq._search.codes.exact import ExactModel, OneRoundModel
from qlnc_cirq._search.codes.junctions import JunctionSearch
from qlnc_cirq._search.codes.model import Code, Family
from qlnc_cirq._search.codes.paths import disjoint_paths, shortened
from qlnc_cirq._search.codes.search import CodeSearch
from qlnc_cirq._search.colouring import shallowest_program
from qlnc_cirq._search.corridors import Corridors
from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.pruning import without_needless_cnots
from qlnc_cirq._search.sat import Undecided
from qlnc_cirq._search.state import SearchState

EFFORT = 0.5  # CP-SAT's deterministic seconds, within which most of Willow's codes are found
_PROOF_EFFORT = 3.0  # settles ten qubits; a proof for more could outlast the search
_UNTANGLING_SEARCHES = 40  # for each stream; corridors that still cross by then seldom part
_JUNCTION_FAILURES = 2  # for each stream: one to widen a junction, and one to lay it afresh
_SMALL_CHIP_LAYOUTS = 4  # each costs less than a window, and the shortest saves many windows
_MOST_CROSSINGS = 0.05  # for each qubit; with more, the junctions merge into the whole chip
_ROOM_PER_TERMINAL = 6  # qubits, below which corridors have no room for their junctions


def fastest_family(state: SearchState) -> Family:
    return Family.CHECKERBOARD if state.network.is_bipartite else Family.RELAY


def is_tangled(state: SearchState) -> bool:
    """Whether corridors cross too often for their junctions to be solved apart."""
    return (
        not _has_room(state)
        or len(state.corridors.crossings()) > _MOST_CROSSINGS * state.network.size
    )


def _disjoint_trees(state: SearchState) -> Code | None:
    """If the corridors never meet, they are a code as they stand, for groups of any size."""
    corridors = state.corridors
    if corridors.crossings():
        return None
    weights = {edge: 1 for tree in corridors.edges for edge in tree}
    return Code(weights, dict(enumerate(map(set, corridors.trees))))


def try_disjoint_trees(state: SearchState, spare_layers: int) -> None:
    """Terminals in a row each add a layer, and `spare_layers` says how many are worth it."""
    state.announce("Looking for disjoint trees")
    if code := _disjoint_trees(state):
        with suppress(Undecided):
            terminals, clock = state.task.terminals, state.clock
            program = shallowest_program(code.weights, terminals, clock, spare_layers=spare_layers)
            state.offer("relay", program)


def try_disjoint_paths(state: SearchState, method: str = "paths") -> None:
    """Codes of two layers. For pairs, no other circuit of one round has so few."""
    state.announce("Looking for disjoint paths")
    network, task, clock = state.network, state.task, state.clock
    with suppress(Undecided):
        if state.is_large:
            if state.all_pairs and not is_tangled(state):
                corridors = Corridors(network, task, state.seed, clock)
                if corridors.untangle(_UNTANGLING_SEARCHES * len(task.streams)):
                    _offer_paths(state, method, [edge for path in corridors.edges for edge in path])
        elif not state.all_pairs:
            try_codes(state, Family.RELAY, 2, EFFORT / 2)
        elif paths := disjoint_paths(network, task, state.seed, EFFORT / 2, clock):
            paths = shortened(paths, network, state.prices, clock)
            _offer_paths(state, method, [edge for path in paths for edge in pairwise(path)])
        else:
            state.least_one_round_layers = max(state.least_one_round_layers, 3)


def _offer_paths(state: SearchState, method: str, edges: list[Edge]) -> None:
    program = shallowest_program(dict.fromkeys(edges, 1), state.task.terminals, state.clock)
    state.offer(method, program)


def try_codes(
    state: SearchState, family: Family, layers: int | None, effort: float = EFFORT
) -> bool:
    """Offers a code and its minimised form, or proves that the family has none.

    Raises `Undecided` if it can do neither.
    """
    if layers != 2:
        state.announce(f"Looking for a {family.value} code of {layers or 'any number of'} layers")
    search = _search(state, family, layers)
    code = None
    if layers != 2 and family is fastest_family(state) and _has_room(state):
        code = _in_corridors(state, search)
    if code is None:
        if state.is_large and effort <= EFFORT:
            raise Undecided
        code = search.solve(effort=effort)
    delivered = _offer(state, search, code)
    if code is not None and not state.is_large:
        state.announce("Removing needless CNOTs")
        delivered |= _offer(state, search, search.minimise(code, state.prices))
    if not delivered and state.task.dimension > 2:
        search = replace(search, task=state.task)
        delivered = _offer(state, search, search.solve(effort=effort))
    return delivered


def try_leaner_code(state: SearchState, layers: int) -> None:
    """Where a code can only save CNOTs, it is worth the corridors, but no search of the chip."""
    if not state.is_large and _has_room(state):
        state.announce("Looking for a code with fewer CNOTs")
        search = _search(state, fastest_family(state), layers)
        if code := _in_corridors(state, search):
            _offer(state, search, search.minimise(code, state.prices))


def classical_code(state: SearchState, family: Family) -> Code | None:
    """A code with no cycle and one transmitter in each group, or None if there is none."""
    state.announce("Looking for a classical network code")
    if family is Family.CLASSICAL and (trees := _disjoint_trees(state)):
        return trees
    binary = _search(state, family, None)
    code = None
    for along in (0, 1, 2):
        with suppress(Undecided):
            code = code or binary.solve(state.corridors.regions(along, along + 2), EFFORT)
    code = code or binary.solve()
    if code is not None and not state.is_large:
        code = binary.minimise(code, state.prices, sweeps=1)
    if state.task.dimension > 2:
        with suppress(Undecided):
            if code and (lifted := binary.lift(code, state.task.dimension, EFFORT)):
                return lifted
        code = replace(binary, task=state.task).solve()
    if code is None:
        kind = " in which no receiver sends" if family is Family.STRICT else ""
        state.impossible = (
            f"CP-SAT proved that no classical network code{kind} exists, "
            "under any choice of transmitters"
        )
    return code


def try_exact(state: SearchState, below: float = math.inf, effort: float = math.inf) -> None:
    """Adds layer after layer until it finds a circuit, and then proves what it can about fewer."""
    network, task, clock = state.network, state.task, state.clock
    layers = state.least_one_round_layers
    with suppress(Undecided):
        while layers < below:
            state.announce(f"Searching exactly for a circuit of {layers} CNOT layers")
            model = ExactModel(network, task, layers, clock, measures=state.max_rounds != 0)
            if (program := model.solve(state.seed, effort)) is not None:
                state.offer("exact", program)
                # The model allows gates that do nothing, and they would spoil its rank.
                state.offer("exact", without_needless_cnots(program, task, clock))
                break
            layers += 1
    with suppress(Undecided):
        while task.dimension == 2 and (fewer := state.least_one_round_layers) < layers:
            state.announce(f"Ruling out one-round circuits of {fewer} CNOT layers")
            model = OneRoundModel(network, task, fewer, clock)
            if model.is_feasible(state.seed, min(effort, _PROOF_EFFORT)):
                break
            state.least_one_round_layers += 1


def _has_room(state: SearchState) -> bool:
    return state.crowding <= 1 / _ROOM_PER_TERMINAL


def _search(state: SearchState, family: Family, layers: int | None) -> CodeSearch:
    """Qudit tasks too start from a binary code."""
    binary = replace(state.task, dimension=2)
    return CodeSearch(state.network, binary, family, layers, state.seed, state.clock)


def _in_corridors(state: SearchState, search: CodeSearch) -> Code | None:
    if state.is_large:
        if is_tangled(state):
            return None
        junctions = JunctionSearch(search, state.corridors)
        if not _offer(state, search, junctions.solve(_JUNCTION_FAILURES * len(state.task.streams))):
            return None
        state.announce("Removing needless CNOTs")
        return junctions.minimised()
    # On a small chip the corridors only give a short code to start from, so try a few.
    codes = []
    for attempt in range(_SMALL_CHIP_LAYOUTS):
        seed = state.seed * _SMALL_CHIP_LAYOUTS + attempt
        corridors = Corridors(state.network, state.task, seed, state.clock)
        if code := JunctionSearch(search, corridors).solve(failures=2):
            codes.append(code)
    return min(codes, key=lambda code: len(code.weights), default=None)


def _offer(state: SearchState, search: CodeSearch, code: Code | None) -> bool:
    if code is not None and search.task.dimension != state.task.dimension:
        try:
            code = search.lift(code, state.task.dimension, EFFORT)
        except Undecided:
            return False
    if code is None:
        return False
    program = shallowest_program(code.weights, state.task.terminals, state.clock)
    family = "relay" if search.family is Family.FREE else search.family.value
    state.offer("paths" if search.layers == 2 else family, program)
    return True
