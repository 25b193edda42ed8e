"""Figures of the published standard errors against ours.

`numbers` and its subsets are rows of `verdicts.side_by_side`. `ours` is the median over our graphs,
and `lowest` and `highest` are the range.
"""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.papers.bramoulle2009.verdicts import ERDOS_RENYI_TABLE, PARAMETERS, SE_FACTOR
from simlab.report import style
from simlab.report.content import Plot

_OUR_LOOK = style.line_only(style.estimator_styles(["g2sls"])["g2sls"])
_PUBLISHED_LOOK: style.Look = {"color": "black", "linestyle": "", "marker": "x", "markersize": 4.5}
# The panels of the small worlds share this range of standard errors.
_SMALL_WORLD_RANGE = (0.005, 10)


def plots(numbers: pd.DataFrame) -> list[Plot]:
    """Draw our mean standard errors and the published ones, in levels and as ratios."""
    errors = numbers[(numbers["measure"] == "mean_se") & numbers["ours"].notna()]
    return [
        Plot(
            "published_precision",
            "The mean standard error of peer. The line is our median over graphs, and the band "
            "their range; each cross is the paper's one graph.",
            _levels_figure(errors[errors["parameter"] == "peer"]),
        ),
        Plot(
            "published_ratios",
            "Our mean standard error over the published one, in the cells that are judged. The "
            f"shaded range is a factor {SE_FACTOR}.",
            _ratios_figure(errors[errors["judged"]]),
        ),
    ]


def _levels_figure(errors: pd.DataFrame) -> Figure:
    """Draw a tall panel for the Erdős–Rényi graphs, and a small one for each size of clique."""
    figure = Figure(figsize=(8.7, 4.2), layout="constrained")
    grid = figure.add_gridspec(2, 4, width_ratios=[1.5, 1, 1, 1])
    axes = figure.add_subplot(grid[:, 0])
    _draw_levels(axes, errors[errors["table"] == ERDOS_RENYI_TABLE], "density")
    axes.set(title="Erdős–Rényi", ylabel="Mean standard error of peer")

    small_worlds = errors[errors["table"] != ERDOS_RENYI_TABLE]
    for position, (clique_size, rows) in enumerate(small_worlds.groupby("clique_size")):
        row, column = divmod(position, 3)
        axes = figure.add_subplot(grid[row, 1 + column])
        _draw_levels(axes, rows, "rewire")
        axes.set(title=f"Cliques of {clique_size:g}", ylim=_SMALL_WORLD_RANGE)
        style.log_ticks(axes.yaxis, _SMALL_WORLD_RANGE)
    style.add_legend(figure, {"simlab": _OUR_LOOK, "published": _PUBLISHED_LOOK})
    return figure


def _draw_levels(axes: Axes, rows: pd.DataFrame, key: str) -> None:
    """Draw our line and band, and the paper's crosses, against the column `key`."""
    style.band(axes, rows[key], rows["lowest"], rows["highest"], _OUR_LOOK)
    axes.plot(rows[key], rows["ours"], **_OUR_LOOK)
    axes.plot(rows[key], rows["published"], **_PUBLISHED_LOOK)
    style.log_scale(axes, "x", [0.001, 1])
    style.log_scale(axes, "y", rows["published"].to_numpy())
    axes.set_xlabel(key)


def _ratios_figure(errors: pd.DataFrame) -> Figure:
    """Draw our standard error over the published one, with a panel for each parameter."""
    figure, grid = style.panels(1, 3, 2.6, 2.3, sharey=True)
    ratios = errors["ours"] / errors["published"]
    for axes, parameter in zip(grid[0], PARAMETERS, strict=True):
        shown = errors["parameter"] == parameter
        theirs = errors.loc[shown, "published"]
        axes.axhspan(1 / SE_FACTOR, SE_FACTOR, color=style.GOOD, alpha=0.35, linewidth=0)
        style.reference_line(axes, y=1)
        axes.plot(theirs, ratios[shown], "o", color=_OUR_LOOK["color"], alpha=0.8)
        style.log_scale(axes, "x", theirs.to_numpy())
        axes.set(title=parameter, xlabel="Published mean standard error")

    # The axis is symmetric about 1, and shows every ratio and at least a factor 2, with a margin.
    top = max(ratios.max(), 1 / ratios.min(), 2) * 1.15
    style.log_scale(grid[0, 0], "y", [1 / top, top])
    grid[0, 0].set(ylabel="Ours / published", ylim=(1 / top, top))
    return figure
