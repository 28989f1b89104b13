"""The chip expanded in time, as tables for the compiled search.

A *cell* is a qubit in a moment. A *state* is a strand on a qubit between two moments, in some
form, heading forwards or backwards in time. A *lane* is one strand's way through a gadget on given
qubits, and a *site* is a lane at a moment. All moments look alike, so only one of them is stored.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from qlnc_cirq._formalism.program import Add, Measure, Program, Step, move
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.strands.gadgets import (
    BRANCHES,
    CAP,
    MOST_OPENINGS,
    WIDEST,
    End,
    Gadget,
    Kit,
    placed,
)
from qlnc_cirq._search.strands.timetable import heading

_LATENESS = 1e-3  # for each CNOT and moment: among equal routes, it keeps the layers together
_MOST_LADDER_NEIGHBOURS = 8  # round a qubit with more, ladders are too many to list
_MOST_LADDERS = 100_000  # five times those of the largest grid, and 25 MB of arcs
_ORDERS = 4  # in which a group's members may join its tree; each costs a spanning tree


class Members(NamedTuple):
    """The order in which each stream's members join it."""

    qubits: np.ndarray
    rows: np.ndarray  # for each of those, its row of `hops`
    starts: np.ndarray  # by stream, its first place in `qubits`
    hops: np.ndarray  # from a member to each qubit


class Lanes(NamedTuple):
    """Lanes 2n and 2n + 1 are those of placement n. States are numbered within one moment."""

    arc_starts: np.ndarray  # by state, its first row of `arcs`
    arcs: np.ndarray  # rows of (gadget, delay, next state, its delay, its qubit, lane, next way)
    gadgets: np.ndarray  # by placement
    qubits: np.ndarray  # by placement
    costs: np.ndarray  # by placement
    lateness: np.ndarray  # by gadget, its cost for each moment of delay
    widths: np.ndarray  # by gadget
    crosses: np.ndarray  # by gadget, whether it has two lanes
    ends: np.ndarray  # by gadget, lane and end: (who, moment) of the cell where a strand meets it
    openings: np.ndarray  # by gadget, rows of (who, moment, form); −1 for none
    forms: int
    hop_cost: float  # the least that it takes to cross a coupler


class Spacetime:
    """Every place where a gadget of a kit fits. It serves all depths, and is never changed."""

    def __init__(self, network: Network, task: Task, kit: Kit, prices: Prices) -> None:
        self.network, self.task = network, task
        measures = CAP in kit
        if any(len(stream.qubits) > 2 for stream in task.streams):
            kit += tuple(g for g in BRANCHES if measures or not g.measures)
        places = _places(network, task, max(gadget.width for gadget in kit))
        blocks = [_without_twins(gadget, places[gadget.width]) for gadget in kit]
        self.kit = kit
        self._forms = 1 + max(end.form for g in kit for lane in g.lanes for end in lane)
        firsts = np.cumsum([0, *map(len, blocks)])
        arcs = np.concatenate([self._arcs(n, block, firsts[n]) for n, block in enumerate(blocks)])
        arcs = arcs[np.argsort(arcs[:, 0], kind="stable")]
        changes = np.diff(arcs[:, :3], axis=0, append=-1).any(axis=1)
        run_ends = (np.flatnonzero(changes) + 1).astype(np.int32)
        qubits = np.zeros((firsts[-1], WIDEST), dtype=np.int32)
        openings = np.full((len(kit), MOST_OPENINGS, 3), -1)
        ends = np.zeros((len(kit), 2, 2, 2), dtype=np.int64)
        for number, (gadget, block) in enumerate(zip(kit, blocks, strict=True)):
            qubits[firsts[number] : firsts[number + 1], : gadget.width] = block
            for row, end in enumerate(gadget.openings):
                openings[number, row] = end.who, end.moment, end.form
            for lane, meetings in enumerate(gadget.lanes):
                ends[number, lane] = [(e.who, e.moment - (not e.is_input)) for e in meetings]
        tariff = _Tariff(network, task, prices)
        self.lanes = Lanes(
            np.searchsorted(arcs[:, 0], np.arange(2 * self._forms * network.size + 1)),
            np.column_stack([arcs[:, 1:], run_ends.repeat(np.diff(run_ends, prepend=0))]),
            np.repeat(np.arange(len(kit), dtype=np.int32), np.diff(firsts)),
            qubits,
            np.concatenate(list(map(tariff.of, kit, blocks))),
            np.array([_LATENESS * sum(isinstance(s, Add) for _, s in g.steps) for g in kit]),
            np.array([gadget.width for gadget in kit]),
            np.array([len(gadget.lanes) == 2 for gadget in kit]),
            ends,
            openings,
            int(self._forms),
            tariff.least_hop(measures),
        )
        self.members = _member_orders(network, task)

    def decode(self, site: int) -> tuple[int, list[int], int]:
        """Its gadget's number in the kit, its qubits and its moment."""
        moment, placement = divmod(site // 2, len(self.lanes.gadgets))
        number = int(self.lanes.gadgets[placement])
        return number, self.lanes.qubits[placement, : self.kit[number].width].tolist(), moment

    def program(self, sites: Iterable[int], more: Iterable[tuple[int, Step]] = ()) -> Program:
        """The steps of these sites in order, with `more` at their moments."""
        taken, steps = set(sites), Counter(more)
        for site in sorted(taken):
            number, qubits, moment = self.decode(site)
            gadget = self.kit[number]
            if len(gadget.lanes) == 2 and site ^ 1 not in taken:  # a lone swap is a move
                steps.update(enumerate(move(qubits[site % 2], qubits[1 - site % 2]), moment))
            elif site % 2 == 0:
                steps.update(placed(gadget.steps, qubits, moment))
            if gadget.replaces:
                steps.subtract(placed(gadget.replaces.steps, qubits, moment))
        return [step for _, step in sorted(steps.elements(), key=lambda timed: timed[0])]

    def _arcs(self, number: int, block: np.ndarray, first: int) -> np.ndarray:
        """Rows of `Lanes.arcs`, each after the state that it leaves."""

        def states(end: End, *, entering: bool) -> np.ndarray:
            return 2 * self._forms * block[:, end.who] + heading(end, entering=entering)

        ways = self.kit[number].ways
        rows = np.empty((len(ways), len(block), 7), dtype=np.int32)
        for way, (lane, start, end) in zip(rows, ways, strict=True):
            way[:, 0], way[:, 3] = states(start, entering=True), states(end, entering=False)
            way[:, 1], way[:, 2], way[:, 4] = number, -start.moment, end.moment - start.moment
            way[:, 5], way[:, 6] = block[:, end.who], 2 * (first + np.arange(len(block))) + lane
        return rows.reshape(-1, 7)


class _Tariff:
    """`Prices` as arrays."""

    def __init__(self, network: Network, task: Task, prices: Prices) -> None:
        self._size = network.size
        # Two strands halve a ladder's gates between them, but each suffers most of its errors.
        self._ladder_share = 0.9 if prices.cnots else 0.5
        self._arc_keys = network.arcs.astype(np.int64) @ [network.size, 1]
        self._cnots = np.array([prices.cnot(a, b) for a, b in network.arcs.tolist()])
        self._readouts = np.array([prices.measurement(q) for q in range(network.size)])
        self._waits = np.array([prices.wait(q) for q in range(network.size)])
        if not prices.waits:  # a pair that is ready early should wait at its ends
            self._waits[list(task.terminals)] = _LATENESS / 100

    def of(self, gadget: Gadget, block: np.ndarray) -> np.ndarray:
        """The cost of one lane. A lone swap must stay dearer than a move, so it pays in full."""
        if gadget.width == 1:
            return self._waits[block[:, 0]]
        costs = np.zeros(len(block))
        for _, step in gadget.steps:
            if isinstance(step, Add):
                keys = block[:, step.control].astype(np.int64) * self._size + block[:, step.target]
                costs += self._cnots[np.searchsorted(self._arc_keys, keys)]
            elif isinstance(step, Measure):
                costs += self._readouts[block[:, step.qubit]]
        return costs * self._ladder_share if gadget.width > 2 else costs

    def least_hop(self, measures: bool) -> float:
        cnot = float(self._cnots.min()) if len(self._cnots) else 0.0
        return min(2 * cnot, cnot + float(self._readouts.min())) if measures else 2 * cnot


def _places(network: Network, task: Task, widest: int) -> dict[int, np.ndarray]:
    """By width, rows of qubits. Ladders would need signs for qudits, and so are left out."""
    around, arcs = network.neighbours, network.arcs.tolist()
    next_rungs = defaultdict(list)
    if widest > 2 and task.dimension == 2:
        for a, b in arcs:
            if max(len(around[a]), len(around[b])) <= _MOST_LADDER_NEIGHBOURS:
                pairs = ((c, d) for c in around[a] if c != b for d in around[b] if d != a)
                next_rungs[a, b] = [(c, d) for c, d in pairs if d in around[c]]
    squares = [(a, b, *rung) for a, b in network.edges for rung in next_rungs[a, b]]
    longer = ((*s, c, d) for s in squares for c, d in next_rungs[s[2:]] if not (c in s or d in s))
    ladders = list(islice(longer, _MOST_LADDERS))
    rows: dict[int, Sequence] = {1: sorted({a for a, _ in arcs}), 2: arcs, 4: squares, 6: ladders}
    return {width: np.array(rows[width], dtype=np.int32).reshape(-1, width) for width in rows}


def _without_twins(gadget: Gadget, block: np.ndarray) -> np.ndarray:
    """A crossing's mirror image is the same gadget."""
    return block[block[:, 0] < block[:, 1]] if len(gadget.lanes) == 2 else block


def _member_orders(network: Network, task: Task) -> list[Members]:
    """Each from another first member, and then nearest first."""
    row = {qubit: number for number, qubit in enumerate(task.terminals)}
    hops = np.array([network.distances(qubit) for qubit in row])
    starts = np.cumsum([0, *(len(stream.qubits) for stream in task.streams)])
    orders = []
    for number in range(_ORDERS):
        qubits: list[int] = []
        for group in (stream.qubits for stream in task.streams):
            first = number * len(group) // _ORDERS
            group = group[first:] + group[:first]
            others = group[1:] if len(group) == 2 else [q for _, q in network.spanning_tree(group)]
            qubits += [group[0], *others]
        orders.append(Members(np.array(qubits), np.array([row[q] for q in qubits]), starts, hops))
    return orders
