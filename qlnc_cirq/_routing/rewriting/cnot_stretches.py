"""Finds the stretches of entanglers that are dense CNOT circuits in some basis.

The steps are taken in rounds: all others that are ready, and then entanglers for as long as they
form a CNOT circuit. They do if each wire meets two letters at most, and one of them can be called
Z and the other X so that every gate joins a Z to an X.

A block that is no CNOT circuit, such as CZs on all pairs, takes many rounds that find no map. The
other steps wait for its end, or the next block would be drawn into those rounds piece by piece.
"""

import dataclasses
import heapq
from collections.abc import Iterator, Sequence

import cirq

from qlnc_cirq._routing.rewriting.linear_map import LinearMapGate
from qlnc_cirq._routing.rewriting.one_qubit import IDENTITY, IMAGE, INVERSE, TIMES, X, Z
from qlnc_cirq._routing.rewriting.steps import (
    ENTANGLER,
    FIXED,
    PARITY,
    READOUT,
    Step,
    as_controlled_pauli,
    clifford,
    entangler_count,
    letters_of,
)

_DENSE = 1.5  # CNOTs for each qubit: a ladder or a fan has fewer than 1


@dataclasses.dataclass(eq=False)
class _Wire:
    as_read: int  # its first entangler's frame
    letters: list[int]
    group: list[int]  # the wires that it is joined to, in a list that they share
    starts_as_control: bool


class _Round:
    def __init__(self, frames: list[int]) -> None:
        self._frames = frames
        self._wires: dict[int, _Wire] = {}
        self._entanglers: list[Step] = []

    def admits(self, step: Step) -> bool:
        """Adds the entangler, if the round is still a CNOT circuit with it."""
        for wire, axis, frame in zip(step.wires, step.axes, step.frames, strict=True):
            if wire not in self._wires:
                self._frames[wire] = IDENTITY
                self._wires[wire] = _Wire(frame, [axis], [wire], abs(IMAGE[frame][axis]) == Z)
        a, b = ends = [self._wires[wire] for wire in step.wires]
        sides = list(zip(ends, letters_of(step, self._frames)[0], strict=True))
        if any(len(end.letters) == 2 and letter not in end.letters for end, letter in sides):
            return False
        controls = [end.starts_as_control == (letter == end.letters[0]) for end, letter in sides]
        if a.group is not b.group:
            smaller, larger = sorted((b.group, a.group), key=len)
            larger += smaller
            for wire in smaller:
                self._wires[wire].group = larger
                self._wires[wire].starts_as_control ^= controls[0] == controls[1]
        elif controls[0] == controls[1]:
            return False
        for end, letter in sides:
            if letter not in end.letters:
                end.letters.append(letter)
        as_controlled_pauli(step, self._frames)
        self._entanglers.append(step)
        return True

    def steps(self, qubits: Sequence[cirq.Qid]) -> Iterator[Step]:
        stretches: dict[int, list[Step]] = {}
        for step in self._entanglers:
            stretches.setdefault(self._wires[step.wires[0]].group[0], []).append(step)
        for first, stretch in stretches.items():
            wires = self._wires[first].group
            is_dense = len(wires) > 2 and len(stretch) >= _DENSE * len(wires)
            if is_dense and any(len(self._wires[wire].letters) == 2 for wire in wires):
                yield from self._as_map(stretch, sorted(wires, key=qubits.__getitem__), qubits)
            else:
                yield from stretch

    def _as_map(
        self, stretch: list[Step], wires: list[int], qubits: Sequence[cirq.Qid]
    ) -> Iterator[Step]:
        starts = tuple(_basis(self._wires[wire]) for wire in wires)
        for wire, start in zip(wires, starts, strict=True):
            self._frames[wire] = start
        rows = {wire: 1 << position for position, wire in enumerate(wires)}
        for step in stretch:
            is_forward = as_controlled_pauli(step, self._frames)[0] == Z
            control, target = step.wires if is_forward else step.wires[::-1]
            rows[target] ^= rows[control]
        operation = LinearMapGate(tuple(rows.values())).on(*(qubits[wire] for wire in wires))
        yield Step(FIXED, tuple(wires), starts, operation=operation)
        for wire, start in zip(wires, starts, strict=True):
            yield clifford(wire, TIMES[INVERSE[self._frames[wire]]][start])


def _basis(wire: _Wire) -> int:
    """The frame nearest to the one it was read in, in which its letters are Z and X."""
    wanted = ([Z, X] if wire.starts_as_control else [X, Z])[: len(wire.letters)]
    frames = (row[wire.as_read] for row in TIMES)
    return next(f for f in frames if [abs(IMAGE[f][a]) for a in wire.letters] == wanted)


def with_maps(steps: list[Step], qubits: Sequence[cirq.Qid]) -> list[Step] | None:
    """For steps whose Cliffords come last. None if no stretch is dense."""
    followers, waits = _order(steps)
    entanglers: list[int] = []  # the steps that are ready, as two heaps
    others: list[int] = []

    def release(places: list[int]) -> None:
        for place in places:
            waits[place] -= 1
            if waits[place] <= 0:
                heapq.heappush(entanglers if steps[place].kind is ENTANGLER else others, place)

    release([place for place, count in enumerate(waits) if not count])
    frames, result, is_amid_other_gates = [IDENTITY] * len(qubits), [], False
    while others or entanglers:
        while others and not is_amid_other_gates:
            result.append(steps[place := heapq.heappop(others)])
            release(followers[place])
        present, refused = _Round(frames), []
        while entanglers:
            if present.admits(steps[place := heapq.heappop(entanglers)]):
                release(followers[place])
            else:
                refused.append(place)
        for place in refused:
            heapq.heappush(entanglers, place)
        result += (taken := list(present.steps(qubits)))
        is_amid_other_gates = bool(refused) and entangler_count(taken) == len(taken)
    return result if entangler_count(result) < entangler_count(steps) else None


def _order(steps: list[Step]) -> tuple[list[list[int]], list[int]]:
    """Which steps follow each on a wire or a key, and how many each waits for."""
    followers: list[list[int]] = [[] for _ in steps]
    waits = [0] * len(steps)
    latest: dict[object, int] = {}
    for place, step in enumerate(steps):
        has_keys = step.kind in (FIXED, READOUT, PARITY)
        keys = cirq.measurement_keys_touched(step.operation) if has_keys else ()
        for wire in (*step.wires, *keys):
            if wire in latest:
                followers[latest[wire]].append(place)
                waits[place] += 1
            latest[wire] = place
    return followers, waits
