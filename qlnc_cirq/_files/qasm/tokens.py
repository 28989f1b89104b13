"""Splits OpenQASM into tokens, and finds a token's line when a message needs it."""

import re
from collections.abc import Callable
from itertools import islice
from typing import TypeVar

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import UNREADABLE

_TOKEN = re.compile(
    r"""
    (?> \s++ | //[^\n]*+ | /\*.*?\*/
      | (?<![^\s;{}]) (?<!ctrl\ ) (?<!inv\ ) (?<!\)\ ) @\w++\.[^\n;]*+$  # an annotation
      | (?: \# | (?<![^\n]) ) pragma[ \t]++ (?!braket\s++(?:noise|unitary)) [^\n]*+  # those act
    )*+
    ( [^\W\d]\w*+ | [][(){},;]
    | 0[xXbBoO]\w++ | (?: \d[\d_]*+ \.? [\d_]*+ | \.\d[\d_]*+ ) (?: [eE][+-]?\d++ )?
    | \$\d++ | "[^"\n]*+" | '[^'\n]*+'
    | /\*.*  # a comment that is never closed
    | -> | \+\+ | && | \|\| | (?: \*\* | << | >> | [-+*/%&|^<>=!] ) =?
    | . | \Z )
    """,
    re.VERBOSE | re.DOTALL | re.MULTILINE,
)
END = ""

_Item = TypeVar("_Item")


class Tokens:
    """A cursor. `next` is the token that has not been taken yet."""

    def __init__(self, text: str) -> None:
        self._text = text
        self.all: list[str] = [*_TOKEN.findall(text), END, END, ";"]  # so searches end
        self.position = 0
        self.next = self.all[0]

    def take(self) -> str:
        token = self.next
        if token == END:
            raise QLNCError("the file ends in the middle of a statement. Is it cut short?")
        self.position += 1
        self.next = self.all[self.position]
        return token

    def skip(self, token: str) -> bool:
        """Takes the token if it comes next."""
        if self.next != token:
            return False
        self.position += 1
        self.next = self.all[self.position]
        return True

    def advance(self, count: int) -> None:
        self.position += count
        self.next = self.all[self.position]

    def rest_of_statement(self) -> tuple[str, ...]:
        """The tokens up to and including the next semicolon, without taking them."""
        return tuple(self.all[self.position : self.all.index(";", self.position) + 1])

    def expect(self, token: str) -> None:
        if not self.skip(token):
            raise self.unexpected("a semicolon" if token == ";" else repr(token))

    def name(self) -> str:
        if not self.next.isidentifier():
            raise self.unexpected("a name")
        return self.take()

    def listed(self, read: Callable[[], _Item], end: str) -> list[_Item]:
        """Items between commas, up to and including `end`."""
        items = []
        while self.next != end:
            items.append(read())
            if not self.skip(","):
                break
        self.expect(end)
        return items

    def unexpected(self, wanted: str) -> QLNCError:
        if self.next.startswith("/*"):
            return QLNCError("a comment is never closed. End it with */.")
        if self.next == UNREADABLE:
            return QLNCError("a character is in an unknown encoding. Save the file as UTF-8.")
        found = "the end of the file" if self.next == END else brief(self.next)
        after = f" after {brief(self.all[self.position - 1])}" if self.position else ""
        return QLNCError(f"expected {wanted}{after}, but found {found}.")

    def share_taken(self) -> float:
        return self.position / len(self.all)

    def line_of(self, position: int) -> int:
        match = next(islice(_TOKEN.finditer(self._text), position, None), None)
        start = match.start(1) if match and match[1] else len(self._text.rstrip())
        return self._text.count("\n", 0, start) + 1
