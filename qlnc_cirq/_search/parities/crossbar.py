"""Any m sums of n data qubits in four layers, on a diamond of about 2nm qubits of a square grid.

Cell (p, q) is two relays. One adds up cells (p−1, q) and (p, q−1), and perhaps (p−1, q−1), and the
other sends that on. Data qubit p is cell (p, 0), and sum q is cell (n+1, q). With every diagonal
arc in place, the data passes through and nothing reaches a sum. Leaving one out adds the value of
cell (p, q−1) to sum q. That value is data qubit p plus earlier ones, so back substitution gives
any sum. The diamond spans n+m rows and n+m columns.
"""

from collections.abc import Sequence, Set
from itertools import pairwise, product

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import min_weight_full_bipartite_matching

from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Edge, Network
from qlnc_cirq._search.parities.lattice import lattice
from qlnc_cirq._search.parities.task import ParityCode, ParityTask
from qlnc_cirq._search.parities.wiring import Wiring, with_fixes

_PLACEMENTS_LINKED = 16  # fixed sites that none of these can reach are nearly always walled in
Placement = dict[complex, int]


def crossbar_code(
    network: Network, free: Set[int], task: ParityTask, clock: Clock
) -> ParityCode | None:
    """None if no diamond is free, or if disjoint paths do not join the fixed sites to one."""
    width, height = len(task.data_sites), len(task.sums)
    if 2 * width * height > len(free):
        return None
    data_ports = [_sender(p, 0) for p in range(1, width + 1)]
    sum_ports = [_adder(width + 1, q) for q in range(1, height + 1)]
    for placement in _placements(network, free, task, data_ports, sum_ports):
        clock.check()
        room = free - set(placement.values())
        inward = _paths(network, room, task.data_sites, [placement[at] for at in data_ports])
        if inward is None:
            continue
        room -= set().union(*inward)
        outward = _paths(network, room, task.sum_sites, [placement[at] for at in sum_ports])
        if outward is None:
            continue
        data_at = {path[0]: j for j, path in enumerate(inward)}
        sum_at = {path[0]: mask for mask, path in zip(task.sums, outward, strict=True)}
        order = [data_at[placement[at]] for at in data_ports]
        wanted = [sum_at[placement[at]] for at in sum_ports]
        permuted = [sum((mask >> j & 1) << p for p, j in enumerate(order)) for mask in wanted]
        layers = [
            [(placement[a], placement[b]) for a, b in layer] for layer in _layers(permuted, width)
        ]
        # A port is idle in the first layer, so each path alternates from there.
        for path in inward:
            for step, (a, b) in enumerate(pairwise(path)):
                layers[step % 2].append((b, a))
        for path in outward:
            for step, arc in enumerate(pairwise(path)):
                layers[step % 2].append(arc)
        sites = [tuple(path[-1] for path in paths) for paths in (inward, outward)]
        arcs = tuple(arc for layer in layers for arc in layer)
        wiring = Wiring(task.sums, sites[0], sites[1], arcs).pruned()
        needed = set(wiring.arcs)
        return with_fixes(wiring, [[arc for arc in layer if arc in needed] for layer in layers])
    return None


def _sender(p: int, q: int) -> complex:
    return complex(p + q, p - q)


def _adder(p: int, q: int) -> complex:
    return _sender(p, q) - 1


def _layers(sums: Sequence[int], width: int) -> list[list[tuple[complex, complex]]]:
    """The CNOTs between points. Each layer runs in one of the grid's four directions."""
    within, onward, across, diagonal = [], [], [], []
    values = [1 << p for p in range(width)]
    for q, missing in enumerate(sums, 1):
        for p in range(width, 0, -1):
            within.append((_adder(p, q), _sender(p, q)))
            onward.append((_sender(p, q - 1), _adder(p, q)))
            across.append((_sender(p, q), _adder(p + 1, q)))
            value = values[p - 1]
            if missing >> p - 1 & 1:
                missing ^= value
                values[p:] = [later ^ value for later in values[p:]]
            else:
                diagonal.append((_sender(p, q - 1), _adder(p + 1, q)))
    return [within, onward, across, diagonal]


def _placements(
    network: Network,
    free: Set[int],
    task: ParityTask,
    data_ports: list[complex],
    sum_ports: list[complex],
) -> list[Placement]:
    """Free diamonds: the nearest to the fixed sites, then ever further ones, which leave room."""
    sheet = {at: qubit for at, qubit in lattice(network).items() if qubit in free}
    arcs = [arc for layer in _layers([0] * len(sum_ports), len(data_ports)) for arc in layer]
    corners = [data_ports[0], data_ports[-1], sum_ports[0], sum_ports[-1]]
    points = list(dict.fromkeys([*corners, *(at for arc in arcs for at in arc)]))
    pulls = [
        (ports[len(ports) // 2], np.sum([network.distances(q) for q in fixed], axis=0))
        for ports, sites in ((data_ports, task.data_sites), (sum_ports, task.sum_sites))
        if (fixed := [site for site in sites if site is not None])
    ]
    fits = []
    for turn, mirror in product((1, 1j, -1, -1j), (False, True)):
        offset = {at: turn * (at - points[0]) for at in points}
        if mirror:
            offset = {at: step.conjugate() for at, step in offset.items()}
        anchors = list(sheet)
        for step in offset.values():
            anchors = [anchor for anchor in anchors if anchor + step in sheet]
        for anchor in anchors:
            distance = sum(hops[sheet[anchor + offset[port]]] for port, hops in pulls)
            fits.append((distance, anchor, offset))
    fits.sort(key=lambda fit: fit[0])
    placements: list[Placement] = []
    rank = 0
    while rank < len(fits) and len(placements) < _PLACEMENTS_LINKED:
        _, anchor, offset = fits[rank]
        placement = {at: sheet[anchor + step] for at, step in offset.items()}
        if all(placement[b] in network.neighbours[placement[a]] for a, b in arcs):
            placements.append(placement)
            rank += rank // 2
        rank += 1
    return placements


def _paths(
    network: Network, room: Set[int], sites: Sequence[int | None], ports: list[int]
) -> list[list[int]] | None:
    """For each site, a path to it from any port, all disjoint and of least total length.

    It is an assignment: each fixed site and each qubit of `room` picks its successor, or itself.
    """
    fixed = [site for site in sites if site is not None]
    successor = {}
    if fixed:
        rows, columns = [*fixed, *sorted(room)], [*ports, *sorted(room)]
        column = {qubit: number for number, qubit in enumerate(columns)}
        steps: dict[Edge, int] = {
            (row, column[b]): 1 if a == b else 2
            for row, a in enumerate(rows)
            for b in (a, *network.neighbours[a])
            if b in column
        }
        where = np.array(list(steps), dtype=np.int32).reshape(-1, 2).T
        costs = scipy.sparse.csr_array((list(steps.values()), where), (len(rows), len(columns)))
        try:
            matched = min_weight_full_bipartite_matching(costs)
        except ValueError:
            return None
        successor = {rows[row]: columns[chosen] for row, chosen in zip(*matched, strict=True)}
    spare = (port for port in ports if port not in successor.values())
    paths = [[next(spare) if site is None else site] for site in sites]
    for path in paths:
        while path[0] in successor:
            path.insert(0, successor[path[0]])
    return paths
