import random

import cirq
import networkx as nx
import pytest
import sympy
from oracles import BUTTERFLY_PAIRS, state_fidelity, stim_agrees, without

import qlnc_cirq as qlnc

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
    gate = chooser.choice([cirq.X, cirq.Y, cirq.Z, cirq.CNOT, cirq.ResetChannel()])
    mutant.insert(
        chooser.randrange(8), cirq.Moment(gate(*chooser.sample(qubits, gate.num_qubits())))
    )
    verdict = qlnc.verify(mutant, butterfly.groups)
    if "outside" not in verdict.reason:
        assert bool(verdict) == stim_agrees(mutant, butterfly.groups)


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        ([cirq.H(A), cirq.CNOT(A, C)], "CNOT(q(0), q(2)) is not on a coupler"),
        ([cirq.H(cirq.LineQubit(7))], "q(7), which is not on"),
        ([cirq.H(A), cirq.CNOT(A, B), cirq.T(A)], "T(q(0)) is outside"),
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
