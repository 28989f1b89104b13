"""How depth grows with the size of a block: dense CNOT maps, ladders and Pauli rotations."""

import random
from argparse import Namespace
from collections.abc import Sequence

import cirq
from matplotlib.ticker import LogLocator

import qlnc_cirq as qlnc
from qlnc_cirq._pictures.picture import Picture, colour_of
from suites.common import PICTURES, table
from suites.routers import job_for, ours, theirs, tidy, unmeasured
from suites.workloads import dense_map

_GRID = "grid:32x32"
_ROUTERS = ("With coding", "With no relay measured", "Qiskit, level 3")


def run(options: Namespace) -> dict[str, str]:
    text, picture = dense_maps(range(4, 17, 2))
    picture.save(PICTURES / "dense-maps.png")
    return {"dense maps": text, "ladders": ladders((10, 40, 200))}


def dense_maps(sizes: Sequence[int]) -> tuple[str, Picture]:
    grid, columns = qlnc.load_device(_GRID), []
    for size in sizes:
        job = job_for(dense_map(random.Random(size), size), grid)
        columns.append([ours(job)[0].depth, unmeasured(job).depth, theirs("qiskit", job).depth])
    picture = Picture(figsize=(6.5, 4), layout="constrained")
    axes = picture.add_subplot(xlabel="Qubits", ylabel="Depth", xticks=sizes, yscale="log")
    rows = [[name, *depths] for name, *depths in zip(_ROUTERS, *columns, strict=True)]
    for series, (name, *depths) in enumerate(rows):
        axes.plot(sizes, depths, marker="os^"[series], color=colour_of(series), label=name)
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.minorticks_off()
    axes.yaxis.set_major_formatter("{x:g}")
    axes.legend(frameon=False, loc="upper left")
    tidy(axes, f"n² random CNOTs on n qubits, on {_GRID}", bottom=2)
    return table(["Qubits", *map(str, sizes)], rows), picture


def _ladder(qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    return cirq.Circuit(map(cirq.CNOT, qubits, qubits[1:]))


def _pauli_rotation(qubits: Sequence[cirq.Qid]) -> cirq.Circuit:
    gather = cirq.H.on_each(qubits[0], qubits[-1]) + _ladder(qubits)
    return gather + cirq.rz(0.3).on(qubits[-1]) + gather[::-1]


def ladders(sizes: Sequence[int]) -> str:
    grid, rows = qlnc.load_device(_GRID), []
    for name, make in {"CNOT ladder": _ladder, "Pauli rotation": _pauli_rotation}.items():
        jobs = [job_for(make(cirq.LineQubit.range(size)), grid) for size in sizes]
        rows.append([name, *(ours(job)[0].depth for job in jobs)])
        rows.append(
            [f"{name}, Qiskit", *(getattr(theirs("qiskit", j), "depth", None) for j in jobs)]
        )
    return table(["Qubits", *map(str, sizes)], rows)
