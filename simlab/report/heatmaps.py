"""Measures over two swept keys."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure

from simlab.report import style
from simlab.report.numbers import MISSING, setting
from simlab.report.tables import TITLES, short

_MOST_ANNOTATED = 10
_ERROR_COLOURS = "Oranges"


def heat_maps(rows: pd.DataFrame, x: str, y: str, accuracy: str, level: float | None) -> Figure:
    """A row for each of accuracy, coverage and power, and a column for each estimator."""
    labels = list(rows["estimator"].unique())
    xs, ys = _levels(rows[x]), _levels(rows[y])
    scales = {
        accuracy: ScalarMappable(_error_scale(rows[accuracy].to_numpy()), _ERROR_COLOURS),
        "coverage": ScalarMappable(_coverage_scale(rows["coverage"], level or 0.95), "RdBu"),
        "power": ScalarMappable(Normalize(0, 1), "Greens"),
    }
    width = np.clip(0.42 * rows[x].nunique(), 2.2, 4.2) + 0.9 / len(labels)
    figure, grid = style.panels(len(scales), len(labels), width, 1.95, sharex=True, sharey=True)
    for row, (measure, scale) in zip(grid, scales.items(), strict=True):
        for axes, name in zip(row, labels, strict=True):
            own = rows[rows["estimator"] == name]
            values, failures = (
                own.pivot(index=y, columns=x, values=each).reindex(index=ys, columns=xs)
                for each in (measure, "failure_rate")
            )
            _draw(axes, values, failures.to_numpy() > 0, scale)
        bar = figure.colorbar(scale, ax=list(row), label=TITLES[measure], aspect=12, pad=0.02)
        if isinstance(scale.norm, LogNorm):
            style.log_ticks(bar.ax.yaxis, rows[measure].to_numpy())
        if measure == "coverage":
            bar.ax.set_ylim(max(0, bar.ax.get_ylim()[0]), 1)
        row[0].set_ylabel(y if len(y) < 28 else short(y, [x, y]))
    for top, bottom, name in zip(grid[0], grid[-1], labels, strict=True):
        top.set_title(name)
        bottom.set_xlabel(x)
    return figure


def _levels(values: pd.Series) -> np.ndarray:
    """Numbers in ascending order, and anything else in the order of the sweep."""
    levels = np.asarray(values.unique())
    return np.sort(levels) if pd.api.types.is_any_real_numeric_dtype(values) else levels


def _draw(axes: Axes, values: pd.DataFrame, failed: np.ndarray, scale: ScalarMappable) -> None:
    cells = np.ma.masked_invalid(values.to_numpy())
    colours = colormaps[scale.cmap.name].with_extremes(bad="#DDDDDD")
    axes.imshow(colours(scale.norm(cells)), origin="lower", aspect="auto")
    for axis, index in ((axes.xaxis, values.columns), (axes.yaxis, values.index)):
        places = range(0, len(index), -(-len(index) // _MOST_ANNOTATED))
        axis.set_ticks(places, [setting(index[place]) for place in places])
    widths = [len(text.get_text()) for text in axes.get_xticklabels()]
    if max(widths, default=0) * len(widths) > 5 * _MOST_ANNOTATED:
        axes.tick_params("x", labelrotation=45)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    if max(values.shape) <= _MOST_ANNOTATED:
        for (i, j), value in np.ndenumerate(values.to_numpy()):
            dark = np.isfinite(value) and np.mean(colours(scale.norm(value))[:3]) < 0.45
            text = _text(value, share=scale.cmap.name != _ERROR_COLOURS)
            colour = "white" if dark else "black"
            axes.text(
                j,
                i,
                text + "*" * int(failed[i, j]),
                ha="center",
                va="center",
                fontsize=7,
                color=colour,
            )
    else:
        axes.plot(*np.nonzero(failed)[::-1], "k*", markersize=3)


def _text(value: float, share: bool) -> str:
    if np.isnan(value):
        return MISSING
    return f"{value:.2f}" if share else f"{value:#.2g}".rstrip(".")


def _error_scale(values: np.ndarray) -> Normalize:
    finite = values[np.isfinite(values)]
    if style.spans_decades(finite, 8):
        return LogNorm(finite.min(), finite.max())
    return Normalize(0, finite.max(initial=0) or 1)


def _coverage_scale(coverage: pd.Series, level: float) -> Normalize:
    """White at the nominal level, and pale for the differences that noise alone makes."""
    reach = max(0.1, *(coverage.dropna() - level).abs(), 0)
    return TwoSlopeNorm(level, level - reach, level + reach)
