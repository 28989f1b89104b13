"""Cirq's classical conditions as Qiskit's expressions over single bits."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any

import cirq
import sympy
from qiskit.circuit.classical import expr

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit, Shapes, as_parity, digits_read, holds, keys_of

# A condition of no known form is tabulated, at one slow call into Cirq for each row.
_MAX_TABLE_BITS = 8
_CONNECTIVES = {sympy.And: expr.logic_and, sympy.Or: expr.logic_or, sympy.Xor: expr.bit_xor}
Test = Any  # a Qiskit expression, or a bool where the outcomes do not matter


class ConditionWriter:
    """`shapes` lists the measurements so far, and `bit` gives the Qiskit bit of each digit."""

    def __init__(self, shapes: Shapes, bit: Callable[[Digit], Any]) -> None:
        self._shapes, self._bit = shapes, bit

    def all_of(self, conditions: Sequence[cirq.Condition]) -> Test:
        for key in (key for condition in conditions for key in keys_of(condition)):
            if key not in self._shapes:
                raise QLNCError(f"A condition reads {key!r} before it is measured. Reorder them.")
        return _joined(expr.logic_and, [self._test(c) for c in sorted(conditions, key=str)])

    def _test(self, condition: cirq.Condition) -> Test:
        if (parity := as_parity([condition], self._shapes)) is not None:
            bits = [expr.lift(self._bit(digit)) for digit in parity.digits]
            return _joined(expr.bit_xor, [*bits, bool(parity.constant)])
        if isinstance(condition, cirq.KeyCondition):
            return negated(self._equals(str(condition.key), condition.index, 0))
        if isinstance(condition, cirq.BitMaskKeyCondition):
            mask = -1 if condition.bitmask is None else condition.bitmask
            test = self._equals(str(condition.key), condition.index, condition.target_value, mask)
            return test if condition.equal_target else negated(test)
        if isinstance(condition, cirq.SympyCondition):
            return self._expression(condition.expr)
        return self._tabulated(condition)

    def _expression(self, formula: sympy.Basic) -> Test:
        def test(part: sympy.Basic) -> Test:
            return self._test(cirq.SympyCondition(part))

        if type(formula) in _CONNECTIVES:
            return _joined(_CONNECTIVES[type(formula)], list(map(test, formula.args)))
        if isinstance(formula, sympy.Not):
            return negated(test(formula.args[0]))
        if formula.is_Symbol:
            return negated(self._equals(formula.name, -1, 0))
        if isinstance(formula, sympy.Indexed) and formula.indices[0].is_Integer:
            return self._bits(formula.base.name, -1)[::-1][int(formula.indices[0])]
        if formula.is_Relational:
            formula = formula.reversed if formula.lhs.is_Integer else formula
            if formula.lhs.is_Symbol and formula.rhs.is_Integer:
                return self._compared(formula.lhs.name, formula.rel_op, int(formula.rhs))
        return self._tabulated(cirq.SympyCondition(formula))

    def _bits(self, key: str, use: int) -> list[Test]:
        """From the least significant, which to Cirq is the last qubit."""
        use %= len(self._shapes[key])
        positions = reversed(range(len(self._shapes[key][use])))
        return [expr.lift(self._bit(Digit(key, use, position))) for position in positions]

    def _equals(self, key: str, use: int, value: int, mask: int = -1) -> Test:
        bits = self._bits(key, use)
        if value & ~(mask & (2 ** len(bits) - 1)):
            return False
        wanted = [b if value >> i & 1 else negated(b) for i, b in enumerate(bits) if mask >> i & 1]
        return _joined(expr.logic_and, wanted)

    def _compared(self, key: str, relation: str, value: int) -> Test:
        if relation in ("==", "!="):
            test = self._equals(key, -1, value)
            return test if relation == "==" else negated(test)
        bits, least = self._bits(key, -1), value + (relation in (">", "<="))
        reaches = least < 2 ** len(bits)
        for index, bit in enumerate(bits if 0 < least < 2 ** len(bits) else ()):
            reaches = _joined(
                expr.logic_and if least >> index & 1 else expr.logic_or, [bit, reaches]
            )
        return reaches if relation in (">", ">=") else negated(reaches)

    def _tabulated(self, condition: cirq.Condition) -> Test:
        digits = digits_read([condition], self._shapes)
        if len(digits) > _MAX_TABLE_BITS:
            raise QLNCError(
                f"Cannot write the condition {str(condition)[:200]} for Qiskit. Build it from Xor, "
                "And, Or, Not and comparisons of a key with a number."
            )
        bits = [expr.lift(self._bit(digit)) for digit in digits]
        rows = [
            _joined(
                expr.logic_and, [b if v else negated(b) for b, v in zip(bits, row, strict=True)]
            )
            for row in product((0, 1), repeat=len(digits))
            if holds([condition], dict(zip(digits, row, strict=True)), self._shapes)
        ]
        return _joined(expr.logic_or, rows)


def negated(test: Test) -> Test:
    return not test if isinstance(test, bool) else expr.logic_not(test)


def _joined(connective: Any, tests: list[Test]) -> Test:
    """Without constants, and as a balanced tree, since Qiskit walks expressions by recursion."""
    constants = [test for test in tests if isinstance(test, bool)]
    terms = [test for test in tests if not isinstance(test, bool)]
    neutral = connective is expr.logic_and
    if connective is not expr.bit_xor and (not neutral) in constants:
        return not neutral
    while len(terms) > 1:
        pairs = [connective(a, b) for a, b in zip(terms[::2], terms[1::2], strict=False)]
        terms = pairs + terms[2 * len(pairs) :]
    joined = terms[0] if terms else neutral
    return negated(joined) if connective is expr.bit_xor and sum(constants) % 2 else joined
