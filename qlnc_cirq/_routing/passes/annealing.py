"""Many passes, each with one thing changed: a qubit's first site, a setting, or a gene."""

import math

import numpy as np

from qlnc_cirq._routing.passes.one_pass import run_pass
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
    workspace: Workspace, current: np.ndarray, best: np.ndarray, work: int, heat: float, seed: int
) -> tuple[float, float]:
    """Goes on from the genome `current` for so much work, and updates it and `best`.

    A change that worsens the guide by the share `heat` is kept one time in e. With a `heat` below
    0, only the cost counts, and no loss is kept. Returns the cost of `best` and the least guide.
    Its plan is left in `w.steps`.
    """
    w = by_reference(workspace)
    stop, least, standing, guide = w.tally.work + work, 0.0, 0.0, 1e300
    turn = 0
    while True:
        is_last = not work or w.tally.work >= stop
        _copy(best if turn == 0 or is_last else current, w.genome)
        if turn > 1 and not is_last:
            _change(w, seed, 16 * turn)
        cost = run_pass(w)
        score = cost if heat < 0 else w.tally.guide
        guide = min(guide, w.tally.guide)
        if is_last:
            return cost, guide
        if turn == 0 or cost < least:
            least = cost
            _copy(w.genome, best)
        slack = 1 - max(heat, 0.0) * math.log(1 - scatter(seed, 16 * turn + 15))
        if turn == 1 or (turn > 1 and score <= standing * slack):
            standing = score
            _copy(w.genome, current)
        turn += 1


@inner_loop
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner_loop
def _pick(seed: int, salt: int, first: int, last: int) -> int:
    return first + int(scatter(seed, salt) * (last - first))


@inner_loop
def _change(w: Workspace, seed: int, salt: int) -> None:
    genome, width, kind = w.genome, len(w.qubits), scatter(seed, salt)
    number = _pick(seed, salt + 1, 0, width)
    qubit = w.qubits[number]
    if kind < _POLICY_SHARE:  # whether to measure, the first setting, is not the search's to change
        setting = _pick(seed, salt + 2, 1, SETTINGS)
        genome[setting] = _pick(seed, salt + 3, 0, POLICY_VALUES.shape[1])
    elif kind < _POLICY_SHARE + _GENE_SHARE or not qubit.movable:
        gate = _pick(seed, salt + 2, 0, len(w.gates))
        for _ in range(len(w.gates)):
            if w.gates[gate].kind >= LINK:
                break
            gate = (gate + 1) % len(w.gates)
        genome[SETTINGS + width + gate] = max(0, _pick(seed, salt + 3, -(2**27), 2**30))
    else:
        anchor = number
        if qubit.last_partner > qubit.first_partner and scatter(seed, salt + 2) < 0.5:
            anchor = w.partners[
                _pick(seed, salt + 3, qubit.first_partner, qubit.last_partner)
            ].qubit
        site = genome[SETTINGS + anchor]
        for hop in range(_pick(seed, salt + 4, 1, 3)):
            near = w.sites[site]
            if near.last_arc > near.first_arc:
                site = w.arcs[_pick(seed, salt + 5 + hop, near.first_arc, near.last_arc)].site
        for other in range(width):
            if genome[SETTINGS + other] == site:
                genome[SETTINGS + other] = genome[SETTINGS + number]
        genome[SETTINGS + number] = site
