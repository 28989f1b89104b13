"""Sparse state vectors, on which Paulis act."""

import math
from typing import NamedTuple

import numpy as np

from qlnc_cirq._proof.paulis import Pauli, positions

WIDEST = 62  # qubits, so that a basis state is one integer of NumPy's
_NEGLIGIBLE = 1e-11  # an amplitude; what is dropped stays far below any tolerance


class Operator(NamedTuple):
    """phase · X^x · Z^z, where bit j of a mask is qubit j."""

    x: int
    z: int
    phase: complex

    def scaled(self, factor: complex) -> "Operator":
        return Operator(self.x, self.z, self.phase * factor)


IDENTITY = Operator(0, 0, 1)


def operator(pauli: Pauli, places: dict[int, int]) -> Operator:
    """With its qubit q at `places[q]`, and its symbols left out."""
    masks = [0, 0]
    for position in positions(pauli[0]):
        masks[position & 1] |= 1 << places[position >> 1]
    return Operator(masks[0], masks[1], 1j ** (pauli[1] & 1))


class State(NamedTuple):
    basis: np.ndarray  # ascending
    amplitudes: np.ndarray

    def weight(self) -> float:
        return float(np.vdot(self.amplitudes, self.amplitudes).real)

    def after(self, *terms: Operator) -> "State":
        """Applies a sum of Paulis."""
        basis, total = self.basis, np.zeros_like(self.amplitudes)
        for term in terms:
            places, found = self._find(term.x)
            if found is not None:
                return self._widened(terms)
            total += self._signed(term)[places]
        kept = np.abs(total) > _NEGLIGIBLE
        return State(basis, total) if kept.all() else State(basis[kept], total[kept])

    def rotated(self, axis: Operator, angle: float) -> "State":
        cos, sin = math.cos(angle / 2), math.sin(angle / 2)
        return self.after(IDENTITY.scaled(cos), axis.scaled(-1j * sin))

    def overlap(self, other: "State") -> float:
        _, ours, theirs = np.intersect1d(self.basis, other.basis, True, return_indices=True)
        return float(np.vdot(self.amplitudes[ours], other.amplitudes[theirs]).real)

    def expectation(self, term: Operator) -> float:
        places, found = self._find(term.x)
        products = self.amplitudes.conj() * self._signed(term)[places]
        return float((products if found is None else products[found]).sum().real)

    def _signed(self, term: Operator) -> np.ndarray:
        if not term.z:
            return term.phase * self.amplitudes
        odd = np.bitwise_count(self.basis & term.z) & 1
        return np.where(odd, -term.phase, term.phase) * self.amplitudes

    def _find(self, x: int) -> tuple[np.ndarray | slice, np.ndarray | None]:
        """Where each basis state's partner is, and which have one, unless all do."""
        basis = self.basis
        if not x or not len(basis):
            return slice(None), None
        partners = basis ^ x
        if basis[-1] == len(basis) - 1 and x < len(basis) and len(basis).bit_count() == 1:
            return partners, None
        places = np.minimum(np.searchsorted(basis, partners), len(basis) - 1)
        found = basis[places] == partners
        return places, None if found.all() else found

    def _widened(self, terms: tuple[Operator, ...]) -> "State":
        basis, places = np.unique([self.basis ^ term.x for term in terms], return_inverse=True)
        total = np.zeros(len(basis), complex)
        for term, row in zip(terms, places.reshape(len(terms), -1), strict=True):
            total[row] += self._signed(term)
        kept = np.abs(total) > _NEGLIGIBLE
        return State(basis[kept], total[kept])
