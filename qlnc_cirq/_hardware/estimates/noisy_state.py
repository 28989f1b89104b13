"""A circuit from `distribute` in Stim, with a model's noise."""

from collections.abc import Collection, Sequence

import cirq
import stim

from qlnc_cirq._devices.groups import Groups
from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._formalism.conditions import keys_of
from qlnc_cirq._hardware.checks import cleared_keys
from qlnc_cirq._hardware.estimates.noisy_circuit import noisy_steps, timeline_in_czs
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.exports.stim_text import StimWriter
from qlnc_cirq._hardware.native.recipes import entanglers_per_cnot
from qlnc_cirq._hardware.operations import flattened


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


def noisy_state(
    circuit: cirq.Circuit,
    groups: Groups,
    checks: Sequence[Sequence[str]],
    rates: Rates,
    chip: str | None,
    *,
    count_wait: bool = False,
    only: Collection[int] | None = None,
) -> stim.Circuit:
    """A detector for each check, and an observable for each stabiliser of each group.

    The stabilisers are read without noise: X on all, and then Z on the first with each other.

    Args:
        count_wait: Whether the members idle through readouts that serve only checks.
        only: The places of the checks that get a detector, if not all do.
    """
    members = {qubit for group in groups for qubit in group}
    unawaited = set() if count_wait or not checks else _check_only_keys(circuit)
    writer = noisy_moments(circuit, rates, chip, members, cleared_keys(checks), unawaited)
    for place, check in enumerate(checks):
        if only is None or place in only:
            writer.write_detector(check)
    products = []
    for group in groups:
        products.append(writer.wires(group, "*", "X"))
        products += [writer.wires((group[0], other), "*", "Z") for other in group[1:]]
    for number, product in enumerate(products):
        writer.lines += [f"MPP {product}", f"OBSERVABLE_INCLUDE({number}) rec[-1]"]
    return writer.circuit()


def noisy_moments(
    circuit: cirq.Circuit,
    rates: Rates,
    chip: str | None,
    kept: Collection[cirq.Qid] = (),
    cleared: Collection[str] = (),
    unawaited: Collection[str] = (),
) -> StimWriter:
    """By the model's timing. The last three arguments are those of `noisy_steps`."""
    model = rates.model
    if model.timing == "qubits":
        timed = timeline_in_czs(circuit, model, chip)
        return noisy_steps(
            circuit, timed, rates, chip, kept=kept, cleared=cleared, unawaited=unawaited
        )
    writer = StimWriter(circuit)
    last_use = {
        qubit: time
        for time, moment in enumerate(circuit)
        for op in moment
        if _key(op) not in cleared
        for qubit in op.qubits
    }
    layer_ns = entanglers_per_cnot(chip) * (model.one_qubit_ns + model.two_qubit_ns)
    live: dict[cirq.Qid, None] = {}
    for time, duration in enumerate(moment_durations(circuit, model, chip)):
        keys = [key for key in map(_key, circuit[time]) if key is not None]
        if keys and all(key in unawaited for key in keys):
            duration -= model.one_qubit_ns + model.measurement_ns
        waits = dict.fromkeys(live, duration)
        for flat in flattened(circuit[time]):
            operation = flat.bare
            qubits, wires = operation.qubits, writer.wires(operation.qubits)
            live |= dict.fromkeys(qubits)
            misreads = rates.misread_zero if _key(operation) in cleared else rates.readout
            writer.write(flat, misread=misreads[qubits[0]])
            if len(qubits) == 2:  # the calibrated error of a gate covers its own time
                waits |= dict.fromkeys(qubits, duration - layer_ns)
                noise = f"DEPOLARIZE2({rates.two_qubit[qubits]}) {wires}"
                writer.lines += [noise] * entanglers_per_cnot(chip)
            elif not isinstance(operation.gate, cirq.MeasurementGate):
                writer.lines.append(f"DEPOLARIZE1({rates.one_qubit[qubits[0]]}) {wires}")
        live = {qubit: None for qubit in live if last_use.get(qubit, 0) > time or qubit in kept}
        writer.lines += [
            f"PAULI_CHANNEL_1{rates.idle(qubit, wait)} {writer.wires([qubit])}"
            for qubit, wait in waits.items()
            if wait > 0 and qubit in live
        ]
    return writer


def _key(operation: cirq.Operation) -> str | None:
    return operation.gate.key if isinstance(operation.gate, cirq.MeasurementGate) else None


def _check_only_keys(circuit: cirq.Circuit) -> set[str]:
    """Of the readouts that no correction reads, and after which their qubit is done."""
    last = {qubit: op for op in circuit.all_operations() for qubit in op.qubits}
    keys = {key for key in map(_key, last.values()) if key is not None}
    conditions = (c for op in circuit.all_operations() for c in op.classical_controls)
    return keys.difference(*map(keys_of, conditions))
