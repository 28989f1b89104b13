"""Proves a circuit right, for all measurement outcomes, from the circuit alone."""

from collections.abc import Sequence

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import GroupsLike, describe, resolve_groups
from qlnc_cirq._devices.loading import DeviceLike
from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.interpreter import Interpreter, dimension_of, flat_operations
from qlnc_cirq._formalism.symbolic import ONE, Basis
from qlnc_cirq._formalism.verdict import Verdict


def verify(
    circuit: cirq.AbstractCircuit, groups: GroupsLike, device: DeviceLike | None = None
) -> Verdict:
    """Checks that a circuit, run from all zeros, leaves each group in |0…0⟩ + |1…1⟩ + ….

    Args:
        circuit: A QLNC circuit, with its corrections.
        groups: Lists of qubits. A group of two is a Bell pair.
        device: If given, every qubit must be on it and every two-qubit gate on a coupler.

    Returns:
        A verdict that is truthy when the circuit is right, and else names what is at fault.
    """
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise QLNCError(
            f"verify takes a cirq.Circuit, such as result.circuit, not {brief(circuit)}."
        )
    wanted, loaded = resolve_groups(groups, device, dimension_of(circuit))
    run = Interpreter(wanted[0][0].dimension)
    try:
        for operation in flat_operations(circuit):
            if loaded is not None:
                _check_fits(operation, loaded)
            run.apply(operation)
        for group in wanted:
            _check_group(run, group)
    except QLNCError as fault:
        return Verdict(False, str(fault))
    return Verdict(True, "Every group is in its Bell or GHZ state, for all measurement outcomes.")


def _check_fits(operation: cirq.Operation, device: Device) -> None:
    qubits = operation.qubits
    if len(qubits) == 2 and device.graph.has_edge(*qubits):
        return
    for qubit in qubits:
        if qubit not in device.graph:
            raise QLNCError(f"{operation} acts on {qubit}, which is not on {device.name}.")
    if len(qubits) > 1 and not isinstance(operation.gate, cirq.MeasurementGate):
        raise QLNCError(f"{operation} is not on a coupler of {device.name}.")


def _check_group(run: Interpreter, group: Sequence[cirq.Qid]) -> None:
    stabilisers: list[tuple[Basis, str, list[tuple[cirq.Qid, int]]]] = [
        ("Z", f"the Z values of {group[0]} and {other}", [(group[0], -1), (other, 1)])
        for other in group[1:]
    ]
    stabilisers.append(("X", "the X values of its qubits", [(qubit, 1) for qubit in group]))
    for basis, subject, terms in stabilisers:
        value = run.value(basis, terms)
        if value is None:
            fault = "are not correlated"
        elif any(opaque.symbol in set(value) for opaque in run.opaque):
            fault = "depend on a condition that is not a sum of outcomes, so nothing is proved"
        elif set(value) - {ONE}:
            fault = "are right only for some outcomes: a correction is missing or wrong"
        elif value:
            fault = "always have the wrong sign"
        else:
            continue
        raise QLNCError(f"The group {describe(group)} is not in its state: {subject} {fault}.")
