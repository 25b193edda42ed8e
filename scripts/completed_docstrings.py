"""Prepare the docstrings for the manual's Python reference. mkdocs.yml names this file.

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
# Parameters that share one description, such as "rows, columns", and that description.
SHARED = re.compile(r"^(\w+(?:, \w+)+)((?:\n    .*)+)", re.MULTILINE)


class CompletedDocstrings(griffe.Extension):
    """An extension that completes each docstring as the source is read."""

    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring is None:
            return
        text = obj.docstring.value
        if _is_public_function(obj):
            text = DEFAULT.sub("", inspect.getdoc(getattr(simlab, obj.name)))
        obj.docstring.value = SHARED.sub(_one_entry_each, text)


def _is_public_function(obj: griffe.Object) -> bool:
    if not obj.is_function or obj.name not in simlab.__all__:
        return False
    return obj.path == f"{getattr(simlab, obj.name).__module__}.{obj.name}"


def _one_entry_each(shared: re.Match[str]) -> str:
    """Repeat a shared description for each name, lest all show the first one's default."""
    names, description = shared.groups()
    return "\n".join(name + description for name in names.split(", "))
