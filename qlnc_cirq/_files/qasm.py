"""OpenQASM, made safe and whole for Cirq's importer.

That importer rejects barriers, applies a conditioned gate to only the first qubit of a register,
conditions on bits that nothing has measured, gives some `cu3` gates the wrong sign, and builds
registers of any size.
"""

import json
import re
import warnings
from collections.abc import Iterator
from typing import Any

import cirq
from cirq.contrib.qasm_import import circuit_from_qasm

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._limits import MAX_CIRCUIT_WIDTH, MAX_NESTING, MAX_OPERATIONS, check_limit

_COMMENT = re.compile(r'("[^"\n]*+")|//[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)')
_STATEMENT = re.compile(r"([^;{}]*+)([;{}]|\Z)")
_REGISTER = re.compile(r"[qc]reg\s+(\w+)\s*\[\s*(\d+)|(?:qu)?bit\s*\[\s*(\d+)\s*\]\s*(\w+)")
_CONDITION = re.compile(r"if\s*\(([^()]*+)\)\s*")
_WHOLE_REGISTER = re.compile(r"\b([A-Za-z_]\w*+)(?!\s*+\[)")
_WIRE_NOTE = re.compile(r'^// q\[(\d{1,9})\] is (".*")$', re.M)
_KEYWORDS = {"include", "qreg", "creg", "gate", "measure", "reset", "barrier", "if"}
_WIRES = re.compile(r"\w++(\s*+\[\s*+\d++\s*+\])?(\s*+,\s*+\w++(\s*+\[\s*+\d++\s*+\])?)*+\s*+")
_WIDE_GATES = {
    "ccx": 20,
    "cswap": 20,
    "rccx": 20,
    "c3x": 80,
    "c3sqrtx": 80,
    "c4x": 200,
}  # once routed
_CONTROLLED_U = (
    "gate qlnc_cu(qlnc_t, qlnc_p, qlnc_l, qlnc_g) c, t { rz((qlnc_l - qlnc_p) / 2) t; cx c, t; "
    "rz(0 - (qlnc_p + qlnc_l) / 2) t; ry(0 - qlnc_t / 2) t; cx c, t; ry(qlnc_t / 2) t; "
    "rz(qlnc_p) t; rz(qlnc_g + (qlnc_p + qlnc_l) / 2) c; } "
)
_MOST_ARGUMENTS = 1000  # Cirq reads an argument list in quadratic time


def parse_qasm(text: str) -> cirq.Circuit:
    cleaned = _COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    if not re.match(r"\s*openqasm\b", cleaned, re.I):
        raise QLNCError("Expected Cirq JSON, or OpenQASM that starts with 'OPENQASM 2.0;'.")
    prepared = "".join(_Preparer().statements(cleaned))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", RuntimeWarning)  # such as ln(0)
            return _without_unmeasured_bits(circuit_from_qasm(prepared))
    except Exception as error:  # besides QasmException, it lets arithmetic and gate errors through
        detail = " ".join(str(error).split())[:300] or type(error).__name__
        raise QLNCError(f"This OpenQASM cannot be read: {detail}") from None


def wire_names(text: str) -> dict[cirq.Qid, str]:
    """The device's qubit for each wire, from the comments that `Result.to_qasm` writes."""
    try:
        return {cirq.NamedQubit(f"q_{n}"): json.loads(name) for n, name in _WIRE_NOTE.findall(text)}
    except ValueError:
        raise QLNCError("A comment that names a wire is damaged. Export the file again.") from None


class _Preparer:
    """Rewrites statements on their own lines, and counts what they would expand to."""

    def __init__(self) -> None:
        self._sizes: dict[str, int] = {}
        self._declared = {"qubits": 0, "bits": 0}
        self._lengths: dict[str, int] = {}  # of each custom gate, unrolled
        self._depths: dict[str, int] = {}
        self._defining: str | None = None
        self._operations = 0
        self._included = False

    def statements(self, text: str) -> Iterator[str]:
        check_limit("statements", text.count(";"), 2 * MAX_OPERATIONS)
        for match in _STATEMENT.finditer(text):
            body, end = match[1].lstrip(), match[2]
            yield match[1][: len(match[1]) - len(body)]
            word = (re.match(r"\w*", body) or [""])[0]
            if word.lower() == "openqasm":
                body = word.upper() + body[len(word) :]
            elif (
                word.lower() in _KEYWORDS and word not in self._lengths and word not in self._sizes
            ):
                body, word = word.lower() + body[len(word) :], word.lower()
            if end == "}":
                self._defining = None
            if word == "barrier" and not _WIRES.fullmatch(body[len(word) :].strip() or "all"):
                raise QLNCError(f"In {brief(body)}, the barrier lacks its semicolon. Add it.")
            if word == "barrier" or (end == ";" and not body):
                yield "\n" * body.count("\n")
            else:
                yield self._rewritten(word, body, end)

    def _rewritten(self, word: str, body: str, end: str) -> str:
        check_limit("arguments in one statement", body.count(","), _MOST_ARGUMENTS)
        check_limit("brackets in one statement", body.count("("), _MOST_ARGUMENTS)
        body = re.sub(r"\(\s*+\)", " ", body)
        if word == "include" and not self._included:
            self._included = True
            return body + end + _CONTROLLED_U
        if word == "gate":
            self._defining = [*re.findall(r"\w+", body), ""][1]
            self._lengths[self._defining] = self._depths[self._defining] = 0
        elif match := _REGISTER.match(body):
            kind = "qubits" if word.startswith("q") else "bits"
            self._sizes[match[1] or match[4]] = size = int((match[2] or match[3])[:40])
            self._declared[kind] += size
            check_limit(kind, self._declared[kind], MAX_CIRCUIT_WIDTH)
        elif word and end == ";":
            return self._operation(body)
        return body + end

    def _operation(self, body: str) -> str:
        condition = _CONDITION.match(body)
        head, gate = (condition[0], body[condition.end() :]) if condition else ("", body)
        name = (re.match(r"\w*", gate) or [""])[0]
        split = gate.rfind(")") + 1 or len(name)
        call, wires = gate[:split], gate[split:]
        if "^" in call:  # a tower of whole numbers would never finish, where floats overflow
            call = re.sub(r"(?<![\w.])(?<![eE][+-])(\d++)(?![\w.])", r"\1.0", call)
        if name in ("cu", "cu3") and name not in self._lengths:
            call = f"qlnc_cu{call[len(name) : -1]}{', 0' * (call.count(',') == 2)})"
        length = max(1, self._lengths.get(name, _WIDE_GATES.get(name, 1)))
        if self._defining is not None:
            self._lengths[self._defining] += length
            depth = max(self._depths[self._defining], self._depths.get(name, 0) + 1)
            self._depths[self._defining] = depth
            check_limit("levels of nested gates", depth, MAX_NESTING)
            check_limit("operations in one gate", self._lengths[self._defining], MAX_OPERATIONS)
            return f"{head}{call}{wires};"

        widths = {self._sizes.get(register, 1) for register in _WHOLE_REGISTER.findall(wires)}
        width = max(widths, default=1)
        tested = sum(self._sizes.get(register, 0) for register in re.findall(r"\w+", head))
        self._operations += width * (length + tested)
        check_limit("operations", self._operations, MAX_OPERATIONS)
        for register, value in re.findall(r"(\w++)\s*+==\s*+(\d++)", head):
            if len(value) > 4000 or int(value) >> self._sizes.get(register, MAX_CIRCUIT_WIDTH):
                raise QLNCError(f"In {brief(body)}, {register} is too small to hold that value.")
        if not head or width == 1:
            return f"{head}{call}{wires};"
        if len(widths) > 1:
            raise QLNCError(f"In {brief(body)}, the registers differ in size.")
        indexed = (_WHOLE_REGISTER.sub(rf"\1[{index}]", wires) for index in range(width))
        return " ".join(f"{head}{call}{one};" for one in indexed)


def _without_unmeasured_bits(circuit: cirq.Circuit) -> cirq.Circuit:
    """A bit is 0 until it is measured, so a condition on it is settled already."""
    if not any(operation.classical_controls for operation in circuit.all_operations()):
        return circuit
    measured: set[str] = set()
    operations = []
    for operation in circuit.all_operations():
        measured |= cirq.measurement_key_names(operation)
        tests: list[Any] = sorted(operation.classical_controls, key=str)  # each is bit == value
        open_tests = [test for test in tests if str(test.keys[0]) in measured]
        if all(test.expr.rhs == 0 for test in tests if str(test.keys[0]) not in measured):
            operations.append(
                operation.without_classical_controls().with_classical_controls(*open_tests)
            )
    return cirq.Circuit(operations)
