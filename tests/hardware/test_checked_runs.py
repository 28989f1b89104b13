"""Results with checks on Google's virtual machine, on IBM's, and in sinter."""

import math

import cirq
import cirq_google
import numpy as np
import pytest
import sinter
from ibm_backends import backend, device, unrunnable
from qiskit_aer.primitives import SamplerV2

import qlnc_cirq as qlnc

OPTIONS = {"objective": "fidelity", "max_rounds": 1, "time_limit": 60}


@pytest.fixture(scope="module")
def lanes():
    pairs = [[(0, 0), (0, 4)], [(2, 0), (2, 3)]]
    return qlnc.distribute("grid:3x5", pairs, detect_errors=True, **OPTIONS)


def test_checks_win_on_the_virtual_machine_as_estimated():
    chip, line = qlnc.load_device("willow_pink"), cirq.GridQubit.rect(1, 5, 5, 2)
    sampler = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        "willow_pink", simulator_class=cirq.DensityMatrixSimulator, seed=0
    ).get_sampler("willow_pink")
    options = {"avoid": set(chip.qubits) - set(line), **OPTIONS}
    plain = qlnc.distribute(chip, [line[::4]], **options)
    checked = qlnc.distribute(chip, [line[::4]], detect_errors=True, **options)
    (without,), (measured,) = (r.measure_fidelity(sampler, 10_000) for r in (plain, checked))
    (predicted,) = checked.estimate(as_measured=True).fidelities
    assert measured.value > without.value + 0.01 and without.share_kept == 1
    assert 1 / 1.5 < (1 - predicted.value) / (1 - measured.value) < 1.5
    assert 1 / 1.5 < (1 - predicted.share_kept) / (1 - measured.share_kept) < 1.5


def test_a_checked_experiment_runs_through_qiskit():
    result = qlnc.distribute(device("ManilaV2"), [[0, 4]], detect_errors=True, **OPTIONS)
    assert result.checks
    assert not unrunnable(result.experiment("X").to_qiskit(), backend("ManilaV2").target)
    (clean,) = result.measure_fidelity(SamplerV2(seed=1), 50)
    assert (clean.value, clean.share_kept) == (1, 1)
    (noisy,) = result.measure_fidelity(SamplerV2.from_backend(backend("ManilaV2"), seed=1), 500)
    assert 0.7 < noisy.share_kept < 1


def test_a_group_that_keeps_no_shot_has_no_fidelity(lanes):
    class StuckRelay(cirq.Simulator):
        def run(self, program, repetitions):
            flip = cirq.Circuit(cirq.X(cirq.GridQubit(0, 2)))
            return super().run(program[:-1] + flip + program[-1:], repetitions=repetitions)

    stuck, sound = lanes.measure_fidelity(StuckRelay(), 5)
    assert math.isnan(stuck.value) and stuck.share_kept == 0
    assert (sound.value, sound.share_kept) == (1, 1)


def test_the_stim_export_has_quiet_detectors(lanes):
    exported = lanes.to_stim()
    assert (exported.num_detectors, exported.num_observables) == (len(lanes.checks), 0)
    assert not exported.compile_sampler().sample(20).any()
    assert exported.detector_error_model().num_errors == 0  # it raises for a random detector
    assert lanes.to_stim(group=1).num_detectors == len(lanes.guards[1])
    with pytest.raises(qlnc.QLNCError, match="group"):
        lanes.to_stim(group=2)


@pytest.mark.parametrize("count_wait", [False, True])
def test_sinter_agrees_with_the_estimate(lanes, count_wait):
    noise = qlnc.NoiseModel(two_qubit_error=0.02)
    circuit = lanes.to_stim(noise=noise, group=1, count_wait=count_wait)
    mask = np.packbits(np.ones(circuit.num_detectors, dtype=bool), bitorder="little")
    task = sinter.Task(circuit=circuit, postselection_mask=mask)
    (stats,) = sinter.collect(num_workers=1, tasks=[task], decoders=["vacuous"], max_shots=200_000)
    fidelity = lanes.estimate(noise, count_wait=count_wait, shots=200_000).fidelities[1]
    kept = stats.shots - stats.discards
    assert kept / stats.shots == pytest.approx(fidelity.share_kept, abs=0.006)
    assert 1 - stats.errors / kept == pytest.approx(fidelity.value, abs=0.004)
