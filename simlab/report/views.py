"""Decide how a sweep is best seen: what goes along the axis, and what into panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from simlab.measures.performance import wilson
from simlab.measures.summary import HEAVY, with_strength
from simlab.report.numbers import setting
from simlab.report.tables import SHARES, TITLES, short

# Keys that only repeat a design with other random numbers.
_REPEATS = ("sample.graph", "seed")
_CATEGORY = "design"


@dataclass(frozen=True)
class View:
    """Cells that have the same keys. `rows` has each measure with its `_low` and `_high`.

    `keys` vary among them: the first goes along the axis. `fixed` names what they share.
    `accuracy` is the RMSE or, where outliers would rule that, the median absolute error. If some
    estimator gives sets alone, it is their median length.
    """

    rows: pd.DataFrame
    keys: Sequence[str]
    fixed: str
    bands: str
    accuracy: str


def views(table: pd.DataFrame, swept: Sequence[str]) -> list[View]:
    """`table` holds one parameter. There is one view for each family of cells."""
    table = with_strength(table)
    absent = [table[key].map(setting) == "" for key in swept]
    families = [rows for _, rows in table.groupby(absent, sort=False)] if swept else [table]
    return [_view(rows, swept) for rows in families]


def label(row: pd.Series, keys: Sequence[str], separator: str = ", ") -> str:
    """`density = 0.1, peer = 0.5`, for the keys that apply."""
    texts = {short(key, keys): setting(row[key]) for key in keys}
    return separator.join(
        text if name in ("network", "dgp", "observe", "scenario") else f"{name} = {text}"
        for name, text in texts.items()
        if text
    )


def _view(rows: pd.DataFrame, swept: Sequence[str]) -> View:
    keys = [key for key in swept if rows[key].nunique() > 1]
    fixed = label(rows.iloc[0], [key for key in swept if key not in keys])
    accuracy = "median_abs_error" if rows["note"].str.contains(HEAVY).any() else "rmse"
    if ((rows["estimates"] == 0) & (rows["sets"] > 0)).any():
        accuracy = "median_ci_length"
    design = [key for key in keys if key not in _REPEATS]
    if design and design != keys:
        repeats = " and ".join(key for key in keys if key in _REPEATS)
        bands = f"Points are medians over {repeats}, and bands span the middle 80%."
        rows, keys = _pooled(rows, design), design
    else:
        bands = "Bands and bars are 95% Monte Carlo intervals."
        rows = _with_intervals(rows)

    def preference(key: str) -> tuple[bool, int, bool]:
        numeric, count = pd.api.types.is_any_real_numeric_dtype(rows[key]), rows[key].nunique()
        return numeric and count > 2, count, numeric

    keys = sorted(keys, key=preference, reverse=True)
    if len(keys) > 1 and rows.groupby(keys[1:])[keys[0]].nunique().max() == 1:
        # Listed cells whose keys move together trace no curve.
        names = [label(row, keys, "\n") for _, row in rows.iterrows()]
        rows, keys = rows.assign(**{_CATEGORY: names}), [_CATEGORY]
    return View(rows, keys, fixed, bands, accuracy)


def _with_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    ends = {}
    for name in (name for name in TITLES if name in rows):
        if name in SHARES:
            pair = wilson(rows[name].to_numpy(), rows[SHARES[name]].to_numpy())
        else:
            reach = 1.96 * rows[f"{name}_mcse"]
            pair = rows[name] - reach, rows[name] + reach
        ends[f"{name}_low"], ends[f"{name}_high"] = pair
    return rows.assign(**ends)


def _pooled(rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    grouped = rows.groupby([*keys, "estimator"], sort=False)[[k for k in TITLES if k in rows]]
    low = grouped.quantile(0.1, interpolation="nearest").add_suffix("_low")
    high = grouped.quantile(0.9, interpolation="nearest").add_suffix("_high")
    return grouped.median().join([low, high]).reset_index()
