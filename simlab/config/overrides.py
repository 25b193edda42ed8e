"""Settings in Hydra's grammar, or as Python values, as the values that each key takes."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString, RangeSweep, Transformer
from hydra.errors import HydraException

from simlab.config.hydra_keys import in_our_words
from simlab.config.keys import EVERY_ESTIMATOR, GROUPS, flatten
from simlab.core.errors import InputError

# For each dotted key, its values: one, or several if it is swept.
Axes = dict[str, list[Any]]

# The value of a key after `~key`; and the keys of `+estimator=NAME` and `~estimator=NAME`.
DELETED = object()
ADDED, REMOVED = "+estimator", "~estimator"

_TEXT = ("out", "title", "description", "curve.parameter", "scheduler", "under_null")
# Hydra's grammar would take such a backslash for an escape, or refuse the tilde.
_PATH = re.compile(r"~[/\\]|\\\\\w|[^\[{]*\\[\w.]")
_LONGEST_RANGE = 1_000_000


@dataclass(frozen=True)
class Parser:
    """`choices` lists a group's options, for `glob(...)`."""

    choices: Callable[[str], list[str]]

    def overrides(self, lines: Iterable[Any]) -> Axes:
        """Parse `key=value` words. A later one replaces an earlier one for the same key."""
        axes: Axes = {}
        for line in lines:
            if not isinstance(line, str):
                raise InputError(f"{line!r} is not a key=value setting. Pass it as estimator=...")
            if word := in_our_words(line):
                axes = merged(axes, self._word(word))
        return axes

    def mapping(self, settings: Mapping[str, Any], as_network: Callable[[Any], Any]) -> Axes:
        """The keys of an experiment file, as Python values."""
        axes: Axes = {}
        values = {key: value for key, value in settings.items() if key not in ("sweep", "cells")}
        if isinstance(values.get("estimator"), Mapping):
            chosen = [label for label in values["estimator"] if label != EVERY_ESTIMATOR]
            axes |= {"estimator": chosen} if chosen else {}
        for key, value in flatten(values).items():
            key = (
                key.removesuffix(".name")
                if key in ("network.name", "dgp.name", "observe.name")
                else key
            )
            if key in GROUPS and isinstance(value, str):
                axes[key] = self.values(key, value)
            else:
                axes[key] = [plain(as_network(value) if key == "network" else value)]
        return axes | self.sweep(settings.get("sweep") or {})

    def _word(self, word: str) -> Axes:
        key, equals, text = word.lstrip("+").partition("=")
        if key == REMOVED and equals:
            return {REMOVED: self.values("estimator", text)}
        if key.startswith(f"{REMOVED}.") and key.count(".") == 1:
            return {REMOVED: [key.partition(".")[2]]}
        if key in ("~network", "~dgp", "~estimator"):
            raise InputError(f"{word}: a study needs one. Choose it with {key[1:]}=NAME.")
        if key == "~observe":
            return {"observe": ["survey"]}
        if key.startswith("~"):
            return {key[1:]: [DELETED]}
        if not equals or not key:
            raise InputError(
                f"{word} is not a setting. Write key=value with no spaces around the sign, "
                "as in network.density=0.01,0.05."
            )
        return {ADDED if word.startswith(f"{ADDED}=") else key: self.values(key, text)}

    def values(self, key: str, text: str) -> list[Any]:
        if not text.strip():
            raise InputError(f"{key}= has no value. Write it after the sign, with no space.")
        if key in _TEXT:
            return [None if text == "null" else _unquoted(text)]
        if _PATH.match(bare := _unquoted(text)):
            whole = bare != text or Path(bare).expanduser().exists()
            return [os.path.expanduser(each) for each in ([bare] if whole else bare.split(","))]  # noqa: PTH111
        try:
            override = OverridesParser.create().parse_override(f"key={text}")
        except HydraException as error:
            if Path(text).exists() or re.search(r"\.(py|[Rr]):", text):
                return [text]
            raise InputError(
                f"Cannot read {key}={text} ({str(error).splitlines()[0]}). Write a value, a "
                "sweep such as a,b or range(0,1,0.1), or a list such as [a,b]; put text with "
                "other characters in quotes, inside the shell's own."
            ) from error
        if not override.is_sweep_override():
            return [override.value()]
        sweep = override.value()
        if isinstance(sweep, Glob):
            values = sweep.filter(self.choices(key)) if key in GROUPS else []
        elif isinstance(sweep, RangeSweep):
            values = _range(key, sweep)
        elif override.is_choice_sweep():
            values = list(override.sweep_iterator(transformer=Transformer.identity))
            values = [_without_quotes(value) for value in values]
        else:
            values = []
        if not values:
            raise InputError(f"{key}={text} gives no value to sweep. List them, as in a,b,c.")
        return values

    def sweep(self, entries: Any, where: str = "sweep") -> Axes:
        """A mapping of keys to lists of values, or to text in Hydra's grammar."""
        return {
            key: self.values(key, value) if isinstance(value, str) else _listed(key, value)
            for key, value in flatten(_mapping(entries, where)).items()
        }

    def cells(self, entries: Any) -> list[Axes]:
        """Listed cells. Text in Hydra's grammar makes several of an entry; a list is one value."""
        if not isinstance(entries, list | tuple | None):
            raise InputError("cells must be a list, with one mapping of keys to values a cell.")
        return [
            {
                key: self.values(key, value) if isinstance(value, str) else [plain(value)]
                for key, value in flatten(_mapping(entry, "Each entry of cells")).items()
            }
            for entry in entries or ()
        ]


def plain(value: Any) -> Any:
    """NumPy numbers, paths and tuples as the values that YAML and JSON have."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, Path) else value


def merged(earlier: Axes, later: Axes) -> Axes:
    """Later values replace earlier ones, but estimators to add or remove mount up."""
    both = {key: earlier.get(key, []) + later[key] for key in (ADDED, REMOVED) if key in later}
    return earlier | later | both


def _unquoted(text: str) -> str:
    return text[1:-1] if text[0] == text[-1] in "'\"" and text.count(text[0]) == 2 else text


def _without_quotes(value: Any) -> Any:
    if isinstance(value, list):
        return [_without_quotes(each) for each in value]
    if isinstance(value, dict):
        return {key: _without_quotes(each) for key, each in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def _mapping(entries: Any, where: str) -> Mapping[str, Any]:
    if not isinstance(entries, Mapping):
        raise InputError(f"{where} must map keys to values, as in 'network.density: 0.1,0.2'.")
    return entries


def _listed(key: str, value: Any) -> list[Any]:
    values = plain(list(value) if isinstance(value, range) else value)
    if values == []:
        raise InputError(f"The sweep of {key} is empty. Give it at least one value.")
    return [_rounded(item) for item in values] if isinstance(values, list) else [values]


def _range(key: str, sweep: Any) -> list[Any]:
    if not sweep.step or abs((sweep.stop - sweep.start) / sweep.step) > _LONGEST_RANGE:
        raise InputError(
            f"{key}: the range has more than {_LONGEST_RANGE:,} values, far past the limit on "
            "cells (max_cells). Use a larger step."
        )
    values = map(_rounded, islice(sweep.range(), _LONGEST_RANGE + 1))
    return [value for value in values if value != _rounded(sweep.stop)]


def _rounded(value: Any) -> Any:
    """0.30000000000000004 as 0.3, and 5e-17 as 0."""
    return round(value, 14) + 0.0 if isinstance(value, float) else value
