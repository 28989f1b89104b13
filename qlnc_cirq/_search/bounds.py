"""Lower bounds that hold for any circuit."""

import math

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Network

_SWEEP_WORK = 60_000  # qubits times sweeps
_MOST_SWEEPS = 16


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


def least_unitary_depth(network: Network, task: Task) -> int:
    """Moments that a circuit with no measurement needs: H, then a light cone to each end."""
    farthest = max(network.distances(s.qubits[0])[list(s.qubits)].max() for s in task.streams)
    return int(farthest) // 2 + 2
