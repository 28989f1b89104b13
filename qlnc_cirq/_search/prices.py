"""What each operation costs a search that steers round bad hardware."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from qlnc_cirq._search.network import Edge


@dataclass(frozen=True)
class Prices:
    """Costs in units of a typical CNOT. What is not listed has a default that counts gates."""

    cnots: Mapping[Edge, float] = field(default_factory=dict)
    measurements: Mapping[int, float] = field(default_factory=dict)
    waits: Mapping[int, float] = field(default_factory=dict)

    def cnot(self, a: int, b: int) -> float:
        return self.cnots.get((min(a, b), max(a, b)), 1.0)

    def measurement(self, qubit: int) -> float:
        return self.measurements.get(qubit, 0.25)

    def link(self, a: int, b: int) -> float:
        """A coupler of a code, with its share of measuring the qubits at its ends."""
        return self.cnot(a, b) + (self.measurement(a) + self.measurement(b)) / 2

    def wait(self, qubit: int) -> float:
        """Holding half of a pair for one moment."""
        return self.waits.get(qubit, 0.02)
