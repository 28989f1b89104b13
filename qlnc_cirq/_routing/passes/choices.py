"""How to run one gate that needs couplers: as it is, by SWAPs, or through a tree."""

from qlnc_cirq._routing.passes.parities import (
    are_neighbours,
    centre_of_tree,
    run_measured_tree,
    run_unmeasured_fan,
    run_unmeasured_parity,
)
from qlnc_cirq._routing.passes.records import (
    CONTROLLED,
    COUPLED,
    FAN_SPREAD,
    FANS,
    LINK,
    MEASURES,
    NOBODY,
    PARITY,
    PATIENCE,
    RELAY_PRICE,
    RUN,
    TREE_BIAS,
    Workspace,
)
from qlnc_cirq._routing.passes.swaps import CNOTS_A_HOP, bridge, bring_together, swap_back
from qlnc_cirq._routing.passes.timeline import (
    available,
    correct,
    couple,
    gene_of,
    jitter,
    note,
    pass_frames,
    settle,
    use_slack,
)
from qlnc_cirq._routing.passes.trees import (
    ANY_PATH,
    IDLE_PATH,
    RELAYED_PATH,
    join,
    move_root,
    start_tree,
    time_edges,
)
from qlnc_cirq._routing.traits import NO_AXIS, X, Z
from qlnc_cirq._search.compiling import inlined, inner_loop

_JITTER = 6.0  # layers by which a gene may bend the choice of a tree
_RARELY = 0.3  # a jitter passes this for one gene in six


@inlined
def run_gate(w: Workspace, gate: int) -> None:
    """Runs the gate, or a fan of gates that may leave it out, and marks what ran as done."""
    record, gene = w.gates[gate], gene_of(w, gate)
    measures = w.policy[MEASURES] > 0 and (record.foldable or not w.model.one_round)
    fans = record.kind == LINK and (w.policy[FANS] > 0) != (jitter(gene, 2) > _RARELY)
    if fans and _run_fan(w, gate, measures):
        return
    record.done = True
    if measures and record.kind != COUPLED and _plan_measured_tree(w, gate):
        run_measured_tree(w, gate)
    elif _plan_copies(w, gate):
        run_unmeasured_fan(w)
    elif record.width == 2:
        _run_by_swaps(w, gate)
    else:
        _run_parity(w, gate)


@inner_loop
def start_of(w: Workspace, end: int) -> float:
    qubit = w.qubits[w.ends[end].wire]
    return available(w.model, qubit, w.sites[qubit.site], w.ends[end].axis)


@inner_loop
def _site_of(w: Workspace, end: int) -> int:
    return w.qubits[w.ends[end].wire].site


@inner_loop
def _plan_copies(w: Workspace, gate: int) -> bool:
    """A chain of copies takes as many CNOTs as a move, and leaves the qubit where it is."""
    record = w.gates[gate]
    wanted = w.model.pinned != (jitter(gene_of(w, gate), 6) > _RARELY)
    if record.kind != LINK or w.model.whole_swaps or not wanted or are_neighbours(w, gate):
        return False
    return _grow_tree(w, gate, record.first, RELAYED_PATH)


@inner_loop
def _run_by_swaps(w: Workspace, gate: int) -> None:
    record = w.gates[gate]
    middle = bring_together(w, gate)
    swaps = w.tally.tree
    if middle != NOBODY:
        bridge(w, gate, middle)
    elif record.kind == PARITY:
        _run_parity(w, gate)
    else:
        near, far = w.ends[record.first], w.ends[record.first + 1]
        first, second = w.qubits[near.wire], w.qubits[far.wire]
        if record.kind != LINK:
            correct(w.model, first, near.axis)
            correct(w.model, second, far.axis)
        start = max(start_of(w, record.first), start_of(w, record.first + 1))
        for qubit, end in ((first, near), (second, far)):
            settle(
                w.tally, qubit, w.sites[qubit.site], end.axis if record.kind == LINK else NO_AXIS
            )
            use_slack(qubit, w.sites[qubit.site], start)
        for _ in range(record.cnots):
            couple(w, first.site, near.axis, second.site, far.axis if record.kind == LINK else X)
        w.sites[first.site].undoable = record.plain
        if record.kind == LINK:
            pass_frames(first, near.axis, second, far.axis)
        note(w, RUN, gate, NOBODY, NOBODY)
    if w.model.pinned:
        swap_back(w, swaps)


@inner_loop
def _run_parity(w: Workspace, gate: int) -> None:
    if _grow_tree(w, gate, w.gates[gate].first, ANY_PATH):
        move_root(w, centre_of_tree(w))
        run_unmeasured_parity(w, gate)
    else:
        w.tally.faults += 1


@inner_loop
def _grow_tree(w: Workspace, gate: int, hub: int, access: int) -> bool:
    """Joins the gate's other qubits to the one at end `hub`, each time the nearest that is left."""
    record, gene, sites = w.gates[gate], gene_of(w, gate), w.sites
    ends, due = range(record.first, record.first + record.width), start_of(w, hub)
    latest = _site_of(w, hub)
    start_tree(w, latest, w.ends[hub].axis)
    for end in ends:
        sites[_site_of(w, end)].known = 1e300 if end != hub else -1.0  # its distance to the tree
        due = min(due, start_of(w, end))
    for _ in range(record.width - 1):
        nearest, least = NOBODY, 1e301
        for end in ends:
            site = sites[_site_of(w, end)]
            site.known = min(site.known, w.distances[latest, _site_of(w, end)])
            if 0 <= site.known < least:
                nearest, least = end, site.known
        latest = _site_of(w, nearest)
        sites[latest].known = -1.0
        w.tally.work += record.width // 2
        if not join(w, latest, w.ends[nearest].axis, gate, due, gene, access):
            return False
    return True


@inner_loop
def _plan_measured_tree(w: Workspace, gate: int) -> bool:
    """Grows and times a tree for one gate, and says whether it is worth running."""
    record, gene, model, sites = w.gates[gate], gene_of(w, gate), w.model, w.sites
    hub, leaf = record.first, record.first + 1
    bias = w.policy[TREE_BIAS] + _JITTER * jitter(gene, 3)
    first, second = start_of(w, hub), start_of(w, leaf)
    plain_end = max(first, second)
    if record.width == 2:
        if not are_neighbours(w, gate):
            hops = max(1.0, w.distances[_site_of(w, hub), _site_of(w, leaf)] - 1)
            plain_end = max(plain_end, (first + second + hops * CNOTS_A_HOP * model.layer) / 2)
            plain_end += model.layer * hops * CNOTS_A_HOP * model.pinned / 2
        elif record.kind == CONTROLLED or abs(first - second) < model.layer * (1.5 - record.cnots):
            return False
        plain_end += record.cnots * model.layer
    if record.kind == CONTROLLED:
        turn = w.ends[hub].axis == Z  # the qubit to copy is the leaf
    else:  # the hub's edge gets the first choice of time
        turn = (w.ends[leaf].tail > w.ends[hub].tail) != (jitter(gene, 4) > _RARELY)
    if turn:
        hub, leaf = leaf, hub
    if not _grow_tree(w, gate, hub, RELAYED_PATH):
        return False
    if record.kind == CONTROLLED:  # the copy is made beside the other qubit, which leaves the tree
        sites[w.tree[0]].planted, sites[w.tree[1]].parent = 0, NOBODY
        w.tally.tree -= 1
        move_root(w, w.tree[1])
    elif record.kind == PARITY:
        move_root(w, w.tree[w.tally.tree // 2 if record.width == 2 else 1])
    time_edges(w)
    if record.width > 2:
        return bias < 1
    busy, last = 0.0, 0.0
    for number in w.tree[1 : w.tally.tree]:
        site = sites[number]
        last = max(last, site.edge_time)
        busy += site.edge_time * ((site.holder != NOBODY) + (sites[site.parent].holder != NOBODY))
    if record.kind == CONTROLLED:
        busy = 2 * last + model.measure * (w.tally.tree > 2)
    end = busy / 2 + model.layer + model.one
    end += w.policy[PATIENCE] * (last + model.layer + model.measure + 2 * model.one - end)
    return (end - plain_end) / model.layer + w.policy[RELAY_PRICE] * (w.tally.tree - 2) + bias < 0


@inner_loop
def _run_fan(w: Workspace, gate: int, measures: bool) -> bool:
    """Runs the CNOTs and CZs that commute with this one on a qubit, all through one tree."""
    record, gene = w.gates[gate], gene_of(w, gate)
    due = max(start_of(w, record.first), start_of(w, record.first + 1))
    latest = due + w.policy[FAN_SPREAD] * w.model.layer
    sizes = w.blocks[w.ends[record.first].block].left, w.blocks[w.ends[record.first + 1].block].left
    side = int((sizes[1] > sizes[0]) != (jitter(gene, 5) > _RARELY))
    if sizes[side] < 2:
        return False
    hub, centre = w.ends[record.first + side], _site_of(w, record.first + side)
    members = w.members[w.blocks[hub.block].first : w.blocks[hub.block].last]
    start_tree(w, centre, hub.axis)
    leaves, least = 0, -1.0
    while True:  # nearest first, and by number among equals
        chosen, far_end, above = NOBODY, NOBODY, 1e300
        for member in members:
            other = w.gates[member]
            if other.kind == LINK and not (other.done or other.blockers):
                end = other.first + (w.ends[other.first].wire == hub.wire)
                key = w.distances[centre, _site_of(w, end)] + 1e-9 * member
                fits = other.foldable or not (measures and w.model.one_round)
                if least < key < above and fits and start_of(w, end) <= latest:
                    chosen, far_end, above = member, end, key
        w.tally.work += len(members)
        if chosen == NOBODY:
            break
        least = above
        leaves += join(w, _site_of(w, far_end), w.ends[far_end].axis, chosen, due, gene, IDLE_PATH)
    if leaves < 2 or leaves == w.tally.tree - 1:  # with no relay, it is just the gates
        return False
    for number in w.tree[1 : w.tally.tree]:
        if w.sites[number].gate != NOBODY:
            w.gates[w.sites[number].gate].done = True
    if measures:
        time_edges(w)
        run_measured_tree(w, gate)
    else:
        run_unmeasured_fan(w)
    return True
