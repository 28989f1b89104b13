"""Numba's settings for the hot loops. Import it only from a module that is loaded on first use."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_njit: Any = numba.njit  # its stubs lack these options
_Function = TypeVar("_Function", bound=Callable)
# The loops allocate nothing, so they need not count references. That and the unused wrappers would
# take half of the time to compile.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def inner_loop(function: _Function) -> _Function:
    """Compiles a function that only compiled code calls, once for all values of its constants."""
    return register_jitable(**_OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """The same, for one that is called so often that passing its records would cost more."""
    return cast(_Function, _njit(inline="always", **_OPTIONS)(function))


def entry_point(function: _Function, options: dict[str, Any] = _OPTIONS) -> _Function:
    """Compiles a function that Python calls. It frees the interpreter for other threads."""
    try:
        return cast(_Function, _njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(_Function, _njit(nogil=True, **options)(function))


def allocating_entry_point(function: _Function) -> _Function:
    """The same, for one that makes arrays."""
    return entry_point(function, _OPTIONS | {"_nrt": True})
