"""What is left of two circuits, and the moves that keep their channels as they are."""

from collections.abc import Iterable, Iterator, Sequence

from qlnc_cirq._proof.events import Event, Events, Kind
from qlnc_cirq._proof.gates.turns import TOLERANCE, quarters_in
from qlnc_cirq._proof.matching.blocks import Block, without
from qlnc_cirq._proof.matching.stabilisers import Stabilisers
from qlnc_cirq._proof.outcomes import Equations, Symbols
from qlnc_cirq._proof.paulis import ONE, Pauli, anticommute, dual, negated, times

PAIR_TOLERANCE = 3 * TOLERANCE  # either side may have rounded its angle once already


class Fronts:
    """An event is at the front if it commutes with all that is before it on its side.

    Attributes:
        known: What is known of the state that both fronts meet.
        is_exact: Whether every state that `known` allows can reach the fronts, for any outcomes
            so far. Only then does a difference in what is left show that the circuits differ.
        settled: The symbols of the input's measurements that have been matched.
        consulted: The symbols on which the moves so far depend.
        last_measured: For each side, the position of the latest measurement that was matched.
    """

    def __init__(self, original: Events, routed: Events, symbols: Symbols) -> None:
        self.original, self.routed, self.symbols = original, routed, symbols
        self.known = Stabilisers()
        self.is_exact = True
        self.settled = self.consulted = 0
        self.last_measured = {original: -1, routed: -1}
        self._inverse = Equations()  # the same equations, solved for the input's symbols

    def equate(self, zero: int, original: int, routed: int) -> bool:
        """Ties the symbol of an outcome, or of one on each side, by a sum that is zero.

        The sum must fix each side's outcome from the other's. Otherwise some of the routed
        circuit's outcomes would stand for none of the input's, and would go unchecked.
        """
        zero = self.symbols.resolved(zero)
        symbol = routed or original
        if not zero & symbol or (original and not self._inverse.resolved(zero) & original):
            return False
        self.symbols.solve(symbol, zero)
        if original:
            self._inverse.solve(original, zero)
        return True

    def open_symbols(self) -> int:
        """Those of the outcomes that are still to come."""
        return self.original.open_symbols() | self.routed.open_symbols()

    def cancel_sum(self, terms: list[Event], routed: Event, total: float) -> None:
        """Takes rotations of the input off a routed one, on whose axis they add up to `total`."""
        for term in terms:
            self._pass(term)
        routed.angle -= total
        self._absorb_if_clifford(self.routed, routed)

    def _pass(self, rotation: Event) -> None:
        """Takes one of the input's rotations as done by both circuits."""
        self.original.pending.remove(rotation)
        self.consulted |= rotation.when | rotation.axes[0][1]
        self.is_exact &= not self.known.disturb(rotation.axes[0][0])

    def align_bits(self, wanted: Pauli, event: Event, row: int) -> bool:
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
        elif event.kind is not Kind.OPAQUE:  # right only while nothing has disturbed `extra`
            self.routed.pending.remove(event)
            self.routed.pending.appendleft(event)
            event.axes[row] = times(event.axes[row], extra)
        return wanted[0] == event.axes[row][0]

    def follow_hints(self) -> None:
        """Makes up for Clifford phases that were left out before a measurement.

        Later events would show them too, but an eighth of a turn does not show its sign.
        """
        ours, theirs = self.original.measured, self.routed.measured
        for side in (ours, theirs):
            for bits in [bits for bits in side if not self.known.member(bits)]:
                del side[bits]
        shared = [bits for bits in theirs if bits in ours]
        for bits in shared:  # this may turn another's phase, so all are looked at once more
            self._follow_hint(ours[bits], theirs[bits])
        for bits in shared:
            if self._follow_hint(ours[bits], theirs[bits]):
                del ours[bits], theirs[bits]

    def _follow_hint(self, first: Event, second: Event) -> bool:
        wanted, z = first.conjugate, first.axes[0]
        assert wanted is not None and second.conjugate is not None
        if (extra := self.known.member(wanted[0] ^ second.conjugate[0])) is None:
            return False
        if extra[0] and not anticommute(extra[0], wanted[0]):
            self.routed.turn(z)
            extra = times(z, extra)
        if extra[0]:
            self.routed.turn(extra)
        if difference := self.symbols.resolved(wanted[1] ^ second.conjugate[1]) & ~1:
            self._push_to_end(self.routed, (z[0], 0), 2, difference)
        return True

    def align_signs(self, original: Iterable[Event], routed: Iterable[Event]) -> bool:
        """Makes up for corrections that were left out as mere phases, as a block cannot.

        Each shows in the sign of the first axis that anticommutes with a known Pauli.
        """
        wanted = [event.axes[0] for event, _ in self._first_to_disturb(original)]
        is_changed = False
        for event, lost in self._first_to_disturb(routed):
            bits, sign = event.axes[0]
            for other, other_sign in wanted:
                if (extra := self.known.member(bits ^ other)) is not None:
                    difference = self.symbols.resolved(sign ^ other_sign ^ extra[1]) & ~3
                    if difference and not difference & self.open_symbols():
                        self._push_to_end(self.routed, (lost, 0), 2, difference)
                        is_changed = True
                    break
        return is_changed

    def _first_to_disturb(self, events: Iterable[Event]) -> Iterator[tuple[Event, int]]:
        """Each that anticommutes with a known Pauli that all before it keep, and that Pauli."""
        masks = [dual(bits) for bits, _ in self.known.generators()]
        for event in events:
            if clashing := [mask for mask in masks if event.clashes(mask)]:
                yield event, dual(clashing[0])
                masks = [m ^ clashing[0] if m in clashing else m for m in masks if m != clashing[0]]
                if not masks:
                    return

    def flip_sign(self, bits: int, when: int) -> bool:
        """Changes the sign of a routed axis by a known Pauli, if one anticommutes with it."""
        if not when or not (clashing := self.known.against(bits)):
            return False
        self._push_to_end(self.routed, (clashing[0][0], 0), 2, when)
        return True

    def _absorb_if_clifford(self, side: Events, event: Event) -> bool:
        """Takes a rotation at the front into the frames, if they can hold it."""
        if event.unit is None:
            count = quarters_in(event.angle, PAIR_TOLERANCE)
        else:
            count = 0 if abs(event.angle) <= 1e-12 else None  # the symbol may be large
        when = self.symbols.resolved(event.when)
        if when and (count is None or (count % 2 and when != ONE)):
            return False
        side.pending.remove(event)
        if when and count:
            self._push_to_end(side, event.axes[0], count, when, event.position)
        return True

    def drop_if_known(self, side: Events, event: Event) -> bool:
        """Drops an event at the front whose axis has a known value."""
        if not self.known or event.kind is Kind.OPAQUE:
            return False
        if (known := self.known.member(event.axes[0][0])) is None:
            return False
        ours, theirs = (event.symbol, 0) if side is self.original else (0, event.symbol)
        if event.symbol and not self.equate(known[1] ^ event.axes[0][1], ours, theirs):
            return False
        side.remove(event)
        return True

    def merge(self, side: Events, event: Event, front: Sequence[Event]) -> bool:
        """Joins a rotation of this side's `front` to a later one, or to the frames."""
        if event.kind is not Kind.ROTATION:
            return False
        if self._absorb_if_clifford(side, event):
            return True
        when = self.symbols.resolved(event.when)
        for other, sign in self._alike(side, event, front):
            difference = without(self.symbols.resolved(sign ^ event.axes[0][1]), when)
            if difference <= ONE and self.symbols.resolved(other.when) == when:
                event.angle += -other.angle if difference else other.angle
                side.pending.remove(other)
                self._absorb_if_clifford(side, event)
                return True
        return False

    def _alike(
        self, side: Events, event: Event, front: Sequence[Event]
    ) -> Iterator[tuple[Event, int]]:
        """Rotations that can be done first and about the same axis, with their signs for it."""
        for other in on_same_axis(event, (e for e in side.pending if e is not event)):
            yield other, other.axes[0][1]
        for other in front if self.known else ():
            if other is not event and other.kind is event.kind and other.unit == event.unit:
                axis = other.axes[0]
                extra = self.known.member(axis[0] ^ event.axes[0][0])
                if extra is not None:  # it commutes with both, as they do with each other
                    yield other, times(axis, extra)[1]

    def replace(self, block: Block) -> None:
        """The block must be current."""
        seed = block.seed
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

    def postpone_first(self) -> None:
        """Puts the first routed event, and all that must follow it, behind the others."""
        pending, span = self.routed.pending, dict[int, int]()
        ahead, behind = list[Event](), list[Event]()
        for event in pending:
            if not behind or any(map(event.clashes, span.values())):
                behind.append(event)
                _add_axes(event, span)
            else:
                ahead.append(event)
        pending.clear()
        pending += ahead + behind

    def _push_to_end(
        self, side: Events, axis: Pauli, quarters: int | None, when: int, position: int = -1
    ) -> None:
        self.consulted |= when | axis[1]
        if quarters == 2:
            side.flip(axis[0], when, position)
        elif quarters:
            side.turn(axis if quarters == 1 else negated(axis), position)


def on_same_axis(event: Event, others: Iterable[Event]) -> Iterator[Event]:
    """The events like this one, up to the first that anticommutes with it."""
    bits = event.axes[0][0]
    against = dual(bits)
    for other in others:
        first = other.axes[0][0]
        if first != bits and not first & against and other.opaque is None:  # by far the commonest
            continue
        if first == bits and other.kind is event.kind and other.unit == event.unit:
            if other.when == event.when or ONE not in (other.when, event.when):
                yield other
        elif other.clashes(against):
            return


def front_of(events: Iterable[Event]) -> Iterator[Event]:
    """Those that commute with all before them."""
    span: dict[int, int] = {}  # of the duals of the axes so far, in echelon form
    for event in events:
        if not any(map(event.clashes, span.values())):
            yield event
        _add_axes(event, span)


def _add_axes(event: Event, span: dict[int, int]) -> None:
    for bits, _ in event.axes:
        mask = dual(bits)
        while mask:
            mask ^= span.setdefault(mask.bit_length(), mask)
