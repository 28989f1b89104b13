"""What trees are for: gates, fans, and rotations or measurements of a parity.

Each adds the parity of a tree's leaves to its root. Measuring the relays does that in constant
depth, and each leaf is busy for one gate. With no measurement, the relays are cleared again.
"""

from qlnc_cirq._routing.passes.records import (
    BRANCH,
    CONTROLLED,
    GATHER,
    LINK,
    NOBODY,
    OPEN,
    ROOT,
    TREE,
    Workspace,
)
from qlnc_cirq._routing.passes.swaps import couple_and_note
from qlnc_cirq._routing.passes.timeline import (
    arc_between,
    blocking_frame,
    correct,
    couple,
    finish_turn,
    measure,
    note,
    open_gate,
    owe,
    pass_frames,
    reclaim,
    settle,
    use_slack,
    wait,
)
from qlnc_cirq._routing.passes.trees import is_child, move_root
from qlnc_cirq._routing.traits import NO_AXIS, X, Z
from qlnc_cirq._search.compiling import inner_loop


@inner_loop
def run_measured_tree(w: Workspace, gate: int) -> None:
    """Runs a timed tree. Its root is the hub of CNOTs or CZs, or a relay that `gate` acts on."""
    model, tally, sites, tree = w.model, w.tally, w.sites, w.tree[: w.tally.tree]
    root, kind = sites[tree[0]], w.gates[gate].kind
    sum_known = 0.0  # when the outcomes that flip the root's sum are known
    for number in tree:
        site = sites[number]
        reclaim(model, tally, site)
        first, last, edges = 1e300, 0.0, site.children
        if site.parent != NOBODY:
            first, last, edges = site.edge_time, site.edge_time, edges + 1
        for arc in w.arcs[site.first_arc : site.last_arc]:
            if is_child(tally, sites[arc.site], number):
                time = sites[arc.site].edge_time
                first, last = min(first, time), max(last, time)
                tally.error += arc.error + site.one_error
                note(w, BRANCH, sites[arc.site].gate, arc.site, number).time = time
        if site.holder != NOBODY:
            qubit = w.qubits[site.holder]
            settle(tally, qubit, site, site.axis)
            use_slack(qubit, site, first)
            if site.parent != NOBODY:
                sum_known = max(sum_known, blocking_frame(qubit, site.axis))
        finish_turn(model, tally, site)
        wait(tally, site, first)
        tally.error += site.idle_rate * (last - first - (edges - 1) * model.layer)
        site.free, site.live, site.mate = last + model.two, True, NOBODY
        site.turned, site.known, site.layers = site.axis != Z, 0.0, site.layers + edges
        if site.holder == NOBODY and site.parent != NOBODY:
            is_late = site.edge_time < last
            site.free += model.one * (not is_late)
            measure(model, tally, site)
            tally.measurements += 1
            site.spent = model.one_round
            if is_late:
                sum_known = max(sum_known, site.free)
            else:
                site.known = site.free
    if kind == LINK:
        hub = w.qubits[root.holder]
        root.known = blocking_frame(hub, root.axis)
        owe(hub, root.axis, sum_known)
    else:
        _act_on_relay(w, gate, tree[0], sum_known)
    for number in tree[1:]:
        site = sites[number]
        site.known = max(site.known, sites[site.parent].known)
        if site.holder != NOBODY:
            owe(w.qubits[site.holder], site.axis, site.known)
    note(w, TREE, gate, tree[0], NOBODY)
    tally.work += 4 * len(tree)


@inner_loop
def _act_on_relay(w: Workspace, gate: int, number: int, sum_known: float) -> None:
    model, tally, site, record = w.model, w.tally, w.sites[number], w.gates[gate]
    if sum_known > 0:
        wait(tally, site, sum_known + model.latency)
        site.free += model.one + model.turn
    if record.kind == CONTROLLED:
        other = w.ends[record.first + (w.ends[record.first].axis == Z)]
        qubit = w.qubits[other.wire]
        correct(model, qubit, other.axis)
        settle(tally, qubit, w.sites[qubit.site], NO_AXIS)
        for _ in range(record.cnots):
            couple(w, number, Z, qubit.site, X)
        site.undoable = False
    site.turned = not record.measures
    site.free += model.one * (0 if record.measures else 1 if record.kind == CONTROLLED else 2)
    measure(model, tally, site)
    tally.measurements += 1
    site.stale = record.measures
    site.known = 0.0 if record.measures else site.free


@inner_loop
def run_unmeasured_fan(w: Workspace) -> None:
    """Copies the root through the relays, runs each leaf's gate from a copy, and clears them."""
    sites, tree = w.sites, w.tree[: w.tally.tree]
    hub = sites[tree[0]]
    move_root(w, tree[0])
    for number in tree[1:]:
        site = sites[number]
        if site.holder != NOBODY:
            open_gate(w, site.gate)
            note(w, OPEN, site.gate, NOBODY, NOBODY)
            pass_frames(w.qubits[hub.holder], hub.axis, w.qubits[site.holder], site.axis)
    for index in range(1, 3 * len(tree)):
        phase, at = divmod(index, len(tree))  # copies, then gates, then the copies backwards
        number = tree[len(tree) - 1 - at if phase == 2 else at]
        site = sites[number]
        if site.parent != NOBODY and (site.holder != NOBODY) == (phase == 1):
            axis = hub.axis if site.parent == tree[0] else Z
            own_axis = site.axis if phase == 1 else X
            couple_and_note(w, site.parent, axis, number, own_axis, site.gate)


@inner_loop
def run_unmeasured_parity(w: Workspace, gate: int) -> None:
    """Gathers the parity on the tree's root by CNOTs, acts on it there, and undoes them."""
    model, tally, sites, tree = w.model, w.tally, w.sites, w.tree[: w.tally.tree]
    root, record, known = sites[tree[0]], w.gates[gate], 0.0
    open_gate(w, gate)
    note(w, OPEN, gate, NOBODY, NOBODY)
    for number in tree:
        site = sites[number]
        if site.axis != NO_AXIS:
            known = max(known, blocking_frame(w.qubits[site.holder], site.axis))
            site.turned |= site.axis != Z
            site.free += model.one * (site.axis != Z)
    count = 0  # the senders so far, which wait in the queue to be undone
    for number in tree[1:]:  # other data that lies in the way adds itself twice
        if sites[number].axis == NO_AXIS and sites[number].holder != NOBODY:
            count = _gather(w, number, count)
    for number in tree[::-1]:
        here = sites[number]
        for _ in range(here.children):
            earliest = NOBODY
            for arc in w.arcs[here.first_arc : here.last_arc]:
                child = sites[arc.site]
                waiting = is_child(tally, child, number) and child.children >= 0
                if waiting and (earliest == NOBODY or child.free < sites[earliest].free):
                    earliest = arc.site
            sites[earliest].children = -1
            count = _gather(w, earliest, count)
    if known > 0:
        wait(tally, root, known + model.latency)
        root.free += model.one + model.turn
    if record.measures:
        measure(model, tally, root)
    else:
        root.free += model.one
    note(w, ROOT, gate, tree[0], NOBODY)
    for queued in w.queue[:count][::-1]:
        couple(w, queued.site, Z, sites[queued.site].parent, X)
    for number in tree:
        site = sites[number]
        if site.axis != NO_AXIS and site.axis != Z:
            qubit = w.qubits[site.holder]
            qubit.holds, qubit.held_axis, qubit.held = True, NO_AXIS, qubit.held + model.one


@inner_loop
def _gather(w: Workspace, sender: int, count: int) -> int:
    couple(w, sender, Z, w.sites[sender].parent, X)
    note(w, GATHER, NOBODY, sender, w.sites[sender].parent)
    w.queue[count].site = sender
    return count + 1


@inner_loop
def centre_of_tree(w: Workspace) -> int:
    """Where a parity could be gathered soonest, among the sites that hold no other data."""
    sites, tree, layer = w.sites, w.tree[: w.tally.tree], w.model.layer
    for number in tree:
        sites[number].reach, sites[number].known = sites[number].free, 0.0
        sites[number].came_from = NOBODY
    for number in tree[:0:-1]:  # `reach` is the slowest branch below, and `known` the next slowest
        site, parent = sites[number], sites[sites[number].parent]
        if site.reach + layer > parent.reach:
            parent.reach, parent.known, parent.came_from = site.reach + layer, parent.reach, number
        else:
            parent.known = max(parent.known, site.reach + layer)
    number, best, least, above = tree[0], tree[0], 1e300, 0.0
    while number != NOBODY:
        site = sites[number]
        may_be_root = site.axis != NO_AXIS or site.holder == NOBODY
        if may_be_root and max(site.reach, above) < least:
            best, least = number, max(site.reach, above)
        number, above = site.came_from, max(above, site.known) + layer
    return best


@inner_loop
def are_neighbours(w: Workspace, gate: int) -> bool:
    first, second = w.ends[w.gates[gate].first], w.ends[w.gates[gate].first + 1]
    sites = w.qubits[first.wire].site, w.qubits[second.wire].site
    return arc_between(w, sites[0], sites[1]) != NOBODY
