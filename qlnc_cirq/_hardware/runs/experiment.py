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
from qlnc_cirq._hardware.checks import NO_CHECKS, Checks, kept_shots
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.ibm.sampling import as_cirq_result
from qlnc_cirq._hardware.native.circuits import to_native
from qlnc_cirq._hardware.runs.frame import PauliFrame, bits_of, split_frame


@dataclass(frozen=True)
class Fidelity:
    """A group's fidelity, or a bound on it, with the standard error of the sampling.

    With checks, it is over the `share_kept` of the shots in which the group's own were quiet. If
    there was no such shot, `value` and `error` are NaN.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> result = qlnc.distribute("butterfly", [[1, 6], [3, 4]], method="code")
        >>> [bound.value for bound in result.measure_fidelity(cirq.Simulator(), repetitions=20)]
        [1.0, 1.0]
    """

    group: tuple[cirq.Qid, ...]
    value: float
    error: float
    share_kept: float = 1.0

    def __str__(self) -> str:
        kept = f", with {self.share_kept:.1%} of the shots kept" * (self.share_kept < 1)
        return f"{self.value:.4f} ± {self.error:.4f}{kept}"


@dataclass(frozen=True)
class Experiment:
    """A native circuit with no classical control, which measures every group in one basis.

    Attributes:
        circuit: What to run.
        basis: "X" or "Z".
        frame: The corrections, which `decode` applies.
        keys: The measurement key of each member of a group.
        device: The chip.
        checks, guards: As in `Result`.

    Example:
        >>> import cirq, qlnc_cirq as qlnc
        >>> result = qlnc.distribute("butterfly", [[1, 6], [3, 4]], method="code")
        >>> experiment = result.experiment("X")
        >>> bits = experiment.decode(cirq.Simulator().run(experiment.circuit, repetitions=20))
        >>> [bool((bits[a] == bits[b]).all()) for a, b in result.groups]
        [True, True]
    """

    circuit: cirq.Circuit
    basis: str
    frame: PauliFrame
    keys: Mapping[cirq.Qid, str]
    device: Device | None = field(default=None, repr=False, compare=False)
    checks: tuple[tuple[str, ...], ...] = ()
    guards: tuple[tuple[int, ...], ...] = ()

    def to_qiskit(self, *, decouple: bool = False) -> Any:
        """A `QuantumCircuit` on the device's own qubit numbers, in its own gates.

        Example:
            >>> import qlnc_cirq as qlnc
            >>> experiment = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]]).experiment("Z")
            >>> [register.name for register in experiment.to_qiskit().cregs]
            ['out_z0', 'out_z1']
        """
        if self.device is None:
            raise QLNCError("This experiment has no device. Take it from Result.experiment.")
        return to_qiskit(self.circuit, self.device, decouple=decouple)

    def decode(self, result: Any) -> dict[cirq.Qid, np.ndarray]:
        """Each member's corrected bit in each shot, from Cirq's result or a Qiskit sampler's.

        No shot is left out: select a group's with `kept`.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> experiment = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]]).experiment("Z")
            >>> shots = cirq.Simulator().run(experiment.circuit, repetitions=20)
            >>> first, second = experiment.decode(shots).values()
            >>> bool((first == second).all())
            True
        """
        result = as_cirq_result(result, self.circuit)
        return {
            qubit: bits_of(result, key) ^ self.frame.flips(result, qubit, self.basis)
            for qubit, key in self.keys.items()
        }

    def alarms(self, result: Any) -> np.ndarray:
        """Whether each check is odd, with a row for each shot and a column for each check.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> pair = [(0, 0), (0, 2)]
            >>> result = qlnc.distribute("grid:1x3", [pair], method="unitary", detect_errors=True)
            >>> experiment = result.experiment("Z")
            >>> experiment.alarms(cirq.Simulator().run(experiment.circuit, repetitions=2)).tolist()
            [[False], [False]]
        """
        result = as_cirq_result(result, self.circuit)
        shots = len(bits_of(result, next(iter(self.keys.values()))))
        alarms = np.zeros((shots, len(self.checks)), dtype=bool)
        for column, check in enumerate(self.checks):
            alarms[:, column] = np.bitwise_xor.reduce([bits_of(result, key) for key in check])
        return alarms

    def kept(self, result: Any) -> list[np.ndarray]:
        """For each group, whether each shot is to be kept: its own checks are all quiet.

        Example:
            >>> import cirq, qlnc_cirq as qlnc
            >>> pair = [(0, 0), (0, 2)]
            >>> result = qlnc.distribute("grid:1x3", [pair], method="unitary", detect_errors=True)
            >>> experiment = result.experiment("Z")
            >>> experiment.kept(cirq.Simulator().run(experiment.circuit, repetitions=2))
            [array([ True,  True])]
        """
        return kept_shots(self.alarms(result), self.guards)


def build_experiment(
    circuit: cirq.Circuit,
    groups: Groups,
    basis: str,
    chip: str | None,
    checks: Checks = NO_CHECKS,
    *,
    native: bool = True,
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
    if native:
        measuring = to_native(measuring, chip, aligned=True, turn_early=bool(checks.keys))
    guards = checks.guards or ((),) * len(groups)
    return Experiment(measuring, basis, frame, keys, checks=checks.keys, guards=guards)


def fidelity_bounds(
    groups: Groups, experiments: Sequence[Experiment], results: Sequence[Any]
) -> tuple[Fidelity, ...]:
    """F ≥ P(the X values have even parity) + P(the Z values all agree) − 1. X comes first."""
    in_x, in_z = map(Experiment.decode, experiments, results)
    kept = map(Experiment.kept, experiments, results)
    bounds = []
    for group, kept_in_x, kept_in_z in zip(groups, *kept, strict=True):
        parity = np.bitwise_xor.reduce([in_x[qubit] for qubit in group])
        same = np.all([in_z[qubit] == in_z[group[0]] for qubit in group], axis=0)
        even, x_error = success_rate(parity[kept_in_x] == 0)
        agree, z_error = success_rate(same[kept_in_z])
        share = float(np.concatenate([kept_in_x, kept_in_z]).mean())
        bounds.append(Fidelity(group, even + agree - 1, math.hypot(x_error, z_error), share))
    return tuple(bounds)


def success_rate(successes: np.ndarray) -> tuple[float, float]:
    """With its standard error, which adds a success and a failure so as not to claim certainty."""
    if not len(successes):
        return math.nan, math.nan
    rate = (int(successes.sum()) + 1) / (len(successes) + 2)
    return float(successes.mean()), math.sqrt(rate * (1 - rate) / len(successes))
