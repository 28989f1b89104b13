"""What the routing suites share: one router's figures on one circuit, and the style of plots."""

import time
from dataclasses import replace
from statistics import median
from typing import Any, NamedTuple

import cirq

import qlnc_cirq as qlnc
from qlnc_cirq._devices.noise_model import noise_for
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._reports.baselines.routers.job import Job
from qlnc_cirq._reports.routes import RouteRow, baseline_row, costed_row, timed_as

_QISKIT_SEEDS = 3


class Figures(NamedTuple):
    depth: float
    ns_by_qubits: float
    ns_by_moments: float
    error: float  # timed qubit by qubit
    seconds: float


def job_for(circuit: cirq.Circuit, device: qlnc.Device, **options: Any) -> Job:
    return Job(circuit, device, Rates(noise_for(device, None), device), **options)


def figures_of(row: RouteRow, job: Job) -> Figures | None:
    if row.circuit is None:
        return None
    apart, together = (timed_as(kind, row, job.device, job.rates) for kind in ("qubits", "moments"))
    return Figures(
        row.depth, apart.duration_ns, together.duration_ns, apart.error, row.compile_time
    )


def ours(job: Job, **options: Any) -> tuple[Figures, qlnc.Routed]:
    routed = qlnc.route(job.circuit, job.device, initial_mapping=job.placement, **options)
    row = costed_row("qlnc", routed.circuit, routed.compile_time, job.device, job.rates)
    return figures_of(row, job), routed


def unmeasured(job: Job, **options: Any) -> Figures:
    """With no relay measured. `route` would still measure some last, with no feed-forward."""
    router = qlnc.RouteQLNC(job.device, rewrite=True, feed_forward=False, **options)
    mapper = job.placement and cirq.HardCodedInitialMapper(dict(job.placement))
    start = time.perf_counter()
    circuit = router(job.circuit, initial_mapper=mapper)
    row = costed_row("qlnc", circuit, time.perf_counter() - start, job.device, job.rates)
    return figures_of(row, job)


def theirs(name: str, job: Job) -> Figures | None:
    """For Qiskit, each figure is the median of three seeds."""
    seeds = range(_QISKIT_SEEDS if name == "qiskit" else 1)
    runs = [figures_of(baseline_row(name, replace(job, seed=seed)), job) for seed in seeds]
    return None if None in runs else Figures(*map(median, zip(*runs, strict=True)))


def warm_up(device: qlnc.Device) -> None:
    """So that no timing includes imports, or Numba's compiling."""
    qubits = cirq.LineQubit.range(5)
    job = job_for(cirq.Circuit(cirq.CNOT(a, b) for a in qubits for b in qubits if a != b), device)
    for objective in ("depth", "fidelity"):
        ours(job, objective=objective)
    baseline_row("qiskit", job)


def tidy(axes: Any, title: str, bottom: float = 0) -> None:
    axes.set_title(title, size=11, loc="left")
    axes.set_ylim(bottom=bottom)
    axes.spines[["top", "right"]].set_visible(False)
