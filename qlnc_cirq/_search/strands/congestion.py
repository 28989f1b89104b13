"""One search for rounds, strands and unitary moves: negotiated congestion in spacetime.

1. Lay each stream along its cheapest route, even through cells that others hold.
2. Make sharing dearer, and most of all on cells that have been contested. Rip up the streams on
   those, and lay them again.
3. Once no cell is contested, the same steps can look for a cheaper layout near that one.
"""

import math
from dataclasses import dataclass

import numpy as np

from qlnc_cirq._formalism.program import Program, rescale_terminals
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.strands import kernels
from qlnc_cirq._search.strands.attempts import Miss, NearMiss
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape


@dataclass(frozen=True)
class _Pace:
    """How quickly prices move. Each pace settles some random tasks that the other does not."""

    most_pressure: float
    history_gain: float  # for each round in which a cell is contested
    stall_gain: float  # more, shared among those cells, so that the last few move
    history_kept: float  # it fades, or else it drives streams into one another in waves
    shake: float  # the share of other streams laid again in each round, which may make room


_PACES = _Pace(6.0, 0.1, 3.0, 0.98, 0.05), _Pace(10.0, 0.3, 2.0, 0.95, 0.3)
_FIRST_PRESSURE = 1.0  # low, so that streams first settle on short routes
_GREED = 1.8  # a search takes a fraction of the work, and its detours are mended by `cheapen`
_NOISE = 0.3  # in CNOTs for each gadget, so that a stream tries each of its near-equal routes
_HOPELESS = 1.0  # contested cells for each member, once the pressure has risen
_FEW_CONTESTED = 40  # cells, beyond which some window of a repair is sure to fail
_NEAR_MISSES = 12  # to keep, since many are contested in nearly the same place
_WORK_PER_ROUND = 5000  # for what is done here in Python, which is most of it on a small chip
_WORK_BETWEEN_CHECKS = 500_000  # a hundredth of a second, for which a needless attempt runs on
_CHEAPENING_TRIES, _CHEAPENING_WORK = 9, 3e7  # most of the gain comes in the first few
_FIRM_PRESSURE = 100.0  # at which a stream takes any free detour
_CHEAPENING_ROUNDS = 12  # to settle again after a shake, which seldom succeeds later


@dataclass(frozen=True)
class _Layout:
    cost: float
    sites: list[int]


class Negotiation:
    """Lays every stream within the limits of a shape.

    Attributes:
        work: Arcs examined so far, at about 20 ns each.
    """

    def __init__(self, space: Spacetime, shape: Shape, seed: int, number: int) -> None:
        """Attempts with different numbers differ in pace as well as in their draws."""
        self._space, self._pace = space, _PACES[number % len(_PACES)]
        self._random = np.random.default_rng([seed, number, shape.depth])
        self._board = kernels.empty_board(space, shape)
        self._history = np.zeros(len(self._board.loads))
        self._best: _Layout | None = None
        self.work = 0
        self._near_misses: dict[frozenset[int], NearMiss] = {}
        self._least_contested = math.inf
        self._ran_out = False

    @property
    def miss(self) -> Miss:
        nearest = sorted(self._near_misses.values(), key=lambda near: near.contested)
        return Miss(self._least_contested, tuple(nearest[:_NEAR_MISSES]), self._ran_out)

    @property
    def program(self) -> Program:
        """The cheapest layout so far, once there is one."""
        assert self._best is not None
        return rescale_terminals(self._space.program(self._best.sites), self._space.task)

    def negotiate(self, rounds: int, most_work: float, clock: Clock) -> bool:
        """Says whether it found a layout. More rounds also raise the pressure more gently."""
        rising = np.geomspace(_FIRST_PRESSURE, self._pace.most_pressure, rounds // 2).tolist()
        if self._settle(rising, _GREED, _NOISE, most_work, clock):
            return True
        hopeless = _HOPELESS * len(self._space.task.terminals)
        is_near = self.work <= most_work and self._least_contested <= hopeless
        level = rising[-1:] * len(rising)
        return is_near and self._settle(level, _GREED, _NOISE, most_work, clock)

    def cheapen(self, clock: Clock) -> None:
        """Lays all streams again, under more or less pressure, and keeps the cheapest layout."""
        most_work = self.work + _CHEAPENING_WORK
        for attempt in range(_CHEAPENING_TRIES):
            if self.work > most_work:
                break
            self._history[:] = 0
            self._board.complete[:] = False
            first = _FIRST_PRESSURE if attempt % 3 == 2 else _FIRM_PRESSURE
            pressures = np.geomspace(first, _FIRM_PRESSURE, _CHEAPENING_ROUNDS)
            self._settle(pressures.tolist(), 1.0, _NOISE / 15, most_work, clock)

    def _settle(
        self, pressures: list[float], greed: float, noise: float, most_work: float, clock: Clock
    ) -> bool:
        board, pace = self._board, self._pace
        for pressure in pressures:
            terms = kernels.Terms(self._history, float(pressure), greed, noise)
            if not self._lay_contested(terms, clock):
                self._record()
                return True
            if not board.lengths.all():  # out of reach at this depth
                break
            excess = self._excess()
            self._history *= pace.history_kept
            if contested := int(excess.sum()):
                self._note_near_miss(excess, contested)
                self._least_contested = min(self._least_contested, contested)
                if self.work > most_work:
                    self._ran_out = True
                    break
                self._history += (pace.history_gain + pace.stall_gain / contested) * excess
                board.complete[self._random.random(len(board.complete)) < pace.shake] = False
        return False

    def _lay_contested(self, terms: kernels.Terms, clock: Clock) -> bool:
        """One round. Says whether any stream had to be laid."""
        space, before = self._space, self.work
        streams = self._random.permutation(len(space.task.streams))
        salt = int(self._random.integers(2**40))
        members = space.members[salt % len(space.members)]
        while len(streams):
            clock.check()
            done, work = kernels.lay_contested(
                space.lanes, self._board, terms, members, streams, salt, _WORK_BETWEEN_CHECKS
            )
            streams, self.work = streams[done:], self.work + work
        has_laid = self.work > before
        self.work += _WORK_PER_ROUND
        return has_laid

    def _excess(self) -> np.ndarray:
        """By cell, its loads beyond the first. A tree with no room to branch counts twice."""
        board, lanes = self._board, self._space.lanes
        stuck = np.flatnonzero(~board.complete).tolist()
        for stream in stuck:
            kernels.claim(lanes, board, stream, 0, 1)
        excess = np.maximum(board.loads - 1, 0)
        for stream in stuck:
            kernels.claim(lanes, board, stream, 0, -1)
        return excess

    def _note_near_miss(self, excess: np.ndarray, contested: int) -> None:
        board = self._board
        if contested <= min(self._least_contested + 1, _FEW_CONTESTED) and board.complete.all():
            qubits = frozenset((np.flatnonzero(excess) // board.spans.shape[1]).tolist())
            if qubits not in self._near_misses or contested <= self._near_misses[qubits].contested:
                self._near_misses[qubits] = NearMiss(contested, qubits, self._routes())

    def _routes(self) -> list[list[int]]:
        board = self._board
        return [route[:n].tolist() for route, n in zip(board.routes, board.lengths, strict=True)]

    def _record(self) -> None:
        sites, costs = [site for route in self._routes() for site in route], self._space.lanes.costs
        cost = float(costs[np.array(sites) // 2 % len(costs)].sum())
        if self._best is None or cost < self._best.cost:
            self._best = _Layout(cost, sites)
