"""Measures over two swept keys."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from simlab.core.errors import InputError
from simlab.report import style
from simlab.report.numbers import MISSING
from simlab.report.plots.canvas import Canvas, Wishes
from simlab.report.plots.lines import axis_keys, pooled_over
from simlab.report.selection import ESTIMATOR, SHARES, Selection, levels_of

_MOST_ANNOTATED = 10


def heat_maps(
    selection: Selection, wishes: Wishes, measures: Sequence[str], x: str | None, y: str | None
) -> Figure:
    """What would be lines become panels. * marks a cell with failures."""
    placed = [*wishes.by, *wishes.columns, *wishes.rows]
    free = iter(axis_keys(selection, [*placed, *filter(None, (x, y))]))
    x, y = x or next(free, None), y or next(free, None)
    if not (x and y) or not {x, y} <= {*selection.study.swept, ESTIMATOR}:
        raise InputError(
            "A heat map needs two swept keys, as x and y. This study sweeps "
            f"{', '.join(selection.study.swept) or 'none'}."
        )
    columns = [
        key
        for key in dict.fromkeys([*wishes.by, *wishes.columns])
        if key not in (x, y, *wishes.rows)
    ]
    wishes, words = replace(wishes, by=[], columns=columns), selection.words
    repeats = pooled_over(selection, [*placed, x, y])
    canvas = Canvas(selection, wishes, measures, [x, y, *repeats])
    xs, ys = (pd.Index(levels_of(selection.rows[key])) for key in (x, y))
    for measure in measures:
        scale = _scale(selection.rows, measure, wishes.grey)
        panels = [panel for panel in canvas.panels if panel.subject == measure]
        for panel in panels:
            found = np.full((2, len(ys), len(xs)), np.nan)
            places = [ys.get_indexer(panel.rows[y]), xs.get_indexer(panel.rows[x])]
            for (i, j), rows in panel.rows.groupby(places):
                found[:, i, j] = rows[measure].median(), rows["failure_rate"].max()
            _draw(panel.axes, found[0], found[1] > 0, scale, measure in SHARES)
            _ticks(panel.axes, *([words.value(k, v) for v in own] for k, own in ((x, xs), (y, ys))))
        axes = [panel.axes for panel in panels]
        bar = canvas.figure.colorbar(scale, ax=axes, label=words.name(measure), aspect=14, pad=0.02)
        if isinstance(scale.norm, LogNorm):
            style.log_ticks(bar.ax.yaxis, selection.rows[measure].to_numpy())
        if measure == "coverage":
            bar.ax.set_ylim(max(0, bar.ax.get_ylim()[0]), 1)
    canvas.label(words.name(x), dict.fromkeys(measures, words.name(y)))
    return canvas.finish()


def _scale(rows: pd.DataFrame, measure: str, grey: bool) -> ScalarMappable:
    finite = rows[measure][np.isfinite(rows[measure])].to_numpy()
    if measure == "coverage" and not grey and rows["level"].nunique() == 1:
        # White at the nominal level, and pale for the differences that noise alone makes.
        level = rows["level"].iloc[0]
        reach = np.abs(finite - level).max(initial=0.1)
        return ScalarMappable(TwoSlopeNorm(level, level - reach, level + reach), "RdBu")
    if measure in SHARES:
        return ScalarMappable(Normalize(0, 1), "Greys" if grey else "Greens")
    if finite.min(initial=0) < 0:
        return ScalarMappable(CenteredNorm(0, np.abs(finite).max()), "Greys" if grey else "PuOr")
    colours = "Greys" if grey else "Oranges"
    if style.spans_decades(finite, 8):
        return ScalarMappable(LogNorm(finite.min(), finite.max()), colours)
    return ScalarMappable(Normalize(0, finite.max(initial=0) or 1), colours)


def _draw(
    axes: Axes, values: np.ndarray, failed: np.ndarray, scale: ScalarMappable, share: bool
) -> None:
    colours = colormaps[scale.cmap.name].with_extremes(bad="#DDDDDD")
    axes.imshow(colours(scale.norm(np.ma.masked_invalid(values))), origin="lower", aspect="auto")
    inches = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    if len(values) > _MOST_ANNOTATED or values.shape[1] > 4.5 * inches:
        axes.plot(*np.nonzero(failed)[::-1], "k*", markersize=3)
        return
    for (i, j), value in np.ndenumerate(values):
        dark = np.isfinite(value) and np.mean(colours(scale.norm(value))[:3]) < 0.45
        text = f"{value:.2f}" if share else f"{value:#.2g}".rstrip(".")
        text = (MISSING if np.isnan(value) else text) + "*" * int(failed[i, j])
        colour = "white" if dark else "black"
        axes.text(j, i, text, ha="center", va="center", fontsize=6.5, color=colour)


def _ticks(axes: Axes, xs: list[str], ys: list[str]) -> None:
    for axis, texts in ((axes.xaxis, xs), (axes.yaxis, ys)):
        step = -(-len(texts) // _MOST_ANNOTATED)
        axis.set_ticks(range(0, len(texts), step), texts[::step])
    if max(map(len, xs)) * min(len(xs), _MOST_ANNOTATED) > 22:
        axes.tick_params("x", labelrotation=45)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
