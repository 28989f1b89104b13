"""A Pauli noise model, from Google's calibration or from a few numbers."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from typing import Any, Protocol

import cirq

from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._limits import check_number

CALIBRATED_CHIPS = ("rainbow", "weber", "willow_pink")
TIMINGS = ("moments", "qubits")
_ByQubit = float | Mapping[cirq.Qid, float]
_ByCoupler = float | Mapping[tuple[cirq.Qid, cirq.Qid], float]


@dataclass(frozen=True, kw_only=True)
class NoiseModel:
    """Error rates and times. The defaults are round figures like Willow's medians.

    An error or a lifetime is one number, or a mapping by qubit (by pair of qubits for
    `two_qubit_error` and `coherent_error`). Whatever a mapping leaves out takes its median.

    Attributes:
        two_qubit_error: The probability of a Pauli error in one native two-qubit gate.
        one_qubit_error: The same for a Hadamard or a correction.
        coherent_error: The part of `two_qubit_error` that is one fixed wrong rotation, and so adds
            up faster on a coupler that is used again. It steers `route`; estimates ignore it.
        readout_error: The probability that an outcome is misread.
        misread_zero_share: Of those misreadings, the share that are of a 0. Chips misread a 1 more
            often, so a check that should read 0 raises fewer false alarms than the mean suggests.
        t1_us: The relaxation time.
        t_phi_us: The pure dephasing time.
        one_qubit_ns, two_qubit_ns, measurement_ns: How long native operations take.
        feed_forward_ns: The wait between the last outcome and the corrections.
        timing: "moments" if the whole chip steps together, as Google's do, so that a measurement
            stalls every qubit. "qubits" if each qubit goes on as soon as it can, as on IBM's.
        name: What reports call the model.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> pair = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
        >>> pair.estimate(qlnc.NoiseModel(one_qubit_ns=20, two_qubit_ns=100)).duration_ns
        140.0
    """

    two_qubit_error: _ByCoupler = 0.0034
    one_qubit_error: _ByQubit = 0.0004
    coherent_error: _ByCoupler = 0.0
    readout_error: _ByQubit = 0.007
    misread_zero_share: _ByQubit = 0.5
    t1_us: _ByQubit = 70.0
    t_phi_us: _ByQubit = 75.0
    one_qubit_ns: float = 25.0
    two_qubit_ns: float = 42.0
    measurement_ns: float = 600.0
    feed_forward_ns: float = 0.0
    timing: str = "moments"
    name: str = "uniform noise"

    def __post_init__(self) -> None:
        object.__setattr__(self, "timing", choose("timing", self.timing, TIMINGS))
        for name in figure_names():
            value = getattr(self, name)
            most = {"error": 1.0, "share": 1.0, "ns": 1e12, "us": math.inf}[name.rsplit("_", 1)[1]]
            by_place = isinstance(value, Mapping) and value and not name.endswith("_ns")
            for number in value.values() if by_place else [value]:
                if check_number(name, number, most) == 0 and name.endswith("_us"):
                    raise QLNCError(f"{name} must be above 0. For no decay, use math.inf.")

    @classmethod
    def from_calibration(cls, chip: str, calibration: Any = None) -> "NoiseModel":
        """From a `cirq_google.Calibration` of a chip, by default the median one that Cirq ships.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> qlnc.NoiseModel.from_calibration("willow_pink").two_qubit_ns
            42.0
        """
        chip = choose("calibrated chip", chip, CALIBRATED_CHIPS)
        return (
            _median_model(chip) if calibration is None else _read(chip, calibration, "calibration")
        )


def figure_names() -> list[str]:
    """The fields of a `NoiseModel` that hold numbers."""
    return [field.name for field in fields(NoiseModel) if field.name not in ("timing", "name")]


class _Chip(Protocol):
    """A `Device`, which holds a model and so cannot be imported here."""

    google_chip: str | None
    _specification: Any


def noise_for(device: _Chip, noise: NoiseModel | None) -> NoiseModel:
    """The user's model, or else the chip's own calibration, or else the uniform defaults."""
    if noise is None:
        chip = device.google_chip
        stated = device._specification.noise
        return stated or (_median_model(chip) if chip in CALIBRATED_CHIPS else NoiseModel())
    if not isinstance(noise, NoiseModel):
        raise QLNCError(f"noise must be a qlnc_cirq.NoiseModel, not {type(noise).__name__}.")
    return noise


@cache
def _median_model(chip: str) -> NoiseModel:
    import cirq_google

    return _read(
        chip, cirq_google.engine.load_median_device_calibration(chip), "median calibration"
    )


def _read(chip: str, calibration: Any, label: str) -> NoiseModel:
    import cirq_google

    def metric(name: str) -> dict[Any, float]:
        if name not in list(calibration):
            raise QLNCError(f"The calibration lacks {name!r}. Pass a full calibration of {chip}.")
        return {k[0] if len(k) == 1 else k: float(v[0]) for k, v in calibration[name].items()}

    on_willow = chip == "willow_pink"
    gate = "cz" if on_willow else "sycamore"
    two_qubit = metric(f"two_qubit_parallel_{gate}_gate_xeb_pauli_error_per_cycle")
    zeros, ones = metric("single_qubit_p00_error"), metric("single_qubit_p11_error")
    # The devices' own metadata has wrong durations, so take those of the noise properties.
    times = cirq_google.engine.load_device_noise_properties(chip).gate_times_ns
    properties = cirq_google.noise_properties_from_calibration(calibration, gate_times_ns=times)
    entangler = cirq.CZPowGate if on_willow else cirq_google.SycamoreGate
    coherent: dict[Any, float] = {
        place.qubits: max(0.0, 1 - float(abs(cirq.unitary(error).trace())) ** 2 / 16)
        for place, error in properties.fsim_errors.items()
        if place.gate_type is entangler and place.qubits in two_qubit
    }
    return NoiseModel(
        two_qubit_error=two_qubit,
        coherent_error=coherent or 0.0,
        one_qubit_error=metric("single_qubit_rb_pauli_error_per_gate"),
        readout_error={qubit: (zeros[qubit] + ones[qubit]) / 2 for qubit in zeros},
        misread_zero_share={q: zeros[q] / (zeros[q] + ones[q] or 1) for q in zeros},
        t1_us=metric("single_qubit_idle_t1_micros"),
        t_phi_us={qubit: ns / 1000 for qubit, ns in properties.tphi_ns.items()},
        one_qubit_ns=times[cirq.PhasedXZGate],
        two_qubit_ns=times[entangler],
        measurement_ns=times[cirq.MeasurementGate],
        name=f"{chip}'s {label}",
    )
