"""A linear map as CNOTs alone, with no relay and no measurement.

Steiner-tree elimination always answers. On few wires, a beam search then tries to beat it.
"""

import random
from collections.abc import Mapping, Sequence

import numpy as np

from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.parities.elimination import eliminate
from qlnc_cirq._search.parities.map_circuit import MapCircuit
from qlnc_cirq._search.parities.matrices import inverted, reduction

__all__ = ["MapCircuit", "in_fans", "synthesise_map"]

_MOST_BEAM_WIRES = 16  # its tables have an entry for each set of wires
_SMALL_MAP = 8  # wires, on which the beam always beats elimination
_SHARE_BY_LAYERS = 0.7  # of the effort for depth; a circuit of few CNOTs is often shallow too
_ELIMINATED_WIRES = 64  # for an effort of 1, over all the restarts on a larger map
_LEAST_PRICE = 1e-3  # of a typical coupler, so that a free one is not used for nothing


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
    matrix, inverse = (
        np.array([[row >> j & 1 for j in wires] for row in each]) for each in (rows, inverted(rows))
    )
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
        depth, price = len(circuit.layers()), sum(map(both_ways.__getitem__, circuit.cnots))
        return depth * minimise_depth, price + _LEAST_PRICE**2 * depth

    circuits = []
    for _ in range(max(1, round(effort * _ELIMINATED_WIRES / size * (size > _SMALL_MAP)))):
        cnots, inputs = eliminate(matrix, inverse, prices, permute, chooser)
        circuits.append(MapCircuit(tuple(cnots), tuple(inputs), wires).packed())
    if size <= _MOST_BEAM_WIRES and circuits[0].cnots:
        from qlnc_cirq._search.parities.beam import Beam  # Numba is slow to import

        search = Beam(matrix, inverse, both_ways, permute)
        if permute_inputs and permute_outputs:
            search.choose_outputs(chooser)
        shares = {False: 1 - _SHARE_BY_LAYERS, True: _SHARE_BY_LAYERS}
        for by_layers, share in (shares if minimise_depth else {False: 1}).items():
            best = min(circuits, key=rank)
            steps = size * len(best.layers()) if by_layers else len(best.cnots) + size
            if found := search.run(by_layers, max(steps, 1), effort * share):
                circuits.append(found.packed())
    best = min(circuits, key=rank)
    return best.inverse() if backwards else best


def in_fans(rows: Sequence[int], *, permute_outputs: bool) -> MapCircuit:
    """Splits a map into one fan-out from each qubit, by Gauss-Jordan elimination.

    With `permute_outputs`, each pivot is the lightest row, which keeps a sparse map sparse.
    """
    wires = tuple(range(len(rows)))
    if not permute_outputs:
        return MapCircuit(tuple(reversed(reduction(rows))), wires, wires)
    left, wire, additions = list(rows), dict[int, int](), []
    for column in wires:
        having = [row for row, mask in enumerate(left) if mask >> column & 1]
        pivot = min((row for row in having if row not in wire), key=lambda r: left[r].bit_count())
        wire[pivot] = column
        for row in having:
            if row != pivot:
                left[row] ^= left[pivot]
                additions.append((pivot, row))
    cnots = tuple((wire[pivot], wire[row]) for pivot, row in reversed(additions))
    return MapCircuit(cnots, wires, tuple(wire[row] for row in wires))
