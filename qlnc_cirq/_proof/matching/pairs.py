"""Cancels one routed event against one of the input's."""

from collections.abc import Callable, Collection

from qlnc_cirq._proof.events import Event, Kind
from qlnc_cirq._proof.gates.turns import quarters_in
from qlnc_cirq._proof.matching.blocks import without
from qlnc_cirq._proof.matching.fronts import PAIR_TOLERANCE, Fronts, on_same_axis
from qlnc_cirq._proof.paulis import ONE, dual

# Whether the second loop is the first, given which of its qubits stands for each of the first's.
LoopProof = Callable[[Event, Event, list[int]], bool]
Guess = tuple[int, int]  # the position and the axis of one of the input's rotations


class Pairing:
    """Each method tells whether it has cancelled anything.

    Attributes:
        guesses: Where a sign had to be chosen. Either choice is sound, but only one may lead on.
    """

    def __init__(self, fronts: Fronts, same_loop: LoopProof, overruled: Collection[Guess]) -> None:
        self.guesses: list[Guess] = []
        self._fronts, self._known, self._symbols = fronts, fronts.known, fronts.symbols
        self._same_loop, self._overruled = same_loop, overruled

    def cancel(self, event: Event, patience: int) -> bool:
        """Matches an event at the routed front with what commutes to the input's front.

        `patience` is that of `StepsOnDemand.toward`.
        """
        fronts = self._fronts
        if event.kind is Kind.OPAQUE:
            return self._cancel_opaque(event, patience)
        if event.kind is Kind.MEASUREMENT and fronts.drop_if_known(fronts.routed, event):
            return True
        terms, total = list[Event](), 0.0  # the routed rotation may be the sum of several
        for other in on_same_axis(event, fronts.original.toward(event.axes[0][0], patience)):
            if not terms and self.pair(other, event, wholly=True):
                return True
            difference = self._symbols.resolved(other.axes[0][1] ^ event.axes[0][1])
            if event.kind is Kind.MEASUREMENT or difference > ONE or other.when != event.when:
                return False
            terms.append(other)
            total += -other.angle if difference else other.angle
            if len(terms) > 1 and _is_clifford(event.angle - total):
                fronts.cancel_sum(terms, event, total)
                return True
        return False

    def pair(self, first: Event, second: Event, *, wholly: bool = False) -> bool:
        """For events at the original and the routed front. Unless `wholly`, some may be left."""
        if first.kind is not second.kind or first.unit != second.unit:
            return False
        if first.when != second.when and self._symbols.resolved(first.when ^ second.when):
            return False
        if first.kind is Kind.OPAQUE:
            return self._pair_opaque(first, second)
        # An axis that was multiplied by a known Pauli is restored, unless it is cancelled now.
        axis, is_turned = second.axes[0], self._known and self._known.against(first.axes[0][0])
        if not self._fronts.align_bits(first.axes[0], second, 0):
            return False
        if first.kind is Kind.MEASUREMENT:
            is_paired = self._pair_measurements(first, second)
        else:
            is_paired = self._pair_rotations(first, second, wholly and first.unit is None)
        if not is_paired and not is_turned:
            second.axes[0] = axis
        return is_paired

    def _pair_rotations(self, first: Event, second: Event, wholly: bool) -> bool:
        resolved, (bits, sign) = self._symbols.resolved, first.axes[0]
        difference = without(resolved(sign ^ second.axes[0][1]), resolved(first.when))
        angle = -second.angle if difference & ONE else second.angle
        sign_is_free = self._known and self._known.against(bits)
        if difference > ONE and (not sign_is_free or difference & self._fronts.open_symbols()):
            return False
        if sign_is_free and self._is_reversed(first, angle):
            angle, change = -angle, difference | ONE
        else:
            change = difference & ~ONE
        if wholly and not _is_clifford(angle - first.angle):
            return False
        self._fronts.flip_sign(bits, change)
        second.axes[0], second.angle = first.axes[0], angle
        self._fronts.cancel_sum([first], second, first.angle)
        return True

    def _is_reversed(self, first: Event, angle: float) -> bool:
        """Whether the routed angle fits better with the other sign."""
        if first.unit is not None:
            return abs(angle + first.angle) < abs(angle - first.angle)
        straight, crossed = (quarters_in(a - first.angle, PAIR_TOLERANCE) for a in (angle, -angle))
        if straight is None or crossed is None:
            return crossed is not None
        # An eighth of a turn fits both ways, since a Clifford may follow it.
        self.guesses.append(guess := (first.position, first.axes[0][0]))
        return guess in self._overruled

    def _pair_measurements(self, first: Event, second: Event) -> bool:
        if self._fronts.drop_if_known(self._fronts.original, first):
            return True
        bits, sign = first.axes[0]
        is_same_record = first.label is not None and first.label == second.label
        if is_same_record:
            difference = sign ^ first.symbol ^ second.axes[0][1] ^ second.symbol
            self._fronts.flip_sign(bits, self._symbols.resolved(difference))
        if not self._fronts.equate(sign ^ second.axes[0][1], first.symbol, second.symbol):
            return False
        if self._known.disturb(bits) and not is_same_record:
            self._fronts.is_exact = False
        self._known.add((bits, sign))
        self._symbols.kept |= sign
        self._fronts.settled |= first.symbol
        self._fronts.consulted |= sign
        for side, event in ((self._fronts.original, first), (self._fronts.routed, second)):
            side.remove(event)
            self._fronts.last_measured[side] = max(self._fronts.last_measured[side], event.position)
        return True

    def _cancel_opaque(self, event: Event, patience: int) -> bool:
        is_loop = event.opaque is not None and event.opaque.body is not None
        masks = [] if is_loop else [dual(bits) for bits, _ in event.axes]
        passed: list[Event] = []
        for other in self._fronts.original.toward(event.support(), patience):
            is_like = other.kind is Kind.OPAQUE and (
                is_loop or self._known.member(other.axes[0][0] ^ event.axes[0][0])
            )
            if is_like and other.commutes_with(passed) and self.pair(other, event):
                return True
            if any(map(other.clashes, masks)):
                break
            passed.append(other)
        return False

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
        # Known axes go first, since a value is lost once an axis that anticommutes is met.
        wanted = dict(zip(rows, first.axes, strict=True))
        for row in sorted(rows, key=lambda row: bool(self._known.against(wanted[row][0]))):
            axis = wanted[row]
            if not self._fronts.align_bits(axis, second, row):
                return False
            difference = self._symbols.resolved(axis[1] ^ second.axes[row][1])
            if difference and not self._fronts.flip_sign(axis[0], difference):
                return False
            self._fronts.is_exact &= not self._known.disturb(axis[0])
        for label, symbol in first.outputs:  # no equation has been solved for either yet
            self._fronts.equate(symbol ^ outputs[label], symbol, outputs[label])
        self._fronts.is_exact &= ours.is_hold
        self._fronts.original.pending.remove(first)
        self._fronts.routed.pending.remove(second)
        return True

    def _places(self, first: Event, second: Event) -> list[int] | None:
        """For each qubit of one loop, the qubit of the other that holds the same data."""
        places = []
        for x, z in zip(first.axes[::2], first.axes[1::2], strict=True):
            pairs = enumerate(zip(second.axes[::2], second.axes[1::2], strict=True))
            same = (
                place
                for place, (other_x, other_z) in pairs
                if self._known.member(x[0] ^ other_x[0]) and self._known.member(z[0] ^ other_z[0])
            )
            if (place := next(same, None)) is None:
                return None
            places.append(place)
        return places


def _is_clifford(angle: float) -> bool:
    return quarters_in(angle, PAIR_TOLERANCE) is not None
