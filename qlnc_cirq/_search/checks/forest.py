"""A tree for each group, and the draft that they stand for.

A group is copied down its tree, and each relay is cleared behind it and read last. A join cuts the
tree: each piece is copied from a root of its own, and a Bell measurement in the last round fuses
them. Groups take turns on a relay that they share.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from qlnc_cirq._formalism.program import Add, Measure, Plus
from qlnc_cirq._formalism.symbolic import Basis
from qlnc_cirq._search.checks.draft import LAST_ROUND, Draft, Placed, in_order
from qlnc_cirq._search.checks.loops import Loop
from qlnc_cirq._search.network import Edge

Links = dict[int, frozenset[int]]  # each qubit's neighbours in a tree


@dataclass(frozen=True)
class Tree:
    group: int
    members: frozenset[int]
    links: Links
    root: int  # of its own piece; any other piece starts from its centre
    joins: tuple[Edge, ...] = ()  # the first qubit is added to the second, which is a relay

    @cached_property
    def pieces(self) -> list[dict[int, int]]:
        """Each as its qubits' parents."""
        links = self.cut_links
        pieces = [walk(links, self.root)]
        for qubit in (qubit for join in self.joins for qubit in join):
            if not any(qubit in piece for piece in pieces):
                pieces.append(walk(links, centre(links, qubit)))
        return pieces

    @cached_property
    def cut_links(self) -> Links:
        links = dict(self.links)
        for a, b in self.joins:
            links[a], links[b] = links[a] - {b}, links[b] - {a}
        return links

    @cached_property
    def steps(self) -> Draft:
        ends = self.members.union(*self.joins)
        steps = [step for piece in self.pieces for step in _copied(self.cut_links, piece, ends)]
        return steps + [Placed(0, Add(*join)) for join in self.joins]

    def can_join(self, first: int, second: int) -> bool:
        return (
            second in self.links.get(first, ())
            and second not in self.members
            and not any(first in join or second in join for join in self.joins)
        )

    def halved(self, shortest: int, shared: Collection[int]) -> "Tree":
        """With a join in the middle of each piece whose longest path has so many qubits.

        No join is on a `shared` qubit, which another group may need afterwards.
        """
        tree = self
        for piece in self.pieces:
            path = longest_path(self.cut_links, next(iter(piece)))
            middle = len(path) // 2
            if len(path) >= shortest:
                near = path[middle - 1 : middle + 2]
                for join in (*pairwise(near), *pairwise(near[::-1])):
                    if tree.can_join(*join) and not any(qubit in shared for qubit in join):
                        tree = tree.with_joins([*tree.joins, join])
                        break
        return tree

    def with_joins(self, joins: Iterable[Edge]) -> "Tree":
        """And with the root at the centre of its piece."""
        cut = replace(self, joins=tuple(joins))
        return replace(cut, root=centre(cut.cut_links, cut.root))


@dataclass(frozen=True)
class Forest:
    trees: tuple[Tree, ...]  # in their turns; none may pass through an earlier one's members
    loops: tuple[Loop, ...] = ()

    def draft(self) -> Draft:
        bases: dict[int, Basis] = {qubit: "Z" for tree in self.trees for qubit in tree.links}
        for tree in self.trees:
            bases.update((first, "X") for first, _ in tree.joins)
        relays = set(bases).difference(*(tree.members for tree in self.trees))
        steps = [placed for tree in self.trees for placed in tree.steps]
        steps += [placed for loop in self.loops for placed in loop.steps]
        return in_order(steps + [Placed(LAST_ROUND, Measure(q, bases[q])) for q in sorted(relays)])


def _copied(links: Links, parent: dict[int, int], ends: Collection[int]) -> Draft:
    """Each qubit copies first to the child that needs the most time.

    That child also clears a relay, so that the relay's check spans all its copies.
    """
    children: dict[int, list[int]] = {}
    needs: dict[int, int] = {}
    for qubit in reversed(parent):
        below = children[qubit] = sorted(
            links[qubit] - {parent[qubit]}, key=lambda q: (-needs[q], q)
        )
        needs[qubit] = max((needs[child] + n for n, child in enumerate(below, 1)), default=0)
    return [
        Placed(0, Plus(next(iter(parent)))),
        *(Placed(0, Add(qubit, child)) for qubit in parent for child in children[qubit]),
        *(Placed(0, Add(children[q][0], q), early=True) for q in parent if q not in ends),
    ]


def link(links: Links, path: list[int]) -> None:
    for a, b in pairwise(path):
        links[a], links[b] = links.get(a, frozenset()) | {b}, links.get(b, frozenset()) | {a}


def walk(links: Links, root: int) -> dict[int, int]:
    """Each qubit's parent, nearest the root first."""
    parent, queue = {root: -1}, [root]
    for qubit in queue:
        for other in sorted(links[qubit]):
            if other not in parent:
                parent[other] = qubit
                queue.append(other)
    return parent


def longest_path(links: Links, inside: int) -> list[int]:
    parent = walk(links, next(reversed(walk(links, inside))))
    path = [next(reversed(parent))]
    while parent[path[-1]] >= 0:
        path.append(parent[path[-1]])
    return path


def centre(links: Links, inside: int) -> int:
    path = longest_path(links, inside)
    return path[len(path) // 2]
