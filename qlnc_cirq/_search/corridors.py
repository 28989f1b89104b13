"""Corridors: where each stream's flows may lie, so that CP-SAT never sees a whole large chip."""

from collections.abc import Collection

import numpy as np
from scipy.sparse.csgraph import dijkstra

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Edge, Network

# Prices of a qubit for a stream, in couplers of detour.
_CROSSING = 10.0  # a butterfly adds few gates, but its junction needs a solve of its own
_BESIDE_STREAM = 0.75  # leaves room between corridors for butterflies
_BESIDE_TERMINAL = 2.0  # a terminal must keep a way out
_OTHER_TERMINAL = 200.0  # times the price of a crossing: only where there is no other way
_CRAMPED_CROSSING = 12.0  # more, for a crossing with no room round it for a butterfly
_NOISE = 0.3  # so that seeds differ, among paths of nearly one length


class Corridors:
    """One tree of qubits per stream, laid to cross others seldom, and only in the open."""

    def __init__(self, network: Network, task: Task, seed: int, clock: Clock) -> None:
        self._network, self._task, self._clock = network, task, clock
        self._random = np.random.default_rng(seed)
        self._adjacency = network.matrix()
        self._weighted = network.matrix()
        self._is_terminal = self._mask(list(task.terminals))
        degrees = np.diff(self._adjacency.indptr)
        self._at_rim = degrees < np.median(degrees[degrees > 0])
        self._load = np.zeros(network.size)
        self._history = np.zeros(network.size)
        self.trees: list[list[int]] = [[] for _ in task.streams]
        self.edges: list[list[Edge]] = [[] for _ in task.streams]  # away from the first member
        for _ in range(3):
            for index in self._random.permutation(len(self.trees)):
                self._lay(index, _CROSSING)

    def crossings(self) -> list[int]:
        return np.flatnonzero(self._load > 1).tolist()

    def regions(self, along: int, around: int) -> dict[int, set[int]]:
        """For each stream, the qubits within `along` of its tree and `around` of a crossing."""
        ball = self._network.ball
        open_ground = ball(self.crossings(), around)
        return {
            index: ball(tree, along) | (ball(tree, around) & open_ground)
            for index, tree in enumerate(self.trees)
        }

    def untangle(self, searches: int) -> bool:
        """Raises the price of crossings, round by round. Says whether none is left."""
        price = _CROSSING
        while searches > 0 and self.crossings():
            price = min(1.3 * price, self._network.size)
            self._history += self._load > 1
            for index in self._random.permutation(len(self.trees)):
                if self._load[self.trees[index]].max() > 1:
                    self._lay(index, price)
                    searches -= 1
        return not self.crossings()

    def keep_clear(self, qubits: Collection[int]) -> None:
        """Lays again the streams that cross at these qubits, with crossings there made dearer."""
        self._history[list(self._network.ball(qubits, 1))] += 1
        for index in self._random.permutation(len(self.trees)):
            if not set(qubits).isdisjoint(self.trees[index]):
                self._lay(index, _CROSSING)

    def _mask(self, qubits: list[int]) -> np.ndarray:
        mask = np.zeros(self._network.size)
        mask[qubits] = 1
        return mask

    def _lay(self, index: int, crossing_price: float) -> None:
        members = list(self._task.streams[index].qubits)
        self._load[self.trees[index]] -= 1
        load, spread = self._load, self._adjacency
        others = self._is_terminal - self._mask(members)
        obstacles = self._is_terminal + self._at_rim + (load > 1)
        cramped = np.minimum(
            obstacles + spread @ obstacles + 0.25 * (spread @ (spread @ obstacles)), 2
        )
        prices = (
            1
            + _NOISE * self._random.random(len(load))
            + load * (crossing_price * (1 + self._history) + _CRAMPED_CROSSING * cramped)
            + _BESIDE_STREAM * (spread @ load)
            + _BESIDE_TERMINAL * (spread @ others)
            + (_OTHER_TERMINAL + self._history) * crossing_price * others
        )
        self._weighted.data = prices[self._weighted.indices]
        tree, edges = {members.pop(0)}, []
        while members:
            self._clock.check()
            distances, previous, _ = dijkstra(
                self._weighted, indices=sorted(tree), return_predecessors=True, min_only=True
            )
            qubit = min(members, key=distances.__getitem__)
            while qubit not in tree:
                tree.add(qubit)
                edges.append((int(previous[qubit]), qubit))
                qubit = edges[-1][0]
            members = [member for member in members if member not in tree]
        self.trees[index], self.edges[index] = sorted(tree), edges
        self._load[self.trees[index]] += 1
