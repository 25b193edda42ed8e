"""Configurations as flat mappings with dotted keys."""

from collections.abc import Mapping
from typing import Any

from simlab.config.stages import STAGES
from simlab.core.errors import suggest

GROUPS = (*(stage.key for stage in STAGES), "estimator", "experiment")
EVERY_ESTIMATOR = "all"


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Dotted keys, down to the options: `network.size`, or `estimator.tsls.powers`.

    In a mapping of estimators, a label may have no options, or its method in place of them.
    """
    flat: dict[str, Any] = {}
    for name, value in tree.items():
        key = f"{prefix}{name}"
        depth = 2 if key.startswith("estimator") else 1
        if isinstance(value, Mapping) and key.count(".") < depth:
            flat |= flatten(value, f"{key}.")
        elif prefix != "estimator." or "." in str(name):
            flat[key] = value
        elif value is not None:
            flat[f"{key}.method"] = value
    return flat


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        node = tree
        for part in path:
            node = node.setdefault(part, {})
        node[name] = value
    return tree


def under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    start = f"{prefix}."
    return {key.removeprefix(start): v for key, v in values.items() if key.startswith(start)}


def key_of(word: str) -> str:
    """The key that a `key=value` word sets, adds or deletes."""
    return word.lstrip("+~").partition("=")[0]


def nearest(key: str, known: set[str]) -> str:
    """A suggestion. Last parts are compared, since a shared prefix makes any two keys alike."""
    if key == "suite":
        return "That is for simlab benchmark. To run a suite as a study, write experiment=NAME."
    prefix, _, name = key.rpartition(".")
    known = {each for each in known if not each.endswith("_target_")}
    if siblings := {each.rpartition(".")[2] for each in known if each.startswith(f"{prefix}.")}:
        return suggest(name, siblings).replace("Did you mean ", f"Did you mean {prefix}.")
    same_ending = sorted(each for each in known if each.endswith(f".{name}"))
    return f"Did you mean {same_ending[0]}?" if same_ending else suggest(key, known)


def as_written(value: Any) -> str:
    """A key's value as a user would write it, or nothing where the key does not apply."""
    if isinstance(value, list):
        return f"[{','.join(map(as_written, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_written(each)}" for key, each in value.items()) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
