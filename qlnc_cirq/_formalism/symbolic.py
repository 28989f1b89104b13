"""The parity tableau of the paper's section 3.2: sparse, with outcomes kept as symbols.

A state is held twice. The Z side gives each qubit's value in the standard basis as a parity
formula: a sum of indeterminates, plus an offset. The X side gives its value in the Fourier basis
in the same way, and its rows are the parity checks of the Z side. A measurement is then random
exactly when the qubit's formula on that side has an indeterminate, so none needs a Gaussian
elimination. The measured indeterminate becomes a *symbol*: an unknown but classical digit.
Offsets and outcomes are sums of symbols, and `ONE` stands for the constant.

The X value w of a qudit means the eigenvalue ω^w, so Z lowers it by one as X raises the Z value.
"""

from collections.abc import Callable, Iterable
from itertools import count
from typing import Literal

from qlnc_cirq._formalism.vectors import Span, Vector, zero_vector_maker

Basis = Literal["X", "Z"]
ONE = 0


def opposite(basis: Basis) -> Basis:
    return "Z" if basis == "X" else "X"


class Side:
    """The formulas in one basis, indexed both ways: by qubit and by indeterminate."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._zero = zero_vector_maker(dimension)
        self.formulas: dict[int, Vector] = {}
        self.offsets: dict[int, Vector] = {}
        self.rows: dict[int, Vector] = {}
        self.last_row = 0

    def clear(self, qubit: int) -> None:
        """Makes the qubit's formula zero."""
        rows = self.rows
        for name in self.formulas.get(qubit, ()):
            row = rows[name]
            row.discard(qubit)
            if not row:
                del rows[name]
        self.formulas[qubit] = self._zero()
        self.offsets[qubit] = self._zero()

    def free(self, qubit: int) -> None:
        """Makes the qubit's formula a new indeterminate."""
        self.clear(qubit)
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
        self.offsets[destination].add_scaled(self.offsets[source], weight)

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
            self.last_row += 1
            self.rows[self.last_row] = row
            for qubit, value in row.terms():
                self.formulas[qubit].add_term(self.last_row, value)

    def drop_dependent_rows(self) -> None:
        """Restores full rank, which a measurement with a certain outcome can cost."""
        span = Span(self._dimension)
        for name, row in list(self.rows.items()):
            if not span.add(row.terms()):
                for qubit in self.rows.pop(name):
                    self.formulas[qubit].discard(name)


class SymbolicTableau:
    """A parity formula state on integer qubits, for all measurement outcomes at once."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.zero = zero_vector_maker(dimension)
        self.sides: dict[Basis, Side] = {"Z": Side(dimension), "X": Side(dimension)}
        self._symbols = count(ONE + 1)

    def __contains__(self, qubit: int) -> bool:
        return qubit in self.sides["Z"].formulas

    def new_symbol(self) -> int:
        return next(self._symbols)

    def constant(self, value: int) -> Vector:
        vector = self.zero()
        vector.add_term(ONE, value)
        return vector

    def prepare(self, qubit: int, basis: Basis) -> None:
        """Puts a new or unentangled qubit in 0 (basis Z) or + (basis X)."""
        self.sides[basis].clear(qubit)
        self.sides[opposite(basis)].free(qubit)

    def remove(self, qubit: int) -> None:
        """Forgets an unentangled qubit."""
        for side in self.sides.values():
            side.clear(qubit)
            del side.formulas[qubit], side.offsets[qubit]

    def add(self, control: int, target: int, weight: int = 1) -> None:
        self.sides["Z"].add(control, target, weight)
        self.sides["X"].add(target, control, -weight)

    def shift(self, qubit: int, basis: Basis, amount: Vector, weight: int = 1) -> None:
        """Raises the qubit's value in `basis`: a power of X for basis Z, of Z† for basis X."""
        self.sides[basis].offsets[qubit].add_scaled(amount, weight)

    def negate(self, qubit: int) -> None:
        for side in self.sides.values():
            side.negate(qubit)

    def is_random(self, qubit: int, basis: Basis) -> bool:
        return bool(self.sides[basis].formulas[qubit])

    def fourier(self, qubit: int) -> bool:
        """Applies H (for qudits, F), if the qubit is in a basis state. Says whether it did."""
        basis: Basis = "X" if self.is_random(qubit, "Z") else "Z"
        if self.is_random(qubit, basis):
            return False
        value = self.sides[basis].offsets[qubit]
        self.prepare(qubit, opposite(basis))
        self.shift(qubit, opposite(basis), value, 1 if basis == "X" else -1)
        return True

    def linked(self, qubit: int, accept: Callable[[int], bool]) -> set[int] | None:
        """The qubits that rows tie to this one, or None at the first that is not accepted."""
        part, seen_rows = {qubit}, set[tuple[Basis, int]]()
        waiting = [qubit]
        for member in waiting:
            for basis, side in self.sides.items():
                for name in side.formulas[member]:
                    if (basis, name) not in seen_rows:
                        seen_rows.add((basis, name))
                        if not all(map(accept, side.rows[name])):
                            return None
                        waiting += [other for other in side.rows[name] if other not in part]
                        part.update(side.rows[name])
        return part

    def fourier_all(self, part: set[int]) -> None:
        """Applies H (or F) to all of a `linked` part, which exchanges its two sides."""
        z_side, x_side = self.sides["Z"], self.sides["X"]
        z_part, x_part = z_side.take(part), x_side.take(part)
        z_side.put(*x_part, sign=1)
        x_side.put(*z_part, sign=-1)

    def measure(
        self, qubit: int, basis: Basis, *, forced: int | None = None, pivot: int | None = None
    ) -> Vector:
        """Measures, and returns the outcome as a sum of symbols.

        A random outcome gets a new symbol, larger than any other, or else the `forced` value.
        `pivot` names the indeterminate to give up, by default the one on the fewest qubits.
        """
        side = self.sides[basis]
        if formula := side.formulas[qubit]:
            if pivot is None:
                rows = side.rows
                pivot = min(formula, key=lambda name: len(rows[name]))
            if forced is None:
                side.collapse(qubit, pivot, self.new_symbol(), 1)
            else:
                side.collapse(qubit, pivot, ONE, forced - side.offsets[qubit].coefficient(ONE))
        self.sides[opposite(basis)].free(qubit)
        outcome = self.zero()
        outcome.add_scaled(side.offsets[qubit], 1)
        return outcome

    def value(self, basis: Basis, terms: Iterable[tuple[int, int]]) -> Vector | None:
        """A weighted sum of qubits' values, in symbols, or None if it is still undetermined."""
        side = self.sides[basis]
        formula, offset = self.zero(), self.zero()
        for qubit, weight in terms:
            formula.add_scaled(side.formulas[qubit], weight)
            offset.add_scaled(side.offsets[qubit], weight)
        return None if formula else offset
