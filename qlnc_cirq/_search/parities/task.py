"""A task of parities, and the code that performs it."""

from typing import NamedTuple

from qlnc_cirq._search.network import Edge


class ParityTask(NamedTuple):
    """CNOTs from data qubit j onto sum i, wherever bit j of `sums[i]` is set."""

    sums: tuple[int, ...]
    data_sites: tuple[int | None, ...]  # None: the solver chooses a free qubit
    sum_sites: tuple[int | None, ...]

    @property
    def sites(self) -> tuple[int | None, ...]:
        return self.data_sites + self.sum_sites


class ParityCode(NamedTuple):
    """With its fixes, it equals the task's CNOTs on any state of the data and the sums.

    Relays in `plus` start in + and are measured in Z after the layers. Every other relay starts
    in 0 and is measured in X.
    """

    data_sites: tuple[int, ...]
    sum_sites: tuple[int, ...]
    layers: tuple[tuple[Edge, ...], ...]  # CNOTs, as (control, target)
    plus: frozenset[int]
    x_fixes: tuple[tuple[int, ...], ...]  # by sum, the relays whose parity drives an X on it
    z_fixes: tuple[tuple[int, ...], ...]  # by data qubit, those that drive a Z on it
