"""The versioned JSON file of a result."""

import json
from dataclasses import MISSING, asdict, fields
from typing import Any, TypeVar, get_type_hints

import cirq

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._devices.formats import device_to_fields
from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._distribution.lower_bound import LowerBound
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.circuits import circuit_from_json, circuit_to_json
from qlnc_cirq._files.text import (
    PathLike,
    as_list,
    as_whole,
    lower_keys,
    naming,
    parse_json_object,
    read_text,
)
from qlnc_cirq._formalism import gates
from qlnc_cirq._formalism.conditions import keys_of
from qlnc_cirq._hardware.checks import NO_CHECKS, Checks
from qlnc_cirq._hardware.saving import numbered_qubits, opened, saved_text
from qlnc_cirq._limits import check_integer, check_number
from qlnc_cirq._proof.verify import verify
from qlnc_cirq._search.paper import PaperDepth

FORMAT = "qlnc-result"
_KEYS = (
    "device",
    "groups",
    "avoid",
    "method",
    "lower_bound",
    "compile_time",
    "cut_short",
    "paper",
    "circuit",
)
_CHECK_KEYS = ("checks", "guards")  # which version 2 adds, for a result that has any
Record = TypeVar("Record", LowerBound, PaperDepth)


def text_for_file(result: dict[str, Any]) -> str:
    number = numbers_of(result["device"])
    document = {
        **{key: result[key] for key in ("method", "compile_time", "cut_short")},
        "lower_bound": asdict(result["lower_bound"]),
        "paper": result["paper"] and asdict(result["paper"]),
        "groups": [[number[qubit] for qubit in group] for group in result["groups"]],
        "avoid": [number[qubit] for qubit in result["avoid"]],
        "device": device_to_fields(result["device"]),
        "circuit": json.loads(circuit_to_json(result["circuit"], None)),
    }
    if not result["checks"]:
        return saved_text("result", document)
    return saved_text("result", document | {key: result[key] for key in _CHECK_KEYS}, version=2)


def unverified_parts(document: dict[str, Any]) -> tuple[cirq.Circuit, Groups, Device]:
    return _parts(*_opened(document))


def _opened(document: dict[str, Any]) -> tuple[dict[str, Any], Device]:
    document = lower_keys(document)
    if (version := as_whole(document.pop("version", 1))) not in (1, 2):
        raise QLNCError(
            f"This result file has version {brief(version)}, and this release reads versions 1 "
            "and 2. Upgrade qlnc-cirq."
        )
    return opened(document, "result", _KEYS + _CHECK_KEYS * (version == 2))


def _parts(document: dict[str, Any], device: Device) -> tuple[cirq.Circuit, Groups, Device]:
    groups = as_list(document["groups"], "'groups'")
    groups_read = tuple(numbered_qubits(group, device, "A group") for group in groups)
    return circuit_from_json(document["circuit"]), groups_read, device


def _checks(document: dict[str, Any], groups: Groups) -> Checks:
    if "checks" not in document:
        return NO_CHECKS
    checks = [as_list(check, "A check") for check in as_list(document["checks"], "'checks'")]
    guards = [as_list(guard, "A guard") for guard in as_list(document["guards"], "'guards'")]
    if not checks or not all(checks) or len(guards) != len(groups):
        raise QLNCError(
            "'checks' must hold lists of keys, none empty, and 'guards' a list for each group. "
            "Save it again with Result.save."
        )
    last = len(checks) - 1
    places = (tuple(check_integer("A check's place", n, 0, last) for n in g) for g in guards)
    return Checks(tuple(map(tuple, checks)), tuple(places))


def fields_from_file(path: PathLike) -> dict[str, Any]:
    with naming(path):
        document, device = _opened(parse_json_object(read_text(path)))
        circuit, groups, _ = _parts(document, device)
        checks = _checks(document, groups)
        avoid = numbered_qubits(document["avoid"], device, "'avoid'")
        if not (verdict := verify(circuit, groups, device, checks=checks.keys)):
            raise QLNCError(f"The stored circuit is wrong. {verdict}")
        _check_is_ours(circuit, {qubit for group in groups for qubit in group}, set(avoid))
        return {
            "circuit": circuit,
            "device": device,
            "groups": groups,
            "avoid": avoid,
            "method": str(document["method"]),
            "lower_bound": _record(LowerBound, document["lower_bound"]),
            "compile_time": check_number("'compile_time'", document["compile_time"]),
            "cut_short": bool(document["cut_short"]),
            "paper": None if document["paper"] is None else _record(PaperDepth, document["paper"]),
            "checks": checks.keys,
            "guards": checks.guards,
        }


def _record(kind: type[Record], value: Any) -> Record:
    names = [field.name for field in fields(kind)]
    required = {field.name for field in fields(kind) if field.default is MISSING}
    if not isinstance(value, dict) or not required <= value.keys() <= set(names):
        raise QLNCError(f"Expected an object with {', '.join(names)}, not {brief(value)}.")
    for name, expected in get_type_hints(kind).items():
        if name in value and not isinstance(value[name], expected):
            raise QLNCError(
                f"{name!r} cannot be {brief(value[name])}. Save it again with Result.save."
            )
    return kind(**value)


def _check_is_ours(
    circuit: cirq.Circuit, members: set[cirq.Qid], untouchable: set[cirq.Qid]
) -> None:
    """Exports and pictures rely on the few forms that `emit` writes, with corrections last."""
    keys: set[str] = set()
    for op in circuit.all_operations():
        qubit = op.qubits[0] if op.qubits else None
        expected: list[cirq.Operation] = []
        if qubit is None or not untouchable.isdisjoint(op.qubits):
            pass
        elif isinstance(op, gates.ConditionedPauli):
            expected = [op]
        elif op.gate is None and qubit in members:
            weights = dict.fromkeys((key for c in op.classical_controls for key in keys_of(c)), 1)
            expected = [gates.conditioned(qubit, pauli, weights) for pauli in "XZ"]
            untouchable.add(qubit)
        elif isinstance(op.gate, cirq.MeasurementGate) and op.gate.key not in keys:
            expected = [cirq.measure(qubit, key=op.gate.key)]
            keys.add(op.gate.key)
        elif len(op.qubits) == 2:
            expected = [gates.cnot(qubit, op.qubits[1], getattr(op.gate, "weight", 1))]
        else:
            expected = [gates.hadamard(qubit)]
        if op not in expected:
            raise QLNCError(f"The circuit was edited at {op}. Check an edited one with verify.")
