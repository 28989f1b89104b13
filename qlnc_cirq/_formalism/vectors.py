"""Sparse vectors over Z_d, with sets as the fast path for d = 2."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import repeat
from typing import Any, Protocol


class Vector(Protocol):
    """Non-zero coefficients by integer key. Iteration yields the keys."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[int]: ...
    def terms(self) -> Iterable[tuple[int, int]]: ...
    def coefficient(self, key: int) -> int: ...
    def add_term(self, key: int, weight: int) -> None: ...
    def add_scaled(self, other: Any, weight: int) -> None: ...
    def discard(self, key: int, /) -> None: ...
    def clear(self) -> None: ...


class _Bits(set[int]):
    __slots__ = ()

    def terms(self) -> Iterable[tuple[int, int]]:
        return zip(self, repeat(1))

    def coefficient(self, key: int) -> int:
        return int(key in self)

    def add_term(self, key: int, weight: int) -> None:
        if weight & 1:
            if key in self:
                self.remove(key)
            else:
                self.add(key)

    def add_scaled(self, other: "_Bits", weight: int) -> None:
        if weight & 1:
            self.symmetric_difference_update(other)


class _Digits(dict[int, int]):
    __slots__ = ("dimension",)

    def __init__(self, dimension: int) -> None:
        self.dimension = dimension

    def terms(self) -> Iterable[tuple[int, int]]:
        return self.items()

    def coefficient(self, key: int) -> int:
        return self.get(key, 0)

    def add_term(self, key: int, weight: int) -> None:
        if total := (self.get(key, 0) + weight) % self.dimension:
            self[key] = total
        else:
            self.pop(key, None)

    def add_scaled(self, other: "_Digits", weight: int) -> None:
        for key, value in other.items():
            self.add_term(key, value * weight)

    def discard(self, key: int, /) -> None:
        self.pop(key, None)


def zero_vector_maker(dimension: int) -> Callable[[], Vector]:
    return _Bits if dimension == 2 else partial(_Digits, dimension)


class Span:
    """A growing subspace, kept in echelon form with each vector led by its largest key."""

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._zero = zero_vector_maker(dimension)
        self._by_lead: dict[int, Vector] = {}

    def add(self, terms: Iterable[tuple[int, int]]) -> Vector:
        """Adds a vector and returns its reduced form, which is zero if it was in the span."""
        rest = self._zero()
        for key, value in terms:
            rest.add_term(key, value)
        while rest:
            lead = max(rest)
            known = self._by_lead.setdefault(lead, rest)
            if known is rest:
                break
            inverse = pow(known.coefficient(lead), -1, self._dimension)
            rest.add_scaled(known, -rest.coefficient(lead) * inverse)
        return rest
