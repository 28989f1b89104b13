"""How hard a task of parities is, and the patch of the chip on which to solve it."""

import heapq
import random
from collections import Counter
from collections.abc import Iterator, Sequence, Set
from functools import partial
from itertools import count, permutations

import networkx as nx

from qlnc_cirq._search.network import Network
from qlnc_cirq._search.parities.matrices import transposed
from qlnc_cirq._search.parities.model import Ground
from qlnc_cirq._search.parities.task import ParityTask
from qlnc_cirq._search.steiner import steiner_tree

_CENTRES_SAMPLED = 40  # enough to find the open part of a chip
_CENTRE_RADIUS = 4  # about that of the largest patch


def linked_sites(task: ParityTask) -> list[list[int]]:
    """The indices into `task.sites` that each connected part of the task holds."""
    width = len(task.data_sites)
    links = [(j, width + i) for i, s in enumerate(task.sums) for j in range(width) if s >> j & 1]
    return [sorted(part) for part in nx.connected_components(nx.Graph(links))]


def count_loops(task: ParityTask) -> int:
    """The independent cycles of a small XOR circuit for the sums, which each may force a crossing.

    Fans and ladders have none. Dense maps on 6, 7 and 8 qubits have about 3, 5 and 7.
    """
    rows, width, additions, idle_turns = list(task.sums), len(task.data_sites), 0, 0
    while idle_turns < 2:
        idle_turns += 1
        for i in sorted(range(len(rows)), key=lambda i: -rows[i].bit_count()):
            others = rows[:i] + rows[i + 1 :]
            lightest = min((rows[i] ^ row for row in others), key=int.bit_count, default=rows[i])
            if lightest.bit_count() + 1 < rows[i].bit_count():
                rows[i], additions, idle_turns = lightest, additions + 1, 0
        rows, width = list(transposed(rows, width)), len(rows)
    links = additions + sum(map(int.bit_count, rows))
    return links - len(task.sites) + len(linked_sites(task))


def backbone(network: Network, free: Set[int], task: ParityTask) -> list[int] | None:
    """The fixed sites, and short paths between those that share a sum. None if there are none."""

    def steps(passable: Set[int], qubit: int) -> list[tuple[int, float]]:
        return [(other, 1) for other in network.neighbours[qubit] if other in passable]

    qubits = [site for site in task.sites if site is not None]
    for part in linked_sites(task):
        if ends := [site for index in part if (site := task.sites[index]) is not None]:
            tree = steiner_tree(ends[0], ends, partial(steps, free | set(ends)))
            if tree is None:
                return None
            qubits += [child for _, child in tree]
    return list(dict.fromkeys(qubits))


def open_centre(network: Network, free: Set[int], chooser: random.Random) -> int:
    """A free qubit with many others within reach."""

    def room(centre: int) -> int:
        reached = rim = {centre}
        for _ in range(_CENTRE_RADIUS):
            rim = {other for q in rim for other in network.neighbours[q] if other in free} - reached
            reached = reached | rim
        return len(reached)

    return max(chooser.sample(sorted(free), min(len(free), _CENTRES_SAMPLED)), key=room)


def grow(
    network: Network, free: Set[int], start: Sequence[int], chooser: random.Random
) -> Iterator[int]:
    """`start`, then the free qubit with the most couplers to those before it, again and again."""
    couplers: Counter[int] = Counter()
    hops, arrival = dict.fromkeys(start, 0), count()
    heap = [(-network.size, 0, float(next(arrival)), qubit) for qubit in start]
    taken = set()
    while heap:
        qubit = heapq.heappop(heap)[-1]
        if qubit not in taken:
            taken.add(qubit)
            yield qubit
            for other in network.neighbours[qubit]:
                if other in free and other not in taken:
                    couplers[other] += 1
                    hops.setdefault(other, hops[qubit] + 1)
                    heapq.heappush(heap, (-couplers[other], hops[other], chooser.random(), other))


def any_directions(network: Network, patch: Sequence[int], task: ParityTask) -> Ground:
    """Every coupler of the patch either way, and relays alone."""
    inside, spare = set(patch), [q for q in patch if q not in task.sites]
    arcs = [
        (a, b)
        for a in patch
        for b in network.neighbours[a]
        if b in inside and a not in task.sum_sites and b not in task.data_sites
    ]
    return Ground(arcs, _choices(task.data_sites, spare), _choices(task.sum_sites, spare), (), ())


def checkerboard(
    network: Network, patch: Sequence[int], task: ParityTask, chooser: random.Random
) -> Ground | None:
    """One side sends and the other receives, but a site on the wrong side reverses its couplers.

    This halves the model. None if either side lacks the branchings that a crossing needs.
    """
    inside = set(patch)
    around = {q: [other for other in network.neighbours[q] if other in inside] for q in patch}
    side = {q: network.sides[q] for q in patch}
    while q := [
        q for q in patch if 2 * sum(side[o] == side[q] for o in around[q]) > len(around[q])
    ]:
        side[q[0]] ^= 1  # only on a graph with odd cycles, where it frees more couplers
    if len({side[q] for q in patch if sum(side[o] != side[q] for o in around[q]) > 2}) < 2:
        return None

    def misplaced(sending: int) -> int:
        data = sum(side[q] != sending for q in task.data_sites if q is not None)
        return data + sum(side[q] == sending for q in task.sum_sites if q is not None)

    sending = min(chooser.choice(list(permutations((0, 1)))), key=misplaced)
    senders = [q for q in patch if side[q] == sending and q not in task.sites]
    receivers = [q for q in patch if side[q] != sending and q not in task.sites]
    arcs = [
        (a, b)
        for a, b in any_directions(network, patch, task).arcs
        if side[a] == sending != side[b] or a in task.data_sites or b in task.sum_sites
    ]
    data, sums = _choices(task.data_sites, senders), _choices(task.sum_sites, receivers)
    return Ground(arcs, data, sums, set(senders), set(receivers))


def _choices(sites: Sequence[int | None], spare: list[int]) -> list[list[int]]:
    return [spare if site is None else [site] for site in sites]
