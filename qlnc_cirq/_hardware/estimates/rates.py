"""A noise model's figures for each qubit and coupler of a device."""

import math
import statistics
from collections.abc import Mapping
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, numbers_of
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._search.checks.faults import FaultRates
from qlnc_cirq._search.prices import Prices

# A model from one chip may serve another once its main figures are replaced. These then take
# their medians.
_REFINEMENTS = ("coherent_error", "misread_zero_share")


class Rates:
    """Where the model gives figures for only some, the others take the median."""

    def __init__(self, model: NoiseModel, device: Device) -> None:
        def by_qubit(name: str) -> dict[cirq.Qid, float]:
            return _filled(name, getattr(model, name), {q: [q] for q in device.qubits})

        self.model = model
        self.one_qubit, self.readout = by_qubit("one_qubit_error"), by_qubit("readout_error")
        zeros = by_qubit("misread_zero_share")
        self.misread_zero = {q: min(1.0, 2 * zeros[q] * self.readout[q]) for q in zeros}
        self._t1, self._t_phi = by_qubit("t1_us"), by_qubit("t_phi_us")
        either_way = {(a, b): [(a, b), (b, a)] for a, b in device.graph.to_directed().edges}
        self.two_qubit = _filled("two_qubit_error", model.two_qubit_error, either_way)
        self.coherent = _filled("coherent_error", model.coherent_error, either_way)
        self._typical_entangler = statistics.median(self.two_qubit.values() or [0.0])
        # For budgets, relaxation counts as depolarising at the rate 1/T1, which errs high.
        self.idle_per_ns = {q: (0.75 / self._t1[q] + 0.5 / self._t_phi[q]) / 1000 for q in self._t1}

    def entangler_error(self, first: cirq.Qid, second: cirq.Qid) -> float:
        """The median, for a pair that is not coupled."""
        return self.two_qubit.get((first, second), self._typical_entangler)

    def idle(self, qubit: cirq.Qid, nanoseconds: float) -> tuple[float, float, float]:
        """The probabilities of X, Y and Z: the Pauli twirl of relaxation and dephasing."""
        relaxed = nanoseconds / 1000 / self._t1[qubit]
        dephased = relaxed / 2 + nanoseconds / 1000 / self._t_phi[qubit]
        flip = -math.expm1(-relaxed) / 4
        return flip, flip, max(0.0, -math.expm1(-dephased) / 2 - flip)


def prices_for(rates: Rates, device: Device, entanglers: int) -> Prices:
    """Error probabilities, in units of a typical CNOT's, for the search to steer by.

    The unit has a floor, and gates and waits a small price, so that short routes win without noise.
    """
    model, qubits = rates.model, list(enumerate(device.qubits))
    number = {qubit: n for n, qubit in qubits}
    unit = entanglers * max(statistics.median(rates.two_qubit.values()), 1e-4)
    layer_ns = entanglers * (model.one_qubit_ns + model.two_qubit_ns)
    return Prices(
        {
            (number[a], number[b]): entanglers * e / unit + 0.01
            for (a, b), e in rates.two_qubit.items()
        },
        {
            n: (rates.readout[q] + sum(rates.idle(q, model.measurement_ns))) / unit
            for n, q in qubits
        },
        {n: sum(rates.idle(q, layer_ns)) / unit + 0.001 for n, q in qubits},
    )


def fault_rates_for(rates: Rates, device: Device, entanglers: int) -> FaultRates:
    """The figures by each qubit's number, for the search for checks."""
    model, number = rates.model, numbers_of(device)
    per_ns = [rates.idle(qubit, 1.0) for qubit in device.qubits]
    return FaultRates(
        cnot={(number[a], number[b]): entanglers * e for (a, b), e in rates.two_qubit.items()},
        hadamard=[rates.one_qubit[qubit] for qubit in device.qubits],
        readout=[rates.readout[qubit] for qubit in device.qubits],
        misread_zero=[rates.misread_zero[qubit] for qubit in device.qubits],
        flip_per_ns=[flip for flip, _, _ in per_ns],
        phase_per_ns=[phase for _, _, phase in per_ns],
        layer_ns=entanglers * (model.one_qubit_ns + model.two_qubit_ns),
        round_ns=model.one_qubit_ns + model.measurement_ns,
        correction_ns=model.feed_forward_ns + model.one_qubit_ns,
    )


def _filled(name: str, value: Any, spellings: Mapping[Any, list[Any]]) -> dict[Any, float]:
    if not isinstance(value, Mapping):
        return dict.fromkeys(spellings, float(value))
    names_some = any(key in value for keys in spellings.values() for key in keys)
    if not names_some and name not in _REFINEMENTS:
        raise QLNCError(f"{name} names nothing on this device. Key it by the device's own qubits.")
    median = statistics.median(value.values())
    return {
        place: next((value[key] for key in keys if key in value), median)
        for place, keys in spellings.items()
    }
