"""The cheapest ways to lay a graph on the chip, with each of its links on a coupler."""

from collections.abc import Iterator, Mapping, Sequence

import networkx as nx
import numpy as np

from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.passes.placing import EXPOSURE, Pattern, embed
from qlnc_cirq._search.network import Edge

_BEAM_WORK = 40_000  # partial embeddings kept, over all of a pattern's nodes
_BEAMS = (30, 1500)  # the fewest and the most kept for one node
_KEPT = 3  # from each beam
# Growing away from one edge of the chip, like a wave, leaves no pocket to get caught in. So where
# two plain beams find nothing, each later one is drawn towards an edge with this strength.
_LURES = (0.0, 0.0, 0.02, 1.0, 0.2)


def embeddings(
    links: Mapping[Edge, float], exposure: np.ndarray, area: Area, seed: int
) -> Iterator[list[int]]:
    """Each gives every node's site. The first of a beam is its cheapest.

    Args:
        links: The CNOTs between each two nodes.
        exposure: For the first nodes at least, records of type `EXPOSURE`.
    """
    network, graph = area.network, nx.empty_graph(len(exposure))
    graph.add_edges_from(links)
    if (
        len(graph) > network.size
        or len(links) > len(network.edges)
        or max(degree for _, degree in graph.degree) > max(map(len, network.neighbours))
        or (network.is_bipartite and not nx.is_bipartite(graph))
    ):
        return
    beam, found = int(np.clip(_BEAM_WORK // len(graph), *_BEAMS)), 0
    exposure = np.pad(np.asarray(exposure, EXPOSURE), (0, len(graph) - len(exposure)))
    in_first_part = np.flatnonzero(np.equal(network.components, network.components[0]))
    from_edge = area.ground.distances[in_first_part[-1]].astype(float)
    for turn, lure in enumerate(_LURES):
        if lure and found:
            return
        order = _growth_order(graph, backwards=turn % 2 == 1)
        pattern = pattern_of(links, order, exposure)
        places, count = embed(pattern, area.ground, lure * from_edge, beam, seed + turn)
        found += count
        yield from places[: min(count, _KEPT), np.argsort(order)].tolist()


def pattern_of(links: Mapping[Edge, float], order: Sequence[int], exposure: np.ndarray) -> Pattern:
    """The graph, with its nodes numbered by their position in `order`."""
    position = {node: index for index, node in enumerate(order)}
    arcs = sorted(
        (position[a], position[b], weight)
        for pair, weight in links.items()
        for a, b in (pair, pair[::-1])
    )
    table = np.array(arcs, float).reshape(-1, 3)
    starts = np.searchsorted(table[:, 0], np.arange(len(order) + 1)).astype(np.int64)
    return Pattern(starts, table[:, 1].astype(np.int64), table[:, 2].copy(), exposure[list(order)])


def _growth_order(graph: nx.Graph, *, backwards: bool) -> list[int]:
    """From one end of each part, taking next the node that is most tied to those before it."""
    order: list[int] = []
    for part in sorted(nx.connected_components(graph), key=len, reverse=True):
        start = min(part)
        for _ in range(1 + backwards):
            start = list(nx.single_source_shortest_path_length(graph, start))[-1]
        rim, placed = {start: (0, 0, 0)}, set[int]()
        while rim:
            order.append(node := max(rim, key=rim.__getitem__))
            del rim[node]
            placed.add(node)
            for other in graph[node].keys() - placed:
                rim[other] = rim.get(other, (0,))[0] + 1, graph.degree[other] == 1, -len(order)
    return order
