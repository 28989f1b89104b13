"""Removes what a program does not need."""

from collections import Counter
from itertools import pairwise

import networkx as nx

from qlnc_cirq._formalism.program import Add, Measure, Plus, Program, Step, delivers, qubits_of, run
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


def loose_relays(program: Program, task: Task) -> set[int]:
    """Qubits in no group that do not end in a standard basis state, as a result's must."""
    state, _ = run(program, task)
    relays = {qubit for step in program for qubit in qubits_of(step)} - task.terminals.keys()
    return {qubit for qubit in relays if state.value("Z", [(qubit, 1)]) is None}


def without_needless_cnots(program: Program, task: Task, clock: Clock) -> Program:
    """Drops CNOTs one at a time, until every one that is left is needed."""
    steps = without_idle_steps(program)
    shrinking = sum(isinstance(step, Add) for step in steps) <= _MOST_CNOTS
    lifelines = _lifelines(steps, task) if shrinking else set()
    while shrinking:
        shrinking = False
        for index in reversed(range(len(steps))):
            clock.check()
            if isinstance(step := steps[index], Add) and frozenset(step[:2]) not in lifelines:
                shorter = steps[:index] + steps[index + 1 :]
                if delivers(shorter, task) and not loose_relays(shorter, task):
                    steps, shrinking = shorter, True
    return steps


def _lifelines(program: Program, task: Task) -> set[frozenset[int]]:
    """Couplers with just one CNOT, without which nothing would join some group's members."""
    gates = Counter(frozenset(step[:2]) for step in program if isinstance(step, Add))
    graph = nx.Graph(list(map(tuple, gates)))
    joining = {
        frozenset(coupler)
        for stream in task.streams
        for ends in pairwise(stream.qubits)
        for coupler in pairwise(nx.shortest_path(graph, *ends))
    }
    return {edge for edge in joining & set(map(frozenset, nx.bridges(graph))) if gates[edge] == 1}
