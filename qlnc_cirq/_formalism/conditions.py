"""Reads Cirq's classical conditions as parities of outcomes, without evaluating them per shot."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import NamedTuple

import cirq
import sympy

_MAX_TRUTH_TABLE_BITS = 8


class Digit(NamedTuple):
    """One measured digit: the key, which use of that key, and which of its qubits."""

    key: str
    instance: int
    position: int


class Parity(NamedTuple):
    constant: int
    digits: list[Digit]


Shapes = Mapping[str, Sequence[Sequence[cirq.Qid]]]  # the qubits of each use of each key so far


def keys_of(condition: cirq.Condition) -> list[str]:
    if isinstance(condition, cirq.SympyCondition) and _is_plain_xor(condition.expr):
        return [symbol.name for symbol in _terms_of(condition.expr)]
    return [str(key) for key in condition.keys]


def is_plain_parity(condition: cirq.Condition) -> bool:
    """Whether it is the parity of the last uses of its keys, provided that each has one bit."""
    if isinstance(condition, cirq.SympyCondition):
        return _is_plain_xor(condition.expr)
    return isinstance(condition, cirq.KeyCondition) and condition.index == -1


def digits_read(conditions: Sequence[cirq.Condition], shapes: Shapes) -> list[Digit]:
    """Every digit that the conditions could depend on."""
    return [
        Digit(key, instance, position)
        for key in sorted({key for condition in conditions for key in keys_of(condition)})
        for instance, qubits in enumerate(shapes[key])
        for position in range(len(qubits))
    ]


def holds(
    conditions: Sequence[cirq.Condition], values: Mapping[Digit, int], shapes: Shapes
) -> bool:
    """Cirq's own verdict, given the values of `digits_read`."""
    store = cirq.ClassicalDataDictionaryStore()
    for key, instance in dict.fromkeys(digit[:2] for digit in values):
        qubits = shapes[key][instance]
        row = [values[Digit(key, instance, position)] for position in range(len(qubits))]
        store.record_measurement(cirq.MeasurementKey.parse_serialized(key), row, qubits)
    return all(condition.resolve(store) for condition in conditions)


def as_parity(
    conditions: Sequence[cirq.Condition], shapes: Shapes, table_bits: int = _MAX_TRUTH_TABLE_BITS
) -> Parity | None:
    """The parity of measured bits that the conditions amount to, if one can be found."""
    if len(conditions) == 1 and (parity := _written_parity(conditions[0], shapes)):
        return parity
    digits = digits_read(conditions, shapes)
    if len(digits) > table_bits:
        return None
    table = {
        bits: holds(conditions, dict(zip(digits, bits, strict=True)), shapes)
        for bits in product((0, 1), repeat=len(digits))
    }
    constant = int(table[(0,) * len(digits)])
    members = [bits.index(1) for bits in table if sum(bits) == 1 and table[bits] != constant]
    if any((constant + sum(bits[i] for i in members)) % 2 != table[bits] for bits in table):
        return None
    return Parity(constant, [digits[i] for i in members])


def _terms_of(expression: sympy.Basic) -> tuple[sympy.Basic, ...]:
    """Its `args`, which a `Xor` would sort afresh each time."""
    return expression._args


def _is_plain_xor(expression: sympy.Basic) -> bool:
    return isinstance(expression, sympy.Xor) and all(t.is_Symbol for t in _terms_of(expression))


def _written_parity(condition: cirq.Condition, shapes: Shapes) -> Parity | None:
    """A parity that the condition's form shows, however many bits it reads."""
    if isinstance(condition, cirq.SympyCondition):
        return _expression_parity(condition.expr, shapes)
    if not isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition):
        return None
    key = str(condition.key)
    instance = condition.index % len(shapes[key])
    width = len(shapes[key][instance])
    if isinstance(condition, cirq.KeyCondition):
        return Parity(0, [Digit(key, instance, 0)]) if width == 1 else None
    mask, wanted = condition.bitmask or 0, condition.target_value
    if mask.bit_count() != 1 or mask >> width or wanted not in (0, mask):
        return None
    true_when_set = bool(wanted) == condition.equal_target
    return Parity(int(not true_when_set), [Digit(key, instance, width - mask.bit_length())])


def _expression_parity(expression: sympy.Basic, shapes: Shapes) -> Parity | None:
    terms, constant = _terms_of(expression), int(isinstance(expression, sympy.Not))
    if isinstance(expression, sympy.Indexed):
        uses, (index, *others) = shapes[expression.base.name], expression.indices
        if others or not index.is_Integer or not -len(uses[-1]) <= index < len(uses[-1]):
            return None
        return Parity(0, [Digit(expression.base.name, len(uses) - 1, int(index) % len(uses[-1]))])
    if expression.is_Symbol:
        uses = shapes[expression.name]
        return Parity(0, [Digit(expression.name, len(uses) - 1, 0)]) if len(uses[-1]) == 1 else None
    if isinstance(expression, sympy.Eq | sympy.Ne) and expression.rhs in (0, 1):
        terms, constant = (expression.lhs,), int(expression.rhs) ^ isinstance(expression, sympy.Eq)
    elif isinstance(expression, sympy.Mod) and terms[1] == 2:
        terms = sympy.Add.make_args(terms[0])
    elif not isinstance(expression, sympy.Xor | sympy.Not):
        return None
    digits = []
    for term in terms:
        if (part := _expression_parity(term, shapes)) is None:
            return None
        constant ^= part.constant
        digits += part.digits
    return Parity(constant, digits)


def correction_of(operation: cirq.Operation) -> tuple[str, list[str]]:
    """The Pauli and the keys of one of our corrections on a qubit."""
    (condition,) = operation.classical_controls
    return str(operation.without_classical_controls().gate), keys_of(condition)
