"""One pass: takes the gates in an order that their commutation allows, and runs each."""

import math

from qlnc_cirq._routing.passes.choices import run_gate, start_of
from qlnc_cirq._routing.passes.parities import are_neighbours
from qlnc_cirq._routing.passes.records import (
    EARLINESS,
    HELD,
    LINK,
    LOOP,
    NEARNESS,
    NOBODY,
    POLICY_VALUES,
    RUN,
    SETTINGS,
    URGENCY,
    Record,
    Workspace,
)
from qlnc_cirq._routing.passes.swaps import CNOTS_A_HOP, skip_done_partners
from qlnc_cirq._routing.passes.timeline import (
    arc_between,
    correct,
    finish_turn,
    gene_of,
    hold,
    jitter,
    measure,
    note,
    settle,
    wait,
)
from qlnc_cirq._routing.traits import NO_AXIS, X, Z
from qlnc_cirq._search.compiling import inner_loop

_WINDOW = 64  # ready gates that are weighed at each step, which keeps a pass linear
_JITTER = 8.0  # layers by which a gene may move its gate in the order
FAULT = 1e6  # times the cost, for a plan that cannot run


@inner_loop
def start_pass(w: Workspace) -> None:
    """Puts the qubits where the genome says, and runs what comes before any coupled gate."""
    _reset(w)
    for gate in range(len(w.gates)):
        if not w.gates[gate].blockers:
            _enqueue(w, gate)
    _retire(w)


@inner_loop
def run_gates(w: Workspace, until: int) -> None:
    """Goes on until so many coupled gates have run since the start, or all have."""
    while w.tally.ready and w.tally.coupled < until:
        run_gate(w, _next_gate(w))
        _retire(w)


@inner_loop
def finish_pass(w: Workspace) -> float:
    """Runs what follows the last coupled gate, and returns the plan's cost."""
    for gate in range(len(w.gates)):
        if w.gates[gate].last:
            _run_free(w, gate)
    return _cost(w)


@inner_loop
def read_policy(w: Workspace) -> None:
    for setting in range(SETTINGS):
        w.policy[setting] = POLICY_VALUES[setting, w.genome[setting]]


@inner_loop
def _reset(w: Workspace) -> None:
    tally = w.tally
    tally.error = 0.0
    tally.passes += 1
    tally.steps = tally.ready = tally.retired = tally.coupled = 0
    tally.measurements = tally.faults = 0
    tally.work += 20 + len(w.sites) // 8 + len(w.gates)
    read_policy(w)
    for site in w.sites:
        site.free, site.layers, site.holder, site.mate = 0.0, 0, NOBODY, NOBODY
        site.turned = site.live = site.spent = site.stale = site.read_last = False
    for key in range(len(w.written)):
        w.written[key] = 0.0
    for number in range(len(w.qubits)):
        qubit = w.qubits[number]
        qubit.site = w.genome[SETTINGS + number]
        qubit.cursor, qubit.holds = qubit.first_partner, False
        qubit.held = qubit.spare = qubit.ready = qubit.x_known = qubit.z_known = 0.0
        qubit.start, w.sites[qubit.site].holder = qubit.site, number
    for gate in w.gates:
        gate.blockers, gate.done = 0, False
    for block in w.blocks:
        block.left = block.last - block.first
        if block.successor != NOBODY:
            later = w.blocks[block.successor]
            for member in w.members[later.first : later.last]:
                w.gates[member].blockers += 1


@inner_loop
def _enqueue(w: Workspace, gate: int) -> None:
    if not w.gates[gate].last:
        w.ready[w.tally.ready] = gate
        w.tally.ready += 1


@inner_loop
def _retire(w: Workspace) -> None:
    """Frees what waits for the gates that are done, and runs those that need no coupler."""
    tally, index, kept = w.tally, 0, 0
    while index < tally.ready:
        gate = w.ready[index]
        record, index = w.gates[gate], index + 1
        if record.kind < LINK:
            _run_free(w, gate)
        elif not record.done:
            w.ready[kept] = gate
            kept += 1
            continue
        w.retired[tally.retired] = gate
        tally.retired += 1
        tally.coupled += record.kind >= LINK
        for end in w.ends[record.first : record.first + record.wires]:
            block = w.blocks[end.block]
            block.left -= 1
            if not block.left and block.successor != NOBODY:
                later = w.blocks[block.successor]
                for member in w.members[later.first : later.last]:
                    w.gates[member].blockers -= 1
                    if not w.gates[member].blockers:
                        _enqueue(w, member)
    tally.ready = kept
    tally.work += kept // 8


@inner_loop
def take_back(w: Workspace, gate: int) -> None:
    """Undoes the retiring of a gate, which must be the last that still stands."""
    record = w.gates[gate]
    record.done = False
    for end in w.ends[record.first : record.first + record.wires]:
        block = w.blocks[end.block]
        if not block.left and block.successor != NOBODY:
            later = w.blocks[block.successor]
            for member in w.members[later.first : later.last]:
                w.gates[member].blockers += 1
        block.left += 1


@inner_loop
def _next_gate(w: Workspace) -> int:
    chosen, least, policy, count = NOBODY, 1e300, w.policy, min(w.tally.ready, _WINDOW)
    w.tally.work += 2 * count
    for gate in w.ready[:count]:
        record = w.gates[gate]
        start = max(start_of(w, record.first), start_of(w, record.first + 1))
        score = policy[EARLINESS] * start / w.model.layer - policy[URGENCY] * record.tail
        if record.width == 2 and not are_neighbours(w, gate):
            first, second = w.ends[record.first].wire, w.ends[record.first + 1].wire
            distance = w.distances[w.qubits[first].site, w.qubits[second].site]
            score += policy[NEARNESS] * (distance - 0.5)
        score += _JITTER * jitter(gene_of(w, gate), 0)
        if score < least:
            chosen, least = gate, score
    return chosen


@inner_loop
def _run_free(w: Workspace, gate: int) -> None:
    model, tally, record = w.model, w.tally, w.gates[gate]
    ends = w.ends[record.first : record.first + record.width]
    note(w, RUN, gate, NOBODY, NOBODY)
    if record.kind == HELD:
        hold(model, w.qubits[ends[0].wire], record, ends[0].axis)
        return
    start, swapping = 0.0, 0.0
    for end in ends:
        qubit = w.qubits[end.wire]
        folds = model.one_round and record.measures
        if record.erases & X != 0 or folds:
            qubit.x_known = 0.0
        if record.erases & Z:
            qubit.z_known = 0.0
        correct(model, qubit, end.axis)
        settle(tally, qubit, w.sites[qubit.site], NO_AXIS)
        finish_turn(model, tally, w.sites[qubit.site])
        start = max(start, w.sites[qubit.site].free)
        if record.kind == LOOP:  # each pair is met from both ends, as its SWAPs go there and back
            cnots = CNOTS_A_HOP * _hops_in_loop(w, gate, qubit)
            swapping += cnots * model.layer
            tally.error += cnots
    record.done = True
    start += swapping
    keys = w.ends[record.first + record.width : record.first + record.wires]
    for key in keys:
        start = max(start, w.written[key.wire])
    for end in ends:
        site = w.sites[w.qubits[end.wire].site]
        if not (record.measures and record.last):
            wait(tally, site, start)
        if record.measures:
            site.read_last = record.last and site.live
            measure(model, tally, site)
        else:
            wait(tally, site, start + record.duration)
            site.mate = NOBODY
    for key in keys:
        if key.axis == NO_AXIS:
            w.written[key.wire] = start + model.measure + model.latency


@inner_loop
def _hops_in_loop(w: Workspace, loop: int, qubit: Record) -> float:
    skip_done_partners(w, qubit)
    hops = 0.0
    for partner in w.partners[qubit.cursor : qubit.last_partner]:
        if partner.gate > loop:
            break
        if partner.gate == loop:
            other = w.qubits[partner.qubit].site
            if arc_between(w, qubit.site, other) == NOBODY:
                hops += max(1.0, w.distances[qubit.site, other] - 1)
    return hops


@inner_loop
def _cost(w: Workspace) -> float:
    """The objective. The `guide` also falls when any qubit ends sooner, which helps the search."""
    model, tally, end, squares = w.model, w.tally, 0.0, 0.0
    for qubit in w.qubits:
        site = w.sites[qubit.site]
        correct(model, qubit, NO_AXIS)
        settle(tally, qubit, site, NO_AXIS)
        finish_turn(model, tally, site)
        squares += site.free**2
    layers = 0
    for site in w.sites:
        end, layers = max(end, site.free), max(layers, site.layers)
    if model.end_idling:  # where the chip steps as one, each qubit waits for the last readout
        for qubit in w.qubits:
            site = w.sites[qubit.site]
            tally.error += model.end_idling * site.idle_rate * (end - site.free) * site.read_last
    cost = weighed(model, end + model.lockstep * layers, tally.error) * (1 + FAULT * tally.faults)
    tally.guide = cost + model.time_weight * math.sqrt(squares / len(w.qubits))
    return cost


@inner_loop
def weighed(model: Record, time: float, error: float) -> float:
    cost = model.time_weight * time + model.error_weight * error
    return cost + model.tie_weight * error / (error + 1 + 4 * model.coupled)
