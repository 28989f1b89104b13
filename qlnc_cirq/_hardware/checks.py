"""A circuit's checks, and the shots that they let each group keep."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class Checks(NamedTuple):
    keys: tuple[tuple[str, ...], ...] = ()  # of each check
    guards: tuple[tuple[int, ...], ...] = ()  # for each group, its checks' places in `keys`

    def by_key(self) -> dict[str, set[int]]:
        """For each key that a check reads, the groups that it helps to guard."""
        groups: dict[str, set[int]] = {}
        for group, guard in enumerate(self.guards):
            for key in (key for place in guard for key in self.keys[place]):
                groups.setdefault(key, set()).add(group)
        return groups


NO_CHECKS = Checks()


def kept_shots(alarms: np.ndarray, guards: Sequence[Sequence[int]]) -> list[np.ndarray]:
    """For each group, whether each shot is kept. `alarms` has a row for each shot."""
    return [np.asarray(~alarms[:, list(guard)].any(axis=1)) for guard in guards]


def cleared_keys(checks: Sequence[Sequence[str]]) -> set[str]:
    """Those of the qubits that wait for their readout in 0, where they do not decay."""
    return {check[0] for check in checks if len(check) == 1}
