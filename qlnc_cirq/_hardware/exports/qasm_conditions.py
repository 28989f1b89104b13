"""Any condition as cases that exclude each other, since Qiskit loads only plain `if`s."""

from collections.abc import Sequence
from itertools import product

import cirq
import sympy

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._formalism.conditions import Digit, Shapes, digits_read, holds

Case = dict[Digit, int]  # it applies when each of these digits has its value

_MOST_TABULATED_BITS = 10  # SymPy takes about a second for the 1,024 rows


def cases_of(conditions: Sequence[cirq.Condition], shapes: Shapes) -> list[Case]:
    """Exactly one case applies when all the conditions hold, and none otherwise."""
    cases: list[Case] = [{}]
    for condition in conditions:
        cases = [
            case | other
            for case, other in product(cases, _cases(condition, shapes))
            if all(case.get(digit, bit) == bit for digit, bit in other.items())
        ]
    return cases


def _cases(condition: cirq.Condition, shapes: Shapes) -> list[Case]:
    if isinstance(condition, cirq.KeyCondition):
        return _comparison(str(condition.key), condition.index, None, 0, False, shapes)
    if isinstance(condition, cirq.BitMaskKeyCondition):
        key, mask, wanted = str(condition.key), condition.bitmask, condition.target_value
        return _comparison(key, condition.index, mask, wanted, condition.equal_target, shapes)
    expression = condition.expr if isinstance(condition, cirq.SympyCondition) else None
    if isinstance(expression, sympy.And):
        return cases_of([cirq.SympyCondition(part) for part in expression.args], shapes)
    if isinstance(expression, sympy.Eq | sympy.Ne):
        name, value = expression.args
        if name.is_Symbol and value.is_Integer:
            equal = isinstance(expression, sympy.Eq)
            return _comparison(name.name, -1, None, int(value), equal, shapes)
    return _tabulated(condition, shapes)


def _comparison(
    key: str, index: int, mask: int | None, wanted: int, equal: bool, shapes: Shapes
) -> list[Case]:
    instance = index % len(shapes[key])
    width = len(shapes[key][instance])
    mask = (2**width - 1) & (-1 if mask is None else mask)
    if wanted & ~mask:
        return [] if equal else [{}]
    bits = [
        (Digit(key, instance, position), wanted >> shift & 1)
        for position, shift in enumerate(reversed(range(width)))
        if mask >> shift & 1
    ]
    if equal:
        return [dict(bits)]
    return [dict([*bits[:first], (digit, 1 - bit)]) for first, (digit, bit) in enumerate(bits)]


def _tabulated(condition: cirq.Condition, shapes: Shapes) -> list[Case]:
    if isinstance(condition, cirq.SympyCondition):  # it reads the last use of each key
        last_only = {key: uses[-1:] for key, uses in shapes.items()}
    else:
        last_only = dict(shapes)
    digits = digits_read([condition], last_only)
    if len(digits) > _MOST_TABULATED_BITS:
        raise QLNCError(
            f"The condition {condition} reads {len(digits)} bits, too many to write as plain ifs. "
            "Use to_cirq_json, or a simpler condition."
        )

    def split(known: Case) -> list[Case]:
        if len(known) == len(digits):
            return [{}] * holds([condition], known, last_only)
        digit = digits[len(known)]
        low, high = (split(known | {digit: bit}) for bit in (0, 1))
        if low == high:
            return low
        skipped = len(shapes[digit.key]) - len(last_only[digit.key])
        digit = digit._replace(instance=digit.instance + skipped)
        return [{digit: bit} | case for bit, cases in enumerate((low, high)) for case in cases]

    return split({})
