"""One search for rounds, strands and unitary moves: negotiated congestion in spacetime.

1. Lay each stream along its cheapest route, even through cells that others hold.
2. Make each contested cell dearer for good, rip up the streams on it, and lay them again.
3. Once no cell is contested, shorten each route through free cells alone.
"""

from collections import Counter
from contextlib import suppress

import numpy as np

from qlnc_cirq._formalism.program import Program, rescale_terminals
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock, OutOfTime
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.strands.gadgets import SWAP, Kit, placed
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.tree import StrandTree

_FIRST_PRESSURE, _PRESSURE_GROWTH, _MOST_PRESSURE = 0.5, 1.05, 3.0
_HISTORY_WEIGHT = 2.0  # how much a history of contest raises the price of sharing a cell
_NOISE = 0.05
_PROGRESS = 0.85  # contest must fall to this share of its last mark to renew the patience
# A lone swap is never cheaper than a move, so none would ever be offered for another strand to
# share. It therefore pays for half of its cells, and the second rider for less still.
_SWAP_SHARE, _RIDER_SHARE = 0.5, 0.25
_BLOCKED = 1e6


class Negotiation:
    """Routes a task within `depth` moments, using only the gadgets of `kit`."""

    def __init__(
        self,
        network: Network,
        task: Task,
        kit: Kit,
        depth: int,
        *,
        prices: Prices,
        seed: tuple[int, ...],
        in_step: bool = False,
    ) -> None:
        self._network, self._task = network, task
        self._space = Spacetime(network, task, kit, depth, prices, in_step=in_step)
        self._random = np.random.default_rng([*seed, depth])
        self._load = np.zeros(self._space.cell_count)
        self._history = np.zeros(self._space.cell_count)
        self._pressure = _FIRST_PRESSURE
        self._lanes: Counter[int] = Counter()
        self._trees = [StrandTree(complete=False) for _ in task.streams]
        self._cells = [np.zeros(0, dtype=int) for _ in task.streams]
        self._searches = 0
        self.least_contested = np.inf

    def negotiate(self, patience: int, clock: Clock, hopeless: float = np.inf) -> Program | None:
        """A program, or None after `patience` shortest-path searches with no real progress.

        It gives up at once if its best round leaves more than `hopeless` cells contested.
        """
        mark, until = np.inf, self._searches + patience
        while self._searches < until:
            for index in self._random.permutation(len(self._trees)):
                if self._is_contested(index):
                    self._lay(index, clock)
                    if not self._trees[index].sites:  # out of reach at this depth
                        return None
            excess = np.maximum(self._load - 1, 0)
            contested = excess.sum() + sum(not tree.complete for tree in self._trees)
            if not contested:
                program = self._program()
                with suppress(OutOfTime):
                    self._shorten(clock)
                    program = self._program()
                return program
            if contested <= _PROGRESS * mark:
                mark, until = contested, self._searches + patience
            self.least_contested = min(self.least_contested, contested)
            if self.least_contested > hopeless:
                break
            self._history += excess
            self._pressure = min(self._pressure * _PRESSURE_GROWTH, _MOST_PRESSURE)
        return None

    def _is_contested(self, index: int) -> bool:
        return not self._trees[index].complete or self._load[self._cells[index]].max() > 1

    def _lay(self, index: int, clock: Clock, *, freely: bool = False) -> None:
        """Replaces a stream's route. With `freely`, cells are either free or blocked."""
        self._claim(self._trees[index].sites, self._trees[index].port_cells, -1)
        space, tree = self._space, StrandTree()
        members = list(self._task.streams[index].qubits)
        if not self._task.holds_data:
            members.insert(0, members.pop(self._random.integers(len(members))))
        for number, (parent, member) in enumerate(self._network.spanning_tree(members)):
            clock.check()
            cell_costs, costs = self._costs(freely)
            distances, predecessors = space.explore(member, costs)
            self._searches += 1
            port = None
            goal = space.state(parent, space.horizon, forwards=True)
            if number:
                ports = list(tree.ports(space, self._network, self._task))
                goals = [
                    space.state(p.neighbour, p.moment + (not p.merges), forwards=p.merges)
                    for p in ports
                ]
                totals = distances[goals] + [sum(cell_costs[p.cells]) for p in ports]
                if ports:
                    port, goal = ports[totals.argmin()], goals[totals.argmin()]
            if distances[goal] == np.inf or (number and port is None):
                tree.complete = False
                break
            sites = space.trace(goal, predecessors, costs)
            if port:
                tree.branch(port)
            tree.sites += sites
            self._claim(sites, port.cells if port else [], 1)
        self._keep(index, tree)

    def _keep(self, index: int, tree: StrandTree) -> None:
        self._trees[index] = tree
        cells = [*map(self._space.cells_of, tree.sites), np.array(tree.port_cells, dtype=int)]
        self._cells[index] = np.concatenate(cells)

    def _costs(self, freely: bool) -> tuple[np.ndarray, np.ndarray]:
        """The price of each cell, and of each site."""
        space = self._space
        if freely:
            rent, toll = np.zeros(space.cell_count), np.full(space.cell_count, _BLOCKED)
        else:
            rent = self._history + _NOISE * self._random.random(space.cell_count)
            toll = self._pressure * (1 + _HISTORY_WEIGHT * self._history)
        cell_costs = rent + toll * self._load
        costs = space.cells @ cell_costs
        costs[space.swaps] *= _SWAP_SHARE
        # A strand rides the spare lane of a swap without taking its cells a second time.
        opposites = space.opposite_lane[list(self._lanes)].tolist()
        if spare := [lane for lane in opposites if lane not in self._lanes]:
            starts = space.cells.indptr[spare][:, None]
            cells = space.cells.indices[starts + np.arange(len(SWAP.cells))]
            shared = _RIDER_SHARE * rent[cells] + toll[cells] * (self._load[cells] - 1)
            costs[spare] = shared.sum(axis=1)
        costs += space.base_costs
        return cell_costs, costs

    def _claim(self, sites: list[int], port_cells: list[int], change: int) -> None:
        space, lanes = self._space, self._lanes
        cells = [np.array(port_cells, dtype=int)]
        for site, opposite in zip(sites, space.opposite_lane[sites].tolist(), strict=True):
            if opposite >= 0:
                before = max(lanes[site], lanes[opposite])
                lanes[site] += change
                after = max(lanes[site], lanes[opposite])
                if not lanes[site]:
                    del lanes[site]
                if after == before:
                    continue
            cells.append(space.cells_of(site))
        np.add.at(self._load, np.concatenate(cells), change)

    def _shorten(self, clock: Clock) -> None:
        def cost(tree: StrandTree) -> float:
            return self._space.base_costs[tree.sites].sum()

        for index in [*range(len(self._trees))] * 2:
            old = self._trees[index]
            self._lay(index, clock, freely=True)
            new = self._trees[index]
            if not new.complete or self._load.max() > 1 or cost(new) > cost(old):
                self._claim(new.sites, new.port_cells, -1)
                self._claim(old.sites, old.port_cells, 1)
                self._keep(index, old)

    def _program(self) -> Program:
        steps = [timed for tree in self._trees for timed in tree.steps(self._space)]
        surplus = set()
        for lane in self._lanes:
            site = self._space.site(lane)
            if not self._lanes[self._space.opposite_lane[lane]]:  # two CNOTs do for a lone rider
                last, step = SWAP.steps[-1]
                surplus.add((site.moment + last, placed(step, site.first, site.second)))
            elif site.first > site.second:
                surplus.update(site.steps())
        steps = [timed for timed in steps if timed not in surplus]
        steps.sort(key=lambda timed: timed[0])
        return rescale_terminals([step for _, step in steps], self._task)
