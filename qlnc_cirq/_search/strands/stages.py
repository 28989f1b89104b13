"""Stages of the portfolio that lay strands: which depths to try, and how hard."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qlnc_cirq._search.bounds import ROUND_OVERHEAD, least_unitary_depth
from qlnc_cirq._search.state import SearchState
from qlnc_cirq._search.strands.attempts import Attempt, Mending, Miss, NearMiss
from qlnc_cirq._search.strands.gadgets import CAP, ROUNDS, SWAP, Kit
from qlnc_cirq._search.strands.running import (
    cheapen_last_success,
    first_success,
    offer_each_cheapened,
)
from qlnc_cirq._search.strands.timetable import Shape

_BUTTERFLY_DEPTH = 7  # the least at which two strands can cross in the open
_SWAPPING_DEPTH = 9  # the least at which they can by a swap, or by taking turns on a qubit
_LAYERED_DEPTH = 12  # from here on, two layers of swaps fit between a cup and a cap
_MOST_RUNGS = 9  # of `find_any`, whose depth has by then grown tenfold
_ROUNDS = 50  # of a first negotiation, which is enough unless the depth is barely feasible
_USUAL_DOUBLINGS = 4  # of those rounds; gains after more are rare
_NEAR_MISS = 3  # contested cells, those of one swap, that leave hope however long the try was
_REPAIRS = 2  # after each pair of attempts; the nearest miss is nearly always the one that mends


def find_any(state: SearchState, kit: Kit) -> None:
    """Allows more depth at each try, until a layout is found or cannot be the best."""
    if CAP not in kit:
        depth = _least_depth(state, kit) + 3  # the light cone, and time to clear the path
    elif SWAP not in kit:
        depth = _SWAPPING_DEPTH
    else:  # a success is quick, and a failure slow, so a dense task starts high
        depth = _LAYERED_DEPTH if _is_dense(state) else _BUTTERFLY_DEPTH
    doublings = 0 if state.is_large else 1
    for _ in range(_MOST_RUNGS):
        if depth >= state.rank.moments or not (miss := _try_depth(state, kit, depth, doublings)):
            return
        is_far = miss.contested > 4 * _strands(state)
        depth += max(1, 2 * depth // 3 if is_far else depth // 3)


def descend(state: SearchState, kit: Kit, *, persistent: bool = True) -> None:
    """Tries for less depth than the best so far, in shorter and shorter strides, until one fails.

    If `persistent`, a near miss is repaired, or else tried again with more and more rounds.
    """
    least = _least_depth(state, kit)
    stride = state.rank.moments // 8 if state.candidates else 0
    while stride > 1:
        depth = state.rank.moments - stride
        if depth < least or _try_depth(state, kit, depth, 1):
            stride //= 2
    while state.candidates:
        # Of two circuits of one depth, the one with no measurement is better.
        depth = state.rank.moments - (CAP in kit or not state.rank.measurement_rounds)
        doublings = _doublings(state, depth) if persistent else 0
        if CAP not in kit and not _is_dense(state):  # sparse moves succeed soon or seldom
            doublings = min(doublings, 1)
        if depth < least or _try_depth(state, kit, depth, doublings, repairs=persistent):
            return


def refine(state: SearchState, kit: Kit) -> None:
    """At the best depth, looks for fewer rounds, then fewer CNOT layers, then fewer CNOTs."""
    if not state.candidates:
        return
    depth, rounds, layers, _ = state.rank
    is_futile = state.is_large and _is_dense(state)  # it would spend much of the budget to fail
    if CAP in kit and rounds and not state.is_spent and not is_futile:
        shapes = [Shape(depth, most) for most in (1, 2) if most < rounds <= 3 * most]
        fewest = depth - ROUND_OVERHEAD
        if max(2, state.least_one_round_layers) <= fewest < layers and depth < _SWAPPING_DEPTH:
            shapes.insert(0, Shape(depth, 1, fewest))
        mendings: list[Mending] = []
        for shape in shapes:
            pair = [Attempt(kit, shape, _ROUNDS, number) for number in (0, 1)]
            if (miss := first_success(state, [*mendings, *pair])) is None:
                break
            mendings = _mendings(state, kit, shape, miss, 0, []) if shape.cnot_layers else []
        else:
            first_success(state, mendings)
    cheapen_last_success(state)


def lay_unhurried(state: SearchState, kit: Kit, depths: Sequence[int], tries: int) -> None:
    """Offers the cheapest layouts that it finds, however deep."""
    shapes = [Shape(depth, state.max_rounds) for depth in depths]
    offer_each_cheapened(state, [Attempt(kit, s, _ROUNDS, n) for n in range(tries) for s in shapes])


def _try_depth(
    state: SearchState, kit: Kit, depth: int, doublings: int, *, repairs: bool = False
) -> Miss | None:
    """Tries a near miss again with twice the rounds, so many times. None means success.

    The repairs of each miss go out with the next pair of attempts, so that no worker waits.
    """
    shape = Shape(depth, state.max_rounds)
    layered = replace(shape, in_step=SWAP in kit and depth >= _LAYERED_DEPTH and _is_dense(state))
    miss: Miss | None = Miss()
    mendings: list[Mending] = []
    unmended: list[NearMiss] = []
    for doubling in range(doublings + 1):
        if state.is_spent:
            break
        shapes = (shape, layered) if doubling % 2 else (layered, shape)
        pair = [Attempt(kit, s, _ROUNDS << doubling, n) for n, s in enumerate(shapes, 2 * doubling)]
        if (miss := first_success(state, [*mendings, *pair])) is None:
            return None
        mendings = _mendings(state, kit, shape, miss, doubling, unmended) if repairs else []
        unmended += [mending.near_miss for mending in mendings]
        is_far = miss.contested > max(_NEAR_MISS, 2 * _strands(state) / math.sqrt(1 + doubling))
        if is_far or (miss.ran_out and not miss.nearest):  # more rounds would get no more work
            break
    return None if first_success(state, mendings) is None else miss


def _mendings(
    state: SearchState, kit: Kit, shape: Shape, miss: Miss, doubling: int, unmended: list[NearMiss]
) -> list[Mending]:
    """Of the nearest misses, each contested in another place. Plain swapping must stay uncoded."""
    if kit is ROUNDS or not state.all_qubit_pairs:
        return []
    # Windows gain most over swaps alone, and least where there is no time to cross.
    most = _strands(state) / (1 + (CAP in kit))
    if shape.depth < _BUTTERFLY_DEPTH:
        most = _NEAR_MISS - 1
    most_failures = math.log2(2 * state.effort)  # in one place, with no more cells contested
    chosen: list[NearMiss] = []
    for near in miss.nearest:
        is_elsewhere = all(near.qubits.isdisjoint(other.qubits) for other in chosen)
        failures = sum(
            near.contested >= old.contested and bool(near.qubits & old.qubits) for old in unmended
        )
        is_hopeful = near.contested <= most + 2 * doubling and failures <= most_failures
        if is_elsewhere and is_hopeful:
            chosen.append(near)
    return [Mending(kit, shape, near, math.sqrt(1 + doubling)) for near in chosen[:_REPAIRS]]


def _doublings(state: SearchState, depth: int) -> int:
    """Below the depth of a crossing, strands have few choices, and succeed at once or seldom."""
    usual = _USUAL_DOUBLINGS if depth >= _BUTTERFLY_DEPTH else 0
    # A small task runs out of new layouts to try, so its rounds are also tied to its size.
    most_rounds = 2 * state.network.size * _strands(state) * math.sqrt(state.effort)
    return max(0, round(min(usual + math.log2(state.effort), math.log2(most_rounds / _ROUNDS))))


def _strands(state: SearchState) -> int:
    return len(state.task.terminals) - len(state.task.streams)


def _is_dense(state: SearchState) -> bool:
    """Whether there are more streams than can lie side by side across a square chip."""
    return len(state.task.streams) ** 2 > 2 * state.network.size


def _least_depth(state: SearchState, kit: Kit) -> int:
    if CAP in kit:
        return max(state.least_moments, ROUND_OVERHEAD + 1)
    return max(state.least_moments, least_unitary_depth(state.network, state.task))
