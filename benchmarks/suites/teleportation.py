"""Where teleportation starts to pay, as Willow's readout gets faster and better."""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace

import qlnc_cirq as qlnc
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._pictures.picture import FAINT, Picture, colour_of
from qlnc_cirq._reports.baselines.routers.job import Job
from suites.common import PICTURES, table
from suites.remote_layers import remote_layers
from suites.routers import job_for, ours, tidy, unmeasured, warm_up
from suites.workloads import workloads

_GAINS = (1, 3, 10, 30)  # readout's time and error are both divided by these
_PANELS = {"duration": ("Duration", "ns_by_qubits"), "fidelity": ("Error", "error")}


def run(options: Namespace) -> dict[str, str]:
    willow, made = qlnc.load_device("willow_pink"), workloads()
    warm_up(willow)
    jobs = {name: job_for(made[name], willow) for name in ("ghz_chain", "fan_out")}
    text, picture = break_even(jobs | {"far CNOTs": remote_layers(willow, 1, 0)}, _GAINS)
    picture.save(PICTURES / "teleportation.png")
    return {"teleportation": text}


def _with_better_readout(job: Job, gain: float) -> Job:
    model = replace(
        job.rates.model,
        measurement_ns=job.rates.model.measurement_ns / gain,
        readout_error={qubit: error / gain for qubit, error in job.rates.readout.items()},
        timing="qubits",
    )
    return replace(job, rates=Rates(model, job.device))


def _ratio(job: Job, objective: str) -> float:
    """With teleportation allowed, over without."""
    options = {"objective": objective, "noise": job.rates.model}
    allowed, without = ours(job, **options)[0], unmeasured(job, **options)
    figure = _PANELS[objective][1]
    return getattr(allowed, figure) / getattr(without, figure)


def break_even(jobs: Mapping[str, Job], gains: Sequence[float]) -> tuple[str, Picture]:
    picture, rows = Picture(figsize=(9, 3.8), layout="constrained"), []
    rates = next(iter(jobs.values())).rates
    error = sorted(rates.readout.values())[len(rates.readout) // 2]
    labels = [f"{rates.model.measurement_ns / g:.0f} ns\n{100 * error / g:.2g}%" for g in gains]
    panels = picture.subplots(1, len(_PANELS), sharey=True)
    for axes, (objective, (title, _)) in zip(panels, _PANELS.items(), strict=True):
        axes.axhline(1, color=FAINT, zorder=0)
        for series, (name, job) in enumerate(jobs.items()):
            ratios = [_ratio(_with_better_readout(job, gain), objective) for gain in gains]
            axes.plot(gains, ratios, marker="os^"[series % 3], color=colour_of(series), label=name)
            rows.append([f"{title}, {name}", *(f"{ratio:.2f}" for ratio in ratios)])
        axes.set(xscale="log", xlabel="Readout time and median error (Willow's at the left)")
        axes.set_xticks(gains, labels)
        axes.minorticks_off()
    for axes, (objective, (title, _)) in zip(panels, _PANELS.items(), strict=True):
        tidy(axes, f'{title}, under "{objective}"')
    panels[0].set_ylim(top=1.1 * max(1, panels[0].get_ylim()[1]))
    panels[0].set_ylabel("With teleportation, over without")
    panels[1].legend(frameon=False, loc="lower left")
    return table(["Readout", *(label.replace("\n", ", ") for label in labels)], rows), picture
