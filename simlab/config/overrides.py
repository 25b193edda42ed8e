"""Turn settings, in Hydra's grammar or as Python values, into the values that each key takes.

A key is a dotted name such as `dgp.peer`, and a word is one `key=value` of a command line. A group
is a key whose value is chosen by name, such as `network` or `estimator`.
"""

import os
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, Override, QuotedString, RangeSweep, Transformer
from hydra.errors import HydraException

from simlab.config.hydra_keys import in_our_words
from simlab.config.keys import EVERY_ESTIMATOR, GROUPS, flatten
from simlab.config.stages import NETWORK, as_network, stage_of
from simlab.core.errors import InputError

# For each dotted key, its values: one, or several if it is swept.
Axes = dict[str, list[Any]]

# The value of a key after `~key`.
DELETED = object()
# The key that collects the estimators of `+estimator=NAME`.
ADDED = "+estimator"
# The key that collects the estimators of `~estimator=NAME`.
REMOVED = "~estimator"
# The keys of an experiment that hold other keys, and are no setting themselves.
SWEEP_AND_CELLS = ("sweep", "cells")

# The keys whose value is free text, in which a comma is no sweep.
_TEXT_KEYS = ("out", "title", "description", "curve.parameter", "scheduler", "under_null")
# A path that Hydra's grammar would spoil: it takes a backslash for an escape, and refuses a tilde.
_PATH = re.compile(r"~[/\\]|\\\\\w|[^\[{]*\\[\w.]")
# The address of a plugin in a file, whatever characters its path has.
_PLUGIN_FILE = re.compile(r"\.(py|[Rr]):")
# A longer range is refused before its values are listed.
_LONGEST_RANGE = 1_000_000
# Swept numbers are rounded to this many decimals, which removes the error of adding up steps.
_DECIMALS = 14


@dataclass(frozen=True)
class Parser:
    """A reader of settings. `choices` lists a group's choices, which `glob(...)` picks from."""

    choices: Callable[[str], list[str]]

    def overrides(self, words: Iterable[Any]) -> Axes:
        """Parse `key=value` words. A later one replaces an earlier one for the same key."""
        axes: Axes = {}
        for word in words:
            if not isinstance(word, str):
                raise InputError(f"{word!r} is not a key=value setting. Pass it as estimator=...")
            if translated := in_our_words(word):
                axes = merged(axes, self._word(translated))
        return axes

    def mapping(self, settings: Mapping[str, Any], choosing: Collection[str]) -> Axes:
        """Parse the keys of an experiment file, given as Python values, except `cells`.

        `choosing` are the keys such as `dgp.name` that stand for their stage's choice.
        """
        axes: Axes = {}
        values = {key: value for key, value in settings.items() if key not in SWEEP_AND_CELLS}
        if isinstance(values.get("estimator"), Mapping):
            labels = [label for label in values["estimator"] if label != EVERY_ESTIMATOR]
            if labels:
                axes["estimator"] = labels
        for key, value in flatten(values).items():
            if key in choosing:
                key = key.removesuffix(".name")
            if key in GROUPS and isinstance(value, str):
                axes[key] = self.values(key, value)
            else:
                axes[key] = [plain(as_network(value) if key == NETWORK.key else value)]
        return axes | self.sweep(settings.get("sweep") or {})

    def sweep(self, entries: Any) -> Axes:
        """Parse a mapping of keys to lists of values, or to text in Hydra's grammar."""
        return {
            key: self.values(key, value) if isinstance(value, str) else _listed(key, value)
            for key, value in flatten(_require_mapping(entries, "sweep")).items()
        }

    def cells(self, entries: Any) -> list[Axes]:
        """Parse the entries of `cells`. Text such as "a,b" is a sweep, but a list is one value."""
        if not isinstance(entries, list | tuple | None):
            raise InputError("cells must be a list, with one mapping of keys to values a cell.")
        return [
            {
                key: self.values(key, value) if isinstance(value, str) else [plain(value)]
                for key, value in flatten(_require_mapping(entry, "Each entry of cells")).items()
            }
            for entry in entries or ()
        ]

    def values(self, key: str, text: str) -> list[Any]:
        """Return the values that a key takes, given the text after its equals sign."""
        if not text.strip():
            raise InputError(f"{key}= has no value. Write it after the sign, with no space.")
        if key in _TEXT_KEYS:
            return [None if text == "null" else _unquoted(text)]
        if _PATH.match(_unquoted(text)):
            return _paths(text)
        try:
            override = OverridesParser.create().parse_override(f"key={text}")
        except HydraException as error:
            if Path(text).exists() or _PLUGIN_FILE.search(text):
                return [text]
            raise InputError(
                f"Cannot read {key}={text} ({str(error).splitlines()[0]}). Write a value, a "
                "sweep such as a,b or range(0,1,0.1), or a list such as [a,b]; put text with "
                "other characters in quotes, inside the shell's own."
            ) from error
        if not override.is_sweep_override():
            return [override.value()]
        values = self._swept_values(key, override)
        if not values:
            raise InputError(f"{key}={text} gives no value to sweep. List them, as in a,b,c.")
        return values

    def _swept_values(self, key: str, override: Override) -> list[Any]:
        """List the values of a glob, a range or a choice. Hydra's other sweeps give none."""
        sweep = override.value()
        if isinstance(sweep, Glob):
            return sweep.filter(self.choices(key)) if key in GROUPS else []
        if isinstance(sweep, RangeSweep):
            return _range(key, sweep)
        if override.is_choice_sweep():
            values = override.sweep_iterator(transformer=Transformer.identity)
            return [_without_quotes(value) for value in values]
        return []

    def _word(self, word: str) -> Axes:
        """Parse one word, which may also add an estimator or delete something."""
        key, equals, text = word.lstrip("+").partition("=")
        if key == REMOVED and equals:
            return {REMOVED: self.values("estimator", text)}
        if key.startswith("~"):
            return _deletion(key.removeprefix("~"), word)
        if not equals or not key:
            raise InputError(
                f"{word} is not a setting. Write key=value with no spaces around the sign, "
                "as in network.density=0.01,0.05."
            )
        return {ADDED if word.startswith(f"{ADDED}=") else key: self.values(key, text)}


def plain(value: Any) -> Any:
    """Return NumPy numbers, paths and tuples as the values that YAML and JSON have."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def merged(earlier: Axes, later: Axes) -> Axes:
    """Lay later settings over earlier ones. The estimators to add or to remove accumulate."""
    both = {key: earlier.get(key, []) + later[key] for key in (ADDED, REMOVED) if key in later}
    return earlier | later | both


def _deletion(key: str, word: str) -> Axes:
    """Parse `~key`, which removes an estimator, turns an optional stage off, or unsets a key."""
    if key.startswith("estimator.") and key.count(".") == 1:
        return {REMOVED: [key.removeprefix("estimator.")]}
    stage = stage_of(key)
    if stage and stage.neutral:
        return {key: [stage.neutral["name"]]}
    if stage or key == "estimator":
        raise InputError(f"{word}: a study needs one. Choose it with {key}=NAME.")
    return {key: [DELETED]}


def _paths(text: str) -> list[str]:
    """Split text at its commas into paths, unless it is quoted or is itself a path that exists."""
    bare = _unquoted(text)
    is_one_path = bare != text or Path(bare).expanduser().exists()
    paths = [bare] if is_one_path else bare.split(",")
    # Unlike `Path.expanduser`, this leaves the rest of the text as it was written.
    return [os.path.expanduser(path) for path in paths]  # noqa: PTH111


def _unquoted(text: str) -> str:
    """Remove one pair of quotes, if it encloses the whole text."""
    quote = text[0]
    is_quoted = quote in "'\"" and text[-1] == quote and text.count(quote) == 2
    return text[1:-1] if is_quoted else text


def _without_quotes(value: Any) -> Any:
    """Replace Hydra's `QuotedString` with plain text, also inside lists and mappings."""
    if isinstance(value, list):
        return [_without_quotes(item) for item in value]
    if isinstance(value, dict):
        return {key: _without_quotes(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _require_mapping(entries: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(entries, Mapping):
        raise InputError(f"{where} must map keys to values, as in 'network.density: 0.1,0.2'.")
    return entries


def _listed(key: str, value: Any) -> list[Any]:
    """Return the values of a sweep that is given as a list, an array, a range or one value."""
    values = plain(list(value) if isinstance(value, range) else value)
    if values == []:
        raise InputError(f"The sweep of {key} is empty. Give it at least one value.")
    return [_rounded(item) for item in values] if isinstance(values, list) else [values]


def _range(key: str, sweep: Any) -> list[Any]:
    """List the values of Hydra's `range(...)`, without an end point that rounding let in."""
    if not sweep.step or abs((sweep.stop - sweep.start) / sweep.step) > _LONGEST_RANGE:
        raise InputError(
            f"{key}: the range has more than {_LONGEST_RANGE:,} values, far past the limit on "
            "cells (max_cells). Use a larger step."
        )
    values = map(_rounded, islice(sweep.range(), _LONGEST_RANGE + 1))
    return [value for value in values if value != _rounded(sweep.stop)]


def _rounded(value: Any) -> Any:
    """Round 0.30000000000000004 to 0.3, and -5e-17 to 0 without a sign."""
    return round(value, _DECIMALS) + 0.0 if isinstance(value, float) else value
