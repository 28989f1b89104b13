"""pytket's `Architecture.to_dict()`, alone or inside a `BackendInfo`."""

import math
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, as_coupler, live_device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._devices.vendors.fields import as_object, each, figure
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import as_list
from qlnc_cirq._limits import MAX_COUPLERS, check_limit


def is_architecture(value: object) -> bool:
    nodes = value.get("nodes") if isinstance(value, dict) else None
    return isinstance(nodes, list) and bool(nodes) and _is_node(nodes[0])


def from_architecture(fields: dict[str, Any], name: str) -> Device:
    """In a `BackendInfo`, a part whose error is 1 is dead."""
    architecture = as_object(fields.get("architecture", fields), "'architecture'")
    nodes = as_list(architecture.get("nodes"), "'nodes'")
    qubit = _naming(nodes)
    qubits = list(map(qubit, nodes))

    def coupler(link: object) -> tuple[cirq.Qid, cirq.Qid]:
        return as_coupler(list(map(qubit, as_list(link, "A link"))))

    if "links" in architecture or nodes[0][0] != "fcNode":
        couplers = set(map(coupler, each(architecture.get("links"), "link", "'links'")))
    else:  # a FullyConnected
        check_limit("couplers", math.comb(len(qubits), 2), MAX_COUPLERS)
        couplers = set(combinations(qubits, 2))
    couplers -= set(
        map(coupler, _failed(fields, "all_edge_gate_errors", "averaged_edge_gate_errors"))
    )
    dead = _failed(
        fields, "all_node_gate_errors", "averaged_node_gate_errors", "averaged_readout_errors"
    )
    return live_device(
        str(fields.get("device_name") or name), qubits, couplers, set(map(qubit, dead))
    )


def _is_node(value: object) -> bool:
    match value:
        case [str(), [*indices]]:
            return all(type(index) is int for index in indices)
    return False


def _naming(nodes: list[Any]) -> Callable[[Any], cirq.Qid]:
    """One register gives numbered qubits, or grid qubits if it has one layer. Else names."""

    def checked(node: Any) -> tuple[str, list[int]]:
        if not _is_node(node):
            raise QLNCError(f'A node is written as ["node", [0]], and not as {brief(node)}.')
        return node[0], list(node[1])

    forms = {(register, len(at), *at[2:]) for register, at in map(checked, nodes)}
    plain = forms if len(forms) == 1 and min(forms)[1:] in ((1,), (2,), (3, 0)) else set()

    def qubit(node: Any) -> cirq.Qid:
        register, at = checked(node)
        if (register, len(at), *at[2:]) in plain:
            return parse_qubit(at[0] if len(at) == 1 else at[:2])
        return cirq.NamedQubit("_".join([register, *map(str, at)]))

    return qubit


def _failed(fields: dict[str, Any], *keys: str) -> Iterator[Any]:
    """The parts with an error of 1, in lists of parts and their errors, which may be by gate."""
    for key in keys:
        for entry in as_list(fields.get(key) or [], repr(key)):
            if len(as_list(entry, f"Each entry of {key!r}")) != 2:
                raise QLNCError(f"Expected a part and its error, not {brief(entry)}.")
            errors = entry[1].values() if isinstance(entry[1], dict) else [entry[1]]
            if any((figure(error, "An error") or 0) >= 1 for error in errors):
                yield entry[0]
