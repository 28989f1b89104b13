import json
import os
import signal
import subprocess
import sys
import threading

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
from oracles import (
    BUTTERFLY_PAIRS,
    WILLOW_PAIRS,
    assert_right,
    random_graph,
    random_partition,
    state_fidelity,
)

import qlnc_cirq as qlnc
from qlnc_cirq._search.clock import Clock

CROSSED_LINE = nx.path_graph(4), [[0, 2], [1, 3]]


@pytest.mark.parametrize("kind", ["line", "star", "tree", "grid", "triangles"])
@pytest.mark.parametrize("full", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_any_groups_on_any_connected_graph(kind, full, seed):
    graph = random_graph(kind, 6 + 3 * seed, seed)
    assert_right(qlnc.distribute(graph, random_partition(graph, seed, full=full), time_limit=1))


@pytest.mark.parametrize("kind", ["line", "star", "tree", "grid", "triangles"])
@pytest.mark.parametrize("seed", range(6))
def test_the_fallback_needs_no_time(kind, seed):
    graph = random_graph(kind, 25, seed)
    result = qlnc.distribute(graph, random_partition(graph, seed, full=seed % 2), time_limit=0)
    assert result.cut_short
    assert_right(result)


@pytest.mark.parametrize("method", ["code", "swapping", "unitary", "exact", "paper", "in_order"])
@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize(
    ("name", "groups"), [("butterfly", BUTTERFLY_PAIRS), ("ghz_tree", [[1, 4, 5, 6]])]
)
def test_each_method_in_each_dimension(method, size, name, groups):
    device = qlnc.load_device(name, dimension=size)
    result = qlnc.distribute(device, groups, method=method, time_limit=120)
    for seed in range(3):
        assert state_fidelity(result.circuit, result.groups, seed) == pytest.approx(1, abs=1e-4)
    if method == "unitary":
        assert not result.circuit.has_measurements()


@pytest.mark.parametrize("seed", range(6))
def test_qutrits_on_crowded_graphs(seed):
    graph = random_graph(["line", "tree", "triangles"][seed % 3], 7, seed)
    groups = [cirq.LineQid.for_qid_shape([3] * 7)[n] for n in range(7)]
    groups = random_partition(groups, seed, full=seed < 3)
    assert_right(qlnc.distribute(graph, groups, time_limit=1))


def test_qudits_at_chip_size_and_through_json():
    result = qlnc.distribute(
        qlnc.load_device("willow_pink", dimension=3), WILLOW_PAIRS, time_limit=120
    )
    assert len(result.circuit) <= 7
    assert cirq.read_json(json_text=result.to_cirq_json()) == result.circuit
    with pytest.raises(qlnc.QLNCError, match="qubits only"):
        result.to_qasm()


def test_sycamore_under_the_clifford_simulator():
    groups = [[(1, 5), (7, 4)], [(4, 2), (4, 8)], [(8, 5), (6, 7), (6, 2)]]
    result = qlnc.distribute(cirq_google.Sycamore, groups, method="code", time_limit=120)
    assert_right(result)
    members = [qubit for group in result.groups for qubit in group]
    for basis in "XZ":
        reading = cirq.Circuit(cirq.H.on_each(members if basis == "X" else []))
        reading += [cirq.measure(group, key=f"g{n}") for n, group in enumerate(result.groups)]
        shots = cirq.CliffordSimulator(seed=0).run(result.circuit + reading, repetitions=4)
        for bits in (shots.measurements[f"g{n}"] for n in range(3)):
            assert not (bits.sum(axis=1) % 2 if basis == "X" else np.ptp(bits, axis=1)).any()


def test_a_code_is_one_round_with_corrections_in_one_moment(willow):
    cost = willow.cost
    assert (cost.moments, cost.measurement_rounds) == (cost.cnot_layers + 4, 1)
    assert cost.moments == len(willow.circuit) <= 7
    assert all(op.classical_controls for op in willow.circuit[-1])
    assert not any(op.classical_controls for op in willow.circuit[:-1].all_operations())


def test_a_relay_code_where_no_checkerboard_exists():
    assert qlnc.distribute("ghz_tree", [[1, 4, 5, 6]], method="code").method == "relay"


@pytest.mark.parametrize(("count", "size", "dimension"), [(10, 2, 2), (4, 4, 2), (6, 2, 3)])
def test_large_grids(count, size, dimension):
    device = qlnc.load_device("grid:24x24", dimension=dimension)
    result = qlnc.distribute(device, qlnc.random_groups(device, count, size=size), time_limit=120)
    assert len(result.circuit) <= 7
    if dimension == 2:
        assert_right(result)


def test_a_large_graph_that_is_not_bipartite():
    lattice = nx.triangular_lattice_graph(16, 30)
    result = qlnc.distribute(lattice, qlnc.random_groups(lattice, 5, size=3), time_limit=120)
    assert len(result.circuit) <= 8
    assert_right(result)


def test_a_seed_gives_the_same_circuit_in_another_process():
    program = (
        "import qlnc_cirq as q; d = q.load_device('composite');"
        "r = q.distribute(d, q.random_groups(d, 3), seed=5, time_limit=600);"
        "assert not r.cut_short; print(r.to_qasm())"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", program], env=os.environ | {"PYTHONHASHSEED": salt}
        )
        for salt in "12"
    }
    assert len(outputs) == 1


def test_two_results_join_under_prefixes():
    first = qlnc.distribute("grid:2x5", [[(0, 0), (0, 4)]], method="code", key_prefix="a_")
    second = qlnc.distribute(
        "grid:2x5",
        [[(1, 0), (1, 4)]],
        method="code",
        key_prefix="b_",
        avoid=first.circuit.all_qubits(),
    )
    assert qlnc.verify(
        cirq.Circuit.zip(first.circuit, second.circuit), first.groups + second.groups
    )
    assert all(key.startswith("b_") for key in second.circuit.all_measurement_key_names())


@pytest.mark.parametrize("method", ["auto", "code", "swapping", "unitary", "chains", "paper"])
def test_avoided_qubits_are_untouched(method):
    wall = [cirq.GridQubit(row, 2) for row in range(3)]
    result = qlnc.distribute("grid:4x5", [[(0, 0), (0, 4)]], avoid=wall, method=method)
    assert result.circuit.all_qubits().isdisjoint(wall)
    assert_right(result)


def test_a_proof_and_a_timeout_are_different_answers():
    with pytest.raises(qlnc.NoCodeError, match="proved"):
        qlnc.distribute(*CROSSED_LINE, method="code")
    with pytest.raises(qlnc.SearchTimeoutError, match="proves nothing"):
        qlnc.distribute("butterfly", BUTTERFLY_PAIRS, method="code", time_limit=0)


def test_a_cycle_of_terminals_is_no_code():
    graph = nx.Graph([(0, 1), (0, 3), (0, 4), (1, 2), (1, 3), (1, 4), (2, 3), (2, 4), (3, 4)])
    with pytest.raises(qlnc.NoCodeError):
        qlnc.distribute(graph, [[0, 2], [3, 4, 1]], method="code", time_limit=120)


@pytest.mark.parametrize("method", ["code", "in_order"])
def test_one_group_of_a_whole_chip_has_a_code(method):
    device = qlnc.load_device("sycamore23")
    assert_right(qlnc.distribute(device, [device.qubits], method=method, time_limit=120))


def test_auto_is_as_shallow_as_exact_search_on_a_tiny_device():
    assert len(qlnc.distribute(nx.cycle_graph(4), [[0, 2], [1, 3]]).circuit) == 4


def test_ctrl_c_keeps_the_best_circuit(request):
    # A background job starts with the signal ignored.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))

    def press_soon(line):
        if not timer.ident:
            timer.start()

    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    groups = qlnc.random_groups("willow_pink", 40)
    with pytest.raises(qlnc.SearchInterrupted) as stop:
        qlnc.distribute("willow_pink", groups, time_limit=60, progress=press_soon)
    assert stop.value.result.cut_short
    assert_right(stop.value.result)


def test_ctrl_c_is_not_lost_while_the_workers_stop(monkeypatch):
    def press_once(clock):
        monkeypatch.undo()
        clock.stop()
        raise KeyboardInterrupt

    monkeypatch.setattr(Clock, "stop", press_once)
    with pytest.raises(qlnc.SearchInterrupted):
        qlnc.distribute("grid:2x9", [[(0, 0), (1, 8)], [(1, 0), (0, 8)]], workers=2)


@pytest.mark.parametrize(("measurement_ns", "rounds"), [(600, 0), (10, 1)])
def test_duration_searches_with_measurement_only_where_that_may_be_quicker(measurement_ns, rounds):
    lines, noise = [], qlnc.NoiseModel(measurement_ns=measurement_ns)
    options = {"objective": "duration", "noise": noise, "progress": lines.append}
    result = qlnc.distribute("grid:3x12", [[(0, 0), (0, 11)]], **options)
    assert result.cost.measurement_rounds == rounds
    assert any("disjoint paths" in line for line in lines) == bool(rounds)


def test_a_code_saves_layers_where_repair_cannot():
    groups = qlnc.random_groups("sycamore", 4, seed=11)
    cost = qlnc.distribute("sycamore", groups, time_limit=20).cost
    assert (cost.moments, cost.measurement_rounds, cost.cnot_layers) == (7, 1, 3)


def test_a_stored_bound_of_the_wrong_type_is_refused(butterfly, tmp_path):
    butterfly.save(path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    document["lower_bound"]["shallowest"] = "no"
    path.write_text(json.dumps(document))
    with pytest.raises(qlnc.QLNCError, match="'shallowest' cannot be 'no'"):
        qlnc.load_result(path)


@pytest.mark.parametrize(
    ("device", "groups", "options", "words"),
    [
        ("wilow_pink", [[0, 1]], {}, "Did you mean 'willow_pink'"),
        ("butterfly", [[1, 9]], {}, r"q\(9\) is not on butterfly"),
        ("butterfly", [[1, 2], [2, 3]], {}, r"q\(2\) is used twice"),
        ("butterfly", [[1]], {}, "too small"),
        ("butterfly", [], {}, "no groups"),
        ("butterfly", [1, 6], {}, "must be a list"),
        ("butterfly", [[1, 6]], {"avoid": [2, 5]}, "no path"),
        ("butterfly", [[1, 6]], {"avoid": [6]}, "in a group and in avoid"),
        ("butterfly", [[1, 6]], {"method": "cod"}, "Did you mean 'code'"),
        ("butterfly", [[1, 6]], {"time_limit": float("nan")}, "time_limit"),
        ("butterfly", [[1, 6]], {"seed": -1}, "seed"),
        ("butterfly", [[1, 6]], {"key_prefix": "a:"}, "colon"),
        ("butterfly", [[1, 6]], {"progress": True}, "such as print"),
        ("butterfly", [cirq.LineQid.range(1, 3, dimension=4)], {}, "composite"),
    ],
)
def test_errors_name_the_cause(device, groups, options, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.distribute(device, groups, **options)


def test_a_code_that_ties_with_strands_wins_by_its_cnots():
    """The release's own example asserts this method."""
    pairs = [*WILLOW_PAIRS, [(9, 6), (5, 3)], [(5, 12), (9, 9)]]
    result = qlnc.distribute("willow_pink", pairs, time_limit=15)
    assert (result.method, len(result.circuit)) == ("checkerboard", 7)
