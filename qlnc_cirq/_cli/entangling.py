"""`qlnc distribute`, `compare` and `sweep`."""

import signal
import sys
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qlnc_cirq as qlnc
from qlnc_cirq._cli import options
from qlnc_cirq._cli.output import as_json, planned, print_fields, progress, write_all
from qlnc_cirq._errors import choose
from qlnc_cirq._files.writing import write_file

if TYPE_CHECKING:
    from concurrent.futures import Executor

_PICTURES = (".svg", ".png")
_TABLES = (".csv", ".json", *_PICTURES)
_QUBITS_ONLY = (".qasm", ".stim", ".noisy.stim")
_CIRCUITS = (".json", ".cirq.json", *_QUBITS_ONLY, *_PICTURES, ".steps.svg", ".steps.png")
_METHODS = "auto (the default), code, swapping, unitary, exact, paper, in_order or chains."


def distribute(
    task: options.Task = None,
    device: options.Device = None,
    group: options.Groups = None,
    avoid: options.Avoid = None,
    method: Annotated[str | None, typer.Option(help=_METHODS)] = None,
    objective: options.Objective = None,
    time_limit: Annotated[float | None, options.limit_option(default=10)] = None,
    seed: options.Seed = None,
    max_rounds: options.MaxRounds = None,
    workers: options.Workers = None,
    detect_errors: options.DetectErrors = None,
    min_share_kept: options.MinShareKept = None,
    dimension: options.Dimension = None,
    noise: options.Noise = None,
    output: Annotated[list[Path] | None, options.output_option(", ".join(_CIRCUITS))] = None,
    json: options.AsJson = False,
) -> None:
    """Compile and verify a circuit that entangles every group at once."""
    files = planned(output, _CIRCUITS)
    flags = {"method": method, "objective": objective, "time_limit": time_limit, "seed": seed}
    flags |= {"max_rounds": max_rounds, "workers": workers}
    flags |= {"detect_errors": detect_errors, "min_share_kept": min_share_kept}
    flags |= {"device": device, "dimension": dimension}
    interruption = None
    try:
        with progress() as report:
            arguments = options.merged(task, group, avoid, **flags)
            arguments["noise"] = options.noise_model(arguments["device"], noise)
            _check_formats(files, arguments["device"])
            result = qlnc.distribute(**arguments, progress=report)
    except qlnc.SearchInterrupted as stop:
        result, interruption = stop.result, stop
        print("Interrupted. This is the best circuit so far.", file=sys.stderr)
    failures = write_all(files, partial(_write_result, result, arguments["noise"]))
    _print_result(result, arguments["noise"], bool(arguments.get("detect_errors")), json)
    if failures:
        raise qlnc.QLNCError(failures)
    if interruption:
        raise interruption


def _check_formats(files: list[tuple[Path, str]], device: "qlnc.Device") -> None:
    from qlnc_cirq._formalism.gates import require_qubits

    for path, suffix in files:
        if suffix in _QUBITS_ONLY:
            require_qubits(device.qubits[:1], f"Writing {path}")


def _write_result(result: "qlnc.Result", noise: Any, path: Path, suffix: str) -> None:
    if suffix == ".json":
        result.save(path)
    elif suffix.endswith(_PICTURES):
        (result.draw(noise) if suffix in _PICTURES else result.draw_steps()).save(path)
    else:
        export: dict[str, Callable[[], object]] = {
            ".qasm": result.to_qasm,
            ".stim": result.to_stim,
            ".noisy.stim": lambda: result.to_stim(noise=noise or True),
            ".cirq.json": result.to_cirq_json,
        }
        write_file(path, f"{export[suffix]()}".rstrip() + "\n")


def _print_result(result: "qlnc.Result", noise: Any, checked: bool, json: bool) -> None:
    from qlnc_cirq._devices.groups import describe_task
    from qlnc_cirq._devices.noise_model import noise_for
    from qlnc_cirq._devices.qubits import plain_label
    from qlnc_cirq._reports.compare import FIGURES, remarks

    estimate = result.estimate(noise) if result.device.dimension == 2 else None
    waited = result.estimate(noise, count_wait=True) if checked else None
    if json:
        summary: dict[str, object] = {
            "device": result.device.name,
            "groups": [[plain_label(qubit) for qubit in group] for group in result.groups],
            "method": result.method,
            "cost": asdict(result.cost),
            "lower_bound": asdict(result.lower_bound),
            "paper": result.paper and asdict(result.paper),
            "duration_ns": estimate and estimate.duration_ns,
            "fidelities": estimate and [fidelity.value for fidelity in estimate.fidelities],
            "compile_time": result.compile_time,
            "cut_short": result.cut_short,
        }
        if estimate and waited:
            summary |= {
                "checks": result.checks,
                "guards": result.guards,
                "shares_kept": [fidelity.share_kept for fidelity in estimate.fidelities],
                "fidelities_with_wait": [fidelity.value for fidelity in waited.fidelities],
            }
        print(as_json(summary), end="")
        return
    fields: dict[str, object] = {
        "Task": describe_task(result.groups, result.device),
        "Method": f"{result.method}, verified for all outcomes",
        **{FIGURES[name]: value for name, value in asdict(result.cost).items()},
        "Lower bound": result.lower_bound,
    }
    if estimate is not None:
        fields["Estimate"] = (
            f"{estimate.duration_ns:,.0f} ns, mean fidelity {estimate.mean_fidelity:.3f}, "
            f"under {noise_for(result.device, noise).name}"
        )
    if estimate and waited:
        fields["Checks"] = "none: no check would pay, or keep to min_share_kept"
        if result.checks:
            fields["Checks"] = (
                f"{len(result.checks)}; a group keeps {estimate.mean_share_kept:.1%} of its shots "
                f"on average. If the members wait through their readout, the mean fidelity is "
                f"{waited.mean_fidelity:.3f}"
            )
    fields["Compile, s"] = f"{result.compile_time:.2f}"
    print_fields(fields | ({"Note": note} if (note := remarks(result)) else {}))


def compare(
    task: options.Task = None,
    device: options.Device = None,
    group: options.Groups = None,
    avoid: options.Avoid = None,
    row: options.Rows = None,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    max_rounds: options.MaxRounds = None,
    workers: options.Workers = None,
    detect_errors: options.DetectErrors = None,
    min_share_kept: options.MinShareKept = None,
    dimension: options.Dimension = None,
    noise: options.Noise = None,
    output: Annotated[list[Path] | None, options.output_option(", ".join(_TABLES))] = None,
    json: options.AsJson = False,
) -> None:
    """Compare our circuit with entanglement swapping, unitary moves, RouteCQC and SABRE."""
    files = planned(output, _TABLES)
    flags = {"objective": objective, "time_limit": time_limit, "seed": seed}
    flags |= {"max_rounds": max_rounds, "workers": workers}
    flags |= {"detect_errors": detect_errors, "min_share_kept": min_share_kept}
    with progress():  # apart, so that no row is charged for the reading
        arguments = options.merged(task, group, avoid, device=device, dimension=dimension, **flags)
    from qlnc_cirq._reports.compare import USUAL_ROWS

    method = arguments.pop("method", None)
    rows = row or (method and [method, *USUAL_ROWS[1:]])
    with progress() as report:
        model = options.noise_model(arguments["device"], noise)
        comparison = qlnc.compare(**arguments, rows=rows, noise=model, progress=report)
    records = comparison.to_records()
    if not any(entry.result for entry in comparison):
        raise qlnc.QLNCError(" ".join(f"{entry.name}: {entry.note}" for entry in comparison))
    _write_records(files, records, comparison.draw)
    print(as_json(records) if json else f"{comparison}\n", end="")


def sweep(
    device: options.RequiredDevice,
    output: Annotated[list[Path], options.output_option(", ".join(_TABLES))],
    tasks: Annotated[int, typer.Option(min=1, max=100_000, help="How many random tasks.")] = 10,
    groups: Annotated[int, typer.Option(help="Groups in each task.")] = 4,
    size: Annotated[int, typer.Option(help="Qubits in each group.")] = 2,
    plot: Annotated[str, typer.Option(help="The figure to plot against distance.")] = "moments",
    jobs: Annotated[int, typer.Option(min=1, max=61, help="Processes to run tasks in.")] = 1,
    row: options.Rows = None,
    objective: options.Objective = None,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    max_rounds: options.MaxRounds = None,
    workers: options.Workers = None,
    detect_errors: options.DetectErrors = None,
    min_share_kept: options.MinShareKept = None,
    noise: options.Noise = None,
) -> None:
    """Run compare on many random tasks, and write a table or a plot."""
    files = planned(output, _TABLES)
    from qlnc_cirq._reports.compare import CHECK_FIGURES, FIGURES

    figures = FIGURES | CHECK_FIGURES if detect_errors else FIGURES
    with progress():
        plot, chip = choose("figure", plot, list(figures)), qlnc.load_device(device)
    seeds = range(tasks * (seed or 0), tasks * (seed or 0) + tasks)
    drawn = [qlnc.random_groups(chip, groups, size=size, seed=number) for number in seeds]
    flags = {"rows": row, "objective": objective, "time_limit": time_limit, "seed": seed}
    flags |= {"max_rounds": max_rounds, "workers": workers}
    flags |= {"detect_errors": detect_errors, "min_share_kept": min_share_kept}
    given = options.given(**flags)
    with _process_pool(jobs) if jobs > 1 else nullcontext() as pool:
        done = qlnc.sweep(
            chip, drawn, noises=[options.noise_model(chip, noise)], executor=pool, **given
        )
    _write_records(files, done.records, lambda: done.draw(y=plot))


def _process_pool(jobs: int) -> "Executor":
    """Ctrl-C ends its workers at once, with no traceback from each."""
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    on_ctrl_c = (signal.SIGINT, signal.SIG_DFL)
    return ProcessPoolExecutor(jobs, get_context("spawn"), signal.signal, on_ctrl_c)


def _write_records(files: list[tuple[Path, str]], records: Any, draw: Any) -> None:
    from qlnc_cirq._reports.tables import as_csv

    for path, suffix in files:
        if suffix in _PICTURES:
            draw().save(path)
        else:
            write_file(path, as_csv(records) if suffix == ".csv" else as_json(records))
