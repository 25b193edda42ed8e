"""Which cells of a sweep are under the null hypothesis of its tests."""

from collections.abc import Mapping
from typing import Any

from simlab.config.components import digest
from simlab.config.keys import as_written
from simlab.config.settings import StudySettings
from simlab.config.stages import DGP, STAGES
from simlab.core.errors import InputError, suggest

# For each swept key, its value in every cell.
Swept = Mapping[str, list[Any]]


def null_cells(swept: Swept, settings: StudySettings) -> dict[str, Any] | None:
    """Describe the null hypothesis as a manifest holds it, or return None if there is none.

    The null is that a `key` has a `value`, which is `guessed` unless the user gave it. `cells` has,
    for each cell, the number of the cell that has that value and is otherwise the same, or None.
    """
    if settings.under_null:
        key, value = _given_null(swept, settings.under_null)
    elif guessed := _key_with_zero(swept, settings.curve.parameter):
        key, value = guessed, 0
    else:
        return None
    other_columns = [values for name, values in swept.items() if name not in (key, "scenario")]
    # Cells get the same digest if they differ only in `key` and in their scenario's name.
    designs = [digest([column[c] for column in other_columns]) for c in range(len(swept[key]))]
    null_by_design: dict[str, int] = {}
    for c, design in enumerate(designs):
        if swept[key][c] == value:
            null_by_design.setdefault(design, c)
    cells = [null_by_design.get(design) for design in designs]
    return {"key": key, "value": value, "guessed": not settings.under_null, "cells": cells}


def _key_with_zero(swept: Swept, main_parameter: str) -> str | None:
    """Return a swept key whose value 0 may be the null: the main parameter, or else the first."""
    prefixes = tuple(f"{stage.key}." for stage in STAGES if stage.zero_is_null)
    candidates = [key for key in swept if key.startswith(prefixes) and _has_zero(swept[key])]
    preferred = f"{DGP.key}.{main_parameter}"
    return preferred if preferred in candidates else next(iter(candidates), None)


def _has_zero(values: list[Any]) -> bool:
    return any(value == 0 and not isinstance(value, bool) for value in values)


def _given_null(swept: Swept, word: str) -> tuple[str, Any]:
    """Return the swept key and the value that the setting `under_null=KEY=VALUE` names."""
    key, _, text = (part.strip() for part in word.partition("="))
    if key not in swept:
        raise InputError(
            f"under_null={word} must name a swept key and one of its values, as in "
            f"under_null=dgp.peer=0. {suggest(key, swept)}"
        )
    by_text = {as_written(value): value for value in swept[key]}
    by_text |= {f"{value:g}": value for value in swept[key] if isinstance(value, float)}
    if text not in by_text:
        values = dict.fromkeys(map(as_written, swept[key]))
        raise InputError(f"under_null={word}: no cell has that value. {suggest(text, values)}")
    return key, by_text[text]
