"""Merges rotations, and so cancels gates, through whatever commutes with them."""

import dataclasses
from collections.abc import Iterable

from qlnc_cirq._routing.rewriting.one_qubit import (
    INVERSE,
    QUATERNIONS,
    Quaternion,
    from_matrix,
    product,
)
from qlnc_cirq._routing.rewriting.reading import from_quaternion
from qlnc_cirq._routing.rewriting.steps import (
    CLIFFORD,
    ENTANGLER,
    READOUT,
    ROTATION,
    UNITARY,
    Frames,
    Step,
    rotation,
)


@dataclasses.dataclass(slots=True)
class _Run:
    """Neighbours on a wire that share an axis, or one step with no axis."""

    axis: int
    start: int
    size: int = 0


def merged(steps: Iterable[Step], width: int) -> list[Step]:
    """The steps with their Cliffords last, and no two rotations that lie in the same runs."""
    merger = _Merger(width)
    for step in steps:
        if not merger.frames.push(step):
            merger.add(step)
    return [step for step in merger.kept if step] + merger.frames.steps()


class _Merger:
    def __init__(self, width: int) -> None:
        self.frames = Frames(width)
        self.kept: list[Step | None] = []
        self._runs = [[_Run(0, -1, 1)] for _ in range(width)]
        self._places: dict[object, list[int]] = {}  # where each Pauli is turned about

    def add(self, step: Step) -> None:
        if step.kind is ROTATION or step.kind is ENTANGLER:
            self._add_rotation(step)
        elif not (step.kind is UNITARY and self._undoes_last(step)):
            for wire in step.wires:
                self._runs[wire].append(_Run(0, len(self.kept), 1))
            self.kept.append(step)

    def _add_rotation(self, step: Step) -> None:
        letters = list(zip(step.wires, step.axes, strict=True))
        key = letters[0] if len(letters) == 1 else frozenset(letters)
        places = self._places.setdefault(key, [])
        if places:
            for wire, axis in letters:
                run = self._runs[wire][-1]
                if run.axis != axis or run.start > places[-1]:
                    break
            else:
                self._merge(places, step)
                return
        places.append(len(self.kept))
        for wire, axis in letters:
            runs = self._runs[wire]
            if runs[-1].axis != axis:
                runs.append(_Run(axis, len(self.kept)))
            runs[-1].size += 1
        self.kept.append(step)

    def _merge(self, places: list[int], step: Step) -> None:
        earlier = self.kept[places[-1]]
        assert earlier is not None
        total = rotation(step.wires, step.axes, earlier.angle + step.angle, step.frames)
        # The sum goes where the dearer of the two was, so that no chain of CNOTs grows.
        if total and total[0].kind is not CLIFFORD and earlier.kind is ROTATION:
            earlier.kind, earlier.angle = total[0].kind, total[0].angle
            return
        self._remove(places.pop(), step.wires)
        self._add_earlier(total)

    def _undoes_last(self, step: Step) -> bool:
        """Merges two general one-qubit gates, if that leaves a Clifford."""
        place = self._runs[step.wires[0]][-1].start
        earlier = self.kept[place] if place >= 0 else None
        if earlier is None or earlier.kind is not UNITARY:
            return False
        total = from_quaternion(step.wires[0], product(_quaternion(step), _quaternion(earlier)))
        if any(part.kind is not CLIFFORD for part in total):
            return False
        self._remove(place, step.wires)
        self._add_earlier(total[::-1])
        return True

    def _add_earlier(self, steps: list[Step]) -> None:
        for step in steps:
            if step.kind is CLIFFORD:
                self.frames.absorb_earlier(step.wires[0], step.frames[0])
            else:
                self._add_rotation(step)

    def _remove(self, place: int, wires: tuple[int, ...]) -> None:
        self.kept[place] = None
        for wire in wires:
            runs = self._runs[wire]
            runs[-1].size -= 1
            if not runs[-1].size:
                runs.pop()


def _quaternion(step: Step) -> Quaternion:
    assert step.matrix is not None
    frame = step.frames[0]
    as_read = product(from_matrix(step.matrix), QUATERNIONS[frame])
    return product(QUATERNIONS[INVERSE[frame]], as_read)


def without_unseen_phases(steps: list[Step], width: int) -> list[Step]:
    """Drops the rotations that give each record of outcomes no more than a phase."""
    measured = [0] * width  # by wire, a Pauli whose value the later outcomes will tell
    kept = []
    for step in reversed(steps):
        if step.kind is ROTATION or step.kind is ENTANGLER:
            ends = zip(step.wires, step.axes, strict=True)
            seen = [(wire, axis) for wire, axis in ends if measured[wire] != axis]
            if not seen:
                continue
            for wire, axis in seen:
                # A CNOT between two measured wires only adds one outcome to the other.
                adds = step.kind is ENTANGLER and len(seen) == 1 and measured[wire]
                measured[wire] = measured[wire] ^ axis if adds else 0
        else:
            for place, wire in enumerate(step.wires):
                measured[wire] = step.axes[place] if step.kind is READOUT else 0
        kept.append(step)
    return kept[::-1]
