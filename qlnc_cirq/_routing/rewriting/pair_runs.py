"""Finds the runs of steps on one pair of wires, and puts cheaper ones in their place."""

import dataclasses
from collections.abc import Callable

from qlnc_cirq._routing.rewriting.steps import Step


@dataclasses.dataclass
class Replacement:
    steps: list[Step]
    is_mirrored: bool
    """Whether it leaves each wire's state on the other."""


Resynthesis = Callable[[list[Step], bool], Replacement | None]
"""Takes a run that starts and ends on both wires, and whether it may be mirrored."""


def resynthesised(
    steps: list[Step],
    places: list[int],
    joins: Callable[[Step], bool],
    resynthesis: Resynthesis,
    may_mirror: bool,
) -> list[Step] | None:
    """The steps with better runs, or None if there is none. `places` follows the mirrored runs."""
    moved = list(range(len(places)))  # the wire that now stands for each wire of `steps`
    open_runs: list[tuple[tuple[int, ...], list[Step]] | None] = [None] * len(places)
    pieces: list[list[Step]] = []
    is_changed = is_moved = False

    def close(wire: int) -> None:
        nonlocal is_changed, is_moved
        if (found := open_runs[wire]) is None:
            return
        (a, b), run = found
        open_runs[a] = open_runs[b] = None
        end = len(run)
        while len(run[end - 1].wires) == 1:
            end -= 1
        if (better := resynthesis(run[:end], may_mirror)) is None:
            return
        is_changed = True
        if better.is_mirrored:
            is_moved = True
            moved[a], moved[b] = moved[b], moved[a]
            for step in run[end:]:
                step.wires = (moved[a] + moved[b] - step.wires[0],)
        run[:end] = better.steps

    for step in steps:
        wires = step.wires
        fits = 0 < len(wires) <= 2 and joins(step)
        if fits and (found := open_runs[wires[0]]) and found is open_runs[wires[-1]]:
            found[1].append(step)
        else:
            for wire in wires:
                close(wire)
            pieces.append([step])
            if fits and len(wires) == 2:
                open_runs[wires[0]] = open_runs[wires[1]] = wires, pieces[-1]
        if is_moved:
            step.wires = tuple([moved[wire] for wire in wires])
    for wire in range(len(places)):
        close(wire)
    places[:] = [moved[wire] for wire in places]
    return [step for piece in pieces for step in piece] if is_changed else None
