"""Removes what a program does not need."""

from qlnc_cirq._formalism.program import Add, Measure, Plus, Program, Step, delivers
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock

_MOST_CNOTS = 160  # trying each one in turn takes quadratic time


def without_idle_steps(program: Program) -> list[Step]:
    """Drops a preparation or a measurement that no CNOT meets."""
    kept: list[Step] = []
    prepared: dict[int, Plus] = {}
    entangled: set[int] = set()
    for step in program:
        if isinstance(step, Plus):
            prepared[step.qubit] = step
        elif isinstance(step, Measure):
            prepared.pop(step.qubit, None)
            if step.qubit in entangled:
                entangled.remove(step.qubit)
                kept.append(step)
        else:
            kept += [*(prepared.pop(q) for q in step[:2] if q in prepared), step]
            entangled.update(step[:2])
    return kept


def without_needless_cnots(program: Program, task: Task, clock: Clock) -> Program:
    """Drops CNOTs one at a time, until every one that is left is needed."""
    steps = without_idle_steps(program)
    shrinking = sum(isinstance(step, Add) for step in steps) <= _MOST_CNOTS
    while shrinking:
        shrinking = False
        for index in reversed(range(len(steps))):
            clock.check()
            shorter = steps[:index] + steps[index + 1 :]
            if isinstance(steps[index], Add) and delivers(shorter, task):
                steps, shrinking = shorter, True
    return steps
