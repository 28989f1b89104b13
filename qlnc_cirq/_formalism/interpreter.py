"""Runs a `cirq.Circuit` on the symbolic tableau."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import Any, NamedTuple

import cirq
import numpy as np

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit, as_parity, digits_read, keys_of
from qlnc_cirq._formalism.gates import AddGate, ConditionedPauli, FourierGate
from qlnc_cirq._formalism.symbolic import ONE, Basis, SymbolicTableau, opposite
from qlnc_cirq._formalism.vectors import Vector
from qlnc_cirq._limits import MAX_OPERATIONS, check_dimension, check_limit

_ALLOWED = (
    "QLNC circuits hold preparations of 0 and +, CNOT, Paulis (which may be conditioned), "
    "resets, and X or Z measurements"
)
_NUMBERS = (int, float, np.integer, np.floating)
_NO_EFFECT = (cirq.IdentityGate, cirq.WaitGate, cirq.GlobalPhaseGate)


class OutsideFormalism(QLNCError):
    """The circuit may be right, but holds what the tableau cannot follow."""


class UnmeasuredKey(QLNCError):
    """A condition reads a key too soon, so the circuit cannot run."""


class OpaqueCondition(NamedTuple):
    """A condition that is no parity. Its truth is a symbol, to be worked out shot by shot."""

    symbol: int
    conditions: Sequence[cirq.Condition]
    digits: list[Digit]


def dimension_of(circuit: cirq.AbstractCircuit) -> int:
    return next((qubit.dimension for op in circuit.all_operations() for qubit in op.qubits), 2)


def unrolled(block: cirq.CircuitOperation, so_far: int = 0) -> cirq.Circuit:
    """Its repetitions, with inner subcircuits left whole. `so_far` counts toward the limit."""
    total = so_far + abs(int(block.repetitions)) * len(block.circuit)
    check_limit("operations, once unrolled", total, 10 * MAX_OPERATIONS)
    return block.mapped_circuit()


def flat_operations(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Operation]:
    """The operations in order, without tags, and with subcircuits unrolled."""
    for moment in circuit:
        for operation in moment.operations:
            block = operation.gate is None and operation.without_classical_controls().untagged
            if not block or not isinstance(block, cirq.CircuitOperation):
                yield operation.untagged
                continue
            if block.repeat_until is not None or cirq.is_parameterized(block.repetitions):
                raise OutsideFormalism(
                    f"The loop on {list(block.qubits)} is outside the QLNC formalism. "
                    "Give it a fixed number of repetitions."
                )
            for inner in flat_operations(unrolled(block)):
                yield inner.with_classical_controls(*operation.classical_controls)


class Interpreter:
    """The state after some operations, and every outcome so far, as sums of symbols.

    The formalism has no Hadamard. One on a basis state is a preparation. One on an entangled
    qubit is held back, and exchanges X and Z for whatever meets that qubit next, until all that
    the qubit is entangled with has had one too.
    """

    def __init__(self, dimension: int) -> None:
        self.state = SymbolicTableau(check_dimension(dimension))
        self.outcomes: dict[str, list[list[Vector]]] = {}
        self.shapes: dict[str, list[Sequence[cirq.Qid]]] = {}
        self.opaque: list[OpaqueCondition] = []
        self._indices: dict[cirq.Qid, int] = {}
        self._held: set[int] = set()

    def apply(self, operation: cirq.Operation) -> None:
        gate = operation.gate
        gate_type: type = type(gate)
        if not _handler_for(gate_type)(self, gate, operation):
            raise OutsideFormalism(f"{operation} is outside the QLNC formalism: {_ALLOWED}.")

    def value(self, basis: Basis, terms: Iterable[tuple[cirq.Qid, int]]) -> Vector | None:
        """A weighted sum of qubits' values in `basis`, or None if measuring it would be random."""
        parts: dict[Basis, list[tuple[int, int]]] = {"X": [], "Z": []}
        for qubit, weight in terms:
            index = self._index(qubit)
            side, sign = self._seen_as(index, basis)
            parts[side].append((index, sign * weight))
        total = self.state.zero()
        for side, part in parts.items():
            if (value := self.state.value(side, part)) is None:
                return None
            total.add_scaled(value, 1)
        return total

    def _index(self, qubit: cirq.Qid, first_basis: Basis = "Z") -> int:
        index = self._indices.get(qubit)
        if index is None:
            if qubit.dimension != self.state.dimension:
                raise OutsideFormalism(
                    f"{qubit} has dimension {qubit.dimension}, and other qudits have "
                    f"{self.state.dimension}. Use one dimension throughout."
                )
            index = self._indices[qubit] = len(self._indices)
            self.state.prepare(index, first_basis)
        return index

    def _seen_as(self, index: int, basis: Basis) -> tuple[Basis, int]:
        """The side of the tableau, and the sign, of a qubit's value in `basis`."""
        if index not in self._held:
            return basis, 1
        return opposite(basis), 1 if basis == "Z" else -1

    def _cnot(self, gate: Any, operation: cirq.Operation) -> bool:
        weight = gate.weight if isinstance(gate, AddGate) else _whole(gate.exponent)
        if weight is None:
            return False
        control, target = map(self._index, operation.qubits)
        return self._add(control, target, weight)

    def _controlled(self, gate: cirq.ControlledGate, operation: cirq.Operation) -> bool:
        return gate == cirq.ControlledGate(cirq.X) and self._cnot(cirq.CNOT, operation)

    def _add(self, control: int, target: int, weight: int) -> bool:
        held = self._held
        if (control in held) != (target in held) and not any(
            map(self._turn, (control, target) if control in held else (target, control))
        ):
            return False
        if control in held:
            self.state.add(target, control, -weight)
        else:
            self.state.add(control, target, weight)
        return True

    def _turn(self, index: int) -> bool:
        """Changes whether a Hadamard is held on a qubit, if all that it is linked to can follow."""
        was_held = index in self._held
        if self.state.fourier(index):
            part = {index}
        elif linked := self.state.linked(index, lambda other: (other in self._held) == was_held):
            self.state.fourier_all(part := linked)
        else:
            return False
        self._held ^= part
        for other in () if was_held else part:  # F·F† = 1, and F† is F with a negation
            self.state.negate(other)
        return True

    def _swap(self, gate: cirq.SwapPowGate, operation: cirq.Operation) -> bool:
        power = _whole(gate.exponent)
        if power is not None and power % 2:
            first, second = operation.qubits
            self._indices[first], self._indices[second] = self._index(second), self._index(first)
        return power is not None

    def _hadamard(self, gate: Any, operation: cirq.Operation) -> bool:
        power = 1 if isinstance(gate, FourierGate) else _whole(gate.exponent)
        if power is not None and power % 2:
            known = len(self._indices)
            index = self._index(operation.qubits[0], "X")  # a new qubit simply starts in +
            if index in self._held:
                self._held.remove(index)
                self.state.negate(index)
            elif index < known:
                self._held.add(index)
                self._turn(index)
        return power is not None

    def _read(self, qubit: cirq.Qid, basis: Basis) -> Vector:
        index = self._index(qubit)
        if index not in self._held:
            return self.state.measure(index, basis)
        side, sign = self._seen_as(index, basis)
        self._held.remove(index)
        outcome = self.state.zero()
        outcome.add_scaled(self.state.collapse(index, side), sign)
        self.state.prepare(index, basis)
        self.state.shift(index, basis, outcome)
        return outcome

    def _record(self, key: str, qubits: Sequence[cirq.Qid], outcomes: list[Vector]) -> None:
        self.outcomes.setdefault(key, []).append(outcomes)
        self.shapes.setdefault(key, []).append(qubits)

    def _measure(self, gate: cirq.MeasurementGate, operation: cirq.Operation) -> bool:
        if gate.confusion_map or (any(gate.invert_mask) and self.state.dimension > 2):
            return False
        outcomes = [self._read(qubit, "Z") for qubit in operation.qubits]
        for outcome, inverted in zip(outcomes, gate.invert_mask, strict=False):
            outcome.add_term(ONE, int(inverted))
        self._record(gate.key, operation.qubits, outcomes)
        return True

    def _measure_pauli(self, gate: cirq.PauliMeasurementGate, operation: cirq.Operation) -> bool:
        observable = gate.observable()
        if len(observable) != 1 or observable[0] not in (cirq.X, cirq.Z):
            return False
        outcome = self._read(operation.qubits[0], "X" if observable[0] == cirq.X else "Z")
        outcome.add_term(ONE, int(observable.coefficient == -1))
        self._record(gate.key, operation.qubits, [outcome])
        return True

    def _reset(self, gate: cirq.ResetChannel, operation: cirq.Operation) -> bool:
        self._read(operation.qubits[0], "Z")
        self.state.prepare(self._index(operation.qubits[0]), "Z")
        return True

    def _pauli(self, gate: Any, operation: cirq.Operation, amount: Vector | None = None) -> bool:
        powers = _pauli_powers(gate)
        if powers is not None:
            amount = self.state.constant(1) if amount is None else amount
            for qubit, (x_power, z_power) in zip(operation.qubits, powers, strict=True):
                self._shift(qubit, x_power, z_power, amount)
        return powers is not None

    def _shift(self, qubit: cirq.Qid, x_power: int, z_power: int, amount: Vector) -> None:
        index = self._index(qubit)
        changes: tuple[tuple[Basis, int], ...] = (("Z", x_power), ("X", -z_power))
        for basis, change in changes:
            side, sign = self._seen_as(index, basis)
            self.state.shift(index, side, amount, sign * change)

    def _conditioned(self, gate: None, operation: cirq.Operation) -> bool:
        amount = self.state.zero()
        if isinstance(operation, ConditionedPauli):
            self._require_keys(operation, [key for key, _ in operation.terms])
            for key, weight in operation.terms:
                if len(self.outcomes[key][-1]) != 1:
                    return False
                amount.add_scaled(self.outcomes[key][-1][0], weight)
            is_x = operation.pauli == "X"
            self._shift(operation.qudit, int(is_x), int(not is_x), amount)
            return True
        conditions = list(operation.classical_controls)
        if not conditions:
            return False
        for condition in conditions:
            self._require_keys(operation, keys_of(condition), getattr(condition, "index", -1))
        parity = as_parity(conditions, self.shapes) if self.state.dimension == 2 else None
        if parity is None:
            symbol = self.state.new_symbol()
            self.opaque.append(
                OpaqueCondition(symbol, conditions, digits_read(conditions, self.shapes))
            )
            amount.add_term(symbol, 1)
        else:
            amount.add_term(ONE, parity.constant)
            for key, instance, position in parity.digits:
                amount.add_scaled(self.outcomes[key][instance][position], 1)
        bare = operation.without_classical_controls()
        return self._pauli(bare.gate, bare, amount)

    def _require_keys(
        self, operation: cirq.Operation, keys: Iterable[str], index: int = -1
    ) -> None:
        for key in keys:
            if not -len(uses := self.outcomes.get(key, ())) <= index < len(uses):
                raise UnmeasuredKey(
                    f"The operation on {list(operation.qubits)} is conditioned on {key!r}, which "
                    "no earlier measurement records. Put that measurement first."
                )


@cache
def _handler_for(gate_type: type) -> Callable[[Interpreter, Any, cirq.Operation], bool]:
    """A method that applies such a gate, or returns False if it is outside the formalism."""
    handlers: list[tuple[Any, Callable[[Interpreter, Any, cirq.Operation], bool]]] = [
        ((cirq.CXPowGate, AddGate), Interpreter._cnot),
        ((cirq.HPowGate, FourierGate), Interpreter._hadamard),
        (cirq.ControlledGate, Interpreter._controlled),
        (cirq.MeasurementGate, Interpreter._measure),
        (cirq.PauliMeasurementGate, Interpreter._measure_pauli),
        (cirq.ResetChannel, Interpreter._reset),
        (cirq.SwapPowGate, Interpreter._swap),
        (type(None), Interpreter._conditioned),
    ]
    return next((h for kind, h in handlers if issubclass(gate_type, kind)), Interpreter._pauli)


def _whole(exponent: Any) -> int | None:
    if isinstance(exponent, _NUMBERS) and exponent % 1 == 0:
        return int(exponent)
    return None


def _pauli_powers(gate: Any) -> list[tuple[int, int]] | None:
    """The powers of X and Z on each qubit, if the gate is a product of Paulis."""
    if isinstance(gate, _NO_EFFECT):
        return [(0, 0)] * gate.num_qubits()
    if isinstance(gate, cirq.DensePauliString):
        return [(int(p in (cirq.X, cirq.Y)), int(p in (cirq.Y, cirq.Z))) for p in gate]
    for kind, x, z in ((cirq.XPowGate, 1, 0), (cirq.YPowGate, 1, 1), (cirq.ZPowGate, 0, 1)):
        if isinstance(gate, kind) and (power := _whole(gate.exponent)) is not None:
            return [(x * power, z * power)]
    return None
