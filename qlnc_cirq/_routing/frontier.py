"""Which two-qubit gates can run next. Everything else it runs itself, as late as it can.

One-qubit gates are held back until they are needed, so that a SWAP can merge with a CNOT.
"""

import heapq
from collections.abc import Iterator, Sequence

from qlnc_cirq._routing.dependencies import Dependencies
from qlnc_cirq._routing.instructions import Instruction, Kind
from qlnc_cirq._routing.machine import Machine
from qlnc_cirq._search.network import Network

SWAP = -1  # in place of an instruction's index: any held gate may wait until after a SWAP


class Frontier:
    def __init__(
        self, order: Dependencies, machine: Machine, network: Network, urgency: float
    ) -> None:
        self._order, self._instructions = order, order.instructions
        self._machine, self._network, self._urgency = machine, network, urgency
        self._blockers = list(order.predecessor_counts)
        self.done = [False] * len(order.instructions)
        self.held: list[tuple[int, ...]] = [() for _ in machine.place]  # by logical qubit
        self._ready: list[tuple[float, int, int]] = []
        self._last_words: list[int] = []

    def gates(self) -> Iterator[int]:
        """The gate that can start first, most urgent among equals. The caller must `finish` it."""
        self._release([index for index, count in enumerate(self._blockers) if not count])
        while self._ready:
            was, _, index = heapq.heappop(self._ready)
            if self.done[index]:
                continue
            if self._priority(index)[0] > was:
                heapq.heappush(self._ready, self._priority(index))
            else:
                yield index
        for index in sorted(self._last_words):
            self._run_free(index)
        for logical, physical in enumerate(self._machine.place):
            self.settle(logical)
            self._machine.correct(physical)

    def waiting(self) -> list[int]:
        return [index for *_, index in sorted(self._ready)]

    def is_ready(self, index: int) -> bool:
        return not (self.done[index] or self._blockers[index])

    def _release(self, indices: list[int]) -> None:
        for index in indices:  # the list grows as free instructions release others
            instruction = self._instructions[index]
            if instruction.kind is not Kind.FREE:
                heapq.heappush(self._ready, self._priority(index))
                continue
            if len(instruction.qubits) == 1 and not (instruction.reads or instruction.writes):
                self.held[instruction.qubits[0]] += (index,)
            elif instruction.writes and not self._order.successors[index]:
                self._last_words.append(index)  # so that final measurements stay final
            else:
                self._run_free(index)
            indices += self._mark_done(index)

    def _mark_done(self, index: int) -> list[int]:
        self.done[index] = True
        released = []
        for successor in self._order.successors[index]:
            self._blockers[successor] -= 1
            if not self._blockers[successor]:
                released.append(successor)
        return released

    def finish(self, indices: Sequence[int]) -> None:
        self._release([released for index in indices for released in self._mark_done(index)])

    def _available(self, logical: int, index: int) -> int:
        """When a qubit could start an instruction, after the held gates that must come first."""
        block, blocks = self._order.blocks[index][logical], self._order.blocks
        first = sum(blocks[held][logical] is not block for held in self.held[logical])
        return self._machine.free_at[self._machine.place[logical]] + first

    def start(self, index: int) -> int:
        first, second = self._instructions[index].qubits
        return max(self._available(first, index), self._available(second, index))

    def _priority(self, index: int) -> tuple[float, int, int]:
        tail = self._order.tails[index]
        return self.start(index) - self._urgency * tail, -tail, index

    def settle(self, logical: int, index: int | None = None, until: int = 0) -> None:
        """Runs held gates. Those that commute with `index` (all, for `SWAP`) stop at `until`."""
        machine, blocks, held = self._machine, self._order.blocks, self.held[logical]
        physical = machine.place[logical]
        while held:
            optional = index is not None and (
                index == SWAP or blocks[held[0]][logical] is blocks[index][logical]
            )
            if optional and machine.free_at[physical] >= until:
                break
            machine.apply(self._instructions[held[0]], (physical,))
            held = held[1:]
        self.held[logical] = held

    def settle_for(self, index: int, lead: int = 0) -> None:
        until = self.start(index) - lead
        for logical in self._instructions[index].qubits:
            self.settle(logical, index, until)

    def places(self, instruction: Instruction) -> tuple[int, ...]:
        return tuple(self._machine.place[logical] for logical in instruction.qubits)

    def is_local(self, instruction: Instruction) -> bool:
        places = self.places(instruction)
        return instruction.kind is Kind.FREE or places[1] in self._network.neighbours[places[0]]

    def _run_free(self, index: int) -> None:
        instruction = self._instructions[index]
        for logical in instruction.qubits:
            self.settle(logical)
        self._machine.apply(instruction, self.places(instruction))
