"""`qlnc verify` and `devices`."""

from collections.abc import Callable, Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

import qlnc_cirq as qlnc
from qlnc_cirq._cli import options
from qlnc_cirq._cli.output import as_json, planned, progress
from qlnc_cirq._files.progress import reading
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

_WRONG_CIRCUIT, _CANNOT_JUDGE = 1, 5
_FILE = "A saved result or route, or a circuit in Cirq JSON, OpenQASM or Stim."


def verify(
    file: Annotated[Path, typer.Argument(help=_FILE)],
    task: options.Task = None,
    device: options.Device = None,
    group: options.Groups = None,
    dimension: options.Dimension = None,
    output: Annotated[list[Path] | None, options.output_option(".json")] = None,
    json: options.AsJson = False,
) -> None:
    """Prove, for all outcomes, that a circuit delivers its groups, or that a route is right."""
    files = planned(output, [".json"])
    with progress() as report:
        with reading(file):
            text = read_text(file)
            document = parse_json_object(text) if looks_like_json(text) else {}
        if str(lower_keys(document).get("format")).lower() != "qlnc-route":
            flags = {"device": device, "dimension": dimension}
            verdict = _groups_verdict(file, text, document, task, group, flags, report)
        elif task or group or dimension:
            raise qlnc.QLNCError(
                f"{file} is a saved route, which takes no task, groups or dimension."
            )
        else:
            verdict = _route_verdict(file, document, device, report)
    for path, _ in files:
        write_file(path, as_json(asdict(verdict)))
    print(as_json(asdict(verdict)) if json else printable(_in_words(verdict)) + "\n", end="")
    if not verdict:
        raise typer.Exit(_WRONG_CIRCUIT if verdict.decided else _CANNOT_JUDGE)


def _in_words(verdict: "qlnc.Verdict") -> str:
    if verdict.decided:
        return f"{'Right' if verdict else 'Wrong'}. {verdict}"
    opening = "" if verdict.reason.startswith("Cannot judge") else "Cannot judge. "
    return f"{opening}{verdict} The circuit may be right or wrong."


def _groups_verdict(
    file: Path,
    text: str,
    document: dict[str, Any],
    task: Path | None,
    groups: list[str] | None,
    flags: dict[str, Any],
    report: Callable[[str], None],
) -> "qlnc.Verdict":
    from qlnc_cirq._devices.groups import avoided_qubits

    with reading(file):
        circuit, stored, checks = _circuit_and_task(text, document)
    if not (task or stored or groups):
        raise qlnc.QLNCError(
            f"{file} is a circuit with no groups to check. Give a task file, or --device and "
            "--group. To prove a route, write it as .route.json."
        )
    arguments = options.merged(task or stored, groups, None, **flags)
    chip = arguments["device"]
    if not document:
        with naming(file):
            circuit = _on_device(circuit, text, chip)
    report("Proving the circuit")
    verdict = qlnc.verify(circuit, arguments["groups"], chip, checks=checks)
    avoided = avoided_qubits(chip, as_list(arguments.get("avoid", []), "'avoid'"))
    return _avoiding(verdict, circuit, avoided)


def _route_verdict(
    file: Path, document: dict[str, Any], device: str | None, report: Callable[[str], None]
) -> "qlnc.Verdict":
    from qlnc_cirq._routing.routed import unverified_route

    with reading(file):
        route = unverified_route(document)
    report("Proving the route")
    verdict = qlnc.verify_route(
        route.original,
        route.circuit,
        route.initial_mapping,
        route.final_mapping,
        device or route.device,
        checks=route.checks,
    )
    return _avoiding(verdict, route.circuit, route.avoid)


def _avoiding(verdict: "qlnc.Verdict", circuit: Any, avoided: Iterable[Any]) -> "qlnc.Verdict":
    touched = circuit.all_qubits() & set(avoided)
    if touched and (verdict or not verdict.decided):
        return qlnc.Verdict(False, f"The circuit touches {min(touched)}, which it must avoid.")
    return verdict


def _circuit_and_task(text: str, document: dict[str, Any]) -> tuple[Any, dict[str, Any], Any]:
    """The circuit, and the task and checks that are stored with it."""
    from qlnc_cirq._distribution.result_file import unverified_parts
    from qlnc_cirq._files.circuits import circuit_from_document, parse_circuit

    if "format" not in (fields := lower_keys(document)):
        return circuit_from_document(document) if document else parse_circuit(text), {}, ()
    circuit, groups, device = unverified_parts(document)
    return circuit, {"groups": groups, "device": device}, fields.get("checks", ())


def _on_device(circuit: Any, text: str, chip: "qlnc.Device") -> Any:
    """A circuit from OpenQASM or Stim, with its wires as the device's qubits."""
    import cirq

    from qlnc_cirq._files.barriers import without_barriers
    from qlnc_cirq._files.qasm.reader import wire_names
    from qlnc_cirq._files.stim_text import looks_like_stim

    names, circuit = wire_names(text), without_barriers(circuit)
    wires = sorted(circuit.all_qubits())
    has_names = [any(isinstance(q, cirq.NamedQubit) for q in each) for each in (wires, chip.qubits)]
    if has_names == [False, True] and looks_like_stim(text) and not set(wires) <= set(chip.qubits):
        if len(wires) != len(chip.qubits):
            raise qlnc.QLNCError(
                f"It numbers {len(wires)} qubits, and does not say which of the named qubits "
                f"of {chip.name} they are. Add QUBIT_COORDS[name] lines, or verify its OpenQASM."
            )
        names = dict(zip(wires, map(str, chip.qubits), strict=True))  # as `to_stim` numbers them
    sites = {
        wire: chip.qubit(names.get(wire, wire.name if isinstance(wire, cirq.NamedQubit) else wire))
        for wire in wires
    }
    if len(set(sites.values())) < len(sites):
        raise qlnc.QLNCError("Two wires name the same qubit. Export the file again.")
    return circuit.transform_qubits(sites)


def devices(
    names: Annotated[
        list[str] | None,
        typer.Argument(help="Names or files. By default, all built-in devices."),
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

    with progress():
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
