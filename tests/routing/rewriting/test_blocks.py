import itertools
import random

import cirq
import pytest
import stim
import stimcirq
from routing.rewriting.channels import (
    CLIFFORDS,
    GENERAL,
    SYMBOL,
    lowered,
    random_operations,
    same_channel,
)

from qlnc_cirq._routing.rewriting.blocks import with_linear_maps, with_rotations
from qlnc_cirq._routing.rewriting.linear_map import LinearMapGate
from qlnc_cirq._routing.rewriting.reading import read
from qlnc_cirq._routing.rewriting.writing import write

a, b, c, d = cirq.LineQubit.range(4)
CX, CZ, H, T = cirq.CNOT, cirq.CZ, cirq.H, cirq.T


def wide(operations):
    return [op for op in operations if len(op.qubits) > 1]


def ladder(qubits):
    return [CX(*pair) for pair in itertools.pairwise(qubits)]


def disguised(operations, rng):
    """The same circuit, with each CNOT written in one of three ways."""
    result = []
    for operation in operations:
        if operation.gate != CX:
            result.append(operation)
            continue
        s, t = operation.qubits
        ways = [[operation], [H(t), CZ(t, s), H(t)], [H(s), H(t), CX(t, s), H(s), H(t)]]
        result += rng.choice(ways)
    return result


def dense(qubits, rng):
    return [CX(*rng.sample(qubits, 2)) for _ in range(len(qubits) ** 2)]


def tableau(operations):
    circuit = cirq.Circuit(
        cirq.decompose_once(op, op) if len(op.qubits) > 2 else op for op in operations
    )
    return stim.Tableau.from_circuit(stimcirq.cirq_circuit_to_stim_circuit(circuit))


def rotation_forms(operations):
    return list(with_rotations(read(lowered(operations))))


def map_form(operations):
    return with_linear_maps(read(operations))


def test_random_circuits_keep_their_channel_in_every_form_of_one_reading():
    for seed in range(500, 580):
        operations = random_operations(seed, measured=seed % 3 == 0)
        reading = read(lowered(operations))
        forms = [*with_rotations(reading), with_linear_maps(reading)]
        for form in [*filter(None, forms), write(reading.steps, reading.qubits)]:
            assert same_channel(operations, form)


@pytest.mark.parametrize("seed", range(12))
def test_cnots_undone_by_other_cnots_leave_only_rotations(seed):
    rng = random.Random(seed)
    cnot_circuit = dense([a, b, c, d], rng)[:7]
    rows = {qubit: 1 << qubit.x for qubit in (a, b, c, d)}
    for operation in cnot_circuit:
        rows[operation.qubits[1]] ^= rows[operation.qubits[0]]
    undoing = cirq.decompose_once(LinearMapGate(tuple(rows.values())).on(a, b, c, d))[::-1]
    inside = [cirq.Z(a) ** SYMBOL, cirq.rx(0.3)(b), cirq.measure(c, invert_mask=(seed % 2,)), T(d)]
    operations = disguised([*cnot_circuit, *inside, *undoing], rng)
    forms = rotation_forms(operations)
    found, narrow = forms[0], forms[-1]
    assert same_channel(operations, found)
    assert all(
        isinstance(op.gate, cirq.PauliStringPhasorGate | cirq.PauliMeasurementGate)
        for op in wide(found)
    )
    assert same_channel(operations, narrow)
    assert len(forms) == 1 or max(len(op.qubits) for op in narrow) == 2


@pytest.mark.parametrize("clearing", ["ladder", "star"])
def test_one_rotation_on_200_qubits(clearing):
    qubits = cirq.LineQubit.range(200)
    summing, back = ladder(qubits), ladder(qubits)[::-1]
    if clearing == "star":
        back = [*ladder(qubits[:-1])[::-1], *(CX(qubit, qubits[-1]) for qubit in qubits[:-1])]
    [found] = next(with_rotations(read([*summing, cirq.Z(qubits[-1]) ** SYMBOL, *back])))
    assert set(found.qubits) == set(qubits)
    assert found.gate.dense_pauli_string == cirq.DensePauliString("Z" * 200)
    assert found.gate.exponent_relative == SYMBOL


def test_rotations_that_share_a_ladder_round_a_cnot_that_stays():
    operations = [CX(a, b), T(b), CX(b, c), CX(a, d), T(c), CX(b, c), CX(a, b)]
    found, narrow = rotation_forms(operations)
    assert max(len(op.qubits) for op in narrow) == 2
    assert same_channel(operations, found)
    assert [set(op.qubits) for op in wide(found)] == [{a, b}, {a, d}, {a, b, c}]
    assert CX(a, d) in found


@pytest.mark.parametrize(
    "inside", [GENERAL(b), cirq.I(b), T(b).with_tags("mine"), cirq.measure(b, c), CX(b, c)]
)
def test_there_is_no_form_if_there_is_no_rotation(inside):
    operations = [CX(a, b), inside, CX(a, b)]
    assert not rotation_forms(operations)


@pytest.mark.parametrize("size", [4, 7, 16])
def test_a_dense_map_is_found_whole_in_any_basis(size):
    rng, qubits = random.Random(size), cirq.LineQubit.range(size)
    block = dense(qubits, rng)
    [plain] = map_form(block)
    assert tableau([plain]) == tableau(block)
    block.insert(len(block) // 2, cirq.Y(a))
    before, after = ([rng.choice(CLIFFORDS)(qubit) for qubit in qubits] for _ in range(2))
    operations = [*before, *disguised(block, rng), *after]
    found = map_form(operations)
    assert [type(op.gate) for op in wide(found)] == [LinearMapGate]
    assert tableau(found) == tableau(operations)


def test_sparse_or_commuting_cnots_are_no_map():
    qubits = cirq.LineQubit.range(8)
    layer = [CX(s, t) for s in qubits[:4] for t in qubits[4:]]
    for operations in (ladder(qubits), [CX(a, q) for q in qubits[1:]], layer):
        assert map_form(operations) is None


def test_czs_on_all_pairs_do_not_break_up_the_map_after_them():
    qubits = cirq.LineQubit.range(7)
    pairs = list(itertools.combinations(qubits, 2))
    operations = [*(CZ(*p) for p in pairs), *GENERAL.on_each(qubits), *(CX(*p) for p in pairs)]
    assert [len(op.qubits) for op in wide(map_form(operations))] == [2] * len(pairs) + [7]


def test_a_map_keeps_the_order_of_keys():
    far, further = cirq.LineQubit.range(8, 10)
    keyed = [cirq.measure(a, key="m"), cirq.X(far).with_classical_controls("m")]
    keyed.append(cirq.measure(further, key="m"))
    found = map_form([*dense([a, b, c, d], random.Random(0)), *keyed])
    assert found[1:] == keyed


def test_a_map_sums_the_inputs_that_its_rows_name():
    circuit = cirq.Circuit(cirq.X(a), LinearMapGate((0b010, 0b101, 0b001)).on(a, b, c))
    assert abs(cirq.final_state_vector(circuit)[0b011]) == 1


def test_a_common_basis_shows_what_commutes():
    def in_common_basis(operations):
        reading = read(operations)
        return write(reading.steps, reading.qubits)

    assert in_common_basis([H(b), CZ(a, b), H(b)]) == [CX(a, b)]
    fan = [step for t in (b, c, d) for step in (H(a), H(t), CX(t, a), H(t), H(a))]
    assert in_common_basis(fan) == [CX(a, t) for t in (b, c, d)]
    assert in_common_basis([H(a), *ladder([a, b, c, d])]) == [H(a), *ladder([a, b, c, d])]


def test_a_rotation_whose_cnots_hold_a_quarter_turn_of_it():
    layers = [cirq.ZZ(a, b) ** 0.3, cirq.ZZ(b, c) ** 0.3, cirq.rx(0.4)(b)] * 2
    written = [[op] if len(op.qubits) == 1 else [CZ(*op.qubits), op] for op in layers]
    operations = [op for part in written for op in part]
    [found] = rotation_forms(operations)
    assert same_channel(operations, found)
    assert [len(op.gate.dense_pauli_string) for op in wide(found)] == [2, 2, 2, 2]
