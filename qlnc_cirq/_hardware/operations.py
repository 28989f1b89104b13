"""Any circuit as a flat run of operations, which every part of the back end reads."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple

import cirq

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._files.barriers import is_barrier
from qlnc_cirq._formalism.conditions import Digit, Parity, as_parity, keys_of
from qlnc_cirq._hardware.conditions import Formula, formula_of

_UNITARY = (cirq.EigenGate, cirq.PhasedXZGate)  # most gates, which need not be asked
_KEPT_WHOLE = (cirq.MeasurementGate, cirq.IdentityGate, cirq.WaitGate, cirq.ResetChannel)


class Flat(NamedTuple):
    """An operation, with its conditions and its tags taken off."""

    bare: cirq.Operation
    conditions: tuple[cirq.Condition, ...] = ()
    tags: tuple[Hashable, ...] = ()

    @property
    def reads(self) -> tuple[str, ...]:
        return tuple(key for condition in self.conditions for key in keys_of(condition))

    @property
    def is_barrier(self) -> bool:
        return bool(self.tags) and is_barrier(self.bare.with_tags(*self.tags))

    def whole(self) -> cirq.Operation:
        return self.bare.with_tags(*self.tags).with_classical_controls(*self.conditions)


def flattened(operations: Iterable[cirq.Operation], *, loops_once: bool = False) -> Iterator[Flat]:
    """Unrolls subcircuits, and splits gates that are on three or more qubits or not unitary.

    A loop, whose count is known only when it runs, stays whole, or with `loops_once` is unrolled
    once. So does whatever has no decomposition.
    """
    for operation in operations:
        flat = peeled(operation)
        pieces = pieces_of(flat.bare, loops_once=loops_once)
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


def end_of_loop(bare: cirq.Operation) -> cirq.Condition | None:
    """What ends a `repeat_until` loop, with the keys that its body really writes."""
    return bare._mapped_repeat_until if isinstance(bare, cirq.CircuitOperation) else None


def peeled(operation: cirq.Operation) -> Flat:
    if type(operation) is cirq.GateOperation:
        return Flat(operation)
    conditions = tuple(operation.classical_controls)
    if len(conditions) > 1:
        conditions = tuple(sorted(conditions, key=str))
    bare = operation.without_classical_controls()
    return Flat(bare.untagged, conditions, tuple(dict.fromkeys((*bare.tags, *operation.tags))))


def pieces_of(bare: cirq.Operation, *, loops_once: bool = False) -> Iterable[cirq.Operation] | None:
    """One step of `flattened`. None for what stays whole."""
    if isinstance(bare, cirq.CircuitOperation):
        if is_loop(bare):
            return one_pass(bare).all_operations() if loops_once else None
        return bare.mapped_circuit().all_operations()
    gate, is_narrow = bare.gate, len(bare.qubits) <= 2
    if (is_narrow and isinstance(gate, _UNITARY)) or isinstance(gate, _KEPT_WHOLE):
        return None
    if is_narrow and gate is None and (matrix := cirq.unitary(bare, None)) is not None:
        return [cirq.MatrixGate(matrix).on(*bare.qubits)] if bare.qubits else []
    if is_narrow and gate is not None and (cirq.has_unitary(gate) or cirq.is_parameterized(gate)):
        return None
    return cirq.decompose_once(bare, None)


def keys_written(circuit: cirq.AbstractCircuit) -> tuple[str, ...]:
    """In the order of their first use."""
    flats = flattened(circuit.all_operations(), loops_once=True)
    return tuple(dict.fromkeys(key for flat in flats for key in _keys(flat.bare)))


def keys_in_loops(circuit: cirq.AbstractCircuit) -> set[str]:
    subcircuits = (op for op in circuit.all_operations() if op.gate is None)
    loops = [flat.bare for flat in flattened(subcircuits) if is_loop(flat.bare)]
    return set(keys_written(cirq.Circuit.from_moments(*loops)))


def _keys(bare: cirq.Operation) -> Iterable[str]:
    if isinstance(bare.gate, cirq.MeasurementGate):
        return [bare.gate.key]
    return () if isinstance(bare.gate, cirq.EigenGate) else sorted(cirq.measurement_key_names(bare))


class Outcomes:
    """The digits that a circuit has measured so far, in order.

    Args:
        looped: Keys that a loop overwrites, so that only their last use can be read.
    """

    def __init__(self, looped: Collection[str] = ()) -> None:
        self.looped = looped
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

    def parity_of(self, flat: Flat) -> Parity | None:
        """The parity that the operation is conditioned on, if it is one."""
        is_known = all(key in self.shapes for key in flat.reads)
        return as_parity(flat.conditions, self.shapes) if is_known else None

    def formula_of(self, conditions: Sequence[cirq.Condition]) -> Formula:
        for condition in conditions:
            for key in keys_of(condition):
                if key not in self.shapes:
                    raise QLNCError(
                        f"A condition reads {key!r} before it is measured. Measure it first."
                    )
                if key in self.looped and getattr(condition, "index", -1) != -1:
                    raise QLNCError(
                        f"A condition reads an earlier use of {key!r}, which each pass of a loop "
                        "overwrites in this export. Give that use a key of its own."
                    )
        return formula_of(conditions, self.shapes)
