"""OpenQASM's angles and gates, against Qiskit, Cirq and pytket."""

import math
import random

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qlnc_cirq._files.circuits import circuit_to_json, parse_circuit
from qlnc_cirq._files.qasm.library import STOCK_GATES

TWO = 'OPENQASM 2.0; include "qelib1.inc"; '
THREE = 'OPENQASM 3.0; include "stdgates.inc"; '


def wires(count):
    return [cirq.NamedQubit(f"q_{index}") for index in range(count)]


def assert_same(text, theirs):
    ours = parse_circuit(text).unitary(qubit_order=wires(theirs.num_qubits))
    assert cirq.allclose_up_to_global_phase(ours, Operator(theirs).reverse_qargs().data), text


def angles_of(text):
    return [op.gate.exponent * math.pi for op in parse_circuit(text).all_operations()]


@pytest.mark.parametrize("head", [TWO, THREE])
@pytest.mark.parametrize(
    ("written", "value"),
    [
        ("pi/-2/2", -math.pi / 4),
        ("2^-2*pi", math.pi / 4),
        ("12.5e-1", 1.25),
        ("-2^2", -4),
        ("2**3**-1.", 2 ** (1 / 3)),
        ("1.e-07 + .5 + 5. + 1E+1 + 007", 22.5000001),
        ("0x1F + 0b11 + 0o7 + 1_000", 1041),
        ("τ - π + ln(euler) - - 1", math.pi + 2),
        ("arccos(0) + pow(2, 3) + mod(7, 4)", math.pi / 2 + 11),
    ],
)
def test_angles(head, written, value):
    assert angles_of(f"{head} qreg q[1]; rx({written}) q[0];") == pytest.approx([value])


def random_angle(chooser, signs, functions, depth=4):
    def inner():
        return random_angle(chooser, signs, functions, depth - 1)

    roll = chooser.random()
    if depth == 0 or roll < 0.15:
        return chooser.choice(["pi", "1", "2", "3", "7", "0.5", "12.5e-1", ".25", "2.", "1E-1"])
    if roll < 0.3:
        return f"-{inner()}"
    if roll < 0.45:
        return f"{chooser.choice(functions)}({inner()})"
    return f"{inner()}{chooser.choice(signs)}{inner()}"


@pytest.mark.parametrize(
    ("head", "load", "signs", "functions", "count"),
    [
        (TWO, qasm2.loads, "+-*/^", ["", "", "sin", "cos", "tan", "exp", "ln", "sqrt"], 800),
        (THREE, qasm3.loads, "+-*/", [""], 60),
    ],
    ids=["2", "3"],
)
@pytest.mark.filterwarnings("ignore:This file divides")
def test_random_angles_read_as_qiskit_reads_them(head, load, signs, functions, count):
    chooser, compared = random.Random(0), 0
    for _ in range(count):
        text = f"{head} qreg q[1]; rx({random_angle(chooser, signs, functions)}) q[0];"
        try:
            theirs = float(load(text).data[0].params[0])
        except (qasm2.QASM2ParseError, ZeroDivisionError):
            continue
        if (
            1e-9 < abs(theirs) < 1e4 and text.count("^") + text.count("exp") < 3
        ):  # no step overflowed
            assert angles_of(text) == pytest.approx([theirs], rel=1e-7), text
            compared += 1
    assert compared > count / 2


@pytest.mark.parametrize("name", [*STOCK_GATES, "cu", "cu3", "ecr", "rccx", "rc3x"])
def test_each_gate_has_qiskits_matrix_with_its_phase(name):
    known = get_standard_gate_name_mapping()
    other = {"phase": "p", "cphase": "cp", "u1q": "r", "cnot": "cx", "c3sqrtx": "c3sx"}
    makers = {each.name: each.constructor for each in qasm2.LEGACY_CUSTOM_INSTRUCTIONS}
    make = makers.get(name) or known[other.get(name, name)].base_class
    count = STOCK_GATES[name].angles if name in STOCK_GATES else {"cu": 4, "cu3": 3}.get(name, 0)
    angles = [7.0, -0.7, 1.1, 0.4][:count]
    gate = make(*angles)
    matrix, width = Operator(gate).reverse_qargs().data, gate.num_qubits + 1
    call = f"{name}({', '.join(map(str, angles))}) {', '.join(f'q[{i}]' for i in range(width))};"
    for modifier, expected in [("", matrix), ("inv @", matrix.conj().T)]:
        circuit = parse_circuit(f"qubit[{width}] q; ctrl @ {modifier} {call}")
        whole = cirq.block_diag(np.eye(len(matrix)), expected)
        assert np.allclose(circuit.unitary(qubit_order=wires(width)), whole)
        assert parse_circuit(circuit_to_json(circuit)) == circuit


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits_written_by_qiskit(seed):
    circuit = random_circuit(5, 8, max_operands=4, seed=seed)
    assert_same(qasm2.dumps(circuit), circuit)
    assert_same(qasm3.dumps(circuit), circuit)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_random_circuits_written_by_cirq(version):
    for seed in range(4):
        circuit = cirq.testing.random_circuit(wires(3), 8, 1, random_state=seed)
        circuit.append([cirq.FSimGate(0.3, seed).on(*wires(2)), cirq.CCZ(*wires(3))])
        read = parse_circuit(circuit.to_qasm(version=version))
        assert cirq.allclose_up_to_global_phase(read.unitary(), circuit.unitary(), atol=1e-7)


@pytest.mark.parametrize("header", ["qelib1", "hqslib1"])
def test_a_circuit_written_by_pytket(header):
    pytket = pytest.importorskip("pytket")
    from pytket.qasm import circuit_to_qasm_str

    circuit = pytket.Circuit(3).H(0).ZZPhase(0.3, 0, 1).Ry(0.1, 0).ZZMax(0, 2).V(1)
    circuit.TK2(0.1, 0.2, 0.3, 0, 1).ISWAP(0.4, 1, 2).ECR(2, 0).CS(0, 1).CU3(0.1, -2, 3, 1, 0)
    if header == "hqslib1":
        circuit.PhasedX(0.1, 0.2, 0)
    read = parse_circuit(circuit_to_qasm_str(circuit, header=header))
    assert cirq.allclose_up_to_global_phase(read.unitary(), circuit.get_unitary())


@pytest.mark.parametrize(
    "body",
    [
        "gate g(a, b) x, y { cu3(a, b, -a) x, y; rx(sin(a)^2) y; } "
        "gate k(a, b) x, y { g(b, a) y, x; } k(-1, 2) q[0], q[1];",
        "gate g() x, y { ch x, y; } g() q[0], q[1];",
        "gate iswap x, y { cx x, y; } iswap q[0], q[1];",
        "gate input(box) for { rx(box) for; } input(1) q;",
    ],
)
def test_definitions_agree_with_qiskit(body):
    text = f"{TWO} qreg q[2]; {body}"
    assert_same(text, qasm2.loads(text))


@pytest.mark.parametrize(
    "body",
    [
        "gate g a { h a; t a; gphase(0.3); } negctrl @ ctrl @ inv @ g q[2], q[0], q[1];",
        "gate g a, b { h a; cx a, b; } pow(-3) @ g q[0], q[1]; pow(0.5) @ g q[1], q[2];",
        "ctrl(2) @ pow(0.5) @ x q[0], q[1], q[2]; pow(0.3) @ U(1, 2, 3) q[0];",
        "let r = q[1:2] ++ q[{0}]; h r[0]; cx r[-1], q[1:2]; t q[0:2:2];",
    ],
)
def test_modifiers_and_aliases_agree_with_qiskit(body):
    text = f"{THREE} qubit[3] q; {body}"
    assert_same(text, qasm3.loads(text))


def test_gates_are_cirqs_own_even_where_the_file_defines_them():
    circuit = QuantumCircuit(3)
    circuit.rzz(math.pi / 4, 0, 1), circuit.iswap(0, 1), circuit.cp(math.pi / 2, 0, 1)
    circuit.ccx(0, 1, 2), circuit.cx(0, 1), circuit.swap(0, 1), circuit.rz(0.5, 0)
    gates = [op.gate for op in parse_circuit(qasm3.dumps(circuit)).all_operations()]
    assert gates == [
        cirq.ZZ**0.25,
        cirq.ISWAP,
        cirq.CZ**0.5,
        cirq.CCX,
        cirq.CNOT,
        cirq.SWAP,
        cirq.rz(0.5),
    ]


def test_inputs_become_symbols():
    a, b, circuit = Parameter("a"), Parameter("b"), QuantumCircuit(2)
    (
        circuit.u(a, 2 * b, -a / 3, 0),
        circuit.rzz(a * b, 0, 1),
        circuit.cu(a, b, 1, a.sin() ** 2, 1, 0),
    )
    read = parse_circuit(qasm3.dumps(circuit))
    assert cirq.parameter_symbols(read) == set(sympy.symbols("a b"))
    theirs = Operator(circuit.assign_parameters({a: 0.7, b: -2})).reverse_qargs().data
    ours = cirq.resolve_parameters(read, {"a": 0.7, "b": -2}).unitary()
    assert cirq.allclose_up_to_global_phase(ours, theirs)


@pytest.mark.parametrize(
    ("modifiers", "gate", "width"),
    [
        ("inv @ ctrl", "u3(0.3, -0.7, 1.1)", 2),
        ("pow(2) @ ctrl", "U(0.3, -0.7, 1.1)", 2),
        ("pow(0.5) @ ctrl @ ctrl", "u2(0.3, -0.7)", 3),
        ("pow(2) @ negctrl", "s", 2),
        ("pow(0.5) @ negctrl", "p(0.3)", 2),
        ("pow(0.5) @ pow(2)", "swap", 2),
    ],
)
@pytest.mark.filterwarnings("ignore:This file puts U")
def test_a_power_of_a_modified_gate_is_that_of_its_matrix(modifiers, gate, width):
    call = f"{modifiers} @ {gate} {', '.join(f'q[{i}]' for i in range(width))};"
    assert_same(text := f"{THREE} qubit[{width}] q; {call}", qasm3.loads(text))


@pytest.mark.parametrize(
    ("body", "value"),
    [
        ("const int n = 4; gate g a { rx(pi / n) a; } for int n in [1:1] { g q; }", math.pi / 4),
        ("gate g a { rx(1) a; } int rx = 1; gate k a { g a; } int g; g = 2; k q;", 1),
        ("for float t in {2} { rx(1 / t) q; }", 0.5),
        ("rx(uint(5) << 2) q;", 20),
    ],
)
def test_scopes_and_types_of_variables(body, value):
    assert angles_of(f"{THREE} qubit q; {body}") == pytest.approx([value])


@pytest.mark.parametrize("phase", ["", "gphase(-π/2);"])
@pytest.mark.filterwarnings("error")
def test_standard_gates_as_either_edition_of_stdgates_defines_them(phase):
    text = f"""OPENQASM 3; gate x a {{ U(π, 0, π) a; {phase} }} gate cx a, b {{ ctrl @ x a, b; }}
        gate sx a {{ pow(1/2) @ x a; }} gate rz(t) a {{ U(0, 0, t) a; }}
        qubit[2] q; cx q[0], q[1]; sx q[0]; ctrl @ rz(1) q[0], q[1];"""
    theirs = QuantumCircuit(2)
    theirs.cx(0, 1), theirs.sx(0), theirs.cp(1, 0, 1)
    assert_same(text, theirs)


def test_a_control_on_u_is_pointed_out():
    with pytest.warns(UserWarning, match="Qiskit's matrix"):
        parse_circuit("gate g a { U(1, 2, 3) a; } qubit[2] q; ctrl @ g q[0], q[1];")
