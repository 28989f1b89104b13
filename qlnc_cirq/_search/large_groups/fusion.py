"""A GHZ state in constant depth: small ones grow along a tree, and one round fuses them.

Each edge of the tree is one CNOT, with a direction and a moment. A qubit starts in +, or by
receiving a copy. It may send. It may then receive once more and be measured in Z, which fuses its
state with the sender's. A member that is so measured rejoins by a CNOT from a neighbour in the next
moment. A relay that is not leaves by a measurement in X.

Dynamic programming over the tree finds such a plan whenever one exists, with the fewest rejoins.
"""

from collections import defaultdict
from collections.abc import Collection
from functools import cache, lru_cache
from typing import NamedTuple

from qlnc_cirq._formalism.program import Add, Measure, Plus, Step
from qlnc_cirq._search.large_groups.trees import Tree


class Timing(NamedTuple):
    """Moment 0 prepares, and the corrections follow the last CNOT and the readout."""

    readout: int  # the moment
    rejoins: bool  # whether CNOTs also take the moment after it

    @property
    def moments(self) -> int:
        return self.readout + self.rejoins + 2


class _Duties(NamedTuple):
    """What a qubit does on some of its edges. Moments are bits of a mask."""

    sends: int
    receives: int
    rejoins: int = 0  # the moment in which it receives its value again


class _Link(NamedTuple):
    """What one edge asks of its two ends."""

    child: _Duties
    parent: _Duties


_Costs = tuple[tuple[int, int], ...]  # for each link above a subtree that suits it, its rejoins
_IDLE = _Duties(0, 0)


def fuse(tree: Tree, members: Collection[int], timing: Timing) -> list[list[Step]] | None:
    """The steps of each moment, or None if this tree has no plan with this timing."""
    children = defaultdict(list)
    for parent, child in tree:
        children[parent].append(child)
    root, links, parent_of = tree[0][0], _links(timing), {child: up for up, child in tree}
    costs: dict[int, _Costs] = {}
    plans = {}
    for qubit in [*(child for _, child in reversed(tree)), root]:
        below = tuple(costs[child] for child in children[qubit])
        costs[qubit], plans[qubit] = _best_plans(below, qubit in members, qubit == root, timing)
        if not costs[qubit]:
            return None
    moments: list[list[Step]] = [[] for _ in range(timing.readout + 2)]
    above = {root: 0}
    for qubit in [root, *(child for _, child in tree)]:
        duties, chosen = plans[qubit][above[qubit]]
        for child, number in zip(children[qubit], chosen, strict=True):
            above[child] = number
        if not duties.receives & _first(duties):
            moments[0].append(Plus(qubit))
        if _fuses(duties) or qubit not in members:
            moments[timing.readout].append(Measure(qubit, "Z" if _fuses(duties) else "X"))
        ends = [(child, links[above[child]].parent) for child in children[qubit]]
        if qubit != root:
            ends.append((parent_of[qubit], links[above[qubit]].child))
        for other, end in ends:
            for moment in filter(None, (end.receives, end.rejoins)):
                weight = -1 if moment == _fuses(duties) else 1
                moments[moment.bit_length() - 1].append(Add(other, qubit, weight))
    return moments


@cache
def _links(timing: Timing) -> list[_Link]:
    late, links = 2 << timing.readout, []
    for moment in range(1, timing.readout + timing.rejoins + 1):
        links.append(_Link(_Duties(1 << moment, 0), _Duties(0, 1 << moment)))
        if timing.rejoins and moment < timing.readout:
            links.append(_Link(_Duties(1 << moment | late, 0), _Duties(0, 1 << moment, late)))
            links.append(_Link(_Duties(1 << moment, 0, late), _Duties(late, 1 << moment)))
    return links + [_Link(parent, child) for child, parent in links]


@lru_cache(maxsize=4096)  # subtrees differ far less than trees do, so most qubits hit
def _best_plans(
    below: tuple[_Costs, ...], is_member: bool, is_root: bool, timing: Timing
) -> tuple[_Costs, dict[int, tuple[_Duties, tuple[int, ...]]]]:
    """For each link to its parent: a qubit's cost, and its duties and its links to its children."""
    links = _links(timing)
    partial: dict[_Duties, tuple[int, tuple[int, ...]]] = {_IDLE: (0, ())}
    for options in below:
        earlier, partial = partial, {}
        for duties, (cost, chosen) in earlier.items():
            for number, more in options:
                both = _together(duties, links[number].parent)
                if both and (both not in partial or cost + more < partial[both][0]):
                    partial[both] = cost + more, (*chosen, number)
    cheapest_first = sorted(partial.items(), key=lambda item: item[1][0] + bool(item[0].rejoins))
    costs, plans = {}, {}
    for number, own in enumerate([_IDLE] if is_root else [link.child for link in links]):
        for duties, (cost, chosen) in cheapest_first:
            both = _together(duties, own)
            if both and _is_complete(both, is_member, timing.readout):
                costs[number], plans[number] = cost + bool(both.rejoins), (both, chosen)
                break
    least = min(costs.values(), default=0)
    return tuple((number, cost - least) for number, cost in costs.items()), plans


def _together(one: _Duties, other: _Duties) -> _Duties | None:
    """None if they clash, or if a qubit would receive other than first and last."""
    if sum(one) & sum(other):
        return None
    both = _Duties(one[0] | other[0], one[1] | other[1], one[2] | other[2])
    last = 1 << (both.sends | both.receives).bit_length() >> 1
    return None if both.receives & ~(_first(both) | last) else both


def _first(duties: _Duties) -> int:
    busy = duties.sends | duties.receives
    return busy & -busy


def _fuses(duties: _Duties) -> int:
    """The moment of the CNOT after which it is measured in Z, as a bit. 0 if there is none."""
    return duties.receives & ~_first(duties)


def _is_complete(duties: _Duties, is_member: bool, readout: int) -> bool:
    last = (duties.sends | duties.receives).bit_length() - 1
    if _fuses(duties):
        return last < readout and bool(duties.rejoins) == is_member
    return not duties.rejoins and (is_member or last + 1 < readout)  # an H precedes its readout
