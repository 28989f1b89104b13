"""Cancels the events of a routed circuit against its input's, from the front.

For every value of the symbols, each circuit is a product of operators. Each move takes the same
factor off the front of both, or rewrites one of them without changing what it does to the states
that can reach it. So a match is a proof, while a failure to match proves nothing.
"""

from collections.abc import Callable, Iterable, Iterator

from qlnc_cirq._proof.blocks import Block, BlockSearch, better, without
from qlnc_cirq._proof.events import Event, Events, Kind
from qlnc_cirq._proof.gates.turns import TOLERANCE, quarters_in
from qlnc_cirq._proof.outcomes import Symbols
from qlnc_cirq._proof.paulis import ONE, Pauli, anticommute, dual, negated, times
from qlnc_cirq._proof.stabilisers import Stabilisers

# How many events of each side are searched when the first has no partner. Nearly always the
# least does; the most bounds the time that a wrong circuit takes.
_REACHES = (128, 1024, 8192)
_PAIR_TOLERANCE = 3 * TOLERANCE  # either side may have rounded its angle once already

# Whether the second loop is the first, given which of its qubits stands for each of the first's.
LoopProof = Callable[[Event, Event, list[int]], bool]


class Matcher:
    """Attributes:
    known: What is known of the state that both fronts meet.
    is_exact: Whether every state that `known` allows can reach the fronts, for any outcomes so
        far. Only then does a difference in what is left show that the circuits differ.
    settled: The symbols of the input's measurements that have been matched.
    consulted: The symbols on which the moves so far depend.
    """

    def __init__(
        self,
        original: Events,
        routed: Events,
        symbols: Symbols,
        same_loop: LoopProof,
        is_rewritten: bool,
    ) -> None:
        self.original, self.routed, self.symbols = original, routed, symbols
        self.known = Stabilisers()
        self.is_exact = True
        self.settled = self.consulted = 0
        self._same_loop, self._is_rewritten = same_loop, is_rewritten
        self._last_measured = {original: -1, routed: -1}

    def run(self, *, stop_at_stray: bool) -> bool:
        """Whether no event is left."""
        while (head := self.routed.first()) or self.original.first():
            if stop_at_stray and self.routed.has_strayed:
                return False
            if head and self._cancel(head):
                continue
            if not any(self._unblock(reach, is_last) for is_last in (False, True) for reach in _REACHES):
                return False
        return True

    def _cancel(self, event: Event) -> bool:
        """Matches an event at the routed front with one that commutes to the input's front."""
        if event.kind is Kind.OPAQUE:
            return self._cancel_opaque(event)
        if event.kind is Kind.MEASUREMENT and self._drop_if_known(self.routed, event):
            return True
        partner = _same_axis(event, self.original)
        return partner is not None and self._pair(partner, event, wholly=True)

    def _cancel_opaque(self, event: Event) -> bool:
        is_loop = event.opaque is not None and event.opaque.body is not None
        masks = [] if is_loop else [dual(bits) for bits, _ in event.axes]
        passed: list[Event] = []
        for other in self.original:
            is_like = other.kind is Kind.OPAQUE and (
                is_loop or self.known.member(other.axes[0][0] ^ event.axes[0][0])
            )
            if is_like and _commutes_with(other, passed) and self._pair(other, event):
                return True
            if any(map(other.clashes, masks)):
                break
            passed.append(other)
        return False

    def _pair(self, first: Event, second: Event, *, wholly: bool = False) -> bool:
        """Cancels what it can of two events, which are at the original and the routed front."""
        resolved = self.symbols.resolved
        if first.kind is not second.kind or first.unit != second.unit:
            return False
        if first.when != second.when and resolved(first.when ^ second.when):
            return False
        if first.kind is Kind.OPAQUE:
            return self._pair_opaque(first, second)
        if first.axes[0][0] != second.axes[0][0] and not self._align_bits(first.axes[0], second, 0):
            return False
        if first.kind is Kind.MEASUREMENT:
            return self._pair_measurements(first, second)
        axis, when = first.axes[0], resolved(first.when)
        difference = without(resolved(axis[1] ^ second.axes[0][1]), when)
        angle = -second.angle if difference & ONE else second.angle
        if wholly and first.unit is None and not (self.known and self.known.against(axis[0])):
            if quarters_in(angle - first.angle, _PAIR_TOLERANCE) is None:
                return False
        if difference > ONE or self.known:
            reverse = ONE * self._is_reversed(first, angle)
            if self._flip_sign(axis[0], difference & ~ONE | reverse):
                angle = -angle if reverse else angle
            elif difference > ONE:
                return False
        self._pass(first)
        second.axes[0], second.angle = axis, angle - first.angle
        self._absorb_if_clifford(self.routed, second)
        return True

    def _is_reversed(self, first: Event, angle: float) -> bool:
        """Whether the routed angle fits better with the other sign. An eighth of a turn fits both
        ways, if a Clifford may follow it, and only rewritten gates make that likely."""
        if first.unit is not None:
            return abs(angle + first.angle) < abs(angle - first.angle)
        straight, crossed = (quarters_in(a - first.angle, _PAIR_TOLERANCE) for a in (angle, -angle))
        if straight is None:
            return crossed is not None
        return crossed == 0 and straight != 0 and not self._is_rewritten

    def _pair_measurements(self, first: Event, second: Event) -> bool:
        if self._drop_if_known(self.original, first):
            return True
        bits, sign = first.axes[0]
        is_same_record = first.label is not None and first.label == second.label
        if is_same_record:
            difference = sign ^ first.symbol ^ second.axes[0][1] ^ second.symbol
            self._flip_sign(bits, self.symbols.resolved(difference))
        if not self.symbols.solve(second.symbol, sign ^ second.axes[0][1]):
            return False
        if self.known.disturb(bits) and not is_same_record:
            self.is_exact = False
        self.known.add((bits, sign))
        self.symbols.kept |= sign
        self.settled |= first.symbol
        self.consulted |= sign
        for side, event in ((self.original, first), (self.routed, second)):
            side.pending.remove(event)
            self._last_measured[side] = max(self._last_measured[side], event.position)
        return True

    def _pair_opaque(self, first: Event, second: Event) -> bool:
        ours, theirs = first.opaque, second.opaque
        assert ours is not None and theirs is not None
        outputs = dict(second.outputs)
        if ours.gate != theirs.gate or first.uses != second.uses:
            return False
        if any(label not in outputs for label, _ in first.outputs):
            return False
        rows = list(range(len(second.axes)))
        if ours.body is None and len(rows) != len(first.axes):
            return False
        if ours.body is not None:
            if (places := self._places(first, second)) is None:
                return False
            if not self._same_loop(first, second, places):
                return False
            rows = [2 * place + row for place in places for row in (0, 1)]
        # A Z row first: if its value is known, that is lost once the X row has been met.
        for axis, row in sorted(
            zip(first.axes, rows, strict=True), key=lambda p: self._moves(p[0])
        ):
            if not self._align_bits(axis, second, row):
                return False
            difference = self.symbols.resolved(axis[1] ^ second.axes[row][1])
            if difference and not self._flip_sign(axis[0], difference):
                return False
            self.is_exact &= not self.known.disturb(axis[0])
        for label, symbol in first.outputs:
            self.symbols.solve(outputs[label], symbol ^ outputs[label])
        self.is_exact &= ours.is_hold
        self.original.pending.remove(first)
        self.routed.pending.remove(second)
        return True

    def _moves(self, axis: Pauli) -> bool:
        return bool(self.known) and bool(self.known.against(axis[0]))

    def _places(self, first: Event, second: Event) -> list[int] | None:
        """For each qubit of one loop, the qubit of the other that holds the same data."""
        places = []
        for x, z in zip(first.axes[::2], first.axes[1::2], strict=True):
            pairs = enumerate(zip(second.axes[::2], second.axes[1::2], strict=True))
            same = (
                place
                for place, (other_x, other_z) in pairs
                if self.known.member(x[0] ^ other_x[0]) and self.known.member(z[0] ^ other_z[0])
            )
            if (place := next(same, None)) is None:
                return None
            places.append(place)
        return places

    def _align_bits(self, wanted: Pauli, event: Event, row: int) -> bool:
        """Gives a routed axis the wanted bits, if a known Pauli is all that differs."""
        if wanted[0] == event.axes[row][0]:
            return True
        if (extra := self.known.member(wanted[0] ^ event.axes[row][0])) is None:
            return False
        # A turn about a known Pauli changes only a phase, so a router may have left it out.
        if anticommute(extra[0], wanted[0]):
            self.routed.turn(extra)
        elif clashing := self.known.against(wanted[0]):
            self.routed.turn(clashing[0])
            self.routed.turn(times(clashing[0], extra))
        elif event.kind is not Kind.OPAQUE:
            event.axes[row] = times(event.axes[row], extra)
        return wanted[0] == event.axes[row][0]

    def _flip_sign(self, bits: int, when: int) -> bool:
        """Changes the sign of a routed axis by a known Pauli, if one anticommutes with it."""
        if not when or not (clashing := self.known.against(bits)):
            return False
        self._push_to_end(self.routed, (clashing[0][0], 0), 2, when)
        return True

    def _pass(self, rotation: Event) -> None:
        """Takes one of the input's rotations as done by both circuits."""
        self.original.pending.remove(rotation)
        self.consulted |= rotation.when | rotation.axes[0][1]
        self.is_exact &= not self.known.disturb(rotation.axes[0][0])

    def _absorb_if_clifford(self, side: Events, event: Event) -> bool:
        """Takes a rotation at the front into the frames, if they can hold it."""
        if event.unit is None:
            count = quarters_in(event.angle, _PAIR_TOLERANCE)
        else:
            count = 0 if abs(event.angle) <= 1e-12 else None  # the symbol may be large
        when = self.symbols.resolved(event.when)
        if when and (count is None or (count % 2 and when != ONE)):
            return False
        side.pending.remove(event)
        if when and count:
            self._push_to_end(side, event.axes[0], count, when)
        return True

    def _push_to_end(self, side: Events, axis: Pauli, quarters: int | None, when: int) -> None:
        self.consulted |= when | axis[1]
        if quarters == 2:
            side.flip(axis[0], when)
        elif quarters:
            side.turn(axis if quarters == 1 else negated(axis))

    def _drop_if_known(self, side: Events, event: Event) -> bool:
        """Drops an event at the front whose axis has a known value."""
        if not self.known or event.kind is Kind.OPAQUE:
            return False
        if (known := self.known.member(event.axes[0][0])) is None:
            return False
        if event.symbol and not self.symbols.solve(event.symbol, known[1] ^ event.axes[0][1]):
            return False
        side.pending.remove(event)
        return True

    def _unblock(self, reach: int, is_last_resort: bool) -> bool:
        """Makes some progress among the first events of each side, from the safest way on."""
        sides = self.original, self.routed
        windows = [side.window(reach) for side in sides]
        if self.known and self._drop_known(windows, late=False):
            return True
        search = BlockSearch(windows[0], windows[1], self.symbols.resolved)
        best = search.around(windows[1][0]) if windows[1] else None
        if best is not None and not best.remainder:
            return self._replace(best)
        fronts = [list(_front(window)) for window in windows]
        if sum(self._cancel(event) for event in fronts[1][1:] if self._is_left(event)):
            return True
        for event in (*fronts[1], *fronts[0]):
            if best is not None and best.is_convincing:
                return self._replace(best)
            best = better(best, search.around(event))
        if best is not None and (best.is_convincing or is_last_resort):
            return self._replace(best)
        if any(self._merge(side, e) for side, front in zip(sides, fronts, strict=True) for e in front):
            return True
        if any(self._pair(a, b, wholly=not is_last_resort) for b in fronts[1] for a in fronts[0]):
            return True
        return is_last_resort and bool(self.known) and self._drop_known(windows, late=True)

    def _is_left(self, event: Event) -> bool:
        return event in self.routed.pending

    def _drop_known(self, windows: list[list[Event]], *, late: bool) -> bool:
        """A rotation after its measurement goes last, since a block may need it."""
        dropped = False
        for side, window in zip((self.original, self.routed), windows, strict=True):
            last = self._last_measured[side]
            early = [e for e in window if late or e.position < last or e.kind is Kind.MEASUREMENT]
            if any(self.known.member(event.axes[0][0]) for event in early):
                for event in list(_front(window)):
                    dropped |= event in early and self._drop_if_known(side, event)
        return dropped

    def _merge(self, side: Events, event: Event) -> bool:
        """Joins a rotation at the front to a later one of its own side, or to the frames."""
        if event.kind is not Kind.ROTATION:
            return False
        if self._absorb_if_clifford(side, event):
            return True
        other = _same_axis(event, (e for e in side.pending if e is not event))
        if other is None or self.symbols.resolved(other.when ^ event.when):
            return False
        difference = self.symbols.resolved(other.axes[0][1] ^ event.axes[0][1])
        if (difference := without(difference, self.symbols.resolved(event.when))) > ONE:
            return False
        event.angle += -other.angle if difference else other.angle
        side.pending.remove(other)
        self._absorb_if_clifford(side, event)
        return True

    def _replace(self, block: Block) -> bool:
        seed = (block.routed or block.original)[0]
        when = self.symbols.resolved(seed.when)
        for event in block.original:
            self._pass(event)
        for event in block.routed:
            self.routed.pending.remove(event)
        for axis, angle in reversed(block.remainder):
            remainder = Event(Kind.ROTATION, [axis], seed.operation, when=when, angle=angle)
            self.routed.pending.appendleft(remainder)
            self.consulted |= when | axis[1]
        for axis, angle in reversed(block.cliffords):
            self._push_to_end(self.routed, axis, quarters_in(angle), when)
        return True


def _same_axis(event: Event, others: Iterable[Event]) -> Event | None:
    """The first event like this one, unless one that anticommutes with it comes before."""
    bits = event.axes[0][0]
    against = dual(bits)
    for other in others:
        if other.axes[0][0] == bits and other.kind is event.kind and other.unit == event.unit:
            if other.when == event.when or ONE not in (other.when, event.when):
                return other
        elif other.clashes(against):
            break
    return None


def _commutes_with(event: Event, others: Iterable[Event]) -> bool:
    masks = [dual(bits) for bits, _ in event.axes]
    return not any(other.clashes(mask) for other in others for mask in masks)


def _front(events: Iterable[Event]) -> Iterator[Event]:
    """Those that commute with all before them."""
    span: dict[int, int] = {}  # of the duals of the axes so far, in echelon form
    for event in events:
        if not any(map(event.clashes, span.values())):
            yield event
        for bits, _ in event.axes:
            mask = dual(bits)
            while mask:
                mask ^= span.setdefault(mask.bit_length(), mask)
