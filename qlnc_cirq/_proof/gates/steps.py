"""A circuit as a flat list of steps on numbered qubits, with no Cirq protocol left to call."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

import cirq

from qlnc_cirq._formalism.conditions import keys_of
from qlnc_cirq._formalism.interpreter import unrolled
from qlnc_cirq._proof.gates.reading import pauli_bits, pieces_of, unitary_of
from qlnc_cirq._proof.gates.turns import QUARTER, Turn, Unitary, inverse, turn_about, unitary_from
from qlnc_cirq._proof.paulis import ONE, X, Y, Z, hermitian, times


class Measurement(NamedTuple):
    """In Z, of each of the step's qubits."""

    key: str | None  # None if nobody learns the outcome
    inverted: tuple[bool, ...] = ()
    is_parity: bool = False  # whether it stands for a Pauli measurement
    resets: bool = False


class Opaque(NamedTuple):
    """An operation that the proof does not look into."""

    gate: Any  # equal for equal operations
    controls: int = 0  # it commutes with Z on so many of its first qubits
    writes: tuple[tuple[str, int], ...] = ()  # each key and its width
    reads: tuple[str, ...] = ()
    body: cirq.AbstractCircuit | None = None  # of a loop

    @property
    def is_hold(self) -> bool:
        """Whether it is a wait, an identity or a barrier."""
        return isinstance(self.gate, cirq.IdentityGate | cirq.WaitGate)


LOOP_ENDS = Opaque("a run goes on only if its condition holds")


class Guard(NamedTuple):
    conditions: frozenset[cirq.Condition]
    keys: list[str]


class Step(NamedTuple):
    action: Unitary | Measurement | Opaque
    qubits: list[int]
    guard: Guard | None
    operation: cirq.Operation

    def wires(self) -> tuple[Sequence[str], Sequence[int | str]]:
        """The keys that it reads, and the qubits and keys that it changes."""
        action, reads = self.action, self.guard.keys if self.guard else []
        if isinstance(action, Opaque):
            return [*reads, *action.reads], [*self.qubits, *(key for key, _ in action.writes)]
        if isinstance(action, Measurement) and action.key is not None:
            return reads, [*self.qubits, action.key]
        return reads, self.qubits


@dataclass
class Steps:
    """Reads circuits. A qubit that `numbers` lacks gets the next number."""

    numbers: dict[cirq.Qid, int]
    loops_once: bool = False  # follow only the runs in which each loop ends after one repetition
    steps: list[Step] = field(default_factory=list)
    widths: dict[str, list[int]] = field(default_factory=dict)  # of each use of each key
    unmeasured: dict[str, cirq.Operation] = field(default_factory=dict)  # read before any use
    # By id, since Cirq's hashes are slow. Each entry keeps its object, so the id stays its own.
    _unitaries: dict[int, tuple[cirq.Gate, Unitary]] = field(default_factory=dict)
    _by_operation: dict[int, Step] = field(default_factory=dict)

    def read(
        self, operations: Iterable[cirq.Operation], outer: frozenset[cirq.Condition] = frozenset()
    ) -> "Steps":
        steps, known = self.steps, {} if outer else self._by_operation
        for operation in operations:
            if (step := known.get(id(operation))) is not None:
                steps.append(step)
            elif (step := self._read_new(operation, outer)) is not None:
                known[id(operation)] = step
        return self

    def _read_new(self, operation: cirq.Operation, outer: frozenset[cirq.Condition]) -> Step | None:
        """Returns the step of a unitary, which will do for that operation wherever it recurs."""
        gate, bare, guard, numbers = operation.gate, operation, None, self.numbers
        if gate is None or outer:
            bare = operation.without_classical_controls().untagged
            gate, conditions = bare.gate, outer | operation.classical_controls
            if self._read_inside(bare, conditions):
                return None
            if conditions:
                guard = Guard(conditions, [key for c in conditions for key in keys_of(c)])
                self._note_reads(guard.keys, operation)
        qubits = [numbers.setdefault(qubit, len(numbers)) for qubit in operation.qubits]
        if (unitary := self._unitary(gate)) is not None:
            self.steps.append(step := Step(unitary, qubits, guard, operation))
            return step
        for action, places in self._interpret(bare, qubits, guard is not None):
            self.steps.append(Step(action, places, guard, operation))
        return None

    def _read_inside(self, bare: cirq.Operation, conditions: frozenset[cirq.Condition]) -> bool:
        """Reads the parts of an operation that is not to stay whole, and tells whether it did."""
        if isinstance(bare, cirq.CircuitOperation) and not is_loop(bare):
            self.read(unrolled(bare, len(self.steps)).all_operations(), conditions)
        elif isinstance(bare, cirq.CircuitOperation) and self.loops_once:
            self._read_once(bare, conditions)
        # A conditioned Clifford stays an event, so only the router's own pieces will match.
        elif conditions and len(bare.qubits) > 2 and (pieces := pieces_of(bare)):
            self.read(pieces, conditions)
        else:
            return False
        return True

    def _unitary(self, gate: Any) -> Unitary | None:
        if (entry := self._unitaries.get(id(gate))) is not None:
            return entry[1]
        gate_type: type = type(gate)
        if _kind_of(gate_type) is not cirq.Gate or (unitary := unitary_of(gate)) is None:
            return None
        self._unitaries[id(gate)] = gate, unitary
        return unitary

    def _read_once(self, loop: cirq.CircuitOperation, outer: frozenset[cirq.Condition]) -> None:
        self.read(body_of(loop).all_operations(), outer)
        if (until := loop._mapped_repeat_until) is not None:
            self.steps.append(Step(LOOP_ENDS, [], Guard(frozenset([until]), keys_of(until)), loop))

    def _interpret(
        self, bare: cirq.Operation, qubits: list[int], guarded: bool
    ) -> list[tuple[Unitary | Measurement | Opaque, list[int]]]:
        gate: Any = bare.gate
        gate_type: type = type(gate)
        kind = _kind_of(gate_type)
        if kind is cirq.MeasurementGate:
            self.widths.setdefault(gate.key, []).append(len(qubits))
            if not gate.confusion_map:
                return [(Measurement(gate.key, gate.invert_mask), qubits)]
            confusion = Opaque(gate, len(qubits), ((gate.key, len(qubits)),))
            return [(Measurement(None), qubits), (confusion, qubits)]
        if kind is cirq.PauliMeasurementGate and (bits := pauli_bits(gate.observable())):
            self.widths.setdefault(gate.key, []).append(1)
            root, turns = _turns_to_z(bits)
            inverted = (gate.observable().coefficient != 1,)
            return [
                (unitary_from(turns), qubits),
                (Measurement(gate.key, inverted, is_parity=True), [qubits[root]]),
                (unitary_from(inverse(turns)), qubits),
            ]
        if kind is cirq.ResetChannel and not guarded:
            return [(Measurement(None, resets=True), qubits)]
        opaque = _opaque(bare.untagged)
        self._note_reads(opaque.reads, bare)
        for key, width in opaque.writes:
            self.widths.setdefault(key, []).append(width)
        return [(opaque, qubits)] if qubits else []

    def _note_reads(self, keys: Iterable[str], operation: cirq.Operation) -> None:
        for key in keys:
            if key not in self.widths:
                self.unmeasured.setdefault(key, operation)


def is_loop(block: cirq.CircuitOperation) -> bool:
    """Whether the number of its repetitions is open."""
    return block.repeat_until is not None or cirq.is_parameterized(block.repetitions)


def body_of(block: cirq.CircuitOperation) -> cirq.Circuit:
    """One repetition, on the qubits and keys of the circuit around it."""
    once = block.replace(
        repetitions=1, repeat_until=None, repetition_ids=None, use_repetition_ids=False
    )
    return once.mapped_circuit()


@cache
def _kind_of(gate_type: type) -> type | None:
    kinds = (cirq.MeasurementGate, cirq.PauliMeasurementGate, cirq.ResetChannel)
    holds = (cirq.IdentityGate, cirq.WaitGate)
    return next((kind for kind in (*kinds, *holds, cirq.Gate) if issubclass(gate_type, kind)), None)


def _turns_to_z(bits: int) -> tuple[int, list[Turn]]:
    """A qubit, and quarter turns after which Z on it has the value that the Pauli had."""
    root = (bits.bit_length() - 1) // 2
    z, pauli, turns = Z << 2 * root, hermitian(bits), []
    if bits == z:
        return root, []
    if bits >> 2 * root == Z:
        turns, pauli = [Turn(Y << 2 * root, QUARTER)], hermitian(bits ^ (X | Z) << 2 * root)
    return root, [*turns, turn_about(times((0, 1 | ONE), times(pauli, (z, 0))), QUARTER)]


def _opaque(operation: cirq.Operation) -> Opaque:
    if isinstance(operation, cirq.CircuitOperation):
        body = body_of(operation)
        inner = Steps({}).read(body.all_operations())
        until = operation._mapped_repeat_until
        reads = {*inner.unmeasured, *(keys_of(until) if until else ())}
        writes = tuple((key, widths[-1]) for key, widths in sorted(inner.widths.items()))
        scope = operation.use_repetition_ids and not until and operation.parent_path
        known = reads - inner.widths.keys() | inner.unmeasured.keys()
        return Opaque((operation.repetitions, until, scope), 0, writes, tuple(sorted(known)), body)
    gate, width = operation.gate, len(operation.qubits)
    if isinstance(gate, cirq.IdentityGate | cirq.WaitGate):
        return Opaque(gate)
    return Opaque(
        operation.with_qubits(*cirq.LineQubit.range(width)) if gate is None else gate,
        gate.num_controls() if isinstance(gate, cirq.ControlledGate) else 0,
        tuple((key, width) for key in sorted(cirq.measurement_key_names(operation))),
        tuple(sorted(map(str, cirq.control_keys(operation)))),
    )
