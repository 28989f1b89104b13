"""Anneals each group's tree together with its checks, by the errors that they miss.

A group is copied down its tree, and each relay is cleared behind it and read last. Groups take
turns on a relay that they share. Loops join members whose histories differ, so the annealing
grows trees in which members that a loop can reach lie on distant branches.
"""

import heapq
import math
import random
import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from qlnc_cirq._formalism.program import Add, Measure, Plus
from qlnc_cirq._search.checks.draft import LAST_ROUND, Draft, Placed, in_order
from qlnc_cirq._search.checks.loops import Loop, Tap, loop_of, spare_paths
from qlnc_cirq._search.checks.scoring import Scorer

_Links = dict[int, frozenset[int]]  # each qubit's neighbours in a tree
_HOTTEST, _COLDEST = 0.4, 0.015  # temperatures, in errors of a typical CNOT
_MOVES_PER_QUBIT = 60  # of the first trees, by when a small task has settled
_FIRST_ORDERS = 4  # in which the groups try to find trees, before the chip counts as too full
_MOST_MEMBERS = 150  # beyond which too few moves fit in the work to beat the other searches
_PRICE_OF_DEPTH = 1.0  # in CNOTs for each hop from the first member, which keeps a first tree bushy
_REORDERINGS, _REROOTINGS, _LOOPINGS = 0.1, 0.2, 0.25  # shares of the moves; the rest reroute


@dataclass(frozen=True)
class _Tree:
    group: int
    links: _Links
    root: int
    steps: Draft


@dataclass(frozen=True)
class _Forest:
    trees: tuple[_Tree, ...]  # in their turns; none may pass through an earlier one's members
    loops: tuple[Loop, ...] = ()


def annealed_trees(
    scorer: Scorer, chooser: random.Random, work: int
) -> Iterator[tuple[float, Draft]]:
    """Yields each draft that is the best so far, after its cost."""
    if len(scorer.task.terminals) > _MOST_MEMBERS:
        return
    moves = _Moves(scorer, chooser)
    start, deadline = scorer.work, scorer.deadline(work)
    forest = next(filter(None, (moves.first_forest(n) for n in range(_FIRST_ORDERS))), None)
    if forest is None:
        return
    least = cost = scorer.cost(draft := moves.draft(forest))
    yield cost, draft
    most = _MOVES_PER_QUBIT * sum(len(tree.links) for tree in forest.trees)
    for count in range(most):
        scorer.clock.check()
        if scorer.work >= deadline:
            return
        done = max(count / most, (scorer.work - start) / (deadline - start))
        temperature = moves.unit * _HOTTEST * (_COLDEST / _HOTTEST) ** done
        if (trial := moves.neighbour(forest)) is not None:
            rise = scorer.cost(draft := moves.draft(trial)) - cost
            if rise <= -temperature * math.log(1 - moves.chooser.random()):
                forest, cost = trial, cost + rise
                if cost < least:
                    least = cost
                    yield cost, draft


class _Moves:
    def __init__(self, scorer: Scorer, chooser: random.Random) -> None:
        self._scorer, self.chooser = scorer, chooser
        self._members = scorer.task.terminals
        self.unit = max(statistics.median(scorer.rates.cnot.values()), 1e-6)

    def draft(self, forest: _Forest) -> Draft:
        relays = {q for tree in forest.trees for q in tree.links if q not in self._members}
        steps = [placed for tree in forest.trees for placed in tree.steps]
        steps += [placed for loop in forest.loops for placed in loop.steps]
        return in_order(steps + [Placed(LAST_ROUND, Measure(q, "Z")) for q in sorted(relays)])

    def first_forest(self, attempt: int) -> _Forest | None:
        """Wide groups tend to go first, since they start first anyway."""
        network, streams = self._scorer.network, self._scorer.task.streams
        spans = [network.distances(s.qubits[0])[list(s.qubits)].max() for s in streams]
        keys = [span * self.chooser.lognormvariate(0, 0.3 + attempt) for span in spans]
        turns = sorted(range(len(streams)), key=lambda group: -keys[group])
        trees: list[_Tree] = []
        for group in turns:
            if (tree := self._grown(group, trees, trees, ())) is None:
                return None
            trees.append(tree)
        return _Forest(tuple(trees))

    def _grown(
        self, group: int, earlier: Sequence[_Tree], others: Sequence[_Tree], loops: Sequence[Loop]
    ) -> _Tree | None:
        """A new tree, from the most central member to the nearest one left, again and again."""
        network, members = self._scorer.network, list(self._scorer.task.streams[group].qubits)
        first = min(members, key=lambda qubit: network.distances(qubit)[members].max())
        late = _PRICE_OF_DEPTH * self.unit * network.distances(first)
        barred = self._barred(earlier, loops)
        crowded = {q for tree in others for q in tree.links}.union(self._members) - set(members)
        links: _Links = {first: frozenset()}
        while waiting := set(members) - links.keys():
            self._scorer.clock.check()
            sources = {qubit: float(late[qubit]) for qubit in links}
            if (path := self._path(sources, waiting, barred, crowded, spread=0)) is None:
                return None
            _join(links, path)
        return self._tree(group, links, _centre(links))

    def _barred(self, earlier: Sequence[_Tree], loops: Sequence[Loop]) -> set[int]:
        members = {q for tree in earlier for q in self._scorer.task.streams[tree.group].qubits}
        return members.union(*(loop.path for loop in loops))

    def neighbour(self, forest: _Forest) -> _Forest | None:
        chooser, trees = self.chooser, list(forest.trees)
        turn = chooser.choices(range(len(trees)), [len(tree.links) for tree in trees])[0]
        tree, draw = trees[turn], chooser.random()
        self._scorer.work += len(tree.links)
        if draw < _REORDERINGS and len(trees) > 1:
            trees.insert(chooser.randrange(len(trees)), trees.pop(turn))
            for turn, tree in enumerate(trees):
                if not self._barred(trees[:turn], ()).isdisjoint(tree.links):
                    others = trees[:turn] + trees[turn + 1 :]
                    grown = self._grown(tree.group, trees[:turn], others, forest.loops)
                    if grown is None:
                        return None
                    trees[turn] = grown
        elif draw < _REORDERINGS + _REROOTINGS:
            root = chooser.choice(sorted(tree.links[tree.root]))
            trees[turn] = self._tree(tree.group, tree.links, root)
        elif draw > 1 - _LOOPINGS and len(self._scorer.task.streams[tree.group].qubits) > 2:
            return self._relooped(forest, tree.group)
        elif (rerouted := self._rerouted(forest, turn)) is not None:
            trees[turn] = rerouted
        else:
            return None
        return replace(forest, trees=tuple(trees))

    def _relooped(self, forest: _Forest, group: int) -> _Forest | None:
        """Drops a loop, or lays one between two members in place of any in its way."""
        chooser, network = self.chooser, self._scorer.network
        if forest.loops and chooser.random() < 0.2:
            dropped = chooser.choice(forest.loops)
            return replace(forest, loops=tuple(x for x in forest.loops if x is not dropped))
        first = chooser.choice(self._scorer.task.streams[group].qubits)
        used = {qubit for tree in forest.trees for qubit in tree.links}
        routes = [
            (path, last)
            for path in spare_paths(network, first, used)
            for last in network.neighbours[path[-1]]
            if last != first and self._members.get(last) == group
        ]
        if not routes:
            return None
        path, last = chooser.choices(routes, [3.0 ** -len(path) for path, _ in routes])[0]
        loop = loop_of("Z", path, [Tap(first, LAST_ROUND - 1), Tap(last, LAST_ROUND - 1)])
        others = (other for other in forest.loops if set(other.path).isdisjoint(path))
        return replace(forest, loops=(*others, loop))

    def _rerouted(self, forest: _Forest, turn: int) -> _Tree | None:
        """Cuts a stretch of relays out of a tree, and joins the two parts by another way."""
        chooser, tree, streams = self.chooser, forest.trees[turn], self._scorer.task.streams
        links, members = dict(tree.links), set(streams[tree.group].qubits)
        first = chooser.choice(list(links))
        cut = [first, chooser.choice(sorted(links[first]))]
        for _ in range(chooser.randrange(len(links))):
            cut.reverse()
            if cut[-1] not in members and len(links[cut[-1]]) == 2:
                cut += links[cut[-1]] - {cut[-2]}
        for qubit in cut[1:-1]:
            del links[qubit]
        links[cut[0]] -= {cut[1]}
        links[cut[-1]] -= {cut[-2]}
        near, far = sorted((_walk(links, cut[0]), _walk(links, cut[-1])), key=len)
        barred = self._barred(forest.trees[:turn], forest.loops)
        others = [other for other in forest.trees if other is not tree and chooser.random() < 0.5]
        crowded = {qubit for other in others for qubit in other.links}
        path = self._path(dict.fromkeys(near, 0.0), far, barred, crowded, spread=2, shunned=cut)
        if path is None or path in (cut, cut[::-1]):
            return None
        _join(links, path)
        for end in (cut[0], cut[-1]):
            while end in links and end not in members and len(links[end]) == 1:
                (inner,) = links.pop(end)
                links[inner], end = links[inner] - {end}, inner
        keeps_root = tree.root in links and (len(path) == len(cut) or chooser.random() < 0.3)
        return self._tree(tree.group, links, tree.root if keeps_root else _centre(links))

    def _path(
        self,
        sources: Mapping[int, float],
        targets: Collection[int],
        barred: Collection[int],
        crowded: Collection[int],
        *,
        spread: float,
        shunned: Collection[int] = (),
    ) -> list[int] | None:
        """The cheapest, with each coupler's price raised at random by up to `spread` CNOTs.

        Each source has a price to start from. A `crowded` qubit costs a CNOT more, and a coupler
        between `shunned` ones half of one.
        """
        neighbours, errors = self._scorer.network.neighbours, self._scorer.rates.cnot
        came_from: dict[int, int] = {}
        heap = sorted((price, source, -1) for source, price in sources.items())
        while heap:
            price, qubit, previous = heapq.heappop(heap)
            if qubit in came_from:
                continue
            came_from[qubit] = previous
            if qubit in targets:
                self._scorer.work += 2 * len(came_from)
                path = [qubit]
                while came_from[path[-1]] >= 0:
                    path.append(came_from[path[-1]])
                return path
            for other in neighbours[qubit]:
                if other not in came_from and other not in barred and other not in sources:
                    extra = 1 + (other in crowded) + (qubit in shunned and other in shunned) / 2
                    extra += spread * self.chooser.random()
                    step = errors[qubit, other] + self.unit * extra
                    heapq.heappush(heap, (price + step, other, qubit))
        return None

    def _tree(self, group: int, links: _Links, root: int) -> _Tree:
        """Each qubit copies first to the child that needs the most time.

        That child also clears a relay, so that the relay's check spans all its copies.
        """
        parent = _walk(links, root)
        children: dict[int, list[int]] = {}
        needs: dict[int, int] = {}
        for qubit in reversed(parent):
            below = sorted(links[qubit] - {parent[qubit]}, key=lambda q: (-needs[q], q))
            children[qubit] = below
            needs[qubit] = max((needs[q] + n for n, q in enumerate(below, 1)), default=0)
        steps = [Placed(0, Plus(root))]
        steps += [Placed(0, Add(qubit, child)) for qubit in parent for child in children[qubit]]
        relays = (qubit for qubit in parent if self._members.get(qubit) != group)
        steps += [Placed(0, Add(children[relay][0], relay), early=True) for relay in relays]
        return _Tree(group, links, root, steps)


def _join(links: _Links, path: list[int]) -> None:
    for a, b in pairwise(path):
        links[a], links[b] = links.get(a, frozenset()) | {b}, links.get(b, frozenset()) | {a}


def _walk(links: _Links, root: int) -> dict[int, int]:
    """Each qubit's parent, nearest the root first."""
    parent, queue = {root: -1}, [root]
    for qubit in queue:
        for other in sorted(links[qubit]):
            if other not in parent:
                parent[other] = qubit
                queue.append(other)
    return parent


def _centre(links: _Links) -> int:
    parent = _walk(links, next(reversed(_walk(links, min(links)))))
    longest = [next(reversed(parent))]
    while parent[longest[-1]] >= 0:
        longest.append(parent[longest[-1]])
    return longest[len(longest) // 2]
