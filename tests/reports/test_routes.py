"""The other routers get a fair input, come back unharmed, and keep to their time."""

import sys
from dataclasses import replace

import cirq
import numpy as np
import pytest
from oracles import assert_on_couplers

import qlnc_cirq as qlnc
from qlnc_cirq._files.barriers import barrier, without_barriers
from qlnc_cirq._hardware.estimates.rates import Rates
from qlnc_cirq._reports.baselines.routers.job import Job
from qlnc_cirq._reports.baselines.routers.qiskit_input import as_written
from qlnc_cirq._reports.routes import baseline_names, baseline_row, unrouted_row

A, B, C, D = QUBITS = cirq.LineQubit.range(4)
UNITARY = cirq.Circuit(
    cirq.H(A),
    cirq.ry(1).on(B),
    cirq.T(A),
    cirq.CCX(A, B, D),
    cirq.CZ(A, C) ** 0.3,
    cirq.SWAP(B, C),
    cirq.ISWAP(A, D) ** 0.4,
    barrier(QUBITS),
    cirq.rx(0.7).on_each(QUBITS),
    cirq.ZZ(B, D) ** 0.2,
    cirq.H(D),
)


def job_for(circuit, device="grid:2x3", noise=None, **options):
    device = qlnc.load_device(device)
    rates = Rates(noise or qlnc.NoiseModel(), device)
    return Job(circuit, device, rates, **{"seconds": 600, **options})


def key_number(operation):
    return int(cirq.measurement_key_name(operation).removeprefix("c_")[0])


@pytest.mark.parametrize("name", baseline_names())
@pytest.mark.parametrize("placed", [False, True])
def test_a_baseline_keeps_the_distribution_on_the_allowed_couplers(name, placed):
    reads = cirq.Moment(cirq.measure(qubit, key=f"c_{qubit.x}") for qubit in QUBITS)
    sites = [cirq.q(0, 0), cirq.q(1, 2), cirq.q(1, 0), cirq.q(0, 2)]
    placement = dict(zip(QUBITS, sites, strict=True)) if placed else None
    job = job_for(UNITARY + reads, placement=placement, avoid=frozenset([cirq.q(0, 1)]))
    row = baseline_row(name, job)
    routed = without_barriers(row.circuit)
    assert_on_couplers(routed, "grid:2x3")
    assert cirq.q(0, 1) not in routed.all_qubits()
    assert (row.measurements, row.duration_ns > 600, 0 < row.error < 1) == (4, True, True)
    deferred = cirq.defer_measurements(routed)
    ends = [
        op.qubits[0]
        for op in sorted(filter(cirq.is_measurement, deferred.all_operations()), key=key_number)
    ]
    order = [*ends, *sorted(deferred.all_qubits() - set(ends))]
    state = deferred.final_state_vector(qubit_order=order, ignore_terminal_measurements=True)
    chances = (abs(state) ** 2).reshape(16, -1).sum(axis=1)
    assert np.allclose(chances, abs(UNITARY.final_state_vector()) ** 2, atol=1e-5)


@pytest.mark.parametrize("name", [name for name in baseline_names() if name != "route_cqc"])
def test_classical_control_comes_back(name):
    circuit = cirq.Circuit(
        cirq.X(A),
        cirq.CNOT(A, B),
        cirq.measure(B, key="c_0"),
        cirq.X(C).with_classical_controls("c_0"),
        cirq.CNOT(C, A),
        cirq.measure(A, key="c_1"),
    )
    records = cirq.Simulator().run(baseline_row(name, job_for(circuit)).circuit).records
    assert [records[key].item() for key in sorted(records)] == [1, 0]


def test_a_router_that_cannot_take_a_loop_gets_a_note():
    body = cirq.FrozenCircuit(cirq.H(A), cirq.CNOT(A, B), cirq.CNOT(B, C), cirq.measure(C, key="m"))
    until = cirq.KeyCondition(cirq.MeasurementKey("m"))
    job = job_for(cirq.Circuit(cirq.CircuitOperation(body, repeat_until=until)))
    rows = [baseline_row(name, job) for name in ("route_cqc", "sabre", "qiskit")]
    assert [row.note[:7] for row in rows] == ["Skipped"] * 3
    assert unrouted_row(job).measurements == 1


def test_qiskit_takes_waits_in_ticks_beside_those_in_seconds():
    waits = [cirq.wait(A, nanos=16).with_tags("dt"), cirq.wait(B, nanos=100)]
    row = baseline_row("qiskit", job_for(cirq.Circuit(waits, cirq.CZ(A, B))))
    assert row.duration_ns > 100


def test_qiskit_gets_the_gates_as_written_and_the_calibration():
    assert {"ccx", "cp", "rzz", "swap", "barrier"} <= set(as_written(UNITARY).count_ops())
    best = (cirq.q(1, 1), cirq.q(1, 2))
    errors = dict.fromkeys(qlnc.load_device("grid:2x3").graph.edges, 0.05) | {best: 0.001}
    job = job_for(cirq.Circuit(cirq.CNOT(A, B)), noise=qlnc.NoiseModel(two_qubit_error=errors))
    assert baseline_row("qiskit", job).circuit.all_qubits() == set(best)


def test_baselines_are_skipped_on_a_huge_device_and_stop_when_out_of_time(monkeypatch):
    huge = job_for(UNITARY, "grid:60x60", seconds=20)
    for name in baseline_names():
        assert "3,600 qubits" in baseline_row(name, huge).note
    monkeypatch.setattr(Job, "require_quick_setup", lambda job, seconds: None)
    for name in set(baseline_names()) - {"sabre"}:
        assert "Stopped after 0 s" in baseline_row(name, replace(job_for(UNITARY), seconds=0)).note


@pytest.mark.parametrize("name", ["sabre", "qiskit"])
def test_qiskit_is_optional(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit.transpiler.passes", None)
    assert "needs Qiskit" in baseline_row(name, job_for(UNITARY)).note
