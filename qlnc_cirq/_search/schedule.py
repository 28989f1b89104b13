"""Puts a program's steps into moments, with all corrections in one more."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Program
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.corrections import Correction, derive_corrections
from qlnc_cirq._search.pruning import loose_relays, without_idle_steps


class Hadamard(NamedTuple):
    qubit: int
    prepares: bool


class Readout(NamedTuple):
    qubit: int
    number: int  # as in `Correction.weights`


Operation = Hadamard | Add | Readout


class Rank(NamedTuple):
    """Less is better, field by field."""

    moments: int
    measurement_rounds: int
    cnot_layers: int
    cnots: int


@dataclass(frozen=True)
class Schedule:
    moments: list[list[Operation]]
    corrections: list[Correction]
    correction_moment: int

    @property
    def rank(self) -> Rank:
        cnots = [sum(isinstance(op, Add) for op in moment) for moment in self.moments]
        rounds = sum(any(isinstance(op, Readout) for op in moment) for moment in self.moments)
        return Rank(len(self.moments), rounds, sum(map(bool, cnots)), sum(cnots))

    @property
    def reuses_measured_qubits(self) -> bool:
        measured: set[int] = set()
        for op in (op for moment in self.moments for op in moment):
            if not measured.isdisjoint(qubits_under(op)):
                return True
            if isinstance(op, Readout):
                measured.add(op.qubit)
        return False

    def keeps_to(self, max_rounds: int | None) -> bool:
        """One round also means that no measured qubit is used again."""
        if max_rounds == 1 and self.reuses_measured_qubits:
            return False
        return max_rounds is None or self.rank.measurement_rounds <= max_rounds


def schedule(program: Program, task: Task, max_rounds: int | None = None) -> Schedule:
    """The fewest moments, and then few rounds. It adds moments if that keeps to `max_rounds`."""
    operations, corrections = _lower(program, task)
    wires = [(op[0], op[1] if isinstance(op, Add) else op[0]) for op in operations]
    readouts = [index for index, op in enumerate(operations) if isinstance(op, Readout)]
    corrected = {correction.qubit for correction in corrections}
    awaited = {*readouts, *(i for i, wire in enumerate(wires) if not corrected.isdisjoint(wire))}
    # Time runs backwards here, and the last moment is kept for the corrections.
    backwards = _earliest(wires[::-1], {len(wires) - 1 - index: 1 for index in awaited})
    last = max(backwards)
    times = [last - time for time in reversed(backwards)]
    # With no readout, that late start spares short pairs some idling, and so it stays.
    if readouts:
        times = _in_rounds(wires, {index: times[index] for index in readouts}, max_rounds)
        _prepare_late(operations, times)

    correction_moment = 1 + max((times[index] for index in awaited), default=-1)
    depth = max(*times, correction_moment if corrections else 0) + 1
    moments: list[list[Operation]] = [[] for _ in range(depth)]
    for op, time in zip(operations, times, strict=True):
        moments[time].append(op)
    return Schedule(moments, corrections, correction_moment)


def _lower(program: Program, task: Task) -> tuple[list[Operation], list[Correction]]:
    """The operations in order, less the measurements that nothing needs."""
    steps = without_idle_steps(program)
    corrections = derive_corrections(steps, task)
    needless = _needless_measurements(steps, corrections, task)
    operations: list[Operation] = []
    number = 0
    for index, step in enumerate(steps):
        if isinstance(step, Measure):
            if index not in needless:
                operations += [Hadamard(step.qubit, False)] * (step.basis == "X")
                operations.append(Readout(step.qubit, number))
            number += 1
        elif isinstance(step, Add):
            operations.append(step)
        else:
            operations.append(Hadamard(step.qubit, True))
    return operations, corrections


def _needless_measurements(steps: Program, corrections: list[Correction], task: Task) -> set[int]:
    """Last ones that no correction reads, on qubits that end in a basis state even without them."""
    read = {number for correction in corrections for number in correction.weights}
    last_gate = {q: i for i, step in enumerate(steps) if isinstance(step, Add) for q in step[:2]}
    measured = [(i, step.qubit) for i, step in enumerate(steps) if isinstance(step, Measure)]
    unread = {i: q for n, (i, q) in enumerate(measured) if n not in read and i > last_gate[q]}
    if not unread:
        return set()
    loose = loose_relays([step for i, step in enumerate(steps) if i not in unread], task)
    return {index for index, qubit in unread.items() if qubit not in loose}


def qubits_under(operation: Operation) -> tuple[int, ...]:
    return operation[:2] if isinstance(operation, Add) else operation[:1]


def _earliest(wires: list[tuple[int, int]], not_before: Mapping[int, int]) -> list[int]:
    free_at: dict[int, int] = defaultdict(int)
    times = []
    for index, (a, b) in enumerate(wires):
        time = max(free_at[a], free_at[b], not_before.get(index, 0))
        free_at[a] = free_at[b] = time + 1
        times.append(time)
    return times


def _in_rounds(
    wires: list[tuple[int, int]], deadlines: dict[int, int], max_rounds: int | None
) -> list[int]:
    """Gathers readouts, which are slow, into few moments, and passes their deadlines if it must."""

    def gathered(delay: int) -> dict[int, int]:
        pinned: dict[int, int] = {}
        while waiting := [index for index in deadlines if index not in pinned]:
            due = min(deadlines[index] for index in waiting) + delay
            soonest = _earliest(wires, pinned)
            if_due = _earliest(wires, pinned | dict.fromkeys(waiting, due))
            ready = [index for index in waiting if if_due[index] == due]
            pinned |= dict.fromkeys(ready, max(soonest[index] for index in ready))
        return pinned

    def fits(pinned: dict[int, int]) -> bool:
        return max_rounds is None or len(set(pinned.values())) <= max_rounds

    pinned, delay = gathered(0), 0
    if not fits(pinned) and fits(gathered(len(wires))):
        while not fits(pinned):
            delay += 1
            pinned = gathered(delay)
    return _earliest(wires, pinned)


def _prepare_late(operations: list[Operation], times: list[int]) -> None:
    next_use: dict[int, int] = {}
    for index in reversed(range(len(operations))):
        op = operations[index]
        if isinstance(op, Hadamard) and op.prepares:
            times[index] = next_use[op.qubit] - 1
        next_use |= dict.fromkeys(qubits_under(op), times[index])
