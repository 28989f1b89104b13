"""Pauli operators as pairs of Python integers, with signs that may depend on outcomes.

In `bits`, qubit j has its X at bit 2j and its Z at bit 2j + 1, and X stands to the left of Z.
In `sign`, bit 0 is a factor i and bit 1 a factor −1. Each higher bit is a symbol s, and a factor
(−1)^s. So a sign without its bit 0 is also a sum of symbols, in which `ONE` is the constant.
"""

from collections.abc import Iterator

from qlnc_cirq._limits import MAX_QUBITS

Pauli = tuple[int, int]  # bits and sign

ONE = 2
X, Z, Y = 1, 2, 3
X_BITS = (4**MAX_QUBITS - 1) // 3


def hermitian(bits: int) -> Pauli:
    """The product of X, Y and Z on those qubits, with a plus sign."""
    return bits, (bits >> 1 & bits & X_BITS).bit_count() & 3


def dual(bits: int) -> int:
    """X and Z exchanged. Two Paulis anticommute if `bits & dual(other)` has an odd count."""
    return bits >> 1 & X_BITS | (bits & X_BITS) << 1


def anticommute(first: int, second: int) -> bool:
    return bool((first & dual(second)).bit_count() & 1)


def times(left: Pauli, right: Pauli) -> Pauli:
    (bits, sign), (other, other_sign) = left, right
    carry = ((bits >> 1 & other & X_BITS).bit_count() ^ sign & 1 & other_sign) & 1
    return bits ^ other, sign ^ other_sign ^ carry << 1


def negated(pauli: Pauli, when: int = ONE) -> Pauli:
    return pauli[0], pauli[1] ^ when


def turned(pauli: Pauli, axis: Pauli) -> Pauli:
    """R†·pauli·R, for the quarter turn R = exp(−iπ/4 · axis), if the two anticommute."""
    return times(times((0, 1), axis), pauli)


def positions(mask: int) -> Iterator[int]:
    """Of the bits that are set, from the highest."""
    while mask:
        position = mask.bit_length() - 1
        yield position
        mask ^= 1 << position
