"""Gates on two qubits with no measurement: by SWAPs, moves into idle sites, and bridges."""

from qlnc_cirq._routing.passes.records import (
    BRIDGE_BIAS,
    COUPLE,
    FADE,
    FORESIGHT,
    HURRY,
    LATE_PLACING,
    LINK,
    NOBODY,
    OPEN,
    SWAP,
    Record,
    Workspace,
)
from qlnc_cirq._routing.passes.timeline import (
    arc_between,
    couple,
    gene_of,
    jitter,
    note,
    open_gate,
    pass_frames,
    use_slack,
)
from qlnc_cirq._routing.traits import X, Z
from qlnc_cirq._search.compiling import inner_loop

CNOTS_A_HOP = 2.5  # between a move's two and a SWAP's three
_JITTER = 4.0  # CNOTs by which a gene may bend a choice
_DISPLACING = 0.25  # the weight of moving another unused qubit, which may be placed again
_PROGRESS = 1e-3  # of a coupler; less may be rounding, and could lead round in circles


@inner_loop
def _added_cnots(w: Workspace, source: int, target: int) -> int:
    here, there = w.sites[source], w.sites[target]
    if w.model.whole_swaps:
        return 3
    if here.mate == target and there.mate == source:
        if here.run >= 3 and w.model.absorbs_swaps:  # no gate on two qubits takes more than three
            return 0
        if here.undoable and there.undoable:  # the SWAP's first CNOT undoes the last one
            return 1
    return 2 if there.holder == NOBODY or here.holder == NOBODY else 3


@inner_loop
def swap(w: Workspace, source: int, target: int) -> None:
    here, there = w.sites[source], w.sites[target]
    cnots = _added_cnots(w, source, target)
    if w.model.whole_swaps and w.model.one > 0:  # it is one moment
        cnots = 1
    for site in (here, there):
        if site.holder != NOBODY and cnots > 1:
            use_slack(w.qubits[site.holder], site, max(here.free, there.free))
    for turn in range(cnots):
        couple(w, source, X if turn % 2 else Z, target, Z if turn % 2 else X)
    here.holder, there.holder = there.holder, here.holder
    here.undoable = there.undoable = False
    if here.holder != NOBODY:
        w.qubits[here.holder].site = source
    if there.holder != NOBODY:
        w.qubits[there.holder].site = target
    note(w, SWAP, NOBODY, source, target)


@inner_loop
def skip_done_partners(w: Workspace, qubit: Record) -> None:
    while qubit.cursor < qubit.last_partner and w.gates[w.partners[qubit.cursor].gate].done:
        qubit.cursor += 1


@inner_loop
def _pull(w: Workspace, mover: int, old: int, new: int, current: int) -> float:
    """How much further a move takes a qubit from its next partners."""
    qubit = w.qubits[mover]
    skip_done_partners(w, qubit)
    total, weight, left = 0.0, w.policy[FORESIGHT], w.model.lookahead
    for partner in w.partners[qubit.cursor : min(qubit.last_partner, qubit.cursor + 3 * left)]:
        if left and partner.gate != current and not w.gates[partner.gate].done:
            site = w.qubits[partner.qubit].site
            if site != new:
                total += weight * (w.distances[new, site] - w.distances[old, site])
            weight *= w.policy[FADE]
            left -= 1
    w.tally.work += 2
    return total


@inner_loop
def _place_late(w: Workspace, gate: int, mover: int, goal: int) -> None:
    """A qubit that has done nothing yet may as well have started nearer, on an unused site."""
    qubit, gene = w.qubits[mover], gene_of(w, gate)
    old = qubit.site
    if not qubit.movable or w.sites[old].free > 0 or w.sites[old].turned:
        return
    best, least = old, CNOTS_A_HOP * w.distances[goal, old]
    for near in w.arcs[w.sites[goal].first_arc : w.sites[goal].last_arc]:
        beside = w.sites[near.site]
        for index in range(beside.first_arc - 1, beside.last_arc):  # itself, and its neighbours
            new = near.site if index < beside.first_arc else w.arcs[index].site
            site = w.sites[new]
            if new != goal and new != old and site.free == 0 and not site.turned:
                cost = CNOTS_A_HOP * w.distances[goal, new] + _pull(w, mover, old, new, gate)
                cost += _JITTER * jitter(gene, 16 * new + 7)
                if site.holder != NOBODY:
                    cost += _DISPLACING * _pull(w, site.holder, new, old, gate)
                if cost < least:
                    best, least = new, cost
    other = w.sites[best].holder
    w.sites[old].holder, w.sites[best].holder = other, mover
    if other != NOBODY:
        w.qubits[other].site = w.qubits[other].start = old
    qubit.site = qubit.start = best


@inner_loop
def bring_together(w: Workspace, gate: int) -> int:
    """Swaps until the gate's qubits are neighbours, or returns a site to bridge them through.

    The sites of each SWAP are left at the far end of `w.tree`, and their count in `w.tally.tree`.
    """
    model, gene, ends = w.model, gene_of(w, gate), w.gates[gate].first
    first, second = w.qubits[w.ends[ends].wire], w.qubits[w.ends[ends + 1].wire]
    may_bridge = w.gates[gate].kind == LINK and w.gates[gate].plain and not model.whole_swaps
    for side in range(2 * (w.policy[LATE_PLACING] > 0)):
        if arc_between(w, first.site, second.site) == NOBODY:
            _place_late(w, gate, w.ends[ends + side].wire, first.site if side else second.site)
    swaps = 0
    while arc_between(w, first.site, second.site) == NOBODY:
        least, least_price, best_source, best_target = 1e300, 0.0, NOBODY, NOBODY
        for source, goal in ((first.site, second.site), (second.site, first.site)):
            here = w.sites[source]
            for arc in w.arcs[here.first_arc : here.last_arc]:
                gain = w.distances[goal, source] - w.distances[goal, arc.site]
                if gain > _PROGRESS:
                    there, cnots = w.sites[arc.site], _added_cnots(w, source, arc.site)
                    price = cnots * arc.length * (1 + model.pinned)
                    if not model.pinned:
                        price += _pull(w, here.holder, source, arc.site, gate)
                        if there.holder != NOBODY:
                            price += _pull(w, there.holder, arc.site, source, gate)
                    end = max(here.free, there.free) / model.layer + cnots
                    cost = price - CNOTS_A_HOP * gain + w.policy[HURRY] * end + 1e3 * there.spent
                    cost += _JITTER * jitter(gene, 16 * source + arc.site)
                    if cost < least:
                        least, least_price, best_source, best_target = cost, price, source, arc.site
        if best_source == NOBODY or 2 * swaps >= len(w.tree) - len(w.sites):  # no path joins them
            w.tally.faults += 1
            break
        goal = first.site + second.site - best_source
        if may_bridge and arc_between(w, best_target, goal) != NOBODY:
            extra = 2 if w.sites[best_target].holder == NOBODY else 3
            length = w.distances[best_source, best_target]
            if extra * length + w.policy[BRIDGE_BIAS] + _JITTER * jitter(gene, 1) < least_price:
                w.tally.tree = swaps
                return best_target
        swap(w, best_source, best_target)
        swaps += 1
        w.tree[len(w.tree) - 2 * swaps] = best_source
        w.tree[len(w.tree) - 2 * swaps + 1] = best_target
    w.tally.tree = swaps
    return NOBODY


@inner_loop
def swap_back(w: Workspace, swaps: int) -> None:
    for index in range(len(w.tree) - 2 * swaps, len(w.tree), 2):
        swap(w, w.tree[index + 1], w.tree[index])


@inner_loop
def couple_and_note(
    w: Workspace, first: int, first_axis: int, second: int, second_axis: int, gate: int
) -> None:
    """A controlled Pauli of ours. It carries the tags of `gate`, if it stands for one."""
    couple(w, first, first_axis, second, second_axis)
    step = note(w, COUPLE, gate, first, second)
    step.first_axis, step.second_axis = first_axis, second_axis


@inner_loop
def bridge(w: Workspace, gate: int, middle: int) -> None:
    """Four CNOTs through data, which they leave as it was, or three through an idle site."""
    near, far = w.ends[w.gates[gate].first], w.ends[w.gates[gate].first + 1]
    if far.axis == Z and w.sites[w.qubits[far.wire].site].free < w.sites[middle].free:
        near, far = far, near
    first, second = w.qubits[near.wire], w.qubits[far.wire]
    open_gate(w, gate)
    note(w, OPEN, gate, NOBODY, NOBODY)
    for turn in range(3 if w.sites[middle].holder == NOBODY else 4):
        if turn % 2:
            couple_and_note(w, middle, Z, second.site, far.axis, NOBODY)
        else:
            couple_and_note(w, first.site, near.axis, middle, X, NOBODY)
    pass_frames(first, near.axis, second, far.axis)
