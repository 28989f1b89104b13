"""The compiled inner loops of the strand search. `spacetime.py` defines their terms.

They hold no lock on the interpreter, so several negotiations can run at once.
"""

from typing import Any, NamedTuple

import numpy as np

from qlnc_cirq._search.compiling import entry_point, inlined, inner_loop
from qlnc_cirq._search.strands.spacetime import Lanes, Members, Spacetime
from qlnc_cirq._search.strands.timetable import Shape, timetable

_MOST_COST = 1e5  # of a strand, so that it fits in a key of the heap
_STATE_BITS, _COST_STEPS = 28, 2**16  # a key of the heap is a rounded cost, then a state
_whole: Any = np.int64  # Numba would compile a function again for each literal that it is given
_NOBODY, _NO_PARTNER = -1, -2
_SCATTER = 0x5851F42D4C957F2D  # an odd multiplier, whose product's high bits look random
_GADGET, _DELAY, _HEAD, _HEAD_DELAY, _HEAD_QUBIT, _LANE, _NEXT_WAY = range(7)  # columns of `arcs`
_PREVIOUS, _SITE, _STATUS = range(3)  # columns of `steps`
_SETTLED, _SPENT = 1, 2
# No strand would start a crossing at its full price, so it pays a share of that of the cells.
_LONE_SWAP_SHARE, _CROSSING_SHARE = 0.85, 0.5
_OFFER_TOLL = 1.0  # in contested cells, for a crossing that a second strand has yet to join
_WORK_TO_SETTLE = 15  # a state takes about as long as so many arcs


class Board(NamedTuple):
    """What the streams of one negotiation hold. A cell's number is qubit · horizon + moment."""

    spans: np.ndarray  # this and the next are those of a `Timetable`
    reach: np.ndarray
    loads: np.ndarray  # by cell, the gadgets on it
    holders: np.ndarray  # by cell, the last stream that took it
    riders: np.ndarray  # by site, the strands in it
    routes: np.ndarray  # by stream, its sites
    lengths: np.ndarray  # by stream, how many
    complete: np.ndarray  # by stream, whether its route reaches every member
    # The rest is scratch space for one search.
    costs: np.ndarray  # by state; infinite between searches
    steps: np.ndarray  # by state: (previous state, site, whether it is settled or spent)
    touched: np.ndarray  # states
    heap: np.ndarray
    sources: np.ndarray  # states


class Terms(NamedTuple):
    """A cell costs its history, plus pressure · (1 + history) for each gadget that is on it."""

    history: np.ndarray
    pressure: float
    greed: float  # above 1, the search heads for its goal and may miss the cheapest strand
    noise: float


def empty_board(space: Spacetime, shape: Shape) -> Board:
    spans, reach = timetable(space.kit, shape)
    horizon, streams = spans.shape[1], len(space.task.streams)
    cells = space.network.size * horizon
    states = (len(space.lanes.arc_starts) - 1) * (horizon + 1)
    largest = max(len(stream.qubits) for stream in space.task.streams)
    most_sites = largest * (8 * horizon + 2 * space.network.size)
    return Board(
        spans,
        reach,
        loads=np.zeros(cells, dtype=np.int32),
        holders=np.full(cells, _NOBODY, dtype=np.int32),
        riders=np.zeros(2 * horizon * len(space.lanes.qubits), dtype=np.int16),
        routes=np.empty((streams, min(2 * cells, most_sites)), dtype=np.int32),
        lengths=np.zeros(streams, dtype=np.int64),
        complete=np.zeros(streams, dtype=bool),
        costs=np.full(states, np.inf),
        steps=np.zeros((states, 3), dtype=np.int32),
        touched=np.empty(states + 4 * cells + 1, dtype=np.int32),
        heap=np.empty(4 * states, dtype=np.int64),
        sources=np.empty(4 * cells + 1, dtype=np.int32),
    )


@inner_loop
def _push(heap: np.ndarray, size: int, cost: float, state: int) -> None:
    key = int(cost * _COST_STEPS) << _STATE_BITS | state
    while size and heap[(size - 1) >> 1] > key:
        heap[size] = heap[(size - 1) >> 1]
        size = (size - 1) >> 1
    heap[size] = key


@inner_loop
def _drop_least(heap: np.ndarray, size: int) -> None:
    """`size` is that which remains."""
    key, at = heap[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += heap[child + 1] < heap[child]
        if heap[child] >= key:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = key


@inlined
def _price_of_cells(
    lanes: Lanes, board: Board, terms: Terms, stream: int, gadget: Any, moment: int, lane: int
) -> float:
    """What a site's cells cost a stream. A ladder is barred unless it may get a second strand."""
    horizon, placement = board.spans.shape[1], np.uint64(lane >> 1)
    share, partner, is_ridden = 1.0, _NO_PARTNER, False
    if lanes.crosses[gadget]:
        site, other = 2 * moment * len(lanes.qubits) + lane, 1 - (lane & 1)
        is_ridden = board.riders[site ^ 1] > board.riders[site]
        first = lanes.qubits[placement, lanes.ends[gadget, other, 0, 0]] * horizon + moment
        last = lanes.qubits[placement, lanes.ends[gadget, other, 1, 0]] * horizon + moment
        holder = board.holders[first + lanes.ends[gadget, other, 0, 1]]
        fits = holder == board.holders[last + lanes.ends[gadget, other, 1, 1]]
        if is_ridden:
            share = _CROSSING_SHARE
        elif fits and holder != _NOBODY and holder != stream:  # it is at both ends of that lane
            share, partner = _CROSSING_SHARE, holder
        elif lanes.widths[gadget] == 2:
            share = _LONE_SWAP_SHARE
        else:
            return np.inf
    rent = toll = 0.0
    for who in range(lanes.widths[gadget]):
        row = lanes.qubits[placement, who] * horizon
        for at in range(board.spans[gadget, moment, who, 0], board.spans[gadget, moment, who, 1]):
            cell = np.uint64(row + at)
            load = board.loads[cell] - (is_ridden or board.holders[cell] == partner)
            rent += terms.history[cell]
            toll += load * (1 + terms.history[cell])
    if not is_ridden:
        toll = toll * share if partner == _NO_PARTNER else toll + _OFFER_TOLL
    return share * rent + terms.pressure * toll


@inner_loop
def _search(
    lanes: Lanes,
    board: Board,
    terms: Terms,
    stream: int,
    sources: int,
    goal: int,
    hops: np.ndarray,
    salt: int,
) -> int:
    """A* from the first so many `board.sources`. It leaves `board.steps`, and returns its work."""
    arc_starts, arcs, spans = lanes.arc_starts, lanes.arcs, board.spans
    costs, steps, touched, heap = board.costs, board.steps, board.touched, board.heap
    horizon, per_moment = spans.shape[1], len(arc_starts) - 1
    per_hop = terms.greed * lanes.hop_cost
    steps[goal, _PREVIOUS] = _NOBODY
    for size in range(sources):
        state = touched[size] = board.sources[size]
        costs[state], steps[state, _PREVIOUS], steps[state, _STATUS] = 0.0, _NOBODY, 0
        ahead = per_hop * hops[state % per_moment // (2 * lanes.forms)]
        _push(heap, size, ahead, state)
    size = seen = sources
    work = 0
    while size:
        state = heap[0] & (1 << _STATE_BITS) - 1
        size -= 1
        _drop_least(heap, size)
        if state == goal:
            break
        if steps[state, _STATUS]:
            continue
        steps[state, _STATUS] = _SETTLED
        now = state // per_moment
        local, so_far = state - now * per_moment, costs[state]
        costs[state] = -np.inf  # so that no arc into it is priced
        work += _WORK_TO_SETTLE
        following, stop = arc_starts[local], arc_starts[local + 1]
        while following < stop:
            arc = np.uint64(following)  # which spares a test for negative indices
            gadget, moment = np.uint64(arcs[arc, _GADGET]), now + arcs[arc, _DELAY]
            if moment < 0 or moment >= horizon or spans[gadget, moment, 0, 0] < 0:
                following = arcs[arc, _NEXT_WAY]
                continue
            following += 1
            work += 1
            then, lane, qubit = (
                now + arcs[arc, _HEAD_DELAY],
                arcs[arc, _LANE],
                arcs[arc, _HEAD_QUBIT],
            )
            left = hops[np.uint64(qubit)]
            if left > board.reach[then, arcs[arc, _HEAD] - 2 * lanes.forms * qubit]:
                continue
            head, placement = then * per_moment + arcs[arc, _HEAD], np.uint64(lane >> 1)
            cost = so_far + lanes.costs[placement] + lanes.lateness[gadget] * moment
            if cost >= costs[head]:
                continue
            site = 2 * moment * len(lanes.qubits) + lane
            cost += _price_of_cells(lanes, board, terms, stream, gadget, moment, lane)
            cost += terms.noise * ((site ^ salt) * _SCATTER >> 40 & 1023) / 1024
            if cost < costs[head] and cost < _MOST_COST and size < len(heap) - 1:
                if costs[head] == np.inf:
                    touched[seen], steps[head, _STATUS] = head, 0
                    seen += 1
                costs[head] = cost
                steps[head, _PREVIOUS], steps[head, _SITE] = state, site
                _push(heap, size, cost + per_hop * left, head)
                size += 1
    for index in range(seen):
        costs[touched[index]] = np.inf
    return work + sources


@entry_point
def claim(lanes: Lanes, board: Board, stream: int, start: int, change: int) -> None:
    """Takes (+1) or frees (−1) the cells of a stream's sites, from the `start`th on."""
    spans, riders, horizon = board.spans, board.riders, board.spans.shape[1]
    for index in range(start, board.lengths[stream]):
        site = board.routes[stream, index]
        moment, placement = divmod(site >> 1, len(lanes.qubits))
        gadget = lanes.gadgets[placement]
        before = max(riders[site], riders[site ^ 1])
        riders[site] += change
        if max(riders[site], riders[site ^ 1]) == before:
            continue  # the two lanes of a gadget share its cells
        for who in range(lanes.widths[gadget]):
            row = lanes.qubits[placement, who] * horizon
            for cell in range(
                row + spans[gadget, moment, who, 0], row + spans[gadget, moment, who, 1]
            ):
                board.loads[cell] += change
                if change > 0:
                    board.holders[cell] = stream
                elif board.holders[cell] == stream or not board.loads[cell]:
                    board.holders[cell] = _NOBODY


@inner_loop
def _is_contested(lanes: Lanes, board: Board, stream: int) -> bool:
    """Whether it shares a cell, or is alone on a ladder, which needs both of its strands."""
    spans, horizon = board.spans, board.spans.shape[1]
    for index in range(board.lengths[stream]):
        site = board.routes[stream, index]
        moment, placement = divmod(site >> 1, len(lanes.qubits))
        gadget = lanes.gadgets[placement]
        if lanes.widths[gadget] > 2 and not board.riders[site ^ 1]:
            return True
        for who in range(lanes.widths[gadget]):
            row = lanes.qubits[placement, who] * horizon
            for at in range(spans[gadget, moment, who, 0], spans[gadget, moment, who, 1]):
                if board.loads[row + at] > 1:
                    return True
    return not board.complete[stream]


@inner_loop
def _lay(lanes: Lanes, board: Board, terms: Terms, members: Members, stream: int, salt: int) -> int:
    """A strand from the first member to the second, and then a branch to each of the others."""
    routes, sources, steps = board.routes, board.sources, board.steps
    horizon, per_moment, forms = board.spans.shape[1], len(lanes.arc_starts) - 1, lanes.forms
    claim(lanes, board, stream, _whole(0), _whole(-1))
    board.lengths[stream], board.complete[stream] = 0, False
    first, stop = members.starts[stream], members.starts[stream + 1]
    sources[0] = horizon * per_moment + 2 * forms * members.qubits[first]
    count, work = _whole(1), 0
    for member in range(first + 1, stop):
        state = horizon * per_moment + 2 * forms * members.qubits[member] + 1
        hops = members.hops[members.rows[member]]
        work += _search(lanes, board, terms, stream, count, state, hops, salt)
        if steps[state, _PREVIOUS] == _NOBODY:
            return work
        start = length = board.lengths[stream]
        while steps[state, _PREVIOUS] != _NOBODY:
            if length == routes.shape[1]:
                return work
            routes[stream, length] = site = steps[state, _SITE]
            length += 1
            moment, placement = divmod(site >> 1, len(lanes.qubits))
            for row in range(lanes.openings.shape[1] * (member + 1 < stop)):
                opens = lanes.openings[lanes.gadgets[placement], row]
                who, delay, form = opens[0], opens[1], opens[2]
                if who >= 0:
                    local = 2 * (forms * lanes.qubits[placement, who] + form) + 1
                    sources[count] = opening = (moment + delay) * per_moment + local
                    steps[opening, _STATUS] *= opening == state
                    count += 1
            state = steps[state, _PREVIOUS]
            steps[state, _STATUS] = _SPENT  # an opening that the strand went through is spent
        kept = 0
        for index in range(count):
            if steps[sources[index], _STATUS] != _SPENT:
                sources[kept] = sources[index]
                kept += 1
        count, board.lengths[stream] = kept, length
        claim(lanes, board, stream, start, _whole(1))
    board.complete[stream] = True
    return work


@entry_point
def lay_contested(
    lanes: Lanes,
    board: Board,
    terms: Terms,
    members: Members,
    streams: np.ndarray,
    salt: int,
    most_work: int,
) -> tuple[int, int]:
    """Lays again each of `streams` that is contested. Returns how many it got to, and its work."""
    work = 0
    for done in range(len(streams)):
        stream = streams[done]
        if work > most_work:
            return done, work
        if _is_contested(lanes, board, stream):
            work += _lay(lanes, board, terms, members, stream, salt + stream)
    return len(streams), work
