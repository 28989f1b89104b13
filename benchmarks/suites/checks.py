"""What checks gain under Willow's calibration, and the estimate against Google's QVM."""

from argparse import Namespace
from collections.abc import Sequence
from functools import cache
from statistics import fmean

import cirq
import cirq_google

import qlnc_cirq as qlnc
from suites.common import table, tasks

_CHIP, _SHOTS = "willow_pink", 100_000
_FIGURES = ["Moments", "Infidelity", "With the wait", "Shots kept"]
_RECT = cirq.GridQubit.rect
# Pairs that join opposite sides of a patch must cross, which takes a code of 7 moments.
_CODES = {
    "Two pairs, 5×5 patch": (_RECT(5, 5, 4, 5), [[(4, 5), (8, 9)], [(4, 9), (8, 5)]]),
    "Three pairs, 6×6 patch": (
        _RECT(6, 6, 3, 4),
        [[(3, 4), (8, 9)], [(3, 9), (8, 4)], [(3, 6), (8, 6)]],
    ),
}
_EXPERIMENTS = {
    "A pair along 5 qubits": (_RECT(1, 5, 5, 2), [[(5, 2), (5, 6)]]),
    "Two pairs, 2×3 patch": (_RECT(2, 3, 5, 2), [[(5, 2), (6, 4)], [(5, 4), (6, 2)]]),
    "GHZ on 4, 2×3 patch": (_RECT(2, 3, 7, 7), [[(7, 7), (8, 7), (7, 9), (8, 9)]]),
}


def run(options: Namespace) -> dict[str, str]:
    pairs, headline = pair_rows()
    qvm_headings = ["Task", "Unchecked, QVM", "Checked, QVM", "Estimate", "Discarded, QVM"]
    return {
        "checked pairs": table(
            ["Circuit", *_FIGURES, "Least kept by a task", "Over SABRE's", "Worst task"], pairs
        ),
        "checked states": table(["Task", "Checks", *_FIGURES, "Cut"], state_rows()),
        "checked qvm": table([*qvm_headings, "Estimate"], virtual_machine_rows()),
        "checks headline": headline,
    }


def pair_rows() -> tuple[list[list[object]], str]:
    results: dict[str, list[qlnc.Result]] = {}
    for task in tasks():
        if task["class"] == "sparse" and task["device"] == _CHIP:
            options = {"objective": "fidelity", "detect_errors": True}
            for row in qlnc.compare(_CHIP, task["groups"], rows=["auto", "sabre"], **options):
                results.setdefault(row.name, []).append(row.result)
    estimates = {name: list(map(_estimate, found)) for name, found in results.items()}
    errors = {name: [1 - e.mean_fidelity for e in found] for name, found in estimates.items()}
    ratio = {name: fmean(errors[name]) / fmean(errors["sabre"]) for name in errors}
    rows: list[list[object]] = []
    for name, found in results.items():
        least = min(estimate.mean_share_kept for estimate in estimates[name])
        worst = max(a / b for a, b in zip(errors[name], errors["sabre"], strict=True))
        rows.append([name, *_figures(found), f"{least:.0%}", f"{ratio[name]:.2f}", f"{worst:.2f}"])
    kept = fmean(estimate.mean_share_kept for estimate in estimates["auto+checks"])
    return rows, (
        f"- With `detect_errors=True` it is {fmean(errors['auto+checks']):.1%}, or "
        f"{ratio['auto+checks']:.2f} of unchecked SABRE's, in the {kept:.0%} of shots that a pair "
        "keeps."
    )


def state_rows() -> list[list[object]]:
    fours = [t["groups"] for t in tasks() if t["device"] == _CHIP and len(t["groups"][0]) == 4]
    rows: list[list[object]] = []
    for name, some in (("GHZ groups of 4", fours), ("GHZ on a 5×6 patch", [[_RECT(5, 6, 4, 4)]])):
        plain, checked = (
            [qlnc.distribute(_CHIP, g, objective="fidelity", detect_errors=detect) for g in some]
            for detect in (False, True)
        )
        rows += [[name, "none", *_figures(plain), None], ["", "fidelity", *_gain(checked, plain)]]
    for name, (patch, groups) in _CODES.items():
        options = {"method": "code", "avoid": _outside(patch)}
        plain = [qlnc.distribute(_CHIP, groups, **options)]
        rows.append([name, "none", *_figures(plain), None])
        for objective in ("depth", "fidelity"):
            coded = qlnc.distribute(
                _CHIP, groups, objective=objective, detect_errors=True, **options
            )
            rows.append(["", objective, *_gain([coded], plain)])
    return rows


def virtual_machine_rows() -> list[list[object]]:
    sampler = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        _CHIP, simulator_class=cirq.DensityMatrixSimulator, seed=0
    ).get_sampler(_CHIP)
    rows: list[list[object]] = []
    for name, (patch, groups) in _EXPERIMENTS.items():
        options = {"objective": "fidelity", "avoid": _outside(patch), "max_rounds": 1}
        plain = qlnc.distribute(_CHIP, groups, **options)
        checked = qlnc.distribute(_CHIP, groups, detect_errors=True, **options)
        without, measured = (r.measure_fidelity(sampler, 20_000) for r in (plain, checked))
        predicted = checked.estimate(as_measured=True, shots=_SHOTS).fidelities
        figures = [fmean(b.value for b in bounds) for bounds in (without, measured, predicted)]
        figures += [fmean(b.share_kept for b in bounds) for bounds in (measured, predicted)]
        rows.append([name, *(f"{1 - figure:.1%}" for figure in figures)])
    return rows


def _outside(patch: Sequence[cirq.Qid]) -> set[cirq.Qid]:
    return set(qlnc.load_device(_CHIP).qubits) - set(patch)


@cache
def _estimate(result: qlnc.Result, count_wait: bool = False) -> qlnc.Estimate:
    return result.estimate(count_wait=count_wait, shots=_SHOTS, seed=1)


def _infidelity(results: Sequence[qlnc.Result], *, count_wait: bool = False) -> float:
    estimates = (_estimate(r, True) if count_wait and r.checks else _estimate(r) for r in results)
    return 1 - fmean(estimate.mean_fidelity for estimate in estimates)


def _figures(results: Sequence[qlnc.Result]) -> list[str]:
    return [
        f"{fmean(len(result.circuit) for result in results):.0f}",
        f"{_infidelity(results):.1%}",
        f"{_infidelity(results, count_wait=True):.1%}",
        f"{fmean(_estimate(result).mean_share_kept for result in results):.0%}",
    ]


def _gain(checked: Sequence[qlnc.Result], plain: Sequence[qlnc.Result]) -> list[str]:
    return [*_figures(checked), f"{1 - _infidelity(checked) / _infidelity(plain):.0%}"]
