"""When each gadget may run, under the limits on a layout. It is the same all over the chip."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qlnc_cirq._formalism.program import Add, Measure, qubits_of
from qlnc_cirq._search.strands.gadgets import CAP, SWAP, WIDEST, End, Form, Gadget, Kit

_SWAP_MOMENTS = 3
_LADDERLESS_DEPTH = 11  # where swaps have so much time that ladders only slow the search
_ANYWHERE = 2**30  # couplers


@dataclass(frozen=True)
class Shape:
    """The limits on a layout."""

    depth: int
    max_rounds: int | None = None
    cnot_layers: int | None = None  # counted from the second moment
    in_step: bool = False  # whether swaps come in whole layers, which suits crowded chips


class Timetable(NamedTuple):
    spans: np.ndarray  # by gadget, moment and qubit: the moments (from, until) taken; −1 if barred
    reach: np.ndarray  # by moment and heading: the most couplers that a strand can still cross


def heading(end: End, *, entering: bool) -> int:
    """A strand's form and direction in time, as one number that is odd for forwards."""
    return 2 * end.form + (end.is_input == entering)


@lru_cache(maxsize=256)
def timetable(kit: Kit, shape: Shape) -> Timetable:
    horizon = shape.depth - (CAP in kit)  # the last moment is for corrections
    rounds = readout_moments(kit, shape)
    spans = np.array([_spans(gadget, shape, horizon, rounds) for gadget in kit])
    return Timetable(spans, _reach(kit, spans))


def readout_moments(kit: Kit, shape: Shape) -> Sequence[int]:
    """Where rounds are limited, they are spread evenly back from the last."""
    horizon, most = shape.depth - 1, shape.max_rounds if CAP in kit else 0
    if most is None or most >= horizon:
        return range(horizon)
    return [horizon - 1 - n * (horizon - 2) // most for n in range(most)]


def _spans(gadget: Gadget, shape: Shape, horizon: int, rounds: Sequence[int]) -> np.ndarray:
    def occupied(part: Gadget, moment: int) -> set[tuple[int, int]]:
        cells = {(who, moment + offset) for who, offset in part.waits}
        for offset, step in part.steps:
            start = last = moment + offset
            if isinstance(step, Measure):  # an X measurement is H first; both wait for a round
                last = min((r for r in rounds if r >= start + (step.basis == "X")), default=horizon)
            cells.update((who, at) for who in qubits_of(step) for at in range(start, last + 1))
        return cells

    spans = np.full((horizon, WIDEST, 2), -1, dtype=np.int32)
    for moment in _moments(gadget, shape, horizon):
        cells = occupied(gadget, moment)
        if all(0 <= at < horizon for _, at in cells):
            cells -= occupied(gadget.replaces, moment) if gadget.replaces else set()
            for who in range(gadget.width):
                times = [at for other, at in cells if other == who]
                spans[moment, who] = (min(times), max(times) + 1) if times else (0, 0)
            if (end := gadget.lanes[0][1]).form is Form.GLIDING:  # the next gadget takes it on
                spans[moment, end.who] = moment, moment + end.moment
    return spans


def _moments(gadget: Gadget, shape: Shape, horizon: int) -> range:
    is_deep = horizon < shape.depth and shape.depth >= _LADDERLESS_DEPTH
    stop = 0 if is_deep and gadget.width > 2 else horizon
    gates = [at for at, step in gadget.steps if isinstance(step, Add)]
    if gates and shape.cnot_layers is not None:
        stop = min(stop, shape.cnot_layers + 1 - max(gates))
    if not (shape.in_step and gadget is SWAP):
        return range(stop)
    # The layers end where the caps or the circuit do, and start after cups or crossed cups.
    last = horizon - 3 * (horizon < shape.depth)
    return range(last % _SWAP_MOMENTS or 2, stop, _SWAP_MOMENTS)


def _reach(kit: Kit, spans: np.ndarray) -> np.ndarray:
    """The longest way to the end of the circuit, which spares the search its dead ends."""
    horizon, headings = spans.shape[1], 2 * len(Form)
    rows = [
        (
            (moment + start.moment) * headings + heading(start, entering=True),
            (moment + end.moment) * headings + heading(end, entering=False),
            gadget.width // 2,  # a ladder's lane crosses as many couplers as it has rungs
        )
        for gadget, times in zip(kit, spans, strict=True)
        for moment in np.flatnonzero(times[:, 0, 0] >= 0).tolist()
        for _, start, end in gadget.ways
    ]
    tails, heads, couplers = np.array(rows).T
    reach = np.full((horizon + 1) * headings, -np.inf)
    reach[horizon * headings + 1] = 0
    for _ in range(2):  # what still grows in the second half is on a loop of cups and caps
        before = reach.copy()
        for _ in range(2 * horizon + 4):
            np.maximum.at(reach, tails, reach[heads] + couplers)
    reach[reach > before] = _ANYWHERE
    return np.maximum(reach, -1).astype(np.int32).reshape(-1, headings)
