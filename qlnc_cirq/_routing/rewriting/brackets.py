"""Removes pairs of equal entanglers, by turning the rotations and measurements between them.

Inner pairs go first, so a ladder round a rotation becomes one wide rotation. Other entanglers may
lie between the two, and stay, if they commute with them.
"""

import bisect
from collections.abc import Iterable

from qlnc_cirq._routing.rewriting.steps import (
    ENTANGLER,
    Frames,
    Step,
    can_be_turned,
    conjugated,
    rotation,
    turned_to,
)

_MOST_ENCLOSED = 512  # steps on a wire between the two of a pair, so that the time stays linear


def without_brackets(steps: Iterable[Step], width: int, widest: int) -> list[Step]:
    """The steps with their Cliffords last. None of them is made wider than `widest`."""
    frames = Frames(width)
    kept: list[Step | None] = []
    on_wire: list[list[int]] = [[] for _ in range(width)]
    unmatched: dict[frozenset[tuple[int, int]], list[int]] = {}
    for step in steps:
        if frames.push(step):
            continue
        if step.kind is ENTANGLER:
            places = unmatched.setdefault(frozenset(zip(step.wires, step.axes, strict=True)), [])
            if places and (opening := _carry_forward(places[-1], kept, on_wire, widest)):
                places.pop()
                for pauli in rotation(step.wires, step.axes, opening.angle + step.angle):
                    frames.absorb_earlier(pauli.wires[0], pauli.frames[0])
                continue
            places.append(len(kept))
        for wire in step.wires:
            on_wire[wire].append(len(kept))
        kept.append(step)
    return [step for step in kept if step] + frames.steps()


def _carry_forward(
    start: int, kept: list[Step | None], on_wire: list[list[int]], widest: int
) -> Step | None:
    """Takes an entangler out through the end of the steps, and returns it, if it can pass them."""
    entangler = kept[start]
    assert entangler is not None
    a, b = entangler.wires
    cuts = {wire: bisect.bisect_left(on_wire[wire], start) for wire in (a, b)}
    passed: dict[int, Step] = {}
    changes = []
    for wire, cut in cuts.items():
        if len(on_wire[wire]) - cut > _MOST_ENCLOSED:
            return None
        for place in on_wire[wire][cut + 1 :]:
            if place in passed or (step := kept[place]) is None:
                continue
            if step.kind is not ENTANGLER and not can_be_turned(step):
                return None
            passed[place] = step
            letters = dict(zip(step.wires, step.axes, strict=True))
            before = letters.get(a, 0), letters.get(b, 0)
            letters[a], letters[b], sign = conjugated(*before, entangler.axes)
            if (letters[a], letters[b]) == before:
                continue
            grows = 0 in before and letters[a] and letters[b]
            if step.kind is ENTANGLER or (grows and len(step.wires) >= widest):
                return None
            changes.append((step, letters, -sign if entangler.angle > 0 else sign))
    hints = dict(zip(entangler.wires, entangler.frames, strict=True))
    for change in changes:
        turned_to(*change, hints)
    for wire, cut in cuts.items():
        on_wire[wire][cut:] = sorted(place for place, step in passed.items() if wire in step.wires)
    kept[start] = None
    return entangler
