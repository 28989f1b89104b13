"""A beam search that peels CNOTs off a small linear map until nothing is left of it.

A state is four lists of bit masks: the rows and the columns of the map, and those of its inverse
transpose. Its score adds up what it would cost to reduce each mask alone. A move is a CNOT taken
from the end of the circuit (side 0, which adds rows) or from its start (side 1, columns).
"""

import random
from collections.abc import Mapping
from itertools import combinations

import numpy as np

from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.parities.beam_loops import (
    BUCKETS,
    Candidates,
    Rules,
    States,
    expand,
    gather,
    select,
)
from qlnc_cirq._search.parities.map_circuit import MapCircuit

_WORK = 12_000_000  # masks scored for an effort of 1, which take about 0.04 s
_WIDEST = 1000  # states for an effort of 1; small maps reach their optimum with fewer
# A mask's cost is raised to the first number; below 1, finishing one mask beats thinning several.
# The second weighs the price so far. These did best on random maps of 8 to 16 wires.
_STEERING, _STEERING_BY_LAYERS = (0.9, 0.8), (1.0, 0.1)
_PLACEMENTS_KEPT, _PLACEMENT_ROUNDS = 24, 5  # of the climb for the outputs' wires: a few ms


class Beam:
    """The search for one map. With `permute`, it ends on any permutation of the inputs."""

    def __init__(
        self, matrix: np.ndarray, inverse: np.ndarray, prices: Mapping[Edge, float], permute: bool
    ) -> None:
        size = len(matrix)
        self._pair = np.stack([matrix, inverse.T])
        self._placements = np.arange(size)[None]  # in each, the output that a wire ends with
        moves = [(side, *arc) for side in range(2 - permute) for arc in sorted(prices)]
        self._moves = np.array([*moves, (0, 0, 0)])
        self._prices = np.array([*(prices[a, b] for _, a, b in moves), 0.0])
        couplers = np.full((size, size), np.inf)
        couplers[self._moves[:-1, 1], self._moves[:-1, 2]] = self._prices[:-1]
        gathering, masks = np.zeros(1 << size), np.arange(1 << size)
        gather(couplers, gathering)
        self._costs = np.empty((2, size, 1 << size))  # of reducing a mask, by side and wire
        if permute:
            self._costs[0] = np.maximum(np.bitwise_count(masks), 1) - 1.0
            self._costs[1] = gathering
        else:
            for wire in range(size):
                self._costs[:, wire] = gathering[masks | 1 << wire] + (~masks >> wire & 1)

    def choose_outputs(self, chooser: random.Random) -> None:
        """Climbs by exchanges to the placements of the outputs that score best."""
        size = self._placements.shape[1]
        exchanges = np.tile(np.arange(size), (1 + size * (size - 1) // 2, 1))
        for exchange, (a, b) in zip(exchanges, combinations(range(size), 2), strict=False):
            exchange[[a, b]] = b, a
        shuffled = [chooser.sample(range(size), size) for _ in range(_PLACEMENTS_KEPT - 1)]
        placements = np.array([range(size), *shuffled])
        for _ in range(_PLACEMENT_ROUNDS):
            placements = placements[:_PLACEMENTS_KEPT, exchanges].reshape(-1, size)
            keys = placements @ size ** np.arange(size)
            placements = placements[np.unique(keys, return_index=True)[1]]
            columns = (1 << np.argsort(placements)) @ np.hstack(tuple(self._pair))
            placements = placements[self._costs[1, 0, columns].sum(axis=1).argsort(kind="stable")]
        self._placements = placements

    def run(self, by_layers: bool, steps: int, effort: float) -> MapCircuit | None:
        """The best circuit within so many steps: single CNOTs, or wires' turns in layers."""
        size = self._placements.shape[1]
        tried = len(self._moves) / size + 4 if by_layers else len(self._moves)
        width = max(1, round(effort * min(_WIDEST, _WORK / (steps * tried * size))))
        exponent, weight = _STEERING_BY_LAYERS if by_layers else _STEERING
        scores = ((1 + self._costs) ** exponent - 1) / exponent / 2  # the inverse has half the say
        rules = Rules(scores, self._moves, self._prices, weight, by_layers)
        placed, bits = self._pair[:, self._placements[:width]], 1 << np.arange(size)
        starts = np.stack([masks for each in placed for masks in (each @ bits, bits @ each)], 1)
        found = _search(rules, starts, width, steps)
        if found is None:
            return None
        start, path = found
        moves = [(side, a, b) for side, a, b in self._moves[path].tolist() if a != b]
        rest = placed[0, start]
        for side, a, b in moves:
            (rest.T if side else rest)[b] ^= (rest.T if side else rest)[a]
        cnots = [(b, a) for side, a, b in moves if side]
        cnots += [(a, b) for side, a, b in reversed(moves) if not side]
        inputs, outputs = rest.argmax(axis=0), self._placements[start].argsort()
        return MapCircuit(tuple(cnots), tuple(inputs.tolist()), tuple(outputs.tolist()))


def _search(
    rules: Rules, starts: np.ndarray, width: int, steps: int
) -> tuple[int, list[int]] | None:
    """The start and the moves of the cheapest reduction; by layers, of the first to finish."""
    (alive, _, size), count, sides = starts.shape, len(rules.moves), rules.moves[:, 0].max() + 1
    old, new = (
        States(np.zeros((width, 4, size), np.int32), np.zeros(width, int), *np.zeros((2, width)))
        for _ in range(2)
    )
    old.masks[:alive] = starts
    old.score[:alive] = rules.scores[[[0], [1], [0], [1]], range(size), starts].sum(axis=(1, 2))
    score, rank = np.zeros((2, width * count))
    ranked = Candidates(score, rank, np.zeros(width * count, int), np.zeros(BUCKETS, int))
    hashed_steps = steps // size + 1 if rules.by_layers else steps
    seen = np.zeros(2 << (width * hashed_steps).bit_length(), np.int64)
    history, bound, last = np.zeros((steps, width), int), np.inf, None
    for step in range(steps):
        side, turn = int(step // size % sides), step % size
        if not alive or (rules.by_layers and turn == 0 and last):
            break
        if (name := expand(rules, old, alive, side, turn, bound, ranked)) >= 0:
            bound, last = old.spent[name // count] + rules.prices[name % count], (step, name)
        salt = (turn == size - 1) * (1 + side) if rules.by_layers else 1
        alive = select(rules, old, ranked, salt, seen, new, history[step])
        old, new = new, old
    if last is None:
        return None
    names = [last[1]]
    for step in reversed(range(last[0])):
        names.append(history[step, names[-1] // count])
    return names[-1] // count, [name % count for name in reversed(names)]
