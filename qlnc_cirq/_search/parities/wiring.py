"""A code as a directed graph: its flows, what it can do without, and its layers and fixes."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.colouring import require_layers
from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.parities.matrices import transposed
from qlnc_cirq._search.parities.task import ParityCode
from qlnc_cirq._search.sat import FALSE, TRUE, Model, Undecided

_LAYERING_EFFORT = 0.05  # many times what a patch needs; it only stops a hard proof of failure
_SPARE_LAYERS = 3  # beyond the largest degree; one is nearly always enough


class Wiring(NamedTuple):
    """A relay sends the sum of what it receives.

    But a source sends a free value, and a sink forces the sum that it receives to be 0.
    """

    sums: tuple[int, ...]
    data_sites: tuple[int, ...]
    sum_sites: tuple[int, ...]
    arcs: tuple[Edge, ...]
    sources: frozenset[int] = frozenset()
    sinks: frozenset[int] = frozenset()

    @property
    def relays(self) -> set[int]:
        return {q for arc in self.arcs for q in arc}.difference(self.data_sites, self.sum_sites)

    @property
    def degree(self) -> int:
        return max(Counter(q for arc in self.arcs for q in arc).values(), default=0)

    def mirrored(self) -> "Wiring":
        """The same code between Hadamards, which exchange its X flows and its Z flows."""
        sums, arcs = transposed(self.sums, len(self.data_sites)), [(b, a) for a, b in self.arcs]
        return Wiring(sums, self.sum_sites, self.data_sites, tuple(arcs), self.sinks, self.sources)

    def x_flows(self) -> dict[int, int] | None:
        """For each relay that sends, the mask of the data that it sums. None if none deliver."""
        width, relays = len(self.data_sites), self.relays
        # Sources come first, so that a value which nothing fixes is a source's, and is left 0.
        unknowns = sorted(relays - self.sinks, key=lambda q: (q not in self.sources, q))
        bit = {q: 1 << place for place, q in enumerate((*self.data_sites, *unknowns))}
        equations = {q: bit.get(q, 0) for q in sorted(relays - self.sources)}
        equations |= zip(self.sum_sites, self.sums, strict=True)
        for sender, receiver in self.arcs:
            equations[receiver] ^= bit[sender]
        pivots: dict[int, int] = {}
        for row in equations.values():
            while row.bit_length() in pivots:
                row ^= pivots[row.bit_length()]
            if row >> width:
                pivots[row.bit_length()] = row
            elif row:
                return None
        values = [1 << j for j in range(width)]
        for qubit in unknowns:
            rest, value = pivots.get(len(values) + 1, 0) & ~bit[qubit], 0
            while rest:
                value ^= values[rest.bit_length() - 1]
                rest ^= 1 << rest.bit_length() - 1
            values.append(value)
        return dict(zip(unknowns, values[width:], strict=True))

    def pruned(self) -> "Wiring":
        """Without the relays that send nothing, and those that no sum hears."""
        wiring = self
        while True:
            smaller = wiring._without_silent().mirrored()._without_silent().mirrored()
            if smaller.arcs == wiring.arcs:
                relays = wiring.relays
                return wiring._replace(sources=self.sources & relays, sinks=self.sinks & relays)
            wiring = smaller

    def _without_silent(self) -> "Wiring":
        silent = {q for q, value in (self.x_flows() or {}).items() if not value}
        smaller = self._replace(arcs=tuple(arc for arc in self.arcs if silent.isdisjoint(arc)))
        return smaller if silent and smaller.mirrored().x_flows() is not None else self


def in_fewest_layers(wiring: Wiring, clock: Clock) -> ParityCode | None:
    """Orders the CNOTs, so that each relay receives before it sends, or sends before it receives.

    A source and a sink become two such relays when the arc between them is reversed, and any
    perfect matching of sources to sinks will do.
    """
    for count in range(wiring.degree, wiring.degree + _SPARE_LAYERS + 1):
        model = Model(clock)
        used = dict.fromkeys(wiring.arcs, TRUE)
        reversals = {q: [FALSE] for q in sorted(wiring.sources | wiring.sinks)}
        for a, b in wiring.arcs:
            if a in wiring.sources and b in wiring.sinks:
                used[b, a] = model.variable()
                used[a, b] = ~used[b, a]
                reversals[a].append(used[b, a])
                reversals[b].append(used[b, a])
        for literals in reversals.values():
            model.exactly_one(literals)
        layer, _ = require_layers(model, used, count, ())
        with suppress(Undecided):
            if solution := model.solve(effort=_LAYERING_EFFORT):
                layers = [[arc for arc in used if solution[layer[arc][t]]] for t in range(count)]
                return with_fixes(wiring, layers)
    return None


def with_fixes(wiring: Wiring, layers: Iterable[Sequence[Edge]]) -> ParityCode:
    """The code of these layers, which stand in for the wiring's arcs."""
    kept = tuple(tuple(layer) for layer in layers if layer)
    arcs = tuple(arc for layer in kept for arc in layer)
    wiring = Wiring(wiring.sums, wiring.data_sites, wiring.sum_sites, arcs)
    sends_first = {q: q == arc[0] for arc in reversed(arcs) for q in arc}
    late = {q for q in wiring.relays if sends_first[q]}
    x_fixes = _readers(wiring.mirrored().x_flows(), late, len(wiring.sum_sites))
    z_fixes = _readers(wiring.x_flows(), wiring.relays - late, len(wiring.data_sites))
    return ParityCode(wiring.data_sites, wiring.sum_sites, kept, frozenset(late), x_fixes, z_fixes)


def _readers(
    flows: Mapping[int, int] | None, measured: set[int], count: int
) -> tuple[tuple[int, ...], ...]:
    """For each flow, the relays that it ends on."""
    if flows is None:
        raise AssertionError("A search returned a code that lacks a flow")
    return tuple(tuple(q for q in sorted(measured) if flows[q] >> j & 1) for j in range(count))
