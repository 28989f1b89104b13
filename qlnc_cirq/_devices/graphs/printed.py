"""Values as Python prints them: tuples, sets and dicts, NumPy's arrays, and libraries' qubits.

`ast.literal_eval` reads none of `q(0, 1)`, `node[3]`, `np.int64(3)` or an array without commas.
"""

import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import cirq

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._limits import MAX_NESTING

_TOKEN = re.compile(
    r"""(?>\s|\#.*)*+(?:
        (?P<open>(?:[A-Za-z_][\w.]*+)?[(\[{])
      | (?P<mark>[)\]},:])
      | (?P<keyword>[A-Za-z_]\w*+[ ]*+=)
      | (?P<number>[-+]?(?:\d{1,40}+\.?+\d*+|\.\d++)(?>[eE][-+]?\d++)?+)(?![\w.+-])
      | (?P<string>"(?>[^"\\\n]|\\.)*+"|'(?>[^'\\\n]|\\.)*+')
      | (?P<word>[^\W\d][\w.]*+|[-+\d][-+\d.e]{0,80}+j)  # or a complex number, which is no qubit
      | (?P<end>;?\s*+\Z)
      | (?P<other>\.\.\.|.))""",
    re.X,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_WORDS = {"true": True, "false": False, "none": None, "null": None}
_QUBITS = re.compile(r"q|(line|grid|named)?qubit|(grid|ring|fc)?node")
_WRAPPERS = re.compile(
    r"u?int\d*|float\d*|str_|array|matrix|list|tuple|(frozen)?set|dict_keys|couplingmap"
    r"|architecture|\w*(edge|adjacency)\w*(view|list)"
)


class Item(NamedTuple):
    """A value outside all brackets: the line where it starts, and whether a comma follows."""

    value: Any
    line: int
    has_comma: bool = False


@dataclass(frozen=True, repr=False)
class _Unknown:
    """Such as a date, which is harmless unless it stands for a qubit."""

    name: str

    def __repr__(self) -> str:
        return f"{self.name}(...)"


def parse_printed(text: str, start: int = 0) -> list[Item]:
    return _Parser(text, start).items()


class _Parser:
    def __init__(self, text: str, start: int) -> None:
        self._text, self._tokens = text, _TOKEN.finditer(text, start)
        self._advance()

    def items(self) -> list[Item]:
        items, line, counted = [], 1, 0
        while self._kind != "end":
            line += self._text.count("\n", counted, self._start)
            counted, value = self._start, self._value(0)
            items.append(Item(value, line, self._take(",")))
        return items

    def _advance(self) -> None:
        match = next(self._tokens)
        self._kind = str(match.lastgroup)
        self._token, self._start = match[self._kind], match.start(self._kind)

    def _take(self, mark: str) -> bool:
        if found := self._token == mark:
            self._advance()
        return found

    def _error(self, problem: str) -> QLNCError:
        line = self._text.count("\n", 0, self._start) + 1
        return QLNCError(f"Line {line}: {problem}")

    def _value(self, depth: int) -> Any:
        kind, token = self._kind, self._token
        if token == "...":
            raise self._error("the print was shortened with '...'. Print its tolist() instead.")
        if kind == "end":
            raise self._error("a bracket is never closed. Is the end cut off?")
        if kind not in ("open", "number", "string", "word"):
            raise self._error(f"{brief(token)} is out of place. Mend or remove it.")
        self._advance()
        if kind == "open":
            return self._group(token[:-1], token[-1], depth + 1)
        if kind == "number":
            return (
                int(token) if token.lstrip("+-").isdecimal() and len(token) < 42 else float(token)
            )
        return token[1:-1] if kind == "string" else _WORDS.get(token.lower(), token)

    def _group(self, name: str, bracket: str, depth: int) -> Any:
        if depth > MAX_NESTING:
            raise self._error(f"brackets are nested deeper than the limit of {MAX_NESTING} levels.")
        values: list[Any] = []
        fields: dict[Any, Any] = {}
        while not self._take(_CLOSING[bracket]):
            if self._kind == "keyword" and name:  # as in dtype=int64
                self._advance()
                self._value(depth)
            else:
                value = self._value(depth)
                if bracket == "{" and not values and self._take(":"):
                    self._add(fields, value, self._value(depth))
                elif fields:
                    raise self._error(f"the key {brief(value)} has no value. Give it one.")
                else:
                    values.append(value)
            self._take(",")
        if bracket == "{" and not values:
            return fields
        return _called(name, bracket, values) if name else values

    def _add(self, fields: dict[Any, Any], key: Any, value: Any) -> None:
        key = tuple(key) if isinstance(key, list) else key
        try:
            is_repeat = key in fields
        except TypeError:
            raise self._error(f"{brief(key)} cannot be a key. Use a qubit or a name.") from None
        if is_repeat:
            raise self._error(f"the key {brief(key)} appears twice. Keep one.")
        fields[key] = value


def _called(name: str, bracket: str, values: list[Any]) -> Any:
    kind = name.rsplit(".", 1)[-1].lower()
    if _QUBITS.fullmatch(kind):
        match values:
            case [int(index)]:
                return cirq.LineQubit(index)
            case [int(row), int(column)] | [int(row), int(column), 0]:  # pytket adds a layer
                return cirq.GridQubit(row, column)
            case [str(label)]:
                return cirq.NamedQubit(label)
    if _WRAPPERS.fullmatch(kind) and (bracket == "[" or len(values) == 1):
        return values if bracket == "[" else values[0]
    return _Unknown(name)
