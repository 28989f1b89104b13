"""Exports and frames of circuits that hold more than `distribute` writes."""

import cirq
import networkx as nx
import numpy as np
import pytest
import qiskit.qasm3
import stim
import sympy
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

import qlnc_cirq as qlnc
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.barriers import barrier
from qlnc_cirq._hardware.estimates.cost import cost_of, depth_of
from qlnc_cirq._hardware.exports.qasm import to_qasm
from qlnc_cirq._hardware.exports.stim_text import to_stim
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.native.circuits import to_native
from qlnc_cirq._hardware.operations import keys_written
from qlnc_cirq._hardware.runs.frame import split_frame

A, B, C, D = LINE = cirq.LineQubit.range(4)
T, K, J = sympy.symbols("t k j")
KEY = cirq.MeasurementKey("k")
CHIP = qlnc.load_device(nx.path_graph(4))


def in_order(*operations):
    return cirq.Circuit(operations, strategy=cirq.InsertStrategy.NEW)


def loaded(circuit):
    return qiskit.qasm3.loads(to_qasm(circuit, keys_written(circuit)))


def aer_bits(circuit):
    """Each register's bits, in one shot."""
    program = loaded(circuit)
    (word,) = AerSimulator(seed_simulator=0).run(program, shots=1).result().get_counts()
    registers = zip(program.cregs, word[::-1].split(), strict=True)
    return {register.name: list(map(int, bits)) for register, bits in registers}


@pytest.mark.parametrize("seed", range(2))
def test_qiskit_reads_the_same_unitary_with_its_symbols(seed):
    angle = sympy.Symbol("my angle")
    circuit = cirq.testing.random_circuit(LINE, 6, 1, random_state=seed) + cirq.Circuit(
        [cirq.rz(-T / 3 + 1)(A), cirq.Y(B) ** (T * angle), cirq.CZ(A, B) ** (T**2 / angle)],
        [cirq.ISWAP(B, C) ** T, cirq.FSimGate(0.3, 0.2)(D, C), cirq.CCX(A, B, C), cirq.H(A) ** T],
    )
    program = loaded(circuit)
    values = {p: {"t_": 0.37, "my_angle": 0.81}[p.name] for p in program.parameters}
    expected = cirq.resolve_parameters(circuit, {"t": 0.37, "my angle": 0.81}).unitary()
    assert Operator(program.assign_parameters(values).reverse_bits()).equiv(Operator(expected))


CONDITIONS = [
    "k",
    cirq.KeyCondition(KEY, 0),
    cirq.BitMaskKeyCondition(KEY, target_value=2, equal_target=True),
    cirq.BitMaskKeyCondition(KEY, target_value=1, bitmask=1),
    sympy.Ne(K, 1),
    sympy.And(sympy.Eq(K, 3), J),
    K > J,
    sympy.Xor(K, J),
    sympy.Not(J),
    K >= 2,
    sympy.Eq((K + J) % 2, 1),
    sympy.Xor(K > 1, sympy.Eq(J, 0)),
]


@pytest.mark.parametrize("value", range(4))
def test_every_kind_of_condition_means_the_same_in_aer(value):
    circuit = in_order(
        cirq.X(A) ** (value == 1),
        cirq.measure(A, B, key="k"),
        cirq.reset(A),
        cirq.measure(A, B, key="k", invert_mask=(value > 1, value % 2 == 1)),
        cirq.measure(B, key="j", invert_mask=(value % 2 == 1,)),
    )
    for number, condition in enumerate(CONDITIONS):
        circuit += in_order(
            [gate.with_classical_controls(condition) for gate in (cirq.X(C), cirq.CNOT(C, D))],
            [cirq.measure(C, D, key=f"out{number}"), cirq.reset_each(C, D)],
        )
    bits, expected = aer_bits(circuit), cirq.Simulator().run(circuit).records
    assert {key: bits[key] for key in expected} == {
        key: records[0, -1].tolist() for key, records in expected.items()
    }


@pytest.mark.parametrize("value", [700, 701])
def test_qasm_compares_a_wide_key(value):
    *wide, flag = cirq.LineQubit.range(13)
    circuit = in_order(
        cirq.measure(wide, key="k", invert_mask=cirq.big_endian_int_to_bits(value, bit_count=12)),
        cirq.X(flag).with_classical_controls(K > 700),
        cirq.measure(flag, key="out"),
    )
    assert aer_bits(circuit)["out"] == [value > 700]


def test_a_condition_with_too_many_cases_is_refused():
    keys = sympy.symbols("k:14")
    measured = [cirq.measure(A, key=key.name) for key in keys]
    with pytest.raises(QLNCError, match="too many cases"):
        to_qasm(in_order(measured, cirq.H(B).with_classical_controls(sympy.Xor(*keys))))


@pytest.mark.parametrize("export", [to_qasm, lambda circuit: to_qiskit(circuit, CHIP)])
def test_an_outcome_that_a_loop_overwrites_is_refused(export):
    attempt = cirq.FrozenCircuit(cirq.H(A), cirq.measure(A, key="k"))
    loop = cirq.CircuitOperation(attempt, repeat_until=cirq.KeyCondition(KEY))
    with pytest.raises(QLNCError, match="earlier use of 'k'"):
        export(in_order(loop, cirq.X(B).with_classical_controls(cirq.KeyCondition(KEY, 0))))


def test_controlled_gates_that_cirq_takes_for_equal_are_told_apart():
    for x, axis in ((0.5, 0), (1.5, 1)):
        turn = cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=axis)
        circuit = cirq.Circuit(cirq.ControlledGate(turn)(A, B), cirq.CNOT(B, A), cirq.SWAP(A, B))
        natives = [to_native(circuit, chip).unitary() for chip in (None, "rainbow")]
        for matrix in (*natives, Operator(loaded(circuit).reverse_bits()).data):
            cirq.testing.assert_allclose_up_to_global_phase(matrix, circuit.unitary(), atol=1e-6)


def test_qasm_declares_any_key_and_every_symbol():
    keys = ["nop", "a\u00b7b", "e\u0301"]
    measured = [cirq.measure(qubit, key=key) for qubit, key in zip(LINE, keys, strict=False)]
    program = loaded(in_order(cirq.PhasedFSimGate(T, 0.1)(A, B), measured))
    assert [register.name for register in program.cregs] == ["nop_", "a_b", "e"]
    assert [parameter.name for parameter in program.parameters] == ["t_"]


def test_a_gate_that_measures_is_written_as_its_parts():
    class Herald(cirq.testing.TwoQubitGate):
        def _decompose_(self, pair):
            return cirq.CNOT(*pair), cirq.measure(pair[1], key="k")

    circuit = cirq.Circuit(cirq.X(A), Herald()(A, B))
    assert aer_bits(circuit) == {"k": [1]}
    assert to_qiskit(circuit, CHIP).count_ops() == {"x": 1, "cx": 1, "measure": 1}
    assert list(to_native(circuit, None)[-1]) == [cirq.measure(B, key="k")]


def test_conditioned_gates_that_do_nothing_split_no_run():
    idle = [cirq.CZ(B, C) ** 0, cirq.global_phase_operation(1j)]
    idle = [operation.with_classical_controls("k") for operation in idle]
    circuit = in_order(cirq.measure(A, key="k"), cirq.H(B), idle, cirq.H(B), cirq.measure(B))
    assert cirq.Simulator().run(to_native(circuit, None)) == cirq.Simulator().run(circuit)
    assert "if_else" not in to_qiskit(circuit, CHIP, decouple=True).count_ops()


def test_loops_waits_and_barriers_reach_qiskit():
    count_up = cirq.FrozenCircuit(cirq.CNOT(B, A), cirq.X(B), cirq.measure(A, B, key="k"))
    loop = cirq.CircuitOperation(count_up, repeat_until=cirq.SympyCondition(sympy.Eq(K, 3)))
    circuit = in_order(loop, barrier(LINE), cirq.wait(A, nanos=40), cirq.measure(B, A, key="x"))
    assert aer_bits(circuit)["x_"] == [1, 1]
    assert {"while_loop", "barrier", "delay"} <= loaded(circuit).count_ops().keys()


@pytest.mark.parametrize("export", [to_qasm, to_stim])
@pytest.mark.parametrize(
    "operation",
    [
        cirq.amplitude_damp(0.1)(A),
        cirq.measure(A, key="k", confusion_map={(0,): np.full((2, 2), 0.5)}),
        cirq.X(A).with_classical_controls("unmeasured"),
    ],
)
def test_what_a_format_cannot_say_is_refused(export, operation):
    with pytest.raises(QLNCError):
        export(cirq.Circuit(operation))


@pytest.mark.parametrize("gate", [cirq.T, cirq.X**0.501, cirq.Z**T, cirq.CZ**0.5, cirq.CCZ])
def test_stim_refuses_a_gate_that_is_not_clifford(gate):
    with pytest.raises(QLNCError, match="only Clifford"):
        to_stim(cirq.Circuit(gate.on(*LINE[: cirq.num_qubits(gate)])))


@pytest.mark.parametrize("seed", range(3))
def test_stim_has_the_same_clifford(seed):
    odd = cirq.MatrixGate(cirq.Circuit(cirq.S(A), cirq.CNOT(A, B), cirq.H(A)).unitary())
    gates = {cirq.X**-0.5: 1, cirq.S: 1, cirq.H: 1, cirq.CNOT: 2, cirq.ISWAP: 2, odd: 2}
    circuit = cirq.testing.random_circuit(LINE, 8, 1, gates, random_state=seed)
    matrix = stim.Tableau.from_circuit(to_stim(circuit)).to_unitary_matrix(endian="big")
    cirq.testing.assert_allclose_up_to_global_phase(matrix, circuit.unitary(), atol=1e-6)


def test_stim_has_noise_inverted_bits_tags_and_detectors():
    circuit = in_order(
        cirq.bit_flip(1)(A),
        cirq.measure(A, key="relay"),
        cirq.X(B).with_classical_controls("relay"),
        cirq.measure(B, C, key="a]b", invert_mask=(False, True)),
    )
    exported = to_stim(circuit, ["a]b"], [["relay"]])
    assert exported.compile_sampler().sample(1).tolist() == [[True, True, True]]
    assert exported.compile_detector_sampler().sample(1).tolist() == [[True]]
    assert [step.tag for step in exported if step.name == "M"] == ["", "a]b"]


def corrected(*rest):
    return in_order(cirq.measure(A, key="k"), cirq.Z(B).with_classical_controls("k"), *rest)


def test_a_frame_passes_cliffords_and_what_it_commutes_with():
    rest = [cirq.rz(T)(B), cirq.CZ(B, C) ** 0.3, cirq.H(B), cirq.CNOT(B, C), cirq.reset(B)]
    bare, frame = split_frame(corrected(*rest))
    assert list(bare.all_operations())[1:] == rest
    assert (frame.x, frame.z) == ({C: ("k",)}, {})


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        ([cirq.rx(T)(B)], "cannot be pushed past"),
        ([cirq.H(B), cirq.T(B)], "cannot be pushed past T"),
        ([cirq.H(B), cirq.amplitude_damp(0.1)(B)], "cannot be pushed past"),
        ([cirq.H(C).with_classical_controls("k")], "only a Pauli"),
        ([cirq.H(B), cirq.measure(B, key="mine"), cirq.H(B)], "used again"),
    ],
)
def test_a_frame_says_where_it_is_stopped(rest, words):
    with pytest.raises(QLNCError, match=words):
        split_frame(corrected(*rest), frozenset(["mine"]))


def test_counts_and_depth_take_in_only_gates_and_measurements():
    circuit = in_order(
        [cirq.SWAP(A, B), barrier([A, B]), cirq.wait(A, B, nanos=1), cirq.measure(A, B, key="k")],
        [cirq.X(C).with_classical_controls("k"), cirq.CZ(C, D) ** T],
    )
    assert (cost_of(circuit).cnots, cost_of(circuit).measurement_rounds) == (2, 1)
    assert depth_of(circuit) == 3 + 1 + 2
