"""Which cells of a sweep are under the null hypothesis of its tests."""

from collections.abc import Mapping
from typing import Any

from simlab.config.components import digest
from simlab.config.keys import as_written
from simlab.config.settings import StudySettings
from simlab.core.errors import InputError, suggest


def null_cells(swept: Mapping[str, list[Any]], settings: StudySettings) -> dict[str, Any] | None:
    """The `key` and `value` of the null and, for each cell, the one that differs from it in that
    key alone, or None. It is `guessed` unless the user gave it."""
    if settings.under_null:
        key, value = _given(swept, settings.under_null)
    else:
        keys = [key for key in swept if key.startswith(("dgp.", "observe.")) and _zero(swept[key])]
        if not keys:
            return None
        key, value = min(keys, key=lambda key: key != f"dgp.{settings.curve.parameter}"), 0
    others = [
        digest([values[c] for name, values in swept.items() if name not in (key, "scenario")])
        for c in range(len(swept[key]))
    ]
    nulls = {own: c for c, own in reversed(list(enumerate(others))) if swept[key][c] == value}
    cells = [nulls.get(own) for own in others]
    return {"key": key, "value": value, "guessed": not settings.under_null, "cells": cells}


def _zero(values: list[Any]) -> bool:
    return any(value == 0 and not isinstance(value, bool) for value in values)


def _given(swept: Mapping[str, list[Any]], word: str) -> tuple[str, Any]:
    key, _, text = (part.strip() for part in word.partition("="))
    if key not in swept:
        raise InputError(
            f"under_null={word} must name a swept key and one of its values, as in "
            f"under_null=dgp.peer=0. {suggest(key, swept)}"
        )
    written = {as_written(value): value for value in swept[key]}
    written |= {f"{v:g}": v for v in swept[key] if isinstance(v, float)}
    if text not in written:
        values = dict.fromkeys(map(as_written, swept[key]))
        raise InputError(f"under_null={word}: no cell has that value. {suggest(text, values)}")
    return key, written[text]
