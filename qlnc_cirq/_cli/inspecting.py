"""`qlnc verify` and `devices`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import qlnc_cirq as qlnc
from qlnc_cirq._cli import options
from qlnc_cirq._cli.output import as_json, planned
from qlnc_cirq._files.text import (
    as_list,
    looks_like_json,
    lower_keys,
    naming,
    parse_json_object,
    printable,
    read_text,
)
from qlnc_cirq._files.writing import write_file

WRONG_CIRCUIT = 1


def verify(
    file: Annotated[
        Path, typer.Argument(help="A saved result, or a circuit in Cirq JSON or OpenQASM.")
    ],
    task: options.Task = None,
    device: options.Device = None,
    group: options.Groups = None,
    dimension: options.Dimension = None,
    output: Annotated[list[Path] | None, options.output_option(".json")] = None,
    json: options.AsJson = False,
) -> None:
    """Prove that a circuit delivers its groups, on the device's couplers, for all outcomes."""
    files = planned(output, [".json"])
    with naming(file):
        text = read_text(file)
        circuit, stored = _circuit_and_task(text)
    arguments = options.merged(task or stored, group, None, device=device, dimension=dimension)
    chip = arguments["device"]
    if not looks_like_json(text):
        from qlnc_cirq._files.qasm.reader import wire_names

        names = wire_names(text)
        sites = {wire: chip.qubit(names.get(wire, str(wire))) for wire in circuit.all_qubits()}
        if len(set(sites.values())) < len(sites):
            raise qlnc.QLNCError(f"{file}: two wires name the same qubit. Export the file again.")
        circuit = circuit.transform_qubits(sites)
    verdict = qlnc.verify(circuit, arguments["groups"], chip)
    for qubit in map(chip.qubit, as_list(arguments.get("avoid", []), "'avoid'")):
        if verdict and qubit in circuit.all_qubits():
            verdict = qlnc.Verdict(False, f"The circuit touches {qubit}, which the task avoids.")
    for path, _ in files:
        write_file(path, as_json(asdict(verdict)))
    words = printable(f"{'Right' if verdict else 'Wrong'}. {verdict}") + "\n"
    print(as_json(asdict(verdict)) if json else words, end="")
    if not verdict:
        raise typer.Exit(WRONG_CIRCUIT)


def _circuit_and_task(text: str) -> tuple[Any, dict[str, Any]]:
    from qlnc_cirq._distribution.result_file import unverified_parts
    from qlnc_cirq._files.circuits import parse_circuit

    if looks_like_json(text) and "format" in lower_keys(document := parse_json_object(text)):
        circuit, groups, device = unverified_parts(document)
        return circuit, {"groups": groups, "device": device}
    return parse_circuit(text), {}


def devices(
    names: Annotated[
        list[str] | None, typer.Argument(help="Names or files. By default, all built-in devices.")
    ] = None,
    output: Annotated[list[Path] | None, options.output_option(".json")] = None,
    json: options.AsJson = False,
) -> None:
    """List devices with their sizes. Name one to see its qubits too."""
    files = planned(output, [".json"])
    import networkx as nx

    from qlnc_cirq._devices.google import GOOGLE_CHIPS
    from qlnc_cirq._devices.groups import group_label
    from qlnc_cirq._devices.loading import bundled_devices
    from qlnc_cirq._reports.tables import Table, as_text

    loaded = [qlnc.load_device(name) for name in names or [*GOOGLE_CHIPS, *bundled_devices()]]
    records = [
        {
            "name": device.name,
            "qubits": len(device.qubits),
            "couplers": device.graph.number_of_edges(),
            "max_degree": max(degree for _, degree in device.graph.degree),
            "bipartite": nx.is_bipartite(device.graph),
        }
        for device in loaded
    ]
    for path, _ in files:
        write_file(path, as_json(records))
    notes = [f"{device.name}: {group_label(device.qubits)}" for device in loaded] if names else []
    headings = ["Device", "Qubits", "Couplers", "Max degree", "Bipartite"]
    rows = [[str(value) for value in record.values()] for record in records]
    table = Table(
        "Devices", headings, rows, notes or ["Also grid:RxC, such as grid:32x32, or a file."]
    )
    print(as_json(records) if json else as_text(table) + "\n", end="")
