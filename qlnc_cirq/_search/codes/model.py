"""Linear network codes on integer qubits, and the CP-SAT model that finds them.

Each qubit takes the weighted sum of its incoming edges and broadcasts it. One with no incoming
edge is a *source* of a free value. A non-terminal with no outgoing edge is a *sink*, whose sum is
fixed by measurement. A code is right when every flow of the task has a solution: an X flow obeys
those equations, and a Z flow the same equations on reversed edges. With both, cycles do no harm.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from enum import Enum

from qlnc_cirq._formalism.task import Flow, Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.codes.field import Field
from qlnc_cirq._search.colouring import require_layers
from qlnc_cirq._search.network import Edge, Network
from qlnc_cirq._search.sat import FALSE, TRUE, Model, Solution

Regions = Mapping[int, Collection[int]]  # by stream, the qubits on which its flows may lie


class Family(Enum):
    CHECKERBOARD = "checkerboard"  # one side of the chip only sends, and the other only receives
    RELAY = "relay"  # any directions, from one transmitter in each group
    FREE = "free"  # relays, with sources and sinks anywhere
    CLASSICAL = "classical"  # relays with no cycle, so that the code also works on bits
    STRICT = "strict"  # classical, and no receiver sends: what Theorem 4 takes


@dataclass(frozen=True)
class Code:
    weights: dict[Edge, int]  # by directed edge
    supports: dict[int, set[int]]  # by stream, the qubits that its flows touch


class CodeModel:
    """Codes of one family, within `layers` CNOT layers (None for any number).

    Only the streams in `regions` are modelled, and the directed edges in `fixed` are always used.
    """

    def __init__(
        self,
        network: Network,
        task: Task,
        family: Family,
        layers: int | None,
        regions: Regions,
        clock: Clock,
        fixed: Collection[Edge] = (),
    ) -> None:
        self.model = Model(clock)
        self._field = Field(self.model, task.dimension)
        self._network, self._task, self._family = network, task, family
        self.used = dict.fromkeys(fixed, TRUE)
        for a, b in network.edges:
            self.used |= {arc: self.model.variable() for arc in ((a, b), (b, a)) if self._may(*arc)}
        self._weights = {arc: self._field.weight(used) for arc, used in self.used.items()}
        self._senders: dict[int, list[int]] = {q: [] for s in task.streams for q in s.qubits}
        self._receivers: dict[int, list[int]] = {q: [] for q in self._senders}
        for a, b in self.used:
            self._receivers.setdefault(a, []).append(b)
            self._senders.setdefault(b, []).append(a)
            self._senders.setdefault(a, [])
            self._receivers.setdefault(b, [])
        self._source: dict[int, int] = {}
        self._sink: dict[int, int] = {}
        for qubit in self._senders:
            self._add_role(qubit)
        if family in (Family.CLASSICAL, Family.STRICT):
            for stream in task.streams:
                self.model.exactly_one([self._source[qubit] for qubit in stream.qubits])
            self._forbid_cycles(dict.fromkeys(self._senders, TRUE))
        elif layers is None and network.edges:
            self._forbid_cycles(
                {q: TRUE if q in task.terminals else self.model.variable() for q in self._senders}
            )
        self._add_degrees(layers)
        self._flows = [
            (flow, self._add_flow(flow, regions[flow.stream]))
            for flow in task.flows
            if flow.stream in regions
        ]

    def code(self, solution: Solution) -> Code:
        """The solution, less the edges that no flow uses. Fixed edges all stay."""
        weights = {arc: solution[w] for arc, w in self._weights.items() if solution[w]}
        needed = {arc for arc in weights if self.used[arc] == TRUE}
        supports: dict[int, set[int]] = {}
        for flow, values in self._flows:
            support = supports.setdefault(flow.stream, set())
            for qubit in (q for q, value in values.items() if solution[value]):
                arcs = [arc for arc in self._arcs_from(qubit, flow) if arc in weights]
                needed.update(arcs)
                support.update([qubit], *arcs)
        return Code({arc: w for arc, w in weights.items() if arc in needed}, supports)

    def _arcs_from(self, qubit: int, flow: Flow) -> list[Edge]:
        """The edges along which a flow leaves a qubit."""
        if flow.basis == "X":
            return [(qubit, other) for other in self._receivers[qubit]]
        return [(other, qubit) for other in self._senders[qubit]]

    def _may(self, sender: int, receiver: int) -> bool:
        if self._family is Family.CHECKERBOARD:
            return self._network.sides[sender] == 0
        if self._family is Family.RELAY:
            return receiver not in self._task.controls
        return True

    def _add_role(self, qubit: int) -> None:
        model, is_terminal = self.model, qubit in self._task.terminals
        inputs = [self.used[other, qubit] for other in self._senders[qubit]]
        outputs = [self.used[qubit, other] for other in self._receivers[qubit]]
        if self._family is Family.RELAY:
            source, sink = (TRUE if qubit in self._task.controls else FALSE), FALSE
        elif self._family in (Family.CLASSICAL, Family.STRICT):
            source, sink = (model.variable() if is_terminal else FALSE), FALSE
        else:
            source = self._none_of(inputs) if outputs else FALSE
            sink = self._none_of(outputs) if inputs and not is_terminal else FALSE
        self._source[qubit], self._sink[qubit] = source, sink
        for used in inputs:
            model.clause(~used, ~source)
            if not is_terminal:
                model.clause(~used, sink, *outputs)
        for used in outputs:
            model.clause(~used, source, *inputs)
            if is_terminal and self._family is Family.STRICT:
                model.clause(~used, source)

    def _none_of(self, literals: list[int]) -> int:
        result = TRUE
        for literal in literals:
            result = self.model.both(result, ~literal)
        return result

    def _forbid_cycles(self, early: Mapping[int, int]) -> None:
        """Among early relays, or among late ones. That is just when some order of CNOTs exists."""
        model, count = self.model, len(early)
        rank = {qubit: model.variable(0, count) for qubit in early}
        for (a, b), used in self.used.items():
            for alike in (model.both(early[a], early[b]), model.both(~early[a], ~early[b])):
                model.linear([(rank[b], 1), (rank[a], -1)], 1, count, when=model.both(used, alike))

    def _add_degrees(self, layers: int | None) -> None:
        for (a, b), used in self.used.items():
            if a < b and (b, a) in self.used:
                self.model.clause(~used, ~self.used[b, a])
        if layers is None:
            return
        for qubit, senders in self._senders.items():
            either = [
                ~self.model.both(
                    ~self.used.get((qubit, o), FALSE), ~self.used.get((o, qubit), FALSE)
                )
                for o in dict.fromkeys(senders + self._receivers[qubit])
            ]
            self.model.at_most(layers, either)
        # Without relays, the degree is the depth (König). With them, the order matters too.
        if any(self._senders[qubit] and self._receivers[qubit] for qubit in self._senders):
            require_layers(self.model, self.used, layers, self._task.terminals)

    def _add_flow(self, flow: Flow, region: Collection[int]) -> dict[int, int]:
        field, is_x = self._field, flow.basis == "X"
        starts, stops = (self._source, self._sink) if is_x else (self._sink, self._source)
        values = {}
        for qubit in sorted({*region, *flow.ends} & self._senders.keys()):
            if is_x and qubit in self._task.terminals:
                values[qubit] = TRUE if qubit in flow.ends else FALSE
            elif qubit in flow.ends or qubit not in self._task.terminals or self._receivers[qubit]:
                values[qubit] = field.value(zero_if=stops[qubit])
        terms = {qubit: [(value, -1)] for qubit, value in values.items()}
        for qubit, value in values.items():
            for arc in self._arcs_from(qubit, flow):
                reached = arc[1] if is_x else arc[0]
                terms.setdefault(reached, []).append((field.times(self._weights[arc], value), 1))
        for qubit, sum_here in terms.items():
            if not is_x and qubit in flow.ends:
                sum_here.append((TRUE, flow.ends[qubit]))
            field.require_zero(sum_here, unless=starts[qubit])
        return values
