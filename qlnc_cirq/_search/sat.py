"""A thin layer on CP-SAT: integer literals, tuned settings, repeatable limits and Ctrl-C."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import combinations, product
from typing import Any

from ortools.sat.python import cp_model

from qlnc_cirq._search.clock import Clock

TRUE, FALSE = 0, ~0  # as in CP-SAT, a literal is a variable's index, and ~ negates it
_WIDEST_XOR = 4  # each further term doubles the clauses


class Undecided(Exception):
    """The solver spent its effort with neither a solution nor a proof that none exists."""


class Solution:
    def __init__(self, values: Sequence[int]) -> None:
        self._values = values

    def __getitem__(self, literal: int) -> int:
        return self._values[literal] if literal >= 0 else 1 - self._values[~literal]


class Model:
    """Constraints gathered as protobuf text, which CP-SAT reads faster than it takes calls."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._domains = ["variables{domain:[1,1]}"]
        self._lines: list[str] = []
        self.effort_spent = 0.0
        self._conjunctions: dict[tuple[int, int], int] = {}

    def copy(self) -> "Model":
        """A model that can take more constraints, and leave this one as it is."""
        twin = Model(self._clock)
        twin._domains, twin._lines = self._domains.copy(), self._lines.copy()
        twin._conjunctions = self._conjunctions.copy()
        return twin

    def variable(self, least: int = 0, most: int = 1) -> int:
        self._domains.append(f"variables{{domain:[{least},{most}]}}")
        if len(self._domains) % 512 == 0:
            self._clock.check()
        return len(self._domains) - 1

    def clause(self, *literals: int) -> None:
        if TRUE not in literals:
            kept = [literal for literal in literals if literal != FALSE]
            self._lines.append(f"constraints{{bool_or{{literals:{kept}}}}}")

    def both(self, first: int, second: int) -> int:
        """A literal for the AND of two."""
        if FALSE in (first, second):
            return FALSE
        if TRUE in (first, second):
            return second if first == TRUE else first
        if (first, second) not in self._conjunctions:
            result = self._conjunctions[first, second] = self.variable()
            self._lines.append(_AND.format(first, second, result, ~first, ~second, ~result))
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
        if unless != TRUE:
            clauses = _xor_clauses(len(terms), odd, unless != FALSE)
            self._lines.append(clauses.format(*terms, *[~term for term in terms], unless))

    def at_most(self, limit: int, literals: Iterable[int]) -> None:
        terms = [literal for literal in literals if literal != FALSE]
        if len(terms) <= limit:
            return
        if limit == 1:
            self._lines.append(f"constraints{{at_most_one{{literals:{terms}}}}}")
        elif len(terms) <= 6:
            for too_many in combinations(terms, limit + 1):
                self.clause(*[~literal for literal in too_many])
        else:
            self.linear([(literal, 1) for literal in terms], 0, limit)

    def exactly_one(self, literals: Sequence[int]) -> None:
        self._lines.append(f"constraints{{exactly_one{{literals:{list(literals)}}}}}")

    def linear(
        self, terms: Iterable[tuple[int, int]], least: int, most: int, *, when: int = TRUE
    ) -> None:
        """least ≤ Σ coefficient · variable ≤ most."""
        if when != FALSE:
            body = f"linear{{{_sum(terms)} domain:[{least},{most}]}}"
            self._lines.append(f"constraints{{enforcement_literal:[{when}] {body}}}")

    def product(self, first: int, second: int, most: int) -> int:
        result = self.variable(0, most)
        target, left, right = (_sum([(v, 1)]) for v in (result, first, second))
        self._lines.append(
            f"constraints{{int_prod{{target{{{target}}} exprs{{{left}}} exprs{{{right}}}}}}}"
        )
        return result

    def minimise(self, terms: Iterable[tuple[int, int]]) -> None:
        self._lines.append(f"objective{{{_sum(terms)}}}")

    def solve(self, *, seed: int = 0, effort: float = math.inf, **settings: Any) -> Solution | None:
        """A solution, or None once it is proved that there is none.

        `effort` is in CP-SAT's deterministic seconds. Running out of it raises `Undecided`.
        """
        self._clock.check()
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        if not model.proto.parse_text_format("\n".join(self._domains + self._lines)):
            raise AssertionError("CP-SAT cannot read the model")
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
        return Solution(list(solver.response_proto.solution))

    def _run(self, solver: cp_model.CpSolver, model: cp_model.CpModel) -> Any:
        """Solves in a thread, so that this one can watch the clock and take Ctrl-C."""
        with ThreadPoolExecutor(1) as pool:
            running = pool.submit(solver.solve, model)
            try:
                while True:
                    try:
                        return running.result(timeout=0.05)
                    except TimeoutError:
                        self._clock.check()
            finally:
                while not running.done():
                    solver.stop_search()
                    wait([running], timeout=0.01)


def _clauses(*clauses: Iterable[int]) -> str:
    """A format string whose fields are literals. Filling one in is far quicker than a loop."""
    fields = (",".join(f"{{{position}}}" for position in clause) for clause in clauses)
    return "".join("constraints{{bool_or{{literals:[" + text + "]}}}}" for text in fields)


_AND = _clauses((5, 0), (5, 1), (2, 3, 4))


@cache
def _xor_clauses(width: int, odd: int, has_escape: bool) -> str:
    """Its fields are the terms, then their negations, then the literal that lifts the rule."""
    forbidden = [bits for bits in product((0, 1), repeat=width) if sum(bits) % 2 != odd]
    escape = [2 * width] * has_escape
    return _clauses(
        *([*escape, *(i + width * b for i, b in enumerate(bits))] for bits in forbidden)
    )


def _sum(terms: Iterable[tuple[int, int]]) -> str:
    """A negated literal counts as 1 − variable, and the constant is a multiple of TRUE."""
    total: dict[int, int] = {}
    for literal, coefficient in terms:
        if literal < 0:
            total[TRUE] = total.get(TRUE, 0) + coefficient
            literal, coefficient = ~literal, -coefficient
        total[literal] = total.get(literal, 0) + coefficient
    return f"vars:{list(total)} coeffs:{list(total.values())}"
