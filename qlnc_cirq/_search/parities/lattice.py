"""Recovers rows and columns from a coupling graph that is part of a square grid."""

from collections.abc import Iterator
from functools import lru_cache

from qlnc_cirq._search.network import Network

_GRID_DEGREE = 4


@lru_cache(maxsize=4)
def lattice(network: Network) -> dict[complex, int]:
    """The qubit at each point, for the largest sheet of squares that share their sides.

    On a graph that is no grid, neighbouring points may lack a coupler.
    """
    largest: dict[complex, int] = {}
    seen: set[int] = set()
    if max(map(len, network.neighbours), default=0) <= _GRID_DEGREE:
        for a, b in network.edges:
            if a not in seen and b not in seen and (square := next(_squares(network, a, b), None)):
                sheet = _unfold(network, a, b, *square)
                seen.update(sheet.values())
                largest = max(largest, sheet, key=len)
    return largest


def _squares(network: Network, a: int, b: int) -> Iterator[tuple[int, int]]:
    """The other two corners of each square on a coupler: beside a, and beside b."""
    around = network.neighbours
    return ((c, d) for c in around[a] for d in around[b] if c != b and d != a and d in around[c])


def _unfold(network: Network, a: int, b: int, c: int, d: int) -> dict[complex, int]:
    """Starts from one square, and adds the square beyond each side in turn."""
    point: dict[int, complex] = {a: 0, b: 1, c: 1j, d: 1 + 1j}
    sheet = {at: qubit for qubit, at in point.items()}
    sides = [(a, b, -1j), (c, d, 1j), (a, c, -1 + 0j), (b, d, 1 + 0j)]  # with the way outwards
    visited = {frozenset((a, b, c, d))}
    for a, b, out in sides:
        for c, d in _squares(network, a, b):
            corners = {c: point[a] + out, d: point[b] + out}
            if frozenset((a, b, c, d)) not in visited and all(
                point.get(q, at) == at and sheet.get(at, q) == q for q, at in corners.items()
            ):
                visited.add(frozenset((a, b, c, d)))
                point |= corners
                sheet |= {at: qubit for qubit, at in corners.items()}
                along = point[b] - point[a]
                sides += [(c, d, out), (a, c, -along), (b, d, along)]
    return sheet
