"""Binary matrices whose rows are bit masks: entry (i, j) is the bit `1 << j` of row i."""

from collections.abc import Sequence


def transposed(rows: Sequence[int], width: int) -> tuple[int, ...]:
    return tuple(sum((row >> j & 1) << i for i, row in enumerate(rows)) for j in range(width))


def reduction(rows: Sequence[int]) -> list[tuple[int, int]]:
    """The additions (from, to) of one row to another that leave the identity (Gauss-Jordan)."""
    left, additions = list(rows), []
    for column in range(len(left)):
        holders = [i for i, row in enumerate(left) if row >> column & 1]
        if max(holders, default=-1) < column:
            raise ValueError("CNOTs cannot perform a map that has no inverse")
        clearing = [] if column in holders else [(holders[-1], column)]
        clearing += [(column, holder) for holder in holders if holder != column]
        for source, target in clearing:
            left[target] ^= left[source]
        additions += clearing
    return additions


def inverted(rows: Sequence[int]) -> tuple[int, ...]:
    inverse = [1 << i for i in range(len(rows))]
    for source, target in reduction(rows):
        inverse[target] ^= inverse[source]
    return tuple(inverse)
