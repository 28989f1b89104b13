"""The pieces from which a strand of entanglement is laid through space and time.

A strand joins two terminals. It runs along a qubit while the qubit holds it, crosses to a
neighbour by a gadget, and turns round in time at a Bell preparation (cup) or a Bell measurement
(cap). A gadget acts on an ordered pair of neighbours, `Q` and `R`, at moments counted from its
first CNOT. Any qubit that no gadget occupies is in a known basis state, and free to use.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step, move, qubits_of, swap

Q, R = 0, 1


class End(NamedTuple):
    """Where a strand meets a gadget: on a qubit, just before a moment."""

    who: int
    moment: int
    is_input: bool
    gliding: bool = False  # the qubit still has to clear the one that it copied


@dataclass(frozen=True)
class Gadget:
    ends: tuple[End, End]
    steps: tuple[tuple[int, Step], ...]
    waits: tuple[tuple[int, int], ...] = ()  # (who, moment) held without an operation

    @cached_property
    def cells(self) -> list[tuple[int, int]]:
        """Each (who, moment) that it occupies. An X measurement is H, then the measurement."""
        cells = list(self.waits)
        for moment, step in self.steps:
            cells += [(who, moment) for who in qubits_of(step)]
            if isinstance(step, Measure) and step.basis == "X":
                cells.append((step.qubit, moment + 1))
        return cells


def _in(who: int, moment: int, *, gliding: bool = False) -> End:
    return End(who, moment, True, gliding)


def _out(who: int, moment: int, *, gliding: bool = False) -> End:
    return End(who, moment, False, gliding)


_COPY, _CLEAR = move(Q, R)

HOLD = Gadget((_in(Q, 0), _out(Q, 1)), (), ((Q, 0),))
CUP = Gadget((_out(Q, 1), _out(R, 1)), ((-1, Plus(Q)), (0, _COPY)))
CAP = Gadget((_in(Q, 0), _in(R, 0)), ((0, _COPY), (1, Measure(Q, "X")), (1, Measure(R, "Z"))))
TELEPORT_X = Gadget((_in(Q, 0), _out(R, 1)), ((0, _COPY), (1, Measure(Q, "X"))))
TELEPORT_Z = Gadget((_in(Q, 0), _out(R, 1)), ((-1, Plus(R)), (0, Add(R, Q)), (1, Measure(Q, "Z"))))
MOVE = Gadget((_in(Q, 0), _out(R, 2)), ((0, _COPY), (1, _CLEAR)))
# One lane of a swap. Another strand may ride the opposite lane of the same three CNOTs.
SWAP = Gadget((_in(Q, 0), _out(R, 3)), tuple(enumerate(swap(Q, R))))
# Pipelined moves, one coupler a moment: each qubit copies onward before it clears the last one.
_GLIDE_STEPS = ((0, _COPY), (2, _CLEAR))
GLIDE_START = Gadget((_in(Q, 0), _out(R, 1, gliding=True)), _GLIDE_STEPS, ((Q, 1),))
GLIDE = Gadget((_in(Q, 0, gliding=True), _out(R, 1, gliding=True)), _GLIDE_STEPS)
GLIDE_STOP = Gadget((_in(Q, 0, gliding=True), _out(Q, 2)), (), ((Q, 0),))

Kit = tuple[Gadget, ...]
ROUNDS: Kit = (HOLD, CUP, CAP, TELEPORT_X, TELEPORT_Z)  # entanglement swapping alone
STRANDS: Kit = (*ROUNDS, MOVE, SWAP)
UNITARY: Kit = (HOLD, CUP, MOVE, SWAP, GLIDE_START, GLIDE, GLIDE_STOP)
EVERYTHING: Kit = (*STRANDS, GLIDE_START, GLIDE, GLIDE_STOP)


def placed(step: Step, first: int, second: int) -> Step:
    """A gadget's step on real qubits."""
    qubits = (first, second)
    if isinstance(step, Add):
        return Add(qubits[step.control], qubits[step.target], step.weight)
    return step._replace(qubit=qubits[step.qubit])
