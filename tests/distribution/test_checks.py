import dataclasses
import json
import math
from pathlib import Path

import cirq
import networkx as nx
import numpy as np
import pytest
import stim
from oracles import as_stim, assert_right, random_graph, random_partition, without

import qlnc_cirq as qlnc

LANES = [[(0, 0), (0, 4)], [(2, 0), (2, 4)]]
CROSSING = [[(0, 0), (3, 3)], [(0, 3), (3, 0)]]
METHODS = ["auto", "code", "swapping", "unitary", "exact", "paper", "in_order", "chains"]
STORED = Path(__file__).parents[1] / "stored" / "result-v2-checks.json"


def checked(device, groups, **options):
    options = {"objective": "fidelity", "time_limit": 60} | options
    return qlnc.distribute(device, groups, detect_errors=True, **options)


def assert_quiet(result):
    """By Stim, through stimcirq."""
    operations = result.circuit.all_operations()
    keys = [op.gate.key for op in operations if cirq.is_measurement(op)]
    circuit = as_stim(result.circuit, sorted(result.circuit.all_qubits()))
    bits = circuit.compile_sampler(seed=0).sample(40)
    for check in result.checks:
        assert not (bits[:, [keys.index(key) for key in check]].sum(axis=1) % 2).any()
    assert {place for guard in result.guards for place in guard} == set(range(len(result.checks)))


def infidelity(result, noise=None, **options):
    return 1 - result.estimate(noise, shots=50_000, **options).mean_fidelity


@pytest.fixture(scope="module")
def lanes():
    return checked("grid:3x5", LANES, key_prefix="k_")


@pytest.mark.parametrize("objective", ["depth", "duration", "fidelity"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_and_objective(method, objective):
    options = {"method": method, "objective": objective, "time_limit": 60}
    plain = qlnc.distribute("grid:2x4", [[(0, 0), (0, 3)]], **options)
    result = checked("grid:2x4", [[(0, 0), (0, 3)]], **options)
    assert_right(result)
    assert_quiet(result)
    assert result.checks and not plain.checks and plain.guards == ((),)
    assert result.cost.measurement_rounds == max(1, plain.cost.measurement_rounds)
    assert objective != "depth" or len(result.circuit) <= len(plain.circuit) + 2
    assert infidelity(result) < infidelity(plain)


@pytest.mark.parametrize("seed", range(10))
def test_random_tasks_with_one_round(seed):
    graph = random_graph(["line", "tree", "grid", "mesh", "star"][seed % 5], 9, seed)
    groups = random_partition(graph, seed, full=seed == 8)
    objective = ["depth", "fidelity"][seed % 2]
    result = checked(graph, groups, objective=objective, max_rounds=1, seed=seed)
    assert_right(result)
    assert_quiet(result)
    assert result.experiment("X").circuit.are_all_measurements_terminal()


def test_checks_share_the_last_of_several_rounds():
    plain = qlnc.distribute("grid:4x4", CROSSING, method="swapping", time_limit=60)
    result = checked("grid:4x4", CROSSING, method="swapping", objective="depth")
    assert_right(result)
    assert_quiet(result)
    assert result.checks
    assert result.cost.measurement_rounds <= plain.cost.measurement_rounds


def test_loops_pay_in_a_code():
    plain = qlnc.distribute("grid:4x4", CROSSING, method="code", time_limit=60)
    result = checked("grid:4x4", CROSSING, method="code")
    assert any(len(check) > 1 for check in result.checks)
    assert infidelity(result) < 0.9 * infidelity(plain)


def test_a_loop_whose_check_is_not_kept_is_taken_out():
    noise = qlnc.NoiseModel(two_qubit_error=0, t1_us=2)  # so that a CNOT is better than a wait
    options = {"method": "unitary", "objective": "depth", "noise": noise, "time_limit": 10}
    groups = [[(0, 0), (0, 2), (2, 1)]]
    plain = qlnc.distribute("grid:3x5", groups, **options)
    result = checked("grid:3x5", groups, min_share_kept=1, **options)
    assert not result.checks and result.circuit.all_qubits() == plain.circuit.all_qubits()


def test_loops_add_no_moment_where_another_circuit_needs_none():
    noise = qlnc.NoiseModel(two_qubit_error=0.001, readout_error=0.005, t_phi_us=20)
    groups = [[(1, 2), (0, 0)], [(1, 0), (2, 3), (0, 3)]]
    options = {"method": "swapping", "objective": "depth", "max_rounds": 1, "seed": 2182}
    plain = qlnc.distribute("grid:3x4", groups, time_limit=10, **options)
    result = checked("grid:3x4", groups, noise=noise, min_share_kept=0.9, time_limit=10, **options)
    assert result.checks and len(result.circuit) == len(plain.circuit)


def test_a_relay_with_no_check_is_still_read_if_it_would_end_in_superposition():
    graph = nx.gnp_random_graph(9, 0.4, seed=540)
    result = checked(graph, [[7, 1], [8, 6]], method="exact", time_limit=10)
    simulator = stim.TableauSimulator(seed=0)
    simulator.do(result.to_stim())
    members, qubits = set().union(*result.groups), sorted(result.circuit.all_qubits())
    assert all(simulator.peek_z(n) for n, qubit in enumerate(qubits) if qubit not in members)


def test_a_compact_ghz_state_gains_by_loops():
    patch = [cirq.GridQubit.rect(3, 3, 1, 1)]
    plain = qlnc.distribute("grid:5x5", patch, objective="fidelity", time_limit=60)
    result = checked("grid:5x5", patch)
    assert_right(result)
    assert infidelity(result) < 0.95 * infidelity(plain)


def test_joins_are_mixed_with_flagged_moves_where_they_pay():
    noise = qlnc.NoiseModel(readout_error=0.0005, measurement_ns=20, t_phi_us=5)
    result = checked("grid:1x17", [[(0, 4 * n) for n in range(5)]], noise=noise)
    assert_right(result)
    assert_quiet(result)
    assert result.checks and any(op.classical_controls for op in result.circuit.all_operations())


def test_an_error_alarms_its_own_group_alone(lanes):
    assert all(key.startswith("k_") for check in lanes.checks for key in check)
    experiment = lanes.experiment("Z")
    broken = experiment.circuit.copy()
    broken.insert(len(broken) - 1, cirq.Moment(cirq.X(cirq.GridQubit(0, 2))))
    first, second = experiment.kept(cirq.Simulator().run(broken, repetitions=10))
    assert not first.any() and second.all()


def test_verify_rejects_a_relay_that_is_not_cleared(lanes):
    check = lanes.checks[0][0]
    (readout,) = (
        op for op in lanes.circuit.all_operations() if check in cirq.measurement_key_names(op)
    )
    flipped = without(lanes.circuit, readout) + cirq.Circuit(cirq.X(*readout.qubits), readout)
    assert qlnc.verify(flipped, lanes.groups)
    assert "check" in str(qlnc.verify(flipped, lanes.groups, checks=lanes.checks))


@pytest.mark.parametrize("timing", ["moments", "qubits"])
def test_the_floor_holds_and_costs_fidelity(timing):
    noise, errors = qlnc.NoiseModel(timing=timing), []
    for floor in (0.5, 0.95, 1):
        result = checked("grid:1x9", [[(0, 0), (0, 8)]], noise=noise, min_share_kept=floor)
        assert result.estimate(noise).mean_share_kept >= floor - 0.004
        errors.append(infidelity(result, noise))
    assert errors == sorted(errors) and not result.checks


@pytest.mark.parametrize("timing", ["moments", "qubits"])
def test_the_wait_is_counted_only_when_asked(lanes, timing):
    noise = qlnc.NoiseModel(timing=timing)
    slow = dataclasses.replace(noise, measurement_ns=6000)
    assert infidelity(lanes, slow) == pytest.approx(infidelity(lanes, noise), abs=0.002)
    decay = 2 * 0.6 * (0.5 / 70 + 0.5 / 75)  # of two members, in 0.6 µs
    waited = infidelity(lanes, noise, count_wait=True)
    assert waited - infidelity(lanes, noise) == pytest.approx(decay, rel=0.15)
    assert lanes.estimate(count_wait=True).counts_wait and not lanes.estimate().counts_wait
    with pytest.raises(qlnc.QLNCError, match="not both"):
        lanes.estimate(as_measured=True, count_wait=True)


def test_shares_are_by_group(lanes):
    estimate = lanes.estimate()
    shares = [fidelity.share_kept for fidelity in estimate.fidelities]
    assert estimate.share_kept == pytest.approx(math.prod(shares), abs=0.005)
    assert estimate.mean_share_kept == pytest.approx(np.mean(shares))
    assert "of the shots kept" in str(estimate.fidelities[0])


def test_a_seed_gives_one_circuit_off_avoided_qubits():
    first, second = (checked("grid:3x3", [[(0, 0), (2, 2)]], avoid=[(1, 1)]) for _ in range(2))
    assert (first.circuit, first.checks) == (second.circuit, second.checks)
    assert cirq.GridQubit(1, 1) not in first.circuit.all_qubits()


@pytest.mark.parametrize("objective", ["depth", "fidelity"])
def test_no_time_or_an_interruption_still_gives_checks(objective):
    def interrupt(line):
        if "loops" in line:
            raise KeyboardInterrupt

    options = {"objective": objective, "method": "unitary"}
    with pytest.raises(qlnc.SearchInterrupted) as stop:
        checked("grid:3x5", LANES, progress=interrupt, **options)
    for result in (stop.value.result, checked("grid:3x5", LANES, time_limit=0, **options)):
        assert result.cut_short and all(result.guards)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"detect_errors": "yes"}, "True or False"),
        ({"min_share_kept": 0.9}, "detect_errors=True"),
        ({"detect_errors": True, "min_share_kept": 80}, "from 0 to 1"),
        ({"detect_errors": True, "max_rounds": 0}, "max_rounds=1"),
    ],
)
def test_bad_options(options, words):
    for call in (qlnc.distribute, qlnc.compare):
        with pytest.raises(qlnc.QLNCError, match=words):
            call("grid:3x5", LANES, **options)


def test_qudits_are_refused():
    with pytest.raises(qlnc.QLNCError, match="detect_errors is for qubits only"):
        checked(qlnc.load_device("grid:3x5", dimension=3), LANES, objective="depth")


def test_only_a_result_with_checks_is_saved_as_version_2(lanes, butterfly, tmp_path):
    for result, version in ((lanes, 2), (butterfly, 1)):
        result.save(path := tmp_path / "result.json")
        loaded = qlnc.load_result(path)
        assert json.loads(path.read_text())["version"] == version
        assert (loaded.checks, loaded.guards) == (result.checks, result.guards)
    assert qlnc.load_result(STORED).guards == ((0, 1), (2, 3))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"checks": [["m0"], ["m1"], ["m2"], ["lost"]]}, "no measurement records"),
        ({"checks": [["m0"], ["m1"], ["m2"], [3]]}, "no key"),
        ({"checks": [[]]}, "none empty"),
        ({"guards": [[0, 1]]}, "for each group"),
        ({"guards": [[0], [4]]}, "place"),
        ({"version": 1}, "checks"),
        ({"version": 3}, "Upgrade"),
    ],
)
def test_damaged_checks_are_refused(change, words, tmp_path):
    (path := tmp_path / "result.json").write_text(
        json.dumps(json.loads(STORED.read_text()) | change)
    )
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.load_result(path)
