"""Runs an OpenQASM program as far as it can be run without a shot, which leaves a circuit."""

import json
import re
from collections.abc import Iterable
from itertools import pairwise

import cirq

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.barriers import barrier, is_barrier
from qlnc_cirq._files.moments import packed
from qlnc_cirq._files.progress import tracked
from qlnc_cirq._files.qasm import bits
from qlnc_cirq._files.qasm import statements as st
from qlnc_cirq._files.qasm.bits import ONE, ZERO, Bit
from qlnc_cirq._files.qasm.expansions import Expansion
from qlnc_cirq._files.qasm.expressions import Chain, Duration, Expression, Span
from qlnc_cirq._files.qasm.gates import Gates
from qlnc_cirq._files.qasm.memory import Memory
from qlnc_cirq._files.qasm.parser import Parser
from qlnc_cirq._files.qasm.tokens import Tokens
from qlnc_cirq._files.qasm.values import Value, as_angle, as_bits, as_truth
from qlnc_cirq._limits import MAX_OPERATIONS, check_limit

TICKS_TAG = "dt"  # on a wait whose file gave it in ticks of the device's clock, read as 1 ns each
ANCILLA = cirq.NamedQubit("ancilla")  # no wire has this name, since theirs end in a number
_WIRE_NOTE = re.compile(r'^// (?:q\[(\d{1,9})\]|\$(\d{1,9})) is (".*")$', re.M)
_INSTRUCTIONS = ("barrier", "reset", "delay")
_EVERY_QUBIT = cirq.NamedQubit("every qubit")  # stands for them until the last one is known
_NO_LOOP = "this 'while' is not supported, since a Cirq loop cannot hold it."
_MOST_STEPS = 5 * MAX_OPERATIONS  # statements run and bits read, so that an empty loop ends too
_Qubits = tuple[tuple[cirq.Qid, ...], ...]


def looks_like_qasm(text: str) -> bool:
    return bool(re.search(r"\b(openqasm|include|qreg|qubit)\b|\$\d", text, re.I))


def parse_qasm(text: str) -> cirq.Circuit:
    check_limit("statements", text.count(";"), 2 * MAX_OPERATIONS)
    tokens = Tokens(text)
    parser, reader = Parser(tokens), None
    try:
        reader = _Reader(parser.version())
        for statement in tracked(parser.statements(), lambda _: f"{tokens.share_taken():.0%}"):
            reader.run(statement, ONE)
            reader.at = None
        return packed(_with_barriers_trimmed(reader.operations))
    except QLNCError as error:
        fault = str(error)
    except RecursionError:
        fault = "it is nested too deeply."
    except (ArithmeticError, ValueError) as error:
        fault = f"a value cannot be worked out ({str(error.args[-1])[:200]})."
    line = tokens.line_of(tokens.position if reader is None or reader.at is None else reader.at)
    raise QLNCError(f"This OpenQASM cannot be read. Line {line}: {fault}")


def wire_names(text: str) -> dict[cirq.Qid, str]:
    """The device's qubit for each wire, from the comments that `to_qasm` writes."""
    try:
        return {
            cirq.NamedQubit(f"q_{index}") if index else cirq.LineQubit(int(number)): json.loads(
                name
            )
            for index, number, name in _WIRE_NOTE.findall(text)
        }
    except ValueError:
        raise QLNCError("A comment that names a wire is damaged. Export the file again.") from None


class _Reader:
    """Each method's `condition` is the formula of outcomes under which its statement runs."""

    def __init__(self, version: int) -> None:
        self.operations: list[cirq.Operation] = []
        self.at: int | None = None  # the statement being run, for messages
        self._memory = Memory(whole_division=version == 3)
        self._gates = Gates(self._memory)
        self._weight = 0
        self._assignments = 0
        self._rows: dict[_Qubits, _Qubits] = {}  # from `_broadcast`
        # Cirq checks each operation that it makes, so one that recurs is made once. The key is
        # the ids of an expansion and of its rows, and the value keeps that expansion alive.
        self._applied: dict[tuple[int, int], tuple[Expansion, list[cirq.Operation]]] = {}

    def run(self, statement: st.Statement, condition: Bit) -> None:
        memory = self._memory
        self.at = statement.at
        self._step()
        match statement:
            case st.GateCall() if self._gates.is_instruction(statement, _INSTRUCTIONS):
                self._instruction(statement, condition)
            case st.GateCall():
                self._gate(statement, condition)
            case st.Measurement():
                self._measurement(statement, condition)
            case st.GateDefinition():
                self._gates.define(statement)
            case st.Declaration():
                memory.declare(statement)
            case st.Assignment(_, target, value):
                self._assignments += 1
                memory.assign(target, memory.value(value), condition)
            case st.Branch(_, test, then, otherwise):
                holds = self._truth(test)
                self._block(then, condition & holds)
                self._block(otherwise, condition & ~holds if otherwise else ZERO)
            case st.Switch():
                self._switch(statement, condition)
            case st.ForLoop():
                self._for_loop(statement, condition)
            case st.WhileLoop():
                self._while_loop(statement, condition)
            case st.Break():
                raise QLNCError(
                    "'break' is not supported, except as the end of a 'while' body. Put what "
                    "follows it under an 'if'."
                )

    def _step(self) -> None:
        self._memory.work += 1
        if self._memory.work > _MOST_STEPS:
            check_limit("operations on bits and loops", self._memory.work, _MOST_STEPS)

    def _block(
        self, body: list[st.Statement], condition: Bit, values: dict[str, Value] | None = None
    ) -> None:
        self._step()
        if condition != ZERO:
            with self._memory.scope(values or {}):
                for statement in body:
                    self.run(statement, condition)

    def _truth(self, test: Expression) -> Bit:
        match test:
            case Chain(str() as name, [("==", int() as value)]) if self._memory.is_bits(name):
                if value >> len(self._memory.keys(name)):
                    raise QLNCError(f"{brief(name)} is too small to hold {brief(value)}.")
        return as_truth(self._memory.value(test))

    def _count(self, weight: int, condition: Bit) -> None:
        self._weight += weight * (1 + condition.size)
        check_limit("operations", self._weight, MAX_OPERATIONS)

    def _emit(self, operations: list[cirq.Operation], condition: Bit) -> None:
        if condition.terms:
            tests = bits.as_conditions(condition, self._memory.uses)
            operations = [
                op if is_barrier(op) else op.with_classical_controls(*tests) for op in operations
            ]
        self.operations += operations

    def _gate(self, call: st.GateCall, condition: Bit) -> None:
        expansion = self._gates.expand(call)
        registers = tuple([tuple(self._memory.qubits(operand)) for operand in call.operands])
        if (rows := self._rows.get(registers)) is None:
            rows = self._rows[registers] = _broadcast(call.name, registers)
        self._count(len(rows) * expansion.weight, condition)
        if (applied := self._applied.get(key := (id(expansion), id(rows)))) is None:
            operations = [step.on(qubits) for qubits in rows for step in expansion.steps]
            applied = self._applied[key] = (expansion, operations)
        self._emit(applied[1], condition)

    def _instruction(self, call: st.GateCall, condition: Bit) -> None:
        operands = call.operands
        if call.name == "barrier":  # pytket lists bits too, which their keys keep in order
            operands = [operand for operand in operands if not self._memory.is_bits(operand)]
        named = (qubit for operand in operands for qubit in self._memory.qubits(operand))
        qubits = list(dict.fromkeys(named))
        if call.modifiers or (not call.operands and call.name != "barrier"):
            raise QLNCError(f"{call.name!r} must name its qubits, and takes no modifier.")
        self._count(len(qubits) if call.name == "reset" else 1, condition)
        if call.operands and not qubits:  # an empty register, or only bits
            return
        if call.name == "barrier":
            self.operations.append(barrier(qubits or [_EVERY_QUBIT]))
        elif call.name == "reset":
            self._emit([cirq.reset(qubit) for qubit in qubits], condition)
        else:
            length = self._memory.value(call.angles[0])
            amount, in_ticks = length if isinstance(length, Duration) else (length, True)
            if isinstance(nanos := as_angle(amount), float) and nanos < 0:
                raise QLNCError("a delay cannot be negative.")
            wait = cirq.wait(*qubits, nanos=nanos)
            self._emit([wait.with_tags(TICKS_TAG) if in_ticks else wait], condition)

    def _measurement(self, statement: st.Measurement, condition: Bit) -> None:
        qubits, first = self._memory.qubits(statement.qubits), len(self.operations)
        if statement.bits is None:
            keys = [f"unstored{first + index}" for index in range(len(qubits))]
        elif len(keys := self._memory.keys(statement.bits)) != len(qubits):
            raise QLNCError(f"{len(qubits)} qubit(s) are measured into {len(keys)} bit(s).")
        self._count(len(qubits), condition)
        for qubit, key in zip(qubits, keys, strict=True):
            read = qubit if condition == ONE else self._copied(qubit, key, condition)
            self.operations.append(cirq.MeasurementGate(1, key).on(read))
            self._memory.record(key)

    def _copied(self, qubit: cirq.Qid, key: str, condition: Bit) -> cirq.Qid:
        """Cirq always measures. So the ancilla gets the qubit's value, or else the bit's own."""
        self._count(3, condition)
        self.operations.append(cirq.reset(ANCILLA))
        self._emit([cirq.CNOT(qubit, ANCILLA)], condition)
        if (stays_set := ~condition & self._memory.bits[key]) != ZERO:
            self._emit([cirq.X(ANCILLA)], stays_set)
        return ANCILLA

    def _switch(self, switch: st.Switch, condition: Bit) -> None:
        subject = self._memory.value(switch.subject)

        def matches(label: Expression) -> Bit:
            value = self._memory.value(label)
            if isinstance(subject, int) and isinstance(value, int):
                return ONE if subject == value else ZERO
            return bits.equal(as_bits(subject), as_bits(value))

        misses = [
            bits.all_of(~matches(label) for label in labels or ()) for labels, _ in switch.cases
        ]
        for (labels, body), missed in zip(switch.cases, misses, strict=True):
            self._block(body, condition & (bits.all_of(misses) if labels is None else ~missed))

    def _for_loop(self, loop: st.ForLoop, condition: Bit) -> None:
        values: Iterable[Value]
        if isinstance(loop.values, Span):
            values = steps = self._memory.span(loop.values)
            check_limit("operations", (steps.stop - steps.start) // steps.step, MAX_OPERATIONS)
        else:
            values = [self._memory.value(member) for member in loop.values]
        for value in tracked(values, lambda done: f"pass {done:,} of a loop"):
            self._block(
                loop.body, condition, {loop.name: as_angle(value) if loop.is_real else value}
            )

    def _while_loop(self, loop: st.WhileLoop, condition: Bit) -> None:
        """Unrolls while the test is known. After that, Cirq can only repeat what has just run."""
        while (holds := self._truth(loop.condition)) == ONE:
            self._block(loop.body, condition)
            self.at = loop.at
        if condition & holds == ZERO:
            return
        memory = self._memory
        start, saved = len(self.operations), (dict(memory.bits), memory.uses.copy())
        if condition == ONE and self._folded(loop, ONE, guarded=False):
            return
        # Cirq's loops run at least once, so each pass stands under the test. The first may differ
        # from the rest, as it reads what was there before the loop.
        del self.operations[start:]
        memory.bits, memory.uses = saved
        self._block(loop.body, condition & holds)
        for _ in range(2):
            if self._folded(loop, condition, guarded=True):
                return
        raise QLNCError(f"{_NO_LOOP} Its passes must be alike, and measure a bit of its test.")

    def _folded(self, loop: st.WhileLoop, condition: Bit, guarded: bool) -> bool:
        """Runs one pass. If it equals what stands before it, they become a loop.

        A pass after it must be equal too, since the first may read bits that were assigned.
        """
        start = len(self.operations)
        if not self._repeats(loop, condition, guarded):
            return False
        body = self.operations[start:]
        if not self._repeats(loop, condition, guarded):
            return False
        repeated = cirq.CircuitOperation(
            cirq.FrozenCircuit(body),
            use_repetition_ids=False,
            repeat_until=bits.as_condition(~(condition & self._truth(loop.condition))),
        )
        self.operations[start - len(body) :] = [repeated]
        return True

    def _repeats(self, loop: st.WhileLoop, condition: Bit, guarded: bool) -> bool:
        """Runs one pass, under the loop's test if `guarded`. Whether it equals the last one."""
        start, assignments, uses = len(self.operations), self._assignments, self._memory.uses
        before = condition & self._truth(loop.condition)
        tests = set(bits.as_conditions(before, uses))
        self._block(loop.body, before if guarded else ONE)
        self.at, body = loop.at, self.operations[start:]
        if assignments != self._assignments:
            raise QLNCError(f"{_NO_LOOP} Its body may measure, but not assign.")
        if any(_EVERY_QUBIT in operation.qubits for operation in body):
            raise QLNCError(f"{_NO_LOOP} A barrier in it must name its qubits.")
        after = condition & self._truth(loop.condition)
        return (
            after != before
            and tests == set(bits.as_conditions(after, uses))
            and self.operations[max(0, start - len(body)) : start] == body
        )


def _broadcast(gate: str, registers: _Qubits) -> _Qubits:
    """The qubits of each use of a gate that is given whole registers."""
    sizes = {len(register) for register in registers} - {1}
    if len(sizes) > 1:
        raise QLNCError(f"the registers given to {brief(gate)} differ in size.")
    uses = range(max(sizes, default=1))
    rows = tuple(tuple(register[use % len(register)] for register in registers) for use in uses)
    if any(len(set(row)) < len(row) for row in rows):
        raise QLNCError(f"{brief(gate)} is given one qubit twice.")
    return rows


def _with_barriers_trimmed(operations: list[cirq.Operation]) -> list[cirq.Operation]:
    """A qubit that only barriers touch would take room on the device, so it leaves them.

    It stays if it alone holds two barriers in order.
    """
    places = [place for place, op in enumerate(operations) if op.tags and is_barrier(op)]
    if not places:
        return operations
    kept = {qubit for op in operations if not is_barrier(op) for qubit in op.qubits}
    everything = sorted({q for op in operations for q in op.qubits} - {_EVERY_QUBIT})
    spans: dict[int, tuple[cirq.Qid, ...]] = {}
    idle: dict[cirq.Qid, list[int]] = {}
    width = 0
    for place in places:
        qubits = operations[place].qubits
        spans[place] = tuple(everything) if _EVERY_QUBIT in qubits else qubits
        check_limit("qubits in barriers", width := width + len(spans[place]), _MOST_STEPS)
        for qubit in spans[place]:
            if qubit not in kept:
                idle.setdefault(qubit, []).append(place)
    held: set[tuple[int, int]] = set()
    for qubit, crossed in idle.items():
        for first, second in set(pairwise(crossed)) - held:
            if kept.intersection(spans[first]).isdisjoint(spans[second]):
                kept.add(qubit)
            held.add((first, second))
    trimmed = {place: [qubit for qubit in span if qubit in kept] for place, span in spans.items()}
    return [
        barrier(trimmed[place]) if place in trimmed else operation
        for place, operation in enumerate(operations)
        if trimmed.get(place, True)
    ]
