import dataclasses
import json
import math
import pickle
from collections import Counter
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest
import qiskit.qasm3
import sympy
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qlnc_cirq as qlnc
from qlnc_cirq._formalism.folding import Fold, fold_tag
from qlnc_cirq._pictures.blocks import CodedBlock
from qlnc_cirq._routing.routed import load_route, unverified_route

A, B, C, D = USERS = cirq.LineQubit.range(4)
ROW = cirq.GridQubit.rect(1, 5, top=5, left=1)  # on Willow
STORED = Path(__file__).parents[1] / "stored"


def by_hand(original, circuit, start, end=None, device="willow_pink", **fields):
    return qlnc.Routed(
        circuit=circuit,
        original=original,
        device=qlnc.load_device(device),
        initial_mapping=start,
        final_mapping=end or start,
        objective="depth",
        verdict=qlnc.Verdict(False, "Written by hand.", decided=False),
        compile_time=0.0,
        **fields,
    )


def teleported(before=(), after=(), folded=False, **fields):
    """A CNOT between the ends of four qubits, through a Bell pair on the two between."""
    a, left, right, b, spare = ROW
    start = {A: a, B: b}
    last = cirq.measure(A, B, key="out")
    original = cirq.Circuit(before, cirq.CNOT(A, B), after, last)
    circuit = cirq.Circuit(before).transform_qubits(start)
    circuit += [cirq.H(left), cirq.CNOT(left, right), cirq.CNOT(a, left), cirq.CNOT(right, b)]
    circuit += [cirq.H(right)]
    relays = [cirq.measure(left, key="qlnc_0"), cirq.measure(right, key="qlnc_1")]
    relays += [cirq.measure(spare, key="qlnc_check")] * ("checks" in fields)
    if folded:
        raw = cirq.measure(a, b, key="qlnc_2").with_tags(fold_tag(Fold("out", ((), ("qlnc_0",)))))
        return by_hand(original, circuit + cirq.Moment(*relays, raw), start, **fields)
    circuit += cirq.Moment(relays)
    circuit += cirq.X(b).with_classical_controls("qlnc_0")
    circuit += cirq.Z(a).with_classical_controls("qlnc_1")
    return by_hand(
        original, circuit + cirq.Circuit(after, last).transform_qubits(start), start, **fields
    )


def routed_for(chip, circuit):
    """On a 2×3 patch, so that the noisy simulation stays small."""
    avoid = set(qlnc.load_device(chip).qubits) - set(cirq.GridQubit.rect(2, 3, top=5, left=2))
    options = {"objective": "fidelity", "feed_forward": False, "time_limit": 120}
    return qlnc.route(circuit, chip, avoid=avoid, **options)


def virtual_machine(chip):
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine(
        chip, simulator_class=cirq.DensityMatrixSimulator, seed=0
    )
    return engine.get_sampler(chip)


def algorithm(name):
    """A circuit, and the answer that it is certain to give."""
    if name == "qft":
        waves = (
            [cirq.H(q) for q in (A, B, C)],
            [cirq.Z(q) ** (5 / 2**i) for i, q in enumerate(USERS[:3])],
        )
        gates, read, answer = [waves, cirq.qft(A, B, C, inverse=True)], (A, B, C), 5
    elif name == "bernstein-vazirani":
        turn = cirq.H.on_each(USERS)
        gates, read, answer = (
            [cirq.X(D), turn, cirq.CNOT(A, D), cirq.CNOT(C, D), turn],
            (A, B, C),
            5,
        )
    else:  # 1 + 1, as a carry and a sum
        gates, read, answer = [cirq.X(A), cirq.X(B), cirq.CCX(A, B, C), cirq.CNOT(A, B)], (C, B), 2
    narrow = cirq.decompose(gates, keep=lambda op: len(op.qubits) < 3)
    return cirq.Circuit(narrow, cirq.Moment(cirq.measure(*read, key="out"))), answer


@pytest.mark.parametrize("chip", ["willow_pink", "rainbow"])
@pytest.mark.parametrize("name", ["qft", "bernstein-vazirani", "adder"])
def test_algorithms_are_right_most_often_on_the_noisy_virtual_machine(name, chip):
    circuit, answer = algorithm(name)
    routed = routed_for(chip, circuit)
    cirq_google.engine.create_device_from_processor_id(chip).validate_circuit(routed.to_native())
    result = routed.run(virtual_machine(chip), 300)
    ((commonest, count),) = result.histogram(key="out").most_common(1)
    assert list(result.records) == ["out"] and commonest == answer and count < 300


def test_teleported_gates_give_the_same_distribution_through_qasm_and_aer():
    gates = [
        cirq.H(A),
        cirq.ry(0.9)(B),
        cirq.CNOT(A, B),
        cirq.T(B),
        cirq.H(B),
        cirq.CZ(B, A) ** 0.4,
    ]
    circuit = cirq.Circuit(gates, cirq.rx(0.7)(A), cirq.measure(B, A, key="out"))
    start = {A: ROW[0], B: ROW[4]}
    routed = qlnc.route(
        circuit, "willow_pink", initial_mapping=start, pin_data=True, time_limit=120
    )
    assert any(op.classical_controls for op in routed.circuit.all_operations())

    program = qiskit.qasm3.loads(routed.to_qasm())
    data = SamplerV2(seed=0).run([program], shots=2000).result()[0].data
    seen = Counter(int(word[::-1], 2) for word in data.out.get_bitstrings())
    ideal = abs(cirq.final_state_vector(circuit[:-1], qubit_order=[B, A])) ** 2
    assert [seen[value] / 2000 for value in range(4)] == pytest.approx(ideal, abs=0.04)


@pytest.mark.parametrize("folded", [False, True])
def test_run_corrects_the_results_for_a_machine_with_no_feed_forward(folded):
    routed = teleported([cirq.X(A)], folded=folded)
    for sampler, least in ((cirq.Simulator(seed=0), 200), (virtual_machine("willow_pink"), 170)):
        result = routed.run(sampler, 200)
        assert list(result.records) == ["out"] and result.share_kept == 1
        assert result.histogram(key="out")[0b11] >= least
    assert cirq.read_json(json_text=cirq.to_json(result)) == result
    circuit, frame = routed.to_native_with_frame()
    raw = cirq.Simulator(seed=0).run(circuit, repetitions=20)
    assert set(raw.measurements["out"][:, 1]) == {0, 1}
    assert all(raw.measurements["out"][:, 1] ^ frame.flips(raw, ROW[3], "Z"))


def test_feed_forward_runs_on_simulators_and_is_explained_on_googles():
    angle = sympy.Symbol("angle")
    turn = [cirq.ry(angle)(B), cirq.ry(-0.4)(B).with_tags("apart")]
    routed = teleported([cirq.X(A)], turn)
    for sampler in (cirq.Simulator(seed=0), SamplerV2(seed=0)):
        result = routed.run(sampler, 20, param_resolver={"angle": 0.4})
        assert list(result.records) == ["out"] and result.histogram(key="out") == {0b11: 20}
    with pytest.raises(qlnc.QLNCError, match="feed_forward=False"):
        routed.run(virtual_machine("willow_pink"), param_resolver={"angle": 0.4})
    with pytest.raises(qlnc.QLNCError, match="feed_forward=False"):
        routed.to_native_with_frame()
    with pytest.raises(qlnc.QLNCError, match="angle has no value"):
        routed.run(cirq.Simulator())
    with pytest.raises(qlnc.QLNCError, match="Sampler"):
        routed.run(cirq.Simulator)


def test_wide_parities_steer_a_simulator():
    a, b = ROW[:2]
    coins = [[cirq.H(a), cirq.measure(a, key=f"k{n}")] for n in range(5)]
    odd = sympy.Xor(*sympy.symbols("k:5"))
    flip = [gate(b).with_classical_controls(odd) for gate in (cirq.X**0.5, cirq.X**0.5)]
    circuit = cirq.Circuit(coins, flip, cirq.measure(b, key="odd"))
    bits = by_hand(circuit, circuit, {a: a, b: b}).run(cirq.Simulator(seed=0), 20).measurements
    assert bits["odd"].any() and not (sum(bits.values()) % 2).any()


def test_repeated_keys_and_reuse_on_the_virtual_machine():
    a, b = ROW[:2]
    circuit = cirq.Circuit(
        [cirq.X(a), cirq.measure(a, key="k"), cirq.measure(b, key="k", invert_mask=(True,))],
        [cirq.X(a), cirq.measure(a, key="k")],
    )
    with pytest.warns(UserWarning, match="feed_forward=False"):
        result = by_hand(circuit, circuit, {a: a, b: b}).run(virtual_machine("willow_pink"), 15)
    assert result.records["k"].mean(axis=0).round().tolist() == [[1], [1], [0]]


def test_checks_discard_shots_as_the_estimate_predicts():
    noise = qlnc.NoiseModel(readout_error=0.25)
    routed = teleported(checks=(("qlnc_check",),), noise=noise)
    assert routed.estimate().share_kept == pytest.approx(0.75, abs=0.02)
    assert routed.estimate(qlnc.NoiseModel(readout_error=0)).share_kept == 1
    assert routed.to_stim().num_detectors == 1

    fault = cirq.Circuit(cirq.ry(math.pi / 3)(ROW[4]), cirq.CNOT(ROW[4], ROW[3]))
    faulty = dataclasses.replace(routed, circuit=fault + routed.circuit)
    result = faulty.run(cirq.Simulator(seed=0), 400)
    assert result.shots_run == 400 and result.share_kept == pytest.approx(0.75, abs=0.07)
    assert result.histogram(key="out") == {0: result.repetitions}


def test_exports_of_a_folded_route_never_put_raw_bits_under_the_users_key():
    routed = teleported([cirq.X(A)], folded=True)
    with pytest.warns(UserWarning, match="'out'"):
        text = routed.to_qasm()
    assert {register.name for register in qiskit.qasm3.loads(text).cregs} == {"m0", "m1", "out_raw"}
    assert 'Bit 1 of the key "out" is out_raw[1] ^ m0[0]' in text and "if (" not in text
    with pytest.warns(UserWarning, match="'out'"):
        assert "out" not in {register.name for register in routed.to_qiskit().cregs}
    assert routed.to_stim().compile_sampler(seed=0).sample(20)[:, -2:].all()


def test_qiskit_and_physical_qasm_use_the_devices_numbers():
    routed = teleported([cirq.X(A)])
    numbers = {routed.device.qubits.index(qubit) for qubit in ROW[:4]}
    for program in (routed.to_qiskit(), qiskit.qasm3.loads(routed.to_qasm(physical_qubits=True))):
        assert {program.find_bit(q).index for step in program for q in step.qubits} == numbers
        simulator = AerSimulator(method="stabilizer", seed_simulator=0)
        words = simulator.run(program, shots=8).result().get_counts()
        place = [register.name for register in program.cregs][::-1].index("out")
        assert {word.split()[place] for word in words} == {"11"}


def test_the_estimate_the_counts_and_the_summary_agree():
    routed = teleported()
    estimate = routed.estimate()
    assert (routed.cost.cnots, routed.depth) == (3, 4)
    assert estimate.mean_fidelity == pytest.approx(math.exp(-estimate.error))
    by_qubits = dataclasses.replace(
        qlnc.NoiseModel.from_calibration("willow_pink"), timing="qubits"
    )
    assert 1200 < routed.estimate(by_qubits).duration_ns <= estimate.duration_ns < 1500
    assert "Depth 4" in str(routed) and f"{estimate.duration_ns:,.0f} ns" in routed._repr_html_()


def full_route():
    a, left, right, b, _ = ROW
    arrows = ((left, right, 0), (a, left, 1), (right, b, 1))
    return teleported(
        [cirq.rx(sympy.Symbol("t"))(A), cirq.measure(B, key="k"), cirq.measure(A, key="k")],
        [cirq.X(B).with_classical_controls(cirq.KeyCondition(cirq.MeasurementKey("k"), 0))],
        checks=(("qlnc_check",),),
        avoid=(cirq.GridQubit(6, 2),),
        noise=qlnc.NoiseModel(readout_error={a: 0.1}, t1_us=math.inf, timing="qubits"),
        cut_short=True,
        _blocks=(CodedBlock("gates", (a,), (b,), arrows, ((left, "Z"), (right, "X"))),),
    )


def summary(routed):
    return vars(routed) | {"device": set(routed.device.graph.edges), "verdict": None}


def test_a_route_saves_and_pickles_whole(tmp_path):
    routed = full_route()
    routed.save(path := tmp_path / "route.json")
    loaded = load_route(path)
    assert loaded.verdict and summary(loaded) == summary(routed)
    assert summary(pickle.loads(pickle.dumps(routed))) == summary(routed)


@pytest.mark.parametrize("path", sorted(STORED.glob("route-*.json")), ids=lambda path: path.name)
def test_routes_of_every_version_open(path):
    routed = load_route(path)
    assert routed.verdict and routed.checks and routed.noise.timing == "qubits"


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda route: route["initial_mapping"].reverse(), "stored route is wrong"),
        (lambda route: route["circuit"]["moments"].pop(1), "stored route is wrong"),
        (lambda route: route.update(avoid=route["initial_mapping"]), "avoids"),
        (lambda route: route["initial_mapping"].pop(), "has 1 entries"),
        (lambda route: route.update(qubits=[1, 2]), "not a valid"),
        (lambda route: route.update(blocks=[[]]), "A block is"),
        (lambda route: route.update(checks=[[0]]), "list of keys"),
        (lambda route: route.update(version=2), "Upgrade"),
        (lambda route: route.pop("noise"), "Routed.save"),
    ],
)
def test_a_damaged_route_does_not_load(change, words, tmp_path):
    document = json.loads((STORED / "route-v1.json").read_text())
    assert not unverified_route(document).verdict.decided
    change(document)
    (path := tmp_path / "route.json").write_text(json.dumps(document))
    with pytest.raises(qlnc.QLNCError, match=words):
        load_route(path)


def test_a_route_that_the_proof_cannot_judge_still_loads(tmp_path):
    a, count = ROW[0], sympy.Symbol("count")
    loop = cirq.Circuit(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(a)), repetitions=count))
    by_hand(loop, cirq.Circuit(cirq.X(a) ** count), {a: a}).save(path := tmp_path / "route.json")
    assert not load_route(path).verdict.decided


def test_each_loader_names_the_other():
    with pytest.raises(qlnc.QLNCError, match="load_route"):
        qlnc.load_result(STORED / "route-v1.json")
    with pytest.raises(qlnc.QLNCError, match="load_result"):
        load_route(STORED / "result-v1-qubits.json")


def test_the_picture_has_the_ends_the_relays_and_the_block(tmp_path):
    routed = dataclasses.replace(full_route(), final_mapping={A: ROW[0], B: ROW[4]})
    chip, block = (picture := routed.draw()).axes
    places = {(text.get_text(), *np.round(text.get_position())) for text in chip.texts}
    assert {("0", 1, 5), ("1", 4, 5), ("1", 5, 5), ("1", 2, 5), ("1", 3, 5)} == places
    assert [text.get_text() for text in block.texts] == ["D", "Z", "X", "Σ"]
    picture.save(tmp_path / "route.svg")
    assert "3 CNOTs in 2 layers" in (tmp_path / "route.svg").read_text()
