"""Reduces a linear map one wire at a time, along Steiner trees. It suits any size and graph."""

import random
from collections.abc import Iterator, Mapping

import networkx as nx
import numpy as np

from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.steiner import steiner_tree

_JITTER = 0.01  # breaks ties at random, since a star of equal couplers would run in series


def eliminate(
    matrix: np.ndarray,
    inverse: np.ndarray,
    couplers: Mapping[Edge, float],
    permute_inputs: bool,
    chooser: random.Random,
) -> tuple[list[Edge], list[int]]:
    """The CNOTs of the map in order, and the wire on which each input starts.

    Undoing the circuit from its end, each step gathers one input on a wire that the graph can
    spare, and then clears that wire of the others.
    """
    rows, duals = matrix.copy(), inverse.T.copy()  # a CNOT acts on the duals the other way round
    graph = nx.empty_graph(len(rows))
    graph.add_weighted_edges_from((a, b, cost) for (a, b), cost in couplers.items())
    undone: list[Edge] = []
    starts: dict[int, int] = {}

    def undo(control: int, target: int) -> None:
        rows[target] ^= rows[control]
        duals[control] ^= duals[target]
        undone.append((control, target))

    def steps(wire: int) -> Iterator[tuple[int, float]]:
        for other, coupler in graph.adj[wire].items():
            yield other, coupler["weight"] * (1 + _JITTER * chooser.random())

    def leaves_first(root: int, wanted: np.ndarray) -> list[Edge]:
        tree = steiner_tree(root, np.flatnonzero(wanted).tolist(), steps)
        if tree is None:
            raise ValueError("The couplers do not connect the wires")
        return tree[::-1]

    while graph:
        spare = sorted(set(graph) - set(nx.articulation_points(graph)))
        work = rows.sum(axis=0) + duals.sum(axis=0) + 2 * (1 - rows) + 2 * (1 - duals)
        work = (work + [[len(graph.adj.get(wire, ()))] for wire in range(len(rows))]).tolist()
        left = [column for column in range(len(rows)) if column not in starts]
        _, wire, column = min(
            (work[w][c] + chooser.random(), w, c)
            for w in spare
            for c in (left if permute_inputs else [w])
        )
        for parent, child in leaves_first(wire, rows[:, column]):
            if not rows[parent, column]:
                undo(child, parent)
            undo(parent, child)
        for parent, child in leaves_first(wire, duals[:, column]):
            if not duals[parent, column]:
                undo(parent, child)
            undo(child, parent)
        graph.remove_node(wire)
        starts[column] = wire
    return undone[::-1], [starts[column] for column in range(len(rows))]
