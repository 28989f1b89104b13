"""The errors that a user can cause, and help with wording them."""

import difflib
import reprlib
from collections.abc import Iterable, Sequence
from typing import Any


class QLNCError(Exception):
    """Base of every error that the user can cause.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> try:
        ...     qlnc.load_device("wilow_pink")
        ... except qlnc.QLNCError as error:
        ...     print("Did you mean 'willow_pink'?" in str(error))
        True
    """


class NoCodeError(QLNCError):
    """The chosen method has no answer for the task, and more time would not help.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> crossing = [[(0, 0), (0, 2)], [(0, 1), (0, 3)]]
        >>> try:
        ...     result = qlnc.distribute("grid:1x4", crossing, method="code")
        ... except qlnc.NoCodeError:
        ...     result = qlnc.distribute("grid:1x4", crossing, method="unitary")
        >>> result.method
        'unitary'
    """


class SearchTimeoutError(QLNCError):
    """The time limit ended the search before any answer. This proves nothing about the task.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> task = "butterfly", [[1, 6], [3, 4]]
        >>> try:
        ...     result = qlnc.distribute(*task, method="exact", time_limit=0.01)
        ... except qlnc.SearchTimeoutError:
        ...     result = qlnc.distribute(*task)  # "auto" always answers
        >>> len(result.groups)
        2
    """


class SearchInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped `distribute` or `route`. `result` holds the best proved circuit so far.

    Example:
        >>> import qlnc_cirq as qlnc
        >>> try:
        ...     result = qlnc.distribute("butterfly", [[1, 6], [3, 4]])
        ... except qlnc.SearchInterrupted as stop:
        ...     result = stop.result
        >>> len(result.groups)
        2
    """

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result


_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_SHORT.maxlevel = 3


def brief(value: object) -> str:
    """A repr that stays short, however large the user's value is."""
    return _SHORT.repr(value)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> QLNCError:
    """An error that suggests the nearest known name, and lists them all."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name)[:100].lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return QLNCError(f"Unknown {kind} {brief(name)}.{hint} Known: {', '.join(names)}.")


def choose(kind: str, name: object, known: Sequence[str]) -> str:
    """The known name that `name` spells, in any letter case."""
    for candidate in known:
        if isinstance(name, str) and name.strip().lower() == candidate.lower():
            return candidate
    raise unknown_name(kind, name, known)
