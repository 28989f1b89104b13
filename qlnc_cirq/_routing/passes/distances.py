"""The distance between each two sites."""

import numpy as np

from qlnc_cirq._routing.passes.records import Ground
from qlnc_cirq._search.compiling import allocating_entry_point

APART = 1e6  # where no path joins them


@allocating_entry_point
def fill_distances(ground: Ground) -> None:
    """A queue in place of Dijkstra's heap is several times quicker, since lengths differ little."""
    sites, arcs, distances = ground
    size = len(sites)
    reach, queue = np.zeros(size), np.zeros(size, np.int64)
    is_queued = np.zeros(size, np.bool_)
    for source in range(size):
        for site in range(size):
            reach[site] = APART
        reach[source], queue[0], first, last = 0.0, source, 0, 1
        while first < last:
            site = queue[first % size]
            first, is_queued[site] = first + 1, False
            for arc in arcs[sites[site].first_arc : sites[site].last_arc]:
                if reach[site] + arc.length < reach[arc.site]:
                    reach[arc.site] = reach[site] + arc.length
                    if not is_queued[arc.site]:
                        queue[last % size], is_queued[arc.site] = arc.site, True
                        last += 1
        for site in range(size):
            distances[source, site] = reach[site]
