"""The one place that derives Pauli corrections, by running the tableau with symbolic outcomes."""

import heapq
from typing import NamedTuple

from qlnc_cirq._formalism.program import Program, run
from qlnc_cirq._formalism.symbolic import Basis, opposite
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._formalism.vectors import Vector


class Correction(NamedTuple):
    """A Pauli, to the power of a weighted sum of outcomes."""

    qubit: int
    pauli: Basis
    weights: dict[int, int]  # by the measurement's number in the program


def derive_corrections(program: Program, task: Task) -> list[Correction]:
    """Z on each control and X on each target, wherever a flow's sign depends on outcomes."""
    state, outcomes = run(program, task)
    source: dict[int, int] = {}  # by symbol, the random outcome that brought it in
    for number, outcome in enumerate(outcomes):
        if outcome:
            source.setdefault(max(outcome), number)
    corrections = []
    for flow in task.flows:
        value = state.value(flow.basis, flow.ends.items())
        if value is None:
            raise AssertionError(f"A search returned a program that lacks {flow}")
        # Z lowers an X value, and X raises a Z value.
        sign = 1 if flow.basis == "X" else -1
        terms = _in_outcomes(value, outcomes, source)
        if weights := {number: sign * weight % task.dimension for number, weight in terms}:
            corrections.append(Correction(flow.owner, opposite(flow.basis), weights))
    return corrections


def _in_outcomes(
    value: Vector, outcomes: list[Vector], source: dict[int, int]
) -> list[tuple[int, int]]:
    """Rewrites a sum of symbols as a sum of outcomes, by substituting from the latest back."""
    latest_first = [-symbol for symbol in value]
    heapq.heapify(latest_first)
    terms = []
    while latest_first:
        symbol = -heapq.heappop(latest_first)
        if weight := value.coefficient(symbol):
            outcome = outcomes[source[symbol]]
            terms.append((source[symbol], weight))
            value.add_scaled(outcome, -weight)
            for earlier in outcome:
                heapq.heappush(latest_first, -earlier)
    return terms[::-1]
