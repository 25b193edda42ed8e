"""Find the classes of built-in components, so that a report can read their titles and papers.

A group is a folder of conf/, such as "estimator", and a choice is one of its files, such as
tsls.yaml, whose `_target_` is the import path of a class. Opening results must run no code from
their folder, so a path in a manifest is only compared with those, and is never itself imported. The
files are read directly, since Hydra is slow to import.
"""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml

from simlab.config import CONF
from simlab.core.options import Options


def class_named(group: str, name: str) -> type[Options] | None:
    """Return the class of a built-in choice, such as "tsls" in the group "estimator", or None."""
    if name not in _files(group):
        return None
    module, _, attribute = _target(group, name).rpartition(".")
    return resolve_name(f"{module}:{attribute}")


def component_class(group: str, component: Mapping[str, Any]) -> type[Options] | None:
    """Return the class of a component in a cell's configuration, or None if it is a user's."""
    # A component with an option called `target` has its class under `_target_`.
    stored = component.get("_target_", component.get("target"))
    for name in _files(group):
        if _target(group, name) == stored:
            return class_named(group, name)
    return None


@cache
def _files(group: str) -> dict[str, Path]:
    """Return the file of each built-in choice in a group."""
    return {file.stem: file for file in sorted((CONF / group).glob("*.yaml"))}


@cache
def _target(group: str, name: str) -> str:
    """Return the import path of a built-in choice's class."""
    return yaml.safe_load(_files(group)[name].read_text(encoding="utf-8"))["_target_"]
