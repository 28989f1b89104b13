"""A beam search that peels CNOTs off a small linear map until nothing is left of it.

A state is four lists of bit masks: the rows and the columns of the map, and those of its inverse
transpose. Its score adds up what it would cost to reduce each mask alone. A move is a CNOT taken
from the end of the circuit (side 0, which adds rows) or from its start (side 1, columns).
"""

import numpy as np
from numba import njit

_BUCKETS = 1024  # of the counting sort that ranks a step's candidates
_SCORE_RANGE = 8.0  # a candidate so far behind the best is dropped
_NEVER = 1e9


@njit(cache=True, nogil=True)
def gathering_costs(couplers: np.ndarray) -> np.ndarray:
    """For each set of wires, the cost of the CNOTs that gather their sum on one of them.

    That is a Steiner tree, and one more typical CNOT for each wire that it only passes through.
    """
    size = len(couplers)
    costs = np.zeros(1 << size)
    for wires in range(1, 1 << size):
        if wires & (wires - 1):
            least = _NEVER
            for leaf in range(size):
                if wires >> leaf & 1 and costs[wires ^ 1 << leaf] < least:
                    for other in range(size):
                        if wires >> other & 1:
                            least = min(least, costs[wires ^ 1 << leaf] + couplers[leaf, other])
            costs[wires] = least
    for passed in range(size):
        for wires in range(1, 1 << size):
            costs[wires] = min(costs[wires], costs[wires | 1 << passed] + 1)
    return costs


@njit(cache=True, nogil=True)
def search(
    starts: np.ndarray,
    scores: np.ndarray,
    moves: np.ndarray,
    prices: np.ndarray,
    price_weight: float,
    by_layers: bool,
    width: int,
    steps: int,
) -> np.ndarray:
    """The start, then the moves, of the best reduction within so many steps. Empty if none.

    `scores[side, wire, mask]` is 0 just for a finished mask. `moves` are rows of (side, from, to),
    and the last is an idle move. With `by_layers`, a step decides what one wire does in a layer,
    and the first layer to finish ends the search. Otherwise a step is one CNOT.
    """
    size, count = starts.shape[2], len(moves)
    sides = moves[count - 2, 0] + 1
    # Beside its four lists, a state has its busy wires, its price so far and its score.
    states, fresh = np.zeros((2, width, 4, size), np.int32), 0
    busy, spent, left = np.zeros((2, width), np.int64), np.zeros((2, width)), np.zeros((2, width))
    alive = min(width, len(starts))
    for index in range(alive):
        for kind in range(4):
            for wire in range(size):
                states[0, index, kind, wire] = starts[index, kind, wire]
                left[0, index] += scores[kind & 1, wire, starts[index, kind, wire]]
    history = np.zeros((steps, width), np.int32)
    slots = 1024
    while slots < 4 * width * (steps // size + 1 if by_layers else steps):
        slots *= 2
    seen = np.zeros(slots, np.int64)
    ranks, remaining = np.zeros(width * count), np.zeros(width * count)
    names, following = np.zeros(width * count, np.int32), np.zeros(width * count, np.int32)
    first = np.zeros(_BUCKETS, np.int32)
    best_price, best_step, best_name = _NEVER, -1, 0
    for step in range(steps):
        old, fresh = fresh, 1 - fresh
        turn = step % size
        if by_layers and turn == 0 and best_step >= 0:
            break
        found, lowest = 0, _NEVER
        for index in range(alive):
            for move in range(count):
                side, a, b = moves[move, 0], moves[move, 1], moves[move, 2]
                score, price = left[old, index], spent[old, index] + prices[move]
                if price >= best_price or (a == b and not by_layers):
                    continue
                if a != b:
                    if by_layers and (
                        min(a, b) != turn
                        or side != step // size % sides
                        or busy[old, index] & (1 << a | 1 << b)
                    ):
                        continue
                    for kind in (side, side + 2):
                        before = states[old, index, kind, b]
                        after = before ^ states[old, index, kind, a]
                        score += scores[side, b, after] - scores[side, b, before]
                        for wire in range(size):
                            before = states[old, index, kind ^ 1, wire]
                            after = before ^ (before >> a & 1) << b
                            score += scores[1 - side, wire, after] - scores[1 - side, wire, before]
                        a, b = b, a
                if score < 1e-6:
                    best_price, best_step, best_name = price, step, index * count + move
                    continue
                rank = score + price_weight * price
                ranks[found], remaining[found], names[found] = rank, score, index * count + move
                found, lowest = found + 1, min(lowest, rank)
        for bucket in range(_BUCKETS):
            first[bucket] = -1
        for candidate in range(found - 1, -1, -1):
            bucket = int((ranks[candidate] - lowest) * (_BUCKETS / _SCORE_RANGE))
            if bucket < _BUCKETS:
                following[candidate], first[bucket] = first[bucket], candidate
        alive = 0
        for bucket in range(_BUCKETS):
            candidate = first[bucket]
            while candidate >= 0 and alive < width:
                index, move = names[candidate] // count, names[candidate] % count
                side, a, b = moves[move, 0], moves[move, 1], moves[move, 2]
                for kind in range(4):
                    for wire in range(size):
                        states[fresh, alive, kind, wire] = states[old, index, kind, wire]
                taken = busy[old, index]
                if a != b:
                    taken |= 1 << a | 1 << b
                    for kind in (side, side + 2):
                        states[fresh, alive, kind, b] ^= states[fresh, alive, kind, a]
                        for wire in range(size):
                            mask = states[fresh, alive, kind ^ 1, wire]
                            states[fresh, alive, kind ^ 1, wire] = mask ^ (mask >> a & 1) << b
                        a, b = b, a
                is_new = True  # within a layer, no two choices of CNOTs agree
                if not by_layers or turn == size - 1:
                    taken, key = 0, 1 + by_layers * (step // size % sides)
                    for wire in range(size):
                        key = (key ^ key >> 29 ^ states[fresh, alive, 0, wire]) * 0x5851F42D4C957F2D
                    slot = key >> 32 & slots - 1
                    is_new, seen[slot] = seen[slot] != key, key
                if is_new:
                    busy[fresh, alive], left[fresh, alive] = taken, remaining[candidate]
                    spent[fresh, alive] = spent[old, index] + prices[move]
                    history[step, alive] = names[candidate]
                    alive += 1
                candidate = following[candidate]
        if alive == 0:
            break
    path = np.zeros(best_step + 2 if best_step >= 0 else 0, np.int64)
    for step in range(best_step, -1, -1):
        path[step + 1], path[0] = best_name % count, best_name // count
        best_name = history[step - 1, path[0]]
    return path
