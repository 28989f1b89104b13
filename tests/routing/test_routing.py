import random

import cirq
import networkx as nx
import numpy as np
import pytest
import stim
import sympy
from oracles import as_stim, assert_on_couplers, random_graph, without

import qlnc_cirq as qlnc
from qlnc_cirq._routing import tuning
from qlnc_cirq._routing.scheduler import Policy

A, B, C = NAMED = cirq.NamedQubit.range(3, prefix="d")
LINE = cirq.LineQubit.range(7)
CLIFFORDS = [
    cirq.H,
    cirq.S,
    cirq.X,
    cirq.Y**0.5,
    *[cirq.CNOT] * 5,
    cirq.CZ,
    cirq.CZ,
    cirq.ISWAP,
    cirq.SWAP,
]


@pytest.fixture(autouse=True)
def short_search(monkeypatch):
    monkeypatch.setattr(tuning, "_WORK", 3000)


def force(monkeypatch, policy):
    """Tests one policy, where the search would hide its faults behind a better one."""
    monkeypatch.setattr(tuning.Tuner, "tune", lambda self, place: self._attempt(place, policy))


def random_policy(chooser):
    settings = {name: chooser.choice(values) for name, values in tuning._SETTINGS.items()}
    return Policy(
        **settings | {"teleport": chooser.random() < 0.85, "layers": chooser.random() < 0.2}
    )


def mapper(qubits, sites):
    return cirq.HardCodedInitialMapper(dict(zip(qubits, sites, strict=True)))


def same_channel(circuit, routed, start, moves):
    """By Stim: each Pauli on the inputs must flow to what the original circuit makes of it."""
    logical = sorted(start)
    sites = sorted(routed.all_qubits() | set(start.values()) | set(moves.values()))
    idle = [n for n, site in enumerate(sites) if site not in start.values()]
    whole = stim.Circuit(f"R {' '.join(map(str, idle))}") + as_stim(routed, sites)
    tableau = stim.Tableau.from_circuit(
        stim.Circuit(f"I {len(logical) - 1}") + as_stim(circuit, logical)
    )
    flows = []
    for number, qubit in enumerate(logical):
        for pauli, image in (("X", tableau.x_output(number)), ("Z", tableau.z_output(number))):
            before, after = stim.PauliString(len(sites)), stim.PauliString(len(sites)) * image.sign
            before[sites.index(start[qubit])] = pauli
            for position, other in enumerate(logical):
                after[sites.index(moves[start[other]])] = image[position]
            flows.append(stim.Flow(input=before, output=after))
    return whole.has_all_flows(flows)


@pytest.mark.parametrize("seed", range(80))
def test_random_clifford_circuits_are_equal_as_channels(seed, monkeypatch):
    chooser = random.Random(seed)
    device = qlnc.load_device(
        "grid:5x5"
        if seed % 2
        else random_graph(chooser.choice(["line", "tree", "triangles"]), 10, seed)
    )
    qubits = cirq.NamedQubit.range(chooser.randint(3, 10), prefix="d")
    gates = chooser.choices(CLIFFORDS if seed % 3 else [cirq.CNOT, cirq.CZ], k=25)
    circuit = cirq.Circuit(gate(*chooser.sample(qubits, gate.num_qubits())) for gate in gates)
    circuit += cirq.S.on_each(qubits)
    if seed % 8:
        force(monkeypatch, random_policy(chooser))
    pinned = seed % 5 == 0
    routed, start, moves = qlnc.RouteQLNC(device, pin_data=pinned, seed=seed).route_circuit(
        circuit,
        initial_mapper=mapper(qubits, chooser.sample(device.qubits, len(qubits)))
        if seed % 16
        else None,
        tag_inserted_swaps=seed % 7 == 0,
    )
    assert_on_couplers(routed, device)
    assert same_channel(circuit, routed, start, moves)
    assert sorted(moves) == sorted(moves.values())
    assert not pinned or all(old == new for old, new in moves.items())


def random_operation(chooser, qubits, keys):
    angle = chooser.random()
    gate = chooser.choice(
        [
            *[
                cirq.H,
                cirq.T,
                cirq.rx(angle),
                cirq.ry(angle),
                cirq.CNOT,
                cirq.CNOT,
                cirq.CZ,
                cirq.CCX,
            ],
            *[
                cirq.CZ**angle,
                cirq.CNOT**angle,
                cirq.ZZ**angle,
                cirq.XX**angle,
                cirq.H.controlled(),
            ],
            *[cirq.FSimGate(angle, 0.3), "measure", "measure", "reset"],
        ]
    )
    if gate in ("measure", "reset"):
        keys.append(f"qlnc_{len(keys)}")
        qubit = chooser.choice(qubits)
        return [cirq.measure(qubit, key=keys[-1]), *[cirq.reset(qubit)] * (gate == "reset")]
    operation = gate(*chooser.sample(qubits, gate.num_qubits()))
    return (
        operation.with_classical_controls(chooser.choice(keys))
        if keys and angle < 0.3
        else operation
    )


@pytest.mark.parametrize("seed", range(60))
def test_feed_forward_circuits_agree_with_the_simulator(seed, monkeypatch):
    """One run of the routed circuit must match the original, projected on the same outcomes."""
    chooser, keys = random.Random(seed), []
    device, qubits = qlnc.load_device("grid:3x3"), cirq.NamedQubit.range(4, prefix="d")
    circuit = cirq.Circuit(cirq.ry(chooser.random() * 3).on(qubit) for qubit in qubits)
    circuit += [random_operation(chooser, qubits, keys) for _ in range(14)]
    force(monkeypatch, random_policy(chooser))
    routed, start, moves = qlnc.RouteQLNC(device, pin_data=seed % 4 == 0).route_circuit(
        circuit, initial_mapper=mapper(qubits, chooser.sample(device.qubits, 4))
    )
    assert_on_couplers(routed, device)
    order = [moves[start[qubit]] for qubit in qubits]
    run = cirq.Simulator(seed=seed).simulate(
        routed, qubit_order=order + sorted(set(device.qubits) - set(order))
    )

    state = cirq.one_hot(index=(0,) * 4, shape=(2,) * 4, dtype=complex)
    last = {}
    for operation in circuit.all_operations():
        if cirq.is_measurement(operation):
            last[operation.qubits] = outcome = run.measurements[operation.gate.key][0]
            matrix = np.diag(np.arange(2) == outcome)
        elif isinstance(operation.gate, cirq.ResetChannel):
            matrix = cirq.unitary(cirq.X ** last[operation.qubits])
        elif all(run.measurements[str(key)][0] for key in cirq.control_keys(operation)):
            matrix = cirq.unitary(operation.without_classical_controls())
        else:
            continue
        axes = [qubits.index(qubit) for qubit in operation.qubits]
        state = cirq.targeted_left_multiply(matrix.reshape((2, 2) * len(axes)), state, axes)
    overlap = state.ravel().conj() @ run.final_state_vector.reshape(16, -1) / np.linalg.norm(state)
    assert np.linalg.norm(overlap) == pytest.approx(1, abs=1e-3)


def far_apart(circuit, **options):
    router = qlnc.RouteQLNC("grid:2x12", pin_data=True)
    sites = [cirq.GridQubit(0, 0), cirq.GridQubit(0, 11), cirq.GridQubit(0, 6)]
    return router.route_circuit(circuit, initial_mapper=mapper(NAMED, sites), **options)


def test_the_channel_check_rejects_a_missing_correction():
    circuit = cirq.Circuit(cirq.CNOT(A, B))
    routed, start, moves = far_apart(circuit)
    assert len(routed) == 6
    assert same_channel(circuit, routed, start, moves)
    assert not same_channel(circuit, without(routed, routed[-1].operations[0]), start, moves)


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
    assert same_channel(circuit, routed, start, moves)


def test_crossing_gates_share_one_code():
    qubits = cirq.LineQubit.range(4)
    circuit = cirq.Circuit(cirq.CNOT(*qubits[:2]), cirq.CZ(*qubits[2:]))
    sites = [cirq.GridQubit(*place) for place in [(0, 4), (8, 4), (4, 0), (4, 8)]]
    routed, start, moves = qlnc.RouteQLNC("grid:9x9", pin_data=True, time_limit=120).route_circuit(
        circuit, initial_mapper=mapper(qubits, sites)
    )
    assert len(routed) <= 7
    assert same_channel(circuit, routed, start, moves)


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
