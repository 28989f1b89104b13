"""Reads the steps of a circuit without relays in order, or else those that some qubits need.

Parts of a circuit that seldom meet drift apart in routing. If the input were always read in order,
the slower parts' events would pile up, and each match would search across all of them.
"""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from qlnc_cirq._proof.gates.steps import Step


class StepsOnDemand:
    """Yields each step once, with its position. A wire is a qubit or a key.

    Attributes:
        oldest: No step before this one is still to come.
    """

    def __init__(self, steps: Sequence[Step], width: int) -> None:
        self.oldest = 0
        self._steps, self._width = steps, width
        self._is_read = bytearray(len(steps))
        self._keys: dict[str, int] = {}  # the number of each key's wire
        self._cursors = defaultdict[int, int](int)  # how many of a wire's steps were seen read

    def __iter__(self) -> Iterator[tuple[int, Step]]:
        is_read = self._is_read
        for position, step in enumerate(self._steps):
            if not is_read[position]:
                is_read[position], self.oldest = True, position
                yield position, step

    def toward(self, qubits: Iterable[int], patience: int) -> Iterator[tuple[int, Step]]:
        """The steps on these qubits, and on each wire that they meet, earliest first.

        It stops at a wire that has over `patience` steps to catch up, as a last barrier may have.
        """
        wires = set(qubits)
        heap = sorted((self._next_on(wire), wire) for wire in wires)
        while heap and heap[0][0] < len(self._steps):
            position, wire = heap[0]
            if self._is_read[position]:
                heapq.heapreplace(heap, (self._next_on(wire), wire))
            elif met := set(self._wires_of(position)) - wires:
                wires |= met
                for wire in met:
                    heapq.heappush(heap, (self._next_on(wire), wire))
                    if bisect_left(self._on_wire[wire], position) - self._cursors[wire] > patience:
                        return
            else:
                self._is_read[position] = True
                yield position, self._steps[position]

    def _wires_of(self, position: int) -> list[int]:
        reads, changes = self._steps[position].wires()
        keys, width = self._keys, self._width
        return [
            wire if isinstance(wire, int) else keys.setdefault(wire, width + len(keys))
            for wire in (*reads, *changes)
        ]

    @cached_property
    def _on_wire(self) -> dict[int, list[int]]:
        positions = defaultdict[int, list[int]](list)
        for position in range(self.oldest, len(self._steps)):
            for wire in self._wires_of(position):
                positions[wire].append(position)
        return positions

    def _next_on(self, wire: int) -> int:
        """The position of its first unread step, or the number of steps if it has none."""
        positions, cursor = self._on_wire[wire], self._cursors[wire]
        while cursor < len(positions) and self._is_read[positions[cursor]]:
            cursor += 1
        self._cursors[wire] = cursor
        return positions[cursor] if cursor < len(positions) else len(self._steps)
