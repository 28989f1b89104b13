"""Stages of the portfolio that use CP-SAT: disjoint paths, codes and the exact model."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import count

from qlnc_cirq._search.codes.exact import ExactModel
from qlnc_cirq._search.codes.junctions import JunctionSearch
from qlnc_cirq._search.codes.model import Code, Family
from qlnc_cirq._search.codes.search import CodeSearch
from qlnc_cirq._search.colouring import shallowest_program
from qlnc_cirq._search.contest import Contest
from qlnc_cirq._search.corridors import Corridors
from qlnc_cirq._search.sat import Undecided

ROUND_OVERHEAD = 4  # moments beside the CNOT layers: H, H, measure, correct
EFFORT = 0.5  # CP-SAT's deterministic seconds for one model
_UNTANGLING_SEARCHES = 40  # for each stream
_JUNCTION_FAILURES = 2  # for each stream
_SMALL_CHIP_LAYOUTS = 4
_MOST_CROSSINGS = 0.05  # for each qubit of the chip
_ROOM_PER_TERMINAL = 6  # qubits, below which corridors have no room for their junctions


def fastest_family(contest: Contest) -> Family:
    return Family.CHECKERBOARD if contest.network.is_bipartite else Family.RELAY


def is_tangled(contest: Contest) -> bool:
    """Whether corridors cross too often for their junctions to be solved apart."""
    return (
        not _has_room(contest)
        or len(contest.corridors.crossings()) > _MOST_CROSSINGS * contest.network.size
    )


def _disjoint_trees(contest: Contest) -> Code | None:
    """If the corridors never meet, they are a code as they stand, for groups of any size."""
    corridors = contest.corridors
    if corridors.crossings():
        return None
    weights = {edge: 1 for tree in corridors.edges for edge in tree}
    return Code(weights, dict(enumerate(map(set, corridors.trees))))


def try_disjoint_trees(contest: Contest, spare_layers: int) -> None:
    """Terminals in a row each add a layer, and `spare_layers` says how many are worth it."""
    contest.announce("Looking for disjoint trees")
    if code := _disjoint_trees(contest):
        with suppress(Undecided):
            terminals, clock = contest.task.terminals, contest.clock
            program = shallowest_program(code.weights, terminals, clock, spare_layers=spare_layers)
            contest.offer("relay", program)


def try_disjoint_paths(contest: Contest) -> None:
    """Codes of two layers. For pairs, no other circuit of one round has so few."""
    contest.announce("Looking for disjoint paths")
    if contest.is_large:
        if contest.all_pairs and not is_tangled(contest):
            corridors = Corridors(contest.network, contest.task, contest.seed, contest.clock)
            if corridors.untangle(_UNTANGLING_SEARCHES * len(contest.task.streams)):
                search = _search(contest, fastest_family(contest), 2)
                _offer(contest, search, search.solve(corridors.regions(0, 0)))
        return
    with suppress(Undecided):
        family = fastest_family(contest) if contest.all_pairs else Family.RELAY
        if not try_codes(contest, family, 2, EFFORT / 2) and contest.all_pairs:
            contest.least_one_round_layers = max(contest.least_one_round_layers, 3)


def try_codes(contest: Contest, family: Family, layers: int | None, effort: float = EFFORT) -> bool:
    """Offers a code and its minimised form, or proves that the family has none.

    Raises `Undecided` if it can do neither.
    """
    if layers != 2:
        contest.announce(f"Looking for a {family.value} code of {layers or 'any number of'} layers")
    search = _search(contest, family, layers)
    code = None
    if layers != 2 and family is fastest_family(contest) and _has_room(contest):
        code = _in_corridors(contest, search)
    if code is None:
        if contest.is_large and effort <= EFFORT:
            raise Undecided
        code = search.solve(effort=effort)
    delivered = _offer(contest, search, code)
    if code is not None and not contest.is_large:
        contest.announce("Removing needless CNOTs")
        delivered |= _offer(contest, search, search.minimise(code, contest.prices))
    # Disjoint paths exist in every dimension or in none, so a binary proof settles two layers.
    if not delivered and contest.task.dimension > 2 and (layers != 2 or code is not None):
        search = replace(search, task=contest.task)
        delivered = _offer(contest, search, search.solve(effort=effort))
    return delivered


def classical_code(contest: Contest, family: Family) -> Code | None:
    """A code with no cycle and one transmitter in each group, or None if there is none."""
    contest.announce("Looking for a classical network code")
    if family is Family.CLASSICAL and (trees := _disjoint_trees(contest)):
        return trees
    binary = _search(contest, family, None)
    code = None
    for along in (0, 1, 2):
        with suppress(Undecided):
            code = code or binary.solve(contest.corridors.regions(along, along + 2), EFFORT)
    code = code or binary.solve()
    if code is not None and not contest.is_large:
        code = binary.minimise(code, contest.prices, sweeps=1)
    if contest.task.dimension > 2:
        with suppress(Undecided):
            if code and (lifted := binary.lift(code, contest.task.dimension, EFFORT)):
                return lifted
        code = replace(binary, task=contest.task).solve()
    if code is None:
        kind = " in which no receiver sends" if family is Family.STRICT else ""
        contest.impossible = (
            f"CP-SAT proved that no classical network code{kind} exists, "
            "under any choice of transmitters"
        )
    return code


def try_exact(contest: Contest, below: float = math.inf, effort: float = math.inf) -> None:
    """Raises the bound on one-round circuits, layer by layer, until it finds one."""
    for layers in count(contest.least_one_round_layers):
        if layers >= below:
            return
        contest.announce(f"Searching all one-round circuits of {layers} layers")
        model = ExactModel(contest.network, contest.task, layers, contest.clock)
        try:
            program = model.solve(contest.seed, effort)
        except Undecided:
            return
        if program is not None:
            contest.offer("exact", program)
            return
        contest.least_one_round_layers = layers + 1


def _has_room(contest: Contest) -> bool:
    return contest.crowding <= 1 / _ROOM_PER_TERMINAL


def _search(contest: Contest, family: Family, layers: int | None) -> CodeSearch:
    """Qudit tasks too start from a binary code."""
    binary = replace(contest.task, dimension=2)
    return CodeSearch(contest.network, binary, family, layers, contest.seed, contest.clock)


def _in_corridors(contest: Contest, search: CodeSearch) -> Code | None:
    if contest.task.holds_data:
        with suppress(Undecided):
            return search.solve(contest.corridors.regions(1, 3), EFFORT / 2)
        return None
    if contest.is_large:
        if is_tangled(contest):
            return None
        junctions = JunctionSearch(search, contest.corridors)
        if not _offer(
            contest, search, junctions.solve(_JUNCTION_FAILURES * len(contest.task.streams))
        ):
            return None
        contest.announce("Removing needless CNOTs")
        return junctions.minimised()
    # On a small chip the corridors only give a short code to start from, so try a few.
    codes = []
    for attempt in range(_SMALL_CHIP_LAYOUTS):
        seed = contest.seed * _SMALL_CHIP_LAYOUTS + attempt
        corridors = Corridors(contest.network, contest.task, seed, contest.clock)
        if code := JunctionSearch(search, corridors).solve(failures=2):
            codes.append(code)
    return min(codes, key=lambda code: len(code.weights), default=None)


def _offer(contest: Contest, search: CodeSearch, code: Code | None) -> bool:
    if code is not None and search.task.dimension != contest.task.dimension:
        try:
            code = search.lift(code, contest.task.dimension, EFFORT)
        except Undecided:
            return False
    if code is None:
        return False
    program = shallowest_program(code.weights, contest.task.terminals, contest.clock)
    family = "relay" if search.family is Family.FREE else search.family.value
    contest.offer("paths" if search.layers == 2 else family, program)
    return True
