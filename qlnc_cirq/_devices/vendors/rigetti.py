"""Rigetti's instruction set architecture, as its cloud serves it and as its compiler takes it."""

from collections import defaultdict
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, as_coupler, live_device
from qlnc_cirq._devices.qubits import parse_qubit
from qlnc_cirq._devices.vendors.calibration import DEAD_FIDELITY
from qlnc_cirq._devices.vendors.fields import as_object, each, figure, objects, parts
from qlnc_cirq._files.text import as_list


def from_cloud_isa(fields: dict[str, Any], name: str) -> Device:
    """The architecture lists dead parts too, so only the instructions say what works."""
    (nodes,) = each([fields["architecture"]], "nodes", "'architecture'")
    qubits = [parse_qubit(label) for label in each(nodes, "node_id", "'nodes'")]
    couplers = []
    able: dict[str, set[cirq.Qid]] = defaultdict(set)
    instructions = as_list(fields.get("instructions"), "'instructions'")
    for instruction in objects(instructions, "'instructions'"):
        sites = as_list(instruction.get("sites"), "'sites'")
        for site, labels in zip(
            objects(sites, "'sites'"), each(sites, "node_ids", "'sites'"), strict=True
        ):
            if len(as_list(labels, "'node_ids'")) == 1:
                able[str(instruction.get("name")).upper()].add(parse_qubit(labels[0]))
            elif len(labels) == 2 and not _has_failed(site):
                couplers.append(as_coupler(labels))
    needs = [able[gate] for gate in ("RX", "MEASURE") if gate in able]
    needs += [set().union(*able.values())] if able else []
    dead = {qubit for qubit in qubits if any(qubit not in having for having in needs)}
    # Programs rely on this format listing every node.
    return live_device(str(fields.get("name", name)), qubits, couplers, dead, lists_dead=True)


def _has_failed(site: dict[str, Any]) -> bool:
    fidelities = [
        figure(entry.get("value"), "A fidelity")
        for entry in objects(site.get("characteristics"), "'characteristics'")
        if str(entry.get("name")).startswith("f")
    ]
    return max((value for value in fidelities if value is not None), default=1) <= DEAD_FIDELITY


def from_compiler_isa(fields: dict[str, Any], name: str) -> Device:
    """A part is dead if it says so, or if its list of gates is empty where others' are not."""
    singles, pairs = (dict(parts(as_object(fields, "'isa'").get(key))) for key in ("1q", "2q"))

    def dead_among(table: dict[str, dict[str, Any]]) -> set[str]:
        lists_gates = any(stated.get("gates") for stated in table.values())
        return {
            label
            for label, stated in table.items()
            if stated.get("dead") or (lists_gates and stated.get("gates") == [])
        }

    dead_pairs = {as_coupler(label.split("-")) for label in dead_among(pairs)}
    couplers = {as_coupler(label.split("-")) for label in pairs} - dead_pairs
    dead = set(map(parse_qubit, dead_among(singles)))
    return live_device(name, map(parse_qubit, singles), couplers, dead)
