import random

import cirq
import cirq_google
import pytest
import sympy

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.barriers import barrier
from qlnc_cirq._hardware.native.circuits import to_native

A, B, C = cirq.GridQubit.rect(1, 3, top=5, left=2)
T, U = sympy.symbols("t u")
VALUES = {"t": 0.37, "u": 0.81}


def entanglers(circuit):
    return sum(
        len(op.qubits) == 2 and not cirq.is_measurement(op) for op in circuit.all_operations()
    )


def assert_same_unitary(circuit, native):
    first, second = (
        cirq.resolve_parameters(c, VALUES).unitary(qubit_order=[A, B, C]) for c in (circuit, native)
    )
    cirq.testing.assert_allclose_up_to_global_phase(first, second, atol=1e-6)


def assert_google_takes(native, chip):
    cirq_google.engine.create_device_from_processor_id(chip).validate_circuit(native)
    cirq_google.CircuitSerializer().serialize(native)


@pytest.mark.parametrize(
    ("gate", "czs", "sycamores"),
    [
        (cirq.CZ**0, 0, 0),
        (cirq.CZ, 1, 2),
        (cirq.CZ**0.3, 2, 2),
        (cirq.SWAP, 3, 3),
        (cirq_google.SYC, 3, 1),
        (cirq.CNOT**T, 2, 4),
        (cirq.YY**T, 2, 4),
        (cirq.givens(T), 2, 4),
        (cirq.SWAP**T, 3, 6),
        (cirq.FSimGate(T, U), 3, 6),
        (cirq.rz(T).controlled(), 2, 4),
        (cirq.ry(T).controlled(control_values=[0]), 2, 4),
        (cirq.TwoQubitDiagonalGate([T, U, 0.3, 1]), 2, 4),
    ],
)
def test_each_gate_takes_few_entanglers_and_keeps_its_symbols(gate, czs, sycamores):
    circuit = cirq.Circuit(cirq.H(A) ** U, cirq.rz(T)(B), cirq.H(B), gate(B, A), cirq.rx(U)(B))
    for chip, count in (("willow_pink", czs), ("rainbow", sycamores)):
        native = to_native(circuit, chip)
        assert entanglers(native) == count
        assert cirq.parameter_names(native) == {"t", "u"}
        assert_same_unitary(circuit, native)
        assert_google_takes(native, chip)


@pytest.mark.parametrize("seed", range(4))
def test_random_circuits_keep_their_unitary(seed):
    inner = cirq.testing.random_circuit([A, B, C], 6, 0.9, random_state=seed)
    twice = cirq.CircuitOperation(inner.freeze(), repetitions=2)
    circuit = cirq.Circuit(twice, cirq.CCX(A, B, C), cirq.global_phase_operation(1j), inner)
    assert_same_unitary(circuit, to_native(circuit, "rainbow" if seed % 2 else None))
    assert_same_unitary(circuit, to_native(circuit, None, decouple=True))


@pytest.mark.parametrize(
    ("run", "sycamores"),
    [
        ([cirq.CNOT(A, B), cirq.CNOT(B, A), cirq.CNOT(A, B), cirq.T(A)], 3),
        ([cirq.CNOT(A, B), cirq.T(A), cirq.CNOT(B, A)], 3),
        ([cirq.CNOT(A, B), cirq.T(B), cirq.CNOT(A, B)], 2),
        ([cirq.CNOT(A, B), cirq.T(B).with_tags("mine"), cirq.CNOT(A, B)], 4),
        ([cirq.CZ(A, B), cirq.CZ(B, A), cirq.CZ(B, C)], 2),
    ],
)
def test_runs_on_one_coupler_merge_on_sycamore_chips(run, sycamores):
    native = to_native(cirq.Circuit(run), "rainbow")
    assert entanglers(native) == sycamores
    assert_same_unitary(cirq.Circuit(run), native)


@pytest.mark.parametrize("seed", range(10))
def test_gathering_keeps_what_random_classical_programs_compute(seed):
    chooser, circuit = random.Random(seed), cirq.Circuit(cirq.measure(A, key="a"))
    for _ in range(30):
        first, second = chooser.sample([A, B, C], 2)
        gate = chooser.choice([cirq.X(first), cirq.CNOT(first, second), cirq.SWAP(first, second)])
        known = chooser.choice(sorted(circuit.all_measurement_key_names()))
        others = [
            cirq.measure(first, key=chooser.choice("abc")),
            gate.with_classical_controls(known),
        ]
        rare = chooser.choice([cirq.reset(first), barrier([first, second])])
        circuit += cirq.Moment(chooser.choice([gate, gate, rare, *others, *others]))
    native = to_native(circuit, chooser.choice([None, "rainbow"]))
    assert cirq.Simulator().run(native) == cirq.Simulator().run(circuit)


def test_tags_waits_and_barriers_hold_gates_apart():
    wait = cirq.wait(A, B, nanos=100)
    circuit = cirq.Circuit(
        [cirq.X(A).with_tags("echo"), cirq.X(A), wait, cirq.X(A), barrier([A, B, C]), cirq.X(A)],
        cirq.SWAP(A, B).with_tags(cirq.RoutingSwapTag()),
        [cirq.measure(C, key="early"), cirq.measure(A, B, key="late"), barrier([A, B, C])],
    )
    native = to_native(circuit, "willow_pink")
    on_a = [op for op in native.all_operations() if A in op.qubits]
    assert on_a[0].tags == ("echo",) and on_a[2] == wait
    assert all(cirq.equal_up_to_global_phase(on_a[i].gate, cirq.X) for i in (0, 1, 3))
    assert cirq.measurement_key_names(native[-1]) == {"early", "late"}
    assert_google_takes(native, "willow_pink")


def test_conditions_repeated_keys_and_loops_keep_their_order():
    flip = cirq.FrozenCircuit(cirq.H(C), cirq.H(C), cirq.X(C), cirq.measure(C, key="done"))
    circuit = cirq.Circuit(
        [cirq.X(A), cirq.measure(A, key="k"), cirq.SWAP(A, B).with_classical_controls("k")],
        [cirq.measure(C, key="k"), cirq.X(A).with_classical_controls("k")],
        cirq.CircuitOperation(flip, repeat_until=cirq.KeyCondition(cirq.MeasurementKey("done"))),
        cirq.measure(A, B, C, key="out", invert_mask=(True,)),
        strategy=cirq.InsertStrategy.NEW,
    )
    for chip in (None, "rainbow"):
        assert cirq.Simulator().run(to_native(circuit, chip)) == cirq.Simulator().run(circuit)


def test_decoupling_fills_idle_moments_with_native_pulses():
    busy = [[cirq.CZ(B, C), cirq.H(B)] for _ in range(4)]
    circuit = cirq.Circuit(cirq.H(A), cirq.CZ(A, B), busy, cirq.CZ(A, B), cirq.measure(A, B, C))
    plain, pulsed = (to_native(circuit, "willow_pink", decouple=on) for on in (False, True))
    assert len(list(pulsed.all_operations())) > len(list(plain.all_operations()))
    assert len(pulsed) == len(plain)
    assert_same_unitary(plain, pulsed)
    assert_google_takes(pulsed, "willow_pink")


def test_a_symbolic_gate_with_no_decomposition_is_named():
    class Mystery(cirq.testing.TwoQubitGate):
        def _is_parameterized_(self):
            return True

    with pytest.raises(QLNCError, match="Give the symbols values"):
        to_native(cirq.Circuit(Mystery()(A, B)), None)
