"""Token swapping: the fallback that works on any connected graph, however full.

It plans backwards in time. Each member of a group is a token. Two tokens of a group walk towards
each other and merge, which undoes one CNOT of the GHZ state. The last token undoes the +.
"""

import random
from collections.abc import Sequence
from itertools import groupby, pairwise

from qlnc_cirq._formalism.program import Add, Plus, Program, Step, move, rescale_terminals, swap
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.clock import Clock
from qlnc_cirq._search.network import Edge, Network

_RELINKED_GROUP = 24  # the largest whose spanning tree is found afresh after each merge
_GRACE = 0.1  # seconds past the time limit, after which the merges that remain go one by one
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
        self.walk(path[:middle])
        self.walk(path[: middle - 1 : -1])
        self._record([Add(self.place[parent], self.place[child])])
        del self.token_at[self.place.pop(child)]

    def program(self, task: Task) -> Program:
        """Once each group is down to one token."""
        steps: list[Step] = [Plus(site) for site in self.place.values()]
        steps += [gate for gates in reversed(self.undone) for gate in gates]
        return rescale_terminals(steps, task)

    def _delay(self, qubit: int) -> int:
        return self.busy_until[qubit] + _DISTURBANCE * (qubit in self.token_at)

    def walk(self, path: list[int]) -> None:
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
    """A unitary program, for any task whose groups are each connected. One merge at a time."""
    merges: list[tuple[int, Edge]] = []
    for stream in task.streams:
        due: dict[int, int] = {}  # short merges go first, but a token's children before itself
        for parent, child in reversed(_centred(network.spanning_tree(stream.qubits))):
            turn = due.get(child, 0) + int(network.distances(parent)[child])
            due[parent] = max(due.get(parent, 0), turn)
            merges.append((turn, (parent, child)))
    board = _Board(network, task)
    for _, edge in sorted(merges):
        board.merge(*edge)
    return board.program(task)


def swap_tokens_together(network: Network, task: Task, seed: int, clock: Clock) -> Program:
    """The same for crowded chips, where each swap should help two tokens at once.

    Each round merges what it can, and then takes the swaps that most reduce the sum of squared
    distances along the groups' spanning trees. If it is stuck, it merges the nearest two tokens.
    """
    board = _Board(network, task)
    partners: dict[int, set[int]] = {token: set() for token in task.terminals}
    chooser = random.Random(seed)

    def link(tokens: Sequence[int]) -> None:
        partners.update((token, set()) for token in tokens)
        for sites in network.spanning_tree(board.place[token] for token in tokens):
            a, b = (board.token_at[site] for site in sites)
            partners[a].add(b)
            partners[b].add(a)

    for stream in task.streams:
        link(stream.qubits)

    def gap(token: int, site: int) -> int:
        return network.distances(board.place[token]).item(site)

    def gain(a: int, b: int) -> int:
        return sum(
            gap(partner, here) ** 2 - max(1, gap(partner, there)) ** 2
            for here, there in ((a, b), (b, a))
            for partner in partners.get(board.token_at.get(here, -1), ())
        )

    def merge(kept: int, lost: int) -> None:
        board.merge(kept, lost)
        for other in partners.pop(lost):
            partners[other].remove(lost)
            if other != kept:
                partners[other].add(kept)
                partners[kept].add(other)
        group = task.streams[task.terminals[kept]].qubits
        if len(group) <= _RELINKED_GROUP:
            link([token for token in group if token in partners])

    while links := sorted(
        (gap(a, board.place[b]), a, b) for a in partners for b in partners[a] if a < b
    ):
        if clock.remaining < -_GRACE:
            for _, a, b in links:
                if b in partners.get(a, ()):
                    merge(a, b)
            continue
        busy: set[int] = set()
        for distance, *pair in links:
            if distance == 1 and all(t in partners and board.place[t] not in busy for t in pair):
                busy.update(board.place[token] for token in pair)
                merge(*sorted(pair, key=lambda token: -len(partners[token])))
        swaps = {
            (site, other) if site < other or other not in board.token_at else (other, site)
            for token, site in board.place.items()
            if partners[token]
            for other in network.neighbours[site]
        }
        useful = [(worth, a, b) for a, b in sorted(swaps) if (worth := gain(a, b)) > 0]
        for _, a, b in sorted(useful, key=lambda option: -option[0] * (1 + chooser.random())):
            if a not in busy and b not in busy and gain(a, b) > 0:
                busy.update((a, b))
                board.walk([a, b])
        if not busy:
            merge(*links[0][1:])
    return board.program(task)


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
