"""A device as Qiskit sees it: numbered qubits, and the instructions that work on them."""

from typing import Any

import cirq

from qlnc_cirq._devices.device import Device, numbers_of, specification_of
from qlnc_cirq._devices.instruction_set import InstructionSet
from qlnc_cirq._limits import MAX_QUBITS


def physical_numbers(device: Device) -> dict[cirq.Qid, int]:
    """A numbered qubit keeps its number, whatever is missing below it. Others count in order."""
    own: dict[cirq.Qid, int] = {
        q: q.x for q in device.qubits if isinstance(q, cirq.LineQubit) and 0 <= q.x < MAX_QUBITS
    }
    return own if len(own) == len(device.qubits) else numbers_of(device)


def instructions_of(device: Device) -> InstructionSet | None:
    return specification_of(device).instructions


def qiskit_target(instructions: InstructionSet) -> Any:
    """A `Target` without errors or durations, so that its passes translate and never trade."""
    from qiskit.circuit import IfElseOp, WhileLoopOp
    from qiskit.circuit.library import get_standard_gate_name_mapping
    from qiskit.transpiler import Target

    standard = get_standard_gate_name_mapping()
    target = Target(num_qubits=instructions.qubit_count)
    for name, sites in instructions.sites.items():
        if name in standard and standard[name].num_qubits == len(next(iter(sites))):
            target.add_instruction(standard[name], dict.fromkeys(sites))
    unplaced = {"if_else": IfElseOp, "while_loop": WhileLoopOp}
    for name, operation in unplaced.items():
        if name in instructions.anywhere:
            target.add_instruction(operation, name=name)
    if "delay" in instructions.anywhere and "delay" not in target:
        target.add_instruction(standard["delay"])
    return target
