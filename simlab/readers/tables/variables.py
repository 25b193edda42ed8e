"""The outcome and the covariates of a node table."""

import re
from collections.abc import Collection, Mapping
from itertools import product, takewhile
from typing import TypeAlias

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.errors import InputError
from simlab.readers.labels import as_text, folded, relabelled
from simlab.readers.options import flag
from simlab.readers.tables.numbers import as_numbers
from simlab.readers.tables.table import Table

MOST_COVARIATES = 200
_MOST_LEVELS = 50
_MOST_VALUES = 20_000_000
# Such as 99, 998, −97, −88 and −9.9, and the small negative codes of many surveys.
_SUSPECT = re.compile(r"-?(9+[5-9]|9+\.9+|8{2,}|7{2,}|6{2,})|-[1-9]")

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


def suspected_codes(columns: Mapping[str, np.ndarray], declared: Collection[str]) -> list[str]:
    """Notes on values such as −99 and −97 that lie far from all the others."""
    notes = []
    for name, values in columns.items():
        if values.dtype.kind != "f" or not len(distinct := np.unique(values[~np.isnan(values)])):
            continue
        low, high = (len(list(takewhile(_is_suspect, each))) for each in (distinct, distinct[::-1]))
        choices = product(range(min(low, 9) + 1), range(min(high, 9) + 1))
        for below, above in sorted(choices, key=sum, reverse=True)[:-1]:
            rest = distinct[below : len(distinct) - above]
            codes = np.setdiff1d(distinct, rest, assume_unique=True)
            if len(rest) > 1 and np.maximum(rest[0] - codes, codes - rest[-1]).min() > np.ptp(rest):
                notes.append(
                    f"{name} is {' or '.join(f'{code:g}' for code in codes)} in "
                    f"{np.isin(values, codes).sum():,} rows, far from its other values. If that "
                    f"stands for missing, give {flag('missing', *declared, *codes)}."
                )
                break
    return notes


def _is_suspect(value: float) -> bool:
    return bool(_SUSPECT.fullmatch(f"{value:.7g}"))


def _natural(level: str) -> tuple[int, str]:
    return len(level) if level.isdigit() else 100, folded(level)
