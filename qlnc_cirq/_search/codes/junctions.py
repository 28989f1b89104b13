"""Codes on large chips: plain paths along the corridors, and CP-SAT only where they meet.

A *junction* is the ground round a cluster of crossings and branchings. Each piece of a corridor
inside it becomes a group of a small task of its own, whose members stand for the couplers on
which the piece leaves. A junction with no code is widened, and after that routed afresh.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

import networkx as nx

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.codes.model import Code, Family
from qlnc_cirq._search.codes.search import CodeSearch
from qlnc_cirq._search.corridors import Corridors
from qlnc_cirq._search.network import Edge, Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.sat import Undecided

_FIRST_RADIUS, _LAST_RADIUS = 2, 3  # the first fits a butterfly; wider junctions all merge
_EFFORT = 0.1  # a junction that takes longer is quicker to route afresh
_LARGEST_MODEL = 5000  # qubits times flows; past it, a junction is routed afresh untried


@dataclass(frozen=True)
class _Junction:
    """A task on local numbers. `qubits` maps them back, and `streams` maps its groups back."""

    qubits: tuple[int, ...]
    edges: tuple[Edge, ...]
    task: Task
    streams: tuple[int, ...]
    ground: frozenset[int] = field(compare=False)


class JunctionSearch:
    def __init__(self, search: CodeSearch, corridors: Corridors) -> None:
        self._search, self._corridors = search, corridors
        self._codes: dict[_Junction, Code | None] = {}
        self._junctions: list[_Junction] = []

    def solve(self, failures: int) -> Code | None:
        """A code, or None once so many junctions have had none. None proves nothing."""
        radius: dict[int, int] = defaultdict(lambda: _FIRST_RADIUS)
        while failures > 0:
            centres = self._centres()
            self._junctions = [self._cut_out(ground) for ground in self._grounds(centres, radius)]
            failed = next((j for j in self._junctions if self._code_of(j) is None), None)
            if failed is None:
                return self._joined()
            failures -= 1
            inside = centres & failed.ground
            if all(radius[centre] >= _LAST_RADIUS for centre in inside):
                self._corridors.keep_clear(inside)
            for centre in inside:
                radius[centre] = _LAST_RADIUS
        return None

    def minimised(self) -> Code:
        """The code that `solve` found, with fewer edges in each junction."""
        for junction in self._junctions:
            code = self._code_of(junction)
            assert code is not None
            self._codes[junction] = self._local(junction).minimise(code, Prices(), sweeps=1)
        return self._joined()

    def _centres(self) -> set[int]:
        """Where a plain path will not do: crossings, branchings and terminals passed through."""
        degrees = Counter(q for edges in self._corridors.edges for edge in edges for q in edge)
        terminals = self._search.task.terminals
        return {q for q, degree in degrees.items() if degree > (1 if q in terminals else 2)}

    def _grounds(self, centres: set[int], radius: dict[int, int]) -> Iterator[frozenset[int]]:
        merged = nx.utils.UnionFind()
        for centre in sorted(centres):
            merged.union(*self._search.network.ball([centre], radius[centre]))
        yield from sorted(map(frozenset, merged.to_sets()), key=len, reverse=True)

    def _cut_out(self, ground: frozenset[int]) -> _Junction:
        network, task = self._search.network, self._search.task
        qubits = sorted(ground)
        local = {qubit: number for number, qubit in enumerate(qubits)}
        edges = [(local[a], local[b]) for a in qubits for b in network.neighbours[a] if b in local]
        groups, streams = [], []
        for index, tree in enumerate(self._corridors.edges):
            pieces = nx.DiGraph()
            for edge in tree:
                if ground.isdisjoint(edge):
                    continue
                first, second = (local.get(qubit, len(qubits)) for qubit in edge)
                if not ground.issuperset(edge):
                    qubits += set(edge) - ground
                    edges.append((first, second))
                pieces.add_edge(first, second)
            for piece in nx.weakly_connected_components(pieces):
                members = [
                    q for q in piece if q >= len(ground) or task.terminals.get(qubits[q]) == index
                ]
                groups.append(sorted(members, key=lambda q: (pieces.in_degree(q), q)))
                streams.append(index)
        return _Junction(
            tuple(qubits), tuple(edges), Task.from_groups(groups), tuple(streams), ground
        )

    def _local(self, junction: _Junction) -> CodeSearch:
        sides = [self._search.network.sides[qubit] for qubit in junction.qubits]
        network = Network(len(sides), junction.edges, sides)
        return replace(self._search, network=network, task=junction.task)

    def _code_of(self, junction: _Junction) -> Code | None:
        if junction not in self._codes:
            self._codes[junction] = None
            if len(junction.qubits) * len(junction.task.flows) <= _LARGEST_MODEL:
                with suppress(Undecided):
                    self._codes[junction] = self._local(junction).solve(effort=_EFFORT)
        return self._codes[junction]

    def _joined(self) -> Code:
        home = {q: number for number, j in enumerate(self._junctions) for q in j.ground}
        sides, by_side = self._search.network.sides, self._search.family is Family.CHECKERBOARD
        weights: dict[Edge, int] = {}
        supports: dict[int, set[int]] = defaultdict(set)
        for index, tree in enumerate(self._corridors.edges):
            for a, b in tree:
                if a not in home and b not in home:
                    weights[(b, a) if by_side and sides[a] else (a, b)] = 1
                    supports[index] |= {a, b}
        for junction in self._junctions:
            code, qubits = self._code_of(junction), junction.qubits
            assert code is not None
            weights |= {(qubits[a], qubits[b]): 1 for a, b in code.weights}
            for group, support in code.supports.items():
                supports[junction.streams[group]] |= {qubits[q] for q in support}
        return Code(weights, dict(supports))
