"""Hydra's own settings: those that have a counterpart here, and advice for the rest."""

from collections.abc import Iterator, Mapping
from typing import Any

from simlab.core.errors import InputError

_OURS = {"hydra.run.dir": "out", "hydra.sweep.dir": "out", "hydra.launcher.n_jobs": "jobs"}
_AS_IT_IS = ("hydra/launcher=joblib", "hydra/launcher=basic", "hydra/sweeper=basic", "hydra.mode=")
_SET_BY_HYDRA = ("runtime", "overrides", "mode", "job.config_name", "job.override_dirname")
_ADVICE = {
    "launcher": "simlab has its own workers: set jobs=N, or backend=dask for a cluster.",
    "sweeper": "Sweep a key as key=a,b,c.",
    "searchpath": "Name further folders with --config-dir DIR.",
    "job": "simlab stays in the current folder, and writes to out=DIR.",
    "": "simlab writes all that it has to say to the terminal and to out=DIR.",
}


def in_our_words(word: str) -> str | None:
    """A `key=value` word as we spell it, or None if it asks for what happens anyway."""
    key, _, value = word.lstrip("+").partition("=")
    if not key.startswith(("hydra.", "hydra/")):
        return word
    if key in _OURS:
        return f"{_OURS[key]}={'null' if value == '-1' else value}"
    if word.lstrip("+").startswith(_AS_IT_IS):
        return None
    raise InputError(f"{key} is not a key here. {advice(key)}")


def advice(key: str) -> str:
    return next(text for part, text in _ADVICE.items() if part in key)


def translated(
    hydra: Mapping[str, Any], usual: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """What files changed in Hydra's node: as our settings, and the keys that have no effect."""
    changed = dict(_changes(hydra, usual, ""))
    ours = {_OURS[key]: changed.pop(key) for key in _OURS if key in changed}
    return ours, [key for key in changed if not key.startswith("hydra.sweeper.params")]


def _changes(tree: Any, usual: Any, key: str) -> Iterator[tuple[str, Any]]:
    if key in _SET_BY_HYDRA or tree == usual:
        return
    if not (isinstance(tree, Mapping) and isinstance(usual, Mapping)):
        yield f"hydra.{key}", tree
        return
    for name, value in tree.items():
        yield from _changes(value, usual.get(name), f"{key}.{name}".lstrip("."))
