"""A circuit as the events that are left once its Cliffords are pushed to the end."""

from collections import deque
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import reduce
from itertools import chain
from operator import or_

import cirq

from qlnc_cirq._proof.frame import Frame
from qlnc_cirq._proof.gates.steps import Measurement, Opaque, Step
from qlnc_cirq._proof.gates.turns import QUARTER, Unitary, is_pauli
from qlnc_cirq._proof.on_demand import StepsOnDemand
from qlnc_cirq._proof.outcomes import Records, Symbols
from qlnc_cirq._proof.paulis import ONE, Pauli, dual, hermitian, negated, times, turned
from qlnc_cirq._proof.roles import Role, Roles
from qlnc_cirq._proof.waiting import StepOrder, Wait

Label = tuple[str, int, int]  # a key, which of its uses, and which bit

_FEW_PENDING = 192  # events; up to so many, searching past them is quicker than reading on demand


class Kind(Enum):
    ROTATION = auto()
    MEASUREMENT = auto()
    OPAQUE = auto()


@dataclass(slots=True, eq=False)
class Event:
    """What happens about `axes`, which are Paulis on the qubits at the start.

    A rotation has one axis. So has a measurement, whose outcome `symbol` is in the axis's sign,
    so that it leaves the axis at +1. An opaque event has an X and a Z for each of its qubits.
    """

    kind: Kind
    axes: list[Pauli]
    operation: cirq.Operation
    position: int = -1  # among the circuit's steps
    when: int = ONE  # it happens if this sum is odd
    angle: float = 0.0
    unit: Hashable = None
    symbol: int = 0
    label: Label | None = None
    conjugate: Pauli | None = None  # X on the qubit that was measured, as a hint to its phase
    opaque: Opaque | None = None
    uses: tuple[tuple[str, int], ...] = ()  # how often each key that it reads has been written
    outputs: tuple[tuple[Label, int], ...] = ()  # the symbols of the bits that it writes

    def support(self) -> int:
        """All the bits of its axes."""
        return self.axes[0][0] if self.opaque is None else reduce(or_, (a[0] for a in self.axes), 0)

    def clashes(self, against: int) -> bool:
        """Whether it anticommutes with the Pauli whose dual this is."""
        for bits, _ in self.axes:  # noqa: SIM110 (a generator takes three times as long)
            if (bits & against).bit_count() & 1:
                return True
        return False

    def commutes_with(self, others: Iterable["Event"]) -> bool:
        masks = [dual(bits) for bits, _ in self.axes]
        return not any(other.clashes(mask) for other in others for mask in masks)


class Events:
    """Reads steps only as far as events are asked for. Random outcomes never become events.

    Attributes:
        pending: The events that were read and are not matched yet, in order.
        measured: Measurements that have left `pending` with an unused hint, by axis.
        has_strayed: Whether a blank qubit has left 0 by other means than a Clifford.
        had_choice: Whether a role has made a difference.
        frees_qubits: Whether such a qubit becomes blank again once it is measured. That keeps a
            simulation small, at the price of events that no matching expects.
    """

    def __init__(
        self,
        steps: Sequence[Step],
        frame: Frame,
        symbols: Symbols,
        user_keys: Collection[str],
        checked_keys: Collection[str] = (),
        roles: Roles | None = None,
    ) -> None:
        self.frame = frame
        self.records = Records(symbols, {*user_keys, *checked_keys})
        self.pending: deque[Event] = deque()
        self.measured: dict[int, Event] = {}
        self.has_strayed = False
        self.had_choice = False
        self.frees_qubits = False
        self._symbols, self._roles = symbols, roles or {}
        self._user_keys, self._has_data = user_keys, not frame.blank & 1
        width = len(frame.rows) // 2
        self._order = (
            StepOrder(steps, width, self._why_wait) if frame.blank else StepsOnDemand(steps, width)
        )
        self._steps, self._position = iter(self._order), 0
        self._last_read = {k: n for n, s in enumerate(steps) if s.guard for k in s.guard.keys}
        symbols.holders.append(self._sweep)

    def first(self) -> Event | None:
        return self.pending[0] if self.pending or self._read_on(self._steps) else None

    def in_order(self) -> Iterator[Event]:
        """The pending events, and then all others."""
        return chain(self.pending, self._further())

    def rest(self) -> list[Event]:
        return list(self.in_order())

    def toward(self, bits: int, patience: int) -> Iterator[Event]:
        """The pending events, and then at least those that lie ahead of this Pauli's qubits.

        It is for a circuit without relays. `patience` is that of `StepsOnDemand.toward`.
        """
        return chain(self.pending, self._further(bits, patience))

    def _further(self, bits: int | None = None, patience: int = 0) -> Iterator[Event]:
        pending, known, steps = self.pending, len(self.pending), self._steps
        while True:
            if bits is not None and known >= _FEW_PENDING:
                assert isinstance(self._order, StepsOnDemand)
                steps, bits = self._order.toward(self.frame.qubits_under(bits), patience), None
            if not self._read_on(steps):
                return
            for index in range(known, known := len(pending)):
                yield pending[index]

    def open_symbols(self) -> int:
        """Those of the pending events' outcomes."""
        return sum(e.symbol + sum(symbol for _, symbol in e.outputs) for e in self.pending)

    def turn(self, axis: Pauli, position: int = -1) -> None:
        """Puts a quarter turn before all that is left, and pushes it to the end.

        It came from the step at `position`, so it passes no hint before that.
        """
        self.frame.turn(axis)
        self._conjugate(axis[0], lambda pauli: turned(pauli, axis), position)

    def flip(self, bits: int, when: int, position: int = -1) -> None:
        """The same for a Pauli, which acts if a sum is odd."""
        rows, against = self.frame.rows, dual(bits)
        for row in [r for r, (other, _) in enumerate(rows) if (other & against).bit_count() & 1]:
            rows[row] = negated(rows[row], when)
        self._conjugate(bits, lambda pauli: negated(pauli, when), position)

    def _conjugate(self, bits: int, change: Callable[[Pauli], Pauli], position: int) -> None:
        against = dual(bits)
        for event in chain(self.pending, self.measured.values()):
            for index, pauli in enumerate(event.axes):
                if (pauli[0] & against).bit_count() & 1:
                    event.axes[index] = change(pauli)
            hint = event.conjugate
            if hint and event.position > position and (hint[0] & against).bit_count() & 1:
                event.conjugate = change(hint)

    def remove(self, event: Event) -> None:
        self.pending.remove(event)
        if event.conjugate is not None:
            self.measured[event.axes[0][0]] = event

    def _read_on(self, steps: Iterator[tuple[int, Step]]) -> bool:
        """Reads until there is a further event, if there is one."""
        frame, pending, known = self.frame, self.pending, len(self.pending)
        for position, step in steps:
            action, qubits, guard, _ = step
            if type(action) is Unitary and guard is None:
                _, rotations, table = action
                if not rotations:
                    frame.apply(table, qubits)
                    continue
                self._position = position
                for axis, angle, unit in rotations:
                    self._rotate(axis, angle, unit, ONE, step)
                if table:
                    frame.apply(table, qubits)
            else:
                self._position = position
                self._symbols.sweep_if_due()
                self._read_other(step)
            if len(pending) > known:
                return True
        return False

    def _why_wait(self, step: Step) -> Wait:
        """Whether it meets relays that a later measurement may yet take away."""
        action, qubits, guard, _ = step
        if type(action) is Unitary and guard is None and not action.rotations:
            return Wait.NONE
        frame, rows, blank = self.frame, self.frame.rows, self.frame.blank
        if isinstance(action, Measurement) and action.key and action.key not in self._user_keys:
            return Wait.NONE
        met = [qubit for qubit in qubits if (rows[2 * qubit][0] | rows[2 * qubit + 1][0]) & blank]
        if not met or self.has_strayed or not self._has_data:
            return Wait.NONE
        if isinstance(action, Unitary):
            axes = [turn.bits for turn in action.turns if not is_pauli(turn)]
            axes = axes if guard else [axis[0] for axis, _, _ in action.rotations]
        elif isinstance(action, Opaque) and action.body is None:
            axes = _rows_met(action, qubits)
        else:
            values = [frame.reduced(rows[2 * qubit + 1])[0] for qubit in met]
            if isinstance(action, Opaque) or any(bits & blank for bits in values):
                return Wait.DOUBTFUL if any(values) else Wait.NONE
            key = action.key
            is_open = (
                key
                and (key, len(self.records.sums.get(key, ()))) not in self._roles
                and any(values)
            )
            return Wait.COPIED if is_open else Wait.NONE
        strays = any(frame.image((bits, 0), qubits)[0] & blank for bits in axes)
        return Wait.STRAY if strays else Wait.NONE

    def _read_other(self, step: Step) -> None:
        action = step.action
        when = ONE if step.guard is None else self.records.truth(step.guard)
        if isinstance(action, Measurement):
            self._measure(action, step)
        elif isinstance(action, Opaque):
            self._pass_opaque(action, when, step)
        else:
            for turn in action.turns:
                if is_pauli(turn):
                    self.frame.flip(turn.bits, step.qubits, when)
                elif when:
                    self._rotate(hermitian(turn.bits), turn.angle, turn.unit, when, step)

    def rows_of(self, qubits: Sequence[int]) -> list[Pauli]:
        """What X and Z on each of these qubits stand for now, on qubits that are not blank."""
        return self._axes([(1 << row, 0) for row in range(2 * len(qubits))], qubits)

    def _axes(self, paulis: Sequence[Pauli], qubits: Sequence[int]) -> list[Pauli]:
        frame = self.frame
        axes = [frame.image(pauli, qubits) for pauli in paulis]
        for index in range(len(axes)):
            if axes[index][0] & frame.blank:
                self.has_strayed = True
                frame.occupy(axes[index][0])
                axes = [frame.image(pauli, qubits) for pauli in paulis]
        return [frame.reduced(axis) for axis in axes]

    def _rotate(self, local: Pauli, angle: float, unit: Hashable, when: int, step: Step) -> None:
        axis = self.frame.image(local, step.qubits)
        if axis[0] & 3 * self.frame.blank:
            (axis,) = self._axes([local], step.qubits)
        if axis[0]:
            self.pending.append(
                Event(Kind.ROTATION, [axis], step.operation, self._position, when, angle, unit)
            )

    def _measure(self, measurement: Measurement, step: Step) -> None:
        key, outcomes = measurement.key, []
        use = len(self.records.sums.get(key or "", ()))
        for place, qubit in enumerate(step.qubits):
            inverted = ONE * any(measurement.inverted[place : place + 1])
            label = None if key is None else (key, use, place)
            outcomes.append(self._outcome(qubit, inverted, label, step) ^ inverted)
            if measurement.resets:
                self.frame.flip(1, [qubit], outcomes[-1])
        if key is not None:
            self.records.write(key, outcomes, step.operation.qubits[: len(outcomes)])

    def _outcome(self, qubit: int, inverted: int, label: Label | None, step: Step) -> int:
        frame = self.frame
        x, z = frame.rows[2 * qubit : 2 * qubit + 2]
        if z[0] & frame.blank:
            outcome = self._symbols.new()
            frame.collapse(qubit, negated(z, outcome), outcome)
            return outcome
        axis = frame.reduced(z)
        if not axis[0]:
            return axis[1]
        symbol = self._symbols.new(keep=True)
        outcome = symbol ^ inverted
        event = Event(Kind.MEASUREMENT, [negated(axis, outcome)], step.operation, self._position)
        event.symbol, event.label = symbol, label
        self.pending.append(event)
        if self.frees_qubits and (strayed := axis[0] & frame.occupied):
            self._free(event, strayed.bit_length() - 1 & ~1)
            return outcome
        is_copied = bool(x[0] & frame.blank)
        role = Role.DATA if label is None else self._roles.get(label[:2])
        self.had_choice |= is_copied and role is not None
        if role is Role.DATA:  # a Z does nothing to it now, so a router may leave corrections out
            frame.rows[2 * qubit] = x[0], x[1] & 3
            event.conjugate = None if is_copied else frame.reduced(frame.rows[2 * qubit])
        elif is_copied and role is None:
            frame.collapse(qubit, x, outcome)
        return outcome

    def _free(self, measurement: Event, x_position: int) -> None:
        """Turns the measured axis into Z on one of its qubits, which is then in 0."""
        known, x = measurement.axes[0], 1 << x_position
        for target in [x] * (not known[0] & x) + [2 * x]:
            axis = times((0, 1), times(known, (target, 0)))
            self.pending.append(Event(Kind.ROTATION, [axis], measurement.operation, angle=-QUARTER))
            self.frame.turn(axis)
            known = target, 0
        self.frame.blank |= x

    def _pass_opaque(self, opaque: Opaque, when: int, step: Step) -> None:
        qubits, frame = step.qubits, self.frame
        rows = [(bits, 0) for bits in _rows_met(opaque, qubits)]
        if opaque.body is None:
            axes = self._axes(rows, qubits)
        else:  # its axes keep their blank X bits: a loop may borrow qubits, if it restores them
            axes = [frame.reduced(frame.image(row, qubits)) for row in rows]
        event = Event(Kind.OPAQUE, axes, step.operation, self._position, when, opaque=opaque)
        event.uses = self.records.uses(opaque.reads)
        for key, width in opaque.writes:
            use, bits = len(self.records.sums.get(key, ())), []
            for place in range(width):
                bits.append(self._symbols.new(keep=True))
                event.outputs += (((key, use, place), bits[-1]),)
            self.records.write(key, bits, cirq.LineQubit.range(width))
            self.records.blurred.add(key)
        self.pending.append(event)

    def _sweep(self) -> int:
        resolved = self._symbols.resolved
        held = self.records.sweep(lambda key: self._last_read.get(key, -1) >= self._order.oldest)
        self.frame.rows[:] = [(bits, resolved(sign)) for bits, sign in self.frame.rows]
        for _, sign in self.frame.rows:
            held |= sign
        for event in self.pending:
            held |= event.when
            for _, sign in event.axes:
                held |= sign
        return held


def _rows_met(opaque: Opaque, qubits: Sequence[int]) -> list[int]:
    """The bits of X and Z on each of its qubits, but of Z alone on its controls."""
    return [1 << row for row in range(2 * len(qubits)) if row & 1 or row >= 2 * opaque.controls]
