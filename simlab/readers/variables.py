"""The outcome and the covariates of a node table."""

from collections.abc import Collection, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.errors import InputError
from simlab.readers.grid import folded
from simlab.readers.numbers import as_numbers
from simlab.readers.table import Table, as_text, relabelled

MOST_COVARIATES = 200
_MOST_LEVELS = 50
_MOST_VALUES = 20_000_000
_SUSPECTS = (-9999, -999, -99, -9, 99, 999, 9999)

Column: TypeAlias = Floats | pd.Categorical


def read_column(table: Table, name: str, option: str, categorical: Collection[str] = ()) -> Column:
    """Numbers or, for words and for the `categorical` columns, levels."""
    cells = table.cells(name, option)
    declared = isinstance(cells.dtype, pd.CategoricalDtype) and option != "outcome"
    if not declared and folded(name) not in map(folded, categorical):
        values = as_numbers(table, name, option)
        if values is not None:
            return values
    levels = table.text(name, option)
    spellings = pd.Series(levels.categories)
    levels = relabelled(levels.codes, spellings.groupby(spellings.map(folded)).transform("min"))
    given = list(as_text(cells.cat.categories)) if declared else []
    rank = {level: k for k, level in enumerate(given)}
    return levels.reorder_categories(
        sorted(levels.categories, key=lambda v: (rank.get(v, 0), _natural(v)))
    )


def expanded(columns: Mapping[str, Column], notes: list[str]) -> dict[str, Floats]:
    """With a dummy `name:level` for each level but the first."""
    found: dict[str, Floats] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray):
            found[name] = values
            continue
        base, *others = values.remove_unused_categories().categories
        if len(others) >= _MOST_LEVELS:
            raise InputError(
                f"{name} holds words, with {len(others) + 1:,} different values, and the limit is "
                f"{_MOST_LEVELS}. If it names the networks, give it as --group COLUMN and set "
                "estimator.all.fixed_effects=global, which needs no dummies."
            )
        found |= {f"{name}:{level}": np.asarray(values == level, float) for level in others}
        found |= {} if others else {name: np.zeros(len(values))}
        notes.append(f"{name} has a dummy for {', '.join(others)}; its base level is {base}.")
    size = sum(map(len, found.values()))
    if len(found) > MOST_COVARIATES or size > _MOST_VALUES:
        raise InputError(
            f"There are {len(found):,} covariates with {size:,} values, and the limits are "
            f"{MOST_COVARIATES} and {_MOST_VALUES:,}. Use fewer covariates."
        )
    return found


def first_collinear(columns: Mapping[str, Floats], scales: Mapping[str, float]) -> list[str]:
    """The first column that earlier ones explain, followed by those. `scales` are their lengths."""
    names = list(columns)
    triangle = np.asarray(
        np.linalg.qr(np.column_stack([columns[n] / (scales[n] or 1) for n in names]), "r")
    )
    for k, name in enumerate(names):
        if k >= len(triangle) or abs(triangle[k, k]) < 1e-9:
            weights = np.linalg.lstsq(triangle[:k, :k], triangle[:k, k], rcond=None)[0]
            return [name, *(n for n, w in zip(names, weights, strict=False) if abs(w) > 1e-7)]
    return []


def refuse_redundant(outcome: str, y: Floats, covariates: Mapping[str, Floats]) -> None:
    everything = {**covariates, outcome: y}
    if constant := [name for name, values in everything.items() if np.ptp(values) == 0]:
        raise InputError(
            *(f"{n} is constant in the rows that are kept. Leave it out." for n in constant)
        )
    centred = {name: values - values.mean() for name, values in everything.items()}
    if found := first_collinear(centred, {n: float(np.linalg.norm(v)) for n, v in centred.items()}):
        raise InputError(
            f"{found[0]} is collinear with {', '.join(found[1:])}. Leave one of them out."
        )


def suspected_codes(columns: Mapping[str, Floats]) -> list[str]:
    """Notes on values such as −99 that lie far from all the others."""
    notes = []
    for name, values in columns.items():
        for code in {values.min(), values.max()}.intersection(_SUSPECTS):
            rest = values[values != code]
            if np.abs(rest - code).min() > np.ptp(rest) > 0:
                notes.append(
                    f"{name} is {code:g} in {len(values) - len(rest):,} rows, far from its other "
                    f"values. If that stands for missing, give --missing {code:g}."
                )
    return notes


def _natural(level: str) -> tuple[int, str]:
    return len(level) if level.isdigit() else 100, folded(level)
