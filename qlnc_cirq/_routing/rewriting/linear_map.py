"""A CNOT circuit, known only by what it does."""

import dataclasses
from collections.abc import Sequence

import cirq

from qlnc_cirq._errors import QLNCError


@dataclasses.dataclass(frozen=True, init=False)
class LinearMapGate(cirq.Gate):
    """Output i is the sum of the inputs j for which `rows[i]` has the bit `1 << j`."""

    rows: tuple[int, ...]

    def __init__(self, rows: Sequence[int]) -> None:
        object.__setattr__(self, "rows", tuple(rows))
        self.cnots()

    def cnots(self) -> list[tuple[int, int]]:
        """The control and target of each CNOT of a circuit for it, by Gaussian elimination."""
        rows, undoing = list(self.rows), []
        for column in range(len(rows)):
            holders = [i for i, row in enumerate(rows) if row >> column & 1]
            if max(holders, default=-1) < column or rows[column] >> len(rows):
                raise QLNCError(
                    f"The rows {self.rows} are not an invertible map. "
                    f"Give independent masks of {len(rows)} bits."
                )
            additions = [] if column in holders else [(holders[-1], column)]
            additions += [(column, holder) for holder in holders if holder != column]
            for control, target in additions:
                rows[target] ^= rows[control]
            undoing += additions
        return undoing[::-1]

    def _num_qubits_(self) -> int:
        return len(self.rows)

    def _has_unitary_(self) -> bool:
        return True

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        return [cirq.CNOT(qubits[control], qubits[target]) for control, target in self.cnots()]
