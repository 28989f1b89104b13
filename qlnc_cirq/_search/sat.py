"""A thin layer on CP-SAT: integer literals, tuned settings, repeatable limits and Ctrl-C."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import combinations, compress, product
from typing import Any

from ortools.sat.python import cp_model, cp_model_helper

from qlnc_cirq._search.clock import Clock

TRUE, FALSE = 0, ~0  # as in CP-SAT, a literal is a variable's index, and ~ negates it
_WIDEST_XOR = 4  # each further term doubles the clauses
_MOST_CLAUSAL_TERMS = 6  # of `at_most`; above it, the clauses cost more than one sum
_VARIABLES_BETWEEN_CHECKS = 512  # some milliseconds of building
_SECONDS_BETWEEN_CHECKS = 0.01  # for which a solve that has become needless runs on


class Undecided(Exception):
    """The solver spent its effort with neither a solution nor a proof that none exists."""


class Solution:
    """Values are read one by one, since most variables are never asked for."""

    def __init__(self, response: cp_model_helper.CpSolverResponse) -> None:
        self._response = response  # which owns the values
        self._values = response.solution

    def __getitem__(self, literal: int) -> int:
        return self._values[literal] if literal >= 0 else 1 - self._values[~literal]


class Model:
    """Fills CP-SAT's own message, which is several times quicker than its modelling calls."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._proto = cp_model_helper.CpModelProto()
        self._variables, self._constraints = self._proto.variables, self._proto.constraints
        self._variables.append(_domain(1, 1))
        self._size = 1
        # Each clause is written here and copied in, which spares making Python objects for it.
        self._draft = cp_model_helper.ConstraintProto()
        literals = self._draft.bool_or.literals
        self._calls = literals.clear, literals.extend, self._constraints.append
        self._conjunctions: dict[tuple[int, int], int] = {}
        self.effort_spent = 0.0

    def copy(self) -> "Model":
        """A model that can take more constraints, and leave this one as it is."""
        twin = Model(self._clock)
        twin._proto.copy_from(self._proto)
        twin._size, twin._conjunctions = self._size, self._conjunctions.copy()
        return twin

    def variable(self, least: int = 0, most: int = 1) -> int:
        self._variables.append(_domain(least, most))
        self._size += 1
        if self._size % _VARIABLES_BETWEEN_CHECKS == 0:
            self._clock.check()
        return self._size - 1

    def clause(self, *literals: int) -> None:
        self.clauses((literals,))

    def clauses(self, clauses: Iterable[Sequence[int]]) -> None:
        clear, write, keep = self._calls
        for literals in clauses:
            if TRUE not in literals:
                clear()
                write([x for x in literals if x != FALSE] if FALSE in literals else literals)
                keep(self._draft)

    def both(self, first: int, second: int) -> int:
        """A literal for the AND of two."""
        if FALSE in (first, second):
            return FALSE
        if TRUE in (first, second):
            return second if first == TRUE else first
        if (first, second) not in self._conjunctions:
            result = self._conjunctions[first, second] = self.variable()
            self.clauses(((~result, first), (~result, second), (result, ~first, ~second)))
        return self._conjunctions[first, second]

    def even(self, literals: Iterable[int], *, unless: int = FALSE) -> None:
        """An even number of the literals hold. Clauses propagate better than CP-SAT's own XOR."""
        terms = list(literals)
        odd = terms.count(TRUE) % 2
        terms = [term for term in terms if term not in (TRUE, FALSE)]
        while len(terms) > _WIDEST_XOR + 1:
            partial = self.variable()
            self.even([*terms[: _WIDEST_XOR - 1], partial])
            terms = [*terms[_WIDEST_XOR - 1 :], partial]
        choices = [(term, ~term) for term in terms]
        clauses = product(*choices) if unless == FALSE else product((unless,), *choices)
        self.clauses(compress(clauses, _breaks_parity(len(terms), odd)))

    def at_most(self, limit: int, literals: Iterable[int]) -> None:
        terms = [literal for literal in literals if literal != FALSE]
        if len(terms) <= limit:
            return
        if limit == 1:
            self._constraints.add().at_most_one.literals.extend(terms)
        elif len(terms) <= _MOST_CLAUSAL_TERMS:
            self.clauses(combinations([~term for term in terms], limit + 1))
        else:
            self.linear([(literal, 1) for literal in terms], 0, limit)

    def exactly_one(self, literals: Sequence[int]) -> None:
        self._constraints.add().exactly_one.literals.extend(literals)

    def linear(
        self, terms: Iterable[tuple[int, int]], least: int, most: int, *, when: int = TRUE
    ) -> None:
        """least ≤ Σ coefficient · variable ≤ most."""
        if when != FALSE:
            constraint = self._constraints.add()
            constraint.enforcement_literal.append(when)
            _write_sum(constraint.linear, terms)
            constraint.linear.domain.extend([least, most])

    def product(self, first: int, second: int, most: int) -> int:
        result = self.variable(0, most)
        equation = self._constraints.add().int_prod
        _write_sum(equation.target, [(result, 1)])
        for factor in (first, second):
            _write_sum(equation.exprs.add(), [(factor, 1)])
        return result

    def minimise(self, terms: Iterable[tuple[int, int]]) -> None:
        _write_sum(self._proto.objective, terms)

    def solve(self, *, seed: int = 0, effort: float = math.inf, **settings: Any) -> Solution | None:
        """A solution, or None once it is proved that there is none.

        `effort` is in CP-SAT's deterministic seconds. Running out of it raises `Undecided`.
        """
        self._clock.check()
        model, solver = cp_model.CpModel(self._proto), cp_model.CpSolver()
        settings = {
            "num_workers": 1,
            "linearization_level": 0,
            "cp_model_probing_level": 0,
            "symmetry_level": 0,
            "cp_model_presolve": False,  # on these clauses it costs more than the search
            "catch_sigint_signal": False,
            "random_seed": seed % 2**31,
            "max_deterministic_time": effort,
        } | settings
        for name, value in settings.items():
            setattr(solver.parameters, name, value)
        status = self._run(solver, model)
        self.effort_spent += solver.deterministic_time
        if status == cp_model.INFEASIBLE:
            return None
        if status == cp_model.MODEL_INVALID:
            raise AssertionError(model.validate())
        if status == cp_model.UNKNOWN:
            raise Undecided
        return Solution(solver.response_proto)

    def _run(self, solver: cp_model.CpSolver, model: cp_model.CpModel) -> Any:
        """Solves in a thread, so that this one can watch the clock and take Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(solver.solve, model)
            try:
                while True:
                    try:
                        return running.result(timeout=_SECONDS_BETWEEN_CHECKS)
                    except TimeoutError:
                        self._clock.check()
            finally:
                while not running.done():
                    solver.stop_search()
                    wait([running], timeout=0.01)


@cache
def _domain(least: int, most: int) -> cp_model_helper.IntegerVariableProto:
    variable = cp_model_helper.IntegerVariableProto()
    variable.domain.extend([least, most])
    return variable


@cache
def _breaks_parity(width: int, odd: int) -> list[bool]:
    """For each value of so many bits, in counting order."""
    return [value.bit_count() % 2 != odd for value in range(2**width)]


def _write_sum(message: Any, terms: Iterable[tuple[int, int]]) -> None:
    """A negated literal counts as 1 − variable, and the constant is a multiple of TRUE."""
    total: dict[int, int] = {}
    for literal, coefficient in terms:
        if literal < 0:
            total[TRUE] = total.get(TRUE, 0) + coefficient
            literal, coefficient = ~literal, -coefficient
        total[literal] = total.get(literal, 0) + coefficient
    message.vars.extend(list(total))
    message.coeffs.extend(list(total.values()))
