"""Circuits that run on today's chips, and the fidelity that their results prove."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import cirq
import numpy as np

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.frame import PauliFrame, bits_of, split_frame
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.ibm.sampling import as_cirq_result
from qlnc_cirq._hardware.native import to_native

Bits = Mapping[cirq.Qid, np.ndarray]


@dataclass(frozen=True)
class Fidelity:
    """A group's fidelity, or a bound on it, with the standard error of the sampling."""

    group: tuple[cirq.Qid, ...]
    value: float
    error: float

    def __str__(self) -> str:
        return f"{self.value:.4f} ± {self.error:.4f}"


@dataclass(frozen=True)
class Experiment:
    """A native circuit with no classical control, which measures every group in one basis.

    Attributes:
        circuit: What to run.
        basis: "X" or "Z".
        frame: The corrections, which `decode` applies.
        keys: The measurement key of each member of a group.
        device: The chip.
    """

    circuit: cirq.Circuit
    basis: str
    frame: PauliFrame
    keys: Mapping[cirq.Qid, str]
    device: Device | None = field(default=None, repr=False, compare=False)

    def to_qiskit(self, *, decouple: bool = False) -> Any:
        """A `QuantumCircuit` on the device's own qubit numbers, in its own gates."""
        if self.device is None:
            raise QLNCError("This experiment has no device. Take it from Result.experiment.")
        return to_qiskit(self.circuit, self.device, decouple=decouple)

    def decode(self, result: Any) -> dict[cirq.Qid, np.ndarray]:
        """Each member's corrected bit in each shot, from Cirq's result or a Qiskit sampler's."""
        result = as_cirq_result(result, self.circuit)
        return {
            qubit: bits_of(result, key) ^ self.frame.flips(result, qubit, self.basis)
            for qubit, key in self.keys.items()
        }


def build_experiment(
    circuit: cirq.Circuit, groups: Groups, basis: str, chip: str | None, *, native: bool = True
) -> Experiment:
    """Reads the groups in the same moment as the last round, so that they do not wait for it."""
    bare, frame = split_frame(circuit)
    taken = bare.all_measurement_key_names()
    prefix = f"out_{basis.lower()}"
    while any(key.startswith(prefix) for key in taken):
        prefix += "_"
    members = [qubit for group in groups for qubit in group]
    keys = {qubit: f"{prefix}{number}" for number, qubit in enumerate(members)}

    last = {qubit: op for op in bare.all_operations() for qubit in op.qubits}
    final = [op for op in last.values() if isinstance(op.gate, cirq.MeasurementGate)]
    postponed = set(final)
    moments = [[op for op in moment if op not in postponed] for moment in bare]
    moments.append([cirq.H(qubit) for qubit in members if basis == "X"])
    moments.append(final + [cirq.measure(qubit, key=key) for qubit, key in keys.items()])
    measuring = cirq.Circuit.from_moments(*map(cirq.Moment, filter(None, moments)))
    return Experiment(
        to_native(measuring, chip, aligned=True) if native else measuring, basis, frame, keys
    )


def fidelity_bounds(groups: Groups, in_x: Bits, in_z: Bits) -> tuple[Fidelity, ...]:
    """F ≥ P(the X values have even parity) + P(the Z values all agree) − 1."""
    bounds = []
    for group in groups:
        even = np.bitwise_xor.reduce([in_x[qubit] for qubit in group]) == 0
        agree = np.all([in_z[qubit] == in_z[group[0]] for qubit in group], axis=0)
        value = float(even.mean() + agree.mean() - 1)
        bounds.append(
            Fidelity(group, value, math.hypot(standard_error(even), standard_error(agree)))
        )
    return tuple(bounds)


def standard_error(successes: Sequence[bool] | np.ndarray) -> float:
    """With one success and one failure added, so that a perfect run does not claim certainty."""
    rate = (int(np.sum(successes)) + 1) / (len(successes) + 2)
    return math.sqrt(rate * (1 - rate) / len(successes))
