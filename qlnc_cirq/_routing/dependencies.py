"""Which instructions must wait for which, and how much work hangs on each."""

from collections import defaultdict
from collections.abc import Sequence

from qlnc_cirq._routing.instructions import Instruction, Kind

_LONGEST_BLOCK = 128  # commuting instructions; two blocks in a row cost the product of their sizes
_FRAME_HORIZON = 6


class Dependencies:
    """On each qubit, instructions fall into blocks that share an axis, and so run in any order.

    A classical key is a wire too, on which reads commute with each other but not with writes.
    """

    def __init__(self, instructions: Sequence[Instruction], width: int, *, commute: bool) -> None:
        self.instructions = instructions
        self.successors: list[list[int]] = [[] for _ in instructions]
        self.predecessor_counts = [0] * len(instructions)
        self.blocks: list[dict[int, list[int]]] = []  # by instruction and qubit, its block
        self.couplings: list[list[int]] = [[] for _ in range(width)]  # two-qubit gates, by qubit
        open_blocks: dict[object, tuple[str | None, list[int], list[int]]] = {}
        for index, instruction in enumerate(instructions):
            axes = instruction.axes if commute else [None] * len(instruction.axes)
            wires: dict[object, str | None] = dict(zip(instruction.qubits, axes, strict=True))
            wires |= dict.fromkeys(instruction.reads, "Z") | dict.fromkeys(instruction.writes)
            before: set[int] = set()
            for wire, axis in wires.items():
                shared, block, earlier = open_blocks.get(wire, (None, [], []))
                if axis is None or axis != shared or len(block) >= _LONGEST_BLOCK:
                    block, earlier = [], block
                    open_blocks[wire] = axis, block, earlier
                block.append(index)
                before.update(earlier)
            self.blocks.append({qubit: open_blocks[qubit][1] for qubit in instruction.qubits})
            self.predecessor_counts[index] = len(before)
            for earlier_index in before:
                self.successors[earlier_index].append(index)
            if instruction.kind is not Kind.FREE:
                for qubit in instruction.qubits:
                    self.couplings[qubit].append(index)
        self._measure_tails()

    def _measure_tails(self) -> None:
        """Looks back from the end, in the order as written."""
        count = len(self.instructions)
        self.tails = [0] * count  # moments from an instruction's start to the circuit's end
        self.tails_after: list[dict[int, int]] = [{} for _ in range(count)]
        # How many later instructions an X, and a Z, can pass before it must be applied.
        self.frame_room: list[dict[int, tuple[int, int]]] = [{} for _ in range(count)]
        tail: dict[int, int] = defaultdict(int)
        room: dict[int, tuple[int, int]] = defaultdict(lambda: (0, 0))
        for index in reversed(range(count)):
            instruction = self.instructions[index]
            self.tails_after[index] = {qubit: tail[qubit] for qubit in instruction.qubits}
            self.tails[index] = 1 + max(self.tails_after[index].values(), default=0)
            for qubit, axis in zip(instruction.qubits, instruction.axes, strict=True):
                self.frame_room[index][qubit] = room[qubit]
                tail[qubit], room[qubit] = self.tails[index], _room(instruction, axis, room[qubit])

    @property
    def written_depth(self) -> int:
        return max(self.tails, default=0)

    def is_far(self, room: int) -> bool:
        return room >= _FRAME_HORIZON


def _room(instruction: Instruction, axis: str | None, after: tuple[int, int]) -> tuple[int, int]:
    if instruction.clifford is not None:
        x_room, z_room = (
            1 + min(room for room, bit in zip(after, image, strict=True) if bit)
            for image in instruction.clifford
        )
    else:
        passes = "XZ" if instruction.kind in (Kind.CNOT, Kind.CZ) else axis or ""
        x_room, z_room = (
            _FRAME_HORIZON if pauli in instruction.erases else (room + 1) * (pauli in passes)
            for pauli, room in zip("XZ", after, strict=True)
        )
    return x_room, z_room
