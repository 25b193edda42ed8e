"""What a user's code takes as arguments, and where in it an exception came from."""

import inspect
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simlab.core.errors import Failure, describe
from simlab.plugins.libraries import is_library
from simlab.plugins.r import RFunction


def keywords(function: Callable[..., Any], skip: int) -> dict[str, inspect.Parameter] | None:
    """Return a callable's named parameters after the first `skip`, or None if it has `**kwargs`.

    For an R function they are always those after the first, and `...` counts as `**kwargs`.
    """
    if isinstance(function, RFunction):
        return None if "..." in function.options else dict(function.options)
    parameters = list(inspect.signature(function).parameters.values())
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return {each.name: each for each in parameters[skip:] if each.kind is not each.VAR_POSITIONAL}


def named_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return all of a callable's parameters by name. An R function's first is left out."""
    if isinstance(function, RFunction):
        return dict(function.options)
    return dict(inspect.signature(function).parameters)


def explain(error: BaseException) -> str:
    """Return an exception in one line, with the last line of the user's code that it passed."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno})"
    frames = [
        each for each in traceback.extract_tb(error.__traceback__) if _is_users(each.filename)
    ]
    if isinstance(error, Failure) or not frames:
        return describe(error)
    return f"{describe(error)} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"


def _is_users(filename: str) -> bool:
    """Tell whether a traceback's file is the user's. Frozen and Cython files have no real path."""
    return not (filename.startswith("<frozen") or ".pyx" in filename or is_library(filename))
