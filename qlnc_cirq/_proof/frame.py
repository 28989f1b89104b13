"""All the Clifford gates of a circuit so far, pushed to its end."""

from collections.abc import Sequence

from qlnc_cirq._proof.paulis import ONE, X_BITS, Pauli, dual, positions, times, turned

WIDEST_FRAME = 30_000  # qubits; its rows then take about 300 MB

# A Clifford gate: for each of its X and Z rows that changes, the row's number, the rows whose
# product replaces it, and a sign.
Table = tuple[tuple[int, tuple[int, ...], int], ...]
_CNOT: Table = ((0, (0, 2), 0), (3, (1, 3), 0))


class Frame:
    """What X and Z on each qubit now stand for, as Paulis on the qubits at the start.

    Attributes:
        rows: X on qubit q is row 2q, and Z is row 2q + 1.
        blank: The X bits of the starting qubits that are still in 0. A row that holds one of them
            has a random value, and Z on one of them is 1.
    """

    def __init__(self, width: int, data: int) -> None:
        """The first `data` qubits start in any state, and the others in 0."""
        self.rows: list[Pauli] = [(1 << row, 0) for row in range(2 * width)]
        self.blank = self._relays = (4**width - 4**data) // 3

    @property
    def occupied(self) -> int:
        """The X and Z bits of the qubits that started in 0, and are blank no more."""
        return 3 * (self._relays ^ self.blank)

    def apply(self, table: Table, qubits: Sequence[int]) -> None:
        rows = self.rows
        if table == _CNOT:  # by far the commonest. Here and below, `times` is written out for speed
            x, z = 2 * qubits[0], 2 * qubits[1] + 1
            (bits, sign), (other, other_sign) = rows[x], rows[z - 1]
            carry = (bits >> 1 & other & X_BITS).bit_count() ^ sign & 1 & other_sign
            rows[x] = bits ^ other, sign ^ other_sign ^ (carry & 1) << 1
            (bits, sign), (other, other_sign) = rows[x + 1], rows[z]
            carry = (bits >> 1 & other & X_BITS).bit_count() ^ sign & 1 & other_sign
            rows[z] = bits ^ other, sign ^ other_sign ^ (carry & 1) << 1
            return
        changes = []
        for target, sources, sign in table:
            bits = 0
            for source in sources:
                other, other_sign = rows[2 * qubits[source >> 1] + (source & 1)]
                carry = (bits >> 1 & other & X_BITS).bit_count() ^ sign & 1 & other_sign
                bits, sign = bits ^ other, sign ^ other_sign ^ (carry & 1) << 1
            changes.append((2 * qubits[target >> 1] + (target & 1), (bits, sign)))
        for row, pauli in changes:
            rows[row] = pauli

    def image(self, pauli: Pauli, qubits: Sequence[int]) -> Pauli:
        """What a Pauli on these qubits now stands for."""
        (bits, sign), rows = pauli, self.rows
        product = None
        while bits:  # from the highest, which stands rightmost
            row = bits.bit_length() - 1
            factor = rows[2 * qubits[row >> 1] + (row & 1)]
            product, bits = times(factor, product) if product else factor, bits ^ 1 << row
        return times((0, sign), product or (0, 0)) if sign or not product else product

    def qubits_under(self, bits: int) -> list[int]:
        """The qubits on which a Pauli of the starting qubits now acts."""
        against = dual(bits)
        return [r >> 1 for r, row in enumerate(self.rows) if (row[0] & against).bit_count() & 1]

    def flip(self, bits: int, qubits: Sequence[int], when: int = ONE) -> None:
        """Applies a Pauli gate, if a sum of symbols is odd."""
        for position in positions(bits):
            row = 2 * qubits[position >> 1] + (position & 1 ^ 1)
            self.rows[row] = self.rows[row][0], self.rows[row][1] ^ when

    def turn(self, axis: Pauli) -> None:
        """Puts a quarter turn about an axis of the starting qubits before the frame."""
        rows, against = self.rows, dual(axis[0])
        for row in [r for r, (bits, _) in enumerate(rows) if (bits & against).bit_count() & 1]:
            rows[row] = turned(rows[row], axis)

    def collapse(self, qubit: int, measured: Pauli, value: int) -> None:
        """Takes the qubit out of the state by a random measurement, and prepares it afresh.

        Args:
            qubit: It then has the Z value `value`.
            measured: One of its rows, which holds a blank X, with the sign that it was found in.
            value: A sum of symbols.
        """
        rows, x = self.rows, 1 << (measured[0] & self.blank).bit_length() - 1
        z, both = x << 1, 3 * x
        for row in [r for r, (bits, _) in enumerate(rows) if bits & both]:
            bits, sign = times(rows[row], measured) if rows[row][0] & x else rows[row]
            rows[row] = bits & ~z, sign
        rows[2 * qubit], rows[2 * qubit + 1] = (x, 0), (z, value)

    def occupy(self, bits: int) -> None:
        """Stops counting one qubit as blank, so that this row holds no blank X any more."""
        x = 1 << (bits & self.blank).bit_length() - 1
        others = bits & self.blank ^ x
        self.blank ^= x
        # CNOTs from a qubit in 0 change nothing, and clear the row's other blank X bits.
        self.rows[:] = [
            (old ^ (others if old & x else 0) ^ ((old >> 1 & others).bit_count() & 1) * 2 * x, sign)
            for old, sign in self.rows
        ]

    def reduced(self, pauli: Pauli) -> Pauli:
        """Without its Z on blank qubits. It must hold no blank X."""
        return pauli[0] & ~(self.blank << 1), pauli[1]
