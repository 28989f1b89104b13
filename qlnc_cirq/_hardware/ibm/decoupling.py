"""Dynamical decoupling by Qiskit's pass, on a schedule that allows for feed-forward."""

import math
from collections import defaultdict
from typing import Any

from qiskit.circuit import Delay
from qiskit.circuit.library import XGate
from qiskit.transpiler import AnalysisPass, InstructionDurations, PassManager
from qiskit.transpiler.passes import PadDynamicalDecoupling

from qlnc_cirq._devices.device import Device
from qlnc_cirq._devices.noise_model import noise_for
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.ibm.target import instructions_of


class _LateSchedule(AnalysisPass):
    """As late as possible. Qiskit's own schedulers do not make a block wait for its outcomes."""

    def __init__(self, durations: dict[tuple[str, tuple[int, ...]], int]) -> None:
        super().__init__()
        self._durations = durations

    def run(self, dag: Any) -> None:
        needed: dict[Any, int] = defaultdict(int)  # how long before the end each wire is next used
        before_end = {}
        for node in reversed(list(dag.topological_op_nodes())):
            site = tuple(dag.find_bit(qubit).index for qubit in node.qargs)
            time = node.op.duration if node.name == "delay" else self._durations[node.name, site]
            written = node.cargs if node.name == "measure" else ()  # blocks may read bits at once
            before_end[node] = time + max([0, *(needed[wire] for wire in (*node.qargs, *written))])
            for wire in (*node.qargs, *node.cargs):
                needed[wire] = max(needed[wire], before_end[node])
        end = max(before_end.values())
        self.property_set["node_start_time"] = {n: end - time for n, time in before_end.items()}
        self.property_set["time_unit"] = "dt"


def decoupled(circuit: Any, device: Device) -> Any:
    """With two X gates in each idle stretch that has the room, outside conditioned blocks."""
    instructions = instructions_of(device)
    if instructions and not ("delay" in instructions and "x" in instructions):
        raise QLNCError(f"{device.name} lacks delay or x, which decoupling needs. Leave it off.")
    dt_ns = instructions.dt_ns if instructions else None
    alignment = instructions.alignment if instructions else 1

    def units(nanoseconds: float) -> int:
        return math.ceil(round(nanoseconds / (dt_ns or 1)) / alignment) * alignment

    timed, durations = circuit.copy_empty_like(), {}
    for step in circuit.data:
        site = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        if step.name != "delay":
            if (step.name, site) not in durations:
                durations[step.name, site] = units(_duration_ns(step.name, site, device))
        elif step.is_parameterized():
            raise QLNCError("Decoupling needs each wait's length. Resolve its symbols first.")
        elif step.operation.unit != "dt":
            step = step.replace(operation=Delay(units(step.operation.duration)))
        timed.append(step, copy=False)
    touched = {circuit.find_bit(qubit).index for step in circuit.data for qubit in step.qubits}
    if not touched:
        return circuit
    durations |= {("x", (n,)): units(_duration_ns("x", (n,), device)) for n in touched}
    table = InstructionDurations([(*place, time) for place, time in durations.items()])
    padding = PadDynamicalDecoupling(
        table, [XGate(), XGate()], qubits=sorted(touched), pulse_alignment=alignment
    )
    padded = PassManager([_LateSchedule(durations), padding]).run(timed)

    result = circuit.copy_empty_like()
    result.global_phase = padded.global_phase
    for step in padded.data:
        if step.name == "delay":
            if padded.find_bit(step.qubits[0]).index not in touched or not step.operation.duration:
                continue  # the pass pads every qubit, dead ones too
            step = step.replace(operation=Delay(step.operation.duration, "dt" if dt_ns else "ns"))
        result.append(step, copy=False)
    return result


def _duration_ns(name: str, site: tuple[int, ...], device: Device) -> float:
    """The backend's own figure, or else the noise model's. A block counts as one correction."""
    instructions, model = instructions_of(device), noise_for(device, None)
    if instructions and (stated := instructions.sites.get(name, {}).get(site)) is not None:
        return stated
    if name in ("if_else", "while_loop"):
        return model.feed_forward_ns + _duration_ns("x", site[:1], device)
    if name in ("barrier", "rz"):
        return 0
    if name in ("measure", "reset"):
        return model.measurement_ns
    return model.two_qubit_ns if len(site) == 2 else model.one_qubit_ns
