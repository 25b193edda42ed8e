"""The options for reading files, as keyword arguments of `fit`, `calibrate` and `diagnose`."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, ParamSpec, TypeVar

from simlab.core.errors import InputError, suggest
from simlab.core.options import parameters_of
from simlab.readers.options import Reading

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# The line of a docstring that stands for the descriptions of `Reading`'s options.
_PLACEHOLDER = "{reading options}"


def takes_reading_options(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Describe `Reading`'s options in a function's docstring, and explain a misspelt keyword.

    Such a keyword raises an `InputError` that offers the nearest name, in place of a `TypeError`.
    """
    keywords = [
        name
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind != parameter.VAR_POSITIONAL
    ]

    @functools.wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        for name in kwargs:
            if name not in keywords:
                raise InputError(f"{name} is not an option. {suggest(name, keywords)}")
        return function(*args, **kwargs)

    if function.__doc__:  # there is none under python -OO
        docstring = inspect.cleandoc(function.__doc__)
        checked.__doc__ = docstring.replace(_PLACEHOLDER, parameters_of(Reading))
    return checked


def reading_options_in(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick `Reading`'s options out of all the arguments of a call, which are its `locals()`."""
    return {name: arguments[name] for name in Reading.model_fields}


def without_none(**values: Any) -> dict[str, Any]:
    """Return the keyword arguments that are not None."""
    return {key: value for key, value in values.items() if value is not None}
