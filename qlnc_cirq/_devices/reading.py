"""Device files, recognised by their content."""

import json
import re
from pathlib import Path
from typing import Any

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.edge_list import parse_edge_list
from qlnc_cirq._devices.formats import device_from_fields
from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._devices.vendors import braket, ibm
from qlnc_cirq._devices.vendors.fields import each
from qlnc_cirq._devices.vendors.google_proto import from_google_proto
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import (
    PathLike,
    as_list,
    looks_like_json,
    lower_keys,
    naming,
    parse_json_object,
    read_text,
)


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
    if text.startswith('"{'):
        text = json.loads(text)
    if looks_like_json(text):
        return _from_json(lower_keys(parse_json_object(text)), name)
    if looks_like_json(text, start=r"\[\s*+\["):
        return Device(name, (), parse_json_object(f'{{"all": {text}\n}}')["all"])
    if re.search(r"^[ \t]*+valid_(qubits|targets)\b", text, re.M):
        return from_google_proto(text, name)
    return parse_edge_list(text, name)


def _from_json(fields: dict[str, Any], name: str) -> Device:
    if "coupling_map" in fields:
        return ibm.from_configuration(fields, name)
    if "gates" in fields and "qubits" in fields:
        return ibm.from_properties(fields, name)
    if "paradigm" in fields:
        return braket.from_capabilities(fields, name)
    if "architecture" in fields:
        return _from_rigetti(fields, name)
    if "nodes" in fields:
        return _from_node_link(fields, name)
    return device_from_fields(fields, name)


def _from_rigetti(fields: dict[str, Any], name: str) -> Device:
    """Only edges with a two-qubit gate count: the architecture lists dead ones too."""
    (nodes,) = each([fields["architecture"]], "nodes", "'architecture'")
    sites = [
        site
        for sites in each(fields.get("instructions"), "sites", "'instructions'")
        for site in each(sites, "node_ids", "'sites'")
        if len(as_list(site, "'node_ids'")) == 2
    ]
    return Device(str(fields.get("name", name)), each(nodes, "node_id", "'nodes'"), sites)


def _from_node_link(fields: dict[str, Any], name: str) -> Device:
    links = fields.get("edges", fields.get("links"))
    ends = [each(links, end, "'edges' (or 'links')") for end in ("source", "target")]
    return Device(name, each(fields["nodes"], "id", "'nodes'"), zip(*ends, strict=True))
