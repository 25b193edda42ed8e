"""Heat maps of measures over two swept keys: settings, such as `network.size`, that vary."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.report import style
from simlab.report.numbers import MISSING
from simlab.report.plots.canvas import Canvas, Layout, Panel
from simlab.report.plots.lines import axis_keys, pooled_over
from simlab.report.selection import ESTIMATOR, SHARES, Selection, levels_of

# The most ticks on an axis, and the most rows of squares that have room for their numbers.
_MOST_LABELLED = 10
# With more squares than this in an inch, there is no room for their numbers.
_MOST_SQUARES_PER_INCH = 4.5
# With more letters than this along the x axis, its ticks are tilted.
_MOST_UPRIGHT_LETTERS = 22


def heat_maps(
    selection: Selection, layout: Layout, measures: Sequence[str], x: str | None, y: str | None
) -> Figure:
    """Draw each measure over the keys `x` and `y`, with * on the cells that have failures.

    The keys in `layout.by`, which elsewhere get lines, get columns of panels.
    """
    x, y = _two_keys(selection, layout, x, y)
    repeats = pooled_over(selection, [*layout.keys, x, y])
    columns = [
        key
        for key in dict.fromkeys([*layout.by, *layout.columns])
        if key not in (x, y, *layout.rows)
    ]
    canvas = Canvas(selection, replace(layout, by=[], columns=columns), measures, [x, y, *repeats])
    words = selection.words
    x_ticks = [words.value(x, level) for level in levels_of(selection.rows[x])]
    y_ticks = [words.value(y, level) for level in levels_of(selection.rows[y])]
    for measure in measures:
        scale = _scale(selection.rows, measure, layout.grey)
        panels = [panel for panel in canvas.panels if panel.subject == measure]
        for panel in panels:
            values, failed = _squares(panel, x, y)
            _draw(panel.axes, values, failed, scale, measure in SHARES)
            _ticks(panel.axes, x_ticks, y_ticks)
        axes = [panel.axes for panel in panels]
        bar = canvas.figure.colorbar(scale, ax=axes, label=words.name(measure), aspect=14, pad=0.02)
        if isinstance(scale.norm, LogNorm):
            style.log_ticks(bar.ax.yaxis, selection.rows[measure].to_numpy())
        if measure == "coverage":
            bar.ax.set_ylim(max(0, bar.ax.get_ylim()[0]), 1)
    canvas.label(words.name(x), dict.fromkeys(measures, words.name(y)))
    return canvas.finish()


def _two_keys(
    selection: Selection, layout: Layout, x: str | None, y: str | None
) -> tuple[str, str]:
    """Fill in whichever of `x` and `y` is not given, from the swept keys that the layout omits."""
    given = [key for key in (x, y) if key]
    candidates = iter(axis_keys(selection, [*layout.keys, *given]))
    x = x or next(candidates, None)
    y = y or next(candidates, None)
    swept = selection.study.swept
    if x is None or y is None or not {x, y} <= {*swept, ESTIMATOR}:
        raise InputError(
            "A heat map needs two swept keys, as x and y. This study sweeps "
            f"{', '.join(swept) or 'none'}."
        )
    return x, y


def _squares(panel: Panel, x: str, y: str) -> tuple[Floats, Bools]:
    """Return a panel's measure, and whether any fit failed, each (values of y, values of x).

    A square with several cells, which differ only in their random numbers, gets their median.
    """
    xs = pd.Index(levels_of(panel.all_rows[x]))
    ys = pd.Index(levels_of(panel.all_rows[y]))
    values = np.full((len(ys), len(xs)), np.nan)
    failed = np.zeros(values.shape, dtype=bool)
    places = [ys.get_indexer(panel.rows[y]), xs.get_indexer(panel.rows[x])]
    for (i, j), rows in panel.rows.groupby(places):
        values[i, j] = rows[panel.subject].median()
        failed[i, j] = rows["failure_rate"].max() > 0
    return values, failed


def _scale(rows: pd.DataFrame, measure: str, grey: bool) -> ScalarMappable:
    """Choose the colours of a measure's values, which all its panels share."""
    finite = rows[measure][np.isfinite(rows[measure])].to_numpy()
    if measure == "coverage" and not grey and rows["level"].nunique() == 1:
        # White at the nominal level, and pale for the differences that noise alone makes.
        level = rows["level"].iloc[0]
        half_range = np.abs(finite - level).max(initial=0.1)
        return ScalarMappable(TwoSlopeNorm(level, level - half_range, level + half_range), "RdBu")
    if measure in SHARES:
        return ScalarMappable(Normalize(0, 1), "Greys" if grey else "Greens")
    if finite.min(initial=0) < 0:
        return ScalarMappable(CenteredNorm(0, np.abs(finite).max()), "Greys" if grey else "PuOr")
    colours = "Greys" if grey else "Oranges"
    if style.spans_decades(finite, 8):
        return ScalarMappable(LogNorm(finite.min(), finite.max()), colours)
    return ScalarMappable(Normalize(0, finite.max(initial=0) or 1), colours)


def _draw(axes: Axes, values: Floats, failed: Bools, scale: ScalarMappable, is_share: bool) -> None:
    """Colour the squares, mark those with failures, and write their numbers if there is room."""
    colours = colormaps[scale.cmap.name].with_extremes(bad="#DDDDDD")
    squares = np.asarray(colours(scale.norm(np.ma.masked_invalid(values))))
    axes.imshow(squares, origin="lower", aspect="auto")
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    rows, columns = values.shape
    if rows > _MOST_LABELLED or columns > _MOST_SQUARES_PER_INCH * inches:
        failed_rows, failed_columns = np.nonzero(failed)
        axes.plot(failed_columns, failed_rows, "k*", markersize=3)
        return
    for (i, j), value in np.ndenumerate(values):
        text = _rounded(value, is_share)
        if failed[i, j]:
            text += "*"
        is_dark = np.isfinite(value) and np.mean(squares[i, j, :3]) < 0.45
        colour = "white" if is_dark else "black"
        axes.text(j, i, text, ha="center", va="center", fontsize=6.5, color=colour)


def _rounded(value: float, is_share: bool) -> str:
    """Write a share with two decimals, and anything else with two significant digits."""
    if np.isnan(value):
        return MISSING
    return f"{value:.2f}" if is_share else f"{value:#.2g}".rstrip(".")


def _ticks(axes: Axes, x_ticks: list[str], y_ticks: list[str]) -> None:
    """Label the columns and rows of squares, or only every few of them if they are many."""
    for axis, texts in ((axes.xaxis, x_ticks), (axes.yaxis, y_ticks)):
        step = math.ceil(len(texts) / _MOST_LABELLED)
        axis.set_ticks(range(0, len(texts), step), texts[::step])
    if max(map(len, x_ticks)) * min(len(x_ticks), _MOST_LABELLED) > _MOST_UPRIGHT_LETTERS:
        axes.tick_params("x", labelrotation=45)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
