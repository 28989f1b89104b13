"""Puts a program's steps into moments, with all corrections in one more."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Program
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.corrections import Correction, derive_corrections
from qlnc_cirq._search.pruning import without_idle_steps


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


def schedule(program: Program, task: Task) -> Schedule:
    operations, corrections = lower(program, task)
    times = _earliest(operations)
    readouts = [index for index, op in enumerate(operations) if isinstance(op, Readout)]
    if readouts:
        _postpone(operations, times, readouts)
    else:  # nothing waits for an outcome, so a late start only spares short pairs some idling
        backwards = _earliest(operations[::-1])[::-1]
        last = max(backwards)
        times = [last - time for time in backwards]

    corrected = {correction.qubit for correction in corrections}
    correction_moment = 1 + max(
        (
            time
            for op, time in zip(operations, times, strict=True)
            if isinstance(op, Readout) or not corrected.isdisjoint(_qubits(op))
        ),
        default=-1,
    )
    moments: list[list[Operation]] = [[] for _ in range(max(*times, correction_moment) + 1)]
    for op, time in zip(operations, times, strict=True):
        moments[time].append(op)
    return Schedule(moments, corrections, correction_moment)


def lower(program: Program, task: Task) -> tuple[list[Operation], list[Correction]]:
    """The operations in order, less any last measurement that no correction reads."""
    steps = without_idle_steps(program)
    corrections = derive_corrections(steps, task)
    read = {number for correction in corrections for number in correction.weights}
    last_gate = {q: i for i, step in enumerate(steps) if isinstance(step, Add) for q in step[:2]}
    operations: list[Operation] = []
    number = 0
    for index, step in enumerate(steps):
        if isinstance(step, Measure):
            if number in read or index < last_gate[step.qubit] or task.holds_data:
                operations += [Hadamard(step.qubit, False)] * (step.basis == "X")
                operations.append(Readout(step.qubit, number))
            number += 1
        elif isinstance(step, Add):
            operations.append(step)
        elif not (task.holds_data and step.qubit in task.terminals):
            operations.append(Hadamard(step.qubit, True))
    return operations, corrections


def _qubits(operation: Operation) -> tuple[int, ...]:
    return operation[:2] if isinstance(operation, Add) else operation[:1]


def _earliest(operations: list[Operation]) -> list[int]:
    free_at: dict[int, int] = defaultdict(int)
    times = []
    for op in operations:
        qubits = _qubits(op)
        time = max(free_at[qubits[0]], free_at[qubits[-1]])
        free_at[qubits[0]] = free_at[qubits[-1]] = time + 1
        times.append(time)
    return times


def _postpone(operations: list[Operation], times: list[int], readouts: list[int]) -> None:
    """Prepares just in time, and gathers measurements, which are slow, into the fewest moments."""
    last_round = max(times[index] for index in readouts)
    next_use: dict[int, int] = {}
    deadline = {}
    for index in reversed(range(len(operations))):
        op = operations[index]
        if isinstance(op, Hadamard) and op.prepares:
            times[index] = next_use[op.qubit] - 1
        elif isinstance(op, Readout):
            deadline[index] = min(next_use.get(op.qubit, last_round + 1) - 1, last_round)
        next_use |= dict.fromkeys(_qubits(op), times[index])
    current = -1
    for index in sorted(readouts, key=deadline.__getitem__):
        if times[index] > current:
            current = deadline[index]
        times[index] = current
