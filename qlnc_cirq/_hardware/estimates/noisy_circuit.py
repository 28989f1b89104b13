"""A circuit in Stim with a model's noise, each qubit on its own clock."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache

import cirq
import numpy as np
import stim

from qlnc_cirq._devices.noise_model import NoiseModel
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.estimates.timing import Timed, end_of, timeline
from qlnc_cirq._hardware.exports.stim_text import StimWriter, clifford_names
from qlnc_cirq._hardware.native.recipes import Factor, entanglers_per_cnot, pauli_of
from qlnc_cirq._hardware.native.steps import Kind, Step
from qlnc_cirq._hardware.operations import Flat


def timeline_in_czs(
    circuit: cirq.AbstractCircuit, model: NoiseModel, chip: str | None
) -> list[Timed]:
    """Stim has no SYC, so on Sycamore chips each CZ stands for two, and takes their time."""
    uses = entanglers_per_cnot(chip)
    cz_ns = uses * model.two_qubit_ns + (uses - 1) * model.one_qubit_ns
    return timeline(circuit, replace(model, two_qubit_ns=cz_ns), None)


def noisy_steps(
    circuit: cirq.AbstractCircuit,
    timed: Sequence[Timed],
    rates: Rates,
    chip: str | None,
    *,
    kept: Collection[cirq.Qid] = (),
    cleared: Collection[str] = (),
    unawaited: Collection[str] = (),
) -> StimWriter:
    """Any gate that is not a Clifford stands as the nearest one, which shows how errors spread.

    Args:
        timed: The circuit's `timeline_in_czs`.
        kept: Qubits that idle to the end, and not only to their last step.
        cleared: Keys of qubits that wait for their readout in 0, where they do not decay.
        unawaited: Keys of readouts for which the `kept` qubits do not wait.
    """
    writer, uses = StimWriter(circuit), entanglers_per_cnot(chip)
    idle_since: dict[cirq.Qid, float] = {}

    def idle(qubit: cirq.Qid, until: float) -> None:
        if (wait := until - idle_since.get(qubit, until)) > 0:
            writer.lines.append(f"PAULI_CHANNEL_1{rates.idle(qubit, wait)} {writer.wires([qubit])}")

    for step, starts, length in timed:
        if step.kind in (Kind.WAIT, Kind.BARRIER, Kind.OTHER):
            continue
        is_cleared = any(key in cleared for key in step.writes)
        for qubit, start in zip(step.qubits, starts, strict=True):
            if not is_cleared:
                idle(qubit, start)
            idle_since[qubit] = start + length
        wires = writer.wires(step.qubits)
        if step.kind is Kind.ENTANGLER:
            noise = f"DEPOLARIZE2({rates.entangler_error(*step.qubits)}) {wires}"
            writer.lines += [f"CZ {wires}"] * (not step.reads) + [noise] * uses
        elif step.kind is Kind.MEASUREMENT:
            misreads = rates.misread_zero if is_cleared else rates.readout
            misread = float(np.mean([misreads[qubit] for qubit in step.qubits]))
            plain = cirq.measure(*step.qubits, key=_key(step)) if step.writes else None
            writer.write(Flat(plain or cirq.reset(step.qubits[0])), misread)
        else:
            _write_turn(writer, step)
            writer.lines.append(f"DEPOLARIZE1({rates.one_qubit[step.qubits[0]]}) {wires}")
    end = end_of([t for t in timed if not any(key in unawaited for key in t.step.writes)])
    for qubit in sorted(kept):
        idle(qubit, end)
    return writer


def share_kept(writer: StimWriter, checks: Sequence[Sequence[str]], shots: int) -> float:
    """The share of shots in which the errors that `noisy_steps` wrote flip no check."""
    for check in checks:
        writer.write_detector(check)
    errors = stim.FlipSimulator(batch_size=shots, seed=0, disable_stabilizer_randomization=True)
    errors.do(writer.circuit())
    return float(1 - errors.get_detector_flips().any(axis=0).mean())


def _key(step: Step) -> cirq.MeasurementKey:
    return cirq.MeasurementKey.parse_serialized(step.writes[0])


def _write_turn(writer: StimWriter, step: Step) -> None:
    """Of conditioned gates, only a correction by a parity is written."""
    if step.source is None or not step.reads:
        wires = writer.wires(step.qubits)
        writer.lines += [f"{_nearest_clifford(factor)} {wires}" for factor in step.factors]
    elif pauli_of(step.source.bare.gate) and writer.outcomes.parity_of(step.source):
        writer.write(step.source)


@cache
def _one_qubit_cliffords() -> tuple[list[str], np.ndarray]:
    gates = {name: tableau for name, tableau in clifford_names().items() if len(tableau) == 1}
    matrices = [tableau.to_unitary_matrix(endian="big") for tableau in gates.values()]
    return list(gates), np.array(matrices).conj().reshape(-1, 4)


def _nearest_clifford(factor: Factor) -> str:
    if not isinstance(factor, np.ndarray):
        zeros = dict.fromkeys(cirq.parameter_names(factor), 1e-3)  # not 0, which may divide
        factor = cirq.unitary(cirq.resolve_parameters(factor, zeros))  # type: ignore[arg-type]
    names, matrices = _one_qubit_cliffords()
    return names[int(np.abs(matrices @ factor.ravel()).argmax())]
