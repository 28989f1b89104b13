"""Follows every single fault through a draft at once, to see what it harms and what detects it.

Each qubit's Z value and X value is an integer, with a bit for each fault that flips it. The lowest
bits stand for the indeterminates of the parity formulas, which act as faults that are always
there. So a sum of outcomes is a check exactly when those bits cancel, and the same elimination
gives the corrections.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from qlnc_cirq._formalism.program import Add, Measure, qubits_of
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.checks.draft import LAST_ROUND, Draft, Placed, in_order, timing_of
from qlnc_cirq._search.network import Edge

# Of the 15 Paulis on two qubits, those that flip each of their four values.
_FLIPPED_BY = [sum(1 << (n - 1) for n in range(1, 16) if n >> value & 1) for value in range(4)]


@dataclass(frozen=True)
class FaultRates:
    """A noise model on numbered qubits."""

    cnot: Mapping[Edge, float]  # in both directions
    hadamard: Sequence[float]
    readout: Sequence[float]
    misread_zero: Sequence[float]
    flip_per_ns: Sequence[float]  # of X, and as much again of Y
    phase_per_ns: Sequence[float]
    layer_ns: float
    round_ns: float
    correction_ns: float


@dataclass(frozen=True)
class Faults:
    """Sets of faults, as integers with a bit for each."""

    weights: np.ndarray  # the probability of each
    alarms: list[int]  # for each check, those that make it odd
    harms: list[int]  # for each group, those that spoil it

    def row(self, faults: int) -> np.ndarray:
        packed = np.frombuffer(faults.to_bytes((len(self.weights) + 7) // 8, "little"), np.uint8)
        return np.unpackbits(packed, count=len(self.weights), bitorder="little")

    def weigh(self, faults: int) -> float:
        return float(self.weights.dot(self.row(faults)))


class Values(NamedTuple):
    """A qubit's two values, at a place where one more CNOT could meet it."""

    order: float
    early: bool
    z: int
    x: int


@dataclass
class Trace:
    """A draft's faults. A sum of outcomes has a bit for each measurement, in the draft's order."""

    indeterminates: int  # their bits
    weights: list[float]
    z: dict[int, int] = field(default_factory=dict)
    x: dict[int, int] = field(default_factory=dict)
    checks: list[int] = field(default_factory=list)  # sums of outcomes
    alarms: list[int] = field(default_factory=list)
    places: dict[int, list[Values]] = field(default_factory=dict)
    outcomes: int = 0  # so far
    _pivots: dict[int, tuple[int, int]] = field(default_factory=dict)

    def reduced(self, value: int) -> tuple[int, int]:
        """Cancels all the indeterminates that outcomes can. Also gives the sum that does so."""
        outcomes, left = 0, self.indeterminates
        while lead := (value & left).bit_length():
            left &= (1 << lead - 1) - 1
            if lead in self._pivots:
                pivot, used = self._pivots[lead]
                value, outcomes = value ^ pivot, outcomes ^ used
        return value, outcomes

    @property
    def has_random_outcome(self) -> bool:
        return bool(self._pivots)

    def is_certain(self, value: int) -> bool:
        return not self.reduced(value)[0] & self.indeterminates

    def record(self, outcome: int) -> None:
        value, outcomes = self.reduced(outcome)
        outcomes |= 1 << self.outcomes
        self.outcomes += 1
        if lead := (value & self.indeterminates).bit_length():
            self._pivots[lead] = value, outcomes
        else:
            self.checks.append(outcomes)
            self.alarms.append(value)

    def flows(self, task: Task) -> list[tuple[int, int]]:
        """Each flow's value, `reduced`: the faults that flip it, and the sum that corrects it."""
        flows = []
        for flow in task.flows:
            values, value = self.z if flow.basis == "Z" else self.x, 0
            for qubit in flow.ends:
                value ^= values[qubit]
            flows.append(self.reduced(value))
        return flows

    def faults(self, task: Task) -> Faults | None:
        """None if the draft does not deliver the task."""
        harms = [0] * len(task.streams)
        for flow, (value, _) in zip(task.flows, self.flows(task), strict=True):
            harms[flow.stream] |= value
        if any(harm & self.indeterminates for harm in harms):
            return None
        return Faults(np.array(self.weights), self.alarms, harms)


def trace_of(draft: Draft, task: Task, rates: FaultRates, *, with_places: bool = False) -> Trace:
    """The members wait for a round only if their corrections do."""
    slots, rounds, length = timing_of(draft)
    lengths = [rates.round_ns if slot in rounds else rates.layer_ns for slot in range(length)]
    starts = [0.0, *accumulate(lengths)]
    width = 2 * len(draft)  # no step brings in more indeterminates than two
    trace = Trace((1 << width) - 1, [0.0] * width)
    z, x, weights, fresh = trace.z, trace.x, trace.weights, 0
    since: dict[int, float] = {}
    prepared: set[int] = set()

    def strike(qubit: int, flip: float, phase: float) -> None:
        """Adds the faults X, Y and Z."""
        z[qubit] ^= 3 << len(weights)
        x[qubit] ^= 6 << len(weights)
        weights.extend((flip, flip, phase))

    def idle(qubit: int, until: float) -> None:
        if (wait := until - since[qubit]) > 0:
            strike(qubit, wait * rates.flip_per_ns[qubit], wait * rates.phase_per_ns[qubit])

    def turn(qubit: int) -> None:
        z[qubit], x[qubit] = x[qubit], z[qubit]
        strike(qubit, rates.hadamard[qubit] / 3, rates.hadamard[qubit] / 3)

    def note(qubit: int, order: float, early: bool) -> None:
        trace.places.setdefault(qubit, []).append(Values(order, early, z[qubit], x[qubit]))

    for (order, step, _), slot in zip(draft, slots, strict=True):
        if type(step) is Add:
            control, target, _ = step
            for qubit in (control, target):
                if qubit not in z:
                    z[qubit], x[qubit], fresh = 0, 1 << fresh, fresh + 1
                elif since[qubit] < starts[slot]:
                    if with_places and qubit not in prepared:
                        note(qubit, order - 0.3, True)
                    idle(qubit, starts[slot])
                if qubit in prepared:
                    prepared.remove(qubit)
                    turn(qubit)
                elif with_places and qubit in since:
                    note(qubit, order - 0.2, False)
                since[qubit] = starts[slot + 1]
            count = len(weights)
            z[target] ^= z[control] ^ _FLIPPED_BY[0] << count
            x[control] ^= x[target] ^ _FLIPPED_BY[1] << count
            z[control] ^= _FLIPPED_BY[2] << count
            x[target] ^= _FLIPPED_BY[3] << count
            weights += [rates.cnot[control, target] / 15] * 15
        elif type(step) is Measure:
            qubit = step.qubit
            if with_places:
                note(qubit, order - 0.2, False)
            if step.basis == "X":
                turn(qubit)
            if is_random := z[qubit] & trace.indeterminates:  # a qubit in 0 does not decay
                idle(qubit, starts[slot])
            trace.record(z[qubit] ^ 1 << len(weights))
            weights.append((rates.readout if is_random else rates.misread_zero)[qubit])
            x[qubit], fresh, since[qubit] = 1 << fresh, fresh + 1, starts[slot + 1]
        else:
            prepared.add(step[0])

    if trace.has_random_outcome and any(outcomes for _, outcomes in trace.flows(task)):
        ready = starts[-1] + rates.correction_ns
    else:
        ready = starts[-2] if length - 1 in rounds else starts[-1]
    for qubit in task.terminals:
        if with_places:
            note(qubit, LAST_ROUND - 0.3, True)
            idle(qubit, until := starts[rounds[-1] if rounds else -1])
            since[qubit] = max(since[qubit], until)
            note(qubit, LAST_ROUND - 0.2, False)
        idle(qubit, ready)
    return trace


def needless_readouts(
    draft: Draft, read: Collection[int], task: Task, rates: FaultRates
) -> set[int]:
    """Last readouts that are not `read`, of relays that end in a standard basis state anyway."""
    last = {qubit: index for index, (_, step, _) in enumerate(draft) for qubit in qubits_of(step)}
    readouts = [(i, step.qubit) for i, (_, step, _) in enumerate(draft) if type(step) is Measure]
    idle = {q: n for n, (index, q) in enumerate(readouts) if n not in read and last[q] == index}
    dropped = {last[qubit] for qubit in idle}
    trace = trace_of([placed for i, placed in enumerate(draft) if i not in dropped], task, rates)
    return {number for qubit, number in idle.items() if trace.is_certain(trace.z[qubit])}


def with_relays_read(draft: Draft, task: Task, rates: FaultRates) -> Draft:
    """Reads the relays that are done by the last round, wherever that gives a check."""
    trace = trace_of(draft, task, rates)
    last = {qubit: placed for placed in draft for qubit in qubits_of(placed.step)}
    readouts, checked = {}, 0
    for qubit, (order, step, _) in sorted(last.items()):
        if qubit not in task.terminals and type(step) is Add and order < LAST_ROUND:
            in_x = trace.is_certain(trace.x[qubit]) and not trace.is_certain(trace.z[qubit])
            readouts[trace.outcomes] = Placed(LAST_ROUND, Measure(qubit, "X" if in_x else "Z"))
            trace.record((trace.x if in_x else trace.z)[qubit])
    for outcomes in trace.checks:
        checked |= outcomes
    return in_order(draft + [placed for n, placed in readouts.items() if checked >> n & 1])
