"""Device files and values, recognised by their content."""

import difflib
import re
from collections.abc import Iterable, Mapping
from itertools import islice
from pathlib import Path
from typing import Any

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.formats import device_from_fields
from qlnc_cirq._devices.graphs.common import MAX_ENTRIES, check_entries, unrecognised
from qlnc_cirq._devices.graphs.edge_list import from_table
from qlnc_cirq._devices.graphs.node_link import from_graphml, from_node_link
from qlnc_cirq._devices.graphs.pairs import from_neighbours, from_pairs, printed_value
from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._devices.vendors import braket, ibm, iqm, pytket, rigetti
from qlnc_cirq._devices.vendors.fields import as_object
from qlnc_cirq._devices.vendors.google_proto import from_google_proto
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.progress import reading
from qlnc_cirq._files.text import (
    PathLike,
    looks_like_json,
    lower_keys,
    parse_json_object,
    read_text,
)

_INNERMOST = r"[(\[][^()\[\]]*+[)\]]"
_ENTRY = re.compile(rf"[(\[]\s*+{_INNERMOST}[\s,]*+{_INNERMOST}\s*+[)\]]|{_INNERMOST}|\{{")
# Keys under which an API's reply holds the description itself.
_ENVELOPES = ("devicecapabilities", "quantum_architecture", "isa")


def read_device(path: PathLike) -> Device:
    with reading(path):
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
    if text.lstrip().startswith("<"):
        return from_graphml(text, name)
    if "valid_" in text and re.search(r"^[ \t]*+valid_(qubits|targets)\b", text, re.M):
        return from_google_proto(text, name)
    value = _value_of(text)
    return from_table(text, name) if value is None else from_value(value, name)


def _value_of(text: str) -> Any:
    """The JSON or Python value that the text spells, or None if it is a table."""
    if sum(map(text.count, "([{")) > MAX_ENTRIES:
        check_entries(sum(1 for _ in islice(_ENTRY.finditer(text), MAX_ENTRIES + 1)))
    if not looks_like_json(text, start=r'\{\s*+["}]|\[\s*+[\[{]|"\{'):
        return printed_value(text)
    try:
        is_object = looks_like_json(text)
        value = parse_json_object(text if is_object else f'{{"all": {text}\n}}')
    except QLNCError as not_json:
        try:
            if (printed := printed_value(text)) is not None:
                return printed
        except QLNCError:
            if "..." in text or "'" in text.partition('"')[0]:
                raise
        raise not_json from None
    value = value if is_object else value["all"]
    return parse_json_object(value) if isinstance(value, str) else value  # JSON saved as a string


def from_value(value: Iterable[Any], name: str) -> Device:
    """From couplers in any form that Python holds them, or a device file's parsed content."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {"edges": value} if "source" in value[0] else value[0] if len(value) == 1 else {}
    if not isinstance(value, Mapping):
        return from_pairs(value, name)
    has_text_keys = all(isinstance(key, str) for key in value)
    device = _from_fields(lower_keys(dict(value)), name) if has_text_keys else None
    if device := device or from_neighbours(value, name):
        return device
    raise unrecognised(f"An object with the keys {brief(list(value))}" if value else "This")


def _from_fields(fields: dict[str, Any], name: str) -> Device | None:
    def has(*keys: str) -> bool:
        return any(key in fields for key in keys)

    if has("coupling_map"):
        return ibm.from_configuration(fields, name)
    if has("couplers") or str(fields.get("format")).lower().startswith("qlnc"):
        return device_from_fields(fields, name)
    for key in filter(has, _ENVELOPES):
        inner = parse_json_object(fields[key]) if isinstance(fields[key], str) else fields[key]
        title = fields.get("devicename", fields.get("name", name))
        return _from_fields(as_object(inner, repr(key)), str(title))
    if has("qubits") and isinstance(fields.get("gates"), list):
        return ibm.from_properties(fields, name)
    if has("paradigm", "connectivitygraph") or isinstance(fields.get("connectivity"), dict):
        return braket.from_capabilities(fields, name)
    if has("qubits") and has("connectivity", "qubit_connectivity", "calibration_set_id"):
        return iqm.from_architecture(fields, name)
    if pytket.is_architecture(fields.get("architecture", fields)):
        return pytket.from_architecture(fields, name)
    if has("architecture") and has("instructions"):
        return rigetti.from_cloud_isa(fields, name)
    if has("1q") and has("2q"):
        return rigetti.from_compiler_isa(fields, name)
    if has("edges", "links") or (has("nodes") and has("adjacency")):
        return from_node_link(fields, name)
    if difflib.get_close_matches("couplers", [key[:20] for key in islice(fields, 20)], cutoff=0.8):
        return device_from_fields(fields, name)  # which names the misspelt key
    return None
