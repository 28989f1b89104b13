import random

import cirq
import cirq_google
import networkx as nx
import pytest
import sympy
from cirq.contrib.ghz import ghz_2d
from oracles import BUTTERFLY_PAIRS, state_fidelity, stim_agrees, without

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import barrier

A, B, C = cirq.LineQubit.range(3)


def test_dropping_any_one_correction_fails(willow):
    corrections = [op for op in willow.circuit.all_operations() if op.classical_controls]
    assert len(corrections) == 8
    for correction in corrections:
        broken = without(willow.circuit, correction)
        verdict = qlnc.verify(broken, willow.groups, willow.device)
        assert not verdict
        assert str(correction.qubits[0]) in verdict.reason
        assert not stim_agrees(broken, willow.groups)


def test_every_cnot_is_needed(willow):
    for operation in willow.circuit.findall_operations_with_gate_type(cirq.CXPowGate):
        assert not qlnc.verify(without(willow.circuit, operation[1]), willow.groups)


def test_the_state_vector_check_rejects_a_broken_circuit(butterfly):
    broken = without(butterfly.circuit, butterfly.circuit[-1].operations[0])
    assert min(state_fidelity(broken, butterfly.groups, seed) for seed in range(8)) < 0.01


@pytest.mark.parametrize("seed", range(60))
def test_agrees_with_stim_on_mutants(butterfly, seed):
    chooser, qubits = random.Random(seed), sorted(butterfly.circuit.all_qubits())
    mutant = butterfly.circuit.copy()
    gate = chooser.choice(
        [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.CNOT, cirq.CZ, cirq.ResetChannel()]
    )
    mutant.insert(
        chooser.randrange(8), cirq.Moment(gate(*chooser.sample(qubits, gate.num_qubits())))
    )
    verdict = qlnc.verify(mutant, butterfly.groups)
    assert verdict.decided
    assert bool(verdict) == stim_agrees(mutant, butterfly.groups)


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        ([cirq.H(A), cirq.CNOT(A, C)], "CNOT(q(0), q(2)) is not on a coupler"),
        ([cirq.H(cirq.LineQubit(7))], "q(7), which is not on"),
        ([cirq.H(A), cirq.CNOT(A, B), cirq.T(A)], "X values of its qubits are not correlated"),
        ([cirq.H(A), cirq.CNOT(A, B), cirq.Z(A)], "wrong sign"),
        ([cirq.H(A), cirq.CNOT(A, B), cirq.CNOT(B, C)], "not correlated"),
        ([cirq.H(A), cirq.CNOT(A, B), cirq.H(A)], "not correlated"),
        ([cirq.X(A).with_classical_controls("m")], "no earlier measurement"),
        ([], "[q(0), q(1)]"),
    ],
)
def test_names_the_fault(operations, words):
    verdict = qlnc.verify(cirq.Circuit(operations), [[A, B]], nx.path_graph(3))
    assert not verdict
    assert words in str(verdict)


def test_accepts_what_users_write():
    circuit = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.H.on_each(A, B), cirq.SWAP(B, C))
    assert qlnc.verify(circuit, [[0, 2]], nx.path_graph(3))


@pytest.mark.parametrize("form", range(5))
def test_reads_wide_parities_in_their_usual_forms(form):
    """B copies A, and is then spoilt by ten random bits, which the conditions must undo."""
    coins, keys = cirq.LineQubit.range(2, 12), sympy.symbols("k:10")
    circuit = cirq.Circuit(cirq.H.on_each(A, *coins), [cirq.CNOT(q, B) for q in (A, *coins)])
    circuit += [cirq.measure(coin, key=str(key)) for coin, key in zip(coins, keys, strict=True)]
    circuit += cirq.measure(coins, key="all")
    flipped, conditions = [
        (True, [sympy.Xor(*keys, True)]),
        (False, [sympy.Eq(sympy.Mod(sum(keys), 2), 1)]),
        (True, [sympy.Ne(sympy.Mod(sum(keys), 2), 1)]),
        (False, [cirq.BitMaskKeyCondition("all", bitmask=1 << n) for n in range(10)]),
        (False, [*map(str, keys[:9]), cirq.BitMaskKeyCondition.create_equal_mask("all", 1)]),
    ][form]
    circuit += [cirq.X(B).with_classical_controls(condition) for condition in conditions]
    assert bool(qlnc.verify(circuit, [[A, B]])) != flipped
    assert bool(qlnc.verify(circuit + cirq.X(B), [[A, B]])) == flipped


def test_qudit_results_verify_under_plain_labels_and_in_subcircuits():
    result = qlnc.distribute(qlnc.load_device("butterfly", dimension=3), [[1, 6]], method="code")
    assert qlnc.verify(result.circuit, [[1, 6]], "butterfly")
    assert qlnc.verify(cirq.with_key_path_prefix(result.circuit, ("p",)), [[1, 6]])
    block = cirq.FrozenCircuit(cirq.reset_each(*result.device.qubits), result.circuit)
    twice = cirq.CircuitOperation(block, repetitions=2, use_repetition_ids=True)
    assert qlnc.verify(cirq.Circuit(twice), [[1, 6]])


def test_qudit_corrections_are_all_needed():
    result = qlnc.distribute(
        qlnc.load_device("butterfly", dimension=3), BUTTERFLY_PAIRS, method="code"
    )
    assert result.circuit[-1].operations
    for correction in result.circuit[-1]:
        assert not qlnc.verify(without(result.circuit, correction), result.groups)


def test_proves_cliffords_beyond_the_formalism():
    bell = [cirq.H(A), cirq.H(B), cirq.CZ(A, B), cirq.H(B)]
    held = [barrier([A, B, C]), cirq.wait(A, C, nanos=5), cirq.IdentityGate(2)(A, C)]
    assert qlnc.verify(cirq.Circuit(bell, held), [[A, B]], nx.path_graph(3))
    assert qlnc.verify(cirq.Circuit(bell, cirq.S(A), cirq.S(B) ** -1), [[A, B]])
    assert qlnc.verify(cirq.Circuit(bell, cirq.S(A)), [[A, B]]) == qlnc.verify(
        cirq.Circuit(bell, cirq.S(B)), [[A, B]]
    )
    measured = cirq.Circuit(
        cirq.measure_single_paulistring(cirq.Y(A) * cirq.Y(B), key="m"),
        cirq.Z(A),
        cirq.Z(A).with_classical_controls("m"),
    )
    assert qlnc.verify(measured, [[A, B]])
    assert "some outcomes" in qlnc.verify(measured[:-1], [[A, B]]).reason


def test_proves_cirqs_ghz_circuits():
    graph = qlnc.load_device("grid:5x5").graph
    circuit = ghz_2d.generate_2d_ghz_circuit(cirq.GridQubit(2, 2), graph, 20)
    assert qlnc.verify(circuit, [circuit.all_qubits()], graph)
    assert not qlnc.verify(circuit[1:], [circuit.all_qubits()], graph)


@pytest.mark.parametrize("chip", ["willow_pink", "sycamore23"])
def test_proves_native_circuits_whose_gates_are_clifford_only_in_runs(chip):
    qubits = qlnc.load_device(chip).qubits
    result = qlnc.distribute(
        chip, [qubits[:: len(qubits) - 1], qubits[3:20:8]], time_limit=60, method="swapping"
    )
    native = result.to_native()
    assert qlnc.verify(native, result.groups, chip)
    entangler = next(op for op in native.all_operations() if op.gate in (cirq.CZ, cirq_google.SYC))
    verdict = qlnc.verify(without(native, entangler), result.groups)
    assert verdict.decided
    assert not verdict


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_stim_on_random_cliffords_and_their_inverses(seed):
    chooser, qubits = random.Random(seed), cirq.LineQubit.range(5)
    gates = chooser.choices([cirq.H, cirq.S, cirq.X**0.5, cirq.CZ, cirq.ISWAP, cirq.YY**0.5], k=15)
    there = cirq.Circuit(gate(*chooser.sample(qubits, gate.num_qubits())) for gate in gates)
    back = list(cirq.inverse(there).all_operations())
    ghz = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.CNOT(B, C))
    assert qlnc.verify(ghz + there + back, [[A, B, C]])
    del back[chooser.randrange(len(back))]
    verdict = qlnc.verify(ghz + there + back, [[A, B, C]])
    assert verdict.decided
    assert verdict.ok == stim_agrees(ghz + there + back, [[A, B, C]])


def test_reads_a_parity_of_many_bits_of_one_key():
    coins, bits = cirq.LineQubit.range(2, 14), sympy.IndexedBase("m")
    circuit = cirq.Circuit(cirq.H.on_each(A, *coins), [cirq.CNOT(q, B) for q in (A, *coins)])
    circuit += cirq.measure(coins, key="m")
    for count in (11, 12):
        correction = cirq.X(B).with_classical_controls(sympy.Xor(*(bits[n] for n in range(count))))
        verdict = qlnc.verify(circuit + correction, [[A, B]])
        assert (verdict.ok, verdict.decided) == (count == 12, True)


def test_simulates_the_few_gates_that_are_no_cliffords():
    bell = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B))
    assert qlnc.verify(bell + cirq.T(A) + cirq.T(B) ** -1, [[A, B]])
    assert qlnc.verify(bell + cirq.H(C) + cirq.depolarize(0.1)(C), [[A, B]])
    coins = cirq.LineQubit.range(2, 4)
    both = cirq.Z(A).with_classical_controls("q(2)", "q(3)")
    tossed = bell + cirq.H.on_each(coins) + cirq.CCZ(*coins, A) + cirq.measure_each(*coins)
    assert qlnc.verify(tossed + both, [[A, B]])
    for wrong in (tossed, bell + cirq.depolarize(0.01)(A), bell + cirq.Z(A) ** 1e-4):
        verdict = qlnc.verify(wrong, [[A, B]])
        assert (verdict.ok, verdict.decided) == (False, True)


def test_cannot_judge_is_falsy_and_is_not_wrong():
    attempt = cirq.FrozenCircuit(cirq.reset_each(A, B), cirq.H(A), cirq.measure(A, key="m"))
    loop = cirq.CircuitOperation(attempt, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    a, b = cirq.LineQid.range(2, dimension=3)
    for verdict in (
        qlnc.verify(cirq.Circuit(loop, cirq.X(A), cirq.H(A), cirq.CNOT(A, B)), [[A, B]]),
        qlnc.verify(cirq.Circuit(cirq.ZPowGate(exponent=0.5, dimension=3)(a)), [[a, b]]),
    ):
        assert not verdict
        assert not verdict.decided
        assert verdict.reason.startswith("Cannot judge")


@pytest.mark.parametrize("extra", [[], [cirq.S(C)]])
def test_checks_must_be_certainly_even(extra):
    spare = cirq.LineQubit(3)
    circuit = cirq.Circuit(extra, cirq.H.on_each(A, C), cirq.CNOT(A, B), cirq.CNOT(C, spare))
    circuit += [cirq.measure(C, key="c"), cirq.measure(spare, key="d")]
    assert qlnc.verify(circuit, [[A, B]], checks=[["c", "d"]])
    assert "not certain" in qlnc.verify(circuit, [[A, B]], checks=[["c"]]).reason
    assert "no measurement" in qlnc.verify(circuit, [[A, B]], checks=[["e"]]).reason
    with pytest.raises(qlnc.QLNCError, match="must be a list"):
        qlnc.verify(circuit, [[A, B]], checks=["c"])


def test_a_small_fault_adds_up_over_the_outcomes():
    coins, angle = cirq.LineQubit.range(2, 10), 1.2e-4
    tossed = [[cirq.Y(coin) ** 0.4, cirq.measure(coin)] for coin in coins]
    circuit = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), tossed, cirq.rz(angle)(A))
    assert not qlnc.verify(circuit, [[A, B]])
    assert qlnc.verify(circuit + cirq.rz(-angle)(B), [[A, B]])


def test_too_many_repetitions_are_refused_and_not_called_wrong():
    block = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A)), repetitions=10**12)
    with pytest.raises(qlnc.QLNCError, match="once unrolled"):
        qlnc.verify(cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), block), [[A, B]])
