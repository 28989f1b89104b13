"""The parity tableau as a tool to work with by hand, with concrete outcomes."""

import copy
from collections.abc import Hashable, Sequence
from itertools import product
from typing import cast

import numpy as np

from qlnc_cirq._errors import QLNCError, choose
from qlnc_cirq._formalism.symbolic import ONE, Basis, SymbolicTableau
from qlnc_cirq._limits import check_dimension, check_integer, check_limit

_MAX_AMPLITUDES = 2**22
_STATES: dict[str, tuple[Basis, int]] = {
    "0": ("Z", 0),
    "1": ("Z", 1),
    "+": ("X", 0),
    "-": ("X", -1),
}


class ParityTableau:
    """A parity formula state (the paper's section 3.2) on qubits or prime qudits.

    Qubits have any hashable names, and keep the order in which they were first prepared. An
    outcome s means the eigenvalue ω^s, so 0 is +1. The global phase is not tracked.

    >>> tableau = ParityTableau()
    >>> for qubit, state in [(1, "+"), (2, "0"), (3, "+")]:
    ...     tableau.prepare(qubit, state)
    >>> tableau.cnot(1, 2); tableau.cnot(3, 2)
    >>> tableau.formula(2)
    'a1 + a3'
    """

    __hash__ = None  # type: ignore[assignment]

    def __init__(self, dimension: int = 2, *, seed: int | None = None) -> None:
        self._state = SymbolicTableau(check_dimension(dimension))
        self._random = np.random.default_rng(
            None if seed is None else check_integer("seed", seed, 0)
        )
        self._indices: dict[Hashable, int] = {}
        self._prepared = 0
        self._names: dict[int, str] = {}  # by indeterminate
        self._names_taken: set[str] = set()
        self._own: dict[int, int] = {}  # the indeterminate that each qubit last brought in

    @property
    def dimension(self) -> int:
        return self._state.dimension

    @property
    def qubits(self) -> tuple[Hashable, ...]:
        return tuple(self._indices)

    def copy(self) -> "ParityTableau":
        """An independent tableau, which would go on to sample the same outcomes.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1); other = tableau.copy(); other.x(1)
        >>> tableau.formula(1), other.formula(1)
        ('0', '1')
        """
        return copy.deepcopy(self)

    def prepare(self, qubit: Hashable, state: str = "0") -> None:
        """Adds a qubit in "0", "1", "+" or "-" (Z|+⟩). One that exists is measured in Z first.

        >>> tableau = ParityTableau()
        >>> tableau.prepare("flag", "1")
        >>> tableau.measure("flag")
        1
        """
        basis, value = _STATES[choose("state", str(state).replace("−", "-"), list(_STATES))]
        if qubit in self._indices:
            self.measure(qubit)
        else:
            self._prepared += 1
            self._indices[qubit] = self._prepared
        self._state.prepare(self._indices[qubit], basis)
        self._state.shift(self._indices[qubit], basis, self._state.constant(value))
        if basis == "X":
            self._name_new_indeterminate(qubit)

    def x(self, qubit: Hashable, power: int = 1) -> None:
        """Adds `power` to the qubit's formula.

        >>> tableau = ParityTableau(dimension=3)
        >>> tableau.prepare(1, "+"); tableau.x(1, power=2)
        >>> tableau.formula(1)
        '2 + a1'
        """
        self._state.shift(self._index(qubit), "Z", self._state.constant(_exponent(power)))

    def z(self, qubit: Hashable, power: int = 1) -> None:
        """Adds `power` times the qubit's formula to the phase.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.z(1)
        >>> tableau.measure(1, "X")
        1
        """
        self._state.shift(self._index(qubit), "X", self._state.constant(-_exponent(power)))

    def cnot(self, control: Hashable, target: Hashable, weight: int = 1) -> None:
        """Adds `weight` times the control's formula to the target's.

        >>> tableau = ParityTableau(dimension=3)
        >>> tableau.prepare(1, "+"); tableau.prepare(2); tableau.cnot(1, 2, weight=2)
        >>> tableau.formula(2)
        '2a1'
        """
        if control == target:
            raise QLNCError(f"A CNOT needs two different qubits, but got {control} twice.")
        self._state.add(self._index(control), self._index(target), _exponent(weight))

    def measure(
        self,
        qubit: Hashable,
        basis: str = "Z",
        *,
        outcome: int | None = None,
        destructive: bool = False,
    ) -> int:
        """Measures in "X" or "Z". The outcome is sampled, unless `outcome` forces it.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.prepare(2); tableau.cnot(1, 2)
        >>> tableau.measure(1, outcome=1), tableau.measure(2)
        (1, 1)
        """
        index, side = self._index(qubit), cast(Basis, choose("basis", basis, ("X", "Z")))
        if outcome is not None:
            check_integer("The outcome", outcome, 0, self.dimension - 1)
        certain = self._state.value(side, [(index, 1)])
        if certain is not None:
            value = certain.coefficient(ONE)
            if outcome not in (None, value):
                raise QLNCError(
                    f"Measuring {qubit} in {side} always gives {value}, so it cannot be forced "
                    f"to {outcome}."
                )
        else:
            value = int(self._random.integers(self.dimension) if outcome is None else outcome)
        # As in the paper, a Z measurement gives up the qubit's own indeterminate if it can.
        own = self._own.get(index)
        pivot = own if side == "Z" and own in set(self._state.sides["Z"].formulas[index]) else None
        self._state.measure(index, side, forced=value, pivot=pivot)
        if destructive:
            self._state.remove(self._indices.pop(qubit))
        elif side == "X":
            self._name_new_indeterminate(qubit)
        return value

    def phase_correction(self) -> dict[Hashable, int]:
        """Lemma 3: the power of Z on each of some qubits that removes every relative phase.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.prepare(2, "-")
        >>> tableau.phase_correction()
        {2: 1}
        """
        matrix, qubits = self.canonical_form(), self.qubits
        return {
            qubits[np.flatnonzero(row)[0] - 1]: int(-row[-1] % self.dimension)
            for row in matrix[1:]
            if row[-1]
        }

    def terminate(self, qubit: Hashable, *, outcome: int | None = None) -> dict[Hashable, int]:
        """Measures a qubit in X and removes it, then applies and returns `phase_correction()`.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.prepare(2); tableau.cnot(1, 2)
        >>> tableau.terminate(2, outcome=1), tableau.qubits
        ({1: 1}, (1,))
        """
        self.measure(qubit, "X", outcome=outcome, destructive=True)
        correction = self.phase_correction()
        for other, power in correction.items():
            self.z(other, power)
        return correction

    def matrix(self) -> np.ndarray:
        """[C | p]: rows for 1 and each indeterminate; columns for e0, each qubit and the phase.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.prepare(2); tableau.cnot(1, 2)
        >>> tableau.matrix().tolist()
        [[1, 0, 0, 0], [0, 1, 1, 0]]
        """
        formulas, phases = self._state.sides["Z"], self._state.sides["X"].offsets
        formulas.drop_dependent_rows()
        column_of = {index: column for column, index in enumerate(self._indices.values(), 1)}
        matrix = np.zeros((len(formulas.rows) + 1, len(column_of) + 2), dtype=int)
        matrix[0, :-1] = [1, *(formulas.offsets[index].coefficient(ONE) for index in column_of)]
        for number, row in enumerate(formulas.rows.values(), 1):
            for index, value in row.terms():
                matrix[number, column_of[index]] = value
                matrix[number, -1] -= value * phases[index].coefficient(ONE)
        return matrix % self.dimension

    def canonical_form(self) -> np.ndarray:
        """`matrix()` in reduced row-echelon form, which depends only on the state.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.x(1)
        >>> tableau.matrix().tolist(), tableau.canonical_form().tolist()
        ([[1, 1, 0], [0, 1, 0]], [[1, 0, 0], [0, 1, 0]])
        """
        return _reduce(self.matrix(), self.dimension)

    def formula(self, qubit: Hashable) -> str:
        """The qubit's parity formula.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.prepare(2); tableau.cnot(1, 2)
        >>> tableau.formula(2)
        'a1'
        """
        side, index = self._state.sides["Z"], self._index(qubit)
        return self._format(
            side.offsets[index].coefficient(ONE), sorted(side.formulas[index].terms())
        )

    def phase_formula(self) -> str:
        """The power of ω in each amplitude, as a sum of indeterminates.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "-"); tableau.prepare(2, "-")
        >>> tableau.phase_formula()
        'a1 + a2'
        """
        phases = self.matrix()[1:, -1].tolist()
        return self._format(0, list(zip(self._state.sides["Z"].rows, phases, strict=True)))

    def state_vector(self) -> np.ndarray:
        """The amplitudes, with the first of `qubits` as the most significant digit.

        >>> tableau = ParityTableau()
        >>> tableau.prepare(1, "+"); tableau.prepare(2); tableau.cnot(1, 2)
        >>> tableau.state_vector().real.round(2).tolist()
        [0.71, 0.0, 0.0, 0.71]
        """
        size, count = self.dimension, len(self._indices)
        check_limit("amplitudes for a state vector", size**count, _MAX_AMPLITUDES)
        matrix = self.canonical_form()
        points = np.array(list(product([1], *[range(size)] * (len(matrix) - 1))), dtype=np.int32)
        values = points @ matrix % size
        vector = np.zeros(size**count, dtype=complex)
        positions = values[:, 1:-1] @ size ** np.arange(count)[::-1]
        vector[positions] = np.exp(2j * np.pi * values[:, -1] / size) / np.sqrt(len(points))
        return vector

    def __eq__(self, other: object) -> bool:
        """Whether the states are equal up to a global phase, whatever the order of the qubits."""
        if not isinstance(other, ParityTableau):
            return NotImplemented
        if self.dimension != other.dimension or self._indices.keys() != other._indices.keys():
            return False
        column_of = {qubit: column for column, qubit in enumerate(other.qubits, 1)}
        reordered = other.matrix()[:, [0, *(column_of[qubit] for qubit in self.qubits), -1]]
        return np.array_equal(self.canonical_form(), _reduce(reordered, self.dimension))

    def __str__(self) -> str:
        phase = self.phase_formula()
        return "\n".join([*(f"{q}: {self.formula(q)}" for q in self.qubits), f"phase: {phase}"])

    def _index(self, qubit: Hashable) -> int:
        if qubit not in self._indices:
            raise QLNCError(f"The tableau has no qubit {qubit}. Prepare it first.")
        return self._indices[qubit]

    def _name_new_indeterminate(self, qubit: Hashable) -> None:
        """Calls it a3 for qubit 3, or for the third qubit if names are not numbers."""
        index, row = self._indices[qubit], self._state.sides["Z"].last_row
        name = f"a{qubit if isinstance(qubit, int) else index}"
        while name in self._names_taken:
            name += "'"
        self._names_taken.add(name)
        self._names[row], self._own[index] = name, row

    def _format(self, constant: int, terms: Sequence[tuple[int, int]]) -> str:
        parts = [f"{value if value > 1 else ''}{self._names[row]}" for row, value in terms if value]
        return " + ".join([str(constant)] * (constant > 0) + parts) or "0"


def _exponent(value: object) -> int:
    return check_integer("A power or weight", value, -(2**62))


def _reduce(matrix: np.ndarray, dimension: int) -> np.ndarray:
    """Row-reduces a tableau of full rank, and drops the global phase."""
    for row in range(1, len(matrix)):
        column = np.flatnonzero(matrix[row:].any(axis=0))[0]
        chosen = row + np.flatnonzero(matrix[row:, column])[0]
        matrix[[row, chosen]] = matrix[[chosen, row]]
        pivot = matrix[row] * pow(int(matrix[row, column]), -1, dimension) % dimension
        touched = np.flatnonzero(matrix[:, column])
        matrix[touched] = (matrix[touched] - np.outer(matrix[touched, column], pivot)) % dimension
        matrix[row] = pivot
    matrix[0, -1] = 0
    return matrix
