"""What a search must achieve, as Pauli flows on integer qubits."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from qlnc_cirq._formalism.symbolic import Basis


class Stream(NamedTuple):
    """A group to leave in its GHZ state. Where a code needs a transmitter, it is the first."""

    qubits: tuple[int, ...]


class Flow(NamedTuple):
    """A product of Paulis that must stabilise the output."""

    basis: Basis
    ends: dict[int, int]  # exponent by qubit
    owner: int  # the one qubit in no other flow of this basis; it takes the correction
    stream: int


@dataclass(frozen=True)
class Task:
    """Streams to deliver together. Any circuit that gives their states will do."""

    streams: tuple[Stream, ...]
    dimension: int = 2

    @classmethod
    def from_groups(cls, groups: Iterable[Sequence[int]], dimension: int = 2) -> "Task":
        return cls(tuple(Stream(tuple(group)) for group in groups), dimension)

    @cached_property
    def terminals(self) -> dict[int, int]:
        """The stream of each qubit that is in one."""
        return {q: index for index, stream in enumerate(self.streams) for q in stream.qubits}

    @cached_property
    def controls(self) -> frozenset[int]:
        return frozenset(stream.qubits[0] for stream in self.streams)

    @cached_property
    def flows(self) -> tuple[Flow, ...]:
        flows = []
        for index, stream in enumerate(self.streams):
            control, *targets = stream.qubits
            flows.append(Flow("X", dict.fromkeys(stream.qubits, 1), control, index))
            flows += [Flow("Z", {control: self.dimension - 1, q: 1}, q, index) for q in targets]
        return tuple(flows)
