"""Compile with Numba. Its import is slow, so modules that use this are imported when needed.

A compiled function may call only those of its own file, since Numba's cache does not notice a
change in another. The exception is `lanes`: after editing it, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS: Any = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache can be written to
        return njit(**_OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """For a small function in the innermost loop of a compiled one."""
    return njit(inline="always", **_OPTIONS)(function)
