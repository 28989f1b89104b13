"""Trees of couplers that join a gate's qubits, and the times of their edges.

A tree lives on the sites: those whose `planted` is the tally's stamp, each with its `parent`.
`w.tree` lists them, parents first. A site that is one of the gate's qubits has its `axis`.
"""

from qlnc_cirq._routing.passes.records import (
    FORK_PRICE,
    HASTE,
    NOBODY,
    Record,
    Workspace,
    scatter,
)
from qlnc_cirq._routing.passes.timeline import available
from qlnc_cirq._routing.traits import NO_AXIS
from qlnc_cirq._search.compiling import inner_loop

# A leaf's access to a tree.
IDLE_PATH = 0  # has only idle sites, and ends at a relay or the root
RELAYED_PATH = 1  # the same, and it holds a relay
ANY_PATH = 2  # may pass through any site

_GREED = 1.1  # above 1, A* may miss the best path by a little, and looks at far fewer sites
_JITTER = 1.5  # couplers of detour that a gene may add at each site
_EPSILON = 1e-9


@inner_loop
def _push(w: Workspace, size: int, key: float, site: int) -> None:
    queue = w.queue
    while size and queue[(size - 1) // 2].key > key:
        above = queue[(size - 1) // 2]
        queue[size].key, queue[size].site = above.key, above.site
        size = (size - 1) // 2
    queue[size].key, queue[size].site = key, site


@inner_loop
def _pop(w: Workspace, size: int) -> int:
    """`size` is what is left afterwards."""
    queue = w.queue
    top, key, site, at = queue[0].site, queue[size].key, queue[size].site, 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and queue[child + 1].key < queue[child].key:
            child += 1
        if queue[child].key >= key:
            break
        queue[at].key, queue[at].site, at = queue[child].key, queue[child].site, child
    queue[at].key, queue[at].site = key, site
    return top


@inner_loop
def _plant(w: Workspace, number: int, parent: int, axis: int, gate: int) -> None:
    site = w.sites[number]
    site.planted, site.parent, site.children = w.tally.stamp, parent, 0
    site.axis, site.gate = axis, gate
    if parent != NOBODY:
        w.sites[parent].children += 1
    w.tree[w.tally.tree] = number
    w.tally.tree += 1


@inner_loop
def start_tree(w: Workspace, root: int, axis: int) -> None:
    w.tally.stamp, w.tally.tree = w.tally.work + 1, 0
    w.tally.work += 1
    _plant(w, root, NOBODY, axis, NOBODY)


@inner_loop
def join(w: Workspace, leaf: int, axis: int, gate: int, due: float, gene: int, access: int) -> bool:
    """Joins a leaf to the tree by the cheapest path, which avoids relays still busy at `due`."""
    sites, stamp, policy = w.sites, w.tally.stamp, w.policy
    if sites[leaf].planted == stamp:
        if access == ANY_PATH:
            sites[leaf].axis = axis
        return access == ANY_PATH
    w.tally.work += 4
    search, root, size = w.tally.work, w.tree[0], 1
    greed = _GREED if w.tally.tree == 1 else 0.0
    sites[leaf].seen, sites[leaf].reach, sites[leaf].came_from = search, 0.0, NOBODY
    _push(w, 0, 0.0, leaf)
    while size:
        size -= 1
        number = _pop(w, size)
        here = sites[number]
        if here.planted == stamp:
            while number != leaf:
                parent, number = number, sites[number].came_from
                at_leaf = number == leaf
                _plant(w, number, parent, axis if at_leaf else NO_AXIS, gate if at_leaf else NOBODY)
            return True
        w.tally.work += 3
        for arc in w.arcs[here.first_arc : here.last_arc]:
            there, reach = sites[arc.site], here.reach + arc.length + arc.detour
            if there.planted == stamp:
                if access != ANY_PATH and there.holder != NOBODY:
                    is_direct = number == leaf or there.children > 0
                    if arc.site != root or (access == RELAYED_PATH and is_direct):
                        continue
                    reach += policy[FORK_PRICE] * there.children / 2
                elif there.children > 1:
                    reach += policy[FORK_PRICE] * (there.children - 1)
            elif there.spent or (there.holder != NOBODY and access != ANY_PATH):
                continue
            else:
                reach += arc.length * (there.holder != NOBODY)  # data in the way acts twice
                reach += policy[HASTE] * max(0.0, there.free - due) / w.model.layer
                if gene:
                    reach += _JITTER * scatter(gene, arc.site) ** 3
            if (there.seen != search or reach < there.reach - _EPSILON) and size < len(w.queue):
                there.seen, there.reach, there.came_from = search, reach, number
                _push(w, size, reach + greed * w.distances[root, arc.site], arc.site)
                size += 1
    return False


@inner_loop
def move_root(w: Workspace, root: int) -> None:
    """Turns the tree round, and lists it afresh, breadth first."""
    sites, below, number = w.sites, NOBODY, root
    while number != NOBODY:
        above, sites[number].parent = sites[number].parent, below
        below, number = number, above
    w.tree[0], count = root, 1
    for index in range(w.tally.tree):
        here = sites[w.tree[index]]
        here.children = 0
        for arc in w.arcs[here.first_arc : here.last_arc]:
            if is_child(w.tally, sites[arc.site], w.tree[index]):
                w.tree[count] = arc.site
                here.children += 1
                count += 1


@inner_loop
def is_child(tally: Record, site: Record, parent: int) -> bool:
    return site.planted == tally.stamp and site.parent == parent


@inner_loop
def time_edges(w: Workspace) -> None:
    """Gives the edge from each site to its parent an `edge_time`, for a measured tree.

    A relay must send after it has received everything, or before it has received anything. Taking
    the two in turn keeps the depth constant. `reach` holds when each site is first available.
    """
    model, sites, layer = w.model, w.sites, w.model.layer
    for number in w.tree[: w.tally.tree]:
        site = sites[number]
        site.reach = site.free + model.measure * site.stale
        if site.holder != NOBODY:
            site.reach = available(model, w.qubits[site.holder], site, site.axis)
        elif model.one > 0:
            site.reach += model.one  # for the H that half of them need
        else:
            site.reach += model.turn
    for number in w.tree[: w.tally.tree]:
        site = sites[number]
        if site.children:
            last = _time_children(w, number, site.reach)
            if site.parent != NOBODY and last + layer > site.edge_time + _EPSILON:
                _time_children(w, number, site.edge_time + layer)
    w.tally.work += 4 * w.tally.tree


@inner_loop
def _time_children(w: Workspace, number: int, floor: float) -> float:
    """Gives each edge below a site the first free time from `floor` on. Returns the latest."""
    sites, layer, here = w.sites, w.model.layer, w.sites[number]
    arcs, last = w.arcs[here.first_arc : here.last_arc], 0.0
    for arc in arcs:
        if is_child(w.tally, sites[arc.site], number):
            sites[arc.site].edge_time = -layer
    for relays_turn in (True, False):
        for arc in arcs:
            child = sites[arc.site]
            if is_child(w.tally, child, number) and (child.children > 0) == relays_turn:
                time, clashes = max(floor, child.reach), True
                while clashes:
                    clashes = False
                    if child.children > 1 and here.holder == NOBODY:
                        # A fork does better to receive first than to start in mid-stream.
                        received = child.reach + child.children * layer
                        if child.reach + _EPSILON < time < received:
                            time = received
                    for other in arcs:
                        taken = sites[other.site].edge_time
                        # Not by their difference, whose rounding could hold `time` for ever.
                        overlaps = max(time, taken) < min(time, taken) + layer - _EPSILON
                        if overlaps and is_child(w.tally, sites[other.site], number):
                            time, clashes = taken + layer, True
                child.edge_time, last = time, max(last, time)
    return last
