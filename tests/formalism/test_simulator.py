import random

import cirq
import numpy as np
import pytest
import sympy
from oracles import as_stim

import qlnc_cirq as qlnc

A, B, C = cirq.LineQubit.range(3)


def random_circuit(seed, size, count, length):
    """With feed-forward, resets, and Hadamards in every place that the formalism allows."""
    chooser, keys, operations = random.Random(seed), [], []
    qudits = cirq.LineQubit.range(count) if size == 2 else cirq.LineQid.range(count, dimension=size)
    fourier = cirq.H if size == 2 else qlnc.FourierGate(size)

    def add(a, b):
        return (cirq.CNOT if size == 2 else qlnc.AddGate(size, chooser.randrange(1, size))).on(a, b)

    def pauli(qudit):
        name = chooser.choice("XZ")
        read = chooser.sample(keys, min(len(keys), chooser.randrange(3)))
        if read and size > 2:
            return qlnc.ConditionedPauli(
                qudit, name, [(k, chooser.randrange(1, size)) for k in read]
            )
        gate = (cirq.XPowGate if name == "X" else cirq.ZPowGate)(dimension=size).on(qudit)
        gate = {"X": cirq.X, "Z": cirq.Z}[name](qudit) if size == 2 else gate
        condition = [sympy.Xor(*map(sympy.Symbol, read))] if len(read) > 1 else read
        return gate.with_classical_controls(*condition)

    def measure(qudit):
        keys.append(f"k{len(keys)}")
        return cirq.measure(qudit, key=keys[-1])

    operations += fourier.on_each(qudits[::2])
    for _ in range(length):
        a, b = chooser.sample(qudits, 2)
        operations += chooser.choice(
            [
                *[lambda a, b: [add(a, b)]] * 4,
                lambda a, b: [pauli(a)],
                lambda a, b: [measure(a)],
                lambda a, b: [fourier(a), pauli(a), measure(a), fourier(a)],
                lambda a, b: [cirq.reset(a), fourier(a)],
                lambda a, b: [fourier(a), fourier(b), add(a, b), fourier(a), fourier(b)],
            ]
        )(a, b)
    return cirq.Circuit(operations, map(measure, qudits)), keys


def same_affine_span(first, second, size):
    """Outcomes of these circuits are uniform on an affine space, so samples determine it."""

    def rank(rows):
        rows, found = rows.astype(int) % size, 0
        while rows.any():
            row, column = np.argwhere(rows)[0]
            pivot = rows[row] * pow(int(rows[row, column]), -1, size)
            rows, found = (rows - np.outer(rows[:, column], pivot)) % size, found + 1
        return found

    origin = first[0].astype(int)
    return (
        rank(first - origin) == rank(second - origin) == rank(np.vstack([first, second]) - origin)
    )


def table(result, keys):
    return np.hstack([result.measurements[key] for key in keys])


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_cirq(size, seed):
    circuit, keys = random_circuit(seed, size, 3, 14)
    ours = qlnc.ParitySimulator(seed=seed).run(circuit, repetitions=60)
    theirs = cirq.Simulator(seed=seed).run(circuit, repetitions=30)
    assert same_affine_span(table(ours, keys), table(theirs, keys), size)


@pytest.mark.parametrize("seed", range(15))
def test_agrees_with_stim(seed):
    circuit, _ = random_circuit(seed, 2, 8, 120)
    keys = [op.gate.key for op in circuit.all_operations() if cirq.is_measurement(op)]
    ours = table(qlnc.ParitySimulator(seed=seed).run(circuit, repetitions=150), keys)
    theirs = as_stim(circuit, cirq.LineQubit.range(8)).compile_sampler(seed=seed).sample(150)
    assert same_affine_span(ours, theirs, 2)
    assert not same_affine_span(ours, np.ones_like(theirs), 2)


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_checks_that_are_forgotten_and_found_again_change_nothing(size, seed, monkeypatch):
    circuit, keys = random_circuit(seed, size, 6, 80)
    usual = table(qlnc.ParitySimulator(seed=seed).run(circuit, repetitions=120), keys)
    monkeypatch.setattr("qlnc_cirq._formalism.symbolic._MANY_CHECKS", 0)
    forgetful = table(qlnc.ParitySimulator(seed=seed).run(circuit, repetitions=120), keys)
    assert same_affine_span(usual, forgetful, size)


@pytest.mark.parametrize(
    ("conditions", "expected"),
    [
        (["a", "b"], lambda a, b: a & b),
        ([sympy.Eq(sympy.Symbol("a"), 0)], lambda a, b: 1 - a),
        ([sympy.Or(*sympy.symbols("a b"))], lambda a, b: a | b),
    ],
)
def test_any_condition_on_a_pauli(conditions, expected):
    circuit = cirq.Circuit(cirq.H.on_each(A, B), cirq.measure(A, key="a"), cirq.measure(B, key="b"))
    circuit += [cirq.X(C).with_classical_controls(*conditions), cirq.measure(C, key="c")]
    a, b, c = table(qlnc.ParitySimulator(seed=1).run(circuit, repetitions=100), "abc").T
    assert np.array_equal(c, expected(a, b))
    assert 0 < c.sum() < 100


def test_repeated_keys_subcircuits_masks_and_sweeps():
    flip = cirq.FrozenCircuit(
        cirq.X(A), cirq.SWAP(A, B), cirq.measure(A, B, key="m", invert_mask=(True,))
    )
    circuit = cirq.Circuit(
        cirq.X(B) ** sympy.Symbol("t"), cirq.CircuitOperation(flip, repetitions=3)
    )
    ours, theirs = (
        sampler.run_sweep(circuit, cirq.Points("t", [0, 1]), 2)
        for sampler in (qlnc.ParitySimulator(), cirq.Simulator())
    )
    assert ours == theirs


def test_a_seed_repeats_the_shots():
    circuit, _ = random_circuit(0, 2, 4, 20)
    first, second = (qlnc.ParitySimulator(seed=3).run(circuit, repetitions=20) for _ in range(2))
    assert first == second


@pytest.mark.parametrize(
    "operation", [cirq.T(A), cirq.CZ(A, B), cirq.CNOT(A, B) ** 0.5, cirq.bit_flip(0.1).on(A)]
)
def test_refuses_by_name(operation):
    with pytest.raises(qlnc.QLNCError) as refusal:
        qlnc.ParitySimulator().run(cirq.Circuit(operation, cirq.measure(A)))
    assert str(operation) in str(refusal.value)


def test_refuses_a_hadamard_that_leaves_the_formalism():
    circuit = cirq.Circuit(cirq.H(A), cirq.CNOT(A, B), cirq.H(A), cirq.CNOT(A, B), cirq.measure(A))
    with pytest.raises(qlnc.QLNCError, match="outside the QLNC formalism"):
        qlnc.ParitySimulator().run(circuit)
