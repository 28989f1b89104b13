"""Trees that span each group, and share no qubit with another group's."""

import random
from collections import deque
from collections.abc import Collection, Iterable, Set

from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Edge, Network
from qlnc_cirq._search.prices import Prices
from qlnc_cirq._search.steiner import steiner_tree

Tree = list[Edge]  # (parent, child) pairs, from the root down

_MEMBER_COST = 0.1  # of a step onto a member, which must be reached anyway; a relay costs 1 more
_DETOUR_COST = 3.0  # of a step between members, which is then dearer than two relays
_JITTER = 0.5  # of each step's cost, so that no two attempts give the same trees


def disjoint_trees(
    network: Network, task: Task, prices: Prices, chooser: random.Random, *, detours: bool = False
) -> list[Tree] | None:
    """A tree for each group in turn, through few relays. None if one is walled in.

    With `detours`, relays part neighbouring members, so that none need be measured.
    """
    owner = dict(task.terminals)
    trees: list[Tree] = [[] for _ in task.streams]

    def steps(qubit: int) -> Iterable[tuple[int, float]]:
        for other in network.neighbours[qubit]:
            if owner.get(other, index) == index:
                cost = _MEMBER_COST + (other not in owner)
                if detours and qubit in owner and other in owner:
                    cost = _DETOUR_COST
                yield other, cost * prices.cnot(qubit, other) * (1 + _JITTER * chooser.random())

    for index in chooser.sample(range(len(trees)), len(trees)):
        members = task.streams[index].qubits
        tree = steiner_tree(chooser.choice(members), members, steps)
        if tree is None:
            return None
        trees[index] = tree
        owner |= dict.fromkeys(qubits_of(tree), index)
    return trees


def qubits_of(tree: Tree) -> set[int]:
    return {qubit for edge in tree for qubit in edge}


def trimmed(tree: Tree, members: Collection[int]) -> Tree:
    """Without the branches that hold no member."""
    parents, kept = set(), []
    for parent, child in reversed(tree):
        if child in members or child in parents:
            parents.add(parent)
            kept.append((parent, child))
    return kept[::-1]


def winding_tree(
    network: Network,
    ground: Set[int],
    members: Collection[int],
    longest: int | None,
    chooser: random.Random,
) -> Tree:
    """Nearly one path: depth first, to the qubit with the fewest ways on (Warnsdorff's rule).

    With `longest`, a path of so many steps ends, and the next branches off near the root.
    """
    ways = {q: sum(other in ground for other in network.neighbours[q]) for q in sorted(ground)}
    tree: Tree = []
    open_qubits: deque[int] = deque()

    def visit(qubit: int) -> None:
        del ways[qubit]
        open_qubits.append(qubit)
        for other in network.neighbours[qubit]:
            if other in ways:
                ways[other] -= 1

    def walk(tip: int, steps: int) -> bool:
        """Says whether it could take any."""
        for step in range(steps):
            if not (onward := [other for other in network.neighbours[tip] if other in ways]):
                return step > 0
            tree.append((tip, tip := min(onward, key=lambda q: ways[q] + chooser.random())))
            visit(tip)
        return True

    visit(min((q for q in ways if q in members), key=lambda q: ways[q] + 2 * chooser.random()))
    while open_qubits:
        if longest is None and not walk(open_qubits[-1], len(ground)):
            open_qubits.pop()
        if longest is not None and not walk(open_qubits[0], longest):
            open_qubits.popleft()
    return trimmed(tree, members)


def total_depth(tree: Tree) -> int:
    depth = {tree[0][0]: 0}
    for parent, child in tree:
        depth[child] = depth[parent] + 1
    return sum(depth.values())
