"""What the files of results and of routes share."""

import json
from collections.abc import Collection, Mapping
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.formats import device_from_fields
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import as_list, known_fields, lower_keys
from qlnc_cirq._limits import MAX_FILE_BYTES, check_integer, check_limit

_SAVED_BY = {"result": "Result.save", "route": "Routed.save"}


def saved_text(kind: str, fields: Mapping[str, Any], version: int = 1) -> str:
    """One line for each field."""
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in {"format": f"qlnc-{kind}", "version": version, **fields}.items()
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    check_limit(f"bytes in a {kind} file", len(text), MAX_FILE_BYTES)
    return text


def opened(
    document: dict[str, Any], kind: str, keys: Collection[str]
) -> tuple[dict[str, Any], Device]:
    """The fields, all of which must be there, and the device."""
    stated = str(lower_keys(document).get("format")).lower()
    for other in _SAVED_BY.keys() - {kind}:
        if stated == f"qlnc-{other}":
            raise QLNCError(
                f"This is a saved {other}, and not a {kind}. Open it with load_{other}."
            )
    document = known_fields(document, kind, keys)
    for key in keys:
        if key not in document:
            raise QLNCError(f"The {kind} has no {key!r}. Save it again with {_SAVED_BY[kind]}.")
    if not isinstance(document["device"], dict):
        raise QLNCError(f"'device' must be an object, not {brief(document['device'])}.")
    return document, device_from_fields(document["device"], "device")


def numbered_qubits(numbers: object, device: Device, what: str) -> tuple[cirq.Qid, ...]:
    last = len(device.qubits) - 1
    return tuple(
        device.qubits[check_integer("A qubit's number", n, 0, last)] for n in as_list(numbers, what)
    )
