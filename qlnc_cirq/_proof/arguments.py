"""Checks what the proofs are given."""

from collections.abc import Iterable

import cirq

from qlnc_cirq._devices.groups import listed
from qlnc_cirq._errors import QLNCError, brief

ChecksLike = Iterable[Iterable[str | cirq.MeasurementKey]]


def listed_checks(checks: ChecksLike) -> list[list[str]]:
    lists = [listed(check, "Each check") for check in listed(checks, "checks")]
    for key in (key for keys in lists for key in keys):
        if not isinstance(key, str | cirq.MeasurementKey):
            raise QLNCError(f"A check is a list of measurement keys, and {brief(key)} is no key.")
    return [list(map(str, keys)) for keys in lists]
