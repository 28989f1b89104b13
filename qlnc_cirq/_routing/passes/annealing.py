"""Many passes, each with one thing changed: a qubit's first site, a setting, or a gene."""

import math

import numpy as np

from qlnc_cirq._routing.passes.one_pass import finish_pass, run_gates, start_pass
from qlnc_cirq._routing.passes.records import (
    LINK,
    POLICY_VALUES,
    SETTINGS,
    Workspace,
    scatter,
)
from qlnc_cirq._routing.passes.reference import by_reference
from qlnc_cirq._search.compiling import entry_point, inner_loop

_POLICY_SHARE, _GENE_SHARE = 0.12, 0.38  # of all changes; the rest move a qubit


@entry_point
def anneal(
    workspace: Workspace,
    current: np.ndarray,
    best: np.ndarray,
    least: float,
    work: int,
    heat: float,
    seed: int,
) -> tuple[float, float]:
    """Goes on from the genome `current` for so much work, and updates it and `best`.

    `least` is the cost of `best`, and the first pass is of `current` as it stands. A change that
    worsens the guide by the share `heat` is kept one time in e. With a `heat` below 0, only the
    cost counts, and no loss is kept. Returns the least cost and the least guide.
    """
    w = by_reference(workspace)
    tally = w.tally
    stop, standing, guide, turn = tally.work + work, math.inf, math.inf, 0
    while not turn or tally.work < stop:
        copy_into(current, w.genome)
        if turn:
            _change(w, seed, 16 * turn)
        start_pass(w)
        run_gates(w, len(w.gates))
        cost = finish_pass(w)
        guide = min(guide, tally.guide)
        if cost < least:
            least, tally.best_steps, tally.best_measurements = cost, tally.steps, tally.measurements
            copy_into(w.genome, best)
        score = cost if heat < 0 else tally.guide
        if score <= standing * (1 - max(heat, 0.0) * math.log(1 - scatter(seed, 16 * turn + 15))):
            standing = score
            copy_into(w.genome, current)
        turn += 1
    return least, guide


@inner_loop
def copy_into(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner_loop
def pick(seed: int, salt: int, first: int, last: int) -> int:
    return first + int(scatter(seed, salt) * (last - first))


@inner_loop
def any_gene(seed: int, salt: int) -> int:
    """One in nine is 0, which gives the gate back to the policy."""
    return max(0, pick(seed, salt, -(2**27), 2**30))


@inner_loop
def _change(w: Workspace, seed: int, salt: int) -> None:
    genome, width, kind = w.genome, len(w.qubits), scatter(seed, salt)
    number = pick(seed, salt + 1, 0, width)
    qubit = w.qubits[number]
    if kind < _POLICY_SHARE:  # whether to measure, the first setting, is not the search's to change
        setting = pick(seed, salt + 2, 1, SETTINGS)
        genome[setting] = pick(seed, salt + 3, 0, POLICY_VALUES.shape[1])
    elif kind < _POLICY_SHARE + _GENE_SHARE or not qubit.movable:
        gate = pick(seed, salt + 2, 0, len(w.gates))
        for _ in range(len(w.gates)):
            if w.gates[gate].kind >= LINK:
                break
            gate = (gate + 1) % len(w.gates)
        genome[SETTINGS + width + gate] = any_gene(seed, salt + 3)
    else:
        anchor = number
        if qubit.last_partner > qubit.first_partner and scatter(seed, salt + 2) < 0.5:
            anchor = w.partners[pick(seed, salt + 3, qubit.first_partner, qubit.last_partner)].qubit
        site = genome[SETTINGS + anchor]
        for hop in range(pick(seed, salt + 4, 1, 3)):
            near = w.sites[site]
            if near.last_arc > near.first_arc:
                site = w.arcs[pick(seed, salt + 5 + hop, near.first_arc, near.last_arc)].site
        for other in range(width):
            if genome[SETTINGS + other] == site:
                genome[SETTINGS + other] = genome[SETTINGS + number]
        genome[SETTINGS + number] = site
