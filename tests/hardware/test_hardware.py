import dataclasses
import math

import cirq
import cirq_google
import numpy as np
import pytest
from oracles import WILLOW_PAIRS, assert_right, state_fidelity, without
from qiskit_aer.primitives import SamplerV2

import qlnc_cirq as qlnc

NOISELESS = qlnc.NoiseModel(
    two_qubit_error=0, one_qubit_error=0, readout_error=0, t1_us=math.inf, t_phi_us=math.inf
)


def google(name):
    stock = {"sycamore": cirq_google.Sycamore, "sycamore23": cirq_google.Sycamore23}
    return stock.get(name) or cirq_google.engine.create_device_from_processor_id(name)


def small_butterfly(name, method="code"):
    """On a 2×3 patch that all five chips have."""
    device = qlnc.load_device(name)
    avoid = set(device.qubits) - set(cirq.GridQubit.rect(2, 3, top=5, left=2))
    return qlnc.distribute(device, [[(5, 2), (6, 4)], [(5, 4), (6, 2)]], avoid=avoid, method=method)


@pytest.mark.filterwarnings("ignore:This circuit uses a measured qubit again")
@pytest.mark.parametrize("name", ["sycamore", "sycamore23", "rainbow", "weber", "willow_pink"])
@pytest.mark.parametrize("method", ["code", "swapping", "unitary"])
def test_experiments_are_valid_and_right_on_every_chip(name, method):
    result = small_butterfly(name, method)
    for basis in "XZ":
        circuit = result.experiment(basis).circuit
        google(name).validate_circuit(circuit)
        assert len(
            cirq_google.CircuitSerializer().serialize(circuit).circuit.moment_indices
        ) == len(circuit)
        layers = sum(any(len(op.qubits) == 2 for op in moment) for moment in circuit)
        assert layers == result.cost.cnot_layers * (1 if name == "willow_pink" else 2)
    assert [bound.value for bound in result.measure_fidelity(cirq.Simulator(seed=0), 12)] == [1, 1]
    assert state_fidelity(result.to_native(), result.groups) == pytest.approx(1, abs=1e-4)


def test_the_frame_is_what_makes_the_results_right(willow):
    circuit, frame = willow.to_native_with_frame()
    google("willow_pink").validate_circuit(circuit)
    cirq_google.CircuitSerializer().serialize(willow.to_native())
    result = small_butterfly("willow_pink")
    circuit, frame = result.to_native_with_frame()
    a, b = result.groups[0]
    shots = cirq.Simulator(seed=0).run(circuit + cirq.measure(a, b, key="pair"), repetitions=60)
    raw = shots.measurements["pair"].sum(axis=1) % 2
    assert raw.any()
    assert np.array_equal(raw, frame.flips(shots, a, "Z") ^ frame.flips(shots, b, "Z"))


def test_decode_refuses_the_result_of_the_other_basis(butterfly):
    shots = cirq.Simulator().run(butterfly.experiment("Z").circuit)
    with pytest.raises(qlnc.QLNCError, match="this very circuit"):
        butterfly.experiment("X").decode(shots)


def test_the_fidelity_bound_rejects_a_broken_circuit(butterfly):
    broken = without(butterfly.circuit, butterfly.circuit[-1].operations[0])
    bounds = dataclasses.replace(butterfly, circuit=broken).measure_fidelity(
        cirq.Simulator(seed=0), 400
    )
    worst = min(bounds, key=lambda bound: bound.value)
    assert abs(worst.value - 0.5) < 4 * worst.error < 0.15


@pytest.mark.parametrize("name", ["willow_pink", "rainbow"])
def test_the_estimate_is_near_the_noisy_virtual_machine(name):
    result = small_butterfly(name)
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        name, simulator_class=cirq.DensityMatrixSimulator, seed=0
    )
    measured = result.measure_fidelity(engine.get_sampler(name), 3000)
    predicted = result.estimate(as_measured=True).mean_fidelity
    assert 1 / 1.5 < (1 - predicted) / (1 - np.mean([bound.value for bound in measured])) < 1.5


def test_estimates_match_closed_forms():
    pair = qlnc.distribute("grid:1x2", [[(0, 0), (0, 1)]])
    (fidelity,) = pair.estimate(dataclasses.replace(NOISELESS, two_qubit_error=0.3)).fidelities
    assert fidelity.value == pytest.approx(1 - 0.3 * 12 / 15, abs=4 * fidelity.error)
    chain = qlnc.distribute("grid:1x5", [[(0, 0), (0, 4)]], method="code")
    (fidelity,) = chain.estimate(dataclasses.replace(NOISELESS, readout_error=0.1)).fidelities
    assert fidelity.value == pytest.approx(0.9 * (0.9**2 + 0.1**2), abs=4 * fidelity.error)
    assert chain.estimate(NOISELESS).mean_fidelity == 1


def test_duration_is_that_of_the_native_circuit_and_latency_costs(willow):
    def time(operation):
        return 600 if cirq.is_measurement(operation) else 42 if len(operation.qubits) == 2 else 25

    quick = willow.estimate()
    assert quick.duration_ns == sum(max(map(time, moment)) for moment in willow.to_native())
    noise = dataclasses.replace(
        qlnc.NoiseModel.from_calibration("willow_pink"), feed_forward_ns=2000
    )
    slow = willow.estimate(noise)
    assert slow.duration_ns == quick.duration_ns + 2000
    assert slow.mean_fidelity < quick.mean_fidelity - 0.02


def test_fidelity_steers_round_a_bad_coupler_and_poor_readout():
    sites = cirq.GridQubit.rect(2, 7)
    errors = {(a, b): 0.003 for a in sites for b in sites if a.is_adjacent(b) and a < b}
    noise = qlnc.NoiseModel(two_qubit_error=errors | {(sites[2], sites[3]): 0.4})
    result = qlnc.distribute("grid:2x7", [[sites[0], sites[6]]], objective="fidelity", noise=noise)
    assert not any(set(op.qubits) == {sites[2], sites[3]} for op in result.circuit.all_operations())
    noise = qlnc.NoiseModel(readout_error=dict.fromkeys(sites, 0.002) | {sites[3]: 0.4})
    result = qlnc.distribute(
        "grid:2x7", [[sites[0], sites[6]]], method="code", objective="fidelity", noise=noise
    )
    assert sites[3] not in result.circuit.all_qubits()


@pytest.mark.parametrize("objective", ["duration", "fidelity"])
def test_objectives_beat_every_baseline(objective):
    comparison = qlnc.compare("willow_pink", WILLOW_PAIRS[:3], objective=objective, time_limit=20)
    ours, *others = (row.estimate for row in comparison)
    assert_right(comparison["auto"].result)
    assert len(others) == 4
    if objective == "duration":
        assert ours.duration_ns <= min(other.duration_ns for other in others)
    else:
        assert ours.mean_fidelity >= max(other.mean_fidelity for other in others)


def test_a_chips_model_serves_another_once_its_released_figures_are_replaced():
    names = ["two_qubit_error", "one_qubit_error", "readout_error", "t1_us", "t_phi_us"]
    figures = {name: getattr(NOISELESS, name) for name in names}
    model = dataclasses.replace(qlnc.NoiseModel.from_calibration("willow_pink"), **figures)
    assert qlnc.distribute("butterfly", [[1, 2]]).estimate(model).mean_fidelity == 1


@pytest.mark.parametrize("figures", [{"readout_error": 2}, {"t1_us": 0}, {"two_qubit_ns": "42"}])
def test_impossible_noise_is_refused(figures):
    with pytest.raises(qlnc.QLNCError, match=next(iter(figures))):
        qlnc.NoiseModel(**figures)


def test_qubit_timing_is_no_slower_and_both_have_a_budget(willow):
    by_moments = willow.estimate()
    noise = dataclasses.replace(qlnc.NoiseModel.from_calibration("willow_pink"), timing="qubits")
    by_qubits = willow.estimate(noise)
    assert by_qubits.duration_ns <= by_moments.duration_ns + noise.one_qubit_ns
    assert by_qubits.mean_fidelity == pytest.approx(by_moments.mean_fidelity, abs=0.02)
    assert by_qubits.error == pytest.approx(by_moments.error, rel=0.2)
    assert by_moments.error > sum(1 - fidelity.value for fidelity in by_moments.fidelities) / 2
    perfect = dataclasses.replace(NOISELESS, timing="qubits")
    for as_measured in (False, True):
        assert willow.estimate(perfect, as_measured=as_measured).mean_fidelity == 1


def test_an_experiment_that_reuses_a_measured_qubit_warns(recwarn):
    result = small_butterfly("willow_pink")
    result.experiment("Z")
    assert not recwarn
    relay = next(op for op in result.circuit.all_operations() if cirq.is_measurement(op)).qubits[0]
    again = cirq.Circuit(cirq.measure(relay, key="early")) + result.circuit
    with pytest.warns(UserWarning, match="max_rounds=1"):
        dataclasses.replace(result, circuit=again).experiment("Z")


def test_experiments_run_on_a_qiskit_sampler(butterfly):
    bounds = butterfly.measure_fidelity(SamplerV2(seed=0), 20)
    assert [bound.value for bound in bounds] == [1, 1]
    experiment = butterfly.experiment("X")
    bits = experiment.decode(SamplerV2(seed=0).run([experiment.to_qiskit()], shots=20).result())
    assert all(bits[a].any() and np.array_equal(bits[a], bits[b]) for a, b in butterfly.groups)
