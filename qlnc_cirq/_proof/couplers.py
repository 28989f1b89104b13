"""Whether a circuit lies on a device."""

from collections.abc import Iterable

import cirq

from qlnc_cirq._devices.device import Device
from qlnc_cirq._proof.gates.steps import body_of

_UNCOUPLED = (cirq.MeasurementGate, cirq.IdentityGate, cirq.WaitGate)


def misfit(operations: Iterable[cirq.Operation], device: Device) -> str | None:
    """Names the first operation that is off the device's qubits or couplers, if there is one."""
    neighbours = device.graph._adj  # the public view takes several times as long
    for operation in operations:
        qubits = operation.qubits
        if len(qubits) == 2 and qubits[1] in neighbours.get(qubits[0], ()):
            continue
        for qubit in qubits:
            if qubit not in neighbours:
                return f"{operation} acts on {qubit}, which is not on {device.name}."
        if len(qubits) < 2:
            continue
        bare = operation.without_classical_controls().untagged
        if isinstance(bare, cirq.CircuitOperation):
            if (fault := misfit(body_of(bare).all_operations(), device)) is not None:
                return fault
        elif not isinstance(bare.gate, _UNCOUPLED) and not (len(qubits) > 2 and _is_noise(bare)):
            return f"{operation} is not on a coupler of {device.name}."
    return None


def _is_noise(operation: cirq.Operation) -> bool:
    gate = operation.gate
    if isinstance(gate, cirq.RandomGateChannel | cirq.KrausChannel | cirq.MixedUnitaryChannel):
        return True
    return not (cirq.is_measurement(operation) or cirq.has_unitary(operation)) and cirq.has_kraus(
        operation
    )
