"""Programs: preparations, CNOTs and measurements on integer qubits, with no corrections.

Every qubit starts in 0. A measurement, in either basis, leaves its qubit in the standard basis
state of the outcome, so the qubit can serve again without a reset.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qlnc_cirq._formalism.symbolic import Basis, SymbolicTableau
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._formalism.vectors import Vector


class Plus(NamedTuple):
    """Turns a qubit from a standard basis state into +, up to a known phase."""

    qubit: int


class Add(NamedTuple):
    """A CNOT: adds `weight` times the control to the target."""

    control: int
    target: int
    weight: int = 1


class Measure(NamedTuple):
    qubit: int
    basis: Basis


Step = Plus | Add | Measure
Program = Sequence[Step]


class _StillEntangled(Exception):
    """A program prepares a qubit that is not in a basis state."""


def qubits_of(step: Step) -> tuple[int, ...]:
    return (step.control, step.target) if isinstance(step, Add) else (step.qubit,)


def move(source: int, empty: int) -> list[Add]:
    return [Add(source, empty), Add(empty, source, -1)]


def swap(first: int, second: int) -> list[Add]:
    """Exchanges two qubits. One qudit arrives negated, which `rescale_terminals` undoes."""
    return [*move(first, second), Add(first, second)]


def run(program: Program, task: Task) -> tuple[SymbolicTableau, list[Vector]]:
    """The final state, and the outcome of each measurement."""
    state = SymbolicTableau(task.dimension)
    for qubit in {q for step in program for q in qubits_of(step)}.union(task.terminals):
        state.prepare(qubit, "Z")
    outcomes = []
    for step in program:
        if isinstance(step, Add):
            state.add(*step)
            continue
        if isinstance(step, Measure):
            outcomes.append(state.measure(*step))
        if (isinstance(step, Plus) or step.basis == "X") and not state.fourier(step.qubit):
            raise _StillEntangled(step)
    return state, outcomes


def delivers(program: Program, task: Task) -> bool:
    """Whether some corrections complete the program."""
    try:
        state, _ = run(program, task)
    except _StillEntangled:
        return False
    return all(state.value(flow.basis, flow.ends.items()) is not None for flow in task.flows)


def rescale_terminals(program: Program, task: Task) -> Program:
    """Turns a program for the states Σ|x, λx, μx, …⟩ into one for Σ|x, x, x, …⟩.

    Dividing a qudit's value by λ from start to end changes only the weights of its gates.
    """
    dimension = task.dimension
    if dimension == 2:
        return program
    formulas = run(program, task)[0].sides["Z"].formulas
    scale: dict[int, int] = {}
    for stream in task.streams:
        indeterminate = min(formulas[stream.qubits[0]])
        scale |= {q: formulas[q].coefficient(indeterminate) for q in stream.qubits}

    def rescaled(gate: Add) -> Add:
        factor = scale.get(gate.control, 1) * pow(scale.get(gate.target, 1), -1, dimension)
        return gate._replace(weight=gate.weight * factor % dimension)

    return [rescaled(step) if isinstance(step, Add) else step for step in program]
