"""A Cirq circuit as a Qiskit circuit in standard gates, on the device's physical numbers."""

import math
from typing import Any

import cirq
from qiskit.circuit import Barrier, ClassicalRegister, QuantumCircuit, QuantumRegister

from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.barriers import is_barrier
from qlnc_cirq._formalism.conditions import Digit
from qlnc_cirq._hardware.ibm.conditions import ConditionWriter, negated
from qlnc_cirq._hardware.ibm.gates import GateWriter
from qlnc_cirq._hardware.ibm.registers import loop_of, parts_of, registers_of
from qlnc_cirq._hardware.ibm.target import instructions_of, physical_numbers

IDENTITY_LABEL = "identity"  # of a barrier that stands for `id`, which Qiskit's passes would drop
_WITHOUT_FEED_FORWARD = (
    "Route with feed_forward=False. For a distributed state, run its experiment, or distribute "
    "with max_rounds=0. What your own circuit holds, remove yourself."
)
_FIXES = {
    "if_else": _WITHOUT_FEED_FORWARD,
    "reset": _WITHOUT_FEED_FORWARD,
    "while_loop": "Replace the repeat_until loop with a fixed number of passes.",
    "delay": "Remove the waits.",
    "measure": "Remove the measurements.",
}


class CircuitWriter:
    """Appends operations to `circuit`, and refuses those that the device cannot run."""

    def __init__(self, source: cirq.AbstractCircuit, device: Device) -> None:
        self._device, self._instructions = device, instructions_of(device)
        self._numbers = physical_numbers(device)
        self._layout = registers_of(source)
        self._registers = {
            key: ClassicalRegister(register.uses * register.width, register.name)
            for key, register in self._layout.items()
        }
        self._shapes: dict[str, list[Any]] = {}
        # For each key: which use of its register holds each measurement so far, and the next.
        self._places: dict[str, list[int]] = {}
        self._next_use: dict[str, int] = {}
        self._conditions = ConditionWriter(self._shapes, self._bit)
        self._gates = GateWriter()
        stated = self._instructions
        count = stated.qubit_count if stated else max(self._numbers.values()) + 1
        self.circuit = QuantumCircuit(QuantumRegister(count, "q"), *self._registers.values())

    def write(self, operations: cirq.OP_TREE) -> None:
        for operation in cirq.flatten_to_ops(operations):
            self._write(operation)

    def _write(self, operation: cirq.Operation) -> None:
        gate, inner = operation.gate, operation.untagged
        if strays := [qubit for qubit in operation.qubits if qubit not in self._numbers]:
            raise QLNCError(
                f"{strays[0]} is not a live qubit of {self._device.name}. Route the circuit first."
            )
        wires = [self._numbers[qubit] for qubit in operation.qubits]
        if isinstance(inner, cirq.ClassicallyControlledOperation):
            self._write_conditioned(inner)
        elif loop := loop_of(operation):
            self._write_loop(*loop)
        elif not wires:
            return  # a global phase
        elif is_barrier(operation):
            self.circuit.barrier(wires)
        elif isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            self._write_rest(gate, wires, in_dt="dt" in operation.tags)
        elif isinstance(gate, cirq.MeasurementGate):
            self._write_measurement(gate, operation.qubits, wires)
        elif isinstance(gate, cirq.ResetChannel):
            self._require("reset", wires)
            self.circuit.reset(wires)
        elif (steps := self._gates.steps(operation)) is None:
            self.write(parts_of(operation))
        else:
            for step, qubits in steps:
                if len(qubits) == 2 and not self._device.graph.has_edge(*qubits):
                    raise QLNCError(
                        f"{qubits[0]} and {qubits[1]} have no live coupler on {self._device.name}. "
                        "Route the circuit first."
                    )
                self.circuit.append(step, [self._numbers[qubit] for qubit in qubits], copy=False)

    def _write_conditioned(self, operation: cirq.ClassicallyControlledOperation) -> None:
        test = self._conditions.all_of(list(operation.classical_controls))
        if test is True:
            self._write(operation.without_classical_controls())
        elif test is not False:
            self._require("if_else")
            with self.circuit.if_test(test):
                self._write(operation.without_classical_controls())

    def _write_loop(self, body: cirq.Circuit, until: cirq.Condition) -> None:
        """Cirq tests after each pass and Qiskit before, so the first pass stands outside.

        Later passes write over the first one's bits.
        """
        self._require("while_loop")
        next_use = dict(self._next_use)
        self.write(body)
        if (test := self._conditions.all_of([until])) is False:
            raise QLNCError(f"The loop until {until} never ends. Mend its condition.")
        if test is not True:
            self._next_use = next_use
            with self.circuit.while_loop(negated(test)):
                self.write(body)

    def _write_rest(
        self, gate: cirq.IdentityGate | cirq.WaitGate, wires: list[int], in_dt: bool
    ) -> None:
        """Several qubits begin together. A wait read from OpenQASM can count in dt, and not ns."""
        if len(wires) > 1:
            self.circuit.barrier(wires)
        if isinstance(gate, cirq.IdentityGate):
            for wire in wires:
                self.circuit.append(Barrier(1, label=IDENTITY_LABEL), [wire])
            return
        self._require("delay", wires)
        time, stated = self._gates.number(gate.duration.total_nanos()), self._instructions
        if in_dt:
            self.circuit.delay(round(time) if isinstance(time, float) else time, wires, "dt")
        elif stated and stated.dt_ns and isinstance(time, float):
            units = max(round(time / stated.dt_ns), stated.shortest_delay) if time else 0
            self.circuit.delay(math.ceil(units / stated.alignment) * stated.alignment, wires, "dt")
        else:
            self.circuit.delay(time, wires, "ns")

    def _write_measurement(
        self, gate: cirq.MeasurementGate, qubits: tuple[cirq.Qid, ...], wires: list[int]
    ) -> None:
        if gate.confusion_map:
            raise QLNCError(f"The key {gate.key!r} has a confusion map, which is noise. Remove it.")
        self._require("measure", wires)
        self._shapes.setdefault(gate.key, []).append(qubits)
        places = self._places.setdefault(gate.key, [])
        places.append(self._next_use.get(gate.key, 0))
        self._next_use[gate.key] = places[-1] + 1
        for position, (wire, inverts) in enumerate(
            zip(wires, gate.full_invert_mask(), strict=True)
        ):
            if inverts:
                self.circuit.x(wire)
            self.circuit.measure(wire, self._bit(Digit(gate.key, len(places) - 1, position)))
            if inverts:
                self.circuit.x(wire)

    def _bit(self, digit: Digit) -> Any:
        start = self._places[digit.key][digit.instance] * self._layout[digit.key].width
        return self._registers[digit.key][start + digit.position]

    def _require(self, name: str, wires: list[int] | None = None) -> None:
        if (stated := self._instructions) is None or name in stated.anywhere:
            return
        lacking = [wire for wire in wires or () if (wire,) not in stated.sites.get(name, {})]
        if name not in stated or lacking:
            where = f" on qubit {lacking[0]}" if name in stated else ""
            raise QLNCError(f"{self._device.name} has no {name}{where}. {_FIXES[name]}")
