"""A Cirq circuit as a Qiskit circuit in standard gates, on the device's physical numbers."""

import math
from typing import Any

import cirq
from qiskit.circuit import Barrier, ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr

from qlnc_cirq._devices.device import Device
from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit
from qlnc_cirq._hardware.conditions import Formula, Joined, Not, negated
from qlnc_cirq._hardware.ibm.gates import GateWriter
from qlnc_cirq._hardware.ibm.registers import registers_of
from qlnc_cirq._hardware.ibm.target import instructions_of, physical_numbers
from qlnc_cirq._hardware.operations import (
    Flat,
    Outcomes,
    end_of_loop,
    is_loop,
    keys_in_loops,
    one_pass,
    peeled,
    pieces_of,
)

IDENTITY_LABEL = "identity"  # of a barrier that stands for `id`, which Qiskit's passes would drop
_WITHOUT_FEED_FORWARD = (
    "Route with feed_forward=False. For a distributed state, run its experiment, or distribute "
    "with max_rounds=0. What your own circuit holds, remove yourself."
)
_CONNECTIVES = {"and": expr.logic_and, "or": expr.logic_or, "xor": expr.bit_xor}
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
        self._outcomes = Outcomes(keys_in_loops(source))
        # For each key: which use of its register holds each measurement so far, and the next.
        self._places: dict[str, list[int]] = {}
        self._next_use: dict[str, int] = {}
        self._gates = GateWriter()
        stated = self._instructions
        count = stated.qubit_count if stated else max(self._numbers.values()) + 1
        self.circuit = QuantumCircuit(QuantumRegister(count, "q"), *self._registers.values())

    def write(self, operations: cirq.OP_TREE) -> None:
        for operation in cirq.flatten_to_ops(operations):
            self._write(peeled(operation))

    def _write(self, flat: Flat) -> None:
        operation, gate = flat.bare, flat.bare.gate
        if strays := [qubit for qubit in operation.qubits if qubit not in self._numbers]:
            raise QLNCError(
                f"{strays[0]} is not a live qubit of {self._device.name}. Route the circuit first."
            )
        wires = [self._numbers[qubit] for qubit in operation.qubits]
        if not wires:
            return  # a global phase
        if flat.conditions:
            self._write_conditioned(flat)
        elif isinstance(operation, cirq.CircuitOperation) and is_loop(operation):
            self._write_loop(operation)
        elif flat.is_barrier:
            self.circuit.barrier(wires)
        elif isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
            self._write_rest(gate, wires, in_dt="dt" in flat.tags)
        elif isinstance(gate, cirq.MeasurementGate):
            self._write_measurement(gate, operation.qubits, wires)
        elif isinstance(gate, cirq.ResetChannel):
            self._require("reset", wires)
            self.circuit.reset(wires)
        elif (steps := self._gates.steps(operation)) is None:
            if (pieces := pieces_of(operation)) is None:
                raise QLNCError(
                    f"Qiskit has no instruction for {str(operation)[:200]}. Remove or replace it."
                )
            self.write(pieces)
        else:
            for step, qubits in steps:
                if len(qubits) == 2 and not self._device.graph.has_edge(*qubits):
                    raise QLNCError(
                        f"{qubits[0]} and {qubits[1]} have no live coupler on {self._device.name}. "
                        "Route the circuit first."
                    )
                self.circuit.append(step, [self._numbers[qubit] for qubit in qubits], copy=False)

    def _write_conditioned(self, flat: Flat) -> None:
        formula = self._outcomes.formula_of(flat.conditions)
        if formula is True:
            self._write(flat._replace(conditions=()))
        elif formula is not False and self._gates.steps(flat.bare) != []:  # Aer needs a qubit in it
            self._require("if_else")
            with self.circuit.if_test(self._expression(formula)):
                self._write(flat._replace(conditions=()))

    def _write_loop(self, loop: cirq.CircuitOperation) -> None:
        """Cirq tests after each pass and Qiskit before, so the first pass stands outside.

        Later passes write over the first one's bits.
        """
        if (until := end_of_loop(loop)) is None:
            raise QLNCError(f"A loop repeats {loop.repetitions} times. Resolve that symbol first.")
        self._require("while_loop")
        body, next_use = one_pass(loop), dict(self._next_use)
        self.write(body)
        if (ends := self._outcomes.formula_of([until])) is False:
            raise QLNCError(f"The loop until {until} never ends. Mend its condition.")
        if ends is not True:
            self._next_use = next_use
            with self.circuit.while_loop(self._expression(negated(ends))):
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
        digits = self._outcomes.record(gate.key, qubits)
        places = self._places.setdefault(gate.key, [])
        places.append(self._next_use.get(gate.key, 0))
        self._next_use[gate.key] = places[-1] + 1
        for digit, wire, inverts in zip(digits, wires, gate.full_invert_mask(), strict=True):
            if inverts:
                self.circuit.x(wire)
            self.circuit.measure(wire, self._bit(digit))
            if inverts:
                self.circuit.x(wire)

    def _expression(self, formula: Formula) -> Any:
        """Parts join in a balanced tree, since Qiskit walks expressions by recursion."""
        if isinstance(formula, Not):
            return expr.logic_not(self._expression(formula.part))
        if not isinstance(formula, Joined):
            assert isinstance(formula, Digit)
            return expr.lift(self._bit(formula))
        terms, join = list(map(self._expression, formula.parts)), _CONNECTIVES[formula.connective]
        while len(terms) > 1:
            pairs = list(map(join, terms[::2], terms[1::2]))
            terms = pairs + terms[2 * len(pairs) :]
        return terms[0]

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
