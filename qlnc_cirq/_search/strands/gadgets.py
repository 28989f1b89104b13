"""The pieces from which a strand of entanglement is laid through space and time.

A strand joins two terminals. It runs along a qubit while the qubit holds it, crosses to a
neighbour by a gadget, and turns round in time at a Bell preparation (cup) or a Bell measurement
(cap). Most gadgets act on an ordered pair of neighbours, `Q` and `R`, at moments counted from the
first CNOT. Any qubit that no gadget occupies is in a known basis state, and free to use.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step, move, qubits_of, swap

Q, R = 0, 1
WIDEST, MOST_OPENINGS = 6, 2  # of any gadget
TimedSteps = tuple[tuple[int, Step], ...]


class Form(IntEnum):
    """How a qubit has a strand. From the last three, a GHZ group's tree may branch."""

    HELD = 0
    GLIDING = 1  # the qubit still has to clear the one that it copied
    IDLE = 2  # it holds the tree through this moment, with no gate
    PREPARED = 3  # it turns to + in this moment, and could do so sooner
    MEASURED = 4  # its measurement in X starts in this moment, and could start later


class End(NamedTuple):
    """Where a strand meets a gadget: on a qubit, just before a moment."""

    who: int
    moment: int
    is_input: bool
    form: Form = Form.HELD


@dataclass(frozen=True, eq=False)
class Gadget:
    """One lane for each strand that it carries. Two strands in one gadget cross each other."""

    lanes: tuple[tuple[End, End], ...]
    steps: TimedSteps = ()
    waits: tuple[tuple[int, int], ...] = ()  # (who, moment) occupied with no step of this gadget
    openings: tuple[End, ...] = ()  # where a later branch of the same tree may start
    replaces: "Gadget | None" = None  # the part of the tree that makes way for it

    @property
    def width(self) -> int:
        """Its qubits: one, a pair, or a ladder with a pair on each rung."""
        return 1 + max(end.who for lane in self.lanes for end in lane)

    @property
    def ways(self) -> list[tuple[int, End, End]]:
        """Each (lane, way in, way out). A branch only leads away from its tree."""
        ways = [(lane, *ends) for lane, ends in enumerate(self.lanes)]
        return ways if self.replaces else ways + [(lane, end, start) for lane, start, end in ways]

    @property
    def measures(self) -> bool:
        return any(isinstance(step, Measure) for _, step in self.steps)


Kit = tuple[Gadget, ...]


def _in(who: int, moment: int, form: Form = Form.HELD) -> End:
    return End(who, moment, True, form)


def _out(who: int, moment: int, form: Form = Form.HELD) -> End:
    return End(who, moment, False, form)


def _one_lane(
    first: End,
    second: End,
    *steps: tuple[int, Step],
    waits: int = 0,
    replaces: Gadget | None = None,
) -> Gadget:
    """`Q` is occupied for `waits` moments at least. Each + and X measurement is an opening."""
    openings = [_in(Q, 0, Form.IDLE)] * (waits == 1)
    for moment, step in steps:
        if isinstance(step, Plus):
            openings.append(_in(step.qubit, moment, Form.PREPARED))
        elif isinstance(step, Measure) and step.basis == "X":
            openings.append(_in(step.qubit, moment, Form.MEASURED))
    held = tuple((Q, moment) for moment in range(waits))
    return Gadget(((first, second),), steps, held, tuple(openings), replaces)


def cup(first: int, second: int, moment: int) -> TimedSteps:
    return (moment - 1, Plus(first)), (moment, Add(first, second))


def cap(first: int, second: int, moment: int) -> TimedSteps:
    readouts = Measure(first, "X"), Measure(second, "Z")
    return (moment, Add(first, second)), *((moment + 1, readout) for readout in readouts)


_COPY, _CLEAR = move(Q, R)

HOLD = _one_lane(_in(Q, 0), _out(Q, 1), waits=1)
CUP = _one_lane(_out(Q, 1), _out(R, 1), *cup(Q, R, 0))
CAP = _one_lane(_in(Q, 0), _in(R, 0), *cap(Q, R, 0))
TELEPORT_X = _one_lane(_in(Q, 0), _out(R, 1), (0, _COPY), (1, Measure(Q, "X")))
TELEPORT_Z = _one_lane(_in(Q, 0), _out(R, 1), *cup(R, Q, 0), (1, Measure(Q, "Z")))
MOVE = _one_lane(_in(Q, 0), _out(R, 2), (0, _COPY), (1, _CLEAR))
SWAP = Gadget(((_in(Q, 0), _out(R, 3)), (_in(R, 0), _out(Q, 3))), tuple(enumerate(swap(Q, R))))

# Pipelined moves, one coupler a moment: each qubit copies onward before it clears the last one.
_GLIDE_STEPS = ((0, _COPY), (2, _CLEAR))
_GLIDES = (
    *(
        Gadget(((_in(Q, 0, form), _out(R, 1, Form.GLIDING)),), _GLIDE_STEPS)
        for form in (Form.HELD, Form.GLIDING)
    ),
    _one_lane(_in(Q, 0, Form.GLIDING), _out(Q, 2), waits=2),
)

# A branch is one CNOT from an idle qubit of the tree, which may first be made idle.
_PLUS, _READOUT = Gadget((), ((0, Plus(Q)),)), Gadget((), ((0, Measure(Q, "X")),))
BRANCHES: Kit = (
    _one_lane(_in(Q, 0, Form.IDLE), _out(R, 1), (0, _COPY), replaces=HOLD),
    _one_lane(_in(Q, 0, Form.IDLE), _in(R, 0), (0, _COPY), (1, Measure(R, "Z")), replaces=HOLD),
    *(
        _one_lane(_in(Q, 0, Form.PREPARED), end, (-1, Plus(Q)), waits=1, replaces=_PLUS)
        for end in (_out(Q, 0, Form.IDLE), _out(Q, -1, Form.PREPARED))
    ),
    *(
        _one_lane(_in(Q, 0, Form.MEASURED), end, (1, Measure(Q, "X")), waits=1, replaces=_READOUT)
        for end in (_out(Q, 0, Form.IDLE), _out(Q, 1, Form.MEASURED))
    ),
)


def _ladder(rungs: TimedSteps, top: tuple[bool, ...], bottom: tuple[bool, ...]) -> Gadget:
    """A swap with its three CNOTs on different rungs of a ladder, so that they overlap in time.

    Rung n joins qubits 2n and 2n + 1. Along each rail, the rungs are linked by cups (True) before
    them or by caps after them. A CNOT acts the same on a strand that runs backwards in time.
    """
    steps, ends = list(rungs), []
    for rail, links in enumerate((top, bottom)):
        qubits = range(rail, 2 * len(links) + 2, 2)
        for (here, there), is_cup in zip(pairwise(qubits), links, strict=True):
            steps += cup(there, here, -1) if is_cup else cap(here, there, rungs[-1][0] + 1)
        for who, is_cup in ((qubits[0], links[0]), (qubits[-1], links[-1])):
            busy = [moment for moment, step in rungs if who in qubits_of(step)]
            ends.append(_out(who, max(busy) + 1) if is_cup else _in(who, min(busy)))
    return Gadget(((ends[0], ends[3]), (ends[2], ends[1])), tuple(steps))


_THREE_RUNGS = ((0, Add(0, 1)), (0, Add(3, 2)), (0, Add(4, 5)))
_BUTTERFLIES = (
    _ladder(_THREE_RUNGS, (True, False), (True, False)),
    _ladder(_THREE_RUNGS, (True, False), (False, True)),
)
_CROSSED_CUPS = _ladder(((0, Add(0, 1)), (0, Add(3, 2)), (1, Add(1, 0))), (True,), (True,))
_CROSSED_CAPS = _ladder(((0, Add(0, 1)), (1, Add(1, 0)), (1, Add(2, 3))), (False,), (False,))

ROUNDS: Kit = (HOLD, CUP, CAP, TELEPORT_X, TELEPORT_Z)  # entanglement swapping alone
UNITARY: Kit = (HOLD, CUP, MOVE, SWAP, *_GLIDES, _CROSSED_CUPS)
SWAPS: Kit = (HOLD, CUP, SWAP, _CROSSED_CUPS)  # for chips with no room to move
STRANDS: Kit = (*UNITARY, CAP, TELEPORT_X, TELEPORT_Z, _CROSSED_CAPS, *_BUTTERFLIES)


def placed(steps: TimedSteps, qubits: Sequence[int], moment: int) -> Iterator[tuple[int, Step]]:
    """A gadget's steps on real qubits, at real moments."""
    for offset, step in steps:
        if isinstance(step, Add):
            yield moment + offset, Add(qubits[step.control], qubits[step.target], step.weight)
        else:
            yield moment + offset, step._replace(qubit=qubits[step.qubit])
