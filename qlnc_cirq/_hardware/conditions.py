"""Cirq's classical conditions as formulas in single measured bits, for the exports to write."""

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import cirq
import sympy

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._formalism.conditions import Digit, Parity, Shapes, as_parity, digits_read, holds

Connective = Literal["and", "or", "xor"]

_CONNECTIVES: dict[type, Connective] = {sympy.And: "and", sympy.Or: "or", sympy.Xor: "xor"}
_MOST_TABULATED_BITS = 10  # SymPy takes about a second for the 1,024 rows


class Not(NamedTuple):
    part: "Formula"


class Joined(NamedTuple):
    """Two or more parts, of which none is a constant."""

    connective: Connective
    parts: tuple["Formula", ...]


Formula = bool | Digit | Not | Joined


def formula_of(conditions: Sequence[cirq.Condition], shapes: Shapes) -> Formula:
    """It is true when all the conditions hold."""
    return joined("and", [_formula(condition, shapes) for condition in conditions])


def negated(formula: Formula) -> Formula:
    if isinstance(formula, bool):
        return not formula
    return formula.part if isinstance(formula, Not) else Not(formula)


def joined(connective: Connective, formulas: Iterable[Formula]) -> Formula:
    """With constants worked out, and with the negations in an XOR taken outside it."""
    neutral, flipped = connective == "and", False
    parts: list[Formula] = []
    for formula in formulas:
        if connective == "xor" and (formula is True or isinstance(formula, Not)):
            formula, flipped = negated(formula), not flipped
        if isinstance(formula, Joined) and formula.connective == connective:
            parts += formula.parts
        elif not isinstance(formula, bool):
            parts.append(formula)
        elif formula != neutral:
            return formula
    whole = Joined(connective, tuple(parts)) if parts[1:] else parts[0] if parts else neutral
    return negated(whole) if flipped else whole


def parity_in(formula: Formula) -> Parity | None:
    """The parity that the formula is written as, if any."""
    inner = formula.part if isinstance(formula, Not) else formula
    parts = inner.parts if isinstance(inner, Joined) and inner.connective == "xor" else (inner,)
    digits = [part for part in parts if isinstance(part, Digit)]
    return Parity(int(inner is not formula), digits) if len(digits) == len(parts) else None


def _formula(condition: cirq.Condition, shapes: Shapes) -> Formula:
    if (parity := as_parity([condition], shapes, table_bits=0)) is not None:
        return joined("xor", [bool(parity.constant), *parity.digits])
    if isinstance(condition, cirq.KeyCondition):
        return joined("or", _bits(str(condition.key), condition.index, shapes))
    if isinstance(condition, cirq.BitMaskKeyCondition):
        bits, mask = _bits(str(condition.key), condition.index, shapes), condition.bitmask
        equal = _equals(bits, condition.target_value, -1 if mask is None else mask)
        return equal if condition.equal_target else negated(equal)
    if not isinstance(condition, cirq.SympyCondition):
        return _tabulated(condition, shapes)
    expression = condition.expr
    parts = (_formula(cirq.SympyCondition(part), shapes) for part in expression.args)
    if type(expression) in _CONNECTIVES:
        return joined(_CONNECTIVES[type(expression)], parts)
    if isinstance(expression, sympy.Not):
        return negated(next(parts))
    if expression.is_Symbol:
        return joined("or", _bits(expression.name, -1, shapes))
    if expression.is_Relational:
        test = expression.reversed if expression.lhs.is_Integer else expression
        if test.lhs.is_Symbol and test.rhs.is_Integer:
            return _compared(_bits(test.lhs.name, -1, shapes), test.rel_op, int(test.rhs))
    return _tabulated(condition, shapes)


def _bits(key: str, index: int, shapes: Shapes) -> list[Digit]:
    """From the least significant, which to Cirq is the last qubit."""
    instance = index % len(shapes[key])
    return [Digit(key, instance, place) for place in reversed(range(len(shapes[key][instance])))]


def _equals(bits: Sequence[Digit], value: int, mask: int = -1) -> Formula:
    if value & ~(mask & (2 ** len(bits) - 1)):
        return False
    return joined(
        "and", [bit if value >> n & 1 else Not(bit) for n, bit in enumerate(bits) if mask >> n & 1]
    )


def _compared(bits: Sequence[Digit], relation: str, value: int) -> Formula:
    if relation in ("==", "!="):
        return _equals(bits, value) if relation == "==" else negated(_equals(bits, value))
    least = value + (relation in (">", "<="))
    reaches: Formula = least < 2 ** len(bits)
    if 0 < least < 2 ** len(bits):
        for n, bit in enumerate(bits):
            reaches = joined("and" if least >> n & 1 else "or", [bit, reaches])
    return reaches if relation in (">", ">=") else negated(reaches)


def _tabulated(condition: cirq.Condition, shapes: Shapes) -> Formula:
    """A condition of no known form, by Cirq's own verdict on each value of its bits."""
    seen = shapes
    if isinstance(condition, cirq.SympyCondition):  # it reads only the last use of each key
        seen = {str(key): shapes[str(key)][-1:] for key in condition.keys}
    digits = digits_read([condition], seen)
    if len(digits) > _MOST_TABULATED_BITS:
        raise QLNCError(
            f"The condition {brief(str(condition))} reads {len(digits)} bits, too many to "
            "tabulate. Build it from Xor, And, Or, Not and comparisons of a key with a number."
        )

    def rest(known: dict[Digit, int]) -> Formula:
        if len(known) == len(digits):
            return bool(holds([condition], known, seen))
        digit = digits[len(known)]
        low, high = (rest(known | {digit: bit}) for bit in (0, 1))
        skipped = len(shapes[digit.key]) - len(seen[digit.key])
        digit = digit._replace(instance=digit.instance + skipped)
        if low == high:
            return low
        if low == negated(high):
            return joined("xor", [digit, low])
        return joined("or", [joined("and", [Not(digit), low]), joined("and", [digit, high])])

    return rest({})
