"""The versioned JSON file of a route. A device's qubit is stored as its place in `qubits`."""

import json
from collections.abc import Iterable
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._devices.formats import device_to_fields
from qlnc_cirq._devices.noise_file import noise_from_fields, noise_to_fields
from qlnc_cirq._errors import QLNCError, brief, choose
from qlnc_cirq._files.circuits import circuit_from_json, circuit_to_json
from qlnc_cirq._files.text import as_list
from qlnc_cirq._hardware.saving import numbered_qubits, opened, saved_text
from qlnc_cirq._limits import check_integer, check_number
from qlnc_cirq._pictures.blocks import CodedBlock

FORMAT = "qlnc-route"
_KEYS = (
    "objective",
    "compile_time",
    "cut_short",
    "qubits",
    "initial_mapping",
    "final_mapping",
    "avoid",
    "checks",
    "blocks",
    "noise",
    "device",
    "original",
    "circuit",
)


def text_for_file(route: dict[str, Any]) -> str:
    """The verdict is left out, since a reader proves the route for itself."""
    device, qubits = route["device"], list(route["initial_mapping"])
    number = numbers_of(device)

    def numbers(sites: Iterable[cirq.Qid]) -> list[int]:
        return [number[site] for site in sites]

    fields = {
        **{key: route[key] for key in ("objective", "compile_time", "cut_short")},
        "qubits": [_qubit_fields(qubit) for qubit in qubits],
        "initial_mapping": numbers(route["initial_mapping"][qubit] for qubit in qubits),
        "final_mapping": numbers(route["final_mapping"][qubit] for qubit in qubits),
        "avoid": numbers(route["avoid"]),
        "checks": route["checks"],
        "blocks": [
            {
                "purpose": block.purpose,
                "data": numbers(block.data),
                "sums": numbers(block.sums),
                "arrows": [[*numbers(ends), int(layer)] for *ends, layer in block.arrows],
                "bases": [[number[relay], basis] for relay, basis in block.bases],
            }
            for block in route["_blocks"]
        ],
        "noise": None if route["noise"] is None else noise_to_fields(route["noise"], device),
        "device": device_to_fields(device),
        **{key: json.loads(circuit_to_json(route[key], None)) for key in ("original", "circuit")},
    }
    return saved_text("route", fields)


def fields_from_document(document: dict[str, Any]) -> dict[str, Any]:
    """Those of a `Routed`, but for its verdict."""
    document, device = opened(document, "route", _KEYS)
    qubits = _users_qubits(as_list(document["qubits"], "'qubits'"))

    def mapping(key: str) -> dict[cirq.Qid, cirq.Qid]:
        sites = numbered_qubits(document[key], device, repr(key))
        if len(sites) != len(qubits):
            raise QLNCError(f"{key!r} has {len(sites)} entries, and 'qubits' has {len(qubits)}.")
        return dict(zip(qubits, sites, strict=True))

    noise = document["noise"]
    return {
        "circuit": circuit_from_json(document["circuit"]),
        "original": circuit_from_json(document["original"]),
        "device": device,
        "initial_mapping": mapping("initial_mapping"),
        "final_mapping": mapping("final_mapping"),
        "objective": str(document["objective"]),
        "compile_time": check_number("'compile_time'", document["compile_time"]),
        "cut_short": bool(document["cut_short"]),
        "avoid": numbered_qubits(document["avoid"], device, "'avoid'"),
        "noise": None if noise is None else noise_from_fields(noise, device),
        "checks": tuple(map(_check, as_list(document["checks"], "'checks'"))),
        "_blocks": tuple(
            _block(block, device) for block in as_list(document["blocks"], "'blocks'")
        ),
    }


def _qubit_fields(qubit: cirq.Qid) -> Any:
    try:
        return json.loads(cirq.to_json(qubit))
    except (TypeError, ValueError):
        raise QLNCError(f"Cannot save {qubit!r}. Use grid, line or named qubits.") from None


def _users_qubits(listed: list[Any]) -> tuple[cirq.Qid, ...]:
    """Read as the qubits of one operation, so that the guards on a circuit's JSON apply."""
    if not listed:
        return ()
    gate = {"cirq_type": "IdentityGate", "num_qubits": len(listed)}
    operation = {"cirq_type": "GateOperation", "gate": gate, "qubits": listed}
    moment = {"cirq_type": "Moment", "operations": [operation]}
    return circuit_from_json({"cirq_type": "Circuit", "moments": [moment]})[0].operations[0].qubits


def _check(keys: object) -> tuple[str, ...]:
    if not isinstance(keys, list) or not all(isinstance(key, str) for key in keys):
        raise QLNCError(f"A check is a list of keys, not {brief(keys)}.")
    return tuple(keys)


def _block(fields: object, device: Device) -> CodedBlock:
    if not isinstance(fields, dict) or fields.keys() != set(CodedBlock._fields):
        names = ", ".join(CodedBlock._fields)
        raise QLNCError(f"A block is an object with {names}, not {brief(fields)}.")

    def rows(key: str, width: int) -> Iterable[tuple[tuple[cirq.Qid, ...], Any]]:
        """Each row is some qubits and one more value."""
        for row in as_list(fields[key], repr(key)):
            if not isinstance(row, list) or len(row) != width:
                raise QLNCError(f"Each of {key!r} is a list of {width} values, not {brief(row)}.")
            yield numbered_qubits(row[:-1], device, repr(key)), row[-1]

    return CodedBlock(
        str(fields["purpose"]),
        numbered_qubits(fields["data"], device, "'data'"),
        numbered_qubits(fields["sums"], device, "'sums'"),
        tuple((a, b, check_integer("A layer", layer, 0)) for (a, b), layer in rows("arrows", 3)),
        tuple((relay, choose("basis", basis, ("X", "Z"))) for (relay,), basis in rows("bases", 2)),
    )
