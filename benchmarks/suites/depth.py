"""The 28 tasks, with every baseline in the same run."""

import math
from argparse import Namespace
from statistics import geometric_mean, median
from typing import Any

import networkx as nx

import qlnc_cirq as qlnc
from suites.common import PICTURES, table, tasks

_BASELINES = ("swapping", "unitary", "sabre", "route_cqc")


def measure(task: dict[str, Any], device: qlnc.Device, slow: bool) -> dict[str, Any]:
    routers = ["sabre", *["route_cqc"] * (len(device.qubits) <= (1024 if slow else 300))]
    comparison = [
        *qlnc.compare(device, task["groups"], rows=["auto", "swapping", "unitary"]),
        *qlnc.compare(device, task["groups"], rows=routers, time_limit=math.inf),
    ]
    ours = comparison[0].result
    distance = sum(nx.shortest_path_length(device.graph, *group[:2]) for group in ours.groups)
    print(task["name"], ours.cost, f"{ours.compile_time:.1f} s", flush=True)
    results = {row.name: row.result for row in comparison}
    return task | {
        "results": results,
        "size": len(device.qubits),
        "stretch": ours.cost.cnots / distance,
    }


def moments(task: dict[str, Any], name: str) -> int | None:
    result = task["results"].get(name)
    return result and len(result.circuit)


def run(options: Namespace) -> dict[str, str]:
    done = []
    for task in tasks():
        if "/" not in task["device"]:
            done.append(measure(task, qlnc.load_device(task["device"]), options.slow))
        elif options.data:
            done.append(
                measure(task, qlnc.load_device(options.data / task["device"]), options.slow)
            )
    draw(done)

    rows = []
    for task in done:
        ours = task["results"]["auto"]
        figures = [ours.method, ours.cost.measurement_rounds, ours.cost.cnots]
        time = f"{ours.compile_time:.1f}{'*' * ours.cut_short}"
        depth = f"**{moments(task, 'auto')}**{' ✓' * ours.lower_bound.shallowest}"
        others = [task["known"]["moments"], *(moments(task, name) for name in _BASELINES)]
        rows.append([task["name"], depth, *others, *figures, time])
    headings = ["Task", "auto", "Known", "swapping", "unitary", "SABRE", "RouteCQC"]
    headings += ["Method", "Rounds", "CNOTs", "Seconds"]

    gain, answered = {}, {}
    for name in _BASELINES:
        ratios = [moments(t, name) / moments(t, "auto") for t in done if moments(t, name)]
        gain[name], answered[name] = geometric_mean(ratios), len(ratios)
    excess = [moments(t, "auto") - t["known"]["moments"] for t in done]
    losses = sum(
        moments(t, "auto") > (moments(t, n) or 10**9) for t in done for n in _BASELINES[2:]
    )
    easy = [t for t in done if t["class"] in ("sparse", "ghz") and t["known"]["moments"] <= 7]
    bounds = [t["results"]["auto"].lower_bound for t in done]
    sparse = [t["results"] for t in done if t["class"] == "sparse"]
    slowness = median(r["auto"].compile_time / r["route_cqc"].compile_time for r in sparse)
    summary = [
        *(
            [f"Times shallower than {n} ({answered[n]} tasks)", f"{gain[n]:.2f}"]
            for n in _BASELINES
        ),
        ["Tasks proved shallowest (✓)", sum(bound.shallowest for bound in bounds)],
        [
            "Tasks proved `optimal` in CNOT layers",
            sum(b.optimal for b in bounds),
        ],
        [
            f"Our time over RouteCQC's, in the median of the {len(sparse)} sparse tasks",
            f"{slowness:.1f}",
        ],
        ["Tasks shallower than known", sum(value < 0 for value in excess)],
        ["Tasks deeper than known", sum(value > 0 for value in excess)],
        ["Tasks deeper than SABRE or RouteCQC", losses],
        [
            f"Median seconds, on the {len(easy)} sparse and GHZ tasks known at 7 moments or less",
            f"{median(t['results']['auto'].compile_time for t in easy):.2f}",
        ],
        [
            "CNOTs over the sum of distances, on the pair tasks among those",
            f"{geometric_mean(t['stretch'] for t in easy if t['class'] == 'sparse'):.2f}",
        ],
    ]
    return {
        "depth": f"{table(['Figure', 'Value'], summary)}\n\n{table(headings, rows)}",
        "depth headline": (
            f"- On {len(done)} distribution tasks, circuits are {gain['sabre']:.1f} times "
            f"shallower than SABRE's, and {gain['swapping']:.2f} times shallower than our own "
            "entanglement swapping with no coding."
        ),
    }


def draw(done: list[dict[str, Any]]) -> None:
    picture = qlnc.Picture(figsize=(10, 4), layout="constrained")
    depth, time = picture.subplots(1, 2)
    styles = zip(("#0072B2", "#E69F00", "#009E73", "#56B4E9", "#CC79A7"), "os^vD", strict=True)
    for number, (name, (colour, marker)) in enumerate(
        zip(("auto", *_BASELINES), styles, strict=True)
    ):
        found = [
            (t["size"] * 1.06 ** (number - 2), r) for t in done if (r := t["results"].get(name))
        ]
        sizes, style = [size for size, _ in found], {"color": colour, "marker": marker, "s": 20}
        depth.scatter(sizes, [len(result.circuit) for _, result in found], label=name, **style)
        time.scatter(sizes, [result.compile_time for _, result in found], **style)
    for axes, label in ((depth, "Depth, moments"), (time, "Compile time, s")):
        axes.set(xscale="log", yscale="log", xlabel="Qubits on the chip", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
    depth.set_yticks([5, 10, 20, 50, 100], ["5", "10", "20", "50", "100"])
    picture.legend(loc="outside upper center", ncols=5, frameon=False)
    picture.save(PICTURES / "depth.png")
