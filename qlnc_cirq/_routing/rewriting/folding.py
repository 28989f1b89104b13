"""Phase folding: merges rotations about the same Pauli, wherever the entanglers have taken it.

This saves no CNOT by itself. But the CNOTs round a rotation that has gone often cancel, as those
between the controls of two Toffolis do.
"""

from collections.abc import Iterable

from qlnc_cirq._routing.rewriting.one_qubit import X, Z
from qlnc_cirq._routing.rewriting.steps import CLIFFORD, ENTANGLER, ROTATION, Frames, Step, rotation
from qlnc_cirq._routing.rewriting.tableau import Tableau, sign_of

_FURTHEST = 1024  # rotations between two that merge, so that the time stays linear


def folded(steps: Iterable[Step], width: int) -> list[Step]:
    """The steps with their Cliffords last. Each sum lies where its last term did."""
    frames, tableau = Frames(width), Tableau(width)
    kept: list[Step | None] = []
    passed: list[tuple[int, int]] = []  # the Paulis that a rotation must commute with to go by
    latest: dict[tuple[int, int], tuple[int, int, int]] = {}  # places in both lists, and a sign
    for step in steps:
        if frames.push(step):
            continue
        if step.kind is ROTATION:
            origin = tableau.origin(step.wires, step.axes)
            pauli, sign = origin[:2], sign_of(origin)
            found = latest.pop(pauli, None)
            if found and (earlier := kept[found[0]]) and _commutes(pauli, passed, found[1]):
                kept[found[0]], passed[found[1]] = None, (0, 0)
                angle = step.angle + sign * found[2] * earlier.angle
                total = rotation(step.wires, step.axes, angle)
                if not total or total[0].kind is CLIFFORD:
                    for part in total:
                        frames.absorb_earlier(part.wires[0], part.frames[0])
                    continue
                step.kind, step.angle = total[0].kind, total[0].angle
        if step.kind is ROTATION:
            latest[pauli] = len(kept), len(passed), sign
            passed.append(pauli)
        elif step.kind is ENTANGLER:
            tableau.apply(step)
        else:
            passed += [tableau.origin((w,), (axis,))[:2] for w in step.wires for axis in (X, Z)]
        kept.append(step)
    return [step for step in kept if step] + frames.steps()


def _commutes(pauli: tuple[int, int], passed: list[tuple[int, int]], start: int) -> bool:
    if len(passed) - start > _FURTHEST:
        return False
    x, z = pauli
    for place in range(start + 1, len(passed)):
        other_x, other_z = passed[place]
        if (x & other_z ^ z & other_x).bit_count() % 2:
            return False
    return True
