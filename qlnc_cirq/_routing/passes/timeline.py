"""The one cost model: when each site is free, and the error so far, as operations are added."""

from qlnc_cirq._routing.passes.records import (
    NOBODY,
    SETTINGS,
    Ground,
    Record,
    Workspace,
    scatter,
)
from qlnc_cirq._routing.traits import NO_AXIS, X, Z
from qlnc_cirq._search.compiling import inner_loop

MOST_BUILDUP = 6  # uses of a coupler; by then the gates between have scrambled a coherent error


@inner_loop
def gene_of(w: Workspace, gate: int) -> int:
    return w.genome[SETTINGS + len(w.qubits) + gate]


@inner_loop
def jitter(gene: int, salt: int) -> float:
    """From −1 to 1, and most often near 0, so that a new gene changes few choices."""
    return (2 * scatter(gene, salt) - 1) ** 3 if gene else 0.0


@inner_loop
def note(w: Workspace, code: int, gate: int, first: int, second: int) -> Record:
    """Adds a step to the plan. Past the array's end, steps are only counted."""
    step = w.steps[min(w.tally.steps, len(w.steps) - 1)]
    step.code, step.gate, step.first, step.second = code, gate, first, second
    w.tally.steps += 1
    return step


@inner_loop
def arc_between(w: Workspace | Ground, first: int, second: int) -> int:
    sites, arcs = w.sites, w.arcs
    for arc in range(sites[first].first_arc, sites[first].last_arc):
        if arcs[arc].site == second:
            return arc
    return NOBODY


@inner_loop
def wait(tally: Record, site: Record, until: float) -> None:
    if until > site.free:
        if site.live:
            tally.error += site.idle_rate * (until - site.free)
        site.free = until


@inner_loop
def finish_turn(model: Record, tally: Record, site: Record) -> None:
    """Runs the one-qubit gates that have gathered on a site, as one."""
    if site.turned:
        site.free += model.turn
        tally.error += site.one_error
        site.turned = False


@inner_loop
def reclaim(model: Record, tally: Record, site: Record) -> None:
    """A relay that gave the user an outcome is read by us too before it serves again."""
    if site.stale:
        site.free += model.measure
        site.stale = False
    tally.faults += site.spent


@inner_loop
def couple(w: Workspace, first: int, first_axis: int, second: int, second_axis: int) -> None:
    """One CZ, with a change of basis round it on each side whose axis is not Z."""
    model, tally, a, b = w.model, w.tally, w.sites[first], w.sites[second]
    reclaim(model, tally, a)
    reclaim(model, tally, b)
    a.turned |= first_axis != Z
    b.turned |= second_axis != Z
    finish_turn(model, tally, a)
    finish_turn(model, tally, b)
    wait(tally, a, b.free)
    wait(tally, b, a.free)
    a.free = b.free = a.free + model.two
    a.layers = b.layers = max(a.layers, b.layers) + 1
    arc = w.arcs[arc_between(w, min(first, second), max(first, second))]
    arc.uses = min(arc.uses + 1, MOST_BUILDUP) if arc.used_in == tally.passes else 0
    arc.used_in = tally.passes
    tally.error += arc.error + arc.uses * arc.buildup
    a.run = b.run = a.run + 1 if a.mate == second and b.mate == first else 1
    a.mate, a.turned, a.live, a.undoable = second, first_axis != Z, True, True
    b.mate, b.turned, b.live, b.undoable = first, second_axis != Z, True, True
    tally.work += 2


@inner_loop
def measure(model: Record, tally: Record, site: Record) -> None:
    finish_turn(model, tally, site)
    site.free += model.measure
    tally.error += site.readout
    site.live, site.mate = False, NOBODY


@inner_loop
def blocking_frame(qubit: Record, axis: int) -> float:
    """When the Pauli that a gate about `axis` would pass on is known. A held correction counts."""
    return max(_anticommuting_frame(qubit, axis), qubit.ready)


@inner_loop
def _anticommuting_frame(qubit: Record, axis: int) -> float:
    if axis == Z:
        return qubit.x_known
    return qubit.z_known if axis == X else max(qubit.x_known, qubit.z_known)


@inner_loop
def owe(qubit: Record, pauli: int, known: float) -> None:
    if pauli & X:
        qubit.x_known = max(qubit.x_known, known)
    if pauli & Z:
        qubit.z_known = max(qubit.z_known, known)


@inner_loop
def correct(model: Record, qubit: Record, axis: int) -> None:
    """Holds a correction, so that a gate about `axis` can follow."""
    known = _anticommuting_frame(qubit, axis)
    if known > 0:
        qubit.ready = max(qubit.ready, known + model.latency + model.turn)
        qubit.held += model.one
        if not qubit.holds:
            qubit.holds, qubit.held_axis = True, axis
        qubit.x_known *= axis == X
        qubit.z_known *= axis == Z


@inner_loop
def hold(model: Record, qubit: Record, gate: Record, axis: int) -> None:
    if gate.x_image:
        x_known, z_known = qubit.x_known, qubit.z_known
        qubit.x_known = qubit.z_known = 0.0
        owe(qubit, gate.x_image, x_known)
        owe(qubit, gate.z_image, z_known)
    else:
        correct(model, qubit, axis)
    qubit.held += model.one
    qubit.spare = model.one + qubit.spare * (qubit.spare_axis == axis) if axis else 0.0
    qubit.spare_axis = axis
    qubit.held_axis = axis if not qubit.holds or qubit.held_axis == axis else NO_AXIS
    qubit.holds = True


@inner_loop
def available(model: Record, qubit: Record, site: Record, axis: int) -> float:
    """When a gate about `axis` could start on the qubit."""
    if qubit.holds and (axis == NO_AXIS or axis != qubit.held_axis):
        return max(site.free, qubit.ready) + qubit.held - _spare(qubit, axis) + model.turn
    return site.free + model.turn * (site.turned or axis != Z)


@inner_loop
def settle(tally: Record, qubit: Record, site: Record, axis: int) -> None:
    """Runs the held gates, unless they commute with `axis` and can wait on."""
    if qubit.holds and (axis == NO_AXIS or axis != qubit.held_axis):
        wait(tally, site, qubit.ready)
        spare = _spare(qubit, axis)
        site.free += qubit.held - spare
        site.turned, site.undoable = True, False
        qubit.held = qubit.spare = spare
        qubit.holds, qubit.held_axis, qubit.ready = spare > 0, axis, 0.0


@inner_loop
def _spare(qubit: Record, axis: int) -> float:
    return qubit.spare if axis == qubit.spare_axis else 0.0


@inner_loop
def use_slack(qubit: Record, site: Record, until: float) -> None:
    """Held gates that could wait on run now, for as long as the qubit would only be idle."""
    slack = until - max(site.free, qubit.ready)
    if qubit.held > 0 and slack > 0:
        qubit.held = max(0.0, qubit.held - slack)
        qubit.holds, qubit.spare, qubit.ready = qubit.held > 0, min(qubit.spare, qubit.held), 0.0


@inner_loop
def open_gate(w: Workspace, gate: int) -> None:
    """Readies each of a gate's qubits."""
    for end in w.ends[w.gates[gate].first : w.gates[gate].first + w.gates[gate].width]:
        qubit = w.qubits[end.wire]
        settle(w.tally, qubit, w.sites[qubit.site], end.axis)


@inner_loop
def pass_frames(first: Record, first_axis: int, second: Record, second_axis: int) -> None:
    """Through a controlled Pauli."""
    onto_second, onto_first = blocking_frame(first, first_axis), blocking_frame(second, second_axis)
    owe(second, second_axis, onto_second)
    owe(first, first_axis, onto_first)
