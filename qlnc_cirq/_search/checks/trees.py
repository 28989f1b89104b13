"""Anneals each group's tree together with its joins and its checks, by the errors that they miss.

Loops compare members whose histories differ, so the annealing grows trees in which the members
that a loop can reach lie on distant branches.
"""

import heapq
import math
import random
import statistics
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from qlnc_cirq._search.checks.draft import LAST_ROUND
from qlnc_cirq._search.checks.forest import Forest, Links, Tree, centre, link, walk
from qlnc_cirq._search.checks.loops import Loop, Tap, loop_of, spare_paths
from qlnc_cirq._search.checks.scoring import Scorer

_HOTTEST, _COLDEST = 0.4, 0.015  # temperatures, in errors of a typical CNOT
_MOVES_PER_QUBIT = 60  # of the first trees, by when a small task has settled
_FIRST_ORDERS = 4  # in which the groups try to find trees, before the chip counts as too full
_MOST_MEMBERS = 150  # beyond which too few moves fit in the work to beat the other searches
_PRICE_OF_DEPTH = 1.0  # in CNOTs for each hop from the first member, which keeps a first tree bushy
_SHORTEST_JOINED = 8  # qubits on a path; a shorter one is done before a join would save a layer
# How often each move is tried. One that does not apply counts as a reroute.
_MOVE_SHARES = {"reroute": 9, "reorder": 2, "reroot": 4, "loop": 5, "join": 4}


def annealed_trees(
    scorer: Scorer, chooser: random.Random, work: int, *, joined: bool
) -> Iterator[tuple[float, Forest]]:
    """Yields each forest that is the best so far, after its cost.

    The first join makes every group wait for the round, which no single move would pay for. So
    joins are tried only by a run that starts `joined`, and that ends at once if no path is long.
    """
    if len(scorer.task.terminals) > _MOST_MEMBERS:
        return
    moves = _Moves(scorer, chooser)
    start, deadline = scorer.work, scorer.deadline(work)
    forest = next(filter(None, (moves.first_forest(n) for n in range(_FIRST_ORDERS))), None)
    if forest is not None and joined:
        forest = _with_joins(forest, scorer)
    if forest is None:
        return
    least = cost = scorer.cost(forest.draft())
    yield cost, forest
    most = _MOVES_PER_QUBIT * sum(len(tree.links) for tree in forest.trees)
    for count in range(most):
        scorer.clock.check()
        if scorer.work >= deadline:
            return
        done = max(count / most, (scorer.work - start) / (deadline - start))
        temperature = moves.unit * _HOTTEST * (_COLDEST / _HOTTEST) ** done
        if (trial := moves.neighbour(forest)) is not None:
            new = scorer.cost(trial.draft())
            if new - cost <= -temperature * math.log(1 - chooser.random()):
                forest, cost = trial, new
                if cost < least:
                    least = cost
                    yield cost, forest


def _with_joins(forest: Forest, scorer: Scorer) -> Forest | None:
    """Halves the long pieces again and again, and takes the best of those with several cuts."""
    uses = Counter(qubit for tree in forest.trees for qubit in tree.links)
    shared, levels = {qubit for qubit, count in uses.items() if count > 1}, [forest]
    while True:
        halved = tuple(tree.halved(_SHORTEST_JOINED, shared) for tree in levels[-1].trees)
        if halved == levels[-1].trees:
            break
        levels.append(Forest(halved))
    return min(levels[2:] or levels[1:], key=lambda level: scorer.cost(level.draft()), default=None)


class _Moves:
    def __init__(self, scorer: Scorer, chooser: random.Random) -> None:
        self._scorer, self.chooser = scorer, chooser
        self._members = scorer.task.terminals
        self.unit = max(statistics.median(scorer.rates.cnot.values()), 1e-6)

    def first_forest(self, attempt: int) -> Forest | None:
        """Wide groups tend to go first, since they start first anyway."""
        network, streams = self._scorer.network, self._scorer.task.streams
        spans = [network.distances(s.qubits[0])[list(s.qubits)].max() for s in streams]
        keys = [span * self.chooser.lognormvariate(0, 0.3 + attempt) for span in spans]
        turns = sorted(range(len(streams)), key=lambda group: -keys[group])
        trees: list[Tree] = []
        for group in turns:
            if (tree := self._grown(group, trees, trees, ())) is None:
                return None
            trees.append(tree)
        return Forest(tuple(trees))

    def _grown(
        self, group: int, earlier: Sequence[Tree], others: Sequence[Tree], loops: Sequence[Loop]
    ) -> Tree | None:
        """A new tree, from the most central member to the nearest one left, again and again."""
        network, members = self._scorer.network, list(self._scorer.task.streams[group].qubits)
        first = min(members, key=lambda qubit: network.distances(qubit)[members].max())
        late = _PRICE_OF_DEPTH * self.unit * network.distances(first)
        barred = self._barred(earlier, loops)
        crowded = {q for tree in others for q in tree.links}.union(self._members) - set(members)
        links: Links = {first: frozenset()}
        while waiting := set(members) - links.keys():
            self._scorer.clock.check()
            sources = {qubit: float(late[qubit]) for qubit in links}
            if (path := self._path(sources, waiting, barred, crowded, spread=0)) is None:
                return None
            link(links, path)
        return Tree(group, frozenset(members), links, centre(links, first))

    def _barred(self, earlier: Sequence[Tree], loops: Sequence[Loop]) -> set[int]:
        """The qubits that hold a state to the end."""
        members = {q for tree in earlier for q in tree.members.union(*tree.joins)}
        return members.union(*(loop.path for loop in loops))

    def neighbour(self, forest: Forest) -> Forest | None:
        """The forest after one move, or None if the move fails."""
        chooser, trees = self.chooser, list(forest.trees)
        turn = chooser.choices(range(len(trees)), [len(tree.links) for tree in trees])[0]
        tree = trees[turn]
        self._scorer.work += len(tree.links)
        (move,) = chooser.choices(list(_MOVE_SHARES), list(_MOVE_SHARES.values()))
        if move == "reorder" and len(trees) > 1:
            return self._reordered(forest, turn)
        if move == "loop" and len(tree.members) > 2:
            return self._relooped(forest, tree.group)
        changed: Tree | None
        if move == "reroot":
            changed = replace(tree, root=chooser.choice(sorted(tree.links[tree.root])))
        elif move == "join" and any(other.joins for other in trees):
            changed = self._rejoined(tree)
        else:
            changed = self._rerouted(forest, turn)
        if changed is None:
            return None
        return replace(forest, trees=(*trees[:turn], changed, *trees[turn + 1 :]))

    def _reordered(self, forest: Forest, moved: int) -> Forest | None:
        """Any tree that would now pass through an earlier one's members is grown afresh."""
        trees = list(forest.trees)
        trees.insert(self.chooser.randrange(len(trees)), trees.pop(moved))
        for turn, tree in enumerate(trees):
            if not self._barred(trees[:turn], ()).isdisjoint(tree.links):
                others = trees[:turn] + trees[turn + 1 :]
                if (grown := self._grown(tree.group, trees[:turn], others, forest.loops)) is None:
                    return None
                trees[turn] = grown
        return replace(forest, trees=tuple(trees))

    def _rejoined(self, tree: Tree) -> Tree | None:
        """Adds a join, drops one, or moves one along."""
        chooser, places = self.chooser, list(tree.links)
        if tree.joins and chooser.random() < 0.8:
            old = chooser.choice(tree.joins)
            tree, places = tree.with_joins(j for j in tree.joins if j != old), list(old)
            if chooser.random() < 0.2:
                return tree
        first = chooser.choice(places)
        a, b = chooser.sample([first, chooser.choice(sorted(tree.links[first]))], 2)
        return tree.with_joins([*tree.joins, (a, b)]) if tree.can_join(a, b) else None

    def _relooped(self, forest: Forest, group: int) -> Forest | None:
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

    def _rerouted(self, forest: Forest, turn: int) -> Tree | None:
        """Cuts a stretch of relays out of a tree, and joins the two parts by another way."""
        chooser, tree = self.chooser, forest.trees[turn]
        links, members = dict(tree.links), tree.members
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
        near, far = sorted((walk(links, cut[0]), walk(links, cut[-1])), key=len)
        barred = self._barred(forest.trees[:turn], forest.loops)
        others = [other for other in forest.trees if other is not tree and chooser.random() < 0.5]
        crowded = {qubit for other in others for qubit in other.links}
        path = self._path(dict.fromkeys(near, 0.0), far, barred, crowded, spread=2, shunned=cut)
        if path is None or path in (cut, cut[::-1]):
            return None
        link(links, path)
        for end in (cut[0], cut[-1]):
            while end in links and end not in members and len(links[end]) == 1:
                (inner,) = links.pop(end)
                links[inner], end = links[inner] - {end}, inner
        joins = tuple((a, b) for a, b in tree.joins if b in links.get(a, ()))
        if tree.root in links and (len(path) == len(cut) or chooser.random() < 0.3):
            return replace(tree, links=links, joins=joins)
        return replace(tree, links=links, root=min(members)).with_joins(joins)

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
