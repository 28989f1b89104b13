"""What a search must achieve, as Pauli flows on integer qubits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qlnc_cirq._formalism.symbolic import Basis


class Stream(NamedTuple):
    """The effect of a CNOT from every control, in +, onto every target, in 0."""

    controls: tuple[int, ...]
    targets: tuple[int, ...]

    @property
    def qubits(self) -> tuple[int, ...]:
        return self.controls + self.targets


class Flow(NamedTuple):
    """A product of Paulis that must stabilise the output."""

    basis: Basis
    ends: dict[int, int]  # exponent by qubit
    owner: int  # the one qubit in no other flow of this basis; it takes the correction
    stream: int


@dataclass(frozen=True)
class Task:
    """Streams to deliver together.

    A GHZ group is a stream whose first member is the control, and any circuit that gives the
    state will do. In a task of remote gates (`holds_data`), controls may only send and targets
    only receive. The same flows then make the circuit those CNOTs on any input.
    """

    streams: tuple[Stream, ...]
    dimension: int = 2
    holds_data: bool = False

    @classmethod
    def from_groups(cls, groups: Iterable[Sequence[int]], dimension: int = 2) -> "Task":
        return cls(tuple(Stream((group[0],), tuple(group[1:])) for group in groups), dimension)

    @cached_property
    def terminals(self) -> dict[int, int]:
        """The stream of each qubit that is in one."""
        return {q: index for index, stream in enumerate(self.streams) for q in stream.qubits}

    @cached_property
    def controls(self) -> frozenset[int]:
        return frozenset(q for stream in self.streams for q in stream.controls)

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        flows = []
        for index, (controls, targets) in enumerate(self.streams):
            for control in controls:
                flows.append(Flow("X", dict.fromkeys((control, *targets), 1), control, index))
            for target in targets:
                ends = dict.fromkeys(controls, self.dimension - 1) | {target: 1}
                flows.append(Flow("Z", ends, target, index))
        return tuple(flows)

    def allows(self, sender: int, receiver: int) -> bool:
        """Whether a CNOT may run between these qubits, in this direction."""
        return not self.holds_data or (
            (sender in self.controls or sender not in self.terminals)
            and receiver not in self.controls
        )
