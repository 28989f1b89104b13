"""Disjoint paths for pairs, which are the codes of two CNOT layers.

The model gives each qubit to one pair at most. A member has exactly one neighbour of its own
pair, and a relay exactly two. That loses nothing, as a path that touches itself has a shortcut.
"""

from itertools import combinations, pairwise, permutations

import numpy as np
from scipy.sparse.csgraph import dijkstra

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.sat import FALSE, TRUE, Model

_MOST_CLAUSAL_NEIGHBOURS = 6  # above this, the clauses for "exactly two" outnumber one sum's cost


def disjoint_paths(
    network: Network, task: Task, seed: int, effort: float, clock: Clock
) -> list[list[int]] | None:
    """A path for each pair, or None if there are none.

    Raises `Undecided` if the effort runs out.
    """
    model = Model(clock)
    relays = [q for q in range(network.size) if network.neighbours[q] and q not in task.terminals]
    owns = [
        dict.fromkeys(stream.qubits, TRUE) | {q: model.variable() for q in relays}
        for stream in task.streams
    ]
    for qubit in relays:
        model.at_most(1, [own[qubit] for own in owns])
    for own in owns:
        for qubit, literal in own.items():
            around = [own.get(other, FALSE) for other in network.neighbours[qubit]]
            count = 1 if literal == TRUE else 2
            if len(around) > _MOST_CLAUSAL_NEIGHBOURS:
                model.linear([(other, 1) for other in around], count, count, when=literal)
                continue
            for most in combinations(around, max(0, len(around) - count + 1)):
                model.clause(~literal, *most)
            for too_many in combinations(around, count + 1):
                model.clause(~literal, *[~other for other in too_many])
    if (solution := model.solve(seed=seed, effort=effort)) is None:
        return None
    paths = []
    for own, (first, last) in zip(owns, (stream.qubits for stream in task.streams), strict=True):
        path = [first]
        while path[-1] != last:
            onward = (q for q in network.neighbours[path[-1]] if q not in path[-2:])
            path.append(next(q for q in onward if solution[own.get(q, FALSE)]))
        paths.append(path)
    return paths


def shortened(
    paths: list[list[int]], network: Network, prices: Prices, clock: Clock
) -> list[list[int]]:
    """Lays one or two paths again at a time, for as long as that makes them cheaper."""
    arc_prices = np.array([prices.link(a, b) for a, b in network.arcs.tolist()])
    graph = network.matrix(arc_prices)

    def price(path: list[int]) -> float:
        return sum(prices.link(a, b) for a, b in pairwise(path))

    def cheapest(index: int, layout: list[list[int]]) -> list[int] | None:
        taken = np.zeros(network.size, dtype=bool)
        taken[[q for other, path in enumerate(layout) if other != index for q in path]] = True
        graph.data = np.where(taken[graph.indices], np.inf, arc_prices)
        first, last = layout[index][0], layout[index][-1]
        costs, previous = dijkstra(graph, indices=last, return_predecessors=True)
        if costs[first] == np.inf:
            return None
        path = [first]
        while path[-1] != last:
            path.append(int(previous[path[-1]]))
        return path

    def laid_again(indices: tuple[int, ...]) -> list[list[int]]:
        layout = [[p[0], p[-1]] if n in indices else p for n, p in enumerate(paths)]
        for index in indices:
            if (path := cheapest(index, layout)) is None:
                return paths
            layout[index] = path
        gain = sum(price(paths[index]) - price(layout[index]) for index in indices)
        return layout if gain > 1e-9 else paths

    streams, before = range(len(paths)), None
    while paths is not before:
        before = paths
        for index in streams:
            paths = laid_again((index,))
        ends = [[path[0], path[-1]] for path in paths]
        wanted = [set(cheapest(index, ends) or ()) for index in streams]
        for first, second in permutations(streams, 2):
            if not wanted[first].isdisjoint(paths[second]):
                clock.check()
                paths = laid_again((first, second))
    return paths
