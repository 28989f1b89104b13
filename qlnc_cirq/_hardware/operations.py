"""Any circuit as a flat run of operations, which every part of the back end reads."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import cirq

from qlnc_cirq._formalism.conditions import Digit, Parity, as_parity, keys_of

_KEPT_WHOLE = (cirq.MeasurementGate, cirq.IdentityGate, cirq.WaitGate, cirq.ResetChannel)


class Flat(NamedTuple):
    """An operation, with its conditions and its tags taken off."""

    bare: cirq.Operation
    conditions: tuple[cirq.Condition, ...] = ()
    tags: tuple[Hashable, ...] = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(key for condition in self.conditions for key in keys_of(condition))

    def whole(self) -> cirq.Operation:
        return self.bare.with_tags(*self.tags).with_classical_controls(*self.conditions)


def flattened(operations: Iterable[cirq.Operation], *, loops_once: bool = False) -> Iterator[Flat]:
    """Unrolls subcircuits, and splits Pauli measurements and gates on three or more qubits.

    A loop, whose count is known only when it runs, stays whole, or with `loops_once` is unrolled
    once. So does whatever has no decomposition.
    """
    for operation in operations:
        flat = _peeled(operation)
        pieces = _pieces(flat.bare, loops_once)
        if pieces is None:
            yield flat
            continue
        for bare, conditions, tags in flattened(pieces, loops_once=loops_once):
            yield Flat(bare, (*flat.conditions, *conditions), (*tags, *flat.tags))


def is_loop(bare: cirq.Operation) -> bool:
    return isinstance(bare, cirq.CircuitOperation) and (
        bare.repeat_until is not None or cirq.is_parameterized(bare.repetitions)
    )


def one_pass(loop: cirq.CircuitOperation) -> cirq.Circuit:
    once = loop.replace(
        repeat_until=None, repetitions=1, repetition_ids=None, use_repetition_ids=False
    )
    return once.mapped_circuit()


def _peeled(operation: cirq.Operation) -> Flat:
    if type(operation) is cirq.GateOperation:
        return Flat(operation)
    conditions = tuple(operation.classical_controls)
    if len(conditions) > 1:
        conditions = tuple(sorted(conditions, key=str))
    bare = operation.without_classical_controls()
    return Flat(bare.untagged, conditions, tuple(dict.fromkeys((*bare.tags, *operation.tags))))


def _pieces(bare: cirq.Operation, loops_once: bool) -> Iterable[cirq.Operation] | None:
    if isinstance(bare, cirq.CircuitOperation):
        if is_loop(bare):
            return one_pass(bare).all_operations() if loops_once else None
        return bare.mapped_circuit().all_operations()
    gate = bare.gate
    if gate is None and (matrix := cirq.unitary(bare, None)) is not None and len(bare.qubits) < 3:
        return [cirq.MatrixGate(matrix).on(*bare.qubits)] if bare.qubits else []
    is_wide = len(bare.qubits) > 2 and not isinstance(gate, _KEPT_WHOLE)
    if gate is None or is_wide or isinstance(gate, cirq.PauliMeasurementGate):
        return cirq.decompose_once(bare, None)
    return None


def keys_written(circuit: cirq.AbstractCircuit) -> tuple[str, ...]:
    """In the order of their first use."""
    flats = flattened(circuit.all_operations(), loops_once=True)
    return tuple(dict.fromkeys(key for flat in flats for key in _keys(flat.bare)))


def _keys(bare: cirq.Operation) -> Iterable[str]:
    if isinstance(bare.gate, cirq.MeasurementGate):
        return [bare.gate.key]
    return () if isinstance(bare.gate, cirq.EigenGate) else sorted(cirq.measurement_key_names(bare))


class Outcomes:
    """The digits that a circuit has measured so far, in order."""

    def __init__(self) -> None:
        self.shapes: dict[str, list[Sequence[cirq.Qid]]] = {}
        self.digits: list[Digit] = []
        self.number: dict[Digit, int] = {}

    def record(self, key: str, qubits: Sequence[cirq.Qid]) -> list[Digit]:
        self.shapes.setdefault(key, []).append(qubits)
        for digit in (digits := self.latest(key)):
            self.number[digit] = len(self.digits)
            self.digits.append(digit)
        return digits

    def latest(self, key: str) -> list[Digit]:
        uses = self.shapes[key]
        return [Digit(key, len(uses) - 1, position) for position in range(len(uses[-1]))]

    def missing(self, flat: Flat) -> str | None:
        """A key that the operation reads, and that no plain measurement has written yet."""
        return next((key for key in flat.reads if key not in self.shapes), None)

    def parity_of(self, flat: Flat) -> Parity | None:
        """The parity that the operation is conditioned on, if it is one."""
        return None if self.missing(flat) is not None else as_parity(flat.conditions, self.shapes)
