"""Which checks should guard each group, and what a circuit then costs."""

import math
from typing import NamedTuple

import numpy as np

from qlnc_cirq._search.checks.faults import Faults

# What a discarded shot costs, in wrong shots: a check must catch one error in 50 of its alarms.
DISCARD_PRICE = 0.02


class Guard(NamedTuple):
    """One group's checks. Errors and alarms are expected counts in a shot."""

    checks: list[int]
    missed: int  # the faults that harm the group and that none of these checks detects
    errors: float
    alarms: float

    @property
    def cost(self) -> float:
        return self.errors + DISCARD_PRICE * self.alarms


def most_alarms(min_share_kept: float) -> float:
    """A shot is kept at least whenever none of the faults that raise an alarm occurs."""
    return -math.log(min_share_kept) if min_share_kept else math.inf


def widest_guard(faults: Faults, group: int) -> Guard:
    """Every check that shares a fault with the group."""
    return _guard(faults, group, _related(faults, group))


def best_guard(faults: Faults, group: int, allowed: float) -> Guard:
    """Takes checks by the errors that each catches for an alarm, while they pay and fit."""
    related = _related(faults, group)
    if not related:
        return _guard(faults, group, [])
    detects = np.array([faults.row(faults.alarms[check]) for check in related], dtype=bool)
    seen = detects.any(axis=0)
    detects, weights = detects[:, seen], faults.weights[seen]
    stakes = np.column_stack([weights * faults.row(faults.harms[group])[seen], weights])
    caught, raised = (detects @ stakes).T
    chosen: list[int] = []
    undetected = np.ones(len(weights), dtype=bool)
    least = 1e-9 * weights.sum()  # below it, a sum is only what rounding has left
    while True:
        worth = np.where((raised <= allowed) & (caught > least), caught / raised.clip(least), 0)
        if worth[best := int(worth.argmax())] < DISCARD_PRICE:
            return _guard(faults, group, sorted(chosen))
        chosen.append(related[best])
        allowed -= raised[best]
        new = detects[best] & undetected
        undetected &= ~new
        taken = detects[:, new] @ stakes[new]
        caught, raised = caught - taken[:, 0], raised - taken[:, 1]


def _related(faults: Faults, group: int) -> list[int]:
    harm = faults.harms[group]
    return [check for check, alarm in enumerate(faults.alarms) if alarm & harm]


def _guard(faults: Faults, group: int, checks: list[int]) -> Guard:
    detected = 0
    for check in checks:
        detected |= faults.alarms[check]
    missed = faults.harms[group] & ~detected
    return Guard(checks, missed, faults.weigh(missed), faults.weigh(detected))
