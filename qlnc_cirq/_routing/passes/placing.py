"""First placements, judged by distances alone, which is a thousand times quicker than a pass."""

import math
from typing import NamedTuple

import numpy as np

from qlnc_cirq._routing.passes.records import NOBODY, Ground, Record, scatter
from qlnc_cirq._routing.passes.reference import by_reference
from qlnc_cirq._routing.passes.timeline import MOST_BUILDUP, arc_between
from qlnc_cirq._search.compiling import allocating_entry_point, inner_loop

_COOLING = 0.02  # the last temperature over the first
# How often a qubit is measured, how long it idles, and how many one-qubit gates it has.
EXPOSURE = np.dtype([("readouts", float), ("idling", float), ("turns", float)])


class Pattern(NamedTuple):
    """A weighted graph to lay on the chip. Node n's links are `starts[n]` to `starts[n + 1]`."""

    starts: np.ndarray
    others: np.ndarray
    weights: np.ndarray
    exposure: np.ndarray  # for each node


@inner_loop
def site_error(node: Record, site: Record) -> float:
    return node.readouts * site.readout + node.idling * site.idle_rate + node.turns * site.one_error


@inner_loop
def link_error(arc: Record, uses: float) -> float:
    return uses * (arc.error + min(max(uses - 1, 0.0) / 2, MOST_BUILDUP) * arc.buildup)


@allocating_entry_point
def spread_out(
    pattern: Pattern,
    ground: Ground,
    places: np.ndarray,
    movers: np.ndarray,
    allowed: np.ndarray,
    crowding: float,
    steps: int,
    seed: int,
) -> float:
    """Anneals the `places` of the `movers` among the `allowed` sites. Returns the energy.

    `crowding` is the cost, for each of a node's links, of a neighbour that blocks its way out.
    """
    graph, chip = by_reference(pattern), by_reference(ground)
    holder = np.full(len(ground.sites), NOBODY, np.int64)
    is_allowed = np.zeros(len(ground.sites), np.bool_)
    need, heat = np.zeros(len(places)), 0.0
    for site in allowed:
        is_allowed[site] = True
    for node in range(len(places)):
        holder[places[node]] = node
        for link in range(pattern.starts[node], pattern.starts[node + 1]):
            need[node] += crowding * pattern.weights[link]
            heat += 1.5 * pattern.weights[link] / len(pattern.weights)
    for step in range(steps):
        node = movers[int(scatter(seed, 8 * step) * len(movers))]
        source, target = places[node], allowed[int(scatter(seed, 8 * step + 1) * len(allowed))]
        first, count = pattern.starts[node], pattern.starts[node + 1] - pattern.starts[node]
        if count and step % 8:
            near = places[pattern.others[first + int(scatter(seed, 8 * step + 2) * count)]]
            for hop in range(1 + step % 2):
                site = ground.sites[near]
                turn = int(scatter(seed, 8 * step + 3 + hop) * (site.last_arc - site.first_arc))
                near = ground.arcs[site.first_arc + turn].site
            target = near if is_allowed[near] else target
        other, rise = holder[target], 0.0
        limit = -heat * _COOLING ** (step / steps) * math.log(1 - scatter(seed, 8 * step + 5))
        for sign in (-1.0, 1.0):
            for moved in (node, other):
                if moved != NOBODY:
                    rise += sign * _energy(graph, chip, places, holder, need, moved)
            if sign < 0 or rise > limit:
                holder[source], holder[target] = holder[target], holder[source]
                for site_number in (source, target):
                    if holder[site_number] != NOBODY:
                        places[holder[site_number]] = site_number
    total = 0.0
    for node in range(len(places)):
        total += _energy(graph, chip, places, holder, need, node)
    return total


@inner_loop
def _energy(
    pattern: Pattern,
    ground: Ground,
    places: np.ndarray,
    holder: np.ndarray,
    need: np.ndarray,
    node: int,
) -> float:
    site = ground.sites[places[node]]
    total = site_error(pattern.exposure[node], site)
    for link in range(pattern.starts[node], pattern.starts[node + 1]):
        total += (
            pattern.weights[link] * ground.distances[places[node], places[pattern.others[link]]]
        )
    if need[node]:
        ways_out = 0
        for arc in ground.arcs[site.first_arc : site.last_arc]:
            if holder[arc.site] == NOBODY:
                ways_out += 1
            else:
                total += need[holder[arc.site]]
        total += need[node] * max(0, 4 - ways_out)
    return total


@allocating_entry_point
def embed(
    pattern: Pattern, ground: Ground, lure: np.ndarray, beam: int, seed: int
) -> tuple[np.ndarray, int]:
    """Placements with every link on a coupler, cheapest first, by beam search; and their count.

    Nodes are placed in their order. `lure` is a cost for each site, to steer the pattern's growth.
    """
    sites, arcs, width = ground.sites, ground.arcs, len(pattern.starts) - 1
    chip = by_reference(ground)
    places, fresh = np.zeros((beam, width), np.int64), np.zeros((beam, width), np.int64)
    costs, count = np.zeros(beam), 1
    room = max(len(sites), 8 * beam)
    keys, parents, chosen = np.zeros(room), np.zeros(room, np.int64), np.zeros(room, np.int64)
    taken = np.full(len(sites), NOBODY, np.int64)
    for node in range(width):
        links, options = range(pattern.starts[node], pattern.starts[node + 1]), 0
        anchor = NOBODY
        for link in links:
            if pattern.others[link] < node:
                anchor = pattern.others[link]
        for state in range(count):
            stamp = node * beam + state
            for earlier in range(node):
                taken[places[state, earlier]] = stamp
            first, last = 0, len(sites)
            if anchor != NOBODY:
                beside = sites[places[state, anchor]]
                first, last = beside.first_arc, beside.last_arc
            for index in range(first, last):
                number = index if anchor == NOBODY else arcs[index].site
                site = sites[number]
                if taken[number] == stamp or options == room:
                    continue
                cost = costs[state] + lure[number] + 1e-6 * scatter(seed, stamp * 8 + index)
                cost += site_error(pattern.exposure[node], site)
                spare = 0
                for arc in arcs[site.first_arc : site.last_arc]:
                    spare += taken[arc.site] != stamp
                for link in links:
                    if pattern.others[link] > node:
                        spare -= 1
                    else:
                        used = arc_between(chip, number, places[state, pattern.others[link]])
                        error = link_error(arcs[used], pattern.weights[link])
                        cost += error if used != NOBODY else math.inf
                if spare >= 0 and cost < math.inf:
                    keys[options], parents[options], chosen[options] = cost, state, number
                    options += 1
        count = _keep_least(keys, parents, chosen, options, beam)
        for state in range(count):
            for earlier in range(node):
                fresh[state, earlier] = places[parents[state], earlier]
            fresh[state, node], costs[state] = chosen[state], keys[state]
        places, fresh = fresh, places
    return places, count


@inner_loop
def _keep_least(
    keys: np.ndarray, parents: np.ndarray, chosen: np.ndarray, count: int, most: int
) -> int:
    """Sorts the three arrays by `keys`, with Shell's method, which compiles in no time."""
    gap = count
    while gap > 1:
        gap = max(1, gap * 4 // 9)
        for index in range(gap, count):
            key, parent, site, at = keys[index], parents[index], chosen[index], index
            while at >= gap and keys[at - gap] > key:
                keys[at], parents[at], chosen[at] = (
                    keys[at - gap],
                    parents[at - gap],
                    chosen[at - gap],
                )
                at -= gap
            keys[at], parents[at], chosen[at] = key, parent, site
    return min(count, most)
