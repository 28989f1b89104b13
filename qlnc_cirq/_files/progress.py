"""Tells a listener how far a reader has come, with no argument passed through every reader."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TypeVar

from qlnc_cirq._files.text import PathLike, naming
from qlnc_cirq._limits import SECONDS_SPENT_READING

_Item = TypeVar("_Item")
_Listener = Callable[[str], None]
_LISTENER = ContextVar[_Listener | None]("listener", default=None)
_FILE_NAME = ContextVar[str | None]("file name", default=None)
_ITEMS_BETWEEN_REPORTS = 5000  # about a tenth of a second


@contextmanager
def watching_files(listener: _Listener) -> Iterator[None]:
    """Files that are read within report to `listener`, and use up the time of searches within."""
    with _set(_LISTENER, listener), _set(SECONDS_SPENT_READING, 0.0):
        yield


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """For a file that may be long. It names the file in errors, and to any listener."""
    start, name = time.monotonic(), Path(path).name
    if (listener := _LISTENER.get()) is not None:
        listener(f"Reading {name}")
    with naming(path), _set(_FILE_NAME, name):
        yield
    if listener is not None:
        SECONDS_SPENT_READING.set(SECONDS_SPENT_READING.get() + time.monotonic() - start)


def tracked(items: Iterable[_Item], describe: Callable[[int], str]) -> Iterator[_Item]:
    """The same items. `describe` words the progress, given how many have passed."""
    listener, name = _LISTENER.get(), _FILE_NAME.get()
    for count, item in enumerate(items, 1):
        yield item
        if count % _ITEMS_BETWEEN_REPORTS == 0 and listener and name:
            listener(f"Reading {name}: {describe(count)}")


@contextmanager
def _set(variable: ContextVar[_Item], value: _Item) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)
