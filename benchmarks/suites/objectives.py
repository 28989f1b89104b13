"""Duration and fidelity on Willow's sparse tasks, and the estimate against Google's QVM."""

from argparse import Namespace
from statistics import fmean

import cirq
import cirq_google

import qlnc_cirq as qlnc
from suites.common import table, tasks

_BASELINES = ("swapping", "unitary", "sabre", "route_cqc")


def run(options: Namespace) -> dict[str, str]:
    estimates: dict[str, list[qlnc.Estimate]] = {}
    for task in tasks():
        if task["class"] == "sparse" and task["device"] == "willow_pink":
            for objective in ("depth", "duration", "fidelity"):
                result = qlnc.distribute(task["device"], task["groups"], objective=objective)
                estimates.setdefault(f"objective={objective}", []).append(result.estimate(seed=1))
            for row in qlnc.compare(task["device"], task["groups"], rows=_BASELINES):
                estimates.setdefault(row.name, []).append(row.result.estimate(seed=1))
    errors = {name: [1 - e.mean_fidelity for e in found] for name, found in estimates.items()}
    times = {name: [e.duration_ns for e in found] for name, found in estimates.items()}
    rows = []
    for name, error in errors.items():
        worst = max(ours / theirs for ours, theirs in zip(error, errors["sabre"], strict=True))
        slower = sum(t > min(times[b][i] for b in _BASELINES) for i, t in enumerate(times[name]))
        ratio = fmean(error) / fmean(errors["sabre"])
        figures = [f"{fmean(error):.1%}", f"{ratio:.2f}", f"{worst:.2f}"]
        rows.append([name, f"{fmean(times[name]):,.0f}", slower, *figures])
    headings = ["Circuit", "Mean ns", "Tasks slower than a baseline", "Mean infidelity"]
    depth, faithful, sabre = (
        fmean(errors[name]) for name in ("objective=depth", "objective=fidelity", "sabre")
    )
    return {
        "objectives": table([*headings, "Over SABRE's", "Worst task"], rows),
        "qvm": table(["Chip", "Method", "Estimate", "QVM", "Ratio"], virtual_machine_rows()),
        "objectives headline": (
            f"- Under Willow's calibration, the mean infidelity of a Bell pair is {depth:.1%} for "
            f"the shallowest circuit, {sabre:.1%} for SABRE, and {faithful:.1%} with "
            '`objective="fidelity"`.'
        ),
    }


def virtual_machine_rows() -> list[list[object]]:
    rows: list[list[object]] = []
    patch = set(cirq.GridQubit.rect(2, 3, top=5, left=2))
    for chip in ("willow_pink", "rainbow", "weber"):
        device = qlnc.load_device(chip)
        engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
            chip, simulator_class=cirq.DensityMatrixSimulator, seed=0
        )
        for method in ("code", "unitary"):
            groups, avoid = [[(5, 2), (6, 4)], [(5, 4), (6, 2)]], set(device.qubits) - patch
            result = qlnc.distribute(device, groups, method=method, avoid=avoid)
            ours = 1 - result.estimate(as_measured=True).mean_fidelity
            bounds = result.measure_fidelity(engine.get_sampler(chip), 20_000)
            theirs = 1 - fmean(bound.value for bound in bounds)
            rows.append([chip, method, f"{ours:.1%}", f"{theirs:.1%}", f"{ours / theirs:.2f}"])
    return rows
