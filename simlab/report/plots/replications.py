"""A close look at single cells: figures that are drawn from their replications."""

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
from simlab.report.plots.canvas import Canvas, Wishes
from simlab.report.selection import Selection

MOST_REPLICATIONS = 20_000
_MOST_ZIPPED = 500


class Fits:
    """The replications behind one row of the summary.

    If the truth differs between them, each one's results are moved to the mean truth.
    """

    def __init__(self, selection: Selection, row: pd.Series) -> None:
        place = {
            "cell": [row["cell"]],
            "estimator": [row["label"]],
            "parameter": [row["parameter"]],
        }
        data = selection.study.replications.isel(replication=slice(MOST_REPLICATIONS))
        self.data: xr.Dataset = data.sel(place).load()
        self.subject = row["cell"], row["parameter"]
        self.truth, self.level = row["truth"], row["level"]
        own = self.values("true_value") if "true_value" in data else self.truth
        shift = np.nan_to_num(np.zeros(data.sizes["replication"]) + (self.truth - own))
        self.estimates = self.values("estimate") + shift
        self.sets = sets_of(self.data)(0, 0, 0).shifted(shift)

    def values(self, name: str) -> Floats:
        return self.data[name].to_numpy().ravel()


def _each(
    selection: Selection, canvas: Canvas
) -> Iterator[tuple[Axes, list[tuple[style.Look, Fits]]]]:
    for panel in (panel for panel in canvas.panels if len(panel.rows)):
        lines = canvas.lines(panel.rows)
        yield panel.axes, [(look, Fits(selection, rows.iloc[0])) for look, rows in lines]


def _about(selection: Selection, text: str) -> str:
    """With the parameter's name in place of {}."""
    name = (
        selection.words.parameter(selection.parameters[0]) if len(selection.parameters) == 1 else ""
    )
    return text.format(re.sub("^Peer effect", "the peer effect", name) or "the parameter")


def acceptance(selection: Selection, wishes: Wishes) -> Figure:
    canvas = Canvas(selection, wishes, [""], [], share_x=False)
    for axes, lines in _each(selection, canvas):
        ends = [end for _, each in lines for end in (each.sets.lower, each.sets.upper)]
        values = np.linspace(*_window(ends, [each.truth for _, each in lines], 0.03), 241)
        for look, each in lines:
            count = each.sets.count * wishes.bands
            draw_acceptance(axes, values, each.sets.acceptance(values), count, look)
        for level, truth in {(each.level, each.truth) for _, each in lines}:
            style.reference_line(axes, y=level, x=truth)
        axes.set_ylim(0, 1.02)
    canvas.label(_about(selection, "Value of {}"), {"": "Share of sets that hold it"})
    return canvas.finish(markers=False)


def draw_acceptance(
    axes: Axes, values: Floats, curve: Floats, count: int, look: style.Look
) -> None:
    if count:
        style.band(axes, values, *wilson(curve, np.asarray(count, dtype=float)), look)
    axes.plot(values, curve, **style.line_only(look))


def distributions(selection: Selection, wishes: Wishes) -> Figure:
    canvas = Canvas(selection, wishes, [""], [], share_x=False)
    for axes, lines in _each(selection, canvas):
        for look, each in lines:
            if len(present := each.estimates[~np.isnan(each.estimates)]):
                axes.plot(*_density(present), **style.line_only(look))
        truths = list({each.truth for _, each in lines})
        for truth in truths:
            style.reference_line(axes, x=truth)
        axes.set_xlim(_window([each.estimates for _, each in lines], truths, 0.01))
        axes.set_ylim(bottom=0)
    canvas.label(_about(selection, "Estimate of {}"), {"": "Probability density"})
    return canvas.finish(markers=False)


def _density(values: Floats) -> tuple[Floats, Floats]:
    """A Gaussian kernel estimate over the bulk of the values, with Silverman's bandwidth."""
    first, third = np.quantile(values, [0.25, 0.75])
    low, high = _window([values], [], 0)
    counts, edges = np.histogram(values, 400, (1.5 * low - high / 2, 1.5 * high - low / 2))
    step = edges[1] - edges[0]
    bandwidth = max(0.9 * (third - first) / 1.349 * len(values) ** -0.2, step)
    heights = gaussian_filter1d(counts / len(values) / step, bandwidth / step, mode="constant")
    return edges[:-1] + step / 2, heights


def zips(selection: Selection, wishes: Wishes) -> Figure:
    """What would be lines become rows of panels."""
    rows = [key for key in dict.fromkeys([*wishes.by, *wishes.rows]) if key not in wishes.columns]
    canvas = Canvas(selection, replace(wishes, by=[], rows=rows), [""], [], share_x=False)
    found = list(_each(selection, canvas))
    for axes, [(_, each)] in found:
        alike = [other.sets for _, [(_, other)] in found if other.subject == each.subject]
        window = _window([end for e in alike for end in (e.lower, e.upper)], [each.truth], 0.02)
        _zip(axes, each.sets, each.truth, window, wishes.grey)
        style.reference_line(axes, y=100 * each.level, x=each.truth)
        axes.set(xlim=window, ylim=(0, 100))
    canvas.label(_about(selection, "Confidence set for {}"), {"": "Centile"})
    return canvas.finish()


def _zip(axes: Axes, sets: Sets, truth: float, window: tuple[float, float], grey: bool) -> None:
    """Sets from the best centred on the truth to the worst. Misses are dark."""
    covers = sets.contain(truth)
    shown = np.flatnonzero(~np.isnan(covers))
    if not len(shown):
        return
    lower, upper = sets.lower[shown], sets.upper[shown]
    with np.errstate(divide="ignore", invalid="ignore"):
        distance = np.nan_to_num(np.abs(lower + upper - 2 * truth) / (upper - lower))
    ranked = shown[np.lexsort((distance, -covers[shown]))]
    ranked = ranked[np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_ZIPPED)).astype(int)]
    heights = 100 * (np.arange(len(ranked)) + 0.5) / len(ranked)
    look: style.Look = {
        "linewidth": max(0.3, min(2, 90 / len(ranked))),
        "rasterized": True,
        "zorder": 1,
    }
    left, right = np.clip(sets.lower[ranked], *window), np.clip(sets.upper[ranked], *window)
    good, bad = ("#BBBBBB", "#000000") if grey else (style.GOOD, style.BAD)
    colours = np.where(covers[ranked] == 1, good, bad)
    axes.hlines(heights, left, np.maximum(left, right), list(colours), **look)
    for start, stop in zip(sets.gap_lower[ranked].T, sets.gap_upper[ranked].T, strict=True):
        axes.hlines(heights, start, stop, "white", **look)


def p_values(selection: Selection, wishes: Wishes) -> Figure:
    canvas, sizes = Canvas(selection, wishes, [""], []), np.linspace(0, 1, 401)
    for axes, lines in _each(selection, canvas):
        counts = []
        for look, each in lines:
            if len(p := np.sort(each.values("p_value")[~np.isnan(each.values("p_value"))])):
                axes.plot(sizes, p.searchsorted(sizes, "right") / len(p), **style.line_only(look))
                counts.append(len(p))
        if count := min(counts, default=0) * wishes.bands:
            low, high = (bdtrik(tail, count, sizes[1:-1]) / count for tail in (0.025, 0.975))
            style.band(axes, sizes[1:-1], low, high, {"color": style.GREY})
        axes.plot([0, 1], [0, 1], color="black", linewidth=0.6)
        axes.set(xlim=(0, 1), ylim=(0, 1.02))
    canvas.label("Nominal size", {"": "Rejection rate"})
    return canvas.finish(markers=False)


def first_stages(selection: Selection, wishes: Wishes) -> Figure:
    """For estimators that record a first-stage F at each value of a grid."""
    canvas, heights = Canvas(selection, wishes, [""], []), [float(WEAK_FIRST_STAGE)]
    for axes, lines in _each(selection, canvas):
        for look, each in lines:
            names = each.data.indexes.get("diagnostic", ())
            grid = {float(found[1]): name for name in names if (found := ON_A_GRID.match(name))}
            values = each.data["diagnostics"].sel(diagnostic=[grid[b] for b in sorted(grid)])[0, 0]
            table = pd.DataFrame(values.T, columns=sorted(grid)).quantile([0.1, 0.5, 0.9])
            low, middle, high = (table := table.dropna(axis=1)).to_numpy()
            style.band(axes, table.columns, low, high, look)
            axes.plot(table.columns, middle, **look)
            heights += list(middle)
        style.reference_line(axes, y=WEAK_FIRST_STAGE)
    for panel in canvas.panels:
        style.log_scale(panel.axes, "y", heights)
        panel.axes.set_ylim(min(heights) / 2, max(heights) * 2)
    canvas.label("Imputed value of the peer effect", {"": "First-stage F"})
    return canvas.finish()


def _window(samples: list[Floats], truths: list[float], tail: float) -> tuple[float, float]:
    """A range that holds the truth and the bulk of every sample, whatever the outliers."""
    ends = [truth for truth in truths if np.isfinite(truth)]
    for sample in samples:
        finite = sample[np.isfinite(sample)]
        if len(finite):
            low, first, third, high = np.quantile(finite, [tail, 0.25, 0.75, 1 - tail])
            reach = 2.5 * (third - first)
            ends += [max(low, first - reach), min(high, third + reach)]
    low, high = min(ends, default=0.0), max(ends, default=0.0)
    margin = 0.08 * (high - low) if high - low > 1e-9 * max(abs(low), abs(high)) else 0.5
    return low - margin, high + margin
