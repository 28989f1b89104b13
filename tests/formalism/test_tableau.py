import random

import cirq
import numpy as np
import pytest
import stim

import qlnc_cirq as qlnc


def random_steps(chooser, count, size, length):
    for _ in range(length):
        kind = chooser.choice(["cnot"] * 4 + ["x", "z", "X", "Z", "prepare"])
        yield kind, *chooser.sample(range(count), 2), chooser.randrange(1, size)


def project(state, axis, row):
    """Keeps the part of the state along one vector of a qudit."""
    kept = np.tensordot(np.outer(row, row.conj()), state, (1, axis))
    return np.moveaxis(kept, 0, axis)


@pytest.mark.parametrize("size", [2, 3, 5])
@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_cirq_under_forced_outcomes(size, seed):
    chooser, qudits = random.Random(seed), cirq.LineQid.range(4, dimension=size)
    tableau, simulator = qlnc.ParityTableau(size), cirq.Simulator(dtype=np.complex128)
    shift = cirq.XPowGate(dimension=size)
    values, vectors = np.linalg.eig(cirq.unitary(shift))
    order = np.argsort(np.round(np.angle(values) * size / (2 * np.pi)) % size)
    eigenvectors = {"Z": np.eye(size), "X": vectors.T[order]}
    state = np.ones(())
    for qudit in range(4):
        name = chooser.choice("01+-")
        tableau.prepare(qudit, name)
        basis, value = {"0": ("Z", 0), "1": ("Z", 1), "+": ("X", 0), "-": ("X", -1)}[name]
        state = np.multiply.outer(state, eigenvectors[basis][value])

    for kind, a, b, power in random_steps(chooser, 4, size, 30):
        if kind in ("X", "Z"):
            parts = [project(state, a, row) for row in eigenvectors[kind]]
            possible = [s for s, part in enumerate(parts) if np.linalg.norm(part) > 1e-6]
            for impossible in set(range(size)) - set(possible):
                with pytest.raises(qlnc.QLNCError, match="cannot be forced"):
                    tableau.measure(a, kind, outcome=impossible)
            outcome = chooser.choice(possible)
            assert tableau.measure(a, kind, outcome=outcome) == outcome
            state = parts[outcome] / np.linalg.norm(parts[outcome])
        elif kind != "prepare":
            getattr(tableau, kind)(*((a, b) if kind == "cnot" else (a,)), power)
            operation = {
                "cnot": qlnc.AddGate(size, power).on(qudits[a], qudits[b]),
                "x": (shift**power).on(qudits[a]),
                "z": cirq.ZPowGate(exponent=power, dimension=size).on(qudits[a]),
            }[kind]
            start = state.astype(complex).ravel()
            run = simulator.simulate(
                cirq.Circuit(operation), qubit_order=qudits, initial_state=start
            )
            state = run.final_state_vector.reshape(state.shape)
        assert abs(np.vdot(tableau.state_vector(), state.ravel())) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(15))
def test_agrees_with_stim_on_sampled_outcomes(seed):
    chooser, tableau, oracle = (
        random.Random(seed),
        qlnc.ParityTableau(seed=seed),
        stim.TableauSimulator(),
    )
    oracle.set_num_qubits(7)
    for qubit in range(7):
        tableau.prepare(qubit)
    for kind, a, b, _ in random_steps(chooser, 7, 2, 150):
        if kind == "cnot":
            tableau.cnot(a, b)
            oracle.cnot(a, b)
        elif kind in ("x", "z"):
            getattr(tableau, kind)(a)
            getattr(oracle, kind)(a)
        else:
            basis = "X" if kind == "X" else "Z"
            outcome = tableau.measure(a, basis)
            getattr(oracle, f"postselect_{basis.lower()}")(a, desired_value=bool(outcome))
            if kind == "prepare":
                tableau.prepare(a, "+")
                oracle.reset_x(a)
    overlap = np.vdot(tableau.state_vector(), oracle.state_vector(endian="big"))
    assert abs(overlap) == pytest.approx(1, abs=1e-5)


def ghz(size, names):
    tableau = qlnc.ParityTableau(size, seed=0)
    tableau.prepare(names[0], "+")
    for name in names[1:]:
        tableau.prepare(name)
        tableau.cnot(names[0], name)
    return tableau


@pytest.mark.parametrize("size", [2, 3, 5])
def test_termination_removes_the_phase_of_every_outcome(size):
    for outcome in range(size):
        tableau = ghz(size, "abc")
        correction = tableau.terminate("b", outcome=outcome)
        assert correction == ({"a": -outcome % size} if outcome else {})
        assert tableau == ghz(size, "ca")


def test_matrix_and_canonical_form():
    tableau = ghz(2, [1, 2])
    tableau.prepare(3, "-")
    tableau.cnot(3, 1)
    tableau.x(2)
    assert tableau.matrix().tolist() == [[1, 0, 1, 0, 0], [0, 1, 1, 0, 0], [0, 1, 0, 1, 1]]
    assert tableau.canonical_form().tolist() == [[1, 0, 0, 1, 0], [0, 1, 0, 1, 1], [0, 0, 1, 1, 1]]
    assert str(tableau) == "1: a1 + a3\n2: 1 + a1\n3: a3\nphase: a3"


def test_a_phase_or_a_flip_makes_states_unequal():
    for gate in ("x", "z"):
        changed = ghz(3, "ab").copy()
        getattr(changed, gate)("a")
        assert changed != ghz(3, "ab")


def test_a_certain_destructive_measurement_keeps_full_rank():
    tableau = qlnc.ParityTableau()
    for qubit in "ab":
        tableau.prepare(qubit, "+")
    tableau.cnot("a", "b")
    assert tableau.measure("b", "X", destructive=True) == 0
    assert tableau.matrix().tolist() == [[1, 0, 0], [0, 1, 0]]


def test_refusals():
    with pytest.raises(qlnc.QLNCError, match="composite"):
        qlnc.ParityTableau(6)
    with pytest.raises(qlnc.QLNCError, match="Prepare it first"):
        qlnc.ParityTableau().x(0)
    with pytest.raises(qlnc.QLNCError, match="amplitudes"):
        ghz(2, range(40)).state_vector()
