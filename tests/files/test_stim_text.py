"""Stim's circuits, against Stim."""

import cirq
import numpy as np
import pytest
import stim
import stimcirq

import qlnc_cirq as qlnc
from qlnc_cirq._files.circuits import parse_circuit

GATES = [name for name, gate in stim.gate_data().items() if gate.is_unitary and "SPP" not in name]


def test_a_bell_pair_is_proved():
    assert qlnc.verify(parse_circuit("# Bell\nH 0\nCX 0 1\n"), [[0, 1]])


@pytest.mark.parametrize("name", GATES)
def test_each_gate_has_stims_matrix(name):
    text = f"I 0 1\n{name} 1 0"
    theirs = stim.Circuit(text).to_tableau().to_unitary_matrix(endian="big")
    assert cirq.allclose_up_to_global_phase(parse_circuit(text).unitary(), theirs, atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "RX 0\nRY 1\nMX 0\nMY !1\nMRX !0\nMX 0",
        "H 0\nCX 0 1\nMPP X0*X1 !Z0*Z1 Y0*Y1\nMZZ 0 !1\nSPP Z0\nSPP Z0\nMXX 0 1",
        "X 0\nREPEAT 3 {\nMR 0\nCX rec[-1] 1\nXCZ 2 rec[-1]\nDETECTOR rec[-1]\n}\nM 1 2",
        "X_ERROR(1) 0\nM 0\nRX 1\nCZ 1 rec[-1]\nMX 1",
    ],
)
def test_certain_outcomes_are_stims(text):
    theirs = stim.Circuit(text).compile_sampler(seed=0).sample(1)[0]
    ours = cirq.Simulator(seed=0).run(parse_circuit(text)).measurements
    assert np.array_equal([ours[f"m_{n}"].item() for n in range(len(ours))], theirs)


def test_coordinates_name_the_qubits():
    a, b = cirq.GridQubit(4, 5), cirq.GridQubit(3, 5)
    circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b))
    assert parse_circuit(str(stimcirq.cirq_circuit_to_stim_circuit(circuit))) == circuit
    assert parse_circuit("QUBIT_COORDS[top] 0\nH 0").all_qubits() == {cirq.NamedQubit("top")}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("HH 0", "HH"),
        ("H[tag 0", "tag"),
        ("CNOT sweep[0] 1", "sweep bit"),
        ("M(0.1) 0", "noise"),
        ("CX rec[-1] 0", "earlier measurement"),
    ],
)
def test_a_refusal_names_the_line(line, words):
    with pytest.raises(qlnc.QLNCError, match=f"Line 2: .*{words}"):
        parse_circuit(f"H 0\n{line}\n")


@pytest.mark.parametrize("line", ["M(0.1) 0", "CX sweep[0] 1", "CX rec[-2] 1"])
def test_a_refusal_passes_over_good_lines_of_the_same_gate(line):
    with pytest.raises(qlnc.QLNCError, match="Line 4: "):
        parse_circuit(f"M 0\nREPEAT 2 {{\nCX 0 1\n{line}\n}}")
