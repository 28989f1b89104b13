"""An attempt to lay every strand, how near a failed one came, and an attempt to mend that."""

import math
from dataclasses import dataclass

from qlnc_cirq._search.strands.gadgets import Kit
from qlnc_cirq._search.strands.timetable import Shape


@dataclass(frozen=True)
class Attempt:
    """One negotiation. Its `number` varies the draws and the pace."""

    kit: Kit
    shape: Shape
    rounds: int
    number: int


@dataclass(frozen=True)
class NearMiss:
    """A layout with a few contested cells."""

    contested: int
    qubits: frozenset[int]  # of those cells
    routes: list[list[int]]  # by stream, its sites


@dataclass(frozen=True)
class Miss:
    contested: float = math.inf  # the fewest cells that any round left so
    nearest: tuple[NearMiss, ...] = ()
    ran_out: bool = False  # of work, before it did of rounds


@dataclass(frozen=True, eq=False)
class Mending:
    """One repair. Its `effort` is a multiple of the usual."""

    kit: Kit
    shape: Shape
    near_miss: NearMiss
    effort: float


Trial = Attempt | Mending
