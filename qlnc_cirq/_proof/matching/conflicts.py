"""Differences that show at the two fronts with no simulation, however wide the circuits are."""

from qlnc_cirq._proof.events import Event
from qlnc_cirq._proof.matching.fronts import Fronts, front_of
from qlnc_cirq._proof.paulis import X_BITS, Pauli, dual


def has_conflict(fronts: Fronts) -> bool:
    """It holds only if the fronts are exact, and depend on no outcome that is still to come."""
    sides = fronts.original, fronts.routed
    if any(side.records.tests for side in sides):
        return False
    events = [side.rest() for side in sides]
    to_come = sum(event.symbol + sum(s for _, s in event.outputs) for e in events for event in e)
    ours, theirs = (
        [
            event
            for event in front_of(side)
            if not any(fronts.symbols.resolved(s) & to_come & ~event.symbol for _, s in event.axes)
        ]
        for side in events
    )
    return any(
        _measure_otherwise(fronts, first, second) or _hold_otherwise(fronts, first, second)
        for first in ours
        for second in theirs
    )


def _measure_otherwise(fronts: Fronts, first: Event, second: Event) -> bool:
    """One bit of a record is the value of different Paulis, so its mean differs on some state."""
    if first.label is None or first.label != second.label:
        return False
    wanted, still_zero = first.axes[0][0], fronts.routed.frame.occupied & ~X_BITS
    found = second.axes[0][0] & ~still_zero
    return not fronts.known.against(wanted) and fronts.known.member(wanted ^ found) is None


def _hold_otherwise(fronts: Fronts, first: Event, second: Event) -> bool:
    """Two waits or barriers overlap, yet do not hold the same qubits in the same state."""
    if fronts.known or not all(e.opaque and e.opaque.is_hold for e in (first, second)):
        return False
    still_zero = fronts.routed.frame.occupied & ~X_BITS

    def qubits(event: Event) -> set[tuple[Pauli, Pauli]]:
        axes = [(bits & ~still_zero, fronts.symbols.resolved(sign)) for bits, sign in event.axes]
        return set(zip(axes[::2], axes[1::2], strict=True))

    overlap = any(first.clashes(dual(bits)) for bits, _ in second.axes)
    return overlap and first.when == second.when and qubits(first) != qubits(second)
