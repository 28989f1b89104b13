"""Tells a listener how far a reader has come, with no argument passed through every reader."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")
_Listener = Callable[[str], None]
_LISTENER = ContextVar[_Listener | None]("listener", default=None)
_ITEMS_BETWEEN_REPORTS = 5000  # about a tenth of a second


@contextmanager
def listening(listener: _Listener) -> Iterator[None]:
    token = _LISTENER.set(listener)
    try:
        yield
    finally:
        _LISTENER.reset(token)


def tracked(items: Iterable[_Item], describe: Callable[[int], str]) -> Iterator[_Item]:
    """The same items. `describe` words the progress, given how many have passed."""
    listener = _LISTENER.get()
    for count, item in enumerate(items, 1):
        yield item
        if listener is not None and count % _ITEMS_BETWEEN_REPORTS == 0:
            listener(describe(count))
