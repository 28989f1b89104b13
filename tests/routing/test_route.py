"""`route` as a user calls it. Depths are counted here, without the package."""

import collections
import dataclasses
import itertools
import random

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from oracles import assert_on_couplers
from routes import random_dynamic, run_agrees, same_channel

import qlnc_cirq as qlnc


def route(circuit, device="willow_pink", **options):
    routed = qlnc.route(circuit, device, **{"time_limit": 15} | options)
    assert routed.verdict, routed.verdict
    assert_on_couplers(routed.circuit, device)
    return routed


def keeps_channel(routed):
    ends = routed.initial_mapping, routed.final_mapping
    return same_channel(routed.original, routed.circuit, *ends)


def depth(circuit):
    chain = collections.Counter()
    for op in circuit.all_operations():
        start = max(chain[wire] for wire in (*op.qubits, *cirq.control_keys(op)))
        counts = len(op.qubits) == 2 or cirq.is_measurement(op)
        for wire in (*op.qubits, *cirq.measurement_key_objs(op)):
            chain[wire] = start + counts
    return max(chain.values())


def relays_measured(routed):
    return sum(key.startswith("qlnc") for key in routed.circuit.all_measurement_key_names())


def ladder(qubits):
    return list(map(cirq.CNOT, qubits, qubits[1:]))


def ghz(size):
    qubits = cirq.LineQubit.range(size)
    return cirq.Circuit(cirq.H(qubits[0]), ladder(qubits), cirq.measure(qubits, key="m"))


@pytest.mark.parametrize("seed", range(6))
def test_each_objective_agrees_with_the_simulator(seed):
    circuit = random_dynamic(random.Random(seed), cirq.NamedQubit.range(4, prefix="d"), 8)
    routed = route(circuit, "grid:3x3", objective=("depth", "duration", "fidelity")[seed % 3])
    assert run_agrees(circuit, routed.circuit, routed.final_mapping, seed)


@pytest.mark.parametrize("size", [10, 40])
def test_a_ladder_has_constant_depth(size):
    routed = route(cirq.Circuit(ladder(cirq.LineQubit.range(size))), "grid:14x14")
    assert depth(routed.circuit) == 3
    assert keeps_channel(routed)


@pytest.mark.parametrize("size", [10, 40])
@pytest.mark.parametrize("written", ["ladder", "star", "phasor"])
def test_a_rotation_has_constant_depth_however_it_is_written(size, written):
    *others, last = qubits = cirq.LineQubit.range(size)
    angle = sympy.Symbol("t")
    gather = ladder(qubits) if written == "ladder" else [cirq.CZ(q, last) for q in others]
    turn = (cirq.Z if written == "ladder" else cirq.X)(last) ** angle
    circuit = cirq.Circuit(gather, turn, gather[::-1])
    if written == "phasor":
        product = cirq.DensePauliString(("XYZ" * size)[:size]).on(*qubits)
        circuit = cirq.Circuit(cirq.PauliStringPhasor(product, exponent_neg=angle))
    routed = route(circuit, "grid:14x14")
    assert depth(routed.circuit) == 5
    assert cirq.parameter_names(routed.circuit) == {"t"}


@pytest.mark.parametrize(("size", "device"), [(6, "willow_pink"), (9, "grid:20x20")])
def test_a_dense_map_takes_one_round(size, device):
    chooser, qubits = random.Random(size), cirq.LineQubit.range(size)
    circuit = cirq.Circuit(cirq.CNOT(*chooser.sample(qubits, 2)) for _ in range(2 * size**2))
    routed = route(circuit, device)
    assert depth(routed.circuit) <= 5
    assert sum(map(cirq.is_measurement, routed.circuit)) == 1
    assert keeps_channel(routed)


def test_depth_spends_no_measurement_that_saves_nothing():
    qubits = cirq.LineQubit.range(12)
    bricks = cirq.Circuit(ladder(qubits)[::2], cirq.T.on_each(qubits), ladder(qubits)[1::2])
    routed = route(bricks)
    assert (depth(routed.circuit), routed.cost.cnots, relays_measured(routed)) == (2, 11, 0)


def test_fidelity_finds_the_best_embedding():
    line = cirq.LineQubit.range(9)
    errors = dict(zip(nx.utils.pairwise(line), [3, 1, 9, 2, 1, 2, 9, 1], strict=True))
    noise = qlnc.NoiseModel(two_qubit_error={pair: e / 1000 for pair, e in errors.items()})
    routed = route(ghz(4), nx.path_graph(9), objective="fidelity", noise=noise)
    assert routed.circuit.all_qubits() == set(line[3:7])


@pytest.mark.parametrize("objective", ["duration", "fidelity"])
def test_relays_are_measured_only_where_readout_is_good_enough(objective):
    slow = qlnc.NoiseModel(measurement_ns=5000, readout_error=0.05)
    quick = dataclasses.replace(slow, measurement_ns=30, readout_error=1e-4)
    a, b = cirq.LineQubit.range(2)
    ends = {"initial_mapping": {a: (0, 0), b: (0, 19)}, "pin_data": True}
    circuit = cirq.Circuit(cirq.CZ(a, b))
    for noise in (slow, quick):
        routed = route(circuit, "grid:1x20", objective=objective, noise=noise, **ends)
        assert bool(relays_measured(routed)) == (noise is quick)


def test_swaps_are_relabelled_and_inverses_cancel():
    a, b, c = cirq.LineQubit.range(3)
    circuit = cirq.Circuit(cirq.CZ(a, b), cirq.S(a), cirq.CZ(a, b), cirq.SWAP(a, c), cirq.H(b))
    routed = route(circuit)
    assert routed.cost.cnots == 0
    assert routed.final_mapping[a] == routed.initial_mapping[c]
    assert keeps_channel(routed)
    pinned = route(circuit, pin_data=True)
    assert pinned.final_mapping == pinned.initial_mapping
    assert keeps_channel(pinned)


def test_with_no_feed_forward_relays_are_measured_last_and_folded_in():
    routed = route(ghz(8), "grid:4x4", feed_forward=False)
    assert depth(routed.circuit) == 3
    assert not cirq.is_measurement(routed.circuit[:-1])
    assert not any(op.classical_controls for op in routed.circuit.all_operations())
    result = routed.run(cirq.Simulator(seed=0), 40)
    assert set(result.records) == {"m"}
    assert set(result.histogram(key="m")) == {0, 255}


@pytest.mark.parametrize("feed_forward", [True, False])
def test_checks_are_quiet_until_a_vacated_qubit_errs(feed_forward):
    a, b = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.T(b), cirq.measure(a, b, key="m"))
    options = {"initial_mapping": {a: 0, b: 4}, "detect_errors": True, "objective": "fidelity"}
    routed = route(circuit, nx.path_graph(5), feed_forward=feed_forward, **options)
    assert len(routed.checks) == 3
    assert routed.run(cirq.Simulator(seed=0), 20).share_kept == 1
    noisy = cirq.DensityMatrixSimulator(noise=cirq.bit_flip(0.02), seed=0)
    assert routed.run(noisy, 50).share_kept < 1


def test_the_seed_fixes_the_circuit_whatever_the_workers():
    circuit = cirq.testing.random_circuit(6, 8, 0.9, random_state=3)
    first, second = (route(circuit, workers=workers, seed=5) for workers in (1, 3))
    assert not first.cut_short
    assert first.circuit == second.circuit


def test_no_time_still_gives_a_proved_route():
    routed = route(ghz(12), time_limit=0)
    assert routed.cut_short
    assert set(routed.run(cirq.Simulator(seed=0), 20).histogram(key="m")) == {0, 4095}


def test_ctrl_c_gives_the_best_so_far():
    def interrupt(line):
        if "round 2" in line:
            raise KeyboardInterrupt

    with pytest.raises(qlnc.SearchInterrupted) as stop:
        qlnc.route(ghz(12), "willow_pink", progress=interrupt)
    assert stop.value.result.verdict
    assert stop.value.result.cut_short


def test_a_circuit_in_parts_uses_a_chip_in_parts():
    qubits = cirq.LineQubit.range(6)
    triangles = [cirq.CZ(qubits[i + k], qubits[(i + 1) % 3 + k]) for i in range(3) for k in (0, 3)]
    assert keeps_channel(route(cirq.Circuit(triangles), nx.Graph([(0, 1), (1, 2), (3, 4), (4, 5)])))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"objective": "speed"}, "Unknown objective"),
        ({"initial_mapping": [0, 1]}, "must map each"),
        ({"initial_mapping": {cirq.LineQubit(0): (0, 0)}}, "of its own"),
        ({"noise": 0.1}, "NoiseModel"),
        ({"workers": 0}, "workers"),
        ({"avoid": [(0, 0), (0, 1), (1, 0)]}, "has only 1"),
    ],
)
def test_errors_name_the_cause(options, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.route(ghz(2), "grid:2x2", **options)


@pytest.mark.parametrize("gate", [cirq.rx, cirq.rz])
def test_wide_symbolic_gates_can_be_compiled_exported_and_saved(gate, tmp_path):
    circuit = cirq.Circuit(gate(sympy.Symbol("t")).controlled(2).on(*cirq.LineQubit.range(3)))
    routed = route(circuit, "grid:2x2")
    ends = routed.initial_mapping, routed.final_mapping
    assert qlnc.verify_route(circuit, routed.to_native(), *ends)
    assert "input" in routed.to_qasm()
    routed.save(tmp_path / "wide.route.json")
    assert qlnc.load_route(tmp_path / "wide.route.json").verdict


def test_qubits_stream_past_each_other_where_all_pairs_meet():
    """On a ladder, only the gates along a rail need a SWAP, which costs one more CNOT."""
    q = cirq.LineQubit.range(10)
    gates = [cirq.CZ(a, b) for a, b in itertools.combinations(q, 2)]
    routed = route(cirq.Circuit(gates, cirq.H.on_each(q)), objective="duration", feed_forward=False)
    assert routed.cost.cnots <= len(gates) + 20
    assert routed.depth <= 24
    assert keeps_channel(routed)


def test_a_route_moves_as_one_piece_to_the_best_couplers():
    device = qlnc.load_device("grid:3x12")
    good = {qubit for qubit in device.qubits if qubit.col < 3}
    errors = {edge: 0.001 if good >= set(edge) else 0.02 for edge in device.graph.edges}
    noise, q = qlnc.NoiseModel(two_qubit_error=errors), cirq.LineQubit.range(5)
    circuit = cirq.Circuit(cirq.CNOT(a, b) ** 0.3 for a, b in itertools.permutations(q, 2))
    routed = route(circuit, device, objective="duration", noise=noise, feed_forward=False)
    assert routed.circuit.all_qubits() <= good


def test_no_gates_hide_behind_a_readout_where_the_chip_steps_as_one():
    q = cirq.LineQubit.range(22)
    ladder = cirq.Circuit(cirq.H(q[0]), map(cirq.CNOT, q, q[1:]), cirq.measure(q, key="m"))
    assert route(ladder, objective="duration").cost.cnot_layers <= 3


@pytest.mark.parametrize(
    ("gate", "message"),
    [
        (cirq.MatrixGate(np.diag([1, 0.5]), unitary_check=False), "not unitary"),
        (cirq.MatrixGate(np.diag([1, 1, 1, 0]), unitary_check=False), "not unitary"),
        (cirq.ZZ ** (sympy.I * sympy.Symbol("t")), "complex exponent"),
    ],
)
def test_a_gate_that_is_no_unitary_is_refused(gate, message):
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    with pytest.raises(qlnc.QLNCError, match=message):
        qlnc.route(circuit, "grid:2x2")


def test_times_so_long_that_they_round_do_not_hang_the_search():
    q, noise = cirq.LineQubit.range(8), qlnc.NoiseModel(one_qubit_ns=35.55, two_qubit_ns=533.3)
    fan = [cirq.H.on_each(q), [cirq.CZ(q[0], other) for other in q[1:]]]
    circuit = cirq.Circuit(fan, cirq.wait(*q, millis=100), fan)
    routed = route(circuit, "grid:5x5", objective="duration", noise=noise)
    assert 1e8 < routed.estimate().duration_ns < 1.001e8


def test_a_loop_is_placed_by_its_gates():
    q = cirq.LineQubit.range(4)
    body = cirq.FrozenCircuit(cirq.H(q[0]), map(cirq.CNOT, q, q[1:]), cirq.measure(q[3], key="m"))
    until = cirq.KeyCondition(cirq.MeasurementKey("m"))
    loop = cirq.CircuitOperation(body, repeat_until=until, use_repetition_ids=False)
    assert route(cirq.Circuit(loop)).depth == 4


def test_a_path_of_hopeless_couplers_is_still_a_path():
    device, (a, b) = qlnc.load_device("grid:1x50"), cirq.LineQubit.range(2)
    errors = {pair: 0.9 * (max(pair).col <= 20) for pair in device.graph.edges}
    options = {"noise": qlnc.NoiseModel(two_qubit_error=errors), "objective": "fidelity"}
    circuit = cirq.Circuit(cirq.CNOT(a, b))
    assert keeps_channel(route(circuit, device, initial_mapping={a: (0, 0), b: (0, 22)}, **options))
