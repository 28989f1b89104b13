"""Our own device format. Version 2 adds what a vendor states beyond the graph."""

from typing import Any

import cirq

from qlnc_cirq._devices.device import (
    Device,
    Specification,
    in_dimension,
    is_position,
    positions_of,
    specification_of,
    specified,
)
from qlnc_cirq._devices.google import GOOGLE_CHIPS, google_graph
from qlnc_cirq._devices.instruction_set import instructions_from_fields, instructions_to_fields
from qlnc_cirq._devices.noise_file import noise_from_fields, noise_to_fields
from qlnc_cirq._devices.qubits import qubit_from_json, qubit_to_json
from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._files.text import as_list, as_whole, known_fields, lower_keys

_GRAPH_KEYS = ("name", "description", "qubits", "couplers", "positions", "dimension", "google_chip")
_KEYS = (*_GRAPH_KEYS, "noise", "instructions", "dead_qubits")


def device_from_fields(fields: dict[str, Any], name: str) -> Device:
    fields = lower_keys(fields)
    if (version := as_whole(fields.pop("version", 1))) not in (1, 2):
        raise QLNCError(
            f"This device file has version {brief(version)}, and this release reads versions 1 "
            "and 2. Upgrade qlnc-cirq."
        )
    fields = known_fields(fields, "device", _KEYS)
    return _with_specification(_graph(fields, name), fields)


def _graph(fields: dict[str, Any], name: str) -> Device:
    qubits = [qubit_from_json(qubit) for qubit in as_list(fields.get("qubits", []), "'qubits'")]
    couplers = (
        [qubit_from_json(qubit) for qubit in as_list(coupler, "A coupler")]
        for coupler in as_list(fields.get("couplers"), "'couplers'")
    )
    places = as_list(fields.get("positions", []), "'positions'")
    if places and (len(places) != len(qubits) or not all(map(is_position, places))):
        raise QLNCError("'positions' must hold one [x, y] for each entry of 'qubits'.")
    chip = fields.get("google_chip")
    device = Device(
        str(fields.get("name", name)),
        qubits,
        couplers,
        positions={qubit: (x, y) for qubit, (x, y) in zip(qubits, places, strict=False)},
        google_chip=None if chip is None else choose("Google chip", chip, GOOGLE_CHIPS),
    )
    if device.google_chip is not None:
        real = google_graph(device.google_chip)
        if not all(real.has_edge(*coupler) for coupler in device.graph.edges):
            raise QLNCError(f"Some couplers are not on {device.google_chip}. Remove 'google_chip'.")
    return in_dimension(device, as_whole(fields.get("dimension", 2)))


def _with_specification(device: Device, fields: dict[str, Any]) -> Device:
    noise, stored = fields.get("noise"), fields.get("instructions")
    instructions = None if stored is None else instructions_from_fields(stored)
    if instructions and not set(device.qubits) <= {*cirq.LineQubit.range(instructions.qubit_count)}:
        raise QLNCError("With 'instructions', every qubit must be a number below 'qubit_count'.")
    dead = tuple(map(qubit_from_json, as_list(fields.get("dead_qubits", []), "'dead_qubits'")))
    if both := [qubit for qubit in dead if device.graph.adj.get(qubit)]:
        raise QLNCError(f"The qubit {min(both)} is dead. Take it out of 'couplers'.")
    return specified(
        device,
        noise=None if noise is None else noise_from_fields(noise, device),
        instructions=instructions,
        dead_qubits=dead,
    )


def device_to_fields(device: Device) -> dict[str, Any]:
    """Version 1, which every release reads, unless the device needs more."""
    label = {qubit: qubit_to_json(qubit) for qubit in device.qubits}
    places = positions_of(device)
    fields = {
        "name": device.name,
        "dimension": device.dimension,
        "google_chip": device.google_chip,
        "qubits": list(label.values()),
        "couplers": [[label[a], label[b]] for a, b in device.graph.edges],
        "positions": [list(places[qubit]) for qubit in label] if places else [],
    }
    if (stated := specification_of(device)) == Specification():
        return fields
    return {
        "version": 2,
        **fields,
        "dead_qubits": [qubit_to_json(qubit) for qubit in stated.dead_qubits],
        "noise": stated.noise and noise_to_fields(stated.noise, device),
        "instructions": stated.instructions and instructions_to_fields(stated.instructions),
    }
