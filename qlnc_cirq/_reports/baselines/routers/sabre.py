"""Qiskit's SABRE passes alone, on one-qubit gates and CNOTs, with no optimisation."""

from typing import Any

import cirq

from qlnc_cirq._reports.baselines.distribution import SABRE_SEEDS, import_qiskit
from qlnc_cirq._reports.baselines.limits import sabre_setup_seconds
from qlnc_cirq._reports.baselines.routers.job import Answer, Job
from qlnc_cirq._search.clock import Clock


def sabre(job: Job) -> Answer:
    """The shallowest of eight seeds, or of as many as the time allows."""
    job.require_quick_setup(sabre_setup_seconds(len(job.sites)))
    import_qiskit()
    operations = [operation for operation in job.in_cnots.all_operations() if operation.qubits]
    job.require_no_wide_loop()
    clock, circuits = Clock(job.seconds), []
    stand_ins = _stand_ins(job, operations)
    for seed in range(job.seed * SABRE_SEEDS, (job.seed + 1) * SABRE_SEEDS):
        circuits.append(_restored(job, _routed(job, stand_ins, seed), operations))
        if clock.remaining < clock.elapsed / len(circuits):
            break
    return Answer(min(circuits, key=len), clock.elapsed)


def _stand_ins(job: Job, operations: list[cirq.Operation]) -> Any:
    """Instructions that keep each operation's qubits and keys, and its number as a label."""
    from qiskit import QuantumCircuit
    from qiskit.circuit import Barrier, Instruction

    wire = {
        qubit: number if job.placement is None else job.numbers[job.placement[qubit]]
        for number, qubit in enumerate(sorted(job.in_cnots.all_qubits()))
    }
    keys = [sorted(map(str, cirq.measurement_keys_touched(operation))) for operation in operations]
    bit = {key: number for number, key in enumerate(sorted(set().union(*keys)))}
    stand_ins = QuantumCircuit(len(wire if job.placement is None else job.sites), len(bit))
    for number, (operation, touched) in enumerate(zip(operations, keys, strict=True)):
        width = len(operation.qubits)
        stand_in = Instruction("operation", width, len(touched), [], label=str(number))
        rests = isinstance(operation.gate, cirq.IdentityGate | cirq.WaitGate)
        if width > 2 or rests:
            stand_in, touched = Barrier(width, label=str(number)), []  # it needs no coupler
        stand_ins.append(
            stand_in, [wire[q] for q in operation.qubits], [bit[key] for key in touched]
        )
    return stand_ins


def _routed(job: Job, stand_ins: Any, seed: int) -> Any:
    from qiskit.transpiler import CouplingMap, PassManager
    from qiskit.transpiler.passes import SabreLayout, SabreSwap

    number = job.numbers
    couplers = CouplingMap([(number[a], number[b]) for a, b in job.graph.to_directed().edges])
    if job.placement is None:
        router = SabreLayout(
            couplers, seed=seed, swap_trials=SABRE_SEEDS, layout_trials=SABRE_SEEDS
        )
    else:
        router = SabreSwap(couplers, "decay", seed=seed, trials=SABRE_SEEDS)
    return PassManager(router).run(stand_ins)


def _restored(job: Job, routed: Any, operations: list[cirq.Operation]) -> cirq.Circuit:
    restored = []
    for gate in routed.data:
        qubits = [job.sites[routed.find_bit(qubit).index] for qubit in gate.qubits]
        if gate.name == "swap":
            restored += [cirq.CNOT(*qubits), cirq.CNOT(*qubits[::-1]), cirq.CNOT(*qubits)]
        else:
            restored.append(operations[int(gate.label)].with_qubits(*qubits))
    return cirq.Circuit(restored)
