"""Classical bits as formulas of measurement outcomes, and those as Cirq's conditions.

A formula is an XOR of terms, each an outcome or an AND of formulas. So parities stay flat, and
what is known before any shot (an unmeasured bit is 0) folds away.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import zip_longest
from typing import NamedTuple

import cirq
import sympy

from qlnc_cirq._errors import QLNCError
from qlnc_cirq._limits import MAX_CIRCUIT_WIDTH, check_limit

_MOST_TERMS = 4 * MAX_CIRCUIT_WIDTH  # written out in full; assignments can double a formula


class Outcome(NamedTuple):
    key: str
    use: int  # how many times the key had been measured, this time included


@dataclass(frozen=True)
class Bit:
    terms: frozenset["Outcome | frozenset[Bit]"] = frozenset()
    flipped: bool = False
    size: int = field(default=0, compare=False)  # at least its number of outcomes, written out

    def __invert__(self) -> "Bit":
        return Bit(self.terms, not self.flipped, self.size)

    def __xor__(self, other: "Bit") -> "Bit":
        terms = self.terms ^ other.terms
        size = self.size + other.size - 2 * len(self.terms & other.terms) if terms else 0
        check_limit("terms in one condition", size, _MOST_TERMS)
        return Bit(terms, self.flipped != other.flipped, size)

    def __and__(self, other: "Bit") -> "Bit":
        return all_of([self, other])

    def __or__(self, other: "Bit") -> "Bit":
        return ~(~self & ~other)

    def factors(self) -> frozenset["Bit"]:
        """The formulas whose AND this is."""
        if len(self.terms) == 1 and not self.flipped:
            (term,) = self.terms
            if isinstance(term, frozenset):
                return term
        return frozenset([self]) if self != ONE else frozenset()

    def outcomes(self) -> Iterator[Outcome]:
        for term in self.terms:
            if isinstance(term, Outcome):
                yield term
            else:
                for factor in term:
                    yield from factor.outcomes()


ZERO, ONE = Bit(), Bit(flipped=True)
Bits = list[Bit]  # least significant first


def measured(key: str, use: int) -> Bit:
    return Bit(frozenset([Outcome(key, use)]), size=1)


def all_of(bits: Iterable[Bit]) -> Bit:
    given = set(bits)
    factors = frozenset(factor for bit in given for factor in bit.factors())
    if ZERO in factors or any(~factor in given or ~factor in factors for factor in factors):
        return ZERO
    if len(factors) < 2:
        return next(iter(factors), ONE)
    size = sum(factor.size for factor in factors)
    check_limit("terms in one condition", size, _MOST_TERMS)
    return Bit(frozenset([factors]), size=size)


def chosen(condition: Bit, new: Bit, old: Bit) -> Bit:
    return new if condition == ONE else old ^ (condition & (old ^ new))


def paired(left: Bits, right: Bits) -> Iterator[tuple[Bit, Bit]]:
    return zip_longest(left, right, fillvalue=ZERO)


def equal(left: Bits, right: Bits) -> Bit:
    return all_of(~(a ^ b) for a, b in paired(left, right))


def less(left: Bits, right: Bits) -> Bit:
    so_far = ZERO
    for a, b in paired(left, right):
        if a.terms and b.terms:
            so_far = (~a & b) ^ (~(a ^ b) & so_far)
        else:  # the majority of ~a, b and so_far, one of which is known
            known, other = (b, ~a) if a.terms else (~a, b)
            so_far = other | so_far if known == ONE else other & so_far
    return so_far


def as_conditions(bit: Bit, uses: Mapping[str, int]) -> tuple[cirq.Condition, ...]:
    """Conditions that all hold exactly when the bit is 1, given each key's number of uses."""
    for outcome in bit.outcomes():
        if outcome.use != uses[outcome.key]:
            raise QLNCError(
                f"this condition needs an outcome of {outcome.key} that a later measurement has "
                "replaced. Measure into another bit."
            )
    return tuple(
        sorted(map(as_condition, bit.factors()), key=lambda test: sorted(map(str, test.keys)))
    )


@lru_cache(maxsize=4096)
def as_condition(bit: Bit) -> cirq.Condition:
    if len(bit.terms) == 1 and isinstance(outcome := next(iter(bit.terms)), Outcome):
        if not bit.flipped:
            return cirq.KeyCondition(cirq.MeasurementKey(outcome.key))
        return cirq.SympyCondition(sympy.Eq(sympy.Symbol(outcome.key), 0))
    return cirq.SympyCondition(_as_sympy(bit))


def _as_sympy(bit: Bit) -> sympy.Basic:
    terms = [
        sympy.Symbol(term.key) if isinstance(term, Outcome) else sympy.And(*map(_as_sympy, term))
        for term in bit.terms
    ]
    parity = sympy.Xor(*terms)
    return sympy.Not(parity) if bit.flipped else parity
