"""Finds a code with CP-SAT, in corridors or on the whole chip, and then makes it cheap."""

import math
import random
from contextlib import suppress
from dataclasses import dataclass, replace

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.codes.model import Code, CodeModel, Family, Regions
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.sat import Undecided

_WINDOW_RADIUS = 4  # couplers: room to move a butterfly, in a model that solves in a moment
_WINDOW_EFFORT = 0.05  # a cheaper code turns up early, and proving it the cheapest gains nothing
_PRICE_STEPS = 10  # CP-SAT takes whole numbers


@dataclass(frozen=True)
class CodeSearch:
    """One family of codes within a number of layers, for one task."""

    network: Network
    task: Task
    family: Family
    layers: int | None
    seed: int
    clock: Clock

    def solve(self, regions: Regions | None = None, effort: float = math.inf) -> Code | None:
        """A code with its flows in `regions` (by default anywhere), or None if there is none.

        Raises `Undecided` if the effort runs out.
        """
        network = self.network
        if regions is None:
            regions = dict.fromkeys(range(len(self.task.streams)), range(network.size))
        else:
            network = network.within(set().union(*regions.values()))
        model = CodeModel(network, self.task, self.family, self.layers, regions, self.clock)
        solution = model.model.solve(seed=self.seed, effort=effort)
        return None if solution is None else model.code(solution)

    def lift(self, code: Code, dimension: int, effort: float) -> Code | None:
        """Weights in Z_d for the edges of a binary code, which is far quicker than a new search."""
        task, bare = replace(self.task, dimension=dimension), Network(self.network.size, ())
        model = CodeModel(bare, task, Family.FREE, None, code.supports, self.clock, code.weights)
        solution = model.model.solve(seed=self.seed, effort=effort, cp_model_presolve=True)
        return None if solution is None else model.code(solution)

    def minimise(self, code: Code, prices: Prices, sweeps: int = 2) -> Code:
        """Solves one window after another for its cheapest edges, with the rest fixed."""
        chooser = random.Random(self.seed)
        for _ in range(sweeps):
            before = self._price(code, prices)
            waiting = sorted({qubit for arc in code.weights for qubit in arc})
            chooser.shuffle(waiting)
            covered: set[int] = set()
            for centre in waiting:
                if centre not in covered:
                    covered |= self.network.ball([centre], _WINDOW_RADIUS - 1)
                    with suppress(Undecided):
                        code = self._improve(
                            code, self.network.ball([centre], _WINDOW_RADIUS), prices
                        )
            if self._price(code, prices) >= before:
                break
        return code

    def _price(self, code: Code, prices: Prices) -> int:
        return sum(_edge_price(prices, *arc) for arc in code.weights)

    def _improve(self, code: Code, window: set[int], prices: Prices) -> Code:
        regions = {s: support | window for s, support in code.supports.items() if support & window}
        reach = window.union(*regions.values())
        outside = {arc: w for arc, w in code.weights.items() if not window.issuperset(arc)}
        inside = code.weights.keys() - outside.keys()
        if not inside:
            return code
        fixed = [arc for arc in outside if reach.intersection(arc)]
        network = self.network.within(window)
        model = CodeModel(network, self.task, self.family, self.layers, regions, self.clock, fixed)
        terms = [
            (used, _edge_price(prices, *arc))
            for arc, used in model.used.items()
            if arc not in outside
        ]
        model.model.linear(terms, 0, sum(_edge_price(prices, *arc) for arc in inside) - 1)
        model.model.minimise(terms)
        solution = model.model.solve(seed=self.seed, effort=_WINDOW_EFFORT)
        if solution is None:
            return code
        better = model.code(solution)
        supports = code.supports | better.supports
        touched = set().union(*supports.values())
        weights = {
            arc: w for arc, w in (outside | better.weights).items() if touched.issuperset(arc)
        }
        return Code(weights, supports)


def _edge_price(prices: Prices, a: int, b: int) -> int:
    return round(_PRICE_STEPS * prices.link(a, b))
