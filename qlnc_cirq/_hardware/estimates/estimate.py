"""Duration and fidelity under a noise model, sampled with Stim at any chip size."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cirq
import numpy as np

from qlnc_cirq._collector import collector_paused
from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._hardware.checks import NO_CHECKS, Checks, cleared_keys, kept_shots
from qlnc_cirq._hardware.estimates.noisy_circuit import noisy_steps, share_kept, timeline_in_czs
from qlnc_cirq._hardware.estimates.noisy_state import moment_durations, noisy_moments, noisy_state
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.estimates.timing import end_of, errors_in, timeline
from qlnc_cirq._hardware.native.recipes import entanglers_per_cnot
from qlnc_cirq._hardware.runs.experiment import (
    Fidelity,
    build_experiment,
    fidelity_bounds,
    success_rate,
)

SHOTS = 20_000  # for a standard error of 0.002 in a fidelity of 0.9


@dataclass(frozen=True)
class Estimate:
    """What a circuit costs under a noise model.

    Attributes:
        duration_ns: Its time, by the model's timing.
        fidelities: One for each group of a `Result`, among the shots that the group keeps. A routed
            circuit has none.
        error: The budget: the sum of the errors of gates, readouts and idling. It may exceed 1.
        share_kept: The share of shots whose checks are all quiet, for all groups at once.
        counts_wait: Whether the fidelities count the members' wait through the checks' readout.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> estimate = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]]).estimate()
        >>> estimate.duration_ns, round(estimate.mean_fidelity, 1)
        (92.0, 1.0)
    """

    duration_ns: float
    fidelities: tuple[Fidelity, ...]
    error: float = 0.0
    share_kept: float = 1.0
    counts_wait: bool = False

    @property
    def mean_fidelity(self) -> float:
        """The mean over the groups. With none, exp(−error): the chance that nothing goes wrong."""
        if not self.fidelities:
            return math.exp(-self.error)
        return statistics.fmean(fidelity.value for fidelity in self.fidelities)

    @property
    def mean_share_kept(self) -> float:
        """The share of shots that a group keeps, as a mean. With no groups, `share_kept`."""
        if not self.fidelities:
            return self.share_kept
        return statistics.fmean(fidelity.share_kept for fidelity in self.fidelities)


@collector_paused()
def estimate_circuit(
    circuit: cirq.Circuit, checks: Sequence[Sequence[str]], rates: Rates, chip: str | None
) -> Estimate:
    """For any circuit. The budget counts the errors that the checks detect too."""
    timed = timeline(circuit, rates.model, chip)
    estimate = Estimate(end_of(timed), (), errors_in(timed, rates))
    if not checks:
        return estimate
    if entanglers_per_cnot(chip) > 1:
        timed = timeline_in_czs(circuit, rates.model, chip)
    noisy = noisy_steps(circuit, timed, rates, chip, cleared=cleared_keys(checks))
    return replace(estimate, share_kept=share_kept(noisy, checks, SHOTS))


def state_duration_ns(circuit: cirq.Circuit, model: NoiseModel, chip: str | None) -> float:
    """For a circuit from `distribute`, whose moments are its schedule, by the model's timing."""
    if model.timing == "moments":
        return sum(moment_durations(circuit, model, chip))
    return end_of(timeline(circuit, model, chip))


def estimate_state(
    circuit: cirq.Circuit,
    groups: Groups,
    rates: Rates,
    chip: str | None,
    shots: int,
    seed: int,
    checks: Checks = NO_CHECKS,
    *,
    count_wait: bool = False,
) -> Estimate:
    """A group counts as right in a shot if all its stabilisers hold."""
    noisy = noisy_state(circuit, groups, checks.keys, rates, chip, count_wait=count_wait)
    sampler = noisy.compile_detector_sampler(seed=seed)
    alarms, faults = sampler.sample(shots, separate_observables=True)
    fidelities, start = [], 0
    guards = checks.guards or [()] * len(groups)
    for group, kept in zip(groups, kept_shots(alarms, guards), strict=True):
        right = ~faults[:, start : start + len(group)].any(axis=1)
        fidelities.append(Fidelity(group, *success_rate(right[kept]), float(kept.mean())))
        start += len(group)
    return replace(_estimate(circuit, fidelities, alarms, rates, chip), counts_wait=count_wait)


def estimate_experiments(
    circuit: cirq.Circuit,
    groups: Groups,
    rates: Rates,
    chip: str | None,
    shots: int,
    seed: int,
    checks: Checks = NO_CHECKS,
) -> Estimate:
    """The bounds that the X and Z experiments would give, their own readout errors included."""
    experiments, results = [], []
    for offset, basis in enumerate("XZ"):
        experiment = build_experiment(circuit, groups, basis, chip, checks, native=False)
        writer = noisy_moments(experiment.circuit, rates, chip, cleared=cleared_keys(checks.keys))
        bits = writer.circuit().compile_sampler(seed=seed + offset).sample(shots)
        columns = writer.outcomes.number.items()
        records = {digit.key: bits[:, column, None, None] for digit, column in columns}
        experiments.append(experiment)
        results.append(cirq.ResultDict(records=records))
    bounds = fidelity_bounds(groups, experiments, results)
    return _estimate(experiment.circuit, bounds, experiment.alarms(results[-1]), rates, chip)


def _estimate(
    circuit: cirq.Circuit,
    fidelities: Sequence[Fidelity],
    alarms: np.ndarray,
    rates: Rates,
    chip: str | None,
) -> Estimate:
    error = errors_in(timeline(circuit, rates.model, chip, aligned=True), rates)
    quiet = float(1 - alarms.any(axis=1).mean())
    return Estimate(state_duration_ns(circuit, rates.model, chip), tuple(fidelities), error, quiet)
