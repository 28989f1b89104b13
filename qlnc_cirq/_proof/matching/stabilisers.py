"""What the measurements that both circuits have made tell of the data."""

from qlnc_cirq._proof.paulis import Pauli, dual, times


class Stabilisers:
    """Commuting Paulis whose value is +1, in echelon form."""

    def __init__(self) -> None:
        self._by_lead: dict[int, Pauli] = {}

    def __bool__(self) -> bool:
        return bool(self._by_lead)

    def generators(self) -> list[Pauli]:
        return list(self._by_lead.values())

    def add(self, pauli: Pauli) -> None:
        """It must commute with the others, and be no product of them."""
        while (known := self._by_lead.get(pauli[0].bit_length())) is not None:
            pauli = times(pauli, known)
        self._by_lead[pauli[0].bit_length()] = pauli

    def member(self, bits: int) -> Pauli | None:
        """The product of them that has these bits, if there is one."""
        product = (0, 0)
        while bits:
            if (known := self._by_lead.get(bits.bit_length())) is None:
                return None
            product, bits = times(product, known), bits ^ known[0]
        return product

    def against(self, bits: int) -> list[Pauli]:
        """The generators that anticommute with a Pauli."""
        mask = dual(bits)
        return [pauli for pauli in self._by_lead.values() if (pauli[0] & mask).bit_count() & 1]

    def disturb(self, bits: int) -> bool:
        """Keeps those that commute with a Pauli, and tells whether any was lost."""
        if not self._by_lead or not (clashing := self.against(bits)):
            return False
        lost = min(clashing)
        for pauli in clashing:
            self._by_lead[pauli[0].bit_length()] = times(pauli, lost)
        del self._by_lead[lost[0].bit_length()]
        return True
