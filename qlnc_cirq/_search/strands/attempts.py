"""What the strand stages of one search have tried and built."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from qlnc_cirq._search.strands.gadgets import Kit
from qlnc_cirq._search.strands.spacetime import Spacetime
from qlnc_cirq._search.strands.timetable import Shape

if TYPE_CHECKING:
    from qlnc_cirq._search.strands.congestion import Negotiation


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


@dataclass
class Attempts:
    work: float = 0  # as `Negotiation` counts it
    misses: dict[Attempt, Miss] = field(default_factory=dict)
    last_success: "tuple[Attempt, Negotiation] | None" = None
    spacetimes: dict[Kit, Spacetime] = field(default_factory=dict)
