"""`qlnc route`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import qlnc_cirq as qlnc
from qlnc_cirq._cli import options
from qlnc_cirq._cli.output import as_json, planned, progress
from qlnc_cirq._files.writing import write_file


def route(
    file: Annotated[Path, typer.Argument(help="A circuit in OpenQASM 2 or Cirq JSON.")],
    device: options.RequiredDevice,
    pin_data: Annotated[
        bool, typer.Option("--pin-data", help="End each qubit where it began.")
    ] = False,
    baselines: Annotated[bool, typer.Option(help="Also run RouteCQC and SABRE.")] = True,
    time_limit: options.TimeLimit = None,
    seed: options.Seed = None,
    output: Annotated[list[Path] | None, options.output_option(".json (Cirq JSON)")] = None,
    json: options.AsJson = False,
) -> None:
    """Route any circuit with teleported gates, and print its depth beside RouteCQC and SABRE."""
    files = planned(output, [".json"])
    import cirq

    from qlnc_cirq._devices.qubits import short_name
    from qlnc_cirq._files.circuits import read_circuit
    from qlnc_cirq._reports.baselines import routing
    from qlnc_cirq._reports.tables import as_text
    from qlnc_cirq._routing.transformer import qubits_to_route

    circuit, chip = read_circuit(file), qlnc.load_device(device)
    qubits_to_route(circuit, chip)  # before the time that decomposing takes
    flags = {"time_limit": time_limit, "seed": seed}
    given: dict[str, Any] = {name: value for name, value in flags.items() if value is not None}
    router = qlnc.RouteQLNC(chip, pin_data=pin_data, **given)
    places: dict[str, dict[str, str]] = {}

    def ours() -> cirq.Circuit:
        routed, start, moves = router.route_circuit(circuit)
        for qubit, site in start.items():
            places[str(qubit)] = {"start": short_name(site), "end": short_name(moves[site])}
        return routed

    with progress() as report:
        circuit = routing.to_cnots(circuit)
        report("qlnc: routing")
        rows = [routing.Routed("unrouted", circuit, None), routing.timed("qlnc", ours)]
        for path, _ in files:
            write_file(path, cirq.to_json(rows[1].circuit))
        if baselines:
            report("route_cqc: routing")
            rows.append(routing.route_cqc(circuit, chip))
            report("sabre: routing")
            rows.append(routing.sabre(circuit, chip, seed or 0))
    if json:
        print(as_json({"rows": [row.record() for row in rows], "qubits": places}), end="")
    else:
        print(as_text(routing.table_of_routes(f"{file.name} on {chip.name}", rows)))
