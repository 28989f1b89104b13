"""`to_qiskit`: a circuit on a device's couplers, ready for that backend's sampler."""

from typing import Any

import cirq

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError


@collector_paused()
def to_qiskit(circuit: cirq.AbstractCircuit, device: Device, *, decouple: bool = False) -> Any:
    """A `QuantumCircuit` that needs no more transpiling for the backend that `device` came from.

    On other devices it has Qiskit's standard gates. Each measurement key is a register, as
    `registers_of` names it, and each symbol a `Parameter`.

    Args:
        circuit: On the device's qubits, with two-qubit gates on its couplers.
        device: The chip.
        decouple: Whether to fill idle stretches with pairs of X gates.
    """
    if device.dimension != 2:
        raise QLNCError(f"Qiskit has no qudits of dimension {device.dimension}. Use qubits.")
    try:
        import qiskit  # noqa: F401
    except ImportError:
        raise QLNCError("to_qiskit needs Qiskit: pip install 'qlnc-cirq[qiskit]'.") from None
    from qlnc_cirq._hardware.ibm.decoupling import decoupled
    from qlnc_cirq._hardware.ibm.translation import translated
    from qlnc_cirq._hardware.ibm.writing import CircuitWriter

    writer = CircuitWriter(circuit, device)
    writer.write(circuit.all_operations())
    native = translated(writer.circuit, device)
    return decoupled(native, device) if decouple else native
