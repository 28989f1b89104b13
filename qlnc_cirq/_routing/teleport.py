"""Remote gates through idle qubits: trees from one hub, and whole layers found by search."""

import heapq
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache

from qlnc_cirq._formalism.program import Add, Measure, Plus, Program, Step
from qlnc_cirq._formalism.task import Stream, Task
from qlnc_cirq._routing.instructions import Instruction, Kind
from qlnc_cirq._routing.machine import IDLE, Machine
from qlnc_cirq._search.corrections import Correction
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.schedule import Hadamard, Operation, Readout, lower

Tree = dict[int, int]  # each qubit's parent, parents first; the hub has no entry
_HASTE = 1.2  # above 1, A* may miss the best path by a little, and looks at far fewer qubits


class Timing(Enum):
    """Which relays of a tree are *late*: they start in +, and send before they receive."""

    NONE = auto()  # depth grows with distance, but the far end is owed nothing
    ODD = auto()  # every other one, in constant depth
    EVEN = auto()


def grow_tree(
    machine: Machine, network: Network, hub: int, leaves: Sequence[int], start: int, haste: float
) -> Tree:
    """Joins each leaf that it can through idle qubits, avoiding those still busy at `start`."""
    tree: Tree = {}
    trunk = {hub}
    holder, free_at, neighbours = machine.holder, machine.free_at, network.neighbours
    for leaf in leaves:
        hops = network.hop_list(leaf)
        queue = [(_HASTE * hops[q], 0.0, q, q) for q in trunk]
        heapq.heapify(queue)
        came_from: dict[int, int] = {}
        while queue and leaf not in came_from:
            _, cost, qubit, previous = heapq.heappop(queue)
            if qubit not in came_from:
                came_from[qubit] = previous
                for other in neighbours[qubit]:
                    if other == leaf:
                        came_from[leaf] = qubit
                    elif holder[other] == IDLE and other not in came_from and other not in trunk:
                        total = cost + 1 + haste * max(0, free_at[other] + 2 - start)
                        heapq.heappush(queue, (total + _HASTE * hops[other], total, other, qubit))
        if leaf in came_from:
            branch = [leaf]
            while branch[-1] not in trunk:
                branch.append(came_from[branch[-1]])
            for parent, child in zip(branch[:0:-1], branch[-2::-1], strict=True):
                tree[child] = parent
            trunk.update(branch[1:])
    return tree


def send_along_tree(
    machine: Machine,
    hub: int,
    tree: Tree,
    timing: Timing,
    gates: Mapping[int, Instruction | None],
    *,
    inward: bool = False,
) -> None:
    """Runs the gate of each leaf from the hub, or with `inward`, CNOTs from the leaves onto it."""
    qubits = [hub, *tree]
    local = {qubit: number for number, qubit in enumerate(qubits)}
    if timing is Timing.NONE and not inward:  # clean relays, or their frames would reach the leaves
        for relay in tree.keys() - gates.keys():
            machine.correct(relay, "X")
    parents = tuple(local[parent] for parent in tree.values())
    run_lowered(machine, *_tree_operations(parents, timing, inward), qubits, gates)


def send_controlled(
    machine: Machine, hub: int, tree: Tree, timing: Timing, gate: Instruction
) -> None:
    """One Bell pair: copy the hub to beside the other qubit, run the gate, measure the copy."""
    *path, (leaf, copy) = tree.items()
    machine.correct(copy, "X")
    send_along_tree(machine, hub, dict(path), timing, {copy: None})
    machine.apply(gate, tuple(leaf if machine.place[q] == leaf else copy for q in gate.qubits))
    machine.hadamard(copy, prepares=False)
    machine.owe(hub, "Z", machine.measure(copy))


def run_lowered(
    machine: Machine,
    operations: Sequence[Operation],
    corrections: Sequence[Correction],
    qubits: Sequence[int],
    gates: Mapping[int, Instruction | None],
) -> None:
    """`gates` holds the user's gate at each far end. For a CZ, that end is in the other basis."""
    outcomes = {}
    for op in operations:
        if isinstance(op, Hadamard):
            machine.hadamard(qubits[op.qubit], prepares=op.prepares)
        elif isinstance(op, Readout):
            outcomes[op.number] = machine.measure(qubits[op.qubit])
        else:
            control, target = qubits[op.control], qubits[op.target]
            if gate := gates.get(target) or gates.get(control):
                machine.apply(gate, (control, target))
            else:
                machine.cnot(control, target)
    for number, pauli, weights in corrections:
        gate = gates.get(qubits[number])
        for outcome in weights:
            machine.owe(
                qubits[number], "Z" if gate and gate.kind is Kind.CZ else pauli, outcomes[outcome]
            )


@lru_cache(maxsize=1024)
def _tree_operations(
    parents: tuple[int, ...], timing: Timing, inward: bool
) -> tuple[list[Operation], list[Correction]]:
    """Qubit 0 is the hub, and `parents[i]` is the parent of qubit i + 1."""
    children: list[list[int]] = [[] for _ in range(len(parents) + 1)]
    depth = [0]
    for child, parent in enumerate(parents, 1):
        children[parent].append(child)
        depth.append(depth[parent] + 1)
    leaves = tuple(qubit for qubit, below in enumerate(children) if not below)
    late_parity = {Timing.NONE: None, Timing.ODD: 1, Timing.EVEN: 0}[timing]
    relays = [qubit for qubit in range(1, len(children)) if children[qubit]]
    late = {qubit for qubit in relays if depth[qubit] % 2 == late_parity}

    # Edges into late relays come last. Within each phase, the edges to relays come first.
    def turn(child: int) -> tuple[bool, bool, int]:
        is_leaf = not children[child]
        return child in late or (is_leaf and parents[child - 1] not in late), is_leaf, child

    edges = [(parents[child - 1], child) for child in sorted(range(1, len(children)), key=turn)]
    if inward:  # the mirror image: every CNOT reversed, and X and Z exchanged
        late, edges = set(relays) - late, [(b, a) for a, b in edges]
    stream = Stream(leaves, (0,)) if inward else Stream((0,), leaves)
    steps: list[Step] = [Plus(qubit) for qubit in (*stream.controls, *sorted(late))]
    steps += [Add(*edge) for edge in edges]
    program: Program = steps + [Measure(q, "Z" if q in late else "X") for q in relays]
    return lower(program, Task((stream,), holds_data=True))
