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
from typing import Literal

from qlnc_cirq._formalism.side import Side
from qlnc_cirq._formalism.vectors import Vector, zero_vector_maker

Basis = Literal["X", "Z"]
ONE = 0
# With few indeterminates, the checks can fill in while the formulas stay short. They are then
# forgotten, and found again only if something needs them, at the paper's cost of O(N²n).
_FEW_INDETERMINATES, _MANY_CHECKS = 32, 48


def opposite(basis: Basis) -> Basis:
    return "Z" if basis == "X" else "X"


class SymbolicTableau:
    """A parity formula state on integer qubits, for all measurement outcomes at once."""

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension
        self.zero = zero_vector_maker(dimension)
        self.sides: dict[Basis, Side] = {"Z": Side(dimension), "X": Side(dimension)}
        self._last_symbol = ONE

    def __contains__(self, qubit: int) -> bool:
        return qubit in self.sides["Z"].formulas

    def new_symbol(self) -> int:
        self._last_symbol += 1
        return self._last_symbol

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
        z_side, x_side = self.sides["Z"], self.sides["X"]
        z_side.add(control, target, weight)
        if len(x_side.formulas[target]) > _MANY_CHECKS and len(z_side.rows) <= _FEW_INDETERMINATES:
            x_side.forget_rows()
        x_side.add(target, control, -weight)
        if not z_side.formulas[target] and z_side.formulas[control]:
            x_side.free(target)  # a cleared qubit needs only its own check, and others would spread

    def _side(self, basis: Basis) -> Side:
        """A side to read from, with its rows worked out again if they were forgotten."""
        side = self.sides[basis]
        if side.forgotten:
            side.rebuild_from(self.sides[opposite(basis)])
        return side

    def shift(self, qubit: int, basis: Basis, amount: Vector, weight: int = 1) -> None:
        """Raises the qubit's value in `basis`: a power of X for basis Z, of Z† for basis X."""
        self.sides[basis].offsets[qubit].add_scaled(amount, weight)

    def negate(self, qubit: int) -> None:
        for side in self.sides.values():
            side.negate(qubit)

    def is_random(self, qubit: int, basis: Basis) -> bool:
        return bool(self._side(basis).formulas[qubit])

    def fourier(self, qubit: int) -> bool:
        """Applies H (for qudits, F), if the qubit is in a basis state. Says whether it did."""
        basis: Basis = "X" if self.is_random(qubit, "Z") else "Z"
        if self.is_random(qubit, basis):
            return False
        value = self.sides[basis].offsets[qubit]
        self.prepare(qubit, opposite(basis))
        if value:
            self.shift(qubit, opposite(basis), value, 1 if basis == "X" else -1)
        return True

    def linked(self, qubit: int, accept: Callable[[int], bool]) -> set[int] | None:
        """The qubits that rows tie to this one, or None at the first that is not accepted."""
        part, seen_rows = {qubit}, set[tuple[Basis, int]]()
        waiting = [qubit]
        for member in waiting:
            for basis in self.sides:
                side = self._side(basis)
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
        outcome = self.zero()
        outcome.add_scaled(self.collapse(qubit, basis, forced, pivot), 1)
        self.sides[opposite(basis)].free(qubit)
        return outcome

    def collapse(
        self, qubit: int, basis: Basis, forced: int | None = None, pivot: int | None = None
    ) -> Vector:
        """The first half of `measure`, which will do if `prepare` follows."""
        side = self._side(basis)
        if formula := side.formulas[qubit]:
            if pivot is None:
                rows = side.rows
                pivot = min(formula, key=lambda name: len(rows[name]))
            if forced is None:
                side.collapse(qubit, pivot, self.new_symbol(), 1)
            else:
                side.collapse(qubit, pivot, ONE, forced - side.offsets[qubit].coefficient(ONE))
        return side.offsets[qubit]

    def value(self, basis: Basis, terms: Iterable[tuple[int, int]]) -> Vector | None:
        """A weighted sum of qubits' values, in symbols, or None if it is still undetermined."""
        side = self._side(basis)
        formula, offset = self.zero(), self.zero()
        for qubit, weight in terms:
            formula.add_scaled(side.formulas[qubit], weight)
            offset.add_scaled(side.offsets[qubit], weight)
        return None if formula else offset
