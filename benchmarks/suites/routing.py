"""RouteQLNC beside RouteCQC and SABRE: on QASMBench circuits, and on layers of remote gates."""

import random
from argparse import Namespace
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import cirq

import qlnc_cirq as qlnc
from qlnc_cirq._files.circuits import read_circuit
from qlnc_cirq._reports.baselines.routing import route_cqc, sabre, timed, to_cnots
from suites.common import table

_LAYER_SEEDS = 8


def run(options: Namespace) -> dict[str, str]:
    willow = qlnc.load_device("willow_pink")
    blocks = {"layers": layers(willow)}
    return blocks | (files(willow, options.data / "circuits") if options.data else {})


def layers(willow: qlnc.Device) -> str:
    sites = [qubit for qubit in willow.qubits if qubit.row % 2 == qubit.col % 2 == 0]
    data, rows = cirq.LineQubit.range(10), []
    for count in (1, 4):
        runs = []
        for seed in range(_LAYER_SEEDS):
            chooser = random.Random(seed)
            placement = dict(zip(data, chooser.sample(sites, 10), strict=True))
            orders = [chooser.sample(data, 10) for _ in range(count)]
            circuit = cirq.Circuit(map(cirq.CNOT, order[::2], order[1::2]) for order in orders)
            mapper = cirq.HardCodedInitialMapper(placement)
            ours = timed("qlnc", partial(qlnc.RouteQLNC(willow), circuit, initial_mapper=mapper))
            runs.append(
                [ours, route_cqc(circuit, willow, placement), sabre(circuit, willow, 0, placement)]
            )
        depths = [geometric_mean(len(run[router].circuit) for run in runs) for router in range(3)]
        figures = [*(f"{depth:.1f}" for depth in depths), f"{depths[1] / depths[0]:.2f}"]
        rows.append([count, *figures, f"{max(run[0].compile_time for run in runs):.1f}"])
    return table(["Layers", "RouteQLNC", "RouteCQC", "SABRE", "Gain on RouteCQC", "Worst s"], rows)


def files(willow: qlnc.Device, folder: Path) -> dict[str, str]:
    rows, gains = [], {"route_cqc": [], "sabre": []}
    for path in sorted(folder.glob("*.qasm")):
        circuit = to_cnots(read_circuit(path))
        ours = timed("qlnc", partial(qlnc.RouteQLNC(willow), circuit))
        others = [route_cqc(circuit, willow), sabre(circuit, willow, 0)]
        for other in others:
            if other.circuit is not None:
                gains[other.name].append(len(other.circuit) / len(ours.circuit))
        relays = sum(key.startswith("qlnc") for key in ours.circuit.all_measurement_key_names())
        depths = [f"**{len(ours.circuit)}**", *(other.record()["moments"] for other in others)]
        rows.append([path.stem, len(circuit), *depths, relays, f"{ours.compile_time:.1f}"])
        print(rows[-1], flush=True)
    cqc, sabres = (geometric_mean(ratios) for ratios in gains.values())
    headings = [
        "Circuit",
        "Unrouted",
        "RouteQLNC",
        "RouteCQC",
        "SABRE",
        "Relays measured",
        "Seconds",
    ]
    summary = (
        f"{cqc:.2f} times shallower than RouteCQC's (on the {len(gains['route_cqc'])} that it can "
        f"take), and {sabres:.2f} times shallower than SABRE's."
    )
    return {
        "files": f"{table(headings, rows)}\n\nOur circuits are {summary}",
        "files headline": f"- On {len(rows)} QASMBench circuits, `RouteQLNC`'s are {summary}",
    }
