"""The chip as routing goes on: where data is, when each qubit is free, and the Pauli frame.

A frame is a bit mask over our own measurements, whose parity says that a Pauli is still owed.
Frames pass through Clifford gates, and are applied only where something else needs them to be.
An idle qubit holds 0 up to its frame, so a measured one serves again at once.
"""

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import cirq

from qlnc_cirq._routing.instructions import Instruction, Kind

IDLE = -1
_NOTHING = (0, 0)
Frame = tuple[int, int]  # the mask, and the first moment at which all its outcomes are known


class Entry(NamedTuple):
    """An operation of the output.

    `action` is an `Instruction`, a gate, "prepare", "measure", "X", "Y" or "Z" (corrections),
    or "cancel". `detail` is then the tags, the key's number, the mask or the entry to drop.
    """

    moment: int
    qubits: tuple[int, ...]
    action: Any
    detail: Any = ()


def _sum(first: Frame, second: Frame) -> Frame:
    mask = first[0] ^ second[0]
    return (mask, max(first[1], second[1])) if mask else _NOTHING


class Machine:
    def __init__(self, size: int, placement: Sequence[int], *, whole_swaps: bool) -> None:
        self._whole_swaps = whole_swaps
        self.place = list(placement)  # by logical qubit
        self.holder = [IDLE] * size
        for logical, physical in enumerate(placement):
            self.holder[physical] = logical
        self.origin = list(range(size))  # where each qubit's content began
        self.free_at = [0] * size
        self.x: list[Frame] = [_NOTHING] * size
        self.z: list[Frame] = [_NOTHING] * size
        self._last = [-1] * size  # each qubit's latest entry
        self.entries: list[Entry] = []
        self.measurements = 0
        self._written: dict[cirq.MeasurementKey, int] = {}
        self._used: dict[cirq.MeasurementKey, int] = {}

    def snapshot(self) -> tuple[Any, ...]:
        lists = (self.place, self.holder, self.origin, self.free_at, self.x, self.z, self._last)
        return [list(values) for values in lists], len(self.entries), self.measurements

    def restore(self, snapshot: tuple[Any, ...]) -> None:
        """The times of the user's keys stay, since a later time is always safe."""
        lists, length, self.measurements = snapshot
        self.place, self.holder, self.origin, self.free_at, self.x, self.z, self._last = map(
            list, lists
        )
        del self.entries[length:]

    def _put(self, qubits: tuple[int, ...], action: Any, detail: Any = (), after: int = 0) -> int:
        free_at = self.free_at
        for qubit in qubits:
            if free_at[qubit] > after:
                after = free_at[qubit]
        for qubit in qubits:
            free_at[qubit], self._last[qubit] = after + 1, len(self.entries)
        self.entries.append(Entry(after, qubits, action, detail))
        return after

    def hadamard(self, qubit: int, *, prepares: bool) -> None:
        self._put((qubit,), "prepare" if prepares else cirq.H)
        self.x[qubit], self.z[qubit] = self.z[qubit], self.x[qubit]

    def cnot(self, control: int, target: int, tags: tuple[Hashable, ...] = ()) -> None:
        self._put((control, target), cirq.CNOT, tags)
        self._spread(control, target)

    def _spread(self, control: int, target: int) -> None:
        if self.x[control][0]:
            self.x[target] = _sum(self.x[target], self.x[control])
        if self.z[target][0]:
            self.z[control] = _sum(self.z[control], self.z[target])

    def cz(self, first: int, second: int, tags: tuple[Hashable, ...] = ()) -> None:
        self._put((first, second), cirq.CZ, tags)
        self.owe(first, "Z", self.x[second])
        self.owe(second, "Z", self.x[first])

    def measure(self, qubit: int) -> Frame:
        """Measures an idle qubit in Z. Returns what the outcome would be with no frame."""
        recorded = 1 << self.measurements, self._put((qubit,), "measure", self.measurements) + 1
        self.measurements += 1
        outcome = _sum(recorded, self.x[qubit])
        self.x[qubit], self.z[qubit] = recorded, _NOTHING
        return outcome

    def owe(self, qubit: int, pauli: str, frame: Frame) -> None:
        frames = self.x if pauli == "X" else self.z
        frames[qubit] = _sum(frames[qubit], frame)

    def correct(self, qubit: int, paulis: str = "XZ") -> None:
        """Applies what the qubit is owed of these Paulis."""
        owed = [
            (f[qubit], p, f)
            for p, f in (("X", self.x), ("Z", self.z))
            if p in paulis and f[qubit][0]
        ]
        if len(owed) == 2 and self.x[qubit][0] == self.z[qubit][0]:
            self._put((qubit,), "Y", *self.x[qubit])
            self.x[qubit] = self.z[qubit] = _NOTHING
            return
        for frame, pauli, frames in sorted(owed, key=lambda debt: debt[0][1]):
            self._put((qubit,), pauli, *frame)
            frames[qubit] = _NOTHING

    def apply(self, instruction: Instruction, qubits: tuple[int, ...]) -> None:
        """Runs the user's operation, as it is, on these qubits."""
        if instruction.kind in (Kind.CNOT, Kind.CZ):
            gate = self.cnot if instruction.kind is Kind.CNOT else self.cz
            gate(qubits[0], qubits[1], instruction.operation.tags)
            return
        for qubit, axis in zip(qubits, instruction.axes, strict=True):
            if self.x[qubit][0] or self.z[qubit][0]:
                self._carry_frame(instruction, qubit, axis)
        after = 0
        if instruction.reads or instruction.writes:
            waits = [self._written.get(key, 0) for key in instruction.reads]
            after = max(waits + [self._used.get(key, 0) for key in instruction.writes])
        end = self._put(qubits, instruction, after=after) + 1
        for key in instruction.writes:
            self._written[key] = end
        for key in instruction.reads + instruction.writes:
            self._used[key] = max(self._used.get(key, 0), end)

    def _carry_frame(self, instruction: Instruction, qubit: int, axis: str | None) -> None:
        if instruction.clifford is not None:
            before = self.x[qubit], self.z[qubit]
            self.x[qubit] = self.z[qubit] = _NOTHING
            for frame, image in zip(before, instruction.clifford, strict=True):
                for pauli, bit in zip("XZ", image, strict=True):
                    if bit:
                        self.owe(qubit, pauli, frame)
            return
        for pauli in instruction.erases:
            (self.x if pauli == "X" else self.z)[qubit] = _NOTHING
        self.correct(qubit, "XZ".replace(axis or "-", ""))

    def swap_end(self, first: int, second: int) -> int:
        """When `swap` would be done, if it came next."""
        start = max(self.free_at[first], self.free_at[second])
        if self._cancellable(first, second):
            return start + 1
        return start + (2 if self.holder[second] == IDLE and not self._whole_swaps else 3)

    def swap(self, first: int, second: int) -> None:
        """Exchanges the data on `first` with whatever is on `second`, in as few CNOTs as can be."""
        if self._whole_swaps:
            self._put((first, second), cirq.SWAP, (cirq.RoutingSwapTag(),))
            for frames in (self.x, self.z):
                frames[first], frames[second] = frames[second], frames[first]
        elif self._cancellable(first, second):  # the SWAP's first CNOT undoes the last one
            moment, (control, target), *_ = self.entries[self._last[first]]
            self.entries.append(Entry(moment, (), "cancel", self._last[first]))
            self.free_at[first] = self.free_at[second] = moment
            self._spread(control, target)
            self.cnot(target, control)
            self.cnot(control, target)
        elif self.holder[second] == IDLE:
            self.correct(second, "X")
            self.cnot(first, second)
            self.cnot(second, first)
            self.z[first] = _NOTHING
        else:
            for pair in ((first, second), (second, first), (first, second)):
                self.cnot(*pair)
        for values in (self.holder, self.origin):
            values[first], values[second] = values[second], values[first]
        for qubit in (first, second):
            self._last[qubit] = -1
            if self.holder[qubit] != IDLE:
                self.place[self.holder[qubit]] = qubit

    def _cancellable(self, first: int, second: int) -> bool:
        last = self._last[first]
        if self._whole_swaps or last < 0 or last != self._last[second]:
            return False
        return self.entries[last].action is cirq.CNOT and not self.entries[last].detail
