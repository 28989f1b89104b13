"""OpenQASM's statements: conditions, loops, barriers, delays, and what is refused."""

import operator
import random

import cirq
import pytest
import sympy
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import CASE_DEFAULT, Clbit
from qiskit.circuit.classical import expr, types
from qiskit.quantum_info import Statevector

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import barrier
from qlnc_cirq._files.circuits import circuit_to_json, parse_circuit

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
THREE = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
A, B, C = (cirq.NamedQubit(f"q_{index}") for index in range(3))
ON_WIRES = [cirq.CNOT(*cirq.LineQubit.range(2)), barrier(cirq.LineQubit.range(2))]
FEEDBACK = [cirq.measure(A, key="c_0"), cirq.X(B).with_classical_controls("c_0")]
MEASURED = THREE + "qubit[2] q; bit[1] c; c[0] = measure q[0];\n"


@pytest.mark.parametrize(
    ("text", "operations"),
    [
        (MEASURED + "if (c[0]) {\n  x q[1];\n}", FEEDBACK),
        (MEASURED + "if (c!=0) x q[1];", FEEDBACK),
        (MEASURED + "if (int[8](c) << 1 == 2) x q[1];", FEEDBACK),
        (MEASURED + "int n = c; if (n << 2 == 4) x q[1];", FEEDBACK),
        (MEASURED + "if (c == 0) {} else x q[1];", FEEDBACK),
        ("OPENQASM 3;\nqubit[2] q; cx q[0], q[1];", [cirq.CNOT(A, B)]),
        ('include "qelib1.inc"; qreg q[2]; cx q[0],q[1];', [cirq.CNOT(A, B)]),
        ('OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; cx q[0],q[1];', [cirq.CNOT(A, B)]),
        ("openqasm 2.0; QREG q[2]; CX q[0],q[1];;", [cirq.CNOT(A, B)]),
        (MEASURED + "barrier c; if (c) x q[1];", FEEDBACK),
        (MEASURED + "barrier q[0], c[0];", [FEEDBACK[0], barrier([A])]),
        (THREE + "qubit[3] q; let r = {q[2], q[0]}; cx r[0], r[1];", [cirq.CNOT(C, A)]),
        (THREE + "cx $0, $1;", ON_WIRES[:1]),
        (THREE + "cx $0, $1;\nbarrier $0, $1;", ON_WIRES),
        (THREE + "barrier; cx $0, $1;", ON_WIRES[::-1]),
        (THREE + "#pragma x y\n@tool.note on\nbox { cx $0, $1; }", ON_WIRES[:1]),
        (
            TWO + "opaque delay(t) a; qreg q[1]; delay(8) q[0];",
            [cirq.wait(A, nanos=8).with_tags("dt")],
        ),
        (
            THREE + "qubit[2] q; duration d = 0.5us; delay[2*d + 3 ns] q; delay[4dt] q[1];",
            [cirq.wait(A, B, nanos=1003), cirq.wait(B, nanos=4).with_tags("dt")],
        ),
        (
            TWO + "qreg q[9]; h q[0]; t q[0]; barrier q; y q[1];",
            [cirq.H(A), cirq.T(A), barrier([A, B]), cirq.Y(B)],
        ),
        (
            TWO + "qreg q[3]; x q[0]; barrier q[0], q[2]; barrier q[2], q[1]; y q[1];",
            [cirq.X(A), barrier([A, C]), barrier([C, B]), cirq.Y(B)],
        ),
        (
            TWO + "gate g a, b { x a; barrier a, b; y b; } qreg q[2]; g q[1], q[0];",
            [cirq.X(B), barrier([B, A]), cirq.Y(A)],
        ),
        (
            THREE + "const int n = 3; qubit[n] q; for uint i in [0:n-2] { cx q[i], q[i+1]; }",
            [cirq.CNOT(A, B), cirq.CNOT(B, C)],
        ),
        (
            THREE + "qubit[3] q; int i = 2; while (i > 0) { x q[i]; h q[0]; i -= 1; }",
            [cirq.X(C), cirq.H(A), cirq.X(B), cirq.H(A)],
        ),
    ],
)
def test_programs(text, operations):
    assert parse_circuit(text) == cirq.Circuit(operations)


def test_qiskits_delays_of_several_lengths():
    program = QuantumCircuit(1)
    for ticks in (16, 32, 16):
        program.delay(ticks, 0)
    waits = [cirq.wait(A, nanos=ticks).with_tags("dt") for ticks in (16, 32, 16)]
    assert parse_circuit(qasm2.dumps(program)) == cirq.Circuit(waits)


@pytest.mark.parametrize("state", [[0.6, 0, 0.48j, -0.64], "+1"])
def test_qiskits_gates_with_resets_and_arguments_that_are_no_angles(state):
    program = QuantumCircuit(2)
    program.x([0, 1])
    program.initialize(state)
    program.pauli("XY", [0, 1])
    circuit = parse_circuit(qasm2.dumps(program))
    ours = cirq.Simulator(seed=0).simulate(circuit, qubit_order=[B, A]).final_state_vector
    assert cirq.allclose_up_to_global_phase(ours, Statevector(program).data, atol=1e-6)


def test_a_division_that_drops_its_remainder_is_pointed_out():
    with pytest.warns(UserWarning, match="whole numbers"):
        circuit = parse_circuit(THREE + "qubit q; rx(3/4*pi) q;")
    assert circuit == cirq.Circuit(cirq.rx(0).on(A))


def test_a_symbolic_phase_survives_cirq_json():
    turn = sympy.Symbol("turn")
    circuit = cirq.Circuit(cirq.global_phase_operation(sympy.I**turn * sympy.exp(sympy.I * turn)))
    text = circuit_to_json(circuit)
    assert parse_circuit(text) == cirq.read_json(json_text=text) == circuit


def last_bits(circuit, register, size):
    records = cirq.Simulator(seed=0).run(circuit).records
    return "".join(str(records[f"{register}_{i}"][0, -1, 0]) for i in reversed(range(size)))


def random_test(chooser, register, depth=2):
    """A condition, of the kinds that `depth` allows: at 0, those of OpenQASM 2."""
    value, bit = chooser.randrange(8), chooser.choice(list(register))
    if depth == 0:
        return expr.equal(register, value)
    roll = chooser.randrange(6)
    if roll < 2:
        join = chooser.choice([expr.logic_and, expr.logic_or, expr.bit_xor])
        return join(*(random_test(chooser, register, depth - 1) for _ in range(2)))
    if roll < 4:
        return chooser.choice([expr.lift, expr.logic_not])(bit)
    word = chooser.choice(
        [
            expr.lift(register),
            expr.bit_not(register),
            expr.bit_and(register, 5),
            expr.bit_xor(register, expr.shift_right(register, 1)),
            expr.bit_or(expr.shift_left(register, 1), 1),
        ]
    )
    if roll == 4 and chooser.random() < 0.3:
        return expr.cast(word, types.Bool())
    comparisons = [expr.not_equal, expr.less, expr.less_equal, expr.greater, expr.greater_equal]
    return chooser.choice(comparisons)(word, chooser.choice([value, register]))


def random_program(chooser, version):
    """Its states are all classical, so one shot tells what it does."""
    qubits, bits = QuantumRegister(5, "q"), ClassicalRegister(3, "c")
    circuit = QuantumCircuit(qubits, bits, out := ClassicalRegister(5, "out"))

    def gate():
        name, width = chooser.choice([("x", 1), ("x", 1), ("y", 1), ("cx", 2), ("reset", 1)])
        getattr(circuit, name)(*chooser.sample(range(5), width))

    def measure(register):
        circuit.measure(chooser.randrange(5), chooser.choice(list(register)))

    def block(depth):
        gate()
        if depth < 2 and chooser.random() < 0.2:
            measure(out)
        roll = chooser.randrange(5) if depth else None
        if version == 2:
            with circuit.if_test((bits, chooser.randrange(8))):
                gate() if chooser.random() < 0.7 else measure(bits)
        elif roll == 0:
            with circuit.switch(bits) as case:
                labels = chooser.sample(range(8), 4)
                for values in (labels[:1], labels[1:], [case.DEFAULT]):
                    with case(*values):
                        block(depth - 1)
        elif roll == 1:
            with circuit.for_loop(range(1, chooser.randint(2, 6), 2)):
                block(depth - 1)
        elif depth:
            with circuit.if_test(random_test(chooser, bits)) as otherwise:
                block(depth - 1)
            with otherwise:
                block(depth - 1)

    for _ in range(6 if version == 3 else 25):
        block(2)
        measure(bits)
        with circuit.if_test((out, chooser.randrange(2))):
            gate()
    circuit.measure(qubits, out)
    return circuit


OPERATORS = {
    "BIT_AND": operator.and_,
    "BIT_OR": operator.or_,
    "BIT_XOR": operator.xor,
    "LOGIC_AND": operator.and_,
    "LOGIC_OR": operator.or_,
    "LOGIC_NOT": operator.not_,
    "EQUAL": operator.eq,
    "NOT_EQUAL": operator.ne,
    "BIT_NOT": operator.invert,
    "LESS": operator.lt,
    "LESS_EQUAL": operator.le,
    "SHIFT_LEFT": operator.lshift,
    "GREATER": operator.gt,
    "GREATER_EQUAL": operator.ge,
    "SHIFT_RIGHT": operator.rshift,
}


def value_of(node, state):
    match node:
        case Clbit():
            return state[node]
        case ClassicalRegister():
            return sum(state[bit] << place for place, bit in enumerate(node))
        case tuple():
            return value_of(node[0], state) == node[1]
        case expr.Var():
            return value_of(node.var, state)
        case expr.Value():
            return node.value
        case expr.Cast():
            return bool(value_of(node.operand, state))
    operands = [node.operand] if isinstance(node, expr.Unary) else [node.left, node.right]
    value = OPERATORS[node.op.name](*(value_of(operand, state) for operand in operands))
    return value % 2 ** getattr(node.type, "width", 1)


def run_classically(circuit, state):
    """Walks Qiskit's own objects. Aer cannot serve, as it lacks shifts."""
    for step in circuit.data:
        name, operation, (*controls, target) = step.name, step.operation, step.qubits
        blocks = []
        if name == "if_else":
            blocks = (
                operation.blocks[1:2]
                if not value_of(operation.condition, state)
                else operation.blocks[:1]
            )
        elif name == "switch_case":
            cases = operation.cases()
            blocks = [cases.get(value_of(operation.target, state), cases[CASE_DEFAULT])]
        elif name == "for_loop":
            blocks = operation.blocks * len(operation.params[0])
        elif name == "measure":
            state[step.clbits[0]] = state[target]
        else:
            flip = state[target] if name == "reset" else all(state[c] for c in controls)
            state[target] ^= flip
        for block in blocks:
            outer = dict(zip(block.qubits + block.clbits, step.qubits + step.clbits, strict=True))
            assert all(inner == wire for inner, wire in outer.items())
            run_classically(block, state)
    return state


@pytest.mark.parametrize("version", [2, 3])
def test_random_dynamic_programs_do_what_qiskit_means(version):
    chooser, seen = random.Random(version), set()
    for _ in range(20):
        program = random_program(chooser, version)
        state = run_classically(program, dict.fromkeys(program.qubits + program.clbits, 0))
        seen.add(expected := f"{value_of(program.cregs[1], state):05b}")
        text = (qasm2 if version == 2 else qasm3).dumps(program)
        assert last_bits(parse_circuit(text), "out", 5) == expected, text
    assert len(seen) > 8


def test_conditions_survive_cirq_json():
    circuit = parse_circuit(qasm3.dumps(random_program(random.Random(0), 3)))
    assert parse_circuit(circuit_to_json(circuit)) == circuit


def test_a_long_xor_stays_one_flat_condition():
    test = " ^ ".join(f"c[{index}]" for index in range(1200))
    text = THREE + f"qubit[1200] q; bit[1200] c = measure q; if ({test} ^ c[0]) z q[0];"
    (condition,) = parse_circuit(text)[-1].operations[0].classical_controls
    assert {str(term) for term in condition.expr.args} == {f"c_{i}" for i in range(1, 1200)}


@pytest.mark.parametrize("value", range(4))
def test_pytkets_conditions_through_scratch_bits(value):
    flips = "".join(f"x q[{place}];" for place in range(2) if value >> place & 1)
    text = f"""OPENQASM 2.0; include "hqslib1.inc"; qreg q[2]; qreg r[2];
        creg c[2]; creg s[2]; creg out[2]; {flips} measure q -> c;
        s[0] = (c[0] ^ c[1]); if(c<=1) s[1] = 1; if(c>1) s[1] = 0;
        if(s[0]==1) x r[0]; if(s[1]==1) x r[1]; measure r -> out;"""
    assert last_bits(parse_circuit(text), "out", 2) == f"{value <= 1:d}{value in (1, 2):d}"


@pytest.mark.parametrize("first_try", ["", "h q; c = measure q;"])
def test_a_loop_until_success(first_try):
    text = THREE + f"qubit q; bit c; {first_try} while (!c) {{ h q; c = measure q; }}"
    circuit = parse_circuit(text + "bit out = measure q;")
    runs = [cirq.Simulator(seed=seed).run(circuit).records for seed in range(12)]
    assert all(run["out_0"].item() == 1 and run["c_0"].sum() == 1 for run in runs)
    assert len({run["c_0"].size for run in runs}) > 1


def test_a_loop_whose_first_pass_reads_an_assigned_bit():
    measure = "d = measure q[1]; c = measure q[0];"
    text = (
        f"qubit[2] q; bit c; bit d; x q; {measure} d = 0; while (c) {{ if (d) x q[0]; {measure} }}"
    )
    loop = parse_circuit(text)[-1].operations[0]
    assert any(op.without_classical_controls() == cirq.X(A) for op in loop.circuit.all_operations())


def test_our_own_loops_read_back():
    body = cirq.FrozenCircuit(cirq.H(A), cirq.H(B), cirq.measure(A, B, key="c"))
    loop = cirq.CircuitOperation(body, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("c")))
    text = qlnc.route(cirq.Circuit(loop), "grid:1x2", time_limit=100).to_qasm()
    assert "break" in text
    runs = [cirq.Simulator(seed=seed).run(parse_circuit(text)).records for seed in range(12)]
    passes = [(run["c_0"] | run["c_1"]).ravel().tolist() for run in runs]
    assert all(each[-1] == sum(each) == 1 for each in passes) and max(map(len, passes)) > 1


@pytest.mark.parametrize(("start", "passes"), [(0, 0), (1, 3), (2, 2), (3, 1)])
@pytest.mark.parametrize("outer", ["true", "go", "!go"])
def test_a_loop_may_run_no_times(start, passes, outer):
    """It counts q up to 0, and n counts its passes."""
    flips = "".join(f"x q[{place}];" for place in range(2) if start >> place & 1)
    text = f"""qubit[2] q; qubit[2] n; qubit f; x f; bit go = measure f; {flips}
        gate up a, b {{ cx a, b; x a; }}
        gate any a, b, t {{ reset t; cx a, t; cx b, t; ccx a, b, t; }}
        any q[0], q[1], f; bit c = measure f;
        if ({outer}) while (c) {{ up n[0], n[1]; up q[0], q[1]; any q[0], q[1], f; c = measure f; }}
        bit[2] out = measure n;"""
    expected = 0 if outer == "!go" else passes
    assert last_bits(parse_circuit(THREE + text), "out", 2) == f"{expected:02b}"


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ('include "mine.inc";', "include 'mine.inc'"),
        ("def f(qubit a) { x a; }", "'def' is not supported"),
        ("stretch s;", "'stretch' is not supported"),
        ("#pragma braket noise bit_flip(0.1) q[0]", "'pragma' is not supported"),
        ("for int i in [0:2] { break; }", "'break' is not supported"),
        ("if (c[0]) { c[0] = measure q[1]; x q; }", "a later measurement"),
        ("while (c[0]) { h q[0]; }", "'while' is not supported"),
        ("int n; while (c[0]) { n += 1; c[0] = measure q[0]; }", "'while' .* not assign"),
        ("float t = 1; gate g a { rx(t) a; } t = 2;", "a gate reads 't'"),
        ("gate g a { reset a; } inv @ g q[0];", "resets a qubit"),
        ("bool b = c[0]; c[0] = measure q[1]; if (b) x q;", "a later measurement"),
        ("rx(c[0] * pi) q[1];", "arithmetic on measured bits"),
        ("opaque magic a; magic q[0];", "'magic' is opaque"),
        ("hh q[0];", "Unknown gate 'hh'. Did you mean 'h'"),
        ("rx q[0];", "takes 1 angle"),
        ("cx q[0];", "acts on 2 qubit"),
        ("cx q[0], q[0];", "one qubit twice"),
        ("x q[2];", r"q\[2\] is outside"),
        ("x r;", "'r' is not declared"),
        ("bit q;", "declared twice"),
        ("if (c == 2) x q;", "too small"),
        ("rx(1/0) q;", "by zero"),
        ("delay[-1ns] q;", "negative"),
        ("x q[0] y q[1];", "semicolon"),
        ("/* x q[0];", "never closed"),
    ],
)
def test_a_refusal_names_the_construct_and_its_line(statement, words):
    with pytest.raises(qlnc.QLNCError, match=f"Line 6: .*{words}"):
        parse_circuit(f"{MEASURED}/* two\nlines */\n{statement}\nh q;")
