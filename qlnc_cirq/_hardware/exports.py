"""OpenQASM 3 and Stim, with the corrections. Qubits are numbered in sorted order."""

import json
from collections.abc import Iterable

import cirq
import stim

from qlnc_cirq._devices.qubits import short_name
from qlnc_cirq._formalism.conditions import correction_of


def to_qasm(circuit: cirq.Circuit) -> str:
    """One `if` per outcome, on one-bit registers: the only form that Qiskit and Cirq both load."""
    index = {qubit: number for number, qubit in enumerate(sorted(circuit.all_qubits()))}
    bits: dict[str, str] = {}
    body = []
    for operation in circuit.all_operations():
        wires = ", ".join(f"q[{index[qubit]}]" for qubit in operation.qubits)
        if isinstance(operation.gate, cirq.MeasurementGate):
            bits[operation.gate.key] = bit = f"m{len(bits)}"
            body.append(f"{bit}[0] = measure {wires};")
        elif operation.gate is None:
            pauli, keys = correction_of(operation)
            body += [f"if ({bits[key]} == 1) {pauli.lower()} {wires};" for key in keys]
        else:
            body.append(f"{'h' if operation.gate == cirq.H else 'cx'} {wires};")
    head = ["OPENQASM 3.0;", 'include "stdgates.inc";', f"qubit[{len(index)}] q;"]
    # JSON quoting keeps any name on one line, and so inside its comment.
    head += [f"// q[{number}] is {json.dumps(short_name(q))}" for q, number in index.items()]
    head += [f"bit[1] {bit};" for bit in bits.values()]
    return "\n".join([*head, *body, ""])


class StimWriter:
    """Stim's text for our circuits, one operation at a time, so that noise can go between."""

    def __init__(self, circuit: cirq.Circuit) -> None:
        self.lines: list[str] = []
        self.keys: dict[str, int] = {}
        self._index = {qubit: number for number, qubit in enumerate(sorted(circuit.all_qubits()))}

    def wires(self, qubits: Iterable[cirq.Qid], separator: str = " ", prefix: str = "") -> str:
        return separator.join(f"{prefix}{self._index[qubit]}" for qubit in qubits)

    def write(self, operation: cirq.Operation, misread: float = 0.0) -> None:
        wires = self.wires(operation.qubits)
        if isinstance(operation.gate, cirq.MeasurementGate):
            self.keys[operation.gate.key] = len(self.keys)
            self.lines.append(f"M({misread}) {wires}" if misread else f"M {wires}")
        elif operation.gate is None:
            pauli, keys = correction_of(operation)
            self.lines += [
                f"C{pauli} rec[{self.keys[key] - len(self.keys)}] {wires}" for key in keys
            ]
        else:
            self.lines.append(f"{'H' if operation.gate == cirq.H else 'CX'} {wires}")

    def circuit(self) -> stim.Circuit:
        return stim.Circuit("\n".join(self.lines))


def to_stim(circuit: cirq.Circuit) -> stim.Circuit:
    writer = StimWriter(circuit)
    for qubit in sorted(circuit.all_qubits()):
        if isinstance(qubit, cirq.GridQubit | cirq.LineQubit):
            writer.lines.append(f"QUBIT_COORDS({short_name(qubit)}) {writer.wires([qubit])}")
    for moment in circuit:
        for operation in moment:
            writer.write(operation)
        writer.lines.append("TICK")
    return writer.circuit()
