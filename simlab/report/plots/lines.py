"""Measures against a swept key or a realised statistic."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.measures.summary import ADJUSTED, REJECTION
from simlab.report import style
from simlab.report.plots.canvas import Canvas, Panel, Wishes
from simlab.report.selection import (
    ESTIMATOR,
    PARAMETER,
    REPEATS,
    SHARES,
    Selection,
    is_numeric,
    levels_of,
    with_intervals,
)

DESIGN = "design"
_MOST_TICK_LINES = 8
_NOMINAL = {"bias": 0, "median_bias": 0, "t_mean": 0, "t_sd": 1}
_NOMINAL |= dict.fromkeys(("effective_f", "first_stage_f", "conditional_f"), WEAK_FIRST_STAGE)
_AT_THE_LEVEL = ("coverage", "set_coverage")
_AT_THE_SIZE = ("size", "power", "unwarned_miss_rate", REJECTION, ADJUSTED)


def axis_keys(selection: Selection, placed: Sequence[str] = ()) -> list[str]:
    """The swept keys that are still to be placed, the best for an axis first."""
    keys = [k for k in selection.unplaced(placed) if k not in (ESTIMATOR, PARAMETER)]

    def preference(key: str) -> tuple[bool, int, bool]:
        numeric, count = is_numeric(selection.rows[key]), selection.rows[key].nunique()
        return numeric and count > 2, count, numeric

    keys = sorted([k for k in keys if k not in REPEATS] or keys, key=preference, reverse=True)
    orders = ([key, *(k for k in keys if k != key)] for key in keys)
    return next((order for order in orders if not is_scattered(selection, order)), keys)


def is_scattered(selection: Selection, keys: Sequence[str]) -> bool:
    """Listed cells whose keys do not cross each other trace no curves."""
    if len(keys) < 2:
        return False
    return selection.rows.groupby(list(keys[1:]), dropna=False)[keys[0]].nunique().median() < 2


def pooled_over(selection: Selection, placed: Sequence[str]) -> list[str]:
    return [key for key in selection.unplaced(placed) if key in REPEATS]


def lines(selection: Selection, wishes: Wishes, measures: Sequence[str], x: str | None) -> Figure:
    """Curves with bands against a number, and points with bars against anything else."""
    placed, data = [*wishes.by, *wishes.columns, *wishes.rows], selection.rows
    if x is None:
        keys = axis_keys(selection, placed)
        along = keys if is_scattered(selection, keys) else keys[:1] or [ESTIMATOR]
        x = along[0] if len(along) == 1 else DESIGN
        if x == DESIGN:
            data = data.assign(design=_designs(selection, along))
    else:
        along = (
            [x]
            if x in (*selection.study.swept, ESTIMATOR, PARAMETER)
            else _behind(selection, x, placed)
        )
    repeats = pooled_over(selection, [*placed, *along])
    canvas = Canvas(selection, wishes, measures, [*along, *repeats], data)
    for panel in canvas.panels:
        points = with_intervals(panel.rows, panel.subject)
        if repeats:
            points = _pooled(points, [*along, *wishes.by], x)
        _draw(canvas, panel, points, x)
        _scale(panel, x)
    words = selection.words
    title = "" if x in (DESIGN, ESTIMATOR, PARAMETER, "scenario") else words.name(x)
    title = "Cell" if x == DESIGN and data[x].str.isdecimal().all() else title
    canvas.label(title, {name: words.name(name) for name in measures})
    return canvas.finish(legend=wishes.by != [x])


def _designs(selection: Selection, keys: list[str]) -> pd.Series:
    """Listed cells by their settings or, where those would crowd the axis, by their numbers."""
    rows = selection.rows
    names = rows[keys].apply(lambda row: selection.words.settings(dict(row), "\n"), axis=1)
    if sum(name.count("\n") + 1 for name in names.unique()) <= _MOST_TICK_LINES:
        return names
    return rows.groupby(names)["cell"].transform("min").astype(str)


def _behind(selection: Selection, statistic: str, placed: Sequence[str]) -> list[str]:
    """The swept key that moves a realised statistic the most, if any does."""
    keys, rows = selection.unplaced(placed), selection.rows

    def spread(key: str) -> float:
        others = [*placed, *(each for each in keys if each != key)]
        return rows.groupby(others or np.zeros(len(rows)), dropna=False)[statistic].std().mean()

    return sorted(keys, key=lambda key: -np.nan_to_num(spread(key)))[:1]


def _pooled(points: pd.DataFrame, keys: Sequence[str], x: str) -> pd.DataFrame:
    """The median over the repeats of a design, and their middle 80%."""
    grouped = points.groupby(list(dict.fromkeys(keys)), sort=False, dropna=False)
    low, high = (grouped["value"].transform("quantile", q, "nearest") for q in (0.1, 0.9))
    points = points.assign(value=grouped["value"].transform("median"), low=low, high=high)
    if is_numeric(points[x]):
        points[x] = grouped[x].transform("median")
    return points.drop_duplicates(list(keys))


def _draw(canvas: Canvas, panel: Panel, points: pd.DataFrame, x: str) -> None:
    axes, levels = panel.axes, pd.Index(levels_of(panel.peers[x]))
    numeric, order = _is_a_scale(panel.peers[x]), list(map(id, canvas.looks.values()))
    for look, own in canvas.lines(points):
        own = own.sort_values(x) if numeric else own
        y, low, high = (_finite(own[name]) for name in ("value", "low", "high"))
        if numeric:
            places = own[x].to_numpy()
            axes.plot(places, y, **look)
        else:
            shift = 0.6 * ((order.index(id(look)) + 0.5) / len(order) - 0.5)
            places = levels.get_indexer(own[x]) + shift * (canvas.wishes.by != [x])
            points_only: style.Look = {"linestyle": "", "markersize": 5}
            axes.plot(places, y, **look | points_only)
        if canvas.wishes.bands and numeric and len(own) > 1:
            style.band(axes, places, low, high, look)
        elif canvas.wishes.bands:
            axes.vlines(places, low, high, color=look["color"], linewidth=1)
    if not numeric:
        texts = [canvas.words.value(x, each) for each in levels]
        letters = sum(len(max(text.split("\n"), key=len)) + 1 for text in texts)
        crowded = letters > 12 * axes.get_position().width * canvas.figure.get_figwidth()
        tilt: style.Look = {"rotation": 35, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(range(len(levels)), texts, **tilt if crowded else {})
        axes.set_xlim(-0.5, len(levels) - 0.5)
    elif len(levels) <= 4 and x in canvas.swept and not _geometric(levels.to_numpy()):
        crowded = len(levels) > 2 and np.diff(levels).min() < 0.25 * np.ptp(levels)
        axes.set_xticks(levels[[0, -1]] if crowded else levels)
        axes.xaxis.set_major_formatter("{x:,.8g}")
    elif _geometric(levels.to_numpy()):
        style.log_scale(axes, "x", levels.to_numpy())
    else:
        whole = bool((levels % 1 == 0).all())
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=whole))
        axes.xaxis.set_major_formatter("{x:,.8g}")


def _is_a_scale(values: pd.Series) -> bool:
    """A key that some cells lack, such as a cap, has no place for them on a scale."""
    return is_numeric(values) and bool(values.notna().all())


def _scale(panel: Panel, x: str) -> None:
    """Limits that follow the points, so that one wide band flattens nothing, and the nominal."""
    axes, measure, rows = panel.axes, panel.subject, with_intervals(panel.peers, panel.subject)
    values = _finite(rows["value"])
    values, nominal = values[~np.isnan(values)], _NOMINAL.get(measure)
    style.reference_line(axes, y=nominal)
    if measure in (*_AT_THE_LEVEL, *_AT_THE_SIZE):
        _levels(axes, panel, x)
    if measure in _AT_THE_LEVEL:
        floor = min([*rows["low"].dropna(), rows["level"].min() - 0.05])
        axes.set_ylim(floor - 0.05 * (1 - floor), 1 + 0.05 * (1 - floor))
    elif measure in (*SHARES, ADJUSTED) or not len(values):
        top = (
            1
            if measure in ("power", ADJUSTED)
            else min(1, 1.2 * max([*rows["high"].dropna(), 0.1]))
        )
        axes.set_ylim(-0.04 * top, 1.04 * top)
    elif nominal == 0:
        reach = np.abs(values)
        if reach.max() > 30 * np.median(reach) > 0 and reach.max() > 1:
            axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(np.median(reach))))
            axes.yaxis.set_major_formatter("{x:g}")
        ends = np.clip(np.nan_to_num(rows[["low", "high"]]), -2 * reach.max(), 2 * reach.max())
        low, high = min(ends.min(), values.min(), 0), max(ends.max(), values.max(), 0)
        axes.set_ylim(low - 0.05 * (high - low or 1), high + 0.05 * (high - low or 1))
    elif style.spans_decades(values):
        style.log_scale(axes, "y", values)
        axes.set_ylim(min(values.min(), nominal or np.inf) / 1.5, values.max() * 1.5)
    elif values.max() > 0:
        axes.set_ylim(0, 1.2 * max(values.max(), nominal or 0))


def _levels(axes: Axes, panel: Panel, x: str) -> None:
    """The nominal level or size: one line, or a mark for each cell if they differ in it."""
    cells = panel.rows.drop_duplicates([x, "level"] if x != "level" else x)
    nominal = cells["level"] if panel.subject in _AT_THE_LEVEL else 1 - cells["level"]
    if (cells.groupby(x, dropna=False).size() == nominal.nunique()).all():
        for each in nominal.unique():
            style.reference_line(axes, y=each)
        return
    levels = pd.Index(levels_of(panel.peers[x]))
    places = cells[x] if _is_a_scale(panel.peers[x]) else levels.get_indexer(cells[x])
    axes.plot(places, nominal, "_", color="black", markersize=16, markeredgewidth=0.6, zorder=1.9)


def _geometric(values: np.ndarray) -> bool:
    """Are these positive values more evenly spaced on a log scale?"""
    if len(values) < 3 or not style.spans_decades(values, 8):
        return False
    plain, logs = np.diff(values), np.diff(np.log(values))
    return bool(logs.max() / logs.sum() < plain.max() / plain.sum() or values[-1] > 40 * values[0])


def _finite(values: pd.Series) -> np.ndarray:
    return np.where(np.isfinite(values), values, np.nan)
