"""The light records that every rewrite works on.

A CNOT or CZ is a quarter turn about a two-qubit Pauli, and two one-qubit Cliffords. So with those
Cliffords pushed to the end, a circuit is a list of Pauli rotations, and gates that commute have
the same axis on a wire, in whatever basis they were written.
"""

import dataclasses
import enum
from collections.abc import Iterable
from typing import TypeAlias

import cirq
import numpy as np
import sympy

from qlnc_cirq._routing.rewriting.one_qubit import (
    IDENTITY,
    IMAGE,
    PREIMAGE,
    QUARTER_TURNS,
    TIMES,
    tidy,
)

Angle: TypeAlias = float | sympy.Expr


class Kind(enum.Enum):
    CLIFFORD = enum.auto()  # on one wire: `frames[0]`
    ROTATION = enum.auto()  # exp(−iπ·angle·P/2), where P is the product of `axes`
    ENTANGLER = enum.auto()  # the same on two wires by ±1/2, which costs one CNOT
    PARITY = enum.auto()  # measures P, times the sign `angle`, under `operation`'s key
    READOUT = enum.auto()  # `operation`, which measures each wire along its axis
    UNITARY = enum.auto()  # `operation`, on one wire, which has a `matrix`
    FIXED = enum.auto()  # `operation`, which nothing may cross


CLIFFORD, ROTATION, ENTANGLER, PARITY, READOUT, UNITARY, FIXED = Kind


@dataclasses.dataclass(slots=True, eq=False)
class Step:
    """One operation. `frames` are the Cliffords that lead to the basis it was written in."""

    kind: Kind
    wires: tuple[int, ...]
    frames: tuple[int, ...]
    axes: tuple[int, ...] = ()
    angle: Angle = 0.0
    operation: cirq.Operation | None = None
    matrix: np.ndarray | None = None

    def copy(self) -> "Step":
        return Step(
            self.kind, self.wires, self.frames, self.axes, self.angle, self.operation, self.matrix
        )


def clifford(wire: int, which: int) -> Step:
    return Step(CLIFFORD, (wire,), (which,))


def rotation(
    wires: tuple[int, ...], axes: tuple[int, ...], angle: Angle, frames: tuple[int, ...] = ()
) -> list[Step]:
    """A Pauli rotation as steps of the simplest kind."""
    kind = ROTATION
    if isinstance(angle, float) or not getattr(angle, "free_symbols", None):
        angle = tidy(float(angle))
        if angle == 0:
            return []
        if angle == 1 or (abs(angle) == 0.5 and len(wires) == 1):
            quarters = int(2 * angle)
            return [
                clifford(w, QUARTER_TURNS[a][quarters]) for w, a in zip(wires, axes, strict=True)
            ]
        if abs(angle) == 0.5 and len(wires) == 2:
            kind = ENTANGLER
    return [Step(kind, wires, frames or (IDENTITY,) * len(wires), axes, angle)]


def conjugated(first: int, second: int, by: tuple[int, ...]) -> tuple[int, int, int]:
    """R P R† as two axes (0 for none) and a sign, where R is a quarter turn about `by`."""
    on_first, on_second = first not in (0, by[0]), second not in (0, by[1])
    if on_first == on_second:
        return first, second, 1
    is_cyclic = (first - by[0] if on_first else second - by[1]) % 3 == 1
    return first ^ by[0], second ^ by[1], 1 if is_cyclic else -1


def letters_of(step: Step, frames: list[int]) -> tuple[list[int], bool]:
    """The step's axes after each wire's Clifford, and whether their product is negated."""
    letters, is_negated = [], False
    for wire, axis in zip(step.wires, step.axes, strict=True):
        letter = IMAGE[frames[wire]][axis]
        letters.append(abs(letter))
        is_negated ^= letter < 0
    return letters, is_negated


def as_controlled_pauli(entangler: Step, frames: list[int]) -> list[int]:
    """The letters of the gate that stands for it (Z and X for a CNOT). `frames` take the rest."""
    letters, is_negated = letters_of(entangler, frames)
    quarters = -1 if (entangler.angle > 0) != is_negated else 1
    for wire, letter in zip(entangler.wires, letters, strict=True):
        frames[wire] = TIMES[QUARTER_TURNS[letter][quarters]][frames[wire]]
    return letters


def turned_to(step: Step, letters: dict[int, int], sign: int, hints: dict[int, int]) -> None:
    """Moves a rotation or a measurement to another Pauli. `hints` has frames for its new wires."""
    if step.kind is READOUT:
        assert step.operation is not None
        step.kind = PARITY
        sign *= -1 if any(step.operation.gate.invert_mask) else 1  # type: ignore[union-attr]
    frames = dict(zip(step.wires, step.frames, strict=True))
    step.wires = tuple([wire for wire, letter in letters.items() if letter])
    step.axes = tuple([letter for letter in letters.values() if letter])
    step.frames = tuple([frames[wire] if wire in frames else hints[wire] for wire in step.wires])
    if sign < 0:
        step.angle = -step.angle


def can_be_turned(step: Step) -> bool:
    """Whether the step is a rotation about one Pauli, or a measurement of one."""
    if step.kind is READOUT and step.operation is not None:
        return len(step.wires) == 1 and not getattr(step.operation.gate, "confusion_map", None)
    return step.kind is ROTATION or step.kind is PARITY


class Frames:
    """The one-qubit Cliffords that are being pushed to the end of a circuit."""

    def __init__(self, width: int) -> None:
        self.cliffords = [IDENTITY] * width

    def push(self, step: Step) -> bool:
        """Absorbs a Clifford and says so. Any other step is changed to come before the frames."""
        cliffords, wires = self.cliffords, step.wires
        if step.kind is CLIFFORD:
            self.absorb_later(wires[0], step.frames[0])
            return True
        for wire in wires:
            if cliffords[wire]:
                break
        else:
            return False
        frames, axes, is_negated = list(step.frames), list(step.axes), False
        for place, wire in enumerate(wires):
            if held := cliffords[wire]:
                frames[place] = TIMES[frames[place]][held]
                if axes:
                    axis = PREIMAGE[held][axes[place]]
                    axes[place] = abs(axis)
                    is_negated ^= axis < 0
        step.frames, step.axes = tuple(frames), tuple(axes)
        if is_negated:
            step.angle = -step.angle
        return False

    def absorb_later(self, wire: int, which: int) -> None:
        """Takes in a Clifford that comes just after the frames."""
        self.cliffords[wire] = TIMES[which][self.cliffords[wire]]

    def absorb_earlier(self, wire: int, which: int) -> None:
        """Takes in a Clifford that comes just before the frames."""
        self.cliffords[wire] = TIMES[self.cliffords[wire]][which]

    def steps(self) -> list[Step]:
        return [clifford(wire, held) for wire, held in enumerate(self.cliffords) if held]


def pushed(steps: Iterable[Step], width: int) -> list[Step]:
    """The same circuit, with its one-qubit Cliffords last. The steps are changed in place."""
    frames = Frames(width)
    return [step for step in steps if not frames.push(step)] + frames.steps()


def entangler_count(steps: Iterable[Step]) -> int:
    return sum(step.kind is ENTANGLER for step in steps)


def cnot_count(steps: Iterable[Step]) -> int:
    """What the entanglers and rotations cost, each built by itself."""
    return sum(
        1 if step.kind is ENTANGLER else 2 * len(step.wires) - 2
        for step in steps
        if step.kind is ENTANGLER or step.kind is ROTATION
    )
