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
        return [symbol.name for symbol in condition.expr.args]
    return [str(key) for key in condition.keys]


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


def as_parity(conditions: Sequence[cirq.Condition], shapes: Shapes) -> Parity | None:
    """The parity of measured bits that the conditions amount to, if one can be found."""
    if len(conditions) == 1 and _is_plain_parity(conditions[0]):
        keys = keys_of(conditions[0])
        if all(len(shapes[key][-1]) == 1 for key in keys):
            return Parity(0, [Digit(key, len(shapes[key]) - 1, 0) for key in keys])
    digits = digits_read(conditions, shapes)
    if len(digits) > _MAX_TRUTH_TABLE_BITS:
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


def _is_plain_xor(expression: sympy.Basic) -> bool:
    return isinstance(expression, sympy.Xor) and all(arg.is_Symbol for arg in expression.args)


def _is_plain_parity(condition: cirq.Condition) -> bool:
    if isinstance(condition, cirq.KeyCondition):
        return condition.index == -1
    return isinstance(condition, cirq.SympyCondition) and _is_plain_xor(condition.expr)
