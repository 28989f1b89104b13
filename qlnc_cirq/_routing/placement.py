"""Placements to start a search from: exact embeddings, and annealed ones with room for relays."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction, couplings_of
from qlnc_cirq._routing.passes.placing import Pattern, embed, spread_out
from qlnc_cirq._routing.passes.records import LINK, LOOP, PARITY
from qlnc_cirq._search.network import Edge

_BEAM_WORK = 40_000  # partial embeddings kept, over all of a pattern's nodes
_BEAMS = (30, 1500)  # the fewest and the most kept for one node
_EMBEDDINGS = 3  # kept from each beam
_ANNEALING_STEPS = 250  # for each qubit
_MOST_ANNEALING_WORK = 150_000  # steps times links a qubit
_CROWDINGS = (0.15, 0.3, 0.5, 0.8)  # see `spread_out`
_FADES = (1.0, 0.3, 0.03, 0.001)  # the weight of the last gate, where that of the first is 1
_FAN = 4  # commuting gates on one qubit, from which a spine of relays suits them
_EARLY_GATES = 4000  # beyond which a first placement no longer matters


class Start(NamedTuple):
    sites: list[int]
    couplers: frozenset[Edge] = frozenset()  # if any, those that its trees should keep to


class Placer:
    def __init__(self, instructions: Sequence[Instruction], width: int, area: Area) -> None:
        self._width, self._area = width, area
        self._coupled = [item for item in instructions if item.kind >= LOOP]
        self._graph = nx.empty_graph(width)
        self._graph.add_edges_from({pair for i in self._coupled for pair in couplings_of(i)})
        self._readouts, self._idling = self._exposure(instructions)

    def _exposure(self, instructions: Sequence[Instruction]) -> tuple[np.ndarray, np.ndarray]:
        """How often each qubit is measured, and how long it would idle if all were neighbours."""
        readouts, idling, free = [0.0] * self._width, [0.0] * self._width, [0.0] * self._width
        for item in instructions[:_EARLY_GATES]:
            if item.kind >= LINK:
                start = max([free[qubit] for qubit in item.qubits])
                for qubit in item.qubits:
                    idling[qubit] += start - free[qubit] if free[qubit] else 0.0
                    free[qubit] = start + item.cnots
            for qubit in item.qubits if item.writes else ():
                readouts[qubit] += 1
        model, measured = self._area.model, np.array(readouts)
        waits = model["end_idling"] * (max(free) - np.array(free)) * (measured > 0)
        return measured, (idling + waits) * model["layer"]

    @cached_property
    def _parts(self) -> list[list[int]]:
        parts: dict[int, list[int]] = {}
        for site, part in enumerate(self._area.network.components):
            parts.setdefault(part, []).append(site)
        return list(parts.values())

    def packed(self, parts: Sequence[Sequence[int]] | None = None) -> list[int]:
        """Each connected part of the circuit in the first part of the chip with room for it."""
        room = [list(reversed(part)) for part in parts or self._parts]
        placement: dict[int, int] = {}
        for group in sorted(nx.connected_components(self._graph), key=len, reverse=True):
            sites = next((sites for sites in room if len(sites) >= len(group)), None)
            if sites is None:
                raise QLNCError(
                    f"{len(group)} of the circuit's qubits interact, and no connected part of the "
                    "device has room for them. Use a larger device, or avoid fewer qubits."
                )
            placement |= {q: sites.pop() for q in nx.dfs_preorder_nodes(self._graph, min(group))}
        return [placement[qubit] for qubit in range(self._width)]

    def annealed(self, chooser: random.Random, *, with_relays: bool) -> Start:
        """A different one each time. `with_relays` leaves channels between the qubits."""
        sites, crowding = self._parts[0], 0.0
        if with_relays and len(self._spaced) >= self._width and chooser.random() < 0.25:
            sites = self._spaced
        elif with_relays:
            crowding = chooser.choice(_CROWDINGS)
        if len(sites) >= self._width:  # start anywhere, since the best hardware may be anywhere
            middle = self._area.ground.distances[chooser.choice(sites[: 4 * self._width + 60])]
            places = self.packed([sorted(sites, key=middle.tolist().__getitem__)])
        else:
            places = self.packed()
        pattern = self._weighted(chooser.choice(_FADES[: 1 if with_relays else None]))
        movers = np.flatnonzero(np.isin(places, sites)).astype(np.int64)
        if not len(pattern.others) or len(sites) < 2:
            return Start(places)
        degree = 4 + len(pattern.others) // self._width
        steps = min(_ANNEALING_STEPS * len(movers), _MOST_ANNEALING_WORK // degree)
        result, allowed = np.array(places, np.int64), np.array(sites, np.int64)
        seed, ground = chooser.getrandbits(31), self._area.ground
        spread_out(
            pattern, ground, result, movers, allowed, crowding, max(steps, 40 * len(movers)), seed
        )
        return Start(result.tolist())

    def _weighted(self, fade: float) -> Pattern:
        early, weights = self._coupled[:_EARLY_GATES], Counter[Edge]()
        for number, item in enumerate(early):
            for pair in couplings_of(item):
                weights[min(pair), max(pair)] += fade ** (number / len(early))  # type: ignore[assignment]
        share = 0.4 * self._area.model["error_weight"]  # a hop costs 2.5 CNOTs
        return _pattern(weights, range(self._width), share * self._readouts, share * self._idling)

    @cached_property
    def _spaced(self) -> list[int]:
        """Sites that never touch, even at a corner."""
        neighbours, chosen, barred = self._area.network.neighbours, list[int](), set[int]()
        for site in self._parts[0]:
            if site not in barred and len(neighbours[site]) > 1:
                chosen.append(site)
                ways = Counter(far for near in neighbours[site] for far in neighbours[near])
                barred.update(neighbours[site], (far for far, count in ways.items() if count > 1))
        return chosen

    def embedded(self, seed: int, *, with_relays: bool) -> Iterator[Start]:
        """Placements with each gate on a coupler, or with relays of its own, if any is found."""
        if not with_relays:
            links = Counter[Edge]()
            for item in self._coupled:
                links.update({(min(pair), max(pair)): item.cnots for pair in couplings_of(item)})
            yield from self._embeddings(links, seed, keep_couplers=False)
        elif len(self._coupled) <= _EARLY_GATES:
            yield from self._embeddings(dict.fromkeys(self._relayed(), 1), seed, keep_couplers=True)

    def _relayed(self) -> Iterator[Edge]:
        """A relay between the qubits of each gate, and a spine of them along each parity or fan."""
        pairs = {frozenset(i.qubits): i.qubits for i in self._coupled if len(i.qubits) == 2}
        trees = list({i.qubits: None for i in self._coupled if i.kind == PARITY and i.qubits[2:]})
        graph = nx.Graph(list(pairs.values()))
        for hub in [qubit for qubit, degree in graph.degree if degree >= _FAN]:
            trees.append((hub, *graph[hub]))
            graph.remove_node(hub)
        relay = self._width
        for first, second in graph.edges:
            yield from ((first, relay), (second, relay))
            relay += 1
        for leaves in trees:
            spine = range(relay, relay := relay + len(leaves))
            yield from (*zip(leaves, spine, strict=True), *pairwise(spine))

    def _embeddings(
        self, links: Mapping[Edge, float], seed: int, *, keep_couplers: bool
    ) -> Iterator[Start]:
        network, graph = self._area.network, nx.empty_graph(self._width)
        graph.add_edges_from(links)
        if (
            len(graph) > network.size
            or len(links) > len(network.edges)
            or max(degree for _, degree in graph.degree) > max(map(len, network.neighbours))
            or (network.is_bipartite and not nx.is_bipartite(graph))
        ):
            return
        beam = int(np.clip(_BEAM_WORK // len(graph), *_BEAMS))
        spare = np.zeros(len(graph) - self._width)
        readouts, idling = (np.concatenate([v, spare]) for v in (self._readouts, self._idling))
        distances, found = self._area.ground.distances, 0
        # Growing away from one edge of the chip, like a wave, leaves no pocket to get caught in.
        from_edge = distances[self._parts[0][-1]].astype(float)
        for turn, lure in enumerate((0.0, 0.0, 0.02, 1.0, 0.2)):
            if turn > 1 and found:
                return
            order = _growth_order(graph, backwards=turn % 2 == 1)
            pattern = _pattern(links, order, readouts, idling)
            places, count = embed(pattern, self._area.ground, lure * from_edge, beam, seed + turn)
            found += count
            for row in places[: min(count, _EMBEDDINGS)].tolist():
                site = dict(zip(order, row, strict=True))
                couplers = frozenset((site[a], site[b]) for a, b in links if keep_couplers)
                yield Start([site[qubit] for qubit in range(self._width)], couplers)
                if not self._area.model["error_weight"]:
                    return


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


def _pattern(
    links: Mapping[Edge, float], order: Sequence[int], readouts: np.ndarray, idling: np.ndarray
) -> Pattern:
    """The graph, with its nodes numbered by their position in `order`."""
    position = {node: index for index, node in enumerate(order)}
    arcs = sorted(
        (position[a], position[b], weight)
        for pair, weight in links.items()
        for a, b in (pair, pair[::-1])
    )
    table = np.array(arcs, float).reshape(-1, 3)
    starts = np.searchsorted(table[:, 0], np.arange(len(order) + 1)).astype(np.int64)
    nodes = list(order)
    return Pattern(
        starts, table[:, 1].astype(np.int64), table[:, 2].copy(), readouts[nodes], idling[nodes]
    )
