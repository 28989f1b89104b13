"""The statements of OpenQASM, as records. Each `at` is the position of its first token."""

from typing import NamedTuple, TypeAlias

from qlnc_cirq._files.qasm.expressions import Expression, Indexed, Span

Operand: TypeAlias = str | Indexed
REAL_TYPES = ("float", "angle")


class Modifier(NamedTuple):
    name: str  # ctrl, negctrl, inv or pow
    argument: Expression


class GateCall(NamedTuple):
    """A gate, or one of the instructions that are written like one: barrier, reset and delay."""

    at: int
    name: str
    angles: list[Expression]
    operands: list[Operand]
    modifiers: tuple[Modifier, ...] = ()


class GateDefinition(NamedTuple):
    at: int
    name: str
    angles: list[str]
    qubits: list[str]
    body: "list[Statement] | None"  # None if it is opaque


class Declaration(NamedTuple):
    at: int
    kind: str  # qubit, bit, bool, uint, int, float, angle, duration, input or let
    name: str
    size: Expression | None = None
    value: Expression | None = None


class Measurement(NamedTuple):
    at: int
    qubits: Operand
    bits: Operand | None


class Assignment(NamedTuple):
    at: int
    target: Operand
    value: Expression


class Branch(NamedTuple):
    at: int
    condition: Expression
    then: list["Statement"]
    otherwise: list["Statement"]


class Switch(NamedTuple):
    at: int
    subject: Expression
    cases: list[tuple[list[Expression] | None, list["Statement"]]]  # None is the default


class ForLoop(NamedTuple):
    at: int
    name: str
    is_real: bool  # whether its variable is a float or an angle
    values: Span | list[Expression]
    body: list["Statement"]


class WhileLoop(NamedTuple):
    at: int
    condition: Expression
    body: list["Statement"]


class Break(NamedTuple):
    at: int


Statement: TypeAlias = (
    GateCall
    | GateDefinition
    | Declaration
    | Measurement
    | Assignment
    | Branch
    | Switch
    | ForLoop
    | WhileLoop
    | Break
)
