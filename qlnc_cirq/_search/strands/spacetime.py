"""The chip expanded in time: every place where a gadget fits, as one graph for shortest paths."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

from qlnc_cirq._formalism.program import Add, Measure, Step
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.strands.gadgets import CAP, HOLD, SWAP, End, Gadget, Kit, placed

_SWAP_MOMENTS = 3
_LATENESS = 1e-3  # per CNOT and moment: among equal routes, it keeps the layers together


class Site(NamedTuple):
    """A gadget on two qubits at a moment."""

    gadget: Gadget
    first: int
    second: int
    moment: int

    def steps(self) -> Iterator[tuple[int, Step]]:
        for offset, step in self.gadget.steps:
            yield self.moment + offset, placed(step, self.first, self.second)


class Spacetime:
    """Sites, numbered, with the cells that they occupy and the states that they join.

    A cell is a qubit in a moment. A state is a strand on a qubit between two moments, heading
    forwards or backwards in time. A site is two arcs, one for each way through it.
    """

    def __init__(
        self, network: Network, task: Task, kit: Kit, depth: int, prices: Prices, *, in_step: bool
    ) -> None:
        """With `in_step`, swaps come in whole layers, which suits crowded chips."""
        self.kit = kit
        self.size = network.size
        self.horizon = depth - (CAP in kit)  # the last moment is for corrections
        self.cell_count = self.size * self.horizon
        self._kinds = 1 + any(end.gliding for gadget in kit for end in gadget.ends)
        self._state_count = 2 * self._kinds * self.size * (self.horizon + 1)

        blocks = [self._places(gadget, network, task, in_step) for gadget in kit]
        self._table = np.concatenate(blocks)
        self._kind_of = np.repeat(np.arange(len(kit)), [len(block) for block in blocks])
        pairs = list(zip(kit, blocks, strict=True))
        self.cells = scipy.sparse.vstack([self._cells(*pair) for pair in pairs], format="csr")
        self.base_costs = np.concatenate(
            [self._costs(gadget, block, network, task, prices) for gadget, block in pairs]
        )
        swaps = kit.index(SWAP) if SWAP in kit else len(kit)
        self.swaps = slice(*np.searchsorted(self._kind_of, [swaps, swaps + 1]))
        self.opposite_lane = self._opposite_lanes()
        self._build_graph(pairs)

    def cell(self, qubit: int, moment: int) -> int:
        return moment * self.size + qubit

    def state(self, qubit: int, moment: int, *, forwards: bool) -> int:
        return 2 * self._kinds * self.cell(qubit, moment) + forwards

    def site(self, number: int) -> Site:
        return Site(self.kit[self._kind_of[number]], *self._table[number].tolist())

    def cells_of(self, number: int) -> np.ndarray:
        return self.cells.indices[self.cells.indptr[number] : self.cells.indptr[number + 1]]

    def explore(self, terminal: int, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance of every state from a terminal's output, and its predecessor."""
        self._graph.data = costs[self._parallel[0]]
        for alternative in self._parallel[1:]:
            np.minimum(self._graph.data, costs[alternative], out=self._graph.data)
        start = self.state(terminal, self.horizon, forwards=False)
        return dijkstra(self._graph, indices=start, return_predecessors=True)

    def trace(self, state: int, predecessors: np.ndarray, costs: np.ndarray) -> list[int]:
        """The sites on the way that `explore` found to a state."""
        path = [state]
        while (state := int(predecessors[state])) >= 0:
            path.append(state)
        states = np.array(path, dtype=np.int64)
        arcs = np.searchsorted(self._arc_keys, states[1:] * self._state_count + states[:-1])
        choices = self._parallel[:, arcs]
        return choices[costs[choices].argmin(axis=0), np.arange(len(arcs))].tolist()

    def _places(self, gadget: Gadget, network: Network, task: Task, in_step: bool) -> np.ndarray:
        """Rows of (first qubit, second qubit, moment)."""
        offsets = [moment for _, moment in gadget.cells]
        moments = np.arange(max(1, -min(offsets)), self.horizon - max(offsets), dtype=np.int32)
        if gadget is SWAP and in_step:
            moments = moments[moments % _SWAP_MOMENTS == 2]
        if not gadget.steps:
            pairs = np.repeat(np.unique(network.arcs)[:, None], 2, axis=1)
        elif task.holds_data:
            pairs = network.arcs[[_spares_data(gadget, arc, task) for arc in network.arcs.tolist()]]
        else:
            pairs = network.arcs
        return np.column_stack([np.tile(pairs, (len(moments), 1)), moments.repeat(len(pairs))])

    def _cells(self, gadget: Gadget, block: np.ndarray) -> scipy.sparse.csr_array:
        columns = [(block[:, 2] + at) * self.size + block[:, who] for who, at in gadget.cells]
        indices = np.column_stack(columns).ravel()
        starts = np.arange(len(block) + 1, dtype=np.int32) * len(columns)
        shape = (len(block), self.cell_count)
        return scipy.sparse.csr_array((np.ones(len(indices)), indices, starts), shape=shape)

    def _costs(
        self, gadget: Gadget, block: np.ndarray, network: Network, task: Task, prices: Prices
    ) -> np.ndarray:
        qubits = range(self.size)
        if not gadget.steps:
            waits = np.array([prices.wait(q) for q in qubits])
            if gadget is HOLD and not prices.waits:
                waits[list(task.terminals)] = _LATENESS / 100
            return waits[block[:, 0]]
        by_arc = np.array([prices.cnot(a, b) for a, b in network.arcs.tolist()])
        keys = network.arcs.astype(np.int64) @ [self.size, 1]
        cnot = by_arc[np.searchsorted(keys, block[:, :2].astype(np.int64) @ [self.size, 1])]
        costs = np.zeros(len(block))
        for offset, step in gadget.steps:
            if isinstance(step, Add):
                costs += cnot + _LATENESS * (block[:, 2] + offset)
            elif isinstance(step, Measure):
                costs += np.array([prices.measurement(q) for q in qubits])[block[:, step.qubit]]
        return costs

    def _opposite_lanes(self) -> np.ndarray:
        """For each swap, the site that crosses the same coupler the other way; else −1."""
        opposite = np.full(len(self._table), -1)
        first, second, moment = self._table[self.swaps].T
        lanes = np.arange(len(self._table))[self.swaps]  # sorted by moment, first, second
        opposite[lanes] = lanes[np.lexsort((first, second, moment))]
        return opposite

    def _build_graph(self, pairs: list[tuple[Gadget, np.ndarray]]) -> None:
        def states(end: End, block: np.ndarray, entering: bool) -> np.ndarray:
            cells = (block[:, 2].astype(np.int64) + end.moment) * self.size + block[:, end.who]
            return 2 * (self._kinds * cells + end.gliding) + (end.is_input == entering)

        keys = np.concatenate(
            [
                states(gadget.ends[way], block, True) * self._state_count
                + states(gadget.ends[1 - way], block, False)
                for way in (0, 1)
                for gadget, block in pairs
            ]
        )
        order = np.argsort(keys, kind="stable")
        keys, sites = keys[order], order % max(len(self._table), 1)
        # Sites that join the same two states share an arc, which takes the least of their costs.
        firsts = np.flatnonzero(np.diff(keys, prepend=-1))
        counts = np.diff(firsts, append=len(keys))
        self._arc_keys = keys[firsts]
        self._parallel = np.array(
            [sites[firsts + np.minimum(k, counts - 1)] for k in range(counts.max(initial=1))]
        )
        tails, heads = np.divmod(self._arc_keys, self._state_count)
        starts = np.searchsorted(tails, np.arange(self._state_count + 1))
        self._graph = scipy.sparse.csr_array(
            (np.ones(len(heads)), heads.astype(np.int32), starts.astype(np.int32)),
            shape=(self._state_count, self._state_count),
        )


def _spares_data(gadget: Gadget, arc: list[int], task: Task) -> bool:
    takes_data = any(end.is_input and arc[end.who] in task.terminals for end in gadget.ends)
    gates = [step for _, step in gadget.steps if isinstance(step, Add)]
    return not takes_data and all(task.allows(arc[g.control], arc[g.target]) for g in gates)
