"""Instructions as the arrays of a workspace: which must wait for which, and what hangs on each."""

from collections.abc import Sequence

import cirq
import numpy as np

from qlnc_cirq._routing.ground import Area
from qlnc_cirq._routing.instructions import Instruction, couplings_of
from qlnc_cirq._routing.passes import records
from qlnc_cirq._routing.passes.records import FENCE, HELD, LINK, NOBODY, Record, Workspace
from qlnc_cirq._routing.traits import NO_AXIS, Z, holds_still

_LONGEST_BLOCK = 512  # commuting gates; a fan among them costs the square of their number
_SHARED = ("model", "tally", "distances", "ends", "members", "partners")


def encode(
    instructions: Sequence[Instruction], width: int, area: Area, *, movable: bool, one_round: bool
) -> Workspace:
    model = _copy_of(area.model)
    model["one_round"] = one_round
    model["coupled"] = sum(item.kind >= LINK for item in instructions)
    gates = np.zeros(len(instructions), records.GATE)
    ends, blocks, members, keys = _wires(instructions, width, gates)
    gates["kind"] = [item.kind for item in instructions]
    gates["cnots"] = [1 if model["one"] else item.cnots for item in instructions]
    gates["x_image"], gates["z_image"] = np.transpose(
        [item.images or (0, 0) for item in instructions] or np.zeros((0, 2))
    )
    gates["erases"] = [item.erases for item in instructions]
    gates["measures"] = [bool(item.writes or item.erases) for item in instructions]
    gates["plain"] = [item.kind == LINK and not item.operation.tags for item in instructions]
    gates["duration"] = [_duration(item, model) for item in instructions]
    _look_back(instructions, width, gates, ends)

    partners: list[list[tuple[int, int]]] = [[] for _ in range(width)]
    for number, item in enumerate(instructions):
        for first, second in couplings_of(item):
            partners[first].append((number, second))
            partners[second].append((number, first))
    qubits = np.zeros(width, records.QUBIT)
    qubits["last_partner"] = np.cumsum([len(own) for own in partners])
    qubits["first_partner"][1:], qubits["movable"] = qubits["last_partner"][:-1], movable
    sites, arcs, distances = area.ground
    return Workspace(
        model=model,
        tally=np.zeros(1, records.TALLY)[0],
        sites=sites,
        arcs=arcs,
        distances=distances,
        qubits=qubits,
        gates=gates,
        ends=ends,
        blocks=blocks,
        members=members,
        partners=np.array([pair for own in partners for pair in own], records.PARTNER),
        genome=np.zeros(records.SETTINGS + width + len(gates), np.int64),
        policy=np.zeros(records.SETTINGS),
        ready=np.zeros(2 * len(gates), np.int64),
        retired=np.zeros(len(gates), np.int64),
        tree=np.zeros(5 * len(sites), np.int64),
        queue=np.zeros(len(arcs) + 2 * len(sites), records.QUEUED),
        steps=np.zeros(1, records.STEP),
        written=np.zeros(keys),
    )


def private_copy(w: Workspace) -> Workspace:
    """For another thread. It shares only what no pass writes."""
    own = {name: getattr(w, name).copy() for name in w._fields if name not in _SHARED}
    return w._replace(tally=np.zeros(1, records.TALLY)[0], **own)


def _copy_of(record: Record) -> Record:
    return np.array([record], record.dtype)[0]


def _duration(instruction: Instruction, model: Record) -> float:
    if instruction.kind == HELD or instruction.kind >= LINK:
        return 0.0
    gate = instruction.operation.without_classical_controls().gate
    if isinstance(gate, cirq.WaitGate) and model["turn"] and not cirq.is_parameterized(gate):
        return float(gate.duration.total_nanos())
    return model["one"] + (0 if holds_still(gate) else model["turn"])


def _wires(
    instructions: Sequence[Instruction], width: int, gates: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """The ends, the blocks, their members, and the number of keys.

    A key is a wire too, on which reads commute with each other but not with writes.
    """
    keys: dict[cirq.MeasurementKey, int] = {}
    open_blocks: dict[int, tuple[int, int]] = {}  # by wire, its axis and its number
    blocks: list[list[int]] = []
    successors: list[int] = []
    ends, firsts = list[tuple[float, int, int, int]](), [0]
    for number, item in enumerate(instructions):
        wires = list(zip(item.qubits, item.axes, strict=True))
        if item.reads or item.writes:
            axes = dict.fromkeys(item.reads, Z) | dict.fromkeys(item.writes, NO_AXIS)
            wires += [(width + keys.setdefault(key, len(keys)), axes[key]) for key in sorted(axes)]
        for wire, axis in wires:
            shared, block = open_blocks.get(wire, (NO_AXIS, NOBODY))
            if axis == NO_AXIS or axis != shared or len(blocks[block]) >= _LONGEST_BLOCK:
                if block != NOBODY:
                    successors[block] = len(blocks)
                block = len(blocks)
                open_blocks[wire] = axis, block
                blocks.append([])
                successors.append(NOBODY)
            blocks[block].append(number)
            ends.append((0.0, wire if wire < width else wire - width, axis, block))
        firsts.append(len(ends))
    gates["first"], gates["wires"] = firsts[:-1], np.diff(firsts)
    gates["width"] = [len(item.qubits) for item in instructions]
    table = np.zeros(len(blocks), records.BLOCK)
    table["last"], table["successor"] = np.cumsum([len(block) for block in blocks]), successors
    table["first"][1:] = table["last"][:-1]
    members = np.array([member for block in blocks for member in block], np.int64)
    return np.array(ends, records.END), table, members, len(keys)


def _look_back(
    instructions: Sequence[Instruction], width: int, gates: np.ndarray, ends: np.ndarray
) -> None:
    """From the end: the layers that follow each gate, and whether only free gates follow it.

    A gate is foldable if a Pauli after it would meet only Cliffords and final measurements.
    """
    tail, foldable = [0.0] * width, [False] * width
    coupled_later: set[object] = set()
    used_later: set[object] = set()
    tails, lasts, foldables, end_tails = [], [], [], ends["tail"].tolist()
    for item, first in zip(reversed(instructions), gates["first"][::-1].tolist(), strict=True):
        wires = (*item.qubits, *item.reads, *item.writes)
        lasts.append(item.kind <= FENCE and coupled_later.isdisjoint(wires))
        if not lasts[-1]:
            coupled_later.update(wires)
        if item.kind == FENCE:
            gate = item.operation.gate
            folds = isinstance(gate, cirq.MeasurementGate) and not gate.confusion_map
            folds = folds and used_later.isdisjoint(wires)
        else:
            folds = (item.kind == LINK or bool(item.images)) and all(
                foldable[qubit] for qubit in item.qubits
            )
        used_later.update(wires)
        foldables.append(folds)
        longest = max([tail[qubit] for qubit in item.qubits], default=0.0)
        tails.append(longest + (item.cnots if item.kind >= LINK else 0))
        for position, qubit in enumerate(item.qubits):
            end_tails[first + position] = tail[qubit]
            tail[qubit], foldable[qubit] = tails[-1], folds
    gates["tail"], gates["last"], gates["foldable"] = tails[::-1], lasts[::-1], foldables[::-1]
    ends["tail"] = end_tails
