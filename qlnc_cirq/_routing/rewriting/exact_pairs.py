"""The fewest CNOTs for a run on two wires that keep its rotations, symbolic or not.

The run is a list of rotations about two-qubit Paulis, and then a Clifford. Up to one-qubit gates
there are only 20 such Cliffords, each known by the Paulis that it brings onto the first wire. We
seek the shortest walk among them that brings each rotation in turn onto one wire, and ends at
the run's Clifford. A Pauli is numbered 4 × (first axis) + (second axis).
"""

import dataclasses
import functools
import itertools

from qlnc_cirq._routing.rewriting.one_qubit import AXES, TAKING, WITH_IMAGES, X, Y, Z
from qlnc_cirq._routing.rewriting.pair_runs import Replacement
from qlnc_cirq._routing.rewriting.steps import (
    ENTANGLER,
    ROTATION,
    Step,
    clifford,
    conjugated,
    rotation,
)

_MOST_ROTATIONS = 48  # the search is quadratic in them, and KAK serves longer runs better
_REMEMBERED_SHAPES = 1 << 14  # a few megabytes

_Origins = tuple[int, ...]
"""A Clifford C, as the signed Pauli C† P C of each Pauli P."""
_Shape = tuple[tuple[int, int], ...]
"""A run with no angles: each step's Pauli, and its sign if it is an entangler, else 0."""
_START: _Origins = tuple(range(16))
_ENTANGLERS = [4 * a + b for a, b in itertools.product((Z, X, Y), repeat=2)]
_ON_FIRST, _ON_SECOND = [4 * axis for axis in AXES], list(AXES)


@functools.cache
def _after(origins: _Origins, entangler: int) -> _Origins:
    """The Clifford followed by a quarter turn about a signed Pauli."""
    result = []
    for pauli in range(16):
        a, b, sign = conjugated(*divmod(pauli, 4), divmod(abs(entangler), 4))
        if 4 * a + b != pauli and entangler > 0:
            sign = -sign
        result.append(sign * origins[4 * a + b])
    return tuple(result)


def _mask(origins: _Origins, paulis: list[int]) -> int:
    return sum(1 << abs(origins[pauli]) for pauli in paulis)


def _classes() -> tuple[dict[int, int], dict[int, list[int]]]:
    """For each class of Cliffords: the Paulis on either one wire, and the classes a CNOT away."""
    local, neighbours, queue = {}, {}, [_START]
    for origins in queue:
        if (name := _mask(origins, _ON_FIRST)) not in local:
            local[name] = name | _mask(origins, _ON_SECOND)
            following = [_after(origins, entangler) for entangler in _ENTANGLERS]
            neighbours[name] = [_mask(other, _ON_FIRST) for other in following]
            queue += following
    return local, neighbours


_LOCAL, _NEIGHBOURS = _classes()


@dataclasses.dataclass
class _Turn:
    """A rotation, before any of the run's entanglers."""

    pauli: int
    terms: list[tuple[int, int]]  # its angle is the sum of these steps' angles, with these signs
    follows: int  # a mask of the earlier turns that it does not commute with


@dataclasses.dataclass
class _Plan:
    moves: list[tuple[int, list[tuple[int, int]]]]  # a Pauli and its terms; none for an entangler
    cliffords: tuple[int, ...]
    is_mirrored: bool


def joins(step: Step) -> bool:
    return step.kind is ENTANGLER or step.kind is ROTATION


def resynthesis(run: list[Step], may_mirror: bool) -> Replacement | None:
    """None unless it saves a CNOT, merges rotations, or brings one from both wires onto one."""
    if len(run) == 1 and run[0].kind is ENTANGLER:
        return None
    return _built(_cheapest(_shape(run), may_mirror), run)


def as_rotations(run: list[Step], may_mirror: bool) -> Replacement | None:
    """The run's rotations, if its entanglers amount to a quarter turn more of one of them."""
    return _built(_with_quarter_turn(_shape(run)), run) if len(run) > 1 else None


def _shape(run: list[Step]) -> _Shape:
    first, shape = run[0].wires[0], []
    for step in run:
        pauli = step.axes[0] * (4 if step.wires[0] == first else 1)
        if len(step.wires) == 2:
            pauli += step.axes[1] * (4 if step.wires[1] == first else 1)
        shape.append((pauli, int(2 * step.angle) if step.kind is ENTANGLER else 0))
    return tuple(shape)


def _built(plan: _Plan | None, run: list[Step]) -> Replacement | None:
    if plan is None:
        return None
    wires, steps = run[0].wires, []
    for pauli, terms in plan.moves:
        a, b = divmod(pauli, 4)
        angle = sum(sign * run[place].angle for place, sign in terms) if terms else 0.5
        if a and b:
            steps += rotation(wires, (a, b), angle, (TAKING[a, Z], TAKING[b, Z]))
        else:
            steps += rotation((wires[0] if a else wires[1],), (a or b,), angle)
    return Replacement([*steps, *map(clifford, wires, plan.cliffords)], plan.is_mirrored)


def _turns_and_clifford(shape: _Shape) -> tuple[list[_Turn], _Origins] | None:
    goal = _START
    turns: list[_Turn] = []
    for place, (pauli, sign) in enumerate(shape):
        if sign:
            goal = _after(goal, sign * pauli)
        else:
            _add_turn(turns, goal[pauli], place)
            if len(turns) > _MOST_ROTATIONS:
                return None
    return turns, goal


@functools.lru_cache(_REMEMBERED_SHAPES)
def _with_quarter_turn(shape: _Shape) -> _Plan | None:
    turns, goal = _turns_and_clifford(shape) or ([], _START)
    for number, turn in enumerate(turns):
        origins = _after(_START, turn.pauli) if turn.pauli in _ENTANGLERS else None
        is_last = not any(other.follows >> number & 1 for other in turns)
        if origins and is_last and _mask(origins, _ON_FIRST) == _mask(goal, _ON_FIRST):
            moves = [(other.pauli, other.terms) for other in turns]
            moves.insert(number + 1, (turn.pauli, []))
            return _Plan(moves, _remainder(origins, goal), is_mirrored=False)
    return None


@functools.lru_cache(_REMEMBERED_SHAPES)
def _cheapest(shape: _Shape, may_mirror: bool) -> _Plan | None:
    if (found := _turns_and_clifford(shape)) is None:
        return None
    turns, goal = found
    cost = sum(1 if sign else 2 * (pauli in _ENTANGLERS) for pauli, sign in shape)
    ends = [_mask(goal, side) for side in (_ON_FIRST, _ON_SECOND)[: 1 + may_mirror]]
    merges = any(len(turn.terms) > 1 for turn in turns)
    narrows = any(pauli in _ENTANGLERS and not sign for pauli, sign in shape)
    if (walk := _shortest_walk(turns, ends, cost if merges or narrows else cost - 1)) is None:
        return None
    moves: list[tuple[int, list[tuple[int, int]]]] = []
    origins, done = _START, 0
    for name, now_done in walk:
        if name != _mask(origins, _ON_FIRST):
            entangler = next(e for e in _ENTANGLERS if _mask(_after(origins, e), _ON_FIRST) == name)
            origins = _after(origins, entangler)
            moves.append((entangler, []))
        for number, turn in enumerate(turns):
            if (now_done & ~done) >> number & 1:
                image = _image(origins, turn.pauli)
                terms = [(place, sign if image > 0 else -sign) for place, sign in turn.terms]
                moves.append((abs(image), terms))
        done = now_done
    return _Plan(moves, _remainder(origins, goal), walk[-1][0] != ends[0])


def _remainder(origins: _Origins, goal: _Origins) -> tuple[int, ...]:
    """The Clifford on each wire that, with a SWAP if need be, takes `origins` on to `goal`."""
    return tuple(
        WITH_IMAGES[_axis(_image(goal, origins[X * unit])), _axis(_image(goal, origins[Z * unit]))]
        for unit in (4, 1)
    )


def _image(origins: _Origins, pauli: int) -> int:
    return origins.index(pauli) if pauli in origins else -origins.index(-pauli)


def _axis(pauli: int) -> int:
    """The signed axis of a signed Pauli on one wire."""
    return pauli // 4 if pauli % 4 == 0 else pauli


def _add_turn(turns: list[_Turn], signed: int, place: int) -> None:
    pauli, term = abs(signed), (place, 1 if signed > 0 else -1)
    follows = 0
    for number in reversed(range(len(turns))):
        other = turns[number].pauli
        if other == pauli and not follows:
            turns[number].terms.append(term)
            return
        sides = zip(divmod(pauli, 4), divmod(other, 4), strict=True)
        follows |= sum(0 != a != b != 0 for a, b in sides) % 2 << number
    turns.append(_Turn(pauli, [term], follows))


def _shortest_walk(turns: list[_Turn], ends: list[int], most: int) -> list[tuple[int, int]] | None:
    """Each class on the way, with the mask of the turns that are done by the time it is left."""

    def arrive(name: int, done: int) -> tuple[int, int]:
        local = _LOCAL[name]
        for number, turn in enumerate(turns):
            if local >> turn.pauli & 1 and not turn.follows & ~done:
                done |= 1 << number
        return name, done

    layer = [arrive(_mask(_START, _ON_FIRST), 0)]
    walks = {layer[0]: layer[:]}
    for length in range(most + 1):
        for end in ends:
            if walk := walks.get((end, (1 << len(turns)) - 1)):
                return walk
        earlier, layer = layer if length < most else [], []
        for state in earlier:
            for name in _NEIGHBOURS[state[0]]:
                if (reached := arrive(name, state[1])) not in walks:
                    walks[reached] = [*walks[state], reached]
                    layer.append(reached)
    return None
