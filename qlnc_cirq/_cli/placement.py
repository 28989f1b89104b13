"""`--placement`: where each of a circuit's qubits starts, typed or in a JSON file."""

import os
import re
from typing import Any

import cirq

from qlnc_cirq._cli.options import qubits_in
from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._errors import QLNCError, brief, unknown_name
from qlnc_cirq._files.text import naming, parse_json_object, read_text

_Placement = dict[cirq.Qid, cirq.Qid]


def placement_from(text: str, circuit: cirq.Circuit, device: Device) -> _Placement:
    """From 'q[0]=4,5 q[1]=4,6', from device qubits alone in the circuit's order, or a file."""
    qubits = sorted(circuit.all_qubits())
    if text.lower().endswith(".json") or os.path.isfile(text):
        with naming(text):
            return _by_name(_pairs_in_file(text), qubits, device)
    # A comma may part two pairs, as well as a grid qubit's two numbers.
    words = qubits_in(re.sub(r"=|,(?=\s*[^\d\s-][^=\s]*\s*=)", " ", text))
    if "=" not in text:
        if len(words) != len(qubits):
            raise QLNCError(
                f"The circuit uses {len(qubits)} qubits, {brief([str(q) for q in qubits])}, and "
                f"--placement lists {len(words)}. Give a device qubit for each, parted by spaces."
            )
        return dict(zip(qubits, map(device.qubit, words), strict=True))
    if len(words) != 2 * text.count("="):
        raise QLNCError(f"--placement takes pairs such as 'q[0]=4,5 q[1]=4,6', not {brief(text)}.")
    return _by_name(list(zip(words[::2], words[1::2], strict=True)), qubits, device)


def _pairs_in_file(path: str) -> list[tuple[str, Any]]:
    fields = parse_json_object(read_text(path))
    if fields.get("format") == "qlnc-route":
        raise QLNCError(
            "This is a saved route, and not a placement. Use what 'qlnc route --json' prints."
        )
    if "rows" in fields and isinstance(fields.get("qubits"), dict):  # from `qlnc route --json`
        fields = fields["qubits"]
    return [(k, v.get("start", v) if isinstance(v, dict) else v) for k, v in fields.items()]


def _by_name(pairs: list[tuple[str, Any]], qubits: list[cirq.Qid], device: Device) -> _Placement:
    named = {name(qubit): qubit for name in (short_name, str) for qubit in qubits}
    placement: _Placement = {}
    for name, site in pairs:
        as_read = re.sub(r"^(\w+)\[(\d+)\]$", r"\1_\2", name.strip()).removeprefix("$")
        spellings = (name, as_read, name.replace(",", ", "))
        if (qubit := next((named[each] for each in spellings if each in named), None)) is None:
            raise unknown_name("qubit of the circuit", as_read, map(str, qubits[:40]))
        if qubit in placement:
            raise QLNCError(f"The placement names {qubit} twice. Keep one.")
        placement[qubit] = device.qubit(site)
    if missing := [qubit for qubit in qubits if qubit not in placement]:
        raise QLNCError(f"The placement lacks {missing[0]}. Place every qubit of the circuit.")
    return placement
