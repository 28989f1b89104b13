"""Maps and chips that several test files use."""

import random

import networkx as nx


def dense(size, seed):
    chooser, rows = random.Random(seed), [1 << i for i in range(size)]
    for _ in range(20 * size * size):
        a, b = chooser.sample(range(size), 2)
        rows[a] ^= rows[b]
    return tuple(rows)


def heavy_hex(rows, columns):
    hexagons = nx.hexagonal_lattice_graph(rows, columns)
    return nx.Graph((q, edge) for edge in hexagons.edges for q in edge)
