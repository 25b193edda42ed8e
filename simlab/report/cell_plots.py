"""A close look at a few cells: acceptance curves, zip plots and sampling distributions."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter1d

from simlab.core.arrays import Floats
from simlab.core.estimate import WEAK_FIRST_STAGE
from simlab.measures.performance import wilson
from simlab.measures.sets import Sets
from simlab.measures.summary import sets_of
from simlab.report import style
from simlab.report.tables import ON_A_GRID
from simlab.store import Study

MOST_REPLICATIONS = 20_000
_MOST_ZIPPED = 500


@dataclass(frozen=True)
class Closeup:
    """One parameter in one cell. The dictionaries are by estimator.

    If the truth differs between replications, each one's results are moved to the mean truth.
    """

    title: str
    truth: float
    level: float
    estimates: dict[str, Floats]
    sets: dict[str, Sets]
    first_stages: dict[str, dict[float, Floats]]


def closeup(study: Study, cell: int, parameter: str, title: str) -> Closeup:
    labels = study.manifest["estimators"]
    data = study.replications.isel(cell=[cell], replication=slice(MOST_REPLICATIONS))
    data = data.sel(parameter=[parameter]).load()
    truth = data["truth"].item()
    own = data["true_value"].to_numpy()[0, 0] if "true_value" in data else truth
    shift = np.nan_to_num(np.zeros(data.sizes["replication"]) + (truth - own))
    return Closeup(
        title,
        truth,
        study.manifest["cells"][cell]["configuration"]["level"],
        dict(zip(labels, data["estimate"].to_numpy()[0, :, 0] + shift, strict=True)),
        {name: sets_of(data)(0, e, 0).shifted(shift) for e, name in enumerate(labels)},
        {name: _first_stages(data, e) for e, name in enumerate(labels)},
    )


def _first_stages(data: xr.Dataset, estimator: int) -> dict[float, Floats]:
    """The first-stage F of every replication of one cell that has one, at each value of a grid."""
    found = {}
    for k, name in enumerate(data.indexes.get("diagnostic", ())):
        if match := ON_A_GRID.match(name):
            values = data["diagnostics"].to_numpy()[0, estimator, k]
            if not np.isnan(values).all():
                found[float(match[1])] = values[~np.isnan(values)]
    return dict(sorted(found.items()))


def first_stage_curves(cells: list[Closeup], styles: style.Styles) -> Figure:
    figure, grid = style.panels(1, len(cells), 2.2, 2.2, sharey=True)
    drawn, heights = {}, [float(WEAK_FIRST_STAGE)]
    for axes, cell in zip(grid[0], cells, strict=True):
        for name, stages in cell.first_stages.items():
            if stages:
                low, middle, high = np.transpose(
                    [np.quantile(f, [0.1, 0.5, 0.9]) for f in stages.values()]
                )
                style.band(axes, list(stages), low, high, styles[name])
                axes.plot(list(stages), middle, **styles[name])
                drawn[name], heights = styles[name], [*heights, *middle]
        style.reference_line(axes, y=WEAK_FIRST_STAGE)
        axes.set(title=cell.title, xlabel="Imputed value of peer")
    style.log_scale(grid[0, 0], "y", heights)
    grid[0, 0].set(ylabel="First-stage F", ylim=(min(heights) / 2, max(heights) * 2))
    style.add_legend(figure, drawn)
    return figure


def acceptance_curves(cells: list[Closeup], parameter: str, styles: style.Styles) -> Figure:
    figure, grid = style.panels(1, len(cells), 2.2, 2.2, sharey=True)
    for axes, cell in zip(grid[0], cells, strict=True):
        ends = [end for each in cell.sets.values() for end in (each.lower, each.upper)]
        values = np.linspace(*_window(ends, cell.truth, 0.03), 241)
        for name, sets in cell.sets.items():
            draw_acceptance(axes, values, sets.acceptance(values), sets.count, styles[name])
        style.reference_line(axes, y=cell.level, x=cell.truth)
        axes.set(title=cell.title, xlabel=f"Value of {parameter}", ylim=(0, 1.02))
    grid[0, 0].set_ylabel("P(value in confidence set)")
    style.add_legend(figure, styles, markers=False)
    return figure


def draw_acceptance(
    axes: Axes, values: Floats, curve: Floats, count: int, look: style.Look
) -> None:
    style.band(axes, values, *wilson(curve, np.asarray(count, dtype=float)), look)
    axes.plot(values, curve, **style.line_only(look))


def distributions(cells: list[Closeup], parameter: str, styles: style.Styles) -> Figure:
    figure, grid = style.panels(1, len(cells), 2.2, 2.2)
    for axes, cell in zip(grid[0], cells, strict=True):
        low, high = _window(list(cell.estimates.values()), cell.truth, 0.01)
        for name, estimates in cell.estimates.items():
            present = estimates[~np.isnan(estimates)]
            if len(present):
                axes.plot(*_density(present), **style.line_only(styles[name]))
        style.reference_line(axes, x=cell.truth)
        axes.set(title=cell.title, xlabel=f"Estimate of {parameter}", xlim=(low, high))
        axes.set_ylim(bottom=0)
    grid[0, 0].set_ylabel("Density")
    style.add_legend(figure, styles, markers=False)
    return figure


def _density(values: Floats) -> tuple[Floats, Floats]:
    """A Gaussian kernel estimate over the bulk of the values, with Silverman's bandwidth."""
    first, third = np.quantile(values, [0.25, 0.75])
    low, high = _window([values], np.nan, 0)
    counts, edges = np.histogram(values, 400, (1.5 * low - high / 2, 1.5 * high - low / 2))
    step = edges[1] - edges[0]
    bandwidth = max(0.9 * (third - first) / 1.349 * len(values) ** -0.2, step)
    heights = gaussian_filter1d(counts / len(values) / step, bandwidth / step, mode="constant")
    return edges[:-1] + step / 2, heights


def zip_plots(cells: list[Closeup], parameter: str) -> Figure:
    labels = [name for name in cells[0].sets if any(cell.sets[name].count for cell in cells)]
    figure, grid = style.panels(len(labels), len(cells), 2.2, 1.55, sharex="col", sharey=True)
    for column, cell in zip(grid.T, cells, strict=True):
        ends = [end for each in cell.sets.values() for end in (each.lower, each.upper)]
        window = _window(ends, cell.truth, 0.02)
        for axes, name in zip(column, labels, strict=True):
            _zip(axes, cell.sets[name], cell.truth, window)
            style.reference_line(axes, y=100 * cell.level, x=cell.truth)
            axes.set(xlim=window, ylim=(0, 100))
        column[0].set_title(cell.title)
        column[-1].set_xlabel(f"Confidence set for {parameter}")
    for axes, name in zip(grid[:, 0], labels, strict=True):
        axes.set_ylabel(f"{name}\ncentile")
    return figure


def _zip(axes: Axes, sets: Sets, truth: float, window: tuple[float, float]) -> None:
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
    colours = np.where(covers[ranked] == 1, style.GOOD, style.BAD)
    axes.hlines(heights, left, np.maximum(left, right), list(colours), **look)
    for start, stop in zip(sets.gap_lower[ranked].T, sets.gap_upper[ranked].T, strict=True):
        axes.hlines(heights, start, stop, "white", **look)


def _window(samples: list[Floats], truth: float, tail: float) -> tuple[float, float]:
    """A range that holds the truth and the bulk of every sample, whatever the outliers."""
    ends = [truth] if np.isfinite(truth) else []
    for sample in samples:
        finite = sample[np.isfinite(sample)]
        if len(finite):
            low, first, third, high = np.quantile(finite, [tail, 0.25, 0.75, 1 - tail])
            reach = 2.5 * (third - first)
            ends += [max(low, first - reach), min(high, third + reach)]
    low, high = min(ends, default=0.0), max(ends, default=0.0)
    margin = 0.08 * (high - low) if high - low > 1e-9 * max(abs(low), abs(high)) else 0.5
    return low - margin, high + margin
