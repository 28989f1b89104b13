"""Loops on three or more qubits, whose bodies must leave every qubit where they found it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import cirq

from qlnc_cirq._devices.device import numbers_of
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.operations import is_loop
from qlnc_cirq._routing.decomposing import narrowed
from qlnc_cirq._routing.job import Settings
from qlnc_cirq._routing.machine import Machine
from qlnc_cirq._routing.traits import all_tags, needs_no_coupler


def run_loop(
    machine: Machine, settings: Settings, operation: cirq.Operation, sites: Sequence[int]
) -> None:
    places = {q: machine.qubits[site] for q, site in zip(operation.qubits, sites, strict=True)}
    routed = _routed_loop(operation.transform_qubits(places), settings)
    number = numbers_of(settings.device)
    touched = [number[qubit] for qubit in routed.qubits]
    for site in touched:
        machine.correct(site)
    machine.put(routed, touched)


def _routed_loop(operation: cirq.Operation, settings: Settings) -> cirq.Operation:
    """The loop, already on device qubits, with each distant gate between SWAPs there and back."""
    loop = operation.without_classical_controls().untagged
    assert isinstance(loop, cirq.CircuitOperation)
    body = loop.circuit.unfreeze().transform_qubits(lambda q: loop.qubit_map.get(q, q))
    narrow = narrowed(body.all_operations(), ignored_tags=settings.ignored_tags)
    routed = cirq.FrozenCircuit(part for op in narrow for part in _on_couplers(op, settings))
    rebuilt = loop.replace(circuit=routed.with_tags(*loop.circuit.tags), qubit_map={})
    conditions = sorted(operation.classical_controls, key=str)
    return rebuilt.with_classical_controls(*conditions).with_tags(*all_tags(operation))


def _on_couplers(operation: cirq.Operation, settings: Settings) -> Iterator[cirq.Operation]:
    bare, qubits = operation.without_classical_controls().untagged, settings.device.qubits
    if len(operation.qubits) > 2 and is_loop(bare):
        yield _routed_loop(operation, settings)
    elif needs_no_coupler(bare.gate, len(operation.qubits)):
        yield operation
    else:
        path = settings.network.path(*map(qubits.index, operation.qubits))
        if path is None:
            raise QLNCError(f"Cannot route {operation}: no path joins its qubits. Map them nearer.")
        swaps = [cirq.SWAP(qubits[a], qubits[b]) for a, b in pairwise(path[:-1])]
        moved = operation.transform_qubits({qubits[path[0]]: qubits[path[-2]]})
        yield from (*swaps, moved, *reversed(swaps))
