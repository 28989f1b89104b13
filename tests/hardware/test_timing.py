import math

import cirq
import pytest
import sympy

import qlnc_cirq as qlnc
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._hardware.estimates.timing import duration_ns, error_budget
from qlnc_cirq._hardware.native.circuits import to_native

A, B, C, D = LINE = cirq.GridQubit.rect(1, 4)


def rates(timing, **figures):
    return Rates(qlnc.NoiseModel(timing=timing, **figures), qlnc.load_device("grid:1x4"))


@pytest.mark.parametrize("chip", [None, "rainbow"])
@pytest.mark.parametrize("seed", range(3))
def test_moment_timing_is_that_of_the_native_circuit(chip, seed):
    def time(op):
        return 600 if cirq.is_measurement(op) else 42 if len(op.qubits) == 2 else 25

    first, second = (
        cirq.testing.random_circuit(LINE, 5, 0.8, random_state=seed + n) for n in (0, 9)
    )
    fix = cirq.X(C).with_classical_controls("a")
    circuit = cirq.Circuit(first, cirq.measure(A, key="a"), fix, second, cirq.measure(*LINE))
    moments = to_native(circuit, chip)
    assert duration_ns(circuit, rates("moments"), chip) == sum(max(map(time, m)) for m in moments)


def test_measurements_gather_into_few_rounds():
    staggered = cirq.Circuit(
        [cirq.measure(A, key="a"), cirq.CZ(B, C), cirq.measure(B, key="b"), cirq.CZ(C, D)],
        cirq.X(D).with_classical_controls(sympy.Xor(*sympy.symbols("a b"))),
        cirq.measure(C, key="c"),
        strategy=cirq.InsertStrategy.NEW,
    )
    assert duration_ns(staggered, rates("moments", feed_forward_ns=100), None) == 84 + 600 + 125
    assert duration_ns(staggered, rates("qubits", feed_forward_ns=100), None) == 42 + 600 + 125


def test_a_measurement_stalls_other_qubits_only_by_moments():
    circuit = cirq.Circuit(
        [cirq.CZ(A, B), cirq.CZ(B, C), cirq.measure(A, key="a"), cirq.CZ(A, B)],
        cirq.wait(D, nanos=500),
    )
    assert duration_ns(circuit, rates("qubits"), None) == 42 + 600 + 42
    assert duration_ns(circuit, rates("moments"), None) == 84 + 600 + 500


def test_the_budget_sums_gates_readouts_and_idling():
    circuit = cirq.Circuit(
        [cirq.H(A), cirq.T(A), cirq.CZ(A, B), cirq.CZ(B, C), cirq.CZ(A, B), cirq.measure(A, B)]
    )
    noise = qlnc.NoiseModel()
    gates = noise.one_qubit_error + 3 * noise.two_qubit_error + 2 * noise.readout_error
    for timing in ("moments", "qubits"):
        assert error_budget(circuit, rates(timing, t1_us=math.inf, t_phi_us=1), None) == (
            pytest.approx(gates + 42 * 0.5 / 1000)
        )
