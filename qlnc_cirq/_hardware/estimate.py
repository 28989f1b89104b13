"""Duration and fidelity under a noise model, sampled with Stim at any chip size."""

import math
import statistics
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import cirq

from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._hardware.experiment import (
    Bits,
    Fidelity,
    build_experiment,
    fidelity_bounds,
    standard_error,
)
from qlnc_cirq._hardware.noisy import noisy_steps, share_kept
from qlnc_cirq._hardware.operations import flattened
from qlnc_cirq._hardware.rates import Rates
from qlnc_cirq._hardware.recipes import entanglers_per_cnot
from qlnc_cirq._hardware.stim_export import StimWriter
from qlnc_cirq._hardware.timing import end_of, errors_in, timeline

SHOTS = 20_000


@dataclass(frozen=True)
class Estimate:
    """What a circuit costs under a noise model.

    Attributes:
        duration_ns: Its time, by the model's timing.
        fidelities: One for each group of a `Result`. A routed circuit has none.
        error: The budget: the sum of the errors of gates, readouts and idling. It may exceed 1.
        share_kept: The share of shots whose checks are all quiet.
    """

    duration_ns: float
    fidelities: tuple[Fidelity, ...]
    error: float = 0.0
    share_kept: float = 1.0

    @property
    def mean_fidelity(self) -> float:
        """The mean over the groups. With none, exp(−error): the chance that nothing goes wrong."""
        if not self.fidelities:
            return math.exp(-self.error)
        return statistics.fmean(fidelity.value for fidelity in self.fidelities)


def estimate_circuit(
    circuit: cirq.Circuit, checks: Sequence[Sequence[str]], rates: Rates, chip: str | None
) -> Estimate:
    """For any circuit. The budget counts the errors that the checks detect too."""
    timed = timeline(circuit, rates.model, chip)
    kept = share_kept(circuit, checks, rates, chip, SHOTS, seed=0)
    return Estimate(end_of(timed), (), errors_in(timed, rates), kept)


def state_duration_ns(circuit: cirq.Circuit, model: NoiseModel, chip: str | None) -> float:
    """For a circuit from `distribute`, whose moments are its schedule, by the model's timing."""
    if model.timing == "moments":
        return sum(moment_durations(circuit, model, chip))
    return end_of(timeline(circuit, model, chip))


def _estimate(
    circuit: cirq.Circuit, fidelities: Sequence[Fidelity], rates: Rates, chip: str | None
) -> Estimate:
    error = errors_in(timeline(circuit, rates.model, chip, aligned=True), rates)
    return Estimate(state_duration_ns(circuit, rates.model, chip), tuple(fidelities), error)


def moment_durations(circuit: cirq.Circuit, model: NoiseModel, chip: str | None) -> list[float]:
    """Each native two-qubit layer, measurement and correction follows a one-qubit layer."""
    durations = []
    for moment in circuit:
        time = 0.0
        if any(len(op.qubits) == 2 for op in moment):
            time += entanglers_per_cnot(chip) * (model.one_qubit_ns + model.two_qubit_ns)
        if any(isinstance(op.gate, cirq.MeasurementGate) for op in moment):
            time += model.one_qubit_ns + model.measurement_ns
        if any(op.gate is None for op in moment):
            time += model.feed_forward_ns + model.one_qubit_ns
        durations.append(time)
    if any(len(op.qubits) == 2 for op in circuit[-1]):
        durations[-1] += model.one_qubit_ns
    return durations


def estimate_state(
    circuit: cirq.Circuit, groups: Groups, rates: Rates, chip: str | None, shots: int, seed: int
) -> Estimate:
    """A group counts as right in a shot if all its stabilisers hold."""
    writer = _noisy(circuit, rates, chip, kept={qubit for group in groups for qubit in group})
    for group in groups:
        products = [writer.wires((group[0], other), "*", "Z") for other in group[1:]]
        for product in [writer.wires(group, "*", "X"), *products]:
            writer.lines += [f"MPP {product}", "DETECTOR rec[-1]"]
    faults = writer.circuit().compile_detector_sampler(seed=seed).sample(shots)
    fidelities, start = [], 0
    for group in groups:
        right = ~faults[:, start : start + len(group)].any(axis=1)
        fidelities.append(Fidelity(group, float(right.mean()), standard_error(right)))
        start += len(group)
    return _estimate(circuit, fidelities, rates, chip)


def estimate_experiments(
    circuit: cirq.Circuit, groups: Groups, rates: Rates, chip: str | None, shots: int, seed: int
) -> Estimate:
    """The bounds that the X and Z experiments would give, their own readout errors included."""
    decoded: list[Bits] = []
    for offset, basis in enumerate("XZ"):
        experiment = build_experiment(circuit, groups, basis, chip, native=False)
        writer = _noisy(experiment.circuit, rates, chip, kept=())
        bits = writer.circuit().compile_sampler(seed=seed + offset).sample(shots)
        columns = writer.outcomes.number.items()
        records = {digit.key: bits[:, column, None, None] for digit, column in columns}
        decoded.append(experiment.decode(cirq.ResultDict(records=records)))
    return _estimate(experiment.circuit, fidelity_bounds(groups, *decoded), rates, chip)


def _noisy(
    circuit: cirq.Circuit, rates: Rates, chip: str | None, kept: Collection[cirq.Qid]
) -> StimWriter:
    """A qubit idles from its first operation to its last, or to the end if it is `kept`."""
    if rates.model.timing == "qubits":
        return noisy_steps(circuit, rates, chip, kept=kept)
    writer = StimWriter(circuit)
    last_use = {qubit: time for time, moment in enumerate(circuit) for qubit in moment.qubits}
    layer_ns = entanglers_per_cnot(chip) * (rates.model.one_qubit_ns + rates.model.two_qubit_ns)
    live: dict[cirq.Qid, None] = {}
    for time, duration in enumerate(moment_durations(circuit, rates.model, chip)):
        waits = dict.fromkeys(live, duration)
        for flat in flattened(circuit[time]):
            operation = flat.bare
            qubits, wires = operation.qubits, writer.wires(operation.qubits)
            live |= dict.fromkeys(qubits)
            writer.write(flat, misread=rates.readout[qubits[0]])
            if len(qubits) == 2:  # the calibrated error of a gate covers its own time
                waits |= dict.fromkeys(qubits, duration - layer_ns)
                noise = f"DEPOLARIZE2({rates.two_qubit[qubits]}) {wires}"
                writer.lines += [noise] * entanglers_per_cnot(chip)
            elif not isinstance(operation.gate, cirq.MeasurementGate):
                writer.lines.append(f"DEPOLARIZE1({rates.one_qubit[qubits[0]]}) {wires}")
        live = {qubit: None for qubit in live if last_use[qubit] > time or qubit in kept}
        writer.lines += [
            f"PAULI_CHANNEL_1{rates.idle(qubit, wait)} {writer.wires([qubit])}"
            for qubit, wait in waits.items()
            if wait and qubit in live
        ]
    return writer
