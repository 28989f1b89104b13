"""Works out expressions: numbers, angles with symbols, durations, and bits that may be measured."""

import math
import operator
import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any, TypeAlias

import sympy

from qlnc_cirq._errors import QLNCError, unknown_name
from qlnc_cirq._files.qasm import bits
from qlnc_cirq._files.qasm.bits import ONE, ZERO, Bit, Bits
from qlnc_cirq._files.qasm.expressions import BitString, Call, Duration, Expression, Indexed
from qlnc_cirq._limits import MAX_CIRCUIT_WIDTH, check_limit

Angle: TypeAlias = float | sympy.Expr
Value: TypeAlias = int | Angle | Duration | Bits
LookUp: TypeAlias = Callable[[str | Indexed], Value]

CONSTANTS: dict[str, Value] = {
    **dict.fromkeys(["pi", "π", "PI", "Pi"], math.pi),
    **dict.fromkeys(["tau", "τ"], math.tau),
    **dict.fromkeys(["euler", "ℇ"], math.e),
    "true": [ONE],
    "false": [ZERO],
}
# Each function's name in both `math` and `sympy`, where the two agree.
_FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt")},
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "ln": "log",
    "floor": "floor",
}
_OTHER_FUNCTIONS: dict[str, tuple[Any, Any]] = {
    "ceiling": (math.ceil, sympy.ceiling),
    "abs": (abs, sympy.Abs),
    "sign": (sympy.sign, sympy.sign),
}
_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "**": operator.pow,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "<=": operator.le,
    ">=": operator.ge,
}
_ARITHMETIC = ("+", "-", "*", "/", "%", "**")
_DROPPED_REMAINDER = (
    "This file divides whole numbers, and OpenQASM 3 drops the remainder: 3/4*pi is 0. If a "
    "fraction is meant, write 3.0/4*pi."
)
_BITS_IN_AN_INT = 32  # OpenQASM leaves that to the machine
_LARGEST_FORMULA = 2000  # nodes in an angle with symbols; nested gates can double one


def evaluate(node: Expression, look_up: LookUp, whole_division: bool) -> Value:
    """`whole_division` says that 1/2 is 0, as it is in OpenQASM 3."""
    if isinstance(node, int | float | Duration):
        return node
    if isinstance(node, str | Indexed):
        return look_up(node)
    if isinstance(node, BitString):
        return [ONE if digit == "1" else ZERO for digit in reversed(node.digits)]
    if isinstance(node, Call):
        width = None if node.width is None else as_int(evaluate(node.width, look_up, True))
        arguments = [evaluate(argument, look_up, whole_division) for argument in node.arguments]
        if node.function in ("pow", "mod") and len(arguments) == 2:
            sign = "**" if node.function == "pow" else "%"
            return _combined(sign, arguments[0], arguments[1], False)
        if len(arguments) != 1:
            raise QLNCError(
                f"the function {node.function!r} with those arguments is not supported."
            )
        return _applied(node.function, arguments[0], width)
    value = evaluate(node.first, look_up, whole_division)
    for sign, operand in node.rest:
        value = _combined(sign, value, evaluate(operand, look_up, whole_division), whole_division)
    return value


def as_number(value: Value) -> int | Angle:
    if isinstance(value, Duration):
        raise QLNCError("a duration stands where a number should.")
    if not isinstance(value, list):
        return value
    if any(bit.terms for bit in value):
        raise QLNCError(
            "arithmetic on measured bits is not supported, nor an angle or index made of them. "
            "Test them with 'if'."
        )
    return sum(bit.flipped << place for place, bit in enumerate(value))


def as_angle(value: Value) -> Angle:
    number = as_number(value)
    if isinstance(number, sympy.Expr) and number.free_symbols:
        return number
    if (isinstance(number, sympy.Expr) and not number.is_real) or not math.isfinite(number):
        raise QLNCError(f"an angle comes to {number}. It must be a finite real number.")
    return float(number)


def as_int(value: Value) -> int:
    if not isinstance(number := as_number(value), int):
        raise QLNCError(f"expected a whole number that is known in advance, but found {number}.")
    return number


def as_bits(value: Value, width: int | None = None) -> Bits:
    """Cut or padded to `width`, if that is given."""
    if width is not None:
        check_limit("bits", width, MAX_CIRCUIT_WIDTH)
    if isinstance(value, list):
        return value if width is None else (value + [ZERO] * width)[:width]
    if (number := as_int(value)) < 0 and width is None:
        raise QLNCError(f"bits cannot be compared or combined with the negative number {number}.")
    return [ONE if number >> place & 1 else ZERO for place in range(width or number.bit_length())]


def widened(value: Bits) -> Bits:
    """As an `int`, so that a shift to the left loses nothing."""
    return as_bits(value, max(len(value), _BITS_IN_AN_INT))


def as_truth(value: Value) -> Bit:
    if isinstance(value, list):
        return value[0] if len(value) == 1 else ~bits.all_of(~bit for bit in value)
    if not isinstance(value, int | float):
        raise QLNCError("a condition on an input or a duration is not supported. Give it a value.")
    return ONE if value else ZERO


def _applied(function: str, value: Value, width: int | None) -> Value:
    if function in ("-", "+"):
        return _combined("*", -1, value, False) if function == "-" else value
    if function in ("!", "bool"):
        return [~as_truth(value) if function == "!" else as_truth(value)]
    if function == "~":
        return [~bit for bit in value] if isinstance(value, list) else ~as_int(value)
    if function in ("int", "uint", "bit"):
        value = int(value) if isinstance(value, float) else value
        if function == "bit" or (function == "uint" and width):
            return as_bits(value, width)
        if not isinstance(value, list):
            return value
        if width and as_bits(value, width)[-1] != ZERO:
            raise QLNCError("a cast of bits to a signed 'int' is not supported. Use 'uint'.")
        return as_bits(value, width) if width else widened(value)
    if function in ("float", "angle"):
        return as_angle(value)
    if name := _FUNCTIONS.get(function):
        numeric, symbolic = getattr(math, name), getattr(sympy, name)
    elif function in _OTHER_FUNCTIONS:
        numeric, symbolic = _OTHER_FUNCTIONS[function]
    else:
        raise unknown_name("function", function, [*_FUNCTIONS, *_OTHER_FUNCTIONS, "pow", "mod"])
    angle = as_angle(value)
    return _bounded(symbolic(angle)) if isinstance(angle, sympy.Expr) else float(numeric(angle))


def _combined(sign: str, left: Value, right: Value, whole_division: bool) -> Value:
    if sign in _ARITHMETIC:
        if isinstance(left, Duration) or isinstance(right, Duration):
            return _timed(sign, left, right)
        return _calculated(sign, as_number(left), as_number(right), whole_division)
    if sign in ("&&", "||"):
        return [_OPERATORS[sign[0]](as_truth(left), as_truth(right))]
    if sign == "++":
        raise QLNCError("'++' joins registers, and only in a 'let'.")
    if sign in ("<<", ">>"):
        check_limit("places in a shift", places := as_int(right), MAX_CIRCUIT_WIDTH)
        if not isinstance(left, list) or places < 0:
            return _bounded(_OPERATORS[sign](as_int(left), places))
        return as_bits([ZERO] * places + left if sign == "<<" else left[places:], len(left))
    if isinstance(left, list) or isinstance(right, list):
        return _on_bits(sign, as_bits(left), as_bits(right))
    if sign in ("&", "|", "^"):
        return _OPERATORS[sign](as_int(left), as_int(right))
    as_truth(left), as_truth(right)  # only plain numbers can be compared
    return [ONE if _OPERATORS[sign](left, right) else ZERO]


def _on_bits(sign: str, left: Bits, right: Bits) -> Bits:
    if sign in ("&", "|", "^"):
        return [_OPERATORS[sign](a, b) for a, b in bits.paired(left, right)]
    if sign in ("==", "!="):
        holds = bits.equal(left, right)
    else:
        holds = bits.less(left, right) if sign in ("<", ">=") else bits.less(right, left)
    return [~holds if sign in ("!=", ">=", "<=") else holds]


def _calculated(sign: str, left: int | Angle, right: int | Angle, whole_division: bool) -> Value:
    if isinstance(left, int) and isinstance(right, int):
        if sign == "/" and whole_division:
            if left % right:
                warnings.warn(_DROPPED_REMAINDER, stacklevel=1)
            return left // right
        if sign == "**" and (not whole_division or right * left.bit_length() > MAX_CIRCUIT_WIDTH):
            left = float(left)  # a tower of whole numbers would never finish; floats overflow
    elif sign == "**" and isinstance(left, sympy.Expr) and isinstance(right, int):
        left = left.evalf()  # likewise for its coefficients
    elif sign == "**" and isinstance(left, sympy.Expr):
        left, right = left.evalf(), as_angle(right)
    return _bounded(_OPERATORS[sign](left, right))


def _bounded(value: Any) -> Value:
    if isinstance(value, float):
        return value
    if isinstance(value, complex):
        raise QLNCError("a power of a negative number is not real.")
    if isinstance(value, int):
        check_limit("bits in a number", value.bit_length(), MAX_CIRCUIT_WIDTH)
        return value
    nodes = sum(1 for _ in islice(sympy.preorder_traversal(value), _LARGEST_FORMULA + 1))
    check_limit("terms in one angle", nodes, _LARGEST_FORMULA)
    if value.has(sympy.zoo, sympy.nan):
        raise ZeroDivisionError("division by zero")
    return value if value.free_symbols else as_angle(value)


def _timed(sign: str, left: Value, right: Value) -> Value:
    """Sums and ratios of durations, and their multiples."""
    if isinstance(left, Duration) and isinstance(right, Duration):
        if left.in_ticks != right.in_ticks:
            raise QLNCError("a duration mixes dt with seconds, and the file does not give dt.")
        if sign in ("+", "-"):
            return left._replace(amount=_OPERATORS[sign](left.amount, right.amount))
        if sign == "/":
            return left.amount / right.amount
    elif isinstance(left, Duration) and sign in ("*", "/"):
        return left._replace(amount=_OPERATORS[sign](left.amount, as_angle(right)))
    elif sign == "*":
        return _timed(sign, right, left)
    raise QLNCError(f"{sign!r} cannot be applied to a duration in that way.")
