"""Give the manual's Python reference the docstrings that are completed when simlab is imported.

mkdocstrings reads the source, where `simlab.fit` and its kin have a placeholder for their reading
options. Its setting `force_inspection` would fill that in too, but would also describe every
class attribute by the docstring of its type, such as that of `str`.
"""

import inspect
import re
from typing import Any

import griffe

import simlab

# The default that follows an option's name, which the reference takes from the signature instead.
DEFAULT = re.compile(r" : default .*")


class CompletedDocstrings(griffe.Extension):
    """An extension that takes each public function's docstring from the imported function."""

    def on_function_instance(self, *, func: griffe.Function, **_: Any) -> None:
        if func.name not in simlab.__all__ or func.docstring is None:
            return
        imported = getattr(simlab, func.name)
        if func.path == f"{imported.__module__}.{imported.__name__}":
            func.docstring.value = DEFAULT.sub("", inspect.cleandoc(imported.__doc__))
