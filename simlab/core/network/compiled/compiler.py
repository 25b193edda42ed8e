"""Compile with Numba. Its import is slow, so modules that use this are imported when needed.

A compiled function may call only those of its own file, since Numba's cache does not notice a
change in another. The exception is `lanes`: after editing it, delete the `__pycache__` folders.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Sums may be reordered and fused with products. NaN and infinity keep their meaning, and a division
# by zero gives them as in NumPy.
_OPTIONS: Any = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}


def compiled(function: _Function) -> _Function:
    """Compile a function when it is first called, and keep the result on disk if possible."""
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache can be written to
        return njit(**_OPTIONS)(function)


def inlined(function: _Function) -> _Function:
    """Compile a small function into each of its callers, for use in their innermost loops."""
    return njit(inline="always", **_OPTIONS)(function)
