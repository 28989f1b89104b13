"""Lower bounds from the shape of the chip alone. docs/searches.md has the proofs."""

import math
from functools import lru_cache

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Network

# Any set of cuts gives a true bound, so these only keep its time to some milliseconds.
_SWEEP_WORK, _MOST_SWEEPS = 60_000, 16  # the first is qubits times sweeps
_LARGEST_SPANNED_GROUP = 64
ROUND_OVERHEAD = 4  # moments of one round beside its CNOT layers: H, H, measure, correct
_LEAST_JOINED_DEPTH = 5  # H, CNOT, CNOT, measure, correct: pairs join into a GHZ state
LEAST_RELAYED_DEPTH = 6  # one more H, and relays can leave that state


@lru_cache(maxsize=1)  # the search and then its result both ask
def least_cnot_layers(network: Network, task: Task) -> tuple[int, str]:
    """CNOT layers that every circuit needs, whatever it measures, and why.

    A CNOT adds at most one ebit across a cut. If e groups span a cut whose couplers have a
    maximum matching of m, that takes e/m layers. The cuts tried are balls round terminals.
    """
    if all(
        len(s.qubits) == 2 and s.qubits[0] in network.neighbours[s.qubits[1]] for s in task.streams
    ):
        return 1, "entanglement needs a CNOT"
    best = 2, "one layer entangles only neighbouring pairs"
    tails, heads = network.arcs.T
    most_neighbours = max(map(len, network.neighbours))
    far_first = np.argsort(-network.distances(min(task.terminals)), kind="stable").tolist()
    centres = [qubit for qubit in far_first if qubit in task.terminals]
    sweeps = max(1, min(_MOST_SWEEPS, _SWEEP_WORK // network.size))
    for centre in centres[:: math.ceil(len(centres) / sweeps)]:
        hops = network.distances(centre)
        spans = np.array([(min(h := hops[list(s.qubits)]), max(h)) for s in task.streams])
        outward = np.flatnonzero(hops[heads] > hops[tails])
        radii = hops[tails[outward]]
        for radius in np.unique(spans[:, 0]):
            spanning = int(((spans[:, 0] <= radius) & (radius < spans[:, 1])).sum())
            cut = outward[radii == radius]
            if spanning <= best[0] * math.ceil(len(cut) / most_neighbours):
                continue
            couplers = scipy.sparse.csr_array((np.ones(len(cut)), (tails[cut], heads[cut])))
            matching = int((maximum_bipartite_matching(couplers) >= 0).sum())
            if spanning > best[0] * matching:
                reason = f"{spanning} groups span a cut that carries {matching} CNOTs at a time"
                best = math.ceil(spanning / matching), reason
    return best


def least_moments(network: Network, task: Task) -> tuple[int, str]:
    """Moments that every circuit of H, CNOT, measurement and Pauli corrections needs, and why."""
    span, gap = _widest_span(network, task), 1
    for stream in task.streams:
        if len(stream.qubits) <= _LARGEST_SPANNED_GROUP:
            links = network.spanning_tree(stream.qubits)
            gap = max(gap, *(int(network.distances(a)[b]) for a, b in links))
    layers, _ = least_cnot_layers(network, task)
    return max(
        (layers + 1, f"H, and then {layers} CNOT layers"),
        (min(_light_cone(gap), LEAST_RELAYED_DEPTH), f"a group has a gap of distance {gap}"),
        (min(_light_cone(span), _LEAST_JOINED_DEPTH), f"a group spans distance {span}"),
    )


def least_unitary_depth(network: Network, task: Task) -> int:
    return _light_cone(_widest_span(network, task))


def _light_cone(distance: int) -> int:
    """Moments that correlate two qubits with no measurement: H, then CNOTs out to each."""
    return distance // 2 + 2


def _widest_span(network: Network, task: Task) -> int:
    return int(max(network.distances(s.qubits[0])[list(s.qubits)].max() for s in task.streams))
