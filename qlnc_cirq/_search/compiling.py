"""Numba's settings for the hot loops. Import it only from a module that is loaded on first use."""

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

# On a thread, which Ctrl-C does not reach: half an import of Numba breaks every later call.
with ThreadPoolExecutor(1) as _pool:
    _numba = _pool.submit(import_module, "numba").result()

_njit = _numba.njit
_Function = TypeVar("_Function", bound=Callable)
# The loops allocate nothing, so they need not count references. That and the unused wrappers would
# take half of the time to compile.
_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "error_model": "numpy"}


def inner_loop(function: _Function) -> _Function:
    """Compiles a function that only compiled code calls, once for all values of its constants."""
    return _numba.extending.register_jitable(**_OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """The same, for one that is called so often that passing its records would cost more."""
    return cast(_Function, _njit(inline="always", **_OPTIONS)(function))


def entry_point(function: _Function, options: dict[str, Any] = _OPTIONS) -> _Function:
    """Compiles a function that Python calls. It frees the interpreter for other threads."""
    function.__qualname__ += f"_{_digest_of_folder(function)}"  # which names its file in the cache
    try:
        return cast(_Function, _njit(cache=True, nogil=True, **options)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(_Function, _njit(nogil=True, **options)(function))


def _digest_of_folder(function: Callable) -> str:
    """Numba notices an edit to the function's own file, but not to the callees beside it."""
    files = sorted(Path(function.__code__.co_filename).parent.glob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8]


def allocating_entry_point(function: _Function) -> _Function:
    """The same, for one that makes arrays."""
    return entry_point(function, _OPTIONS | {"_nrt": True})
