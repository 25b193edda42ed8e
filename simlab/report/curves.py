"""Measures against a swept key."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.core.estimate import WEAK_FIRST_STAGE
from simlab.report import style
from simlab.report.numbers import setting
from simlab.report.tables import SHARES, TITLES
from simlab.report.views import View, label

MOST_COLUMNS = 6
_LABELS = TITLES | {
    "power": "Power against zero",
    "median_abs_error": "Median abs. error",
    "failure_rate": "Failure rate",
    "effective_f": "Median effective F",
}


def overview(view: View, styles: style.Styles, level: float | None) -> Figure:
    """Six measures against the one swept key, or by estimator if there is none."""
    rows = view.rows
    failing = (rows["failure_rate"] > 0).any() or rows["effective_f"].isna().all()
    last = "failure_rate" if failing else "effective_f"
    error = "median_abs_error" if view.accuracy == "median_ci_length" else view.accuracy
    measures = ["median_bias", error, "median_ci_length", "coverage", "power", last]
    measures = measures[2:] if rows["median_bias"].isna().all() else measures
    figure, grid = style.panels(2, len(measures) // 2, sharex=True)
    for axes, measure in zip(grid.flat, measures, strict=True):
        draw_measure(axes, rows, view.keys[0] if view.keys else "estimator", measure, styles)
        scale_measure(axes, rows, measure, level)
        axes.set_ylabel(_LABELS[measure])
    if view.keys:
        style.add_legend(figure, styles)
        for axes in grid[-1]:
            axes.set_xlabel(view.keys[0])
    return figure


def panels(
    view: View, groups: list[pd.DataFrame], styles: style.Styles, level: float | None
) -> Figure:
    """A row for each measure, and a column for each combination of the other keys."""
    everything = pd.concat(groups)
    measures = ["median_bias"] * bool(everything["median_bias"].notna().any())
    measures += [view.accuracy, "coverage", "power"]
    measures += ["failure_rate"] * bool((everything["failure_rate"] > 0).any())
    width = 2.4 if len(groups) < 4 else 1.75
    figure, grid = style.panels(len(measures), len(groups), width, 1.6, sharex="col", sharey="row")
    for row, measure in zip(grid, measures, strict=True):
        for axes, rows in zip(row, groups, strict=True):
            draw_measure(axes, rows, view.keys[0], measure, styles)
            scale_measure(axes, everything, measure, level)
        row[0].set_ylabel(_LABELS[measure])
    for top, bottom, rows in zip(grid[0], grid[-1], groups, strict=True):
        top.set_title(label(rows.iloc[0], view.keys[1:], "\n"))
        bottom.set_xlabel(view.keys[0])
    style.add_legend(figure, styles)
    return figure


def draw_measure(
    axes: Axes, rows: pd.DataFrame, key: str, measure: str, styles: style.Styles
) -> None:
    """Curves with bands against a numeric key, and points with bars against any other."""
    numeric = pd.api.types.is_any_real_numeric_dtype(rows[key])
    levels = pd.Index(rows[key].unique())
    for position, (name, look) in enumerate(styles.items()):
        own = rows[rows["estimator"] == name]
        own = own.sort_values(key) if numeric else own
        y, low, high = (_finite(own[measure + end]) for end in ("", "_low", "_high"))
        if numeric:
            style.band(axes, own[key], low, high, look)
            axes.plot(own[key], y, **look)
        else:
            shift = 0 if key == "estimator" else 0.5 * ((position + 0.5) / len(styles) - 0.5)
            x = levels.get_indexer(own[key]) + shift
            axes.vlines(x, low, high, color=look["color"], linewidth=1)
            axes.plot(x, y, color=look["color"], marker=look["marker"], linestyle="", markersize=5)
    if not numeric:
        texts = [setting(each) for each in levels]
        crowded = sum(len(max(text.split("\n"), key=len)) for text in texts) > 22
        tilt: style.Look = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(levels)), texts, **tilt if crowded else {})
        axes.set_xlim(-0.5, len(levels) - 0.5)
    elif _geometric(np.sort(levels.to_numpy())):
        style.log_scale(axes, "x", levels.to_numpy())


def scale_measure(axes: Axes, rows: pd.DataFrame, measure: str, level: float | None) -> None:
    """Limits that follow the points, so that one wide band flattens nothing, and the nominal."""
    values = _finite(rows[measure])
    values = values[~np.isnan(values)]
    nominal = {"median_bias": 0, "effective_f": WEAK_FIRST_STAGE}
    lines: dict[str, float | None] = {**nominal, "coverage": level, "power": level and 1 - level}
    style.reference_line(axes, y=lines.get(measure))
    if measure in SHARES or not len(values):
        floor = min([*rows["coverage_low"].dropna(), (level or 1) - 0.05])
        floor = floor if measure == "coverage" else 0
        axes.set_ylim(floor - 0.05 * (1 - floor), 1 + 0.05 * (1 - floor))
    elif measure == "median_bias":
        reach = np.abs(values)
        if reach.max() > 30 * np.median(reach) > 0 and reach.max() > 1:
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(reach))))
            axes.yaxis.set_major_formatter("{x:g}")
    elif style.spans_decades(values):
        style.log_scale(axes, "y", values)
        floor = min(values.min(), nominal.get(measure, np.inf))
        axes.set_ylim(floor / 1.5, values.max() * 1.5)
    elif values.max() > 0:
        axes.set_ylim(0, 1.2 * max(values.max(), nominal.get(measure, 0)))


def _geometric(values: np.ndarray) -> bool:
    """Are these positive values more evenly spaced on a log scale?"""
    if len(values) < 3 or not style.spans_decades(values, 8):
        return False
    plain, logs = np.diff(values), np.diff(np.log(values))
    return bool(logs.max() / logs.sum() < plain.max() / plain.sum() or values[-1] > 40 * values[0])


def _finite(values: pd.Series) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)
