"""Picking values out of vendors' JSON, with a message where they are not as expected."""

import math
from collections.abc import Iterator
from typing import Any

from qlnc_cirq._errors import QLNCError, brief
from qlnc_cirq._files.text import as_list, lower_keys


def as_object(value: object, what: str) -> dict[str, Any]:
    """An object by lower-case key. Null counts as empty, as vendors write it for "none"."""
    if not isinstance(value, dict | None):
        raise QLNCError(f"{what} must be an object in braces, not {brief(value)}.")
    return lower_keys({str(key): entry for key, entry in (value or {}).items()})


def objects(entries: object, what: str) -> list[dict[str, Any]]:
    listed = [] if entries is None else as_list(entries, what)
    return [as_object(entry, f"Each entry of {what}") for entry in listed]


def parts(table: object) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each label and its properties, in an object of objects."""
    for label, stated in as_object(table, "A table of properties").items():
        yield label, as_object(stated, f"The properties of {brief(label)}")


def each(entries: object, key: str, what: str) -> list[Any]:
    """One field of every object in a list."""
    values = []
    for entry in as_list(entries, what):
        if not isinstance(entry, dict) or key not in (fields := as_object(entry, what)):
            raise QLNCError(f"Each entry of {what} needs {key!r}, and {brief(entry)} has none.")
        values.append(fields[key])
    return values


def figure(value: Any, what: str) -> float | None:
    """A measured number, or None where the vendor has none."""
    if value is None:
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = -1.0
    if number < 0:
        raise QLNCError(f"{what} must be a number, 0 or more, not {brief(value)}.")
    return number if math.isfinite(number) else None
