"""OmegaConf's `${other.key}`, within one cell."""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simlab.config.keys import nest
from simlab.core.errors import InputError

_REFERENCE = re.compile(r"\$\{\s*([\w.]+)\s*\}")
_NOW = re.compile(r"\$\{now:([^}]*)\}")
_CHOICE = re.compile(r"\$\{(?:hydra:runtime\.choices\.)?(network|dgp|experiment)\}")


def references(value: Any) -> set[str]:
    """The keys that a value refers to."""
    return set(_REFERENCE.findall(str(value))) if isinstance(value, str | list | dict) else set()


def folder_name(out: str, choices: Mapping[str, str], now: datetime) -> str:
    """With the time and the groups' choices filled in, which Hydra's users put there."""
    timed = _NOW.sub(lambda found: now.strftime(found[1]), out)
    return _CHOICE.sub(lambda found: choices[found[1]], timed)


def resolved(values: Mapping[str, Any]) -> dict[str, Any]:
    """With OmegaConf's `${other.key}` filled in, and without the keys that are still `???`."""
    present = {k: v for k, v in values.items() if not (isinstance(v, str) and v == "???")}
    pending = [key for key, value in present.items() if "${" in str(value)]
    if not pending:
        return present
    try:
        tree = OmegaConf.create(nest(present), flags={"allow_objects": True})
        OmegaConf.resolve(tree)
    except OmegaConfBaseException as error:
        raise InputError(
            f"{pending[0]}: {str(error).splitlines()[0]}. Refer to a key that exists."
        ) from error
    found = {key: OmegaConf.select(tree, key) for key in pending}
    return present | {
        key: OmegaConf.to_container(value) if OmegaConf.is_config(value) else value
        for key, value in found.items()
    }
