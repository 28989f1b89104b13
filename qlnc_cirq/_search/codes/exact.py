"""Exact models, with a gate variable for each directed edge and layer.

`ExactModel` finds circuits. `OneRoundModel` covers more of them, and so proves the lower bounds.
"""

import math
from functools import cached_property

from qlnc_cirq._formalism.program import Add, Measure, Plus, Program, Step
from qlnc_cirq._formalism.task import Flow, Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.codes.field import Field
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.sat import FALSE, TRUE, Model


class ExactModel:
    """Every circuit that prepares 0 or +, has so many CNOT layers, and then measures in X or Z."""

    def __init__(
        self, network: Network, task: Task, layers: int, clock: Clock, *, measures: bool = True
    ) -> None:
        self._measures = measures
        self._network, self._task = network, task
        self._model = model = Model(clock)
        self._field = Field(model, task.dimension)
        self._qubits = [q for q in range(network.size) if network.neighbours[q]]
        arcs = [(a, b) for a in self._qubits for b in network.neighbours[a]]
        self._gates = [{arc: model.variable() for arc in arcs} for _ in range(layers)]
        self._weights = [{arc: self._field.weight(g[arc]) for arc in arcs} for g in self._gates]
        self._starts_plus = {q: model.variable() for q in self._qubits}
        self._ends_in_x = {q: model.variable() for q in self._qubits if q not in task.terminals}
        for gates in self._gates:
            for q in self._qubits:
                around = network.neighbours[q]
                model.at_most(1, [gates[q, o] for o in around] + [gates[o, q] for o in around])
        self._break_symmetries()
        for flow in task.flows:
            self._add_flow(flow)
        if not measures:  # each relay must then be cleared
            for q in self._ends_in_x:
                self._add_flow(Flow("Z", {q: 1}, q, -1))

    def solve(self, seed: int, effort: float = math.inf) -> Program | None:
        solution = self._model.solve(seed=seed, effort=effort)
        if solution is None:
            return None
        steps: list[Step] = [Plus(q) for q, plus in self._starts_plus.items() if solution[plus]]
        for weights in self._weights:
            steps += [Add(*arc, solution[w]) for arc, w in weights.items() if solution[w]]
        return steps + [Measure(q, "X" if solution[x] else "Z") for q, x in self._ends_in_x.items()]

    def _break_symmetries(self) -> None:
        """A first gate matters only as a Bell preparation, and a last as a Bell measurement."""
        model, in_x = self._model, self._ends_in_x
        for (a, b), first in self._gates[0].items():
            model.clause(~first, self._starts_plus[a] if a < b else FALSE)
            model.clause(~first, ~self._starts_plus[b])
            if not self._measures:
                continue
            last = self._gates[-1][a, b]
            model.clause(~last, in_x.get(a, TRUE))
            model.clause(~last, ~in_x.get(b, FALSE))
            if a > b and a in in_x and b in in_x:
                model.clause(~last)

    def _add_flow(self, flow: Flow) -> None:
        field, is_x = self._field, flow.basis == "X"

        def wrong_basis(in_x: int) -> int:
            return ~in_x if is_x else in_x

        values = {q: field.value(zero_if=wrong_basis(x)) for q, x in self._starts_plus.items()}
        for layer in range(len(self._gates)):
            values = self._through(layer, values, is_x)
        for q, value in values.items():
            if q in self._ends_in_x and self._measures:
                field.require_zero([(value, 1)], unless=~wrong_basis(self._ends_in_x[q]))
            else:
                field.require_zero([(value, 1), (TRUE, -flow.ends.get(q, 0))])

    def _through(self, layer: int, before: dict[int, int], is_x: bool) -> dict[int, int]:
        """An X flow spreads from control to target, and a Z flow from target to control."""
        field, gates, weights = self._field, self._gates[layer], self._weights[layer]
        after = {q: field.value() for q in self._qubits}
        for q in self._qubits:
            change = [(before[q], 1), (after[q], -1)]
            idle = TRUE
            for other in self._network.neighbours[q]:
                arc = (other, q) if is_x else (q, other)
                weight = TRUE if self._task.dimension == 2 else weights[arc]
                spread = (field.times(weight, before[other]), 1 if is_x else -1)
                field.require_zero([*change, spread], unless=~gates[arc])
                idle = self._model.both(idle, ~gates[arc])
            field.require_zero(change, unless=~idle)
        return after


class OneRoundModel(ExactModel):
    """Every qubit circuit of so many CNOT layers, with H anywhere, and measurements last."""

    def is_feasible(self, seed: int, effort: float) -> bool:
        return self._model.solve(seed=seed, effort=effort) is not None

    def _break_symmetries(self) -> None:
        """H turns a CNOT round, so one direction is enough."""
        for gates in self._gates:
            for (a, b), gate in gates.items():
                if a > b:
                    self._model.clause(~gate)
        for (a, b), first in self._gates[0].items():
            self._model.clause(~first, self._starts_plus[a])
            self._model.clause(~first, ~self._starts_plus[b])

    @cached_property
    def _hadamards(self) -> list[dict[int, int]]:
        """Whether each qubit has an H after each layer."""
        return [{q: self._model.variable() for q in self._qubits} for _ in self._gates]

    def _add_flow(self, flow: Flow) -> None:
        model, field = self._model, self._field
        xs = {q: field.value(zero_if=~plus) for q, plus in self._starts_plus.items()}
        zs = {q: field.value(zero_if=plus) for q, plus in self._starts_plus.items()}
        for layer, hadamards in enumerate(self._hadamards):
            xs, zs = self._through(layer, xs, True), self._through(layer, zs, False)
            for q, turned in hadamards.items():
                x, z = model.variable(), model.variable()
                for new, kept, exchanged in ((x, xs[q], zs[q]), (z, zs[q], xs[q])):
                    model.even([new, kept], unless=turned)
                    model.even([new, exchanged], unless=~turned)
                xs[q], zs[q] = x, z
        for q in self._qubits:
            model.clause(xs[q] if flow.basis == "X" and q in flow.ends else ~xs[q])
            if q in self._task.terminals:
                model.clause(zs[q] if flow.basis == "Z" and q in flow.ends else ~zs[q])
