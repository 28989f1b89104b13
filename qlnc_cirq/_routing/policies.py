"""The policies that searches start from. `passes.records` says what each setting does."""

from functools import cache

import numpy as np

from qlnc_cirq._routing.passes import records as setting

_QUICK = {
    setting.MEASURES: 0,
    setting.FANS: 0,
    setting.TREE_BIAS: 0.5,
    setting.RELAY_PRICE: 0.3,
    setting.PATIENCE: 0.25,
    setting.HASTE: 0.6,
    setting.FORK_PRICE: 1,
    setting.FAN_SPREAD: 8,
    setting.EARLINESS: 1,
    setting.URGENCY: 0.3,
    setting.NEARNESS: 1,
    setting.HURRY: 0.6,
    setting.FORESIGHT: 1.5,
    setting.FADE: 0.7,
    setting.BRIDGE_BIAS: 1,
    setting.LATE_PLACING: 1,
}
_QUICK_WITH_FANS = _QUICK | {setting.FANS: 1, setting.FAN_SPREAD: 16, setting.NEARNESS: 2}
_FEW_GATES = _QUICK | {
    setting.EARLINESS: 0.3,
    setting.URGENCY: 0.05,
    setting.NEARNESS: 4,
    setting.HURRY: 0.1,
    setting.FORESIGHT: 2,
    setting.BRIDGE_BIAS: 0.5,
}
_FEW_GATES_WITH_FANS = _FEW_GATES | {setting.FANS: 1, setting.FAN_SPREAD: 1000}
_MEASURING = {setting.MEASURES: 1, setting.HASTE: 1, setting.FORK_PRICE: 2, setting.NEARNESS: 0.3}
_EAGERLY = _MEASURING | {setting.TREE_BIAS: -1.5, setting.RELAY_PRICE: 0, setting.PATIENCE: 0.1}
_WARILY = _MEASURING | {setting.TREE_BIAS: 0.5, setting.RELAY_PRICE: 0.1, setting.PATIENCE: 0.5}
_RARELY = {setting.MEASURES: 1, setting.TREE_BIAS: 2, setting.RELAY_PRICE: 1}
# For a strip: the gates in the order of their waves, and each distant one by SWAPs.
_IN_ORDER = _QUICK | {
    setting.EARLINESS: 0,
    setting.URGENCY: 0.15,
    setting.NEARNESS: 0,
    setting.HURRY: 0,
    setting.FORESIGHT: 0.5,
    setting.FADE: 0.6,
    setting.BRIDGE_BIAS: 1000,
    setting.LATE_PLACING: 0,
}
_SHORT_SIGHTED = _IN_ORDER | {setting.FADE: 0.3}


def _genes(policies: list[dict[int, float]]) -> list[list[int]]:
    """Each as the start of a genome: an index into each row of `POLICY_VALUES`."""
    return [
        [int(np.abs(row - policy[name]).argmin()) for name, row in enumerate(setting.POLICY_VALUES)]
        for policy in policies
    ]


STRIP_POLICIES = _genes([_IN_ORDER, _SHORT_SIGHTED, _SHORT_SIGHTED | {setting.HURRY: 0.6}])


@cache
def first_policies(objective: str, *, measures: bool) -> list[list[int]]:
    if not measures:
        few = objective == "fidelity"
        policies = [_FEW_GATES, _FEW_GATES_WITH_FANS] if few else [_QUICK, _QUICK_WITH_FANS]
    elif objective == "fidelity":
        policies = [_FEW_GATES_WITH_FANS | _EAGERLY, _FEW_GATES | _RARELY, _QUICK | _WARILY]
    else:
        policies = [_QUICK_WITH_FANS | _EAGERLY, _QUICK | _EAGERLY, _QUICK_WITH_FANS | _WARILY]
    return _genes(policies)
