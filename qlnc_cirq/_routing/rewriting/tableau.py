"""A running Clifford, which says what each Pauli was before it."""

from collections.abc import Iterator

from qlnc_cirq._routing.rewriting.one_qubit import AXES, INVERSE, WITH_IMAGES, X, Y, Z
from qlnc_cirq._routing.rewriting.steps import Step, conjugated

Pauli = tuple[int, int, int]
"""(x, z, k) is i**k, times X on the wires of the mask x, times Z on those of z."""


def _times(first: Pauli, second: Pauli) -> Pauli:
    phase = first[2] + second[2] + 2 * (first[1] & second[0]).bit_count()
    return first[0] ^ second[0], first[1] ^ second[1], phase % 4


def sign_of(pauli: Pauli) -> int:
    return 1 - (pauli[2] - (pauli[0] & pauli[1]).bit_count()) % 4


def wires_in(mask: int) -> Iterator[int]:
    while mask:
        yield (mask & -mask).bit_length() - 1
        mask &= mask - 1


def axes_of(pauli: Pauli) -> dict[int, int]:
    x, z, _ = pauli
    return {wire: X * (x >> wire & 1) ^ Z * (z >> wire & 1) for wire in wires_in(x | z)}


class Tableau:
    def __init__(self, width: int) -> None:
        self._rows: list[dict[int, Pauli]] = [{} for _ in range(width)]
        for wire in range(width):
            self.reset(wire, wire)

    def reset(self, wire: int, origin: int) -> None:
        """Makes the wire's Paulis those of the wire `origin` at the start."""
        bit = 1 << origin
        self._rows[wire] = {X: (bit, 0, 0), Y: (bit, bit, 1), Z: (0, bit, 0)}

    def origin(self, wires: tuple[int, ...], axes: tuple[int, ...]) -> Pauli:
        pauli = self._rows[wires[0]][axes[0]]
        for place in range(1, len(wires)):
            pauli = _times(pauli, self._rows[wires[place]][axes[place]])
        return pauli

    def apply(self, entangler: Step) -> None:
        wires, axes = entangler.wires, entangler.axes
        for side in (0, 1):
            rows, by = self._rows[wires[side]], (axes[side], axes[1 - side])
            partner, before = self._rows[wires[1 - side]][by[1]], rows.copy()
            for axis in AXES:
                if axis != by[0]:
                    other, _, sign = conjugated(axis, 0, by)
                    x, z, phase = _times(before[other], partner)
                    rows[axis] = x, z, phase ^ 2 * ((sign > 0) == (entangler.angle > 0))

    def clifford_on(self, wire: int) -> int | None:
        """What it does to the wire, unless it entangles it."""
        x, z = self._rows[wire][X], self._rows[wire][Z]
        if x[0] | x[1] | z[0] | z[1] != 1 << wire:
            return None
        return INVERSE[WITH_IMAGES[sign_of(x) * axes_of(x)[wire], sign_of(z) * axes_of(z)[wire]]]
