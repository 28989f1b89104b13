import itertools
import sys

import cirq
import networkx as nx
import numpy as np
import pytest
import sympy
from ibm_backends import backend, device, instructions, unrunnable
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import barrier
from qlnc_cirq._hardware.ibm.circuits import to_qiskit
from qlnc_cirq._hardware.ibm.sampling import as_cirq_result, as_cirq_sampler

LINE = qlnc.load_device(nx.path_graph(14))
Q = LINE.qubits
a, b, c, t = sympy.symbols("a b c t")
GATES = [
    *(cirq.H, cirq.X, cirq.Y, cirq.S**-1, cirq.T, cirq.X**0.3, cirq.ry(1.1), cirq.H**0.4),
    *(cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.ISWAP**0.5, cirq.ZZ**0.3, cirq.CNOT**0.2),
    *(cirq.rx(2 * t), cirq.Z ** sympy.sin(t), cirq.CZ**t, cirq.YY ** (t**2), cirq.CNOT**t),
    *(cirq.FSimGate(t, 0.4), cirq.PhasedXZGate(x_exponent=t, z_exponent=1, axis_phase_exponent=t)),
    cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=1)),
    *(cirq.MatrixGate(cirq.testing.random_unitary(4, random_state=n).round(9)) for n in range(3)),
    cirq.ControlledGate(cirq.ZPowGate(exponent=t, global_shift=0.3), control_values=[0]),
]


def path_on(chip, rng, length=4):
    start = chip.qubits[rng.integers(len(chip.qubits))]
    paths = nx.single_source_shortest_path(chip.graph, start, length - 1).values()
    return next((path for path in paths if len(path) == length), None) or path_on(chip, rng, length)


def matrix_on(circuit, numbers):
    small = QuantumCircuit(len(numbers))
    for step, (_, site) in zip(circuit.data, instructions(circuit), strict=True):
        if step.name != "delay":
            small.append(step.operation, [numbers.index(number) for number in site])
    return Operator(small).reverse_qargs().data


def sample(circuit, chip=LINE, shots=1):
    return as_cirq_sampler(SamplerV2(seed=1), chip).run(circuit, repetitions=shots)


@pytest.mark.parametrize("name", ["Torino", "Sherbrooke", "CairoV2", None])
@pytest.mark.parametrize("decouple", [False, True])
def test_every_gate_keeps_its_matrix_in_the_backends_own_gates(name, decouple):
    rng, chip = np.random.default_rng(decouple), device(name) if name else LINE
    path, circuit = path_on(chip, rng), cirq.Circuit()
    for index in rng.permutation(len(GATES)):
        start, gate = rng.integers(3), GATES[index]
        circuit.append(
            gate.on(*path[start : start + 2][:: rng.choice([1, -1])][: gate.num_qubits()])
        )
    written = to_qiskit(circuit, chip, decouple=decouple)
    assert [parameter.name for parameter in written.parameters] == ["t"]
    assert name is None or not unrunnable(written, backend(name).target)
    cirq.testing.assert_allclose_up_to_global_phase(
        matrix_on(written.assign_parameters([0.7]), [qubit.x for qubit in path]),
        cirq.resolve_parameters(circuit, {t: 0.7}).unitary(path),
        atol=1e-6,
    )


def test_the_checker_rejects_dead_reversed_and_foreign_gates():
    target = backend("Sherbrooke").target
    dead = next(site for site, stated in target["ecr"].items() if stated.error == 1)
    live = next(site for site, stated in target["ecr"].items() if stated.error < 1)
    circuit = QuantumCircuit(127, 1)
    for site in (live, dead, live[::-1]):
        circuit.ecr(*site)
    with circuit.if_test((0, 1)):
        circuit.h(5)
    assert unrunnable(circuit, target) == [("ecr", dead), ("ecr", live[::-1]), ("h", (5,))]


def test_a_correction_is_one_xor_on_physical_qubits():
    measured = [cirq.measure(qubit, key=key) for qubit, key in zip(Q, "abc", strict=False)]
    circuit = cirq.Circuit(measured, cirq.X(Q[7]).with_classical_controls(sympy.Xor(a, b, c)))
    written = to_qiskit(circuit, device("Torino"))
    assert written.num_qubits == 133
    assert written.count_ops() == {"measure": 3, "if_else": 1}
    assert "if (a[0] ^ b[0] ^ c[0]) {\n  x $7;\n}" in qasm3.dumps(written)


def test_conditions_hold_when_cirq_says_so():
    key, bit = cirq.MeasurementKey("a"), sympy.IndexedBase("a")
    conditions = [
        *("a", sympy.Eq(a, 6), sympy.Ne(a, 1), a > 2, a <= 4, a < 0, a >= 0, sympy.Eq(a, 9)),
        *(sympy.Xor(bit[0], bit[2]), sympy.Eq(a % 3, 1), sympy.Not(b), (a > 4) | sympy.Eq(b, 1)),
        cirq.BitMaskKeyCondition(key, bitmask=6, target_value=4, equal_target=True),
        cirq.BitMaskKeyCondition(key, bitmask=3),
        cirq.KeyCondition(cirq.MeasurementKey("b"), index=0),
    ]
    tests = [
        (
            cirq.X(Q[3]).with_classical_controls(test),
            cirq.measure(Q[3], key="out"),
            cirq.reset(Q[3]),
        )
        for test in conditions
    ]
    for flips in itertools.product((0, 1), repeat=3):
        circuit = cirq.Circuit(
            [cirq.X(qubit) ** flip for qubit, flip in zip(Q, flips, strict=False)],
            cirq.measure(*Q[:3], key="a"),
            cirq.measure(Q[0], key="b"),
            cirq.measure(Q[1], key="b", invert_mask=(True,)),
            tests,
        )
        assert sample(circuit) == cirq.Simulator().run(circuit)


@pytest.mark.parametrize("value", [0, 700, 701, 4095])
def test_wide_registers_are_compared_without_a_table(value):
    bits = cirq.big_endian_int_to_bits(value, bit_count=12)
    circuit = cirq.Circuit(
        [cirq.X(qubit) for qubit, bit in zip(Q, bits, strict=False) if bit],
        cirq.measure(*Q[:12], key="a"),
        cirq.X(Q[12]).with_classical_controls(a > 700),
        cirq.X(Q[13]).with_classical_controls(sympy.Eq(a, 700)),
        cirq.measure(*Q[12:], key="out"),
    )
    assert sample(circuit).measurements["out"].tolist() == [[value > 700, value == 700]]


def test_loops():
    attempt = cirq.FrozenCircuit(cirq.H(Q[0]), cirq.measure(Q[0], key="m"))
    loop = cirq.CircuitOperation(attempt, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("m")))
    flips = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(Q[1]), cirq.measure(Q[1], key="n")))
    circuit = cirq.Circuit(
        loop.with_measurement_key_mapping({"m": "done"}), flips.repeat(3), cirq.measure(Q[0])
    )
    records = sample(circuit, shots=30).records
    assert records["done"].all() and records["q(0)"].all()
    assert records["n"][0].tolist() == [[1], [0], [1]]
    with pytest.raises(qlnc.QLNCError, match="no while_loop"):
        to_qiskit(circuit, device("Torino"))


def test_what_holds_qubits_still_is_kept():
    circuit = cirq.Circuit(
        cirq.X(Q[0]), cirq.I(Q[0]), cirq.X(Q[0]), barrier(Q[:3]), cirq.wait(Q[0], Q[5], nanos=500)
    )
    written = to_qiskit(circuit, device("Sherbrooke"))
    on_first = [name for name, site in instructions(written) if 0 in site]
    assert on_first == ["x", "id", "x", "barrier", "barrier", "delay"]
    delays = [step.operation for step in written.data if step.name == "delay"]
    assert [(delay.duration, delay.unit) for delay in delays] == [(2256, "dt")] * 2


def test_decoupling_fills_the_wait_for_an_outcome():
    circuit = cirq.Circuit(
        cirq.H(Q[0]),
        cirq.CNOT(Q[0], Q[1]),
        cirq.H(Q[1]),
        cirq.measure(Q[1], key="m"),
        cirq.Z(Q[0]).with_classical_controls("m"),
        cirq.H(Q[0]),
        cirq.measure(Q[0], key="out"),
    )
    written = to_qiskit(circuit, device("Kingston"), decouple=True)
    assert not unrunnable(written, backend("Kingston").target)
    names = [name for name, site in instructions(written) if site == (0,)]
    assert names[: names.index("if_else")][-5:] == ["delay", "x", "delay", "x", "delay"]
    assert written.layout is not None
    result = SamplerV2(seed=1).run([written], shots=50).result()
    assert not as_cirq_result(result, circuit).records["out"].any()


@pytest.mark.parametrize(
    ("name", "operations", "words"),
    [
        ("Miami", cirq.reset(Q[0]), "no reset.*feed_forward=False"),
        (
            "Miami",
            [cirq.measure(Q[0], key="m"), cirq.X(Q[1]).with_classical_controls("m")],
            "no if_else.*feed_forward=False",
        ),
        ("Torino", cirq.CZ(Q[0], Q[5]), "no live coupler"),
        ("Kingston", cirq.X(cirq.LineQubit(146)), "not a live qubit"),
        ("Torino", cirq.depolarize(0.1).on(Q[0]), "no instruction for depolarize"),
        ("Torino", cirq.X(Q[0]).with_classical_controls("m"), "before it is measured"),
        ("Torino", cirq.X(Q[0]) ** sympy.floor(t), "cannot express"),
    ],
)
def test_what_a_backend_cannot_run_is_named(name, operations, words):
    with pytest.raises(qlnc.QLNCError, match=words):
        to_qiskit(cirq.Circuit(operations), device(name))


def test_any_key_comes_back_from_any_kind_of_result():
    keys = ["q", "size", "if", "q(0, 1)", "m_q_0_1", "é", "_a", "plain"]
    circuit = cirq.Circuit(
        cirq.X.on_each(Q[0], Q[3], Q[8]),
        [cirq.measure(qubit, key=key) for qubit, key in zip(Q, keys, strict=False)],
        cirq.measure(*Q[8:11], key="wide"),
    )
    written, expected = to_qiskit(circuit, LINE), cirq.Simulator().run(circuit, repetitions=3)
    assert {"plain", "wide", "m_q_0_1"} < {register.name for register in written.cregs}
    sampled = SamplerV2().run([written], shots=3).result()
    ran = [AerSimulator().run(written, shots=3, memory=kept).result() for kept in (False, True)]
    for result in (sampled, sampled[0], *ran, expected):
        assert as_cirq_result(result, circuit) == expected
    with pytest.raises(qlnc.QLNCError, match="this very circuit"):
        as_cirq_result(sampled, cirq.Circuit(cirq.measure(Q[0], key="other")))


def test_a_sweep_on_a_grid():
    qubit = cirq.GridQubit(1, 1)
    circuit = cirq.Circuit(cirq.X(qubit) ** t, cirq.measure(qubit, key="m"))
    sampler = as_cirq_sampler(SamplerV2(), qlnc.load_device("grid:2x2"))
    sweep = cirq.Points("t", [0, 1])
    assert sampler.run_sweep(circuit, sweep, 2) == cirq.Simulator().run_sweep(circuit, sweep, 2)


def test_other_things_are_no_samplers_or_results():
    for wrong, words in ((backend("Torino"), r"SamplerV2\(backend\)"), ("aer", "cirq.Sampler")):
        with pytest.raises(qlnc.QLNCError, match=words):
            as_cirq_sampler(wrong, LINE)
    with pytest.raises(qlnc.QLNCError, match="Expected one"):
        as_cirq_result({"0": 5}, cirq.Circuit())


def test_without_qiskit(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit", None)
    simulator = cirq.Simulator()
    assert as_cirq_sampler(simulator, LINE) is simulator
    with pytest.raises(qlnc.QLNCError, match="pip install"):
        to_qiskit(cirq.Circuit(), LINE)
