"""A CNOT circuit, known only by what it does."""

import dataclasses
from collections.abc import Sequence

import cirq

from qlnc_cirq._search.parities.matrices import reduction


@dataclasses.dataclass(frozen=True)
class LinearMapGate(cirq.Gate):
    """Output i is the sum of the inputs j for which `rows[i]` has the bit `1 << j`."""

    rows: tuple[int, ...]

    def _num_qubits_(self) -> int:
        return len(self.rows)

    def _has_unitary_(self) -> bool:
        return True

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        return [cirq.CNOT(qubits[a], qubits[b]) for a, b in reversed(reduction(self.rows))]
