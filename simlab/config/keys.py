"""Configurations as flat mappings with dotted keys."""

from collections.abc import Mapping
from typing import Any

from simlab.config.stages import STAGES
from simlab.core.errors import suggest

# The keys whose value is a choice among files, each with a folder in conf/.
GROUPS = (*(stage.key for stage in STAGES), "estimator", "experiment")
# The label in `estimator.all.OPTION`, which sets an option of every estimator that has it.
EVERY_ESTIMATOR = "all"
# The last part of `estimator.LABEL.method`, which says what runs under a label.
METHOD = "method"


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return a nested configuration by dotted keys, such as `estimator.tsls.powers`.

    An option's value stays whole, even if it is a mapping. Under `estimator`, `{"mine": None}`
    gives no key, and `{"mine": "tsls"}` gives `estimator.mine.method`.
    """
    flat: dict[str, Any] = {}
    for name, value in tree.items():
        key = f"{prefix}{name}"
        dots_in_option = 2 if key.startswith("estimator") else 1
        is_label = prefix == "estimator." and "." not in str(name)
        if isinstance(value, Mapping) and key.count(".") < dots_in_option:
            flat |= flatten(value, f"{key}.")
        elif not is_label:
            flat[key] = value
        elif value is not None:
            flat[f"{key}.{METHOD}"] = value
    return flat


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return values with dotted keys as mappings within mappings."""
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        node = tree
        for part in path:
            node = node.setdefault(part, {})
        node[name] = value
    return tree


def under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values whose keys begin with `prefix` and a dot, by the rest of their keys."""
    start = f"{prefix}."
    return {key.removeprefix(start): v for key, v in values.items() if key.startswith(start)}


def key_of(word: str) -> str:
    """Return the key that a `key=value` word sets, adds or deletes."""
    return word.lstrip("+~").partition("=")[0]


def nearest(key: str, known: set[str]) -> str:
    """Return a sentence that suggests one of the `known` keys in place of an unknown one.

    Last parts are compared, since a shared prefix makes any two keys alike.
    """
    if key == "suite":
        return "That is for simlab benchmark. To run a suite as a study, write experiment=NAME."
    prefix, _, name = key.rpartition(".")
    known = {each for each in known if not each.endswith("_target_")}
    siblings = {each.rpartition(".")[2] for each in known if each.startswith(f"{prefix}.")}
    if siblings:
        return suggest(name, siblings).replace("Did you mean ", f"Did you mean {prefix}.")
    same_ending = sorted(each for each in known if each.endswith(f".{name}"))
    return f"Did you mean {same_ending[0]}?" if same_ending else suggest(key, known)


def as_written(value: Any) -> str:
    """Return a key's value as a user would write it, or "" where the key does not apply."""
    if isinstance(value, list):
        return f"[{','.join(map(as_written, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_written(each)}" for key, each in value.items()) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
