"""pytket, as its backends compile at optimisation level 2, with the calibration.

Its passes cannot be interrupted, so they run in a process of their own, `tket_process`. In the
result, bit i of the key `k` has the key `k_i`.
"""

import importlib.util
import json
import subprocess
import sys
from math import pi
from pathlib import Path
from typing import Any

import cirq
import numpy as np
import sympy

from qlnc_cirq._files.barriers import barrier, is_barrier
from qlnc_cirq._reports.baselines.limits import sabre_setup_seconds
from qlnc_cirq._reports.baselines.routers.job import Answer, Job, Skipped
from qlnc_cirq._reports.baselines.routers.lowering import to_cnots
from qlnc_cirq._routing.decomposing import narrowed
from qlnc_cirq._search.clock import OutOfTime

_PROCESS = Path(__file__).with_name("tket_process.py")
_Step = dict[str, Any]  # as that file describes


def has_pytket() -> bool:
    return importlib.util.find_spec("pytket") is not None


def pytket(job: Job) -> Answer:
    job.require_quick_setup(sabre_setup_seconds(len(job.sites)))
    qubits = sorted(job.circuit.all_qubits())
    rates, number = job.rates, job.numbers
    # Toffolis and the like become the CNOTs that pytket's first pass would make of them.
    lowered = to_cnots(
        cirq.Circuit(narrowed(job.circuit.all_operations(), deep=True, rewrite=True))
    )
    wires = {qubit: wire for wire, qubit in enumerate(qubits)}
    bits: dict[str, list[int]] = {}
    request = {
        "steps": [step for op in lowered.all_operations() for step in _steps(op, wires, bits)],
        "qubits": len(qubits),
        "bits": sum(map(len, bits.values())),
        "placement": job.placement and [number[job.placement[qubit]] for qubit in qubits],
        "sites": [[rates.one_qubit[site], rates.readout[site]] for site in job.sites],
        "couplers": [[number[a], number[b], rates.two_qubit[a, b]] for a, b in job.graph.edges],
    }
    try:
        process = subprocess.run(
            [sys.executable, "-P", str(_PROCESS)],
            input=json.dumps(request),
            capture_output=True,
            text=True,
            timeout=job.seconds,
        )
    except subprocess.TimeoutExpired:
        raise OutOfTime from None
    if process.returncode:
        last_line = process.stderr.strip().rpartition("\n")[2][:200]
        raise Skipped(f"It failed: {last_line or f'exit code {process.returncode}'}")
    reply = json.loads(process.stdout)
    keys = [f"{key}_{place}" for key, own in bits.items() for place in range(len(own))]
    routed = cirq.Circuit(_operation(step, job.sites, keys) for step in reply["steps"])
    return Answer(routed, reply["seconds"])


def _steps(
    operation: cirq.Operation, wires: dict[cirq.Qid, int], bits: dict[str, list[int]]
) -> list[_Step]:
    gate, on = operation.without_classical_controls().gate, [wires[q] for q in operation.qubits]
    step: _Step = {
        "on": on,
        "if": [_test(c, bits) for c in sorted(operation.classical_controls, key=str)],
    }
    if isinstance(gate, cirq.MeasurementGate) and not any(gate.invert_mask):
        first = sum(map(len, bits.values()))
        own = bits.setdefault(gate.key, list(range(first, first + len(on))))
        if len(own) == len(on):
            return [
                step | {"name": "Measure", "on": [q], "bit": b}
                for q, b in zip(on, own, strict=True)
            ]
    elif is_barrier(operation):
        return [step | {"name": "Barrier"}]
    elif gate == cirq.CNOT or isinstance(gate, cirq.ResetChannel):
        return [step | {"name": "CX" if len(on) == 2 else "Reset"}]
    elif not on:
        return []
    elif len(on) == 1 and cirq.has_unitary(gate) and not isinstance(gate, cirq.WaitGate):
        first_z, y, last_z = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(gate))
        return [step | {"name": "U3", "half_turns": [y / pi, last_z / pi, first_z / pi]}]
    raise Skipped(
        f"Skipped: {'a loop' if gate is None else str(gate)[:60]} is not translated for it."
    )


def _test(condition: cirq.Condition, bits: dict[str, list[int]]) -> tuple[int, int]:
    """A bit and the value that it must have."""
    key = str(condition.keys[0]) if condition.keys else ""
    if len(bits.get(key, ())) == 1:
        if condition == cirq.KeyCondition(condition.keys[0]):
            return bits[key][0], 1
        for value in (0, 1):
            if condition == cirq.SympyCondition(sympy.Eq(sympy.Symbol(key), value)):
                return bits[key][0], value
    raise Skipped(f"Skipped: the condition {str(condition)[:60]} is not translated for it.")


def _operation(step: _Step, sites: list[cirq.Qid], keys: list[str]) -> cirq.Operation:
    name, qubits = step["name"], [sites[number] for number in step["on"]]
    if name == "Measure":
        return cirq.measure(qubits, key=keys[step["bit"]])
    if name == "Barrier":
        return barrier(qubits)
    gate: cirq.Gate = cirq.CZ if name == "CZ" else cirq.ResetChannel()
    if "matrix" in step:
        gate = cirq.PhasedXZGate.from_matrix((np.array(step["matrix"]) @ [1, 1j]).reshape(2, 2))
    elif name not in ("CZ", "Reset"):
        raise Skipped(f"Skipped: its output holds {name}, which is not translated back.")
    tests = [sympy.Eq(sympy.Symbol(keys[bit]), value) for bit, value in step["if"]]
    return gate.on(*qubits).with_classical_controls(*tests)
