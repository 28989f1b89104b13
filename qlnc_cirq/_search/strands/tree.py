"""The route of one stream: a strand for a Bell pair, and a tree of strands for a GHZ group."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.strands.gadgets import CAP, HOLD
from qlnc_cirq._search.strands.spacetime import Spacetime

_MAX_STRETCH = 3  # moments by which a branch may advance a preparation or delay a measurement


class Port(NamedTuple):
    """One CNOT from a qubit of the tree to a neighbour, where a new strand ends."""

    qubit: int
    neighbour: int
    moment: int
    merges: bool  # the neighbour holds the strand and is then measured; else it gets a copy
    cells: list[int]  # occupied beyond what the tree has already
    stretched: tuple[int, Step] | None  # the preparation or measurement that makes way


@dataclass
class StrandTree:
    sites: list[int] = field(default_factory=list)
    port_cells: list[int] = field(default_factory=list)
    complete: bool = True
    _steps: list[tuple[int, Step]] = field(default_factory=list)
    _idle: list[tuple[int, int]] = field(default_factory=list)  # (qubit, moment) held, with no gate
    _sites_read: int = 0

    def steps(self, space: Spacetime) -> list[tuple[int, Step]]:
        """Each step with its moment."""
        for number in self.sites[self._sites_read :]:
            site = space.site(number)
            self._steps += site.steps()
            if site.gadget is HOLD:
                self._idle.append((site.first, site.moment))
        self._sites_read = len(self.sites)
        return self._steps

    def ports(self, space: Spacetime, network: Network, task: Task) -> Iterator[Port]:
        for qubit, moment, extra, stretched in self._openings(space):
            cells = [space.cell(qubit, at) for at in extra]
            for other in network.neighbours[qubit]:
                if task.allows(qubit, other):
                    here = [*cells, space.cell(other, moment)]
                    yield Port(qubit, other, moment, False, here, stretched)
                    if CAP in space.kit and moment + 1 < space.horizon:
                        later = space.cell(other, moment + 1)
                        if not (task.holds_data and other in task.terminals):
                            yield Port(qubit, other, moment, True, [*here, later], stretched)

    def _openings(
        self, space: Spacetime
    ) -> Iterator[tuple[int, int, range, tuple[int, Step] | None]]:
        """Where a qubit of the tree can be the control of one more CNOT."""
        for moment, step in self.steps(space):
            if isinstance(step, Plus):
                for at in range(max(1, moment + 1 - _MAX_STRETCH), moment + 1):
                    yield step.qubit, at, range(at - 1, moment), (moment, step)
            elif isinstance(step, Measure) and step.basis == "X":
                for at in range(moment, min(moment + _MAX_STRETCH, space.horizon - 2)):
                    yield step.qubit, at, range(moment + 2, at + 3), (moment, step)
        for qubit, moment in self._idle:
            yield qubit, moment, range(0), None

    def branch(self, port: Port) -> None:
        qubit, moment = port.qubit, port.moment
        if port.stretched is None:
            self._idle.remove((qubit, moment))
        else:
            old, step = port.stretched
            self._steps.remove(port.stretched)
            early = isinstance(step, Plus)
            self._steps.append((moment - 1 if early else moment + 1, step))
            gap = range(moment + 1, old + 1) if early else range(old, moment)
            self._idle += [(qubit, at) for at in gap]
        self._steps.append((moment, Add(qubit, port.neighbour)))
        if port.merges:
            self._steps.append((moment + 1, Measure(port.neighbour, "Z")))
        self.port_cells += port.cells
