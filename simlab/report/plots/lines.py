"""Plot measures against a swept key, or against a statistic of the networks that were drawn.

A key is a column of `study.table`: a swept setting such as `network.size`, "estimator" or
"parameter". It is "placed" once it has an axis, lines or panels. The keys in `REPEATS`, such as
`seed`, only repeat a design with other random numbers.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from simlab.report import style
from simlab.report.plots.canvas import Canvas, Layout, Panel
from simlab.report.plots.scales import finite, is_a_scale, positions, set_x_axis, set_y_axis
from simlab.report.selection import (
    ESTIMATOR,
    PARAMETER,
    REPEATS,
    Selection,
    is_numeric,
    with_intervals,
)

# The column that names each cell, where no single key can be the x axis.
DESIGN = "design"
# If the cells' settings take more lines of text than this, the axis shows their numbers.
_MOST_TICK_LINES = 8
# The share of the distance between two categories over which their points are spread.
_SPREAD = 0.6


def axis_keys(selection: Selection, placed: Sequence[str] = ()) -> list[str]:
    """List the swept keys that are still to be placed, the best for an axis first.

    The best is numeric, has many values, and varies while the other keys stay fixed. Keys that only
    repeat a design are left out, unless there are no others.
    """
    keys = [key for key in selection.unplaced(placed) if key not in (ESTIMATOR, PARAMETER)]
    keys = [key for key in keys if key not in REPEATS] or keys

    def merit(key: str) -> tuple[bool, int, bool]:
        numeric = is_numeric(selection.rows[key])
        count = selection.rows[key].nunique()
        return numeric and count > 2, count, numeric

    keys.sort(key=merit, reverse=True)
    for first in keys:
        order = [first, *(key for key in keys if key != first)]
        if not is_scattered(selection, order):
            return order
    return keys


def is_scattered(selection: Selection, keys: Sequence[str]) -> bool:
    """Tell whether the first key typically has only one value when the other keys are held fixed.

    Curves against it would then be single points. That happens if cells are listed one by one.
    """
    if len(keys) < 2:
        return False
    return selection.rows.groupby(list(keys[1:]), dropna=False)[keys[0]].nunique().median() < 2


def pooled_over(selection: Selection, placed: Sequence[str]) -> list[str]:
    """List the unplaced keys that only repeat a design. A point is the median over their values."""
    return [key for key in selection.unplaced(placed) if key in REPEATS]


def lines(selection: Selection, layout: Layout, measures: Sequence[str], x: str | None) -> Figure:
    """Draw curves with bands against a number, and points with bars against anything else."""
    data = selection.rows
    x_keys = _keys_along(selection, x, layout.keys)
    if x is None and len(x_keys) == 1:
        x = x_keys[0]
    elif x is None:
        x = DESIGN
        data = data.assign(design=_designs(selection, x_keys))
    repeats = pooled_over(selection, [*layout.keys, *x_keys])
    canvas = Canvas(selection, layout, measures, [*x_keys, *repeats], data)
    for panel in canvas.panels:
        points = with_intervals(panel.rows, panel.subject)
        if repeats:
            points = _pooled(points, [*x_keys, *layout.by], x)
        _draw(canvas, panel, points, x)
        set_x_axis(canvas, panel, x)
        set_y_axis(panel, x)
    words = selection.words
    if x == DESIGN and data[x].str.isdecimal().all():
        x_label = "Cell"
    elif x in (DESIGN, ESTIMATOR, PARAMETER, "scenario"):
        x_label = ""
    else:
        x_label = words.name(x)
    canvas.label(x_label, {name: words.name(name) for name in measures})
    return canvas.finish(legend=layout.by != [x])


def _keys_along(selection: Selection, x: str | None, placed: Sequence[str]) -> list[str]:
    """List the keys whose values change along the x axis.

    That is usually one key. Without `x`, it is all the unplaced swept keys if none can give curves.
    """
    if x is None:
        keys = axis_keys(selection, placed)
        if is_scattered(selection, keys):
            return keys
        return keys[:1] or [ESTIMATOR]
    if x in (*selection.study.swept, ESTIMATOR, PARAMETER):
        return [x]
    return _behind(selection, x, placed)


def _behind(selection: Selection, statistic: str, placed: Sequence[str]) -> list[str]:
    """Return a list of the one unplaced key that changes a statistic the most, or an empty list."""
    keys = selection.unplaced(placed)
    rows = selection.rows

    def spread(key: str) -> float:
        """Return the statistic's mean SD over this key's values, with the other keys fixed."""
        others = [*placed, *(other for other in keys if other != key)]
        return rows.groupby(others or np.zeros(len(rows)), dropna=False)[statistic].std().mean()

    return sorted(keys, key=lambda key: -np.nan_to_num(spread(key)))[:1]


def _designs(selection: Selection, keys: list[str]) -> pd.Series:
    """Name each row's cell by its settings or, where those would crowd the axis, by its number."""
    rows = selection.rows
    names = rows[keys].apply(lambda row: selection.words.settings(dict(row), "\n"), axis=1)
    if sum(name.count("\n") + 1 for name in names.unique()) <= _MOST_TICK_LINES:
        return names
    return rows.groupby(names)["cell"].transform("min").astype(str)


def _pooled(points: pd.DataFrame, keys: Sequence[str], x: str) -> pd.DataFrame:
    """Replace the repeats of each design by their median, with their middle 80% as its interval."""
    grouped = points.groupby(list(dict.fromkeys(keys)), sort=False, dropna=False)
    points = points.assign(
        value=grouped["value"].transform("median"),
        low=grouped["value"].transform("quantile", 0.1, "nearest"),
        high=grouped["value"].transform("quantile", 0.9, "nearest"),
    )
    if is_numeric(points[x]):
        points[x] = grouped[x].transform("median")
    return points.drop_duplicates(list(keys))


def _draw(canvas: Canvas, panel: Panel, points: pd.DataFrame, x: str) -> None:
    """Draw a panel's lines, from points that have a `value` between `low` and `high`."""
    axes = panel.axes
    on_a_scale = is_a_scale(panel.all_rows[x])
    for look, line in canvas.lines(points):
        if on_a_scale:
            line = line.sort_values(x)
        places = positions(panel, line, x)
        if on_a_scale:
            axes.plot(places, finite(line["value"]), **look)
        else:
            if canvas.layout.by != [x]:
                places = places + _shift(canvas, look)
            points_only: style.Look = {"linestyle": "", "markersize": 5}
            axes.plot(places, finite(line["value"]), **look | points_only)
        if not canvas.layout.bands:
            continue
        low, high = finite(line["low"]), finite(line["high"])
        if on_a_scale and len(line) > 1:
            style.band(axes, places, low, high, look)
        else:
            axes.vlines(places, low, high, color=look["color"], linewidth=1)


def _shift(canvas: Canvas, look: style.Look) -> float:
    """Return a line's sideways offset on an axis of categories, so that points do not overlap."""
    # Two lines may have equal looks, so a look is found by its identity.
    position = [other is look for other in canvas.looks.values()].index(True)
    return _SPREAD * ((position + 0.5) / len(canvas.looks) - 0.5)
