"""OmegaConf's `${other.key}`, within one cell."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simlab.config.keys import nest
from simlab.core.errors import InputError

# A reference to another key, as in ${dgp.peer}.
_REFERENCE = re.compile(r"\$\{\s*([\w.]+)\s*\}")
# The time in a format of strftime, as in ${now:%Y-%m-%d}.
_NOW = re.compile(r"\$\{now:([^}]*)\}")
# What may be a group's choice, as in ${network} or ${hydra:runtime.choices.network}.
_CHOICE = re.compile(r"\$\{(?:hydra:runtime\.choices\.)?(\w+)\}")
# How OmegaConf marks a value that the user has yet to give.
_MISSING = "???"


def is_interpolated(value: Any) -> bool:
    """Tell whether a value has a `${...}` to fill in."""
    return "${" in str(value)


def references(value: Any) -> set[str]:
    """Return the keys that a value refers to."""
    return set(_REFERENCE.findall(str(value))) if isinstance(value, str | list | dict) else set()


def folder_name(out: str, choices: Mapping[str, str], now: datetime) -> str:
    """Fill the time and the groups' choices into the value of `out`, as Hydra's users expect."""
    timed = _NOW.sub(lambda match: now.strftime(match[1]), out)
    return _CHOICE.sub(lambda match: choices.get(match[1], match[0]), timed)


def resolved(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values with every `${other.key}` filled in, and without those still `???`."""
    present = {k: v for k, v in values.items() if not (isinstance(v, str) and v == _MISSING)}
    pending = [key for key, value in present.items() if is_interpolated(value)]
    if not pending:
        return present
    try:
        tree = OmegaConf.create(nest(present), flags={"allow_objects": True})
        OmegaConf.resolve(tree)
    except OmegaConfBaseException as error:
        raise InputError(
            f"{pending[0]}: {str(error).splitlines()[0]}. Refer to a key that exists."
        ) from error
    for key in pending:
        value = OmegaConf.select(tree, key)
        present[key] = OmegaConf.to_container(value) if OmegaConf.is_config(value) else value
    return present
