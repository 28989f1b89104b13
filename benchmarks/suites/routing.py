"""`route` under each objective beside RouteCQC, Qiskit at level 3 and pytket, on Willow."""

from argparse import Namespace
from collections.abc import Collection, Mapping
from dataclasses import replace
from statistics import geometric_mean, median

import cirq

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import without_barriers
from qlnc_cirq._files.circuits import read_circuit
from qlnc_cirq._reports.routes import baseline_names
from suites.common import table
from suites.routers import Figures, job_for, ours, theirs, warm_up
from suites.workloads import workloads

_OBJECTIVES = ("depth", "duration", "fidelity")
_AIMS = {
    "depth": "The fewest layers (the default)",
    "duration": "The shortest run",
    "fidelity": "The best result from a chip of today",
}
_BY_QUBITS = "duration, qubits"
_LABELS = {
    **{objective: f'`"{objective}"`' for objective in _OBJECTIVES},
    _BY_QUBITS: '`"duration"`, with `timing="qubits"`',
    "route_cqc": "RouteCQC",
    "pytket": "pytket",
}
_QUALITIES = {
    "depth": "Depth",
    "ns_by_qubits": "Duration, by qubits",
    "ns_by_moments": "Duration, by moments",
    "error": "Error",
}
_Results = Mapping[str, Mapping[str, Figures | None]]  # by circuit, then by router


def run(options: Namespace) -> dict[str, str]:
    paths = sorted((options.data / "circuits").glob("*.qasm")) if options.data else []
    files = {path.stem: without_barriers(read_circuit(path)) for path in paths}
    return blocks(workloads(), files)


def blocks(made: dict[str, cirq.Circuit], files: dict[str, cirq.Circuit]) -> dict[str, str]:
    willow = qlnc.load_device("willow_pink")
    warm_up(willow)
    results, verdicts = {}, []
    for name, circuit in (made | files).items():
        job = job_for(circuit, willow)
        settings = {objective: {"objective": objective} for objective in _OBJECTIVES}
        apart = replace(job.rates.model, timing="qubits")
        settings[_BY_QUBITS] = {"objective": "duration", "noise": apart}
        row = {other: theirs(other, job) for other in baseline_names() if other != "sabre"}
        for label, chosen in settings.items():
            row[label], routed = ours(job, **chosen)
            verdicts.append(bool(routed.verdict))
        results[name] = row
        print(name, {label: f"{it.seconds:.1f} s" for label, it in row.items() if it}, flush=True)
    groups = {"workloads": made, "QASMBench files": files}
    summaries = [_summary(results, names, kind) for kind, names in groups.items() if names]
    summaries += [_summary(results, results, "circuits")] if len(summaries) > 1 else []
    proved = f"Of our {len(verdicts)} routes, {sum(verdicts)} are proved."
    return {
        "routing summary": "\n\n".join([*reversed(summaries), proved]),
        "routing circuits": _each_circuit(results),
        "objectives table": _objectives(results),
    }


def _ratios(results: _Results, names: Collection[str], router: str, figure: str) -> list[float]:
    """Over Qiskit's, on the circuits that both routed."""
    pairs = [(results[name].get(router), results[name]["qiskit"]) for name in names]
    return [getattr(a, figure) / getattr(b, figure) for a, b in pairs if a and b]


def _mean(results: _Results, router: str, figure: str) -> str:
    return f"{geometric_mean(_ratios(results, results, router, figure)):.2f}"


def _summary(results: _Results, names: Collection[str], kind: str) -> str:
    rows = []
    for router, label in _LABELS.items():
        if times := _ratios(results, names, router, "seconds"):
            columns = [_ratios(results, names, router, figure) for figure in _QUALITIES]
            cells = [f"{geometric_mean(each):.2f} ({max(each):.2f})" for each in columns]
            rows.append([label, len(times), *cells, f"{median(times):.1f}"])
    return table([f"{len(names)} {kind}", "Routed", *_QUALITIES.values(), "Compile time"], rows)


def _each_circuit(results: _Results) -> str:
    columns = [
        ("Depth", "depth", "depth", ",.0f"),
        ("Duration, ns", _BY_QUBITS, "ns_by_qubits", ",.0f"),
        ("Error", "fidelity", "error", ".3f"),
    ]
    rows = [
        [name]
        + [
            row[router] and format(getattr(row[router], figure), style)
            for _, own, figure, style in columns
            for router in (own, "qiskit")
        ]
        for name, row in results.items()
    ]
    return table(["Circuit", *(text for title, *_ in columns for text in (title, "Qiskit"))], rows)


def _objectives(results: _Results) -> str:
    figures = {"depth": "Depth", "ns_by_moments": "Duration", "error": "Error"}
    rows = [
        [f"{aim}: {_LABELS[objective]}", *(_mean(results, objective, it) for it in figures)]
        for objective, aim in _AIMS.items()
    ]
    return table(["To get", *figures.values()], rows)
