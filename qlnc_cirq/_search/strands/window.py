"""An exact model of a window in space and time: any gates that join the strands on its border."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.sat import FALSE, TRUE, Model, Solution, Undecided

Cell = tuple[int, int]  # qubit, moment


class Port(NamedTuple):
    """Where a strand enters or leaves the window: on a qubit, just before a moment."""

    qubit: int
    moment: int
    is_input: bool


class WindowModel:
    """Each cell holds a CNOT, a preparation, a measurement, the H before one, or nothing."""

    def __init__(
        self,
        network: Network,
        cells: Collection[Cell],
        links: Sequence[Sequence[Port]],
        layers: Collection[int],
        readouts: Collection[int],
        clock: Clock,
    ) -> None:
        """Each link has the two ports of a strand.

        `layers` are the moments that may hold a CNOT, and `readouts` those that may measure.
        """
        self._readouts = readouts
        self._model = model = Model(clock)
        self._cells, self._ports = sorted(cells), {port for link in links for port in link}
        self._sends: dict[Cell, dict[int, int]] = defaultdict(dict)
        self._receives: dict[Cell, dict[int, int]] = defaultdict(dict)
        for q, t in self._cells:
            for other in network.neighbours[q]:
                if t in layers and (other, t) in cells:
                    self._sends[q, t][other] = self._receives[other, t][q] = model.variable()
        self._plus: dict[Cell, int] = {}
        self._turn: dict[Cell, int] = {}  # the H of a measurement in X
        self._read: dict[Cell, int] = {}
        for q, t in self._cells:
            goes_on = (q, t + 1) in cells
            self._plus[q, t] = model.variable() if goes_on else FALSE
            self._turn[q, t] = model.variable() if goes_on and t + 1 in readouts else FALSE
            self._read[q, t] = model.variable() if t in readouts else FALSE
        self._changes: dict[bool, dict[Cell, int]] = {True: {}, False: {}}  # for X flows, and Z
        for cell in self._cells:
            self._add_cell(*cell)
        for link in links:
            self._add_flow(link, is_x=True)
            self._add_flow(link, is_x=False)

    @property
    def effort_spent(self) -> float:
        return self._model.effort_spent

    def solve(self, seed: int, effort: float) -> list[tuple[int, Step]] | None:
        """Steps with their moments, which leave each qubit with no strand in a basis state.

        A flow for each qubit would prove that, and triple the model. So only a qubit that some
        solution has left in another state gets one. Raises `Undecided` as `Model` does.
        """
        proved: set[Port] = set()
        while (solution := self._model.solve(seed=seed, effort=effort)) is not None:
            steps = self._steps(self._pruned(solution, seed, effort))
            if not (unproved := self._unclean_ends(steps) - proved):
                return steps
            for end in sorted(unproved):
                self._add_flow([end], is_x=False)
            proved |= unproved
        return None

    def _pruned(self, solution: Solution, seed: int, effort: float) -> Solution:
        """The fewest of its operations that will do."""
        model = self._model.copy()
        gates = [gate for cell in self._cells for gate in self._sends[cell].values()]
        choices = [*gates, *self._plus.values(), *self._read.values(), *self._turn.values()]
        model.clauses((~choice,) for choice in choices if not solution[choice])
        model.minimise((choice, 1) for choice in choices if solution[choice])
        with suppress(Undecided):
            return model.solve(seed=seed, effort=effort) or solution
        return solution

    def _unclean_ends(self, steps: list[tuple[int, Step]]) -> set[Port]:
        """Where a qubit leaves the window with no strand, and yet with a parity formula."""
        at = {(step[0], moment): step for moment, step in steps}
        formulas: dict[int, int] = defaultdict(int)  # as sets of bits, by qubit
        unclean = set()
        for moment, cells in groupby(sorted(self._cells, key=itemgetter(1)), itemgetter(1)):
            qubits = [qubit for qubit, _ in cells]
            for q in qubits:
                if Port(q, moment, True) in self._ports or isinstance(at.get((q, moment)), Plus):
                    formulas[q] = 1 << self._cells.index((q, moment))
            for step in filter(None, (at.get((q, moment)) for q in qubits)):
                if isinstance(step, Add):
                    formulas[step.target] ^= formulas[step.control]
                elif isinstance(step, Measure):
                    read = formulas.pop(step.qubit, 0) * (step.basis == "Z")
                    formulas.update({q: f ^ read for q, f in formulas.items() if f & read & -read})
            for end in (Port(q, moment + 1, False) for q in qubits):
                if end[:2] not in self._plus and formulas.pop(end.qubit, 0):
                    unclean.add(end)
        return unclean - self._ports

    def _steps(self, solution: Solution) -> list[tuple[int, Step]]:
        steps: list[tuple[int, Step]] = []
        for q, t in self._cells:
            steps += [(t, Add(q, other)) for other, g in self._sends[q, t].items() if solution[g]]
            if solution[self._plus[q, t]]:
                steps.append((t, Plus(q)))
            elif solution[self._turn[q, t]]:
                steps.append((t, Measure(q, "X")))
            elif solution[self._read[q, t]] and not solution[self._turn.get((q, t - 1), FALSE)]:
                steps.append((t, Measure(q, "Z")))
        return steps

    def _add_cell(self, q: int, t: int) -> None:
        model, cell, before = self._model, (q, t), (q, t - 1)
        plus, turn, read = self._plus[cell], self._turn[cell], self._read[cell]
        sends, receives = self._sends[cell].values(), self._receives[cell].values()
        model.at_most(1, [plus, turn, read, *sends, *receives])
        model.clause(~turn, self._read.get((q, t + 1), FALSE))
        # A preparation comes just before its first CNOT, and a measurement as soon as it may.
        model.clause(~plus, *self._sends[q, t + 1].values())
        if t in self._readouts:
            model.clause(~turn, *self._sends[before].values())
        if t - 1 in self._readouts:
            model.clause(~read, self._turn.get(before, FALSE), *self._receives[before].values())
        for is_x, causes in ((True, [plus, turn, *receives]), (False, [read, *sends])):
            self._changes[is_x][cell] = changes = model.variable()
            model.clause(~changes, *causes)
            for cause in causes:
                model.clause(~cause, changes)

    def _add_flow(self, link: Sequence[Port], *, is_x: bool) -> None:
        """An X flow may start at a + and end at an X measurement. A Z flow does so at 0 and Z."""
        model = self._model

        def at_border(port: Port) -> int:
            if port in self._ports or port in link:
                return TRUE if port in link else FALSE
            return model.variable() if port.is_input and not is_x else FALSE

        values: dict[Cell, int] = {}  # just before each moment
        for q, t in self._cells:
            if (q, t) not in values:
                values[q, t] = at_border(Port(q, t, True))
            is_inside = (q, t + 1) in self._plus
            values[q, t + 1] = model.variable() if is_inside else at_border(Port(q, t + 1, False))
        # Most of the model is these, so they are written out and added at once.
        clauses: list[tuple[int, ...]] = []
        changes, gates = self._changes[is_x], self._receives if is_x else self._sends
        for cell in self._cells:
            q, t = cell
            old, new = values[cell], values[q, t + 1]
            not_old, not_new = ~old, ~new
            clauses += (changes[cell], old, not_new), (changes[cell], not_old, new)
            for other, gate in gates[cell].items():  # if it runs, new = old ⊕ added
                off, added = ~gate, values[other, t]
                clauses += (
                    (off, old, new, ~added),
                    (off, old, not_new, added),
                    (off, not_old, new, added),
                    (off, not_old, not_new, ~added),
                )
            clauses += (~self._plus[cell], not_old), (~self._turn[cell], not_new)
            if is_x:
                clauses.append((~self._read[cell], not_old))
        model.clauses(clauses)
