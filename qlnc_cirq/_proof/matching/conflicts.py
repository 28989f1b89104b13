"""Differences that show in a barrier's qubits or a bit's light cone, however wide the circuits."""

import math
from collections import defaultdict

from qlnc_cirq._proof.events import Event, Kind
from qlnc_cirq._proof.gates.turns import TOLERANCE
from qlnc_cirq._proof.matching.fronts import Fronts, front_of
from qlnc_cirq._proof.paulis import ONE, X_BITS, Pauli, dual, negated, times, turned

_MOST_TERMS = 2000  # of one observable, so that those with small light cones get their turn
_MOST_WORK = 1_500_000  # terms updated, which takes about a second

_Sum = dict[Pauli, float]


def has_conflict(fronts: Fronts) -> bool:
    """It holds only if the fronts are exact, and depend on no outcome that is still to come."""
    sides = fronts.original.rest(), fronts.routed.rest()
    if fronts.original.records.tests or fronts.routed.records.tests:
        return False
    means = _Means(fronts)
    holds = [
        [e for e in front_of(side) if e.opaque and e.opaque.is_hold and means.is_settled(*e.axes)]
        for side in sides
    ]
    if any(_hold_otherwise(fronts, first, second) for first in holds[0] for second in holds[1]):
        return True
    margin = 10 * TOLERANCE * (len(sides[0]) + len(sides[1]))
    routed = {event.label: index for index, event in enumerate(sides[1]) if event.label}
    for index, event in enumerate(sides[0]):
        if event.label not in routed or (wanted := means.of(sides[0], index)) is None:
            continue
        found = means.of(sides[1], routed[event.label])
        if found is not None and any(abs(wanted[p] - found[p]) > margin for p in {*wanted, *found}):
            return True
    return False


class _Means:
    """The mean of a recorded bit, as a sum of Paulis on the state at the front."""

    def __init__(self, fronts: Fronts) -> None:
        self._fronts, self._work = fronts, 0
        self._to_come = fronts.open_symbols()

    def is_settled(self, *paulis: Pauli) -> bool:
        return not any(self._fronts.symbols.resolved(sign) & self._to_come for _, sign in paulis)

    def of(self, events: list[Event], index: int) -> _Sum | None:
        """None if it cannot be found, or has too many terms."""
        observable = negated(events[index].axes[0], events[index].symbol)
        terms: _Sum | None = {observable: 1.0} if self.is_settled(observable) else None
        for event in reversed(events[:index]):
            if terms is None or len(terms) > _MOST_TERMS or self._work > _MOST_WORK:
                return None
            self._work += len(terms)
            terms = self._before(event, terms)
        return None if terms is None else self._at_front(terms)

    def _before(self, event: Event, terms: _Sum) -> _Sum | None:
        if event.opaque is not None:
            return terms if event.opaque.is_hold else None
        axis = event.axes[0]
        against, moved = dual(axis[0]), defaultdict[Pauli, float](float)
        for pauli, weight in terms.items():
            if not (pauli[0] & against).bit_count() & 1:
                moved[pauli] += weight
            elif event.kind is Kind.ROTATION:  # and a measurement erases the term
                if event.when != ONE or event.unit is not None or not self.is_settled(axis):
                    return None
                bits, sign = turned(pauli, axis)
                moved[pauli] += weight * math.cos(event.angle)
                moved[bits, sign & ~ONE] += weight * math.sin(event.angle) * (1 - (sign & ONE))
        return {pauli: weight for pauli, weight in moved.items() if abs(weight) > 1e-13}

    def _at_front(self, terms: _Sum) -> _Sum:
        """Known Paulis count as 1. Relays are in 0, and their outcomes are fair coins."""
        fronts, total = self._fronts, defaultdict[Pauli, float](float)
        relays, generators = fronts.routed.frame.occupied, sorted(fronts.known.generators())
        for (bits, sign), weight in terms.items():
            if bits & relays & X_BITS or fronts.known.against(bits):
                continue
            pauli = bits & ~relays, sign
            for known in reversed(generators):
                if pauli[0] >> known[0].bit_length() - 1 & 1:
                    pauli = times(pauli, known)
            sign = fronts.symbols.resolved(pauli[1])
            if not sign & ~(fronts.settled | 3):
                total[pauli[0], sign & ~ONE] += weight * (1 - (sign & ONE))
        return total


def _hold_otherwise(fronts: Fronts, first: Event, second: Event) -> bool:
    """Two waits or barriers overlap, yet do not hold the same qubits in the same state."""
    if fronts.known:
        return False
    still_zero = fronts.routed.frame.occupied & ~X_BITS

    def qubits(event: Event) -> set[tuple[Pauli, Pauli]]:
        axes = [(bits & ~still_zero, fronts.symbols.resolved(sign)) for bits, sign in event.axes]
        return set(zip(axes[::2], axes[1::2], strict=True))

    overlap = any(first.clashes(dual(bits)) for bits, _ in second.axes)
    return overlap and first.when == second.when and qubits(first) != qubits(second)
