"""A coupling graph on the integers 0..n−1."""

from collections.abc import Collection, Hashable, Iterable
from functools import cached_property

import networkx as nx
import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components, dijkstra

Edge = tuple[int, int]
MOST_STORED_DISTANCES = 20_000_000  # 80 MB


class Network:
    """Qubits and two-way couplers. A qubit that must not be touched simply has no coupler."""

    def __init__(self, size: int, edges: Iterable[Edge], sides: list[int] | None = None) -> None:
        self.size = size
        self.edges: list[Edge] = sorted({(min(edge), max(edge)) for edge in edges})
        self.neighbours: list[list[int]] = [[] for _ in range(size)]
        for a, b in self.edges:
            self.neighbours[a].append(b)
            self.neighbours[b].append(a)
        self._distances: dict[int, np.ndarray] = {}
        if sides is not None:
            self.sides = sides

    @classmethod
    def from_graph(cls, graph: nx.Graph, avoid: Collection[Hashable] = ()) -> "Network":
        """Numbers the nodes in the graph's own order."""
        number = {node: position for position, node in enumerate(graph)}
        usable = (edge for edge in graph.edges if edge[0] not in avoid and edge[1] not in avoid)
        return cls(len(number), [(number[a], number[b]) for a, b in usable])

    def within(self, qubits: Collection[int]) -> "Network":
        """The same qubits on the same sides, with only the couplers among `qubits`."""
        edges = [(a, b) for a in qubits for b in self.neighbours[a] if a < b and b in qubits]
        return Network(self.size, edges, self.sides)

    @cached_property
    def arcs(self) -> np.ndarray:
        """Each edge in both directions, as rows of (from, to) in sorted order."""
        pairs = [(a, b) for a in range(self.size) for b in sorted(self.neighbours[a])]
        return np.array(pairs, dtype=np.int32).reshape(-1, 2)

    def matrix(self, weights: np.ndarray | None = None) -> scipy.sparse.csr_array:
        """The adjacency matrix, with a weight for each of `arcs`."""
        values = np.ones(len(self.arcs)) if weights is None else weights
        return scipy.sparse.csr_array((values, tuple(self.arcs.T)), shape=(self.size, self.size))

    @cached_property
    def _unweighted(self) -> scipy.sparse.csr_array:
        return self.matrix()

    @cached_property
    def components(self) -> list[int]:
        return connected_components(self._unweighted, directed=False)[1].tolist()

    def distances(self, source: int) -> np.ndarray:
        """Hops from `source` to each qubit; `size` where there is no path."""
        if source not in self._distances:
            if len(self._distances) * self.size > MOST_STORED_DISTANCES:
                self._distances.clear()
            hops = dijkstra(self._unweighted, indices=source)
            self._distances[source] = np.minimum(hops, self.size).astype(np.int32)
        return self._distances[source]

    def path(self, source: int, target: int) -> list[int] | None:
        """A shortest path, with both of its ends."""
        hops = self.distances(target)
        if hops[source] == self.size:
            return None
        path = [source]
        while path[-1] != target:
            path.append(min(self.neighbours[path[-1]], key=hops.__getitem__))
        return path

    def ball(self, centres: Iterable[int], radius: int) -> set[int]:
        reached = set(centres)
        rim = reached
        for _ in range(radius):
            rim = {other for qubit in rim for other in self.neighbours[qubit]} - reached
            reached |= rim
        return reached

    @cached_property
    def sides(self) -> list[int]:
        """A two-colouring by breadth-first search, which is proper if the graph is bipartite."""
        sides = [-1] * self.size
        for root in range(self.size):
            if sides[root] < 0:
                sides[root], queue = 0, [root]
                for qubit in queue:
                    for other in self.neighbours[qubit]:
                        if sides[other] < 0:
                            sides[other] = 1 - sides[qubit]
                            queue.append(other)
        return sides

    @cached_property
    def is_bipartite(self) -> bool:
        return all(self.sides[a] != self.sides[b] for a, b in self.edges)

    def spanning_tree(self, qubits: Iterable[int]) -> list[Edge]:
        """(parent, child) pairs of least total distance, grown from the first qubit (Prim)."""
        members = np.array(list(qubits))
        gaps, parents = np.full(len(members), self.size + 1), np.zeros(len(members), dtype=int)
        waiting, newest, tree = np.arange(1, len(members)), int(members[0]), []
        while len(waiting):
            hops = self.distances(newest)[members]
            parents[hops < gaps], gaps = newest, np.minimum(gaps, hops)
            chosen = waiting[gaps[waiting].argmin()]
            waiting, newest = waiting[waiting != chosen], int(members[chosen])
            tree.append((int(parents[chosen]), newest))
        return tree
