"""What the strand stages of one search have tried and built."""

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


@dataclass
class Attempts:
    work: float = 0  # as `Negotiation` counts it
    misses: dict[Attempt, float] = field(default_factory=dict)  # with the cells left contested
    last_success: "tuple[Attempt, Negotiation] | None" = None
    spacetimes: dict[Kit, Spacetime] = field(default_factory=dict)
