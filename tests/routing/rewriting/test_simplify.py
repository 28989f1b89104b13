import math

import cirq
import pytest
from routing.rewriting.channels import (
    GENERAL,
    SYMBOL,
    cnots,
    longest_chain,
    lowered,
    random_operations,
    same_channel,
)

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import barrier
from qlnc_cirq._routing.rewriting.simplify import merge_one_qubit_gates, simplify

a, b, c, d = cirq.LineQubit.range(4)
CX, CZ, H, T = cirq.CNOT, cirq.CZ, cirq.H, cirq.T


def simplified(operations, relabel_swaps=False, numeric=False):
    result, places = simplify(lowered(operations), relabel_swaps=relabel_swaps, numeric=numeric)
    assert same_channel(operations, result, places)
    return result


def pairs(operations):
    return {frozenset(op.qubits) for op in operations if len(op.qubits) == 2}


def test_the_oracle_rejects_a_changed_channel():
    assert not same_channel([CX(a, b)], [CX(b, a)])
    assert not same_channel([H(a), cirq.Z(a) ** (2**-17)], [H(a)])
    assert not same_channel([CZ(a, b), cirq.measure(a)], [cirq.measure(a)])
    assert not same_channel([cirq.SWAP(a, b)], [])


@pytest.mark.parametrize("numeric", [False, True])
@pytest.mark.parametrize("relabel_swaps", [False, True])
def test_random_circuits_keep_their_channel_and_get_no_dearer(relabel_swaps, numeric):
    first = 100 * (2 * relabel_swaps + numeric)
    for seed in range(first, first + 48):
        operations = random_operations(seed, measured=seed % 3 == 0)
        result = simplified(operations, relabel_swaps, numeric)
        assert cnots(result) <= cnots(lowered(operations))
        if not relabel_swaps:
            assert pairs(result) <= pairs(operations)
            assert longest_chain(result) <= longest_chain(lowered(operations))


@pytest.mark.parametrize(
    ("operations", "fewest"),
    [
        ([CX(a, b), T(a), CX(a, c), CX(d, b), H(b), CZ(b, a)], 2),
        ([CZ(a, b) ** SYMBOL, CX(a, c), CZ(b, a) ** -SYMBOL], 1),
        ([CX(a, b), GENERAL(b), GENERAL(b) ** -1, CX(a, b)], 0),
        ([cirq.SWAP(a, b), CX(a, b)], 2),
        ([cirq.SWAP(a, b), cirq.ZZ(a, b) ** SYMBOL], 3),
        ([cirq.XX(a, b) ** SYMBOL, cirq.YY(a, b) ** 0.3], 2),
        ([cirq.XX(a, b) ** SYMBOL, cirq.YY(a, b) ** 0.3, cirq.ZZ(a, b) ** 0.1], 3),
        ([CX(a, b), cirq.S(b), CX(a, b)], 1),
        ([CX(a, b), cirq.Z(b) ** (2**-17), CX(a, b)], 2),
        ([CZ(a, b) ** 0.3, CZ(b, c), cirq.measure(a, b)], 1),
        ([CX(a, b), CX(b, c), T(c), CX(b, c), CX(a, b), cirq.measure(a, b, c)], 0),
        ([CX(a, b), T(b), CX(a, b), cirq.measure(b)], 2),
        ([CX(a, b), T(b), CX(a, b), H(a), cirq.measure(a, b)], 2),
    ],
)
def test_the_fewest_cnots_with_the_rotations_kept(operations, fewest):
    assert cnots(simplified(operations)) == fewest


@pytest.mark.parametrize(
    ("operations", "fewest"),
    [
        ([cirq.SWAP(a, b), CX(b, c)], 1),
        ([CX(a, b), CX(b, a), CX(a, b), T(a), CX(b, c), cirq.measure(a)], 1),
        ([cirq.ISWAP(a, b), T(a)], 1),
        ([cirq.SWAP(a, b) ** 0.9], 3),
    ],
)
def test_swaps_become_relabelling(operations, fewest):
    assert cnots(simplified(operations, relabel_swaps=True)) == fewest


def test_a_run_is_rebuilt_from_its_matrix_only_if_allowed_and_cheaper():
    layer = [CX(a, b), GENERAL(a), GENERAL(b)]
    assert cnots(simplified(layer * 5)) == 5
    assert cnots(simplified(layer * 5, numeric=True)) == 3
    assert simplified(layer * 3, numeric=True) == layer * 3


def test_a_run_that_is_one_rotation_comes_back_in_cnots():
    layer = [CX(a, b), cirq.rz(0.3)(b), CX(a, b), GENERAL(a)]
    undone = [*cirq.two_qubit_matrix_to_cz_operations(a, b, cirq.Circuit(layer).unitary(), False)]
    result = simplified([*layer, *layer, *cirq.inverse(undone)], numeric=True)
    assert [op.gate in (CX, CZ) for op in result if len(op.qubits) == 2] == [True, True]


def test_a_hamiltonian_may_have_a_constant_term():
    hamiltonian = cirq.Z(a) * cirq.Z(b) + 0.5 * cirq.PauliString() + cirq.Z(c)
    operations = list(cirq.PauliSumExponential(hamiltonian, 0.3))
    assert cnots(simplified(operations)) == 2
    assert qlnc.route(cirq.Circuit(operations), "grid:1x3").verdict


@pytest.mark.parametrize("angle", [math.nan, math.inf])
def test_an_angle_that_is_no_number_is_named(angle):
    wide = cirq.PauliStringPhasor(cirq.X(a) * cirq.Y(b) * cirq.Z(c), exponent_neg=angle)
    for operation in (cirq.X(a) ** angle, wide):
        with pytest.raises(qlnc.QLNCError, match="not a finite number"):
            qlnc.route(cirq.Circuit(operation), "grid:1x3")


def test_a_clifford_run_comes_back_as_cliffords():
    result = simplified([CX(a, b), H(a), cirq.S(b), CZ(a, b), H(b)] * 5, numeric=True)
    assert cnots(result) <= 3
    assert all(map(cirq.has_stabilizer_effect, result))


@pytest.mark.parametrize(
    "obstacle",
    [
        cirq.I(a),
        cirq.wait(a, nanos=5),
        barrier([a, c, d]),
        cirq.phase_flip(0.1)(a),
        cirq.reset(a),
        T(a).with_tags("mine"),
        cirq.Z(a).with_classical_controls("m"),
        cirq.CircuitOperation(cirq.FrozenCircuit(T(a)), repetitions=2),
        cirq.measure(a, key="m"),
        cirq.IdentityGate(qid_shape=(2, 3))(a, cirq.LineQid(9, 3)),
    ],
)
def test_nothing_crosses_an_obstacle(obstacle):
    operations = [CZ(a, b), obstacle, CZ(a, b)]
    assert simplify(operations, relabel_swaps=True, numeric=True)[0] == operations
    assert merge_one_qubit_gates([H(a), obstacle, H(a)]) == [H(a), obstacle, H(a)]


def test_keys_keep_their_order_and_follow_a_relabelling():
    controlled = cirq.X(c).with_classical_controls("m")
    operations = [cirq.SWAP(a, c), cirq.measure(b, key="m"), controlled, cirq.measure(d, key="m")]
    result, places = simplify(operations, relabel_swaps=True, numeric=True)
    assert result == [operations[1], controlled.with_qubits(a), operations[3]]
    assert places == {a: c, c: a, b: b, d: d}


def test_one_qubit_runs_become_one_gate():
    for seed in range(3, 80, 4):
        operations = random_operations(seed)
        assert same_channel(operations, merge_one_qubit_gates(operations))
    assert merge_one_qubit_gates([H(a), H(a)]) == []
    assert merge_one_qubit_gates([T(a), H(b), T(a)]) == [cirq.S(a), H(b)]
    assert merge_one_qubit_gates([cirq.Y(a) ** 0.5, cirq.X(a)]) == [H(a)]
    [merged] = merge_one_qubit_gates([T(a), H(a), T(a)])
    assert isinstance(merged.gate, cirq.PhasedXZGate)


def test_toffolis_with_the_same_controls_share_their_phases():
    toffoli = [H(c), CX(b, c), T(c) ** -1, CX(a, c), T(c), CX(b, c), T(c) ** -1, CX(a, c)]
    toffoli += [T(b), T(c), H(c), CX(a, b), T(a), T(b) ** -1, CX(a, b)]
    assert cnots(simplified([*toffoli, CX(c, d), *toffoli])) <= 10
