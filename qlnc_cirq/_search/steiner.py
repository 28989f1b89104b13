"""Steiner trees, by the shortest-path heuristic."""

import heapq
import math
from collections.abc import Callable, Iterable

from qlnc_cirq._search.network import Edge


def steiner_tree(
    root: int, wanted: Iterable[int], steps: Callable[[int], Iterable[tuple[int, float]]]
) -> list[Edge] | None:
    """(parent, child) pairs from the root down, which join the nearest wanted qubit each time.

    `steps` gives a qubit's neighbours, each with a positive cost. None if one is out of reach.
    """
    waiting = set(wanted) - {root}
    gaps, parents, heap = {root: 0.0}, {root: root}, [(0.0, root)]
    joined = {root}
    tree: list[Edge] = []
    while waiting and heap:
        gap, qubit = heapq.heappop(heap)
        if qubit in waiting:
            branch = []
            while qubit not in joined:
                joined.add(qubit)
                waiting.discard(qubit)
                gaps[qubit] = 0.0
                heapq.heappush(heap, (0.0, qubit))
                branch.append((parents[qubit], qubit))
                qubit = parents[qubit]
            tree += reversed(branch)
        elif gap == gaps[qubit]:
            for other, cost in steps(qubit):
                if gap + cost < gaps.get(other, math.inf):
                    gaps[other], parents[other] = gap + cost, qubit
                    heapq.heappush(heap, (gap + cost, other))
    return None if waiting else tree
