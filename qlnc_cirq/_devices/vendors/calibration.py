"""A vendor's calibration, and its conversion to our noise model."""

import math
import statistics
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, specified
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._errors import choose

Pair = tuple[cirq.Qid, cirq.Qid]
# A gate this poor does no better than a guess: its calibration failed.
DEAD_FIDELITY = 0.5
_NANOSECONDS = {"s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "μs": 1e3, "ns": 1.0}


@dataclass
class Calibration:
    """Figures as vendors state them: gate errors are average infidelities, and T2 includes T1.

    `durations` holds every stated time for each of `NoiseModel`'s durations, by its name.
    """

    two_qubit_error: dict[Pair, float] = field(default_factory=dict)
    one_qubit_error: dict[cirq.Qid, float] = field(default_factory=dict)
    readout_error: dict[cirq.Qid, float] = field(default_factory=dict)
    t1_ns: dict[cirq.Qid, float] = field(default_factory=dict)
    t2_ns: dict[cirq.Qid, float] = field(default_factory=dict)
    durations: dict[str, list[float]] = field(default_factory=dict)

    def applied_to(self, device: Device) -> Device:
        """The device with the figures of its live parts as its noise, if any are stated."""

        def live(figures: Mapping[cirq.Qid, float]) -> dict[cirq.Qid, float]:
            return {qubit: figures[qubit] for qubit in device.qubits if qubit in figures}

        t1 = {qubit: ns for qubit, ns in live(self.t1_ns).items() if ns > 0}
        usual_t1 = statistics.median(t1.values() or [math.inf])
        figures: dict[str, Any] = {
            "two_qubit_error": {
                pair: _pauli_error(error, 4)
                for pair, error in self.two_qubit_error.items()
                if device.graph.has_edge(*pair)
            },
            "one_qubit_error": {
                qubit: _pauli_error(error, 2) for qubit, error in live(self.one_qubit_error).items()
            },
            "readout_error": live(self.readout_error),
            "t1_us": {qubit: ns / 1000 for qubit, ns in t1.items()},
            "t_phi_us": {
                qubit: _pure_dephasing(t1.get(qubit, usual_t1), t2) / 1000
                for qubit, t2 in live(self.t2_ns).items()
                if t2 > 0
            },
            **{name: statistics.median(times) for name, times in self.durations.items() if times},
        }
        if not (stated := {name: figure for name, figure in figures.items() if figure}):
            return device
        noise = NoiseModel(**stated, timing="qubits", name=f"{device.name}'s calibration")
        return specified(device, noise=noise)


def nanoseconds_in(unit: object) -> float:
    return _NANOSECONDS[choose("unit of time", unit, list(_NANOSECONDS))]


def _pauli_error(infidelity: float, states: int) -> float:
    """No channel is worse than the one that forgets its input."""
    return min(infidelity * (states + 1) / states, 1 - 1 / states**2)


def _pure_dephasing(t1: float, t2: float) -> float:
    """1/T2 = 1/(2 T1) + 1/Tφ. Measured at different times, T2 can pass its limit of 2 T1."""
    rate = 1 / t2 - 1 / (2 * t1)
    return 1 / rate if rate > 0 else math.inf
