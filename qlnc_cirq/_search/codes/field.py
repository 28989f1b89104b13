"""Arithmetic modulo d inside a CP-SAT model: clauses for qubits, integers for qudits."""

from collections.abc import Sequence

from qlnc_cirq._search.sat import FALSE, TRUE, Model


class Field:
    """Values are variables of the model. `TRUE` and `FALSE` serve as 1 and 0."""

    def __init__(self, model: Model, dimension: int) -> None:
        self._model = model
        self._dimension = dimension

    def value(self, *, zero_if: int = FALSE) -> int:
        if zero_if == TRUE:
            return FALSE
        value = self._model.variable(0, self._dimension - 1)
        if zero_if != FALSE:
            self.require_zero([(value, 1)], unless=~zero_if)
        return value

    def weight(self, used: int) -> int:
        """A value that is non-zero exactly when the literal `used` holds."""
        if self._dimension == 2:
            return used
        weight = self.value(zero_if=~used)
        self._model.linear([(weight, 1)], 1, self._dimension - 1, when=used)
        return weight

    def times(self, first: int, second: int) -> int:
        if self._dimension == 2 or {first, second} & {TRUE, FALSE}:
            return self._model.both(first, second)
        return self._model.product(first, second, (self._dimension - 1) ** 2)

    def require_zero(self, terms: Sequence[tuple[int, int]], *, unless: int = FALSE) -> None:
        """Σ coefficient · value = 0 (mod d)."""
        if unless == TRUE:
            return
        if self._dimension == 2:
            self._model.even([value for value, factor in terms if factor % 2], unless=unless)
        elif terms := [term for term in terms if term[0] != FALSE]:
            most = sum(abs(factor) for _, factor in terms) * self._dimension
            wraps = self._model.variable(-most, most)
            self._model.linear([*terms, (wraps, self._dimension)], 0, 0, when=~unless)
