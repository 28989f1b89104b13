"""Sweeps of `compare` over many random tasks, on any executor."""

import random
import statistics
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import cirq
import numpy as np
import rich.console
import rich.progress

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups, GroupsLike, group_label, listed
from qlnc_cirq._devices.loading import DeviceLike, load_device
from qlnc_cirq._devices.noise_model import NoiseModel, noise_for
from qlnc_cirq._distribution.checking import share_to_keep
from qlnc_cirq._distribution.objectives import OBJECTIVES
from qlnc_cirq._distribution.problem import pose
from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._files.text import PathLike
from qlnc_cirq._files.writing import write_file
from qlnc_cirq._limits import check_integer
from qlnc_cirq._reports import tables
from qlnc_cirq._reports.compare import CHECK_FIGURES, FIGURES, Comparison, compare
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.workers import worker_count

if TYPE_CHECKING:
    from qlnc_cirq._pictures.picture import Picture

_Record = dict[str, Any]
_MOST_SHOWN = 30  # records that fit a notebook's screen


@dataclass(frozen=True)
class Sweep:
    """One record for each task, noise model and row, in that order.

    A record has the keys of `Comparison.to_records`, and "task" (its number), "device",
    "groups", "group_count", "distance" (the mean, in couplers) and "noise" (the model's name).

    Example:
        >>> import qlnc_cirq as qlnc
        >>> task = [[(0, 0), (0, 3)]]
        >>> done = qlnc.sweep("grid:1x4", [task], rows=["unitary"], progress_bar=False)
        >>> done.records[0]["distance"], done.records[0]["moments"]
        (3.0, 4)
    """

    records: Sequence[_Record]

    def save_csv(self, path: PathLike) -> None:
        """Writes a row for each record.

        Example:
            >>> import pathlib, qlnc_cirq as qlnc
            >>> done = qlnc.sweep("butterfly", [[[1, 6]]], rows=["unitary"], progress_bar=False)
            >>> done.save_csv("sweep.csv")
            >>> pathlib.Path("sweep.csv").read_text().split(",")[:3]
            ['task', 'device', 'groups']
        """
        write_file(path, tables.as_csv(self.records))

    def draw(self, x: str = "distance", y: str = "moments") -> "Picture":
        """Each task as a point, with a line through each method's means.

        With checks, the share of shots kept stands beside a fidelity.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> done = qlnc.sweep("butterfly", [[[1, 6]]], rows=["unitary"], progress_bar=False)
            >>> done.draw(y="cnots").axes[0].get_ylabel()
            'CNOTs'
        """
        from qlnc_cirq._reports.charts import draw_sweep

        axes = {"distance": "Mean distance, couplers", "group_count": "Groups", **FIGURES}
        if checked := any("share_kept" in record for record in self.records):
            axes |= CHECK_FIGURES | {"fidelity_with_wait": "Mean fidelity, with the wait"}
        x, y = (choose("figure", key, list(axes)) for key in (x, y))
        ups = [y, "share_kept"] if checked and y.startswith("fidelity") else [y]
        return draw_sweep(self.records, (x, axes[x]), [(up, axes[up]) for up in ups])

    def _repr_html_(self) -> str:
        shown = self.records[:_MOST_SHOWN]
        figures = FIGURES | (CHECK_FIGURES if any("share_kept" in r for r in shown) else {})
        rows = [
            [str(record["task"]), record["noise"] or "-", tables.row_label(record)]
            + [tables.figure(key, record.get(key)) for key in figures]
            for record in shown
        ]
        title = f"{len(shown)} of {len(self.records)} records"
        return tables.as_html(
            tables.Table(title, ["Task", "Noise", "Method", *figures.values()], rows)
        )


def random_groups(
    device: DeviceLike, count: int, *, size: int = 2, distance: int | None = None, seed: int = 0
) -> list[list[cirq.Qid]]:
    """`count` disjoint groups of `size`, with each member `distance` couplers from the first.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> groups = qlnc.random_groups("grid:5x5", 2, distance=4)
        >>> [abs(a.row - b.row) + abs(a.col - b.col) for a, b in groups]
        [4, 4]
    """
    loaded = load_device(device)
    count, size = check_integer("count", count, 1), check_integer("size", size, 2)
    if distance is not None:
        check_integer("distance", distance, 1)
    network = Network.from_graph(loaded.graph)
    chooser = random.Random(check_integer("seed", seed, 0))
    free = np.ones(network.size, dtype=bool)
    groups = []
    for first in chooser.sample(range(network.size), network.size):
        if free[first]:
            hops = network.distances(first)
            fits = (hops > 0) & (hops < network.size) if distance is None else hops == distance
            if len(others := np.flatnonzero(free & fits).tolist()) >= size - 1:
                groups.append([first, *chooser.sample(others, size - 1)])
                free[groups[-1]] = False
            if len(groups) == count:
                return [[loaded.qubits[number] for number in group] for group in groups]
    raise QLNCError(
        f"Only {len(groups)} of {count} such groups fitted on {loaded.name}. "
        "Ask for fewer or smaller groups, or a shorter distance."
    )


def sweep(
    device: DeviceLike,
    tasks: Iterable[GroupsLike],
    *,
    noises: Iterable[NoiseModel | None] = (None,),
    rows: Iterable[str] | None = None,
    objective: str = "depth",
    time_limit: float = 10.0,
    seed: int = 0,
    executor: Executor | None = None,
    progress_bar: bool = True,
    max_rounds: int | None = None,
    workers: int | None = None,
    detect_errors: bool = False,
    min_share_kept: float | None = None,
) -> Sweep:
    """Runs `compare` on each task, under each noise model.

    Args:
        tasks: The groups of each task, as from `random_groups`.
        noises: None stands for the device's default.
        executor: Where tasks run: a process pool, or a Dask client's `get_executor()`. By
            default, here, one after another.
        progress_bar: Whether to show one on standard error.
        workers: Threads for each task. With an executor, the default is 1.

    The other arguments are those of `compare`.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> tasks = [qlnc.random_groups("grid:3x3", 1, seed=seed) for seed in range(2)]
        >>> done = qlnc.sweep("grid:3x3", tasks, rows=["auto", "route_cqc"], progress_bar=False)
        >>> [(record["task"], record["name"]) for record in done.records]
        [(0, 'auto'), (0, 'route_cqc'), (1, 'auto'), (1, 'route_cqc')]
    """
    loaded = load_device(device)
    checked = [pose(loaded, groups, (), max_rounds).groups for groups in listed(tasks, "tasks")]
    models = listed(noises, "noises")
    if not checked or not models:
        raise QLNCError("A sweep needs at least one task and one noise model.")
    share_to_keep(pose(loaded, checked[0], (), max_rounds), detect_errors, min_share_kept)
    options = {
        "rows": None if rows is None else listed(rows, "rows"),
        "objective": choose("objective", objective, OBJECTIVES),
        "time_limit": time_limit,
        "seed": seed,
        "max_rounds": max_rounds,
        "workers": 1 if workers is None and executor is not None else worker_count(workers),
        "detect_errors": detect_errors,
        "min_share_kept": min_share_kept,
    }
    run = partial(_run_task, loaded, models, options)

    def finished() -> Iterator[list[_Record]]:
        if executor is None:
            yield from map(run, range(len(checked)), checked)
            return
        futures = [executor.submit(run, number, groups) for number, groups in enumerate(checked)]
        try:
            yield from (future.result() for future in as_completed(futures))
        finally:
            for future in futures:
                future.cancel()

    console = rich.console.Console(stderr=True)
    batches = rich.progress.track(
        finished(), "Sweeping", len(checked), console=console, disable=not progress_bar
    )
    return Sweep(sorted((r for batch in batches for r in batch), key=lambda record: record["task"]))


def _run_task(
    device: Device,
    noises: list[NoiseModel | None],
    options: dict[str, Any],
    number: int,
    groups: Groups,
) -> list[_Record]:
    problem = pose(device, groups)
    network = problem.network
    links = [
        link for stream in problem.task.streams for link in network.spanning_tree(stream.qubits)
    ]
    task = {
        "task": number,
        "device": device.name,
        "groups": "; ".join(map(group_label, groups)),
        "group_count": len(groups),
        "distance": statistics.fmean(int(network.distances(a)[b]) for a, b in links),
    }
    records: list[_Record] = []
    comparison, heeds_noise = None, options["objective"] != "depth" or options["detect_errors"]
    for noise in noises:
        if comparison is None or heeds_noise:
            comparison = compare(device, groups, noise=noise, **options)
        elif comparison.noise is not None:  # qudits have no estimates
            comparison = _under(comparison, noise_for(device, noise), options["seed"])
        name = comparison.noise and comparison.noise.name
        records += [task | {"noise": name} | record for record in comparison.to_records()]
    return records


def _under(comparison: Comparison, noise: NoiseModel, seed: int) -> Comparison:
    """The same circuits, which did not depend on the noise, under another model."""
    rows = [
        replace(r, estimate=r.result.estimate(noise, seed=seed) if r.result else None)
        for r in comparison
    ]
    return replace(comparison, rows=tuple(rows), noise=noise)
