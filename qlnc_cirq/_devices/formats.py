"""Device files, recognised by their content."""

import re
from pathlib import Path
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, in_dimension, positions_of
from qlnc_cirq._devices.edge_list import parse_edge_list
from qlnc_cirq._devices.google import GOOGLE_CHIPS, google_graph
from qlnc_cirq._devices.qubits import parse_qubit, plain_label, short_name
from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._files.text import (
    PathLike,
    as_list,
    as_whole,
    known_fields,
    looks_like_json,
    lower_keys,
    naming,
    parse_json_object,
    read_text,
)
from qlnc_cirq._limits import MAX_QUBITS, check_integer, check_limit

_OWN_KEYS = ("name", "description", "qubits", "couplers", "positions", "dimension", "google_chip")


def read_device(path: PathLike) -> Device:
    with naming(path):
        device = _from_text(read_text(path), Path(path).name.split(".")[0])
        spellings: dict[str, str] = {}
        for name in map(short_name, device.qubits):
            if (other := spellings.setdefault(name.lower(), name)) != name:
                raise QLNCError(
                    f"The qubits {brief(other)} and {brief(name)} differ only in letter case. "
                    "Spell them alike if they are one qubit, or else rename one."
                )
        return device


def _from_text(text: str, name: str) -> Device:
    if looks_like_json(text):
        return _from_json(lower_keys(parse_json_object(text)), name)
    if looks_like_json(text, start=r"\[\s*+\["):
        return Device(name, (), parse_json_object(f'{{"all": {text}\n}}')["all"])
    if re.search(r"^[ \t]*+valid_(qubits|targets)\b", text, re.M):
        return _from_google_proto(text, name)
    return parse_edge_list(text, name)


def _from_json(fields: dict[str, Any], name: str) -> Device:
    if "coupling_map" in fields:
        return _from_ibm(fields, name)
    if "architecture" in fields:
        return _from_rigetti(fields, name)
    if "nodes" in fields:
        return _from_node_link(fields, name)
    return device_from_fields(fields, name)


def device_from_fields(fields: dict[str, Any], name: str) -> Device:
    """Our own format."""
    fields = known_fields(fields, "device", _OWN_KEYS)
    qubits = [_own_qubit(qubit) for qubit in as_list(fields.get("qubits", []), "'qubits'")]
    couplers = [
        [_own_qubit(qubit) for qubit in as_list(coupler, "A coupler")]
        for coupler in as_list(fields.get("couplers"), "'couplers'")
    ]
    places = as_list(fields.get("positions", []), "'positions'")
    if places and (len(places) != len(qubits) or not all(map(_is_position, places))):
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


def device_to_fields(device: Device) -> dict[str, Any]:
    label = {qubit: _own_label(qubit) for qubit in device.qubits}
    places = positions_of(device)
    return {
        "name": device.name,
        "dimension": device.dimension,
        "google_chip": device.google_chip,
        "qubits": list(label.values()),
        "couplers": [[label[a], label[b]] for a, b in device.graph.edges],
        "positions": [list(places[qubit]) for qubit in label] if places else [],
    }


def _own_label(qubit: cirq.Qid) -> Any:
    label = plain_label(qubit)
    if label is None:
        raise QLNCError(f"Cannot save {qubit!r}. Use grid, line or named qubits.")
    return {"name": label} if isinstance(label, str) else label


def _own_qubit(label: object) -> cirq.Qid:
    """`{"name": "7"}` keeps a name that would otherwise be read as a number."""
    if isinstance(label, dict) and list(label) == ["name"] and isinstance(label["name"], str):
        return cirq.NamedQubit(label["name"])
    return parse_qubit(label)


def _is_position(value: object) -> bool:
    return (
        isinstance(value, list)
        and len(value) == 2
        and all(isinstance(number, int | float) and abs(number) < 1e9 for number in value)
    )


def _each(entries: object, key: str, what: str) -> list[Any]:
    """One field of every object in a list."""
    values = []
    for entry in as_list(entries, what):
        if not isinstance(entry, dict) or key not in (fields := lower_keys(entry)):
            raise QLNCError(f"Each entry of {what} needs {key!r}, and {brief(entry)} has none.")
        values.append(fields[key])
    return values


def _from_ibm(fields: dict[str, Any], name: str) -> Device:
    count = check_integer("'n_qubits'", as_whole(fields.get("n_qubits", 0)), 0)
    check_limit("qubits", count, MAX_QUBITS)
    places = fields.get("coords")
    if not (isinstance(places, list) and len(places) == count and all(map(_is_position, places))):
        places = []
    return Device(
        str(fields.get("backend_name", name)),
        range(count),
        as_list(fields["coupling_map"], "'coupling_map'"),
        positions={cirq.LineQubit(index): (x, y) for index, (x, y) in enumerate(places)},
    )


def _from_rigetti(fields: dict[str, Any], name: str) -> Device:
    """Only edges with a two-qubit gate count: the architecture lists dead ones too."""
    (nodes,) = _each([fields["architecture"]], "nodes", "'architecture'")
    sites = [
        site
        for sites in _each(fields.get("instructions"), "sites", "'instructions'")
        for site in _each(sites, "node_ids", "'sites'")
        if len(as_list(site, "'node_ids'")) == 2
    ]
    return Device(str(fields.get("name", name)), _each(nodes, "node_id", "'nodes'"), sites)


def _from_node_link(fields: dict[str, Any], name: str) -> Device:
    links = fields.get("edges", fields.get("links"))
    ends = [_each(links, end, "'edges' (or 'links')") for end in ("source", "target")]
    return Device(name, _each(fields["nodes"], "id", "'nodes'"), zip(*ends, strict=True))


def _from_google_proto(text: str, name: str) -> Device:
    from cirq_google.api.v2 import device_pb2
    from google.protobuf import text_format

    try:
        spec = text_format.Parse(text, device_pb2.DeviceSpecification())
    except (text_format.ParseError, ValueError) as error:
        raise QLNCError(f"This is not a valid device specification: {str(error)[:300]}") from None
    couplers = [
        tuple(target.ids)
        for targets in spec.valid_targets
        if targets.target_ordering != device_pb2.TargetSet.SUBSET_PERMUTATION
        for target in targets.targets
        if len(target.ids) == 2
    ]
    return Device(name, spec.valid_qubits, couplers)
