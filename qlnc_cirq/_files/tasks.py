"""Task files: a device, groups and options, as JSON."""

import os
import re
from pathlib import Path
from typing import Any

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import (
    PathLike,
    as_whole,
    known_fields,
    naming,
    parse_json_object,
    read_text,
)

_OPTIONS = (
    "device",
    "groups",
    "avoid",
    "dimension",
    "method",
    "objective",
    "time_limit",
    "seed",
    "max_rounds",
    "detect_errors",
    "min_share_kept",
)
_CIRCUIT = re.compile(r'^OPENQASM \d[.\d]*;|"cirq_type":', re.M)


def read_task(path: PathLike) -> dict[str, Any]:
    """The options that the file gives. A device's path is taken from the task file's folder."""
    with naming(path):
        fields = _fields(read_text(path))
        device = fields.get("device", "")
        if not isinstance(device, str):
            raise QLNCError(f"'device' must be a name or a path, not {brief(device)}.")
        beside = Path(path).parent / device.strip().replace("\\", "/")
        if any(mark in device for mark in "./\\") or os.path.isfile(beside):
            fields["device"] = beside
        return {
            key: as_whole(value)
            for key, value in fields.items()
            if key in _OPTIONS and value is not None
        }


def _fields(text: str) -> dict[str, Any]:
    try:
        return known_fields(parse_json_object(text), "task", (*_OPTIONS, "name", "description"))
    except QLNCError:
        if not _CIRCUIT.search(text):
            raise
    raise QLNCError("This holds a circuit, and not a task. Use 'qlnc route' or 'qlnc verify'.")
