"""One side of the parity tableau: a sparse matrix of formulas, with their offsets."""

from qlnc_cirq._formalism.vectors import Span, Vector, zero_vector_maker


class Side:
    """The formulas in one basis, indexed both ways: by qubit and by indeterminate."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._zero = zero_vector_maker(dimension)
        self.formulas: dict[int, Vector] = {}
        self.offsets: dict[int, Vector] = {}
        self.rows: dict[int, Vector] = {}
        self.last_row = 0
        self.forgotten = False

    def clear(self, qubit: int) -> None:
        """Makes the qubit's formula zero."""
        rows, formula = self.rows, self.formulas.get(qubit)
        if formula is None:
            self.formulas[qubit], self.offsets[qubit] = self._zero(), self._zero()
            return
        for name in formula:
            row = rows[name]
            row.discard(qubit)
            if not row:
                del rows[name]
        formula.clear()
        if self.offsets[qubit]:  # replaced and not emptied, since a caller may still hold it
            self.offsets[qubit] = self._zero()

    def free(self, qubit: int) -> None:
        """Makes the qubit's formula a new indeterminate."""
        self.clear(qubit)
        if self.forgotten:
            return
        self.last_row = name = self.last_row + 1
        self.rows[name] = row = self._zero()
        row.add_term(qubit, 1)
        self.formulas[qubit].add_term(name, 1)
        if len(self.rows) > 2 * len(self.formulas):
            self.drop_dependent_rows()

    def add(self, source: int, destination: int, weight: int) -> None:
        formula, rows = self.formulas[source], self.rows
        for name, value in formula.terms():
            rows[name].add_term(destination, value * weight)
        self.formulas[destination].add_scaled(formula, weight)
        if offset := self.offsets[source]:
            self.offsets[destination].add_scaled(offset, weight)

    def negate(self, qubit: int) -> None:
        for name, value in self.formulas[qubit].terms():
            self.rows[name].add_term(qubit, -2 * value)
        for vectors in (self.formulas, self.offsets):
            vectors[qubit], old = self._zero(), vectors[qubit]
            vectors[qubit].add_scaled(old, -1)

    def collapse(self, qubit: int, pivot: int, symbol: int, amount: int) -> None:
        """Solves the qubit's formula for `pivot`, so that it gains `amount` times `symbol`."""
        rows, formulas = self.rows, self.formulas
        formula, formulas[qubit] = formulas[qubit], self._zero()
        row = rows.pop(pivot)
        lead = formula.coefficient(pivot)
        inverse = 1 if lead == 1 else pow(lead, -1, self._dimension)
        for other, value in row.terms():
            self.offsets[other].add_term(symbol, value * inverse * amount)
            if other != qubit:
                formulas[other].add_scaled(formula, -value * inverse)
        for name, value in formula.terms():
            if name != pivot:
                rows[name].add_scaled(row, -value * inverse)
                if not rows[name]:
                    del rows[name]

    def take(self, part: set[int]) -> tuple[list[Vector], dict[int, Vector]]:
        """Removes and returns the rows and offsets of qubits that share no row with others."""
        names = {name for qubit in part for name in self.formulas.pop(qubit)}
        return [self.rows.pop(name) for name in names], {q: self.offsets.pop(q) for q in part}

    def put(self, rows: list[Vector], offsets: dict[int, Vector], sign: int) -> None:
        for qubit, offset in offsets.items():
            self.clear(qubit)
            self.offsets[qubit].add_scaled(offset, sign)
        for row in rows:
            self._append(row)

    def _append(self, row: Vector) -> None:
        self.last_row += 1
        self.rows[self.last_row] = row
        for qubit, value in row.terms():
            self.formulas[qubit].add_term(self.last_row, value)

    def forget_rows(self) -> None:
        self.forgotten, self.rows = True, {}
        self.formulas = {qubit: self._zero() for qubit in self.formulas}

    def rebuild_from(self, other: "Side") -> None:
        """Finds the sums of qubits in which the other side's indeterminates cancel."""
        span, above = Span(self._dimension), max(other.formulas) + 1
        for qubit in sorted(other.formulas):
            terms = [(above + name, value) for name, value in other.formulas[qubit].terms()]
            if max(rest := span.add([*terms, (qubit, 1)])) < above:
                self._append(rest)
        self.forgotten = False

    def drop_dependent_rows(self) -> None:
        """Restores full rank, which a measurement with a certain outcome can cost."""
        span = Span(self._dimension)
        for name, row in list(self.rows.items()):
            if not span.add(row.terms()):
                for qubit in self.rows.pop(name):
                    self.formulas[qubit].discard(name)
