"""The CP-SAT model of a code for parities, which also chooses where the data and the sums lie.

Each data qubit has an X flow, which says who carries it. Each sum has a Z flow, which is an X flow
of the code with its arcs reversed. With both, cycles do no harm.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Edge
from qlnc_cirq._search.parities.matrices import transposed
from qlnc_cirq._search.parities.wiring import Wiring
from qlnc_cirq._search.sat import FALSE, TRUE, Model, Solution


class Ground(NamedTuple):
    """What a code may use."""

    arcs: Sequence[Edge]
    data_choices: Sequence[Sequence[int]]  # by data qubit, its possible sites
    sum_choices: Sequence[Sequence[int]]
    sources: Collection[int]  # qubits that are sources if they receive nothing
    sinks: Collection[int]  # qubits that are sinks if they send nothing


class _Direction(NamedTuple):
    """The code as its X flows see it, or as its Z flows do."""

    places: list[dict[int, int]]  # by flow, the literal of each site where it may start
    is_terminal: dict[int, int]  # whether some flow starts on this qubit
    is_free: dict[int, int]  # whether this qubit's value is not the sum of its inputs
    inputs: Mapping[int, list[tuple[int, int]]]  # senders, each with its arc's literal


class ParityModel:
    """Codes with at most `degree` CNOTs on a qubit. The arcs in `fixed` are always used."""

    def __init__(
        self,
        sums: tuple[int, ...],
        ground: Ground,
        degree: int,
        clock: Clock,
        fixed: Collection[Edge] = (),
    ) -> None:
        self.model = model = Model(clock)
        self.used = dict.fromkeys(fixed, TRUE) | {arc: model.variable() for arc in ground.arcs}
        self._sums = sums
        choices = (*ground.data_choices, *ground.sum_choices)
        self._qubits = sorted(set().union(*self.used, *choices))
        self._x = self._direction(self.used, ground.data_choices, ground.sources)
        backwards = {(b, a): used for (a, b), used in self.used.items()}
        self._z = self._direction(backwards, ground.sum_choices, ground.sinks)
        for (a, b), used in self.used.items():
            if a < b and (b, a) in self.used:
                model.clause(~used, ~self.used[b, a])
        for q in self._qubits:
            model.clause(~self._x.is_terminal[q], ~self._z.is_terminal[q])
            self._limit_degree(q, degree)
        self._add_flows(self._x, self._z, sums)
        self._add_flows(self._z, self._x, transposed(sums, len(ground.data_choices)))

    def wiring(self, solution: Solution) -> Wiring:
        def sites(side: _Direction) -> tuple[int, ...]:
            return tuple(q for place in side.places for q in place if solution[place[q]])

        def free(side: _Direction) -> frozenset[int]:
            return frozenset(q for q in self._qubits if solution[side.is_free[q]]) - terminals

        terminals = {*sites(self._x), *sites(self._z)}
        arcs = tuple(arc for arc, used in self.used.items() if solution[used])
        return Wiring(
            self._sums, sites(self._x), sites(self._z), arcs, free(self._x), free(self._z)
        ).pruned()

    def _direction(
        self, used: Mapping[Edge, int], choices: Sequence[Sequence[int]], sources: Collection[int]
    ) -> _Direction:
        model = self.model
        places = [{q: model.variable() if len(c) > 1 else TRUE for q in c} for c in choices]
        for place in places:
            model.exactly_one(list(place.values()))
        inputs = defaultdict(list)
        for (a, b), literal in used.items():
            inputs[b].append((a, literal))
        is_terminal, is_free = {}, {}
        for q in self._qubits:
            guests = [place[q] for place in places if q in place]
            is_terminal[q] = model.variable() if len(guests) > 1 else (*guests, FALSE)[0]
            if len(guests) > 1:
                model.exactly_one([*guests, ~is_terminal[q]])
            is_free[q] = TRUE if q in sources else is_terminal[q]
            for _, literal in inputs[q]:
                model.clause(~literal, ~is_terminal[q])
                if q in sources:
                    is_free[q] = model.both(is_free[q], ~literal)
        return _Direction(places, is_terminal, is_free, inputs)

    def _limit_degree(self, qubit: int, degree: int) -> None:
        model, inputs, outputs = self.model, self._x.inputs[qubit], self._z.inputs[qubit]
        if len(dict(inputs + outputs)) > degree:
            model.at_most(degree, [literal for _, literal in inputs + outputs])
        # An arc into a relay that sends nothing, or out of one that receives nothing, is idle.
        for side, these, those in ((self._z, inputs, outputs), (self._x, outputs, inputs)):
            for other, literal in these:
                if side.is_free[qubit] == TRUE:
                    onward = [used for q, used in these if q != other]
                    model.clause(~literal, side.is_terminal[qubit], *onward)
                else:
                    model.clause(~literal, side.is_free[qubit], *[used for _, used in those])

    def _add_flows(self, own: _Direction, far: _Direction, wanted: Sequence[int]) -> None:
        """Flow j leaves terminal j of `own`, and reaches terminal i of `far` if `wanted` says."""
        model = self.model
        for j, start in enumerate(own.places):
            ends = [place for place, mask in zip(far.places, wanted, strict=True) if mask >> j & 1]
            values = {}
            for q in self._qubits:
                arrivals = [place[q] for place in ends if q in place]
                if own.is_terminal[q] == TRUE:
                    values[q] = start.get(q, FALSE)
                elif far.is_free[q] == TRUE and q not in start and len(arrivals) <= 1:
                    values[q] = (*arrivals, FALSE)[0]
                else:
                    value = values[q] = model.variable()
                    model.clause(~value, ~far.is_free[q], *arrivals, start.get(q, FALSE))
                    model.clause(~value, ~own.is_terminal[q], start.get(q, FALSE))
                    for literal in (*arrivals, start.get(q, FALSE)):
                        model.clause(value, ~literal)
            for q in self._qubits:
                if own.is_free[q] != TRUE:
                    terms = [model.both(used, values[other]) for other, used in own.inputs[q]]
                    model.even([values[q], *terms], unless=own.is_free[q])
