"""A close look at single cells: figures that are drawn from their R replications."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d
from scipy.special import bdtrik

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.arrays import Floats
from simlab.measures.performance import wilson
from simlab.measures.sets import Sets
from simlab.measures.summary import ON_A_GRID, sets_of
from simlab.report import style
from simlab.report.plots.canvas import Canvas, Layout
from simlab.report.selection import Selection

# Further replications would slow a figure down, and not change how it looks.
MOST_REPLICATIONS = 20_000
# The most confidence sets that a zip plot draws. It takes them evenly from the ranking.
_MOST_ZIPPED = 500
_POINTS_OF_ACCEPTANCE = 241
_POINTS_OF_P_VALUES = 401
_BINS_OF_A_DENSITY = 400
_NORMAL_INTERQUARTILE_RANGE = 1.349
# Values further than this many interquartile ranges from the quartiles are outside the axes.
_OUTLYING = 2.5


class Fits:
    """The replications behind one row of the summary, with their `estimates` and `sets`, (R).

    If the true value differs between them, each one's estimate and set are shifted by the mean true
    value less its own, so that all can be drawn around one line.
    """

    def __init__(self, selection: Selection, row: pd.Series) -> None:
        data = selection.study.replications.isel(replication=slice(MOST_REPLICATIONS))
        self.data: xr.Dataset = data.sel(
            cell=[row["cell"]], estimator=[row["label"]], parameter=[row["parameter"]]
        ).load()
        self.cell = row["cell"]
        self.parameter = row["parameter"]
        self.truth = row["truth"]
        self.level = row["level"]
        shift = np.zeros(data.sizes["replication"])
        if "true_value" in data:
            shift = np.nan_to_num(self.truth - self.values("true_value"))
        self.estimates = self.values("estimate") + shift
        # (0, 0, 0) is the only cell, estimator and parameter in `self.data`.
        self.sets = sets_of(self.data)(0, 0, 0).shifted(shift)

    def values(self, name: str) -> Floats:
        """Return a variable of `study.replications`, such as "p_value", as it is stored, (R)."""
        return self.data[name].to_numpy().ravel()


def _filled_panels(
    selection: Selection, canvas: Canvas
) -> Iterator[tuple[Axes, list[tuple[style.Look, Fits]]]]:
    """Yield the axes of each panel that has rows, with the look and the fits of each line."""
    for panel in canvas.panels:
        if len(panel.rows):
            lines = canvas.lines(panel.rows)
            yield panel.axes, [(look, Fits(selection, rows.iloc[0])) for look, rows in lines]


def _subject(selection: Selection) -> str:
    """Name the figure's parameter in words that complete "Estimate of ..."."""
    if len(selection.parameters) != 1:
        return "the parameter"
    title = selection.words.parameter(selection.parameters[0])
    return re.sub("^Peer effect", "the peer effect", title) or "the parameter"


def acceptance(selection: Selection, layout: Layout) -> Figure:
    """Draw the share of confidence sets that hold each value of the parameter."""
    canvas = Canvas(selection, layout, share_x=False)
    for axes, lines in _filled_panels(selection, canvas):
        ends = [end for _, fits in lines for end in (fits.sets.lower, fits.sets.upper)]
        window = _window(ends, [fits.truth for _, fits in lines], tail=0.03)
        values = np.linspace(*window, _POINTS_OF_ACCEPTANCE)
        for look, fits in lines:
            count = fits.sets.count if layout.bands else 0
            draw_acceptance(axes, values, fits.sets.acceptance(values), count, look)
        for level, truth in {(fits.level, fits.truth) for _, fits in lines}:
            style.reference_line(axes, y=level, x=truth)
        axes.set_ylim(0, 1.02)
    canvas.label(f"Value of {_subject(selection)}", {"": "Share of sets that hold it"})
    return canvas.finish(markers=False)


def draw_acceptance(
    axes: Axes, values: Floats, curve: Floats, count: int, look: style.Look
) -> None:
    """Draw `curve`, the share of `count` sets that hold each of the `values`.

    It gets a 95% Wilson band, unless `count` is 0.
    """
    if count:
        style.band(axes, values, *wilson(curve, np.asarray(count, dtype=float)), look)
    axes.plot(values, curve, **style.line_only(look))


def distributions(selection: Selection, layout: Layout) -> Figure:
    """Draw the kernel density of the estimates."""
    canvas = Canvas(selection, layout, share_x=False)
    for axes, lines in _filled_panels(selection, canvas):
        for look, fits in lines:
            estimates = fits.estimates[~np.isnan(fits.estimates)]
            if len(estimates):
                axes.plot(*_density(estimates), **style.line_only(look))
        truths = list({fits.truth for _, fits in lines})
        for truth in truths:
            style.reference_line(axes, x=truth)
        axes.set_xlim(_window([fits.estimates for _, fits in lines], truths, tail=0.01))
        axes.set_ylim(bottom=0)
    canvas.label(f"Estimate of {_subject(selection)}", {"": "Probability density"})
    return canvas.finish(markers=False)


def _density(values: Floats) -> tuple[Floats, Floats]:
    """Return a grid over the bulk of the values, and a Gaussian kernel density on it.

    The bandwidth is Silverman's, 0.9 (IQR / 1.349) R^(−1/5). The density is a fine histogram,
    smoothed with that kernel.
    """
    first, third = np.quantile(values, [0.25, 0.75])
    low, high = _window([values], [], tail=0)
    twice_as_wide = (1.5 * low - high / 2, 1.5 * high - low / 2)
    counts, edges = np.histogram(values, _BINS_OF_A_DENSITY, twice_as_wide)
    step = edges[1] - edges[0]
    bandwidth = 0.9 * (third - first) / _NORMAL_INTERQUARTILE_RANGE * len(values) ** -0.2
    bandwidth_in_bins = max(bandwidth, step) / step
    heights = gaussian_filter1d(counts / len(values) / step, bandwidth_in_bins, mode="constant")
    return edges[:-1] + step / 2, heights


def zips(selection: Selection, layout: Layout) -> Figure:
    """Draw a zip plot: the confidence sets as horizontal lines, stacked with the misses on top.

    The keys in `layout.by`, such as "estimator", get rows of panels instead of lines.
    """
    rows = [key for key in dict.fromkeys([*layout.by, *layout.rows]) if key not in layout.columns]
    canvas = Canvas(selection, replace(layout, by=[], rows=rows), share_x=False)
    panels = [(axes, fits) for axes, [(_, fits)] in _filled_panels(selection, canvas)]
    for axes, fits in panels:
        # All the estimators of one cell and parameter get the same limits.
        ends = [
            end
            for _, other in panels
            if (other.cell, other.parameter) == (fits.cell, fits.parameter)
            for end in (other.sets.lower, other.sets.upper)
        ]
        window = _window(ends, [fits.truth], tail=0.02)
        _zip(axes, fits.sets, fits.truth, window, layout.grey)
        style.reference_line(axes, y=100 * fits.level, x=fits.truth)
        axes.set(xlim=window, ylim=(0, 100))
    canvas.label(f"Confidence set for {_subject(selection)}", {"": "Centile"})
    return canvas.finish()


def _zip(axes: Axes, sets: Sets, truth: float, window: tuple[float, float], grey: bool) -> None:
    """Stack the sets from the best centred on the truth to the worst, with the misses dark."""
    covers = sets.contain(truth)
    present = np.flatnonzero(~np.isnan(covers))
    if not len(present):
        return
    lower, upper = sets.lower[present], sets.upper[present]
    with np.errstate(divide="ignore", invalid="ignore"):
        # The distance from a set's midpoint to the truth, in half-lengths of the set.
        off_centre = np.nan_to_num(np.abs(lower + upper - 2 * truth) / (upper - lower))
    ranked = present[np.lexsort((off_centre, -covers[present]))]  # the sets that cover come first
    shown = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_ZIPPED)).astype(int)]
    centiles = 100 * (np.arange(len(shown)) + 0.5) / len(shown)
    thickness = max(0.3, min(2, 90 / len(shown)))
    look: style.Look = {"linewidth": thickness, "rasterized": True, "zorder": 1}
    left = np.clip(sets.lower[shown], *window)
    right = np.clip(sets.upper[shown], *window)
    good, bad = ("#BBBBBB", "#000000") if grey else (style.GOOD, style.BAD)
    colours = np.where(covers[shown] == 1, good, bad)
    axes.hlines(centiles, left, np.maximum(left, right), list(colours), **look)
    for start, stop in zip(sets.gap_lower[shown].T, sets.gap_upper[shown].T, strict=True):
        axes.hlines(centiles, start, stop, "white", **look)


def p_values(selection: Selection, layout: Layout) -> Figure:
    """Draw a test's rejection rate at every nominal size, with a band for uniform p-values."""
    canvas = Canvas(selection, layout)
    sizes = np.linspace(0, 1, _POINTS_OF_P_VALUES)
    for axes, lines in _filled_panels(selection, canvas):
        counts = []
        for look, fits in lines:
            p = fits.values("p_value")
            p = np.sort(p[~np.isnan(p)])
            if len(p):
                axes.plot(sizes, p.searchsorted(sizes, "right") / len(p), **style.line_only(look))
                counts.append(len(p))
        if counts and layout.bands:
            fewest = min(counts)
            # bdtrik gives the quantiles of the binomial distribution.
            low, high = (bdtrik(tail, fewest, sizes[1:-1]) / fewest for tail in (0.025, 0.975))
            style.band(axes, sizes[1:-1], low, high, {"color": style.GREY})
        axes.plot([0, 1], [0, 1], color="black", linewidth=0.6)
        axes.set(xlim=(0, 1), ylim=(0, 1.02))
    canvas.label("Nominal size", {"": "Rejection rate"})
    return canvas.finish(markers=False)


def first_stages(selection: Selection, layout: Layout) -> Figure:
    """Draw the median first-stage F, with its middle 80%, against the imputed peer effect.

    Only estimators that try a grid of values of the peer effect record such an F.
    """
    canvas = Canvas(selection, layout)
    heights = [float(WEAK_FIRST_STAGE)]
    for axes, lines in _filled_panels(selection, canvas):
        for look, fits in lines:
            quantiles = _first_stage_quantiles(fits)
            low, middle, high = quantiles.to_numpy()
            style.band(axes, quantiles.columns, low, high, look)
            axes.plot(quantiles.columns, middle, **look)
            heights += list(middle)
        style.reference_line(axes, y=WEAK_FIRST_STAGE)
    for panel in canvas.panels:
        style.log_scale(panel.axes, "y", heights)
        panel.axes.set_ylim(min(heights) / 2, max(heights) * 2)
    canvas.label("Imputed value of the peer effect", {"": "First-stage F"})
    return canvas.finish()


def _first_stage_quantiles(fits: Fits) -> pd.DataFrame:
    """Return the 10%, 50% and 90% quantiles of F, with a column for each value of the grid."""
    names = {}
    for name in fits.data.indexes.get("diagnostic", ()):
        if match := ON_A_GRID.match(name):
            names[float(match[1])] = name
    grid = sorted(names)
    recorded = fits.data["diagnostics"].sel(diagnostic=[names[value] for value in grid])[0, 0]
    return pd.DataFrame(recorded.T, columns=grid).quantile([0.1, 0.5, 0.9]).dropna(axis=1)


def _window(samples: list[Floats], truths: list[float], tail: float) -> tuple[float, float]:
    """Return axis limits that hold the `truths` and the bulk of each array in `samples`.

    The bulk leaves out the share `tail` at each end, and any outliers. A margin is added.
    """
    ends = [truth for truth in truths if np.isfinite(truth)]
    for sample in samples:
        finite = sample[np.isfinite(sample)]
        if len(finite):
            low, first, third, high = np.quantile(finite, [tail, 0.25, 0.75, 1 - tail])
            allowance = _OUTLYING * (third - first)
            ends += [max(low, first - allowance), min(high, third + allowance)]
    low, high = min(ends, default=0.0), max(ends, default=0.0)
    is_a_point = high - low <= 1e-9 * max(abs(low), abs(high))
    margin = 0.5 if is_a_point else 0.08 * (high - low)
    return low - margin, high + margin
