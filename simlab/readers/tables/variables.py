"""The outcome and the covariates of a node table. Each has the shape (n), for n nodes."""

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

# The most covariates, dummies included, that a sample may have.
_MOST_COVARIATES = 200
# The most values that all the covariates together may have.
_MOST_VALUES = 20_000_000
# A covariate with more levels than this is more likely to name the networks.
_MOST_LEVELS = 50
# A column of unit length is collinear if earlier ones leave less than this of it unexplained.
_COLLINEAR_BELOW = 1e-9
# An earlier column is named as part of a collinearity if its coefficient is larger than this.
_INVOLVED_ABOVE = 1e-7
# Usual codes for a missing value: 99, 998, −97, −88, −9.9, and many surveys' small negative ones.
_SUSPECT = re.compile(r"-?(9+[5-9]|9+\.9+|8{2,}|7{2,}|6{2,})|-[1-9]")
# At most this many of a variable's lowest values, and of its highest, are tried as missing codes.
_MOST_SUSPECTS = 9
# Levels are sorted by their number of digits. Words count as this many, and so come last.
_LENGTH_OF_WORDS = 100

Column: TypeAlias = Floats | pd.Categorical


def read_column(table: Table, name: str, option: str, categorical: Collection[str] = ()) -> Column:
    """Return a column as numbers, or as ordered levels if it holds words or is `categorical`.

    A column that pandas holds as categories keeps their order, unless it is the outcome. `option`
    is the option with which the user named the column, such as "outcome" or "covariates".
    """
    cells = table.cells(name, option)
    has_categories = isinstance(cells.dtype, pd.CategoricalDtype) and option != "outcome"
    if not has_categories and folded(name) not in map(folded, categorical):
        values = as_numbers(table, name, option)
        if values is not None:
            return values

    # Spellings that differ only in letter case or spaces are one level.
    levels = table.text(name, option)
    spellings = pd.Series(levels.categories)
    levels = relabelled(levels.codes, spellings.groupby(spellings.map(folded)).transform("min"))
    given_order = list(as_text(cells.cat.categories)) if has_categories else []
    rank = {level: position for position, level in enumerate(given_order)}
    return levels.reorder_categories(
        sorted(levels.categories, key=lambda level: (rank.get(level, 0), _natural_order(level)))
    )


def with_dummies(columns: Mapping[str, Column], notes: list[str]) -> dict[str, Floats]:
    """Replace each column of levels by a dummy `name:level` for every level but the first.

    A note on each such column is added to `notes`.
    """
    covariates: dict[str, Floats] = {}
    for name, values in columns.items():
        if isinstance(values, np.ndarray):
            covariates[name] = values
            continue
        base, *others = values.remove_unused_categories().categories
        if len(others) >= _MOST_LEVELS:
            raise InputError(
                f"{name} holds words, with {len(others) + 1:,} different values, and the limit is "
                f"{_MOST_LEVELS}. If it names the networks, give it as {flag('group', 'COLUMN')} "
                "and set estimator.all.fixed_effects=global, which needs no dummies."
            )
        for level in others:
            covariates[f"{name}:{level}"] = np.asarray(values == level, float)
        if not others:  # it stays, so that `refuse_redundant` names it as constant
            covariates[name] = np.zeros(len(values))
        notes.append(f"{name} has a dummy for {', '.join(others)}; its base level is {base}.")
    size = sum(map(len, covariates.values()))
    if len(covariates) > _MOST_COVARIATES or size > _MOST_VALUES:
        raise InputError(
            f"There are {len(covariates):,} covariates with {size:,} values, and the limits are "
            f"{_MOST_COVARIATES} and {_MOST_VALUES:,}. Use fewer covariates."
        )
    return covariates


def first_collinear(columns: Mapping[str, Floats], scales: Mapping[str, float]) -> list[str]:
    """Name the first column that is a linear combination of earlier ones, and then those ones.

    Return [] if there is none. A column counts as one if its residual on the earlier columns is
    negligible beside its entry in `scales`, which is a Euclidean length.
    """
    names = list(columns)
    scaled = np.column_stack([columns[name] / (scales[name] or 1) for name in names])
    # In scaled = QR, |R[k, k]| is the length of column k's residual on the earlier columns, and
    # its coefficients b on them solve R[:k, :k] b = R[:k, k].
    triangle = np.asarray(np.linalg.qr(scaled, "r"))
    for k, name in enumerate(names):
        if k >= len(triangle) or abs(triangle[k, k]) < _COLLINEAR_BELOW:
            coefficients = np.linalg.lstsq(triangle[:k, :k], triangle[:k, k], rcond=None)[0]
            involved = np.flatnonzero(np.abs(coefficients) > _INVOLVED_ABOVE)
            return [name, *(names[earlier] for earlier in involved)]
    return []


def refuse_redundant(outcome: str, y: Floats, covariates: Mapping[str, Floats]) -> None:
    """Refuse the variables if any is constant, or collinear with others and a constant."""
    variables = {**covariates, outcome: y}
    constant = [name for name, values in variables.items() if np.ptp(values) == 0]
    if constant:
        raise InputError(
            *(f"{name} is constant in the rows that are kept. Leave it out." for name in constant)
        )
    centred = {name: values - values.mean() for name, values in variables.items()}
    lengths = {name: float(np.linalg.norm(values)) for name, values in centred.items()}
    collinear = first_collinear(centred, lengths)
    if collinear:
        raise InputError(
            f"{collinear[0]} is collinear with {', '.join(collinear[1:])}. Leave one of them out."
        )


def suspected_codes(columns: Mapping[str, np.ndarray], declared: Collection[str]) -> list[str]:
    """Return notes on values, such as −99 and −97, that lie far from all of a column's others.

    `declared` are the user's codes for missing values, which the remedy must repeat.
    """
    notes = []
    for name, values in columns.items():
        if values.dtype.kind != "f":
            continue
        codes = _outlying_codes(np.unique(values[~np.isnan(values)]))
        if len(codes):
            notes.append(
                f"{name} is {' or '.join(f'{code:g}' for code in codes)} in "
                f"{np.isin(values, codes).sum():,} rows, far from its other values. If that "
                f"stands for missing, give {flag('missing', *declared, *codes)}."
            )
    return notes


def _outlying_codes(distinct: Floats) -> Floats:
    """Return the largest set of values that look like missing codes, and lie far from the rest.

    Far means by more than the range of the rest. `distinct` are a variable's different values in
    rising order, so such values are at its ends.
    """
    at_bottom = _count_leading_suspects(distinct)
    at_top = _count_leading_suspects(distinct[::-1])
    # A cut is how many values to take off the bottom and off the top. The largest is tried first.
    cuts = sorted(product(range(at_bottom + 1), range(at_top + 1)), key=sum, reverse=True)
    for below, above in cuts[:-1]:  # the last would cut off nothing
        rest = distinct[below : len(distinct) - above]
        codes = np.setdiff1d(distinct, rest, assume_unique=True)
        if len(rest) > 1 and np.maximum(rest[0] - codes, codes - rest[-1]).min() > np.ptp(rest):
            return codes
    return np.empty(0)


def _count_leading_suspects(values: Floats) -> int:
    """Count how many values in a row, from the first, look like codes for a missing value."""
    texts = (f"{value:.7g}" for value in values[:_MOST_SUSPECTS])
    return len(list(takewhile(_SUSPECT.fullmatch, texts)))


def _natural_order(level: str) -> tuple[int, str]:
    """Return a key that sorts whole numbers by their value, and then words by the alphabet."""
    return len(level) if level.isdigit() else _LENGTH_OF_WORDS, folded(level)
