"""Placements to start a search from: exact embeddings, strips, and annealed ones."""

import random
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise
from statistics import fmean
from typing import NamedTuple

import networkx as nx
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._routing.embedding import embeddings, pattern_of
from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction, couplings_of
from qlnc_cirq._routing.passes.placing import EXPOSURE, Pattern, spread_out
from qlnc_cirq._routing.passes.records import LINK, LOOP, PARITY
from qlnc_cirq._routing.passes.swaps import CNOTS_A_HOP
from qlnc_cirq._search.network import Edge

_DENSE = 2  # pairs that meet, for each qubit: more than any grid has couplers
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
        self._exposure = self._exposure_in(instructions)

    def _exposure_in(self, instructions: Sequence[Instruction]) -> np.ndarray:
        """As it would be if all qubits were neighbours."""
        readouts, idling, turns, free = ([0.0] * self._width for _ in range(4))
        for item in instructions[:_EARLY_GATES]:
            if item.kind >= LINK:
                start = max([free[qubit] for qubit in item.qubits])
                for qubit in item.qubits:
                    idling[qubit] += start - free[qubit] if free[qubit] else 0.0
                    free[qubit] = start + item.cnots
                    turns[qubit] += item.cnots
            for qubit in item.qubits if item.writes else ():
                readouts[qubit] += 1
        model, measured = self._area.model, np.array(readouts)
        waits = model["end_idling"] * (max(free) - np.array(free)) * (measured > 0)
        waited = (idling + waits) * model["layer"]
        return np.array(list(zip(measured, waited, turns, strict=True)), EXPOSURE)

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
        in_hops = self._exposure.view(float) * self._area.model["error_weight"] / CNOTS_A_HOP
        return pattern_of(weights, range(self._width), in_hops.view(EXPOSURE))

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
        links = Counter[Edge]()
        if not with_relays:
            for item in self._coupled:
                links.update({(min(pair), max(pair)): item.cnots for pair in couplings_of(item)})
        elif len(self._coupled) <= _EARLY_GATES:
            links.update(dict.fromkeys(self._relayed(), 1))
        else:
            return
        found = embeddings(links, self._exposure, self._area, seed)
        for sites in found if self._area.model["error_weight"] else islice(found, 1):
            couplers = frozenset((sites[a], sites[b]) for a, b in links if with_relays)
            yield Start(sites[: self._width], couplers)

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

    def strips(self, seed: int) -> Iterator[Start]:
        """A line and a ladder of the qubits, in the order in which their gates come on the whole.

        Where most pairs meet, as in a Fourier transform, qubits can then stream past each other,
        with each SWAP merged into the gate before it.
        """
        if self._graph.number_of_edges() < _DENSE * self._width:
            return
        early, times = self._coupled[:_EARLY_GATES], [list[int]() for _ in range(self._width)]
        for number, item in enumerate(early):
            for qubit in item.qubits:
                times[qubit].append(number)
        order = sorted(range(self._width), key=lambda qubit: fmean(times[qubit] or [len(early)]))
        uses = sum(item.cnots for item in self._coupled) / self._width
        for across in (1, 2):
            rungs = zip(order[::2], order[1::2], strict=False) if across == 2 else ()
            links = dict.fromkeys([*rungs, *zip(order, order[across:], strict=False)], uses)
            yield from map(Start, islice(embeddings(links, self._exposure, self._area, seed), 1))
