"""Hydra's own settings: those that have a counterpart here, and advice for the rest."""

from collections.abc import Iterator, Mapping
from typing import Any

from simlab.core.errors import InputError

# Hydra's keys that mean the same as one of ours.
_COUNTERPARTS = {"hydra.run.dir": "out", "hydra.sweep.dir": "out", "hydra.launcher.n_jobs": "jobs"}
# The beginnings of words that ask for what happens anyway.
_NEEDLESS = ("hydra/launcher=joblib", "hydra/launcher=basic", "hydra/sweeper=basic", "hydra.mode=")
# The keys under `hydra` that Hydra fills in itself, so that a change to them is not the user's.
_SET_BY_HYDRA = ("runtime", "overrides", "mode", "job.config_name", "job.override_dirname")
# What to do in place of setting a key, by a word in that key.
_ADVICE = {
    "launcher": "simlab has its own workers: set jobs=N, or backend=dask for a cluster.",
    "sweeper": "Sweep a key as key=a,b,c.",
    "searchpath": "Name further folders with --config-dir DIR.",
    "job": "simlab stays in the current folder, and writes to out=DIR.",
}
_OTHER_ADVICE = "simlab writes all that it has to say to the terminal and to out=DIR."


def in_our_words(word: str) -> str | None:
    """Translate a `key=value` setting of Hydra's into simlab's, and return any other as it is.

    Return None if it asks for what simlab does anyway. Raises `InputError` if it has no
    counterpart.
    """
    key, _, value = word.lstrip("+").partition("=")
    if not key.startswith(("hydra.", "hydra/")):
        return word
    if key in _COUNTERPARTS:
        # For joblib, -1 stands for all cores.
        return f"{_COUNTERPARTS[key]}={'null' if value == '-1' else value}"
    if word.lstrip("+").startswith(_NEEDLESS):
        return None
    raise InputError(f"{key} is not a key here. {advice(key)}")


def advice(key: str) -> str:
    """Return a sentence on what to do in place of setting one of Hydra's keys."""
    return next((text for word, text in _ADVICE.items() if word in key), _OTHER_ADVICE)


def translated(
    hydra: Mapping[str, Any], usual: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """Compare the node `hydra` of a configuration with the `usual` one.

    Return what the files changed there as settings of ours, and the changed keys that have no
    effect.
    """
    changed = dict(_changes(hydra, usual, ""))
    settings = {ours: changed.pop(key) for key, ours in _COUNTERPARTS.items() if key in changed}
    return settings, [key for key in changed if not key.startswith("hydra.sweeper.params")]


def _changes(tree: Any, usual: Any, key: str) -> Iterator[tuple[str, Any]]:
    """Yield the dotted key and the value of each leaf under `key` that is not the usual one."""
    if key in _SET_BY_HYDRA or tree == usual:
        return
    if not (isinstance(tree, Mapping) and isinstance(usual, Mapping)):
        yield f"hydra.{key}", tree
        return
    for name, value in tree.items():
        yield from _changes(value, usual.get(name), f"{key}.{name}".lstrip("."))
