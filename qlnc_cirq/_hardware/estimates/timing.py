"""How long any circuit takes on a chip, and the sum of the errors that it meets there.

A loop counts as one pass, and a wait of symbolic length as no time.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq

from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.native.layers import layers_of
from qlnc_cirq._hardware.native.steps import Kind, Step, steps_of


class Timed(NamedTuple):
    step: Step
    starts: tuple[float, ...]  # for each of its qubits, in nanoseconds
    length: float


def duration_ns(circuit: cirq.AbstractCircuit, rates: Rates, chip: str | None) -> float:
    """By `rates.model.timing`."""
    return end_of(timeline(circuit, rates.model, chip))


def error_budget(circuit: cirq.AbstractCircuit, rates: Rates, chip: str | None) -> float:
    """The sum of the calibrated errors of gates, readouts and idling, by `rates.model.timing`."""
    return errors_in(timeline(circuit, rates.model, chip), rates)


def timeline(
    circuit: cirq.AbstractCircuit, model: NoiseModel, chip: str | None, *, aligned: bool = False
) -> list[Timed]:
    """When each step runs. `aligned` keeps the circuit's moments, if the chip runs by moments."""
    if model.timing == "qubits":
        return list(_qubit_by_qubit(steps_of(circuit, chip), model))
    steps = steps_of(circuit, chip, aligned=aligned)
    return list(_layer_by_layer(layers_of(steps, aligned=aligned), model))


def end_of(timed: Sequence[Timed]) -> float:
    return max((start + length for _, starts, length in timed for start in starts), default=0.0)


def errors_in(timed: Sequence[Timed], rates: Rates) -> float:
    """A qubit idles from its first entangler or wait until it is measured, or last used."""
    total = 0.0
    idle_since: dict[cirq.Qid, float] = {}
    for step, starts, length in timed:
        kind = step.kind
        if kind is Kind.ENTANGLER:
            total += rates.entangler_error(*step.qubits)
        elif kind is Kind.BARRIER or kind is Kind.OTHER:
            continue
        for qubit, start in zip(step.qubits, starts, strict=True):
            since = idle_since.pop(qubit, None)
            if since is not None:
                total += rates.idle_per_ns[qubit] * (start - since)
            if kind is Kind.MEASUREMENT:
                total += rates.readout[qubit]
                continue
            if kind is Kind.WAIT:
                total += rates.idle_per_ns[qubit] * length
            elif kind is not Kind.ENTANGLER and length:
                total += rates.one_qubit[qubit]
            if since is not None or kind is Kind.ENTANGLER or kind is Kind.WAIT:
                idle_since[qubit] = start + length
    return total


def _length(step: Step, model: NoiseModel) -> float:
    kind = step.kind
    if kind is Kind.TURN or kind is Kind.HELD_TURN:
        return model.one_qubit_ns
    if kind is Kind.ENTANGLER:
        return model.two_qubit_ns
    if kind is Kind.MEASUREMENT:
        return model.measurement_ns
    gate = step.source.bare.gate if step.source else None
    if isinstance(gate, cirq.WaitGate) and not cirq.is_parameterized(gate):
        return float(gate.duration.total_nanos())
    return 0.0


def _layer_by_layer(layers: Sequence[Sequence[Step]], model: NoiseModel) -> Iterator[Timed]:
    now = 0.0
    known: dict[str, float] = defaultdict(float)  # when each outcome can steer a gate
    for layer in layers:
        start = max([now, *(known[key] for step in layer for key in step.reads)])
        for step in layer:
            length = _length(step, model)
            now = max(now, start + length)
            for key in step.writes:
                known[key] = start + length + model.feed_forward_ns
            yield Timed(step, (start,) * len(step.qubits), length)


def _qubit_by_qubit(steps: Sequence[Step], model: NoiseModel) -> Iterator[Timed]:
    """Each qubit of a wide measurement is read on its own. A turn joins a correction before it."""
    free: dict[cirq.Qid, float] = defaultdict(float)
    known: dict[str, float] = defaultdict(float)
    corrected: set[cirq.Qid] = set()
    for step in steps:
        qubits, length = step.qubits, _length(step, model)
        starts = tuple(free[qubit] for qubit in qubits)
        if step.kind is not Kind.MEASUREMENT or step.reads:
            starts = (max([0.0, *starts, *(known[key] for key in step.reads)]),) * len(qubits)
        if step.kind is Kind.TURN and qubits[0] in corrected:
            length = 0.0
        if step.reads and step.kind is Kind.HELD_TURN:
            corrected.update(qubits)
        elif corrected:
            corrected.difference_update(qubits)
        for qubit, start in zip(qubits, starts, strict=True):
            free[qubit] = start + length
        for key in step.writes:
            known[key] = max(starts) + length + model.feed_forward_ns
        yield Timed(step, starts, length)
