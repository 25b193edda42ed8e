"""The ticks, limits and reference lines of a panel that plots a measure against a column `x`.

A measure's nominal value is the one to compare it with, such as 0 for a bias or 0.95 for coverage.
"""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats
from simlab.measures.summary import ADJUSTED, REJECTION
from simlab.report import style
from simlab.report.plots.canvas import Canvas, Panel
from simlab.report.selection import SHARES, is_numeric, levels_of, with_intervals

# The value at which each of these measures gets a thin line.
_NOMINAL = {
    "bias": 0,
    "median_bias": 0,
    "t_mean": 0,
    "t_sd": 1,
    "effective_f": WEAK_FIRST_STAGE,
    "first_stage_f": WEAK_FIRST_STAGE,
    "conditional_f": WEAK_FIRST_STAGE,
}
# The measures whose thin line is at the nominal level, such as 0.95.
_AT_THE_LEVEL = ("coverage", "set_coverage")
# The measures whose thin line is at the nominal size, such as 0.05.
_AT_THE_SIZE = ("size", "power", "unwarned_miss_rate", REJECTION, ADJUSTED)
# A swept key with no more values than this has its ticks at those values.
_MOST_OWN_TICKS = 4
# With more letters than this in an inch, the names of categories are tilted.
_MOST_LETTERS_PER_INCH = 12
_PLAIN_NUMBER = "{x:,.8g}"


def is_a_scale(values: pd.Series) -> bool:
    """Tell whether values can go on a number line: they are numeric, and none is missing."""
    return is_numeric(values) and bool(values.notna().all())


def positions(panel: Panel, rows: pd.DataFrame, x: str) -> np.ndarray:
    """Return the rows' places on the x axis: their values, or 0, 1, 2, ... for categories."""
    if is_a_scale(panel.all_rows[x]):
        return rows[x].to_numpy()
    return pd.Index(levels_of(panel.all_rows[x])).get_indexer(rows[x])


def finite(values: pd.Series) -> Floats:
    """Replace infinite values by NaN, which Matplotlib leaves out."""
    return np.where(np.isfinite(values), values, np.nan)


def set_x_axis(canvas: Canvas, panel: Panel, x: str) -> None:
    """Give the x axis named categories, a logarithmic scale, the swept values, or round numbers."""
    axes = panel.axes
    levels = pd.Index(levels_of(panel.all_rows[x]))
    if not is_a_scale(panel.all_rows[x]):
        inches = axes.get_position().width * canvas.figure.get_figwidth()
        _name_categories(axes, [canvas.words.value(x, level) for level in levels], inches)
    elif _is_geometric(levels.to_numpy()):
        style.log_scale(axes, "x", levels.to_numpy())
    elif len(levels) <= _MOST_OWN_TICKS and x in canvas.swept:
        is_crowded = len(levels) > 2 and np.diff(levels).min() < 0.25 * np.ptp(levels)
        axes.set_xticks(levels[[0, -1]] if is_crowded else levels)
        axes.xaxis.set_major_formatter(_PLAIN_NUMBER)
    else:
        whole = bool((levels % 1 == 0).all())
        axes.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 2.5, 5, 10], integer=whole))
        axes.xaxis.set_major_formatter(_PLAIN_NUMBER)


def _name_categories(axes: Axes, names: list[str], inches: float) -> None:
    """Write names at 0, 1, 2, ... of an x axis that is `inches` long."""
    letters = sum(max(map(len, name.split("\n"))) + 1 for name in names)
    if letters > _MOST_LETTERS_PER_INCH * inches:
        axes.set_xticks(range(len(names)), names, rotation=35, ha="right", rotation_mode="anchor")
    else:
        axes.set_xticks(range(len(names)), names)
    axes.set_xlim(-0.5, len(names) - 0.5)


def _is_geometric(values: np.ndarray) -> bool:
    """Tell whether ascending values are more evenly spaced on a log scale, or span a vast range."""
    if len(values) < 3 or not style.spans_decades(values, 8):
        return False
    steps = np.diff(values)
    log_steps = np.diff(np.log(values))
    is_more_even = log_steps.max() / log_steps.sum() < steps.max() / steps.sum()
    return bool(is_more_even or values[-1] > 40 * values[0])


def set_y_axis(panel: Panel, x: str) -> None:
    """Draw a line at the nominal value, and choose the y axis's scale and limits.

    They suit the points of the whole figure, so that its panels agree. Except for shares, the
    limits follow the points more than their bands, since one wide band would flatten the curves.
    """
    axes = panel.axes
    measure = panel.subject
    rows = with_intervals(panel.all_rows, measure)
    values = finite(rows["value"])
    values = values[~np.isnan(values)]
    nominal = _NOMINAL.get(measure)
    style.reference_line(axes, y=nominal)
    if measure in (*_AT_THE_LEVEL, *_AT_THE_SIZE):
        _mark_levels(panel, x)

    if measure in _AT_THE_LEVEL:
        floor = min([*rows["low"].dropna(), rows["level"].min() - 0.05])
        margin = 0.05 * (1 - floor)
        axes.set_ylim(floor - margin, 1 + margin)
    elif measure in ("power", ADJUSTED):
        axes.set_ylim(-0.04, 1.04)
    elif measure in SHARES or not len(values):
        top = min(1, 1.2 * max([*rows["high"].dropna(), 0.1]))
        axes.set_ylim(-0.04 * top, 1.04 * top)
    elif nominal == 0:
        _scale_around_zero(axes, values, rows[["low", "high"]].to_numpy())
    elif style.spans_decades(values):
        style.log_scale(axes, "y", values)
        axes.set_ylim(min(values.min(), nominal or np.inf) / 1.5, values.max() * 1.5)
    elif values.max() > 0:
        axes.set_ylim(0, 1.2 * max(values.max(), nominal or 0))


def _scale_around_zero(axes: Axes, values: Floats, band_ends: Floats) -> None:
    """Scale a bias: logarithmically away from zero, if a few values dwarf the others."""
    largest = np.abs(values).max()
    typical = np.median(np.abs(values))
    if largest > 30 * typical > 0 and largest > 1:
        axes.set_yscale("symlog", linthresh=10 ** np.ceil(np.log10(typical)))
        axes.yaxis.set_major_formatter("{x:g}")
    # The bands may widen the axis only to twice the largest value.
    ends = np.clip(np.nan_to_num(band_ends), -2 * largest, 2 * largest)
    low = min(ends.min(), values.min(), 0)
    high = max(ends.max(), values.max(), 0)
    margin = 0.05 * (high - low or 1)
    axes.set_ylim(low - margin, high + margin)


def _mark_levels(panel: Panel, x: str) -> None:
    """Mark the nominal level or size: by lines, or by a dash at each point if it changes with x."""
    cells = panel.rows.drop_duplicates([x, "level"] if x != "level" else x)
    nominal = cells["level"] if panel.subject in _AT_THE_LEVEL else 1 - cells["level"]
    # Lines will do if every level occurs at every x.
    if (cells.groupby(x, dropna=False).size() == nominal.nunique()).all():
        for value in nominal.unique():
            style.reference_line(panel.axes, y=value)
        return
    dash: style.Look = {"color": "black", "markersize": 16, "markeredgewidth": 0.6, "zorder": 1.9}
    panel.axes.plot(positions(panel, cells, x), nominal, "_", **dash)
