import random

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from oracles import assert_on_couplers, without
from routes import random_clifford, same_channel

import qlnc_cirq as qlnc

A, B, C = NAMED = cirq.NamedQubit.range(3, prefix="d")
LINE = cirq.LineQubit.range(7)
pytestmark = pytest.mark.filterwarnings("error:The routed circuit is not proved")


def mapper(qubits, sites):
    return cirq.HardCodedInitialMapper(dict(zip(qubits, sites, strict=True)))


def keeps_channel(circuit, routed, start, moves):
    return same_channel(circuit, routed, start, {q: moves[site] for q, site in start.items()})


@pytest.mark.parametrize("seed", range(8))
def test_the_moves_are_a_permutation_that_says_where_data_ends(seed):
    chooser, qubits = random.Random(seed), cirq.NamedQubit.range(6, prefix="d")
    circuit, pinned = random_clifford(chooser, qubits, 12), seed % 3 == 0
    router = qlnc.RouteQLNC("grid:4x4", pin_data=pinned, rewrite=seed % 2 == 1)
    routed, start, moves = router.route_circuit(circuit, tag_inserted_swaps=seed == 4)
    assert_on_couplers(routed, "grid:4x4")
    assert keeps_channel(circuit, routed, start, moves)
    assert sorted(moves) == sorted(moves.values())
    assert not pinned or all(old == new for old, new in moves.items())


def far_apart(circuit, **options):
    router = qlnc.RouteQLNC("grid:2x12", pin_data=True)
    sites = [cirq.GridQubit(0, 0), cirq.GridQubit(0, 11), cirq.GridQubit(0, 6)]
    return router.route_circuit(circuit, initial_mapper=mapper(NAMED, sites), **options)


def test_the_channel_check_rejects_a_missing_correction():
    circuit = cirq.Circuit(cirq.CNOT(A, B))
    routed, start, moves = far_apart(circuit)
    assert len(routed) == 6
    assert keeps_channel(circuit, routed, start, moves)
    assert not keeps_channel(circuit, without(routed, routed[-1].operations[0]), start, moves)


@pytest.mark.parametrize(
    "gate", [cirq.ZZ ** sympy.Symbol("t"), cirq.ry(sympy.Symbol("t")).controlled()]
)
def test_a_controlled_gate_costs_one_bell_pair_and_keeps_its_symbol(gate):
    routed = far_apart(cirq.Circuit(gate(A, B).with_tags("mine")))[0]
    (kept,) = (op for op in routed.all_operations() if op.tags)
    assert kept.gate == gate
    assert (
        sum(len(op.qubits) == 2 for op in routed.all_operations()) == 13
    )  # one a coupler, round C


def test_a_far_general_gate_is_teleported_in_cnots():
    circuit = cirq.Circuit(cirq.ISWAP(A, B))
    routed, start, moves = far_apart(circuit)
    assert len(routed) <= 16
    assert keeps_channel(circuit, routed, start, moves)


def test_a_mapping_that_fills_the_device_is_padded_with_idle_qubits():
    everything = cirq.LineQubit.range(12)
    circuit = cirq.Circuit(cirq.CNOT(everything[0], everything[-1]))
    router = qlnc.RouteQLNC(nx.path_graph(12))
    assert len(router(circuit, initial_mapper=mapper(everything, everything))) == 6


@pytest.mark.parametrize("inward", [False, True])
def test_fans_have_constant_depth(inward):
    hub, *leaves = cirq.LineQubit.range(13)
    circuit = cirq.Circuit(cirq.CNOT(*(hub, leaf)[:: -1 if inward else 1]) for leaf in leaves)
    sites = [cirq.GridQubit(0, 2 * number) for number in range(13)]
    routed, start, moves = qlnc.RouteQLNC("grid:2x25").route_circuit(
        circuit, initial_mapper=mapper([hub, *leaves], sites)
    )
    assert len(routed) <= 8
    assert keeps_channel(circuit, routed, start, moves)


def test_crossing_gates_share_one_code():
    qubits = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(cirq.CNOT(*qubits[:2]), cirq.CZ(*qubits[2:]))
    sites = [cirq.GridQubit(*place) for place in [(0, 4), (8, 4), (4, 0), (4, 8)]]
    routed, start, moves = qlnc.RouteQLNC("grid:9x9", pin_data=True, time_limit=120).route_circuit(
        circuit, initial_mapper=mapper(qubits, sites)
    )
    assert len(routed) <= 7
    assert keeps_channel(circuit, routed, start, moves)


def test_subcircuits_noise_and_ignored_tags_survive():
    block = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(A), cirq.CNOT(A, B)))
    kept = [
        block,
        cirq.depolarize(0.1, 2).on(A, C),
        cirq.amplitude_damp(0.1).on(B),
        cirq.CNOT(B, C).with_tags("keep"),
    ]
    circuit = cirq.Circuit(kept, cirq.measure(A, B, C, key="all"))
    before = circuit.copy()
    routed = far_apart(circuit, context=cirq.TransformerContext(tags_to_ignore=("keep",)))[0]
    assert circuit == before
    assert_on_couplers(routed, "grid:2x12")
    assert routed.all_measurement_key_names() == {"all"}
    for operation in kept:
        same_width = [
            op for op in routed.all_operations() if len(op.qubits) == len(operation.qubits)
        ]
        assert any(operation.with_qubits(*op.qubits) == op for op in same_width)


def test_a_control_stays_between_the_measurements_of_its_key():
    circuit = cirq.Circuit(
        [
            cirq.X(A),
            cirq.CNOT(A, B),
            cirq.measure(B, key="a"),
            cirq.X(C).with_classical_controls("a"),
        ],
        [cirq.X(A), cirq.measure(A, key="a"), cirq.measure(C, key="c")],
        strategy=cirq.InsertStrategy.NEW,
    )
    records = cirq.CliffordSimulator().run(far_apart(circuit)[0], repetitions=2).records
    assert records["a"].tolist() == [[[1], [0]]] * 2
    assert records["c"].all()


def test_rounded_matrices_loops_and_wide_noise_are_routed():
    rounded = np.round(cirq.testing.random_unitary(4, random_state=0), 6)
    loop = cirq.FrozenCircuit(cirq.H(C), cirq.measure(C, key="m"))
    circuit = cirq.Circuit(
        cirq.MatrixGate(rounded, unitary_check_atol=1e-4).on(A, B),
        cirq.CircuitOperation(loop, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m"))),
        cirq.CCZ.with_probability(sympy.Symbol("p")).on(A, B, C),
    )
    routed = far_apart(circuit, context=cirq.TransformerContext(deep=True))[0]
    assert cirq.parameter_names(routed) == {"p"}
    assert sum(isinstance(op, cirq.CircuitOperation) for op in routed.all_operations()) == 1


def test_nested_keys_keep_their_meaning_through_json():
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(B).with_classical_controls("m")))
    body = cirq.FrozenCircuit(
        cirq.X(A), cirq.measure(A, key="m"), inner, cirq.measure(B, C, key="o")
    )
    circuit = cirq.Circuit(cirq.CircuitOperation(body, repetitions=2, use_repetition_ids=True))
    routed = cirq.read_json(json_text=cirq.to_json(far_apart(circuit)[0]))
    assert cirq.Simulator().run(routed) == cirq.Simulator().run(circuit)


def test_a_full_chip_routes_like_route_cqc():
    circuit = cirq.testing.random_circuit(LINE[:5], 12, 0.9, random_state=1)
    routed, start, moves = qlnc.RouteQLNC(nx.path_graph(5)).route_circuit(
        circuit, tag_inserted_swaps=True
    )
    assert any(cirq.RoutingSwapTag() in op.tags for op in routed.all_operations())
    cirq.testing.assert_circuits_have_same_unitary_given_final_permutation(
        routed, circuit.transform_qubits(start), moves
    )


def test_other_mappers_avoidance_and_empty_circuits():
    graph, circuit = qlnc.load_device("grid:4x4").graph, cirq.Circuit(cirq.CCX(A, B, C))
    assert_on_couplers(
        qlnc.RouteQLNC(graph)(circuit, initial_mapper=cirq.LineInitialMapper(graph)), graph
    )
    middle = cirq.GridQubit.square(2, 1, 1)
    assert qlnc.RouteQLNC(graph, avoid=middle)(circuit).all_qubits().isdisjoint(middle)
    assert qlnc.RouteQLNC(graph)(cirq.Circuit()) == cirq.Circuit()


@pytest.mark.parametrize(
    ("circuit", "sites", "words"),
    [
        (cirq.Circuit(cirq.H.on_each(LINE)), None, "has 7 qubits"),
        (cirq.Circuit(cirq.rx(float("inf")).on(A)), None, "not a finite number"),
        (
            cirq.Circuit(cirq.testing.ThreeQubitGate().on(A, B, C)),
            None,
            "Cannot route .*ThreeQubitGate",
        ),
        (cirq.Circuit(cirq.CCZ(A, B, C)), None, "no connected part"),
        (cirq.Circuit(cirq.CZ(A, B)), [0, 2, 3], r"Cannot route CZ\(d0, d1\)"),
        (cirq.Circuit(cirq.CZ(A, B)), [0, 0, 1], "of its own"),
    ],
)
def test_errors_name_the_cause(circuit, sites, words):
    given = sites and mapper(NAMED, [LINE[site] for site in sites])
    with pytest.raises(qlnc.QLNCError, match=words):
        qlnc.RouteQLNC(nx.Graph([(0, 1), (2, 3)]))(circuit, initial_mapper=given)


@pytest.mark.parametrize(
    "still",
    [cirq.wait(A, B, nanos=500), cirq.IdentityGate(2)(A, B), cirq.IdentityGate(3)(A, B, C)],
)
@pytest.mark.parametrize("rewrite", [False, True])
def test_waits_and_identities_keep_their_place(still, rewrite):
    circuit = cirq.Circuit(cirq.H(A), cirq.T(A), still, cirq.Y(B), cirq.CZ(A, C))
    sites = [cirq.GridQubit(0, 0), cirq.GridQubit(0, 11), cirq.GridQubit(0, 6)]
    router = qlnc.RouteQLNC("grid:2x12", pin_data=True, rewrite=rewrite)
    routed = router(circuit, initial_mapper=mapper(NAMED, sites))
    ((moment, kept),) = routed.findall_operations(lambda op: op.gate == still.gate)
    assert kept.qubits == tuple(sites[: len(still.qubits)])
    before, after = routed[:moment], routed[moment + 1 :]
    assert sites[1] in after.all_qubits() - before.all_qubits()
    on_first = cirq.Circuit(op for op in before.all_operations() if sites[0] in op.qubits)
    assert cirq.allclose_up_to_global_phase(
        cirq.unitary(on_first), cirq.unitary(cirq.T) @ cirq.unitary(cirq.H)
    )


def test_folded_cnots_are_kept_unless_rewriting_is_asked_for():
    folded = cirq.Circuit([cirq.CNOT(A, B)] * 3)
    assert len(qlnc.RouteQLNC("grid:2x2")(folded)) == 3
    assert len(qlnc.RouteQLNC("grid:2x2", rewrite=True)(folded)) == 1


@pytest.mark.parametrize("width", [3, 4])
def test_a_wide_loop_is_routed_inside(width):
    *data, flag = qubits = cirq.LineQubit.range(width)
    ring = [cirq.CNOT(a, b) for a, b in zip(data, [*data[1:], flag], strict=True)]
    body = cirq.FrozenCircuit(cirq.H(data[0]), ring, cirq.CZ(flag, data[0]), cirq.M(flag, key="m"))
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    circuit = cirq.Circuit(loop, cirq.measure(flag, key="out"))
    sites = [cirq.LineQubit(2 * n) for n in range(width)]
    routed = qlnc.RouteQLNC(nx.path_graph(8))(circuit, initial_mapper=mapper(qubits, sites))
    (inner,) = (op for op in routed.all_operations() if isinstance(op, cirq.CircuitOperation))
    assert_on_couplers(inner.circuit, nx.path_graph(8))
    assert cirq.Simulator(seed=0).run(routed, repetitions=5).records["out"].all()


def test_a_loop_needs_paths_only_for_the_pairs_in_its_body():
    a, b, c, d = LINE[:4]
    body = cirq.FrozenCircuit(cirq.H(a), cirq.CNOT(a, c), cirq.CZ(b, d), cirq.M(c, key="m"))
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    circuit = cirq.Circuit(loop.with_qubit_mapping({b: c, c: b}))
    chip = nx.Graph([(0, 1), (2, 3)])
    (inner,) = qlnc.RouteQLNC(chip)(circuit, initial_mapper=mapper(LINE[:4], LINE[:4]))[0]
    assert_on_couplers(inner.circuit, chip)


@pytest.mark.parametrize(
    "gate",
    [
        (cirq.Z ** sympy.Symbol("t")).controlled(3),
        (cirq.X ** sympy.Symbol("t")).controlled(3, control_values=[0, 1, 0]),
        cirq.ry(sympy.Symbol("t")).controlled(4),
        cirq.GlobalPhaseGate(sympy.exp(sympy.I * sympy.Symbol("t"))).controlled(3),
        (cirq.Z ** sympy.Symbol("t")).controlled(6),
    ],
)
@pytest.mark.filterwarnings("ignore:The routed circuit is not proved")
def test_symbolic_gates_of_any_width_route(gate):
    circuit = cirq.Circuit(gate.on(*LINE[: gate.num_qubits()]))
    line = nx.complete_graph(gate.num_qubits())
    routed, start, moves = qlnc.RouteQLNC(line, time_limit=0).route_circuit(circuit)
    assert_on_couplers(routed, line)
    assert cirq.parameter_names(routed) == {"t"}
    cirq.testing.assert_circuits_have_same_unitary_given_final_permutation(
        cirq.resolve_parameters(routed, {"t": 0.37}),
        cirq.resolve_parameters(circuit.transform_qubits(start), {"t": 0.37}),
        moves,
    )
