"""Stages of the portfolio for large GHZ groups.

Each says whether it has answered so well that the slower stages can be skipped. None of them
looks at the clock until some stage has an answer.
"""

import math
import random
from collections.abc import Iterator, Sequence

from qlnc_cirq._formalism.program import Add, Measure, Step
from qlnc_cirq._formalism.task import Task
from qlnc_cirq._search.bounds import LEAST_RELAYED_DEPTH
from qlnc_cirq._search.large_groups.broadcast import broadcast_steps, quickest_tree, quietest_tree
from qlnc_cirq._search.large_groups.fusion import Timing, fuse
from qlnc_cirq._search.large_groups.trees import (
    Tree,
    disjoint_trees,
    qubits_of,
    total_depth,
    winding_tree,
)
from qlnc_cirq._search.network import Network
from qlnc_cirq._search.state import SearchState

_LEAST_GROUP = 5  # below it, the other stages do all that these can
_LARGE_GROUP = 16  # from here on, the other stages take seconds and seldom win
_HUGE_GROUP = 64  # from here on, they do not win even where these trees are poor
_SECONDS_PER_STEP = 1e-5  # from a qubit to its tree's root, to write and verify its correction
_SHARE_FOR_ONE_PATH = 0.25  # of the time limit, which is all that one moment is worth
_LEAST_SECONDS = 1  # that a shorter time limit counts as, since any answer takes time to verify
_WORK, _MOST_ATTEMPTS = 4000, 24  # the first is attempts times qubits: some tenths of a second
_MOST_SPREAD_WORK = 10_000  # groups times the chip's qubits, for trees that may go anywhere
_LATEST_READOUT = 7  # a tree that needs a later one has a hub, and too many plans to list
_ANNEALING_MOVES, _ANNEALING_STARTS = 15_000, 4  # each start takes about 0.15 s


def has_large_group(task: Task) -> bool:
    return _largest_group(task) >= _LARGE_GROUP


def try_large_groups(state: SearchState) -> bool:
    """Few moments, with one round of measurement or with none."""
    if state.max_rounds == 0:
        return try_broadcast_trees(state)
    before = len(state.candidates)
    _try_fused_trees(state)
    try_broadcast_trees(state)
    answered = len(state.candidates) > before
    return answered and _settles(state, unbeaten=state.rank.moments <= LEAST_RELAYED_DEPTH)


def try_broadcast_trees(state: SearchState) -> bool:
    """No measurement, and few layers."""
    chooser = random.Random(state.seed)
    trees = next(_forests(state, chooser, "Growing GHZ trees"), None)
    if trees is None:
        return False
    _offer_broadcast(state, _quickest(state, state.network, trees, chooser))
    if _has_relays(state, trees) and len(trees) * state.network.size <= _MOST_SPREAD_WORK:
        _offer_broadcast(state, _quickest(state, state.network, trees, chooser, spread=True))
    return _settles(state, unbeaten=True)


def try_quiet_trees(state: SearchState) -> bool:
    """No measurement, and a low price: good couplers, and little waiting."""
    chooser, members, settled = random.Random(state.seed), state.task.terminals, False
    forests = _forests(state, chooser, "Annealing GHZ trees")
    for start, trees in zip(range(_ANNEALING_STARTS), forests, strict=False):
        network = state.network
        if start == 1:  # annealing seldom finds its way round a wall of bad couplers by itself
            network = Network(network.size, (edge for tree in trees for edge in tree))
        quiet = []
        for tree in _quickest(state, network, trees, chooser):
            moves = _ANNEALING_MOVES * len(tree) // max(100, sum(map(len, trees)))
            quiet.append(quietest_tree(state.network, tree, members, state.prices, moves, chooser))
        _offer_broadcast(state, quiet)
        settled |= _settles(state, unbeaten=not _has_relays(state, quiet))
    return settled


def _try_fused_trees(state: SearchState) -> None:
    """Small GHZ states, fused in one round."""
    chooser = random.Random(state.seed)
    timings = [Timing(readout, False) for readout in range(3, _LATEST_READOUT + 1)]
    if state.max_rounds != 1:
        timings += [timing._replace(rejoins=True) for timing in timings]
    timings.sort(key=lambda timing: timing.moments)
    best: tuple[int, int, list[Step]] | None = None
    for trees in _forests(state, chooser, "Fusing small GHZ states", detours=True):
        shapes = [_shapes(state, tree, chooser) for tree in trees]
        for timing in timings:
            if best and timing.moments > best[0]:
                break
            if steps := _fused(state, shapes, timing):
                found = timing.moments, sum(isinstance(step, Add) for step in steps), steps
                best = min(best or found, found, key=lambda each: each[:2])
                break
    if best is not None:
        measures = any(isinstance(step, Measure) for step in best[2])
        state.offer("fusion" if measures else "unitary", best[2])


def _settles(state: SearchState, *, unbeaten: bool) -> bool:
    """`unbeaten` says that the answer is of a kind that the slower stages do not improve."""
    return _largest_group(state.task) >= (_LARGE_GROUP if unbeaten else _HUGE_GROUP)


def _has_relays(state: SearchState, trees: Sequence[Tree]) -> bool:
    return sum(len(tree) + 1 for tree in trees) > len(state.task.terminals)


def _largest_group(task: Task) -> int:
    return max(len(stream.qubits) for stream in task.streams)


def _attempts(state: SearchState) -> int:
    return min(_MOST_ATTEMPTS, 2 + _WORK // state.network.size)


def _forests(
    state: SearchState, chooser: random.Random, activity: str, *, detours: bool = False
) -> Iterator[list[Tree]]:
    """Sets of disjoint trees, with one for each group."""
    for attempt in range(_attempts(state) * (_largest_group(state.task) >= _LEAST_GROUP)):
        if state.candidates and attempt:
            state.clock.check()
        elif state.candidates:
            state.announce(activity)
        trees = disjoint_trees(
            state.network, state.task, state.prices, chooser, detours=detours and attempt % 3 == 1
        )
        if trees is not None:
            yield trees


def _shapes(state: SearchState, tree: Tree, chooser: random.Random) -> list[Tree]:
    """The tree, and a winding one on its qubits, unless their corrections take too long to write.

    One long path saves a moment, but each correction then reads much of the path.
    """
    steps = max(state.clock.limit, _LEAST_SECONDS) / _SECONDS_PER_STEP
    longest = None if len(tree) ** 2 / 2 < _SHARE_FOR_ONE_PATH * steps else math.isqrt(len(tree))
    winding = winding_tree(state.network, qubits_of(tree), state.task.terminals, longest, chooser)
    return [shape for shape in (tree, winding) if total_depth(shape) < steps]


def _fused(state: SearchState, shapes: list[list[Tree]], timing: Timing) -> list[Step] | None:
    """Each group's first shape of tree that has a plan."""
    steps = []
    for trees in shapes:
        plans = (fuse(tree, state.task.terminals, timing) for tree in trees)
        plan = next(filter(None, plans), None)
        if plan is None:
            return None
        steps += [step for moment in plan for step in moment]
    return steps


def _quickest(
    state: SearchState,
    network: Network,
    trees: Sequence[Tree],
    chooser: random.Random,
    *,
    spread: bool = False,
) -> list[Tree]:
    """Trees of few layers on the same qubits, or with `spread`, on any that no other tree holds."""
    grounds, quickest = [qubits_of(tree) for tree in trees], []
    for index, stream in enumerate(state.task.streams):
        if state.candidates:
            state.clock.check()
        ground = grounds[index]
        if spread:
            ground = set(range(state.network.size)).difference(*grounds) | ground
        quickest.append(
            quickest_tree(network, ground, set(stream.qubits), _attempts(state), chooser)
        )
        grounds[index] = qubits_of(quickest[-1])
    return quickest


def _offer_broadcast(state: SearchState, trees: Sequence[Tree]) -> None:
    members = state.task.terminals
    state.offer("unitary", [step for tree in trees for step in broadcast_steps(tree, members)])
