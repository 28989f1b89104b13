"""The syntax of expressions, which serves angles, indices, operands and conditions alike."""

from typing import NamedTuple, TypeAlias

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.qasm.tokens import Tokens
from qlnc_cirq._limits import check_limit

_LEVELS = ("++", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "", "**")
_BINDING = {sign: level for level, signs in enumerate(_LEVELS, 1) for sign in signs.split()}
_UNARY = _LEVELS.index("") + 1  # so -2**2 is -4, and pi/-2/2 is -pi/4
_NANOSECONDS = {"ns": 1, "us": 1e3, "µs": 1e3, "μs": 1e3, "ms": 1e6, "s": 1e9, "dt": 1}
_DEEPEST = 200  # brackets and signs within one another; Python's stack allows about twice that


class Duration(NamedTuple):
    amount: float
    in_ticks: bool  # of the device's clock (dt), and not in nanoseconds


class BitString(NamedTuple):
    digits: str


class Call(NamedTuple):
    """A function, a cast, or a sign before its operand."""

    function: str
    arguments: list["Expression"]
    width: "Expression | None" = None


class Chain(NamedTuple):
    """Binary operators, to be applied from the left. It is flat, as sums can be long."""

    first: "Expression"
    rest: list[tuple[str, "Expression"]]


class Span(NamedTuple):
    """start:step:stop, which includes its stop."""

    start: "Expression | None"
    step: "Expression | None"
    stop: "Expression | None"


class Indexed(NamedTuple):
    name: str
    within: "Expression | Span | list[Expression]"


Expression: TypeAlias = int | float | str | Duration | BitString | Call | Chain | Indexed


def name_of(operand: str | Indexed) -> str:
    return operand if isinstance(operand, str) else operand.name


def words_in(nodes: list) -> set[str]:
    """Every name, function and sign in the expressions."""
    words, waiting = set(), list(nodes)
    while waiting:
        if isinstance(node := waiting.pop(), str):
            words.add(node)
        elif isinstance(node, tuple | list):
            waiting += node
    return words


def read_expression(
    tokens: Tokens, in_angle: bool = False, weakest: int = 0, depth: int = 0
) -> Expression:
    """Precedence climbing. `^` is a power in an angle, and XOR elsewhere."""
    if depth > _DEEPEST:
        check_limit("levels in one expression", depth, _DEEPEST)
    first = _read_term(tokens, in_angle, depth + 1)
    rest = []
    while (
        _BINDING.get(sign := "**" if in_angle and tokens.next == "^" else tokens.next, 0) > weakest
    ):
        tokens.take()
        rightwards = sign == "**"
        rest.append(
            (sign, read_expression(tokens, in_angle, _BINDING[sign] - rightwards, depth + 1))
        )
    return Chain(first, rest) if rest else first


def read_operand(tokens: Tokens) -> str | Indexed:
    """A name, with or without an index."""
    if tokens.next[:1] == "$":
        return tokens.take()
    name = tokens.name()
    return Indexed(name, read_index(tokens)) if tokens.next == "[" else name


def read_index(tokens: Tokens, depth: int = 0) -> Expression | Span | list[Expression]:
    """What stands in square brackets: one index, a span, or a set."""

    def bound() -> Expression | None:
        return None if tokens.next in (":", "]") else read_expression(tokens, depth=depth)

    tokens.expect("[")
    if tokens.next.isdecimal() and tokens.all[tokens.position + 1] == "]":  # nearly always
        index = int(tokens.take())
        tokens.take()
        return index
    if tokens.skip("{"):
        members = tokens.listed(lambda: read_expression(tokens, depth=depth), "}")
        tokens.expect("]")
        return members
    bounds = [bound()]
    while len(bounds) < 3 and tokens.skip(":"):
        bounds.append(bound())
    if len(bounds) > 1:
        tokens.expect("]")
        return Span(bounds[0], bounds[1] if len(bounds) == 3 else None, bounds[-1])
    if bounds[0] is None:
        raise tokens.unexpected("an index")
    tokens.expect("]")
    return bounds[0]


def _read_term(tokens: Tokens, in_angle: bool, depth: int) -> Expression:
    token = tokens.next
    if token.lstrip(".")[:1].isdecimal():
        number = _number(tokens.take())
        if tokens.next in _NANOSECONDS:
            return Duration(number * _NANOSECONDS[tokens.next], tokens.take() == "dt")
        return number
    if token in ("-", "+", "!", "~"):
        return Call(tokens.take(), [read_expression(tokens, in_angle, _UNARY, depth)])
    if tokens.skip("("):
        inner = read_expression(tokens, in_angle, 0, depth)
        tokens.expect(")")
        return inner
    if token[:1] == '"' and (digits := token[1:-1].replace("_", "")) and not digits.strip("01"):
        tokens.take()
        return BitString(digits)
    if token[:1] == "$":
        return tokens.take()
    if not token.isidentifier():
        raise tokens.unexpected("a number or a name")
    if tokens.take() in ("durationof", "sizeof"):
        raise QLNCError(f"{token!r} is not supported. Write its value in its place.")
    index = read_index(tokens, depth) if tokens.next == "[" else None
    if not isinstance(index, Span | list) and tokens.skip("("):
        return Call(
            token, tokens.listed(lambda: read_expression(tokens, in_angle, 0, depth), ")"), index
        )
    return token if index is None else Indexed(token, index)


def _number(token: str) -> int | float:
    try:
        if token[1:2].lower() in ("x", "b", "o"):
            return int(token, 0)
        return int(token) if token.replace("_", "").isdecimal() else float(token)
    except ValueError:
        raise QLNCError(f"{brief(token)} is not a number that can be read.") from None
