"""A pass that tries many ways through the next few gates before it keeps the first of them.

In a long circuit, a change to one gate reshuffles all that follows, so whole passes hide its worth
and cost much. A rolling pass judges it a short way ahead, so its work is linear in the gates.
"""

import math

from qlnc_cirq._routing.passes.annealing import any_gene, copy_into, pick
from qlnc_cirq._routing.passes.one_pass import (
    FAULT,
    finish_pass,
    read_policy,
    run_gates,
    start_pass,
    take_back,
    weighed,
)
from qlnc_cirq._routing.passes.records import LINK, POLICY_VALUES, SETTINGS, Workspace, scatter
from qlnc_cirq._routing.passes.reference import by_reference
from qlnc_cirq._routing.passes.swaps import CNOTS_A_HOP, skip_done_partners
from qlnc_cirq._search.compiling import entry_point, inner_loop

HORIZON = 60  # coupled gates that each trial runs
STRIDE = 20  # of those, the gates that are then kept
_EARLY = 1.5  # a power that draws changes towards the gates that are about to be kept
_PARTNERS, _FADE = 3, 0.5  # a qubit's gates that count beyond the horizon, and each one's weight
_SOFTNESS = 8.0  # layers by which a qubit may trail the last, and still count towards the end
_LAYERS_A_HOP = 0.75  # since hops run side by side, and both qubits of a gate are charged
_ERROR_A_HOP = 1.5  # in CNOTs, for each of those qubits


@entry_point
def roll(
    workspace: Workspace, spare: Workspace, work: int, each: int, policy_share: float, seed: int
) -> float:
    """Goes on for so much `work`, of which `each` stride's trials take their part.

    Returns the cost once the plan in `workspace.steps` is whole, and infinity until then. The
    genome does not fix that plan, since genes change after they have had a say.
    """
    w, saved = by_reference(workspace), by_reference(spare)
    stop = w.tally.work + work
    if not w.tally.passes:
        start_pass(w)
    while w.tally.ready:
        if w.tally.work >= stop:
            return math.inf
        for qubit in w.qubits:
            skip_done_partners(w, qubit)
        _copy_state(w, saved)
        last, standing, count = w.tally.work + each, math.inf, 0
        while w.tally.work < last:
            salt = 4 * w.tally.work
            at, value = 0, w.genome[0]
            if count and scatter(seed, salt) < policy_share:
                at = pick(seed, salt + 1, 1, SETTINGS)
                value = pick(seed, salt + 2, 0, POLICY_VALUES.shape[1])
            elif count:
                gate = saved.retired[int(scatter(seed, salt + 1) ** _EARLY * count)]
                at, value = SETTINGS + len(w.qubits) + gate, any_gene(seed, salt + 2)
            old, w.genome[at] = w.genome[at], value
            read_policy(w)
            run_gates(w, saved.tally.coupled + HORIZON)
            score = _outlook(w, saved.tally.coupled + HORIZON)
            if score < standing or (score == standing and at >= SETTINGS):
                standing, count = score, _list_coupled(w, saved)
            else:
                w.genome[at] = old
            _go_back(w, saved)
        read_policy(w)
        run_gates(w, w.tally.coupled + STRIDE)
    return finish_pass(w)


@inner_loop
def _list_coupled(w: Workspace, saved: Workspace) -> int:
    """Leaves the coupled gates of this trial in `saved.retired`, and returns their count."""
    count = 0
    for gate in w.retired[saved.tally.retired : w.tally.retired]:
        if w.gates[gate].kind >= LINK:
            saved.retired[count] = gate
            count += 1
    return count


@inner_loop
def _go_back(w: Workspace, saved: Workspace) -> None:
    for index in range(w.tally.retired - 1, saved.tally.retired - 1, -1):
        take_back(w, w.retired[index])
    w.tally.work += w.tally.retired - saved.tally.retired + len(w.qubits)
    w.tally.work += 20 + (2 * len(w.sites) + len(w.written) + w.tally.ready) // 8
    _copy_state(saved, w)


@inner_loop
def _copy_state(source: Workspace, target: Workspace) -> None:
    """All that running gates changes, but for the count of work, and what `take_back` undoes."""
    copy_into(source.sites, target.sites)
    copy_into(source.arcs, target.arcs)
    copy_into(source.qubits, target.qubits)
    copy_into(source.written, target.written)
    copy_into(source.ready[: source.tally.ready], target.ready)
    old, new = source.tally, target.tally
    new.error, new.measurements, new.faults = old.error, old.measurements, old.faults
    new.steps, new.ready, new.retired, new.coupled = old.steps, old.ready, old.retired, old.coupled


@inner_loop
def _outlook(w: Workspace, horizon: int) -> float:
    """The guide so far, with a guess at what the qubits' places and times will cost later."""
    model, tally = w.model, w.tally
    if horizon >= model.coupled:
        finish_pass(w)
        tally.work += len(w.gates) // 8
        return tally.guide
    softness, peak, spread = _SOFTNESS * model.layer, 0.0, 0.0  # a soft maximum of the ends
    latest, mean, idle_rate = 0.0, 0.0, 0.0
    error = tally.error - CNOTS_A_HOP * (tally.coupled - horizon)  # a fan may run past it
    for qubit in w.qubits:
        site, hops, tail, weight, left = w.sites[qubit.site], 0.0, 0.0, 1.0, _PARTNERS
        for partner in w.partners[qubit.cursor : qubit.last_partner]:
            if not w.gates[partner.gate].done:
                distance = w.distances[qubit.site, w.qubits[partner.qubit].site]
                hops, weight = hops + weight * max(0.0, distance - 1), weight * _FADE
                tail, left = max(tail, w.gates[partner.gate].tail), left - 1
                if not left:
                    break
        free = max(site.free, qubit.ready)
        free += max(0.0, max(qubit.x_known, qubit.z_known) - free) / 2  # its frame may pass on
        free += _LAYERS_A_HOP * hops * model.layer + model.lockstep * site.layers
        end = free + tail * model.layer
        spread = spread * math.exp(min(0.0, peak - end) / softness)
        peak, latest = max(peak, end), max(latest, site.free)
        spread += math.exp((end - peak) / softness)
        mean += free / len(w.qubits)
        error += _ERROR_A_HOP * hops
        if site.live and left < _PARTNERS:  # it will wait for the others
            idle_rate += site.idle_rate
            error -= site.idle_rate * site.free
    time, error = peak + softness * math.log(spread) + mean, max(0.0, error + idle_rate * latest)
    return weighed(model, time, error) * (1 + FAULT * tally.faults)
