"""`qlnc route`."""

import sys
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import qlnc_cirq as qlnc
from qlnc_cirq._cli import options
from qlnc_cirq._cli.output import as_json, planned, progress, write_all
from qlnc_cirq._collector import collector_paused
from qlnc_cirq._errors import QLNCError, SearchInterrupted
from qlnc_cirq._files.writing import write_file

if TYPE_CHECKING:
    from qlnc_cirq._reports.routes import RouteRow

_SUFFIXES = (".json", ".route.json", ".native.json", ".qasm", ".stim", ".svg", ".png")
_KINDS = ".json (Cirq JSON), .route.json (a saved route), .native.json, .qasm, .stim, .svg, .png"
_PLACEMENT = "Where the qubits start: 'q[0]=4,5 q[1]=4,6', '4,5 4,6', or a JSON file of such pairs."
_FEED_FORWARD = "Allow mid-circuit measurement and classical control. Google's chips run neither."


def route(
    file: Annotated[Path, typer.Argument(help="A circuit in OpenQASM 2 or 3, Stim or Cirq JSON.")],
    device: options.RequiredDevice,
    objective: options.Objective = None,
    feed_forward: Annotated[bool, typer.Option(help=_FEED_FORWARD)] = True,
    detect_errors: Annotated[
        bool, typer.Option("--detect-errors", help="Add checks, by which to discard bad shots.")
    ] = False,
    placement: Annotated[str | None, typer.Option(help=_PLACEMENT)] = None,
    pin_data: Annotated[
        bool, typer.Option("--pin-data", help="End each qubit where it began.")
    ] = False,
    avoid: options.Avoid = None,
    drop_barriers: Annotated[
        bool, typer.Option("--drop-barriers", help="Give every router the circuit without them.")
    ] = False,
    noise: options.Noise = None,
    baselines: Annotated[
        bool, typer.Option(help="Also run RouteCQC, SABRE, Qiskit at level 3, and pytket.")
    ] = True,
    time_limit: Annotated[float | None, options.limit_option(default=8)] = None,
    seed: options.Seed = None,
    workers: options.Workers = None,
    output: Annotated[list[Path] | None, options.output_option(_KINDS)] = None,
    json: options.AsJson = False,
) -> None:
    """Route any circuit and prove it, with its depth, duration and error beside other routers'."""
    files = planned(output, _SUFFIXES)
    from qlnc_cirq._cli.placement import placement_from
    from qlnc_cirq._devices.groups import avoided_qubits
    from qlnc_cirq._devices.noise_model import noise_for
    from qlnc_cirq._files.barriers import without_barriers
    from qlnc_cirq._files.circuits import read_circuit
    from qlnc_cirq._hardware.estimates.rates import Rates
    from qlnc_cirq._reports import routes
    from qlnc_cirq._reports.baselines.routers.job import SECONDS, Job

    given = options.given(objective=objective, time_limit=time_limit, seed=seed, workers=workers)
    given |= {"feed_forward": feed_forward, "detect_errors": detect_errors, "pin_data": pin_data}
    interruption: KeyboardInterrupt | None = None
    with progress() as report, collector_paused():
        chip = qlnc.load_device(device)
        model = options.noise_model(chip, noise)
        avoided = avoided_qubits(chip, options.qubits_in_all(avoid))
        circuit = without_barriers(read_circuit(file)) if drop_barriers else read_circuit(file)
        start = None if placement is None else placement_from(placement, circuit, chip)
        try:
            routed = qlnc.route(
                circuit,
                chip,
                initial_mapping=start,
                noise=model,
                avoid=avoided,
                progress=report,
                **given,
            )
        except SearchInterrupted as stop:
            routed, interruption = stop.result, stop
    if interruption:
        print("Interrupted. This is the best circuit so far.", file=sys.stderr)

    rates, seconds = Rates(noise_for(chip, model), chip), max(SECONDS, time_limit or 0)
    job = Job(circuit, chip, rates, start, avoided, seed or 0, seconds)
    with progress() as report:
        with collector_paused():
            report("Writing the route")
            failures = write_all(files, partial(_write, routed))
            report("Costing the route")
            ours = routes.costed_row("qlnc", routed.circuit, routed.compile_time, chip, rates)
            rows = [routes.unrouted_row(job), ours]
        try:
            for name in routes.baseline_names() if baselines and not interruption else ():
                report(f"{name}: routing")
                rows.append(routes.baseline_row(name, job))
        except KeyboardInterrupt as stop:
            interruption = stop
    if json:
        print(as_json(_record(routed, rows, rates.model)), end="")
    else:
        _print_table(f"{file.name} on {chip.name}", routed, rows, rates.model, given)
    if failures:
        raise QLNCError(failures)
    if interruption:
        raise interruption


def _write(routed: "qlnc.Routed", path: Path, suffix: str) -> None:
    from qlnc_cirq._files.circuits import circuit_to_json

    if suffix == ".route.json":
        routed.save(path)
    elif suffix in (".svg", ".png"):
        routed.draw().save(path)
    else:
        export = {
            ".json": routed.to_cirq_json,
            ".native.json": lambda: circuit_to_json(routed.to_native()),
            ".qasm": routed.to_qasm,
            ".stim": routed.to_stim,
        }
        write_file(path, f"{export[suffix]()}".rstrip() + "\n")


def _record(
    routed: "qlnc.Routed", rows: "list[RouteRow]", model: "qlnc.NoiseModel"
) -> dict[str, Any]:
    from qlnc_cirq._devices.qubits import short_name

    return {
        "rows": [row.record() for row in rows],
        "qubits": {
            str(qubit): {"start": short_name(site), "end": short_name(routed.final_mapping[qubit])}
            for qubit, site in routed.initial_mapping.items()
        },
        "objective": routed.objective,
        "verdict": asdict(routed.verdict),
        "cut_short": routed.cut_short,
        "checks": routed.checks,
        "noise": model.name,
        "timing": model.timing,
    }


def _print_table(
    title: str,
    routed: "qlnc.Routed",
    rows: "list[RouteRow]",
    model: "qlnc.NoiseModel",
    given: dict[str, Any],
) -> None:
    from qlnc_cirq._files.qasm.reader import ANCILLA, TICKS_TAG
    from qlnc_cirq._reports.routes import table_of_routes
    from qlnc_cirq._reports.tables import as_text

    timing = "moment by moment" if model.timing == "moments" else "qubit by qubit"
    notes = [
        f"{'Proved' if routed.verdict else 'Not proved'}: {routed.verdict}",
        "Depth is the longest chain of two-qubit gates and measurements.",
        f"Error sums those of gates, readouts and idling: {model.name}, timed {timing}.",
    ]
    if any(TICKS_TAG in operation.tags for operation in routed.original.all_operations()):
        notes.append("The file does not say how long dt is, so each counts as 1 ns.")
    if ANCILLA in routed.initial_mapping:
        notes.append("Cirq cannot skip a measurement, so conditioned ones read one more qubit.")
    if routed.checks:
        kept = routed.estimate().share_kept
        notes.append(f"Checks: {len(routed.checks)}, which would keep {kept:.0%} of the shots.")
    elif given["detect_errors"]:
        notes.append("Checks: none, since the route leaves no spare qubit to read.")
    if routed.cut_short:
        notes.append("The search was cut short, so another run may give another circuit.")
    if len(rows) > 2:
        notes.append("route_cqc and sabre only add SWAPs. qiskit is transpile at level 3.")
        notes += ["The other routers do not put the qubits back."] * given["pin_data"]
    errors = {row.name: row.error for row in rows if row.error is not None}
    if "objective" not in given and min(errors.values()) < errors["qlnc"]:
        notes.append("The default objective is depth. For less error, pass --objective fidelity.")
    print(as_text(table_of_routes(f"{title}, routed for {routed.objective}", rows, notes)))
