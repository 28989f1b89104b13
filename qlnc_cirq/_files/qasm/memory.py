"""A program's names: its registers and variables, and what each bit holds so far."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import cirq
import sympy

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.qasm import bits
from qlnc_cirq._files.qasm.bits import ONE, ZERO, Bit
from qlnc_cirq._files.qasm.expressions import Chain, Duration, Expression, Indexed, Span, name_of
from qlnc_cirq._files.qasm.statements import REAL_TYPES, Declaration, Operand
from qlnc_cirq._files.qasm.values import (
    CONSTANTS,
    Value,
    as_angle,
    as_bits,
    as_int,
    as_truth,
    evaluate,
    widened,
)
from qlnc_cirq._limits import MAX_CIRCUIT_WIDTH, MAX_QUBITS, check_limit

_Wire = TypeVar("_Wire")


@dataclass
class Variable:
    kind: str
    value: Value


class Memory:
    def __init__(self, whole_division: bool) -> None:
        self.whole_division = whole_division
        self._qubits: dict[str, list[cirq.Qid]] = {}
        self._keys: dict[str, list[str]] = {}  # of bit, bool and uint[n], one for each bit
        self._flags: set[str] = set()  # which of those are bool
        self._variables: dict[str, Variable] = {}
        self._fixed: set[str] = set()  # the names that a gate's body reads
        self._counts = Counter[str]()
        self.bits: dict[str, Bit] = {}
        self.uses = Counter[str]()  # how often each key has been measured
        self.work = 0  # bits and qubits handled in bulk, which count towards the limit

    def value(self, node: Expression) -> Value:
        return evaluate(node, self.look_up, self.whole_division)

    def look_up(self, node: str | Indexed) -> Value:
        name = name_of(node)
        if name in self._keys:
            return [self.bits[key] for key in self.keys(node)]
        if isinstance(node, str) and name in self._variables:
            return self._variables[name].value
        if isinstance(node, str) and name in CONSTANTS:
            return CONSTANTS[name]
        raise self._not_a("number or a bit", name)

    def fixed(self, words: Iterable[str]) -> dict[str, Value]:
        """The values of those that name a number, for a gate's body. They can no longer change."""
        tables = (self._keys, self._variables, CONSTANTS)
        values = {word: self.look_up(word) for word in words if any(word in t for t in tables)}
        self._fixed.update(values)
        return values

    def qubits(self, operand: Operand) -> list[cirq.Qid]:
        name = name_of(operand)
        if name not in self._qubits:
            if not (name[0] == "$" and name[1:].isdecimal()):
                raise self._not_a("qubit", name)
            check_limit("qubits", int(name[1:]), MAX_QUBITS)
            self._count("qubits", 1)
            self._qubits[name] = [cirq.LineQubit(int(name[1:]))]
        return self._picked(self._qubits[name], operand)

    def keys(self, operand: Operand) -> list[str]:
        name = name_of(operand)
        if name not in self._keys:
            raise self._not_a("bit", name)
        return self._picked(self._keys[name], operand)

    def is_bits(self, operand: Operand) -> bool:
        return name_of(operand) in self._keys

    def declare(self, declaration: Declaration) -> None:
        _, kind, name, size, value = declaration
        if name in self._qubits or name in self._keys or name in self._variables:
            raise QLNCError(f"{brief(name)} is declared twice. Rename one.")
        if value is not None:
            self._alias(name, value)
        elif kind in ("qubit", "bit", "bool") or (kind == "uint" and size is not None):
            if (width := 1 if size is None else as_int(self.value(size))) < 0:
                raise QLNCError(f"{brief(name)} cannot have a size of {width}.")
            self._count("qubits" if kind == "qubit" else "bits", width)
            names = [f"{name}_{index}" for index in range(width)]
            if kind == "qubit":
                self._qubits[name] = [cirq.NamedQubit(name) for name in names]
            else:
                self._keys[name] = names
                self._flags = self._flags | {name} if kind == "bool" else self._flags - {name}
                self.bits |= dict.fromkeys(names, ZERO)
        else:
            start = {"input": sympy.Symbol(name), "duration": Duration(0, False)}
            self._variables[name] = Variable(kind, start.get(kind, 0))

    def assign(self, target: Operand, value: Value, condition: Bit) -> None:
        """The target keeps its value in the shots where `condition` is 0."""
        if (name := name_of(target)) in self._fixed:
            raise QLNCError(
                f"a gate reads {brief(name)}, so it cannot change. Pass it as an angle."
            )
        if not (isinstance(target, str) and target in self._variables):
            keys = self.keys(target)
            is_flag = isinstance(target, str) and target in self._flags
            new = [as_truth(value)] if is_flag else as_bits(value, len(keys))
            for key, bit in zip(keys, new, strict=True):
                self.bits[key] = bits.chosen(condition, bit, self.bits[key])
            return
        variable = self._variables[target]
        if variable.kind in REAL_TYPES:
            value = as_angle(value)
        elif variable.kind in ("int", "uint") and isinstance(value, float):
            value = int(value)
        if condition != ONE:
            if variable.kind not in ("int", "uint"):
                raise QLNCError(f"the {variable.kind} {brief(target)} cannot depend on an outcome.")
            pairs = bits.paired(as_bits(value), as_bits(variable.value))
            value = [bits.chosen(condition, new, old) for new, old in pairs]
        is_whole = variable.kind in ("int", "uint")
        variable.value = widened(value) if is_whole and isinstance(value, list) else value

    def record(self, key: str) -> None:
        self.uses[key] += 1
        self.bits[key] = bits.measured(key, self.uses[key])

    @contextmanager
    def scope(self, values: dict[str, Value]) -> Iterator[None]:
        """Names that are declared within are forgotten after. `values` may hide outer variables."""
        tables: tuple[dict[str, Any], ...] = (self._keys, self._variables, self._qubits)
        sizes = [len(table) for table in tables]
        hidden = {name: self._variables[name] for name in values if name in self._variables}
        if clash := next((name for name in values if name in self._keys), None):
            raise QLNCError(f"{brief(clash)} is declared twice. Rename one.")
        self._variables |= {name: Variable("const", value) for name, value in values.items()}
        yield
        for table, size in zip(tables, sizes, strict=True):
            inner = [table.popitem() for _ in range(len(table) - size)]
            self._qubits |= {name: wires for name, wires in inner if name[0] == "$"}
        self._variables |= hidden

    def span(self, span: Span, size: int | None = None) -> range:
        """Within a register of that size, if one is given."""
        start, step, stop = (None if part is None else as_int(self.value(part)) for part in span)
        if step == 0 or (size is None and None in (start, stop)):
            raise QLNCError("a range needs both its ends, and a step that is not 0.")
        step = step or 1
        ends = (0, -1) if step > 0 else (-1, 0)
        start, stop = ends[0] if start is None else start, ends[1] if stop is None else stop
        if size is not None:
            start, stop = start + size * (start < 0), stop + size * (stop < 0)
        return range(start, stop + (1 if step > 0 else -1), step)

    def _picked(self, register: list[_Wire], operand: Operand) -> list[_Wire]:
        if isinstance(operand, str):
            self.work += len(register)
            return register
        index, size = operand.within, len(register)
        places: Sequence[int]
        if isinstance(index, int):
            if index < size:
                return [register[index]]
            places = [index]
        elif isinstance(index, Span):
            places = self.span(index, size)
        else:
            places = [
                as_int(self.value(i)) for i in (index if isinstance(index, list) else [index])
            ]
        for place in places:
            if not -size <= place < size:
                raise QLNCError(f"{operand.name}[{place}] is outside that register of {size}.")
        self.work += len(places)
        return [register[place] for place in places]

    def _alias(self, name: str, value: Expression) -> None:
        parts = [value]
        if isinstance(value, Chain) and all(sign == "++" for sign, _ in value.rest):
            parts = [value.first, *(part for _, part in value.rest)]
        operands = [part for part in parts if isinstance(part, str | Indexed)]
        if len(operands) < len(parts):
            raise QLNCError("'let' takes registers or parts of them, joined by '++'.")
        of_bits = self.is_bits(operands[0])
        table, pick = (self._keys, self.keys) if of_bits else (self._qubits, self.qubits)
        wires: list = []
        for operand in operands:
            wires += pick(operand)
            check_limit("qubits or bits in a 'let'", len(wires), MAX_CIRCUIT_WIDTH)
        table[name] = wires

    def _count(self, what: str, more: int) -> None:
        self._counts[what] += more
        check_limit(what, self._counts[what], MAX_CIRCUIT_WIDTH)

    def _not_a(self, wanted: str, name: str) -> QLNCError:
        if name in self._qubits or name in self._keys or name in self._variables:
            return QLNCError(f"{brief(name)} is not a {wanted}, or cannot be used in that way.")
        return QLNCError(f"{brief(name)} is not declared.")
