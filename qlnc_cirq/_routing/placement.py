"""First placements: an exact embedding if there is one, and annealed ones that leave channels."""

import math
import random
from collections import Counter
from collections.abc import Sequence

import networkx as nx
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._routing.instructions import Instruction, Kind
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network

_EMBEDDING_STEPS = 20_000
_ANNEALING_STEPS = 400  # for each qubit
_MOST_ANNEALING_WORK = 400_000
_SITES_PER_QUBIT = 6


class Placer:
    def __init__(
        self,
        network: Network,
        usable: Sequence[int],
        instructions: Sequence[Instruction],
        width: int,
        chooser: random.Random,
    ) -> None:
        self._network, self._width, self._chooser = network, width, chooser
        self.partners: list[Counter[int]] = [Counter() for _ in range(width)]
        self._graph = nx.empty_graph(width)
        for instruction in instructions:
            if instruction.kind is not Kind.FREE:
                a, b = instruction.qubits
                self.partners[a][b] += 1
                self.partners[b][a] += 1
                self._graph.add_edge(a, b)
        self._order = [
            qubit
            for part in sorted(nx.connected_components(self._graph), key=len, reverse=True)
            for qubit in nx.dfs_preorder_nodes(self._graph, min(part, key=self._graph.degree))
        ]
        parts: dict[int, list[int]] = {}
        for qubit in usable:
            parts.setdefault(network.components[qubit], []).append(qubit)
        self._parts = [self._from_centre(p) for p in sorted(parts.values(), key=len, reverse=True)]

    def _from_centre(self, part: list[int]) -> list[int]:
        """The sites nearest to the middle of a connected part, as many as could be needed."""
        if len(part) <= 2:
            return part
        reach, corner = np.zeros(len(part)), part[0]
        for _ in range(5):  # the middle is where the sum of squares to far-flung corners is least
            corner = part[int((reach + self._network.distances(corner)[part] ** 2.0).argmax())]
            reach += self._network.distances(corner)[part] ** 2.0
        hops = self._network.distances(part[int(reach.argmin())])
        return sorted(part, key=hops.__getitem__)[: max(30, _SITES_PER_QUBIT * self._width)]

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
            placement |= {qubit: sites.pop() for qubit in self._order if qubit in group}
        return [placement[qubit] for qubit in range(self._width)]

    def embedded(self) -> list[int] | None:
        """A placement with every gate on a coupler, if a short backtracking search finds one."""
        neighbours, sites = (
            self._network.neighbours,
            [site for part in self._parts for site in part],
        )
        place: dict[int, int] = {}
        taken: set[int] = set()

        def options(qubit: int) -> list[int]:
            near = [place[other] for other in self.partners[qubit] if other in place]
            fitting = [
                site
                for site in (neighbours[near[0]] if near else sites)
                if site not in taken
                and len(neighbours[site]) >= len(self.partners[qubit])
                and all(site in neighbours[other] for other in near)
            ]
            # Hugging what is taken, as a knight's tour does, leaves room for the rest.
            return sorted(fitting, key=lambda s: len(set(neighbours[s]) - taken) or 99)[::-1]

        stack = [options(self._order[0])]
        for _ in range(_EMBEDDING_STEPS):
            qubit = self._order[len(stack) - 1]
            taken.discard(place.pop(qubit, -1))
            if stack[-1]:
                place[qubit] = stack[-1].pop()
                taken.add(place[qubit])
                if len(place) == self._width:
                    return [place[qubit] for qubit in range(self._width)]
                stack.append(options(self._order[len(stack)]))
            elif not stack.pop() and not stack:
                break
        return None

    def spaced(self, clock: Clock) -> list[int] | None:
        """A placement on sites that never touch, even at a corner, with channels between."""
        neighbours, sites = self._network.neighbours, self._parts[0]
        chosen: list[int] = []
        barred: set[int] = set()
        for site in sites:
            if site not in barred and len(neighbours[site]) > 1:
                chosen.append(site)
                ways = Counter(far for near in neighbours[site] for far in neighbours[near])
                barred.update(neighbours[site], (far for far, count in ways.items() if count > 1))
        if len(chosen) < self._width:
            return None
        return self._anneal(self.packed([chosen]), chosen, 0.0, clock)

    def annealed(self, elbow_room: float, clock: Clock) -> list[int]:
        """`elbow_room` is the cost, for each of a qubit's gates, of an occupied neighbour."""
        return self._anneal(self.packed(), self._parts[0], elbow_room, clock)

    def _anneal(
        self, place: list[int], sites: list[int], elbow_room: float, clock: Clock
    ) -> list[int]:
        network, chooser = self._network, self._chooser
        holder = {site: qubit for qubit, site in enumerate(place)}
        inside = set(sites)
        movable = [qubit for qubit in range(self._width) if place[qubit] in inside]
        # A qubit with one partner needs no channel; one with many needs them most.
        need = [elbow_room * p.total() * (1 - 1 / max(1, len(p))) for p in self.partners]
        partners = [list(counts.items()) for counts in self.partners]

        def energy(qubit: int | None) -> float:
            if qubit is None:
                return 0.0
            hops = network.hop_list(place[qubit])
            total: float = sum(
                n * (hops[place[o]] + (hops[place[o]] > 1)) for o, n in partners[qubit]
            )
            if elbow_room:
                near = [holder.get(site) for site in network.neighbours[place[qubit]]]
                total += sum(need[qubit] + need[other] for other in near if other is not None)
                total += need[qubit] * max(0, 4 - len(near))
            return total

        def exchange(first: int, second: int) -> None:
            moved = [
                (holder.pop(old, None), new) for old, new in ((first, second), (second, first))
            ]
            for qubit, site in moved:
                if qubit is not None:
                    place[qubit], holder[site] = site, qubit

        links = sum(map(len, partners))
        steps = min(
            _ANNEALING_STEPS * len(movable), _MOST_ANNEALING_WORK // (4 + links // self._width)
        )
        heat = 2.0 * sum(counts.total() for counts in self.partners) / max(1, links)
        for step in range(steps):
            if step % 256 == 0:
                clock.check()
            qubit = chooser.choice(movable)
            source, target = place[qubit], chooser.choice(sites)
            if partners[qubit] and step % 4:
                beside = self.near(place[chooser.choice(partners[qubit])[0]])
                target = beside if beside in inside else target
            other = holder.get(target)
            before = energy(qubit) + energy(other)
            exchange(source, target)
            rise = energy(qubit) + energy(other) - before
            if rise > -heat * 0.03 ** (step / steps) * math.log(1 - chooser.random()):
                exchange(source, target)
        return place

    def near(self, site: int) -> int:
        """A random site one or two couplers away."""
        for _ in range(self._chooser.randint(1, 2)):
            site = self._chooser.choice(self._network.neighbours[site] or [site])
        return site
