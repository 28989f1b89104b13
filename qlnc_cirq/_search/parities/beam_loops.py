"""The compiled loops of the beam search in `beam.py`."""

from typing import NamedTuple

import numpy as np

from qlnc_cirq._search.compiling import entry_point, inner_loop

BUCKETS = 1024  # of the counting sort that ranks a step's candidates
_SCORE_RANGE = 8.0  # a candidate so far behind the best is dropped
_FINISHED = 1e-6  # a score that is 0 but for rounding
_MIXER = 0x5851F42D4C957F2D  # an odd number with no pattern in its bits, for hashing


class Rules(NamedTuple):
    scores: np.ndarray  # by side, wire and mask; 0 just for a finished mask
    moves: np.ndarray  # rows of (side, from, to); the last does nothing
    prices: np.ndarray  # by move
    price_weight: float
    by_layers: bool  # whether a step decides what one wire does in a layer, or is one CNOT


class States(NamedTuple):
    """One step's beam."""

    masks: np.ndarray  # by state, list and wire
    busy: np.ndarray  # the mask of wires that have a CNOT in this layer
    spent: np.ndarray
    score: np.ndarray


class Candidates(NamedTuple):
    """By state times the number of moves, plus move."""

    score: np.ndarray
    rank: np.ndarray  # infinite for a move that is not tried
    following: np.ndarray  # the next candidate in its bucket
    first: np.ndarray  # by bucket


@entry_point
def gather(couplers: np.ndarray, costs: np.ndarray) -> None:
    """Fills in, for each set of wires, the cost of the CNOTs that gather their sum on one of them.

    That is a Steiner tree, and one more typical CNOT for each wire that it only passes through.
    """
    size = len(couplers)
    for wires in range(1, 1 << size):
        costs[wires] = np.inf if wires & (wires - 1) else 0.0
        for leaf in range(size):
            if wires >> leaf & 1 and costs[wires ^ 1 << leaf] < costs[wires]:
                for other in range(size):
                    joined = costs[wires ^ 1 << leaf] + couplers[leaf, other]
                    if wires >> other & 1 and joined < costs[wires]:
                        costs[wires] = joined
    for passed in range(size):
        for wires in range(1, 1 << size):
            if costs[wires | 1 << passed] + 1 < costs[wires]:
                costs[wires] = costs[wires | 1 << passed] + 1


@entry_point
def expand(
    rules: Rules, old: States, alive: int, layer_side: int, turn: int, bound: float, out: Candidates
) -> int:
    """Ranks every move that costs less than `bound`. Returns the cheapest that finishes, or -1."""
    count, finisher, lowest = len(rules.moves), -1, np.inf
    for state in range(alive):
        for move in range(count):
            name, price = state * count + move, old.spent[state] + rules.prices[move]
            side, a, b = rules.moves[move, 0], rules.moves[move, 1], rules.moves[move, 2]
            out.rank[name] = np.inf
            if rules.by_layers and a != b:
                if side != layer_side or (a if a < b else b) != turn:
                    continue
                if old.busy[state] & (1 << a | 1 << b):
                    continue
            if price >= bound or (a == b and not rules.by_layers):
                continue
            score = old.score[state]
            if a != b:
                score += _rescore(rules.scores, old.masks, state, side, a, b)
                score += _rescore(rules.scores, old.masks, state, side + 2, b, a)
            if score < _FINISHED:
                bound, finisher = price, name
            else:
                out.score[name], out.rank[name] = score, score + rules.price_weight * price
                if out.rank[name] < lowest:
                    lowest = out.rank[name]
    for bucket in range(BUCKETS):
        out.first[bucket] = -1
    for name in range(alive * count):
        if out.rank[name] - lowest < _SCORE_RANGE:
            bucket = int((out.rank[name] - lowest) * (BUCKETS / _SCORE_RANGE))
            out.following[name], out.first[bucket] = out.first[bucket], name
    return finisher


@entry_point
def select(
    rules: Rules,
    old: States,
    ranked: Candidates,
    salt: int,
    seen: np.ndarray,
    new: States,
    names: np.ndarray,
) -> int:
    """Fills `new` with the best candidates, and `names` with theirs. Returns how many.

    `salt` is 0 within a layer, where no two choices agree. Otherwise a map is kept only if the
    hash table `seen` lacks it with this salt.
    """
    count, size, alive = len(rules.moves), old.masks.shape[2], 0
    for bucket in range(BUCKETS):
        name = ranked.first[bucket]
        while name >= 0 and alive < len(names):
            state, move = name // count, name % count
            side, a, b = rules.moves[move, 0], rules.moves[move, 1], rules.moves[move, 2]
            for kind in range(4):
                for wire in range(size):
                    new.masks[alive, kind, wire] = old.masks[state, kind, wire]
            new.busy[alive] = old.busy[state]
            if a != b:
                new.busy[alive] |= 1 << a | 1 << b
                _add(new.masks, alive, side, a, b)
                _add(new.masks, alive, side + 2, b, a)
            is_new = True
            if salt:
                new.busy[alive], key = 0, salt
                for wire in range(size):
                    key = (key * _MIXER ^ key >> 29 ^ new.masks[alive, 0, wire]) * _MIXER
                slot = key >> 32 & len(seen) - 1
                is_new, seen[slot] = seen[slot] != key, key
            if is_new:
                new.spent[alive] = old.spent[state] + rules.prices[move]
                new.score[alive], names[alive] = ranked.score[name], name
                alive += 1
            name = ranked.following[name]
    return alive


@inner_loop
def _add(masks: np.ndarray, state: int, kind: int, a: int, b: int) -> None:
    """Adds mask a of one list to its mask b, and keeps the list's transpose in step."""
    masks[state, kind, b] ^= masks[state, kind, a]
    for wire in range(masks.shape[2]):
        masks[state, kind ^ 1, wire] ^= (masks[state, kind ^ 1, wire] >> a & 1) << b


@inner_loop
def _rescore(scores: np.ndarray, masks: np.ndarray, state: int, kind: int, a: int, b: int) -> float:
    """What `_add` would add to the score."""
    side, before = kind & 1, masks[state, kind, b]
    rise = scores[side, b, before ^ masks[state, kind, a]] - scores[side, b, before]
    for wire in range(masks.shape[2]):
        before = masks[state, kind ^ 1, wire]
        after = before ^ (before >> a & 1) << b
        rise += scores[1 - side, wire, after] - scores[1 - side, wire, before]
    return rise
