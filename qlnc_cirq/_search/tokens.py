"""Token swapping: the fallback that works on any connected graph, however full.

It plans backwards in time. Each member of a group is a token. Two tokens of a group walk towards
each other and merge, which undoes one CNOT of the GHZ state. The last token undoes the +.
"""

from itertools import groupby, pairwise

from qlnc_cirq._formalism.program import Add, Plus, Program, Step, move, rescale_terminals, swap
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.network import Edge, Network

_DISTURBANCE = 2  # moments that a walker would sooner wait than disturb another token


class _Board:
    def __init__(self, network: Network, task: Task) -> None:
        self.network = network
        self.place = {token: token for token in task.terminals}
        self.token_at = dict(self.place)
        self.busy_until = [0] * network.size
        self.undone: list[list[Add]] = []  # blocks of gates, last block first

    def merge(self, parent: int, child: int) -> None:
        hops = self.network.distances(self.place[parent])
        path = [self.place[child]]
        while closer := [q for q in self.network.neighbours[path[-1]] if hops[q] < hops[path[-1]]]:
            path.append(min(closer, key=self._delay))
        middle = len(path) // 2
        self._walk(path[:middle])
        self._walk(path[: middle - 1 : -1])
        self._record([Add(self.place[parent], self.place[child])])
        del self.token_at[self.place.pop(child)]

    def _delay(self, qubit: int) -> int:
        return self.busy_until[qubit] + _DISTURBANCE * (qubit in self.token_at)

    def _walk(self, path: list[int]) -> None:
        for occupied, run in groupby(pairwise(path), key=lambda hop: hop[1] in self.token_at):
            hops = list(run)
            if occupied:
                for a, b in hops:
                    self._record(swap(a, b))
            else:  # all the copies before all the clears, so that the moves are pipelined
                moves = [move(b, a) for a, b in reversed(hops)]
                self._record([copy for copy, _ in moves] + [clear for _, clear in moves])
            for a, b in hops:
                self._exchange(a, b)

    def _exchange(self, a: int, b: int) -> None:
        walker, displaced = self.token_at.pop(a), self.token_at.get(b)
        self.token_at[b], self.place[walker] = walker, b
        if displaced is not None:
            self.token_at[a], self.place[displaced] = displaced, a

    def _record(self, gates: list[Add]) -> None:
        self.undone.append(gates)
        busy = self.busy_until
        for a, b, _ in reversed(gates):
            busy[a] = busy[b] = max(busy[a], busy[b]) + 1


def swap_tokens(network: Network, task: Task) -> Program:
    """A unitary program, for any task whose groups are each connected."""
    merges: list[tuple[int, Edge]] = []
    roots = []
    for stream in task.streams:
        tree = _centred(network.spanning_tree(stream.qubits))
        roots.append(tree[0][0])
        due: dict[int, int] = {}  # short merges go first, but a token's children before itself
        for parent, child in reversed(tree):
            turn = due.get(child, 0) + int(network.distances(parent)[child])
            due[parent] = max(due.get(parent, 0), turn)
            merges.append((turn, (parent, child)))
    board = _Board(network, task)
    for _, edge in sorted(merges):
        board.merge(*edge)
    steps: list[Step] = [Plus(board.place[root]) for root in roots]
    steps += [gate for gates in reversed(board.undone) for gate in gates]
    return rescale_terminals(steps, task)


def _centred(tree: list[Edge]) -> list[Edge]:
    """The same tree, grown from its centre."""
    around: dict[int, set[int]] = {}
    for a, b in tree:
        around.setdefault(a, set()).add(b)
        around.setdefault(b, set()).add(a)
    leaves = [qubit for qubit, others in around.items() if len(others) == 1]
    plucked = []
    for leaf in leaves:
        if around[leaf]:
            parent = around[leaf].pop()
            around[parent].remove(leaf)
            plucked.append((parent, leaf))
            if len(around[parent]) == 1:
                leaves.append(parent)
    return plucked[::-1]
