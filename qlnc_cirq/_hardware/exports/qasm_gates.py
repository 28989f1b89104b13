"""Gates and angles in OpenQASM 3's standard library."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cirq
import sympy

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._hardware.native.recipes import (
    cached_by_gate,
    is_identity,
    parts_of,
    phased_xz,
    u3_half_turns,
)

NameOf = Callable[[str], str]  # a symbol's identifier

_NAMES = {
    cirq.H: "h",
    cirq.X: "x",
    cirq.Y: "y",
    cirq.Z: "z",
    cirq.X**0.5: "sx",
    cirq.S: "s",
    cirq.S**-1: "sdg",
    cirq.T: "t",
    cirq.T**-1: "tdg",
    cirq.CNOT: "cx",
    cirq.CZ: "cz",
    cirq.SWAP: "swap",
}
_ROTATIONS = {cirq.XPowGate: "rx", cirq.YPowGate: "ry", cirq.ZPowGate: "rz", cirq.CZPowGate: "cp"}
_FUNCTIONS = {
    **{name: name for name in ("sin", "cos", "tan", "exp", "log")},
    "asin": "arcsin",
    "acos": "arccos",
    "atan": "arctan",
}
_HIGHEST_PRODUCT = 8  # a higher power is written with **, which Qiskit does not load


def statements(gate: cirq.Gate, wires: Sequence[str], name_of: NameOf) -> list[str] | None:
    """None for what is not unitary. A global phase is dropped."""
    joined = ", ".join(wires)
    if (name := _standard_name(gate)) is not None:
        return [f"{name} {joined};"]
    for kind, name in _ROTATIONS.items():
        if isinstance(gate, kind):
            return [f"{name}({_angle(gate.exponent, name_of)}) {joined};"]
    if (parts := parts_of(gate, None)) is None:
        return None

    def lines() -> Iterator[str]:
        for side, factor in parts:
            if factor is None:
                yield f"cz {joined};"
            elif not is_identity(factor):
                turn = phased_xz(factor)
                is_z = turn.x_exponent == 0
                turns = [turn.z_exponent] if is_z else u3_half_turns(turn)
                angles = ", ".join(_angle(half_turns, name_of) for half_turns in turns)
                yield f"{'rz' if is_z else 'u3'}({angles}) {wires[side]};"

    return list(lines())


@cached_by_gate
def _standard_name(gate: cirq.Gate) -> str | None:
    return next((name for known, name in _NAMES.items() if known == gate), None)


def _angle(half_turns: Any, name_of: NameOf) -> str:
    if not cirq.is_parameterized(half_turns):
        return f"{float(half_turns)!r}*pi"
    return _expression(sympy.expand_mul(sympy.pi * half_turns), name_of)


def _expression(value: sympy.Expr, name_of: NameOf) -> str:
    if value.is_Symbol:
        return name_of(value.name)
    if value.is_number:
        return repr(float(value)) if value >= 0 else f"({float(value)!r})"
    parts = [_expression(part, name_of) for part in value.args]
    if value.is_Add:
        return f"({' + '.join(parts)})"
    if value.is_Mul:
        return "*".join(parts)
    if value.is_Pow:
        if not value.exp.is_Integer or abs(value.exp) > _HIGHEST_PRODUCT:
            return f"(({parts[0]})**({parts[1]}))"
        repeated = "*".join([parts[0]] * abs(int(value.exp)))
        return repeated if value.exp > 0 else f"(1.0/({repeated}))"
    if (function := _FUNCTIONS.get(type(value).__name__)) is None:
        raise QLNCError(f"OpenQASM cannot say {value}. Give its symbols values first.")
    return f"{function}({parts[0]})"
