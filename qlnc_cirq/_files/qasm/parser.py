"""Turns tokens into statements. One grammar covers OpenQASM 2, 3 and pytket's extension of 2."""

import re
from collections.abc import Callable, Iterator
from pathlib import PureWindowsPath

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.qasm import statements as st
from qlnc_cirq._files.qasm.expressions import (
    Call,
    Chain,
    Expression,
    Span,
    read_expression,
    read_index,
    read_operand,
)
from qlnc_cirq._files.qasm.statements import REAL_TYPES
from qlnc_cirq._files.qasm.tokens import END, Tokens
from qlnc_cirq._limits import MAX_NESTING, check_limit

_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_TYPES = ("qubit", "bit", "bool", "uint", "int", "float", "angle", "duration")
_MODIFIERS = ("ctrl", "negctrl", "inv", "pow")
_ASSIGNMENTS = {f"{sign}=" for sign in ["", *"+-*/%&|^", "**", "<<", ">>"]}
_QISKIT_DELAY = re.compile(r"delay(_\d+)?")  # in OpenQASM 2, it declares one for each length
_MOST_ARGUMENTS = 1000  # of a gate; the widest in use have dozens
_UNSUPPORTED = {
    **dict.fromkeys(["def", "return"], "Write the subroutine as a gate, or in line."),
    **dict.fromkeys(["cal", "defcal", "defcalgrammar"], "Remove the pulse-level code."),
    **dict.fromkeys(["continue", "end"], "Put what follows it under an 'if'."),
    **dict.fromkeys(["array", "complex"], "Use plain variables."),
    "extern": "A Cirq circuit cannot call outside code.",
    "stretch": "Give each delay a length.",
    "pragma": "Write what it does as gates.",
}


class Parser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._depth = 0
        self._declared: set[str] = set()  # OpenQASM 2 may use the keywords of 3 as names
        self._ignoring_angles: set[str] = set()  # gates whose bodies use none of theirs
        self._operand_lists: dict[tuple[str, ...], list[st.Operand]] = {}
        self._by_keyword: dict[str, Callable[[int, str], list[st.Statement]]] = {
            **dict.fromkeys(["qreg", "creg"], self._register),
            **dict.fromkeys([*_TYPES, "const", "input", "output"], self._variable),
            **dict.fromkeys(["gate", "opaque"], self._definition),
            **dict.fromkeys(["barrier", "reset", "delay", "nop"], self._instruction),
            "include": self._include,
            "let": self._alias,
            "measure": self._measurement,
            "if": self._branch,
            "switch": self._switch,
            "for": self._for_loop,
            "while": self._while_loop,
            "break": self._break,
            "box": self._box,
        }

    def version(self) -> int:
        """Reads the version line. Without one, `qreg` tells version 2."""
        tokens = self._tokens
        if tokens.next.upper() != "OPENQASM":
            return 2 if "qreg" in tokens.all and '"stdgates.inc"' not in tokens.all else 3
        tokens.take()
        major = tokens.next.partition(".")[0]
        if major not in ("2", "3"):
            raise tokens.unexpected("version 2 or 3")
        tokens.take()
        tokens.expect(";")
        return int(major)

    def statements(self) -> Iterator[st.Statement]:
        while self._tokens.next != END:
            yield from self._statement()

    def _statement(self) -> list[st.Statement]:
        tokens = self._tokens
        at, word = tokens.position, tokens.next
        if word not in self._declared:
            if (keyword := word.lower()) in self._by_keyword:
                tokens.take()
                return self._by_keyword[keyword](at, keyword)
            if (word := tokens.all[at + (word == "#")]) in _UNSUPPORTED:
                raise QLNCError(f"{word!r} is not supported. {_UNSUPPORTED[word]}")
            if tokens.skip(";"):
                return []
            if word == "{":
                return [st.Branch(at, 1, self._block(), [])]
            if not word.isidentifier() or word in ("else", "OPENQASM"):
                raise tokens.unexpected("a statement")
        if tokens.all[at + 1] == "[" or tokens.all[at + 1] in _ASSIGNMENTS:
            return [self._assignment(at, read_operand(tokens))]
        return [self._gate_call(at)]

    def _block(self) -> list[st.Statement]:
        """Statements in braces, or a single one."""
        self._depth += 1
        check_limit("levels of nested blocks", self._depth, MAX_NESTING)
        if self._tokens.skip("{"):
            body = []
            while not self._tokens.skip("}"):
                if self._tokens.next == END:
                    raise self._tokens.unexpected("'}'")
                body += self._statement()
        else:
            body = self._statement()
        self._depth -= 1
        return body

    def _expression(self) -> Expression:
        return read_expression(self._tokens)

    def _angle(self) -> Expression:
        return read_expression(self._tokens, True)

    def _ignored(self) -> Expression:
        """Qiskit passes `0.8j`, `+` or `XYZ` to gates whose bodies hold those values already."""
        depth = 0
        while self._tokens.next != ";" and (depth or self._tokens.next not in (",", ")")):
            depth += {"(": 1, ")": -1}.get(self._tokens.take(), 0)
        return 0

    def _operand(self) -> st.Operand:
        return read_operand(self._tokens)

    def _operands(self) -> list[st.Operand]:
        """Up to the semicolon. Few lists fill a long file, so each is parsed once."""
        tokens = self._tokens
        if (operands := self._operand_lists.get(words := tokens.rest_of_statement())) is None:
            operands = self._operand_lists[words] = tokens.listed(self._operand, ";")
        else:
            tokens.advance(len(words))
        return operands

    def _enclosed(self, opening: str, closing: str) -> Expression:
        self._tokens.expect(opening)
        inner = self._expression()
        self._tokens.expect(closing)
        return inner

    def _size(self) -> Expression | None:
        return self._enclosed("[", "]") if self._tokens.next == "[" else None

    def _new_name(self) -> str:
        self._declared.add(name := self._tokens.name())
        return name

    def _gate_call(self, at: int) -> st.GateCall:
        tokens, modifiers = self._tokens, []
        while (name := tokens.name()) in _MODIFIERS and name not in self._declared:
            modifiers.append(
                st.Modifier(name, self._enclosed("(", ")") if tokens.next == "(" else 1)
            )
            check_limit("modifiers on one gate", len(modifiers), MAX_NESTING)
            tokens.expect("@")
        read = self._ignored if name in self._ignoring_angles else self._angle
        angles = tokens.listed(read, ")") if tokens.skip("(") else []
        operands = self._operands()
        check_limit("arguments in one statement", len(angles) + len(operands), _MOST_ARGUMENTS)
        return st.GateCall(at, name, angles, operands, tuple(modifiers))

    def _instruction(self, at: int, keyword: str) -> list[st.Statement]:
        length = []
        if keyword == "delay":
            length = [self._enclosed(*"()" if self._tokens.next == "(" else "[]")]
        operands = self._operands()
        return [] if keyword == "nop" else [st.GateCall(at, keyword, length, operands)]

    def _include(self, at: int, keyword: str) -> list[st.Statement]:
        name = self._tokens.next.strip("\"'")
        if PureWindowsPath(name).name.lower() not in _INCLUDES:  # which takes either slash
            raise QLNCError(
                f"the include {brief(name)} is not read. Paste its gate definitions in its "
                f"place. Built in: {', '.join(_INCLUDES)}."
            )
        self._tokens.take()
        self._tokens.expect(";")
        return []

    def _register(self, at: int, keyword: str) -> list[st.Statement]:
        kind = "qubit" if keyword == "qreg" else "bit"
        declaration = st.Declaration(at, kind, self._new_name(), self._size())
        self._tokens.expect(";")
        return [declaration]

    def _variable(self, at: int, keyword: str) -> list[st.Statement]:
        tokens = self._tokens
        if keyword not in _TYPES and tokens.next not in _TYPES:
            raise tokens.unexpected(f"one of {', '.join(_TYPES)}")
        kind = keyword if keyword in _TYPES else tokens.take()
        size, name = self._size(), self._new_name()
        declaration = st.Declaration(at, "input" if keyword == "input" else kind, name, size)
        if tokens.next == "=":
            return [declaration, self._assignment(at, name, kind in REAL_TYPES)]
        tokens.expect(";")
        return [declaration]

    def _alias(self, at: int, keyword: str) -> list[st.Statement]:
        tokens, name = self._tokens, self._new_name()
        tokens.expect("=")
        if tokens.skip("{"):  # as Qiskit gathers loose qubits
            first, *others = tokens.listed(self._operand, "}") or [self._operand()]
            value: Expression = Chain(first, [("++", other) for other in others])
        else:
            value = self._expression()
        tokens.expect(";")
        return [st.Declaration(at, "let", name, value=value)]

    def _assignment(self, at: int, target: st.Operand, in_angle: bool = False) -> st.Statement:
        tokens = self._tokens
        if tokens.next not in _ASSIGNMENTS:
            raise tokens.unexpected("'='")
        sign = tokens.take()[:-1]
        statement: st.Statement
        if not sign and tokens.skip("measure"):
            statement = st.Measurement(at, self._operand(), target)
        else:
            value = read_expression(tokens, in_angle)
            statement = st.Assignment(at, target, Chain(target, [(sign, value)]) if sign else value)
        tokens.expect(";")
        return statement

    def _measurement(self, at: int, keyword: str) -> list[st.Statement]:
        qubits, bits = self._operand(), self._operand() if self._tokens.skip("->") else None
        self._tokens.expect(";")
        return [st.Measurement(at, qubits, bits)]

    def _definition(self, at: int, keyword: str) -> list[st.Statement]:
        tokens, opaque = self._tokens, keyword == "opaque"
        name = tokens.name()
        angles = tokens.listed(tokens.name, ")") if tokens.skip("(") else []
        qubits: list[str] = []
        while tokens.next != (";" if opaque else "{") and (not qubits or tokens.skip(",")):
            qubits.append(tokens.name())
        if opaque:
            tokens.expect(";")
            if _QISKIT_DELAY.fullmatch(name):
                self._by_keyword[name] = lambda at, _: self._instruction(at, "delay")
                return []
        elif tokens.next != "{":
            raise tokens.unexpected("'{'")
        self._declared.add(name)
        start, body = tokens.position, None if opaque else self._block()
        if not opaque and set(angles).isdisjoint(tokens.all[start : tokens.position]):
            self._ignoring_angles.add(name)
        return [st.GateDefinition(at, name, angles, qubits, body)]

    def _branch(self, at: int, keyword: str) -> list[st.Statement]:
        condition, then = self._enclosed("(", ")"), self._block()
        return [st.Branch(at, condition, then, self._block() if self._tokens.skip("else") else [])]

    def _switch(self, at: int, keyword: str) -> list[st.Statement]:
        tokens, switch = self._tokens, st.Switch(at, self._enclosed("(", ")"), [])
        tokens.expect("{")
        while tokens.skip("case"):
            labels = [self._expression()]
            while tokens.skip(","):
                labels.append(self._expression())
            switch.cases.append((labels, self._block()))
        if tokens.skip("default"):
            switch.cases.append((None, self._block()))
        tokens.expect("}")
        return [switch]

    def _for_loop(self, at: int, keyword: str) -> list[st.Statement]:
        tokens = self._tokens
        is_real = tokens.next in REAL_TYPES
        if tokens.next in _TYPES:
            tokens.take()
            self._size()
        name = tokens.name()
        tokens.expect("in")
        values = tokens.listed(self._angle, "}") if tokens.skip("{") else read_index(tokens)
        if not isinstance(values, Span | list):
            raise QLNCError(
                "a 'for' loop runs over a range such as [0:3], or a set such as {0, 2}."
            )
        return [st.ForLoop(at, name, is_real, values, self._block())]

    def _while_loop(self, at: int, keyword: str) -> list[st.Statement]:
        """A body that ends in `if (done) break;` runs once, and then again while not done."""
        test, body = self._enclosed("(", ")"), self._block()
        exits = []
        while body and (done := _breaks_if(body[-1])) is not None:
            exits.append(("&&", Call("!", [done])))
            body.pop()
        if not exits:
            return [st.WhileLoop(at, test, body)]
        first_pass, again = st.Branch(at, 1, body, []), Chain(test, [*exits])
        return [st.Branch(at, test, [first_pass, st.WhileLoop(at, again, body)], [])]

    def _break(self, at: int, keyword: str) -> list[st.Statement]:
        self._tokens.expect(";")
        return [st.Break(at)]

    def _box(self, at: int, keyword: str) -> list[st.Statement]:
        if self._tokens.next == "[":
            raise QLNCError("a 'box' with a duration is not supported. Use delays and barriers.")
        return [st.Branch(at, 1, self._block(), [])]


def _breaks_if(statement: st.Statement) -> Expression | None:
    """The test under which the statement is a `break`. None if it does anything else."""
    match statement:
        case st.Break():
            return 1
        case st.Branch(_, test, [inner], []) if (also := _breaks_if(inner)) is not None:
            return Chain(test, [("&&", also)])
    return None
