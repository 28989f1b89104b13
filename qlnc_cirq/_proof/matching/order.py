"""Which move to make next. No move can be taken back, so the surest go first."""

from qlnc_cirq._proof.events import Event, Kind
from qlnc_cirq._proof.matching.blocks import BlockSearch, better
from qlnc_cirq._proof.matching.fronts import Fronts, front_of
from qlnc_cirq._proof.matching.pairs import Pairing
from qlnc_cirq._proof.paulis import dual

# How many events of each side are searched when the first has no partner. Nearly always the
# least does; the most bounds the time that a wrong circuit takes.
_REACHES = (128, 1024, 8192)


def match(fronts: Fronts, pairing: Pairing, *, stop_at_stray: bool) -> bool:
    """Whether no event is left."""
    while (head := fronts.routed.first()) or fronts.original.first():
        if stop_at_stray and fronts.routed.has_strayed:
            return False
        if head and fronts.routed.measured and fronts.known.against(head.axes[0][0]):
            fronts.follow_hints()
        if head and pairing.cancel(head):
            continue
        if not _unblock(fronts, pairing):
            return False
    return True


def _unblock(fronts: Fronts, pairing: Pairing) -> bool:
    sides = fronts.original, fronts.routed
    lag = _lag(fronts)
    for reach in _REACHES:
        windows = [fronts.original.window(lag + reach), fronts.routed.window(reach)]
        if fronts.known and _drop_known(fronts, windows, late=False):
            return True
        fronts.follow_hints()
        search = BlockSearch(windows, fronts.symbols.resolved, fronts.known)
        best = search.around(windows[1][0]) if windows[1] else None
        if best is not None and not best.remainder:
            break
        ours, theirs = (list(front_of(window)) for window in windows)
        if sum(pairing.cancel(event) for event in theirs[1:] if event in fronts.routed.pending):
            return True
        for event in (*theirs, *ours):
            if best is None or not best.is_convincing:
                best = better(best, search.around(event))
        if best is not None and best.is_convincing:
            break
        if any(
            fronts.merge(side, e) for side, f in zip(sides, (ours, theirs), strict=True) for e in f
        ):
            return True
        if fronts.known and any(pairing.pair(a, b, wholly=True) for b in theirs for a in ours):
            return True
        if max(len(windows[0]) - lag, len(windows[1])) < reach or (best and reach > _REACHES[0]):
            break
    if best is not None and not best.is_current:
        best = BlockSearch(windows, fronts.symbols.resolved, fronts.known).around(best.seed)
    if best is not None:
        fronts.replace(best)
        return True
    if any(pairing.pair(a, b) for b in theirs for a in ours):
        return True
    return bool(fronts.known) and _drop_known(fronts, windows, late=True)


def _lag(fronts: Fronts) -> int:
    """How many of the input's events come before any that bears on the first routed one.

    Parts of a circuit that seldom meet drift apart in routing, so there may be thousands.
    """
    if (head := fronts.routed.first()) is None:
        return 0
    bits = head.axes[0][0]
    against, pending = dual(bits), enumerate(fronts.original.pending)
    return next((n for n, e in pending if e.axes[0][0] == bits or e.clashes(against)), 0)


def _drop_known(fronts: Fronts, windows: list[list[Event]], *, late: bool) -> bool:
    """A rotation that follows its measurement goes only late, since a block may need it."""
    dropped = False
    for side, window in zip((fronts.original, fronts.routed), windows, strict=True):
        last = fronts.last_measured[side]
        due = {e for e in window if late or e.position < last or e.kind is Kind.MEASUREMENT}
        if any(fronts.known.member(event.axes[0][0]) for event in due):
            for event in list(front_of(window)):
                dropped |= event in due and fronts.drop_if_known(side, event)
    return dropped
