"""What a Qiskit user gets: `transpile` at level 3, with the calibration and the gates as written.

In the result, bit i of the key `k` has the key `k_i`.
"""

from typing import Any

import cirq

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.qasm.reader import ANCILLA, parse_qasm
from qlnc_cirq._reports.baselines.distribution import import_qiskit
from qlnc_cirq._reports.baselines.limits import sabre_setup_seconds
from qlnc_cirq._reports.baselines.routers.job import Answer, Job, Skipped
from qlnc_cirq._search.clock import Clock


def transpile(job: Job) -> Answer:
    if not job.circuit.all_qubits():
        return Answer(cirq.Circuit(), 0.0)
    job.require_quick_setup(sabre_setup_seconds(len(job.sites)))
    import_qiskit()
    import qiskit

    from qlnc_cirq._reports.baselines.routers.qiskit_input import as_written

    qubits = sorted(job.circuit.all_qubits())
    layout = job.placement and [job.numbers[job.placement[qubit]] for qubit in qubits]
    circuit, target = as_written(job.circuit), _target(job)
    clock = Clock(job.seconds)
    routed = qiskit.transpile(
        circuit,
        target=target,
        optimization_level=3,
        seed_transpiler=job.seed,
        initial_layout=layout or None,
        callback=lambda **after_each_pass: clock.check(),
    )
    seconds = clock.elapsed
    try:
        physical = parse_qasm(qiskit.qasm3.dumps(routed))
    except QLNCError:
        physical = None
    if physical is None or ANCILLA in physical.all_qubits():
        raise Skipped("Skipped: its output has no form in Cirq, as happens with loops.")
    sites = dict(zip(cirq.LineQubit.range(len(job.sites)), job.sites, strict=True))
    return Answer(physical.transform_qubits(sites.__getitem__), seconds)  # type: ignore[arg-type]


def _target(job: Job) -> Any:
    from qiskit import circuit
    from qiskit.circuit.library import CZGate, UGate
    from qiskit.transpiler import InstructionProperties, Target

    rates, model, number = job.rates, job.rates.model, job.numbers

    def on_each(ns: float, errors: dict[cirq.Qid, float]) -> dict[tuple[int, ...], Any]:
        return {(n,): InstructionProperties(ns * 1e-9, errors[q]) for q, n in number.items()}

    on_couplers = {
        (number[a], number[b]): InstructionProperties(
            model.two_qubit_ns * 1e-9, rates.two_qubit[a, b]
        )
        for a, b in job.graph.to_directed().edges
    }
    target = Target(num_qubits=len(number), dt=1e-9)  # as the reader counts a file's dt
    angles = map(circuit.Parameter, "abc")
    target.add_instruction(UGate(*angles), on_each(model.one_qubit_ns, rates.one_qubit))
    target.add_instruction(CZGate(), on_couplers)
    target.add_instruction(circuit.Measure(), on_each(model.measurement_ns, rates.readout))
    target.add_instruction(circuit.Reset(), on_each(model.measurement_ns, rates.readout))
    target.add_instruction(circuit.Delay(circuit.Parameter("t")))
    target.add_instruction(circuit.IfElseOp, name="if_else")
    target.add_instruction(circuit.WhileLoopOp, name="while_loop")
    return target
