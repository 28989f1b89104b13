"""`RouteQLNC` beside other routers on layers of CNOTs between far qubits, from one placement."""

import random
import time
from argparse import Namespace
from statistics import geometric_mean

import cirq

import qlnc_cirq as qlnc
from qlnc_cirq._reports.baselines.routers.job import Job
from qlnc_cirq._reports.routes import baseline_row
from suites.common import table
from suites.routers import job_for, warm_up

_SEEDS = 8
_OTHERS = {"route_cqc": "RouteCQC", "sabre": "SABRE", "qiskit": "Qiskit"}


def run(options: Namespace) -> dict[str, str]:
    return {"layers": layers((1, 4), _SEEDS)}


def remote_layers(willow: qlnc.Device, count: int, seed: int) -> Job:
    """Ten qubits on even rows and columns, and five random CNOTs in each layer."""
    chooser, data = random.Random(seed), cirq.LineQubit.range(10)
    sites = [qubit for qubit in willow.qubits if qubit.row % 2 == qubit.col % 2 == 0]
    placement = dict(zip(data, chooser.sample(sites, 10), strict=True))
    orders = [chooser.sample(data, 10) for _ in range(count)]
    circuit = cirq.Circuit(map(cirq.CNOT, order[::2], order[1::2]) for order in orders)
    return job_for(circuit, willow, placement=placement)


def layers(counts: tuple[int, ...], seeds: int) -> str:
    willow, rows = qlnc.load_device("willow_pink"), []
    warm_up(willow)
    for count in counts:
        runs, times = [], []
        for seed in range(seeds):
            job, start = remote_layers(willow, count, seed), time.perf_counter()
            mapper = cirq.HardCodedInitialMapper(dict(job.placement))
            routed = qlnc.RouteQLNC(willow)(job.circuit, initial_mapper=mapper)
            times.append(time.perf_counter() - start)
            runs.append([len(routed), *(baseline_row(name, job).moments for name in _OTHERS)])
        means = [f"{geometric_mean(moments):.1f}" for moments in zip(*runs, strict=True)]
        rows.append([count, *means, f"{max(times):.1f}"])
    return table(["Layers", "RouteQLNC", *_OTHERS.values(), "Our worst, s"], rows)
