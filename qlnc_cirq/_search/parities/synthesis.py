"""A linear map as CNOTs alone, with no relay and no measurement.

Steiner-tree elimination always answers. On few wires, a beam search then tries to beat it.
"""

import random
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.parities import beam
from qlnc_cirq._search.parities.elimination import eliminate

_MOST_BEAM_WIRES = 16  # its tables have an entry for each set of wires
_BEAM_WORK = 12_000_000  # masks scored for an effort of 1, which take about 0.04 s
_WIDEST_BEAM = 1000  # for an effort of 1; small maps are solved to the optimum well before
_SCORE_EXPONENT = 0.9  # below 1, so that finishing one mask beats thinning several
_PRICE_WEIGHT, _PRICE_WEIGHT_IN_LAYERS = 0.8, 0.1  # of a CNOT, against the score that remains
_PLACEMENTS_KEPT, _PLACEMENT_ROUNDS = 24, 5  # of the climb that picks the outputs' wires
_ELIMINATED_WIRES = 64  # for an effort of 1, over all the restarts of a map too large for the beam
_LEAST_PRICE = 1e-3  # of a typical coupler, so that a free one is not used for nothing


class MapCircuit(NamedTuple):
    """Input j starts on wire `inputs[j]`, and output i ends on wire `outputs[i]`."""

    cnots: tuple[Edge, ...]  # (control, target), in order
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]

    def inverse(self) -> "MapCircuit":
        return MapCircuit(self.cnots[::-1], self.outputs, self.inputs)


def synthesise_map(
    rows: Sequence[int],
    couplers: Mapping[Edge, float],
    *,
    minimise_depth: bool,
    permute_inputs: bool,
    permute_outputs: bool,
    seed: int,
    effort: float = 1.0,
) -> MapCircuit:
    """CNOTs after which output i is the sum of the inputs in the bit mask `rows[i]`.

    `couplers` prices the pairs of wires that may interact, and must connect them all. The circuit
    has a low total price, or with `minimise_depth`, few layers and then a low price.
    """
    size = len(rows)
    wires = tuple(range(size))
    matrix = np.array([[row >> j & 1 for j in wires] for row in rows], dtype=np.int64)
    inverse = _inverse(matrix)
    if size < 2:
        return MapCircuit((), wires, wires)
    backwards = permute_outputs and not permute_inputs
    if backwards:
        matrix, inverse = inverse, matrix
    typical = float(np.median(list(couplers.values()))) or 1.0
    prices = {pair: max(cost / typical, _LEAST_PRICE) for pair, cost in couplers.items()}
    both_ways = prices | {(b, a): price for (a, b), price in prices.items()}
    permute, chooser = permute_inputs or permute_outputs, random.Random(seed)

    def rank(circuit: MapCircuit) -> tuple[int, float]:
        depth, price = len(_layers(circuit.cnots)), sum(map(both_ways.__getitem__, circuit.cnots))
        return depth * minimise_depth, price + _LEAST_PRICE**2 * depth

    circuits = []
    for _ in range(max(1, round(effort * _ELIMINATED_WIRES / size * (size > 8)))):
        cnots, inputs = eliminate(matrix, inverse, prices, permute, chooser)
        circuits.append(_packed(MapCircuit(tuple(cnots), tuple(inputs), wires)))
    if size <= _MOST_BEAM_WIRES and circuits[0].cnots:
        search = _Beam(matrix, inverse, both_ways, permute)
        if permute_inputs and permute_outputs:
            search.choose_outputs(chooser)
        for by_layers, share in [(False, 0.3), (True, 0.7)] if minimise_depth else [(False, 1)]:
            best = min(circuits, key=rank)
            steps = size * len(_layers(best.cnots)) if by_layers else len(best.cnots) + size
            if found := search.run(by_layers, max(steps, 1), effort * share):
                circuits.append(_packed(found))
    best = min(circuits, key=rank)
    return best.inverse() if backwards else best


class _Beam:
    """Sets `beam.search` its task. With `permute`, it ends on any permutation of the inputs."""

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
        gathering, masks = beam.gathering_costs(couplers), np.arange(1 << size)
        self._scores = np.empty((2, size, 1 << size))
        if permute:
            self._scores[0] = _score(np.maximum(np.bitwise_count(masks), 1) - 1.0)
            self._scores[1] = _score(gathering)
        else:
            for wire in range(size):
                self._scores[:, wire] = _score(gathering[masks | 1 << wire] + (~masks >> wire & 1))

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
            placements = placements[self._scores[1, 0, columns].sum(axis=1).argsort(kind="stable")]
        self._placements = placements

    def run(self, by_layers: bool, steps: int, effort: float) -> MapCircuit | None:
        size = self._placements.shape[1]
        tried = len(self._moves) / size + 4 if by_layers else len(self._moves)
        width = max(1, round(effort * min(_WIDEST_BEAM, _BEAM_WORK / (steps * tried * size))))
        placed, bits = self._pair[:, self._placements[:width]], 1 << np.arange(size)
        starts = np.stack([masks for each in placed for masks in (each @ bits, bits @ each)], 1)
        weight = _PRICE_WEIGHT_IN_LAYERS if by_layers else _PRICE_WEIGHT
        path = beam.search(
            np.ascontiguousarray(starts),
            self._scores,
            self._moves,
            self._prices,
            weight,
            by_layers,
            width,
            steps,
        )
        if not len(path):
            return None
        moves = [(side, a, b) for side, a, b in self._moves[path[1:]].tolist() if a != b]
        rest = placed[0, path[0]]
        for side, a, b in moves:
            (rest.T if side else rest)[b] ^= (rest.T if side else rest)[a]
        cnots = [(b, a) for side, a, b in moves if side]
        cnots += [(a, b) for side, a, b in reversed(moves) if not side]
        inputs, outputs = rest.argmax(axis=0), self._placements[path[0]].argsort()
        return MapCircuit(tuple(cnots), tuple(inputs.tolist()), tuple(outputs.tolist()))


def _score(costs: np.ndarray) -> np.ndarray:
    return ((1 + costs) ** _SCORE_EXPONENT - 1) / _SCORE_EXPONENT / 2


def _inverse(matrix: np.ndarray) -> np.ndarray:
    size = len(matrix)
    both = np.hstack([matrix.reshape(size, size), np.eye(size, dtype=np.int64)])
    for column in range(size):
        pivot = column + both[column:, column].argmax()
        if not both[pivot, column]:
            raise ValueError("CNOTs cannot perform a map that has no inverse")
        both[[column, pivot]] = both[[pivot, column]]
        both[(both[:, column] == 1) & (np.arange(size) != column)] ^= both[column]
    return both[:, size:]


def _layers(cnots: Iterable[Edge]) -> list[dict[int, Edge]]:
    """Each CNOT as early as it commutes to, where it cancels any twin. A layer is by wire."""
    layers: list[dict[int, Edge]] = []
    for control, target in cnots:
        earliest = len(layers)
        for time in reversed(range(len(layers))):
            at_control, at_target = layers[time].get(control), layers[time].get(target)
            if at_control == (control, target):
                del layers[time][control], layers[time][target]
                break
            if (at_control and at_control[1] == control) or (at_target and at_target[0] == target):
                _place(layers, earliest, control, target)
                break
            if not at_control and not at_target:
                earliest = time
        else:
            _place(layers, earliest, control, target)
    return [layer for layer in layers if layer]


def _place(layers: list[dict[int, Edge]], time: int, control: int, target: int) -> None:
    if time == len(layers):
        layers.append({})
    layers[time][control] = layers[time][target] = (control, target)


def _packed(circuit: MapCircuit) -> MapCircuit:
    layers = _layers(circuit.cnots)
    return circuit._replace(
        cnots=tuple(g for layer in layers for g in dict.fromkeys(layer.values()))
    )
