"""The published standard errors against ours."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.papers.bramoulle2009.verdicts import FACTOR, PARAMETERS
from simlab.report import style
from simlab.report.content import Plot

_OURS = style.line_only(style.estimator_styles(["g2sls"])["g2sls"])
_THEIRS: style.Look = {"color": "black", "linestyle": "", "marker": "x", "markersize": 4.5}


def plots(numbers: pd.DataFrame) -> list[Plot]:
    errors = numbers[(numbers["measure"] == "mean_se") & numbers["ours"].notna()]
    return [
        Plot(
            "published_precision",
            "The mean standard error of peer. The line is our median over graphs, and the band "
            "their range; each cross is the paper's one graph.",
            _precision(errors[errors["parameter"] == "peer"]),
        ),
        Plot(
            "published_ratios",
            "Our mean standard error over the published one, in the cells that are judged. The "
            f"shaded range is a factor {FACTOR}.",
            _ratios(errors[errors["judged"]]),
        ),
    ]


def _precision(rows: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8.7, 4.2), layout="constrained")
    grid = figure.add_gridspec(2, 4, width_ratios=[1.5, 1, 1, 1])
    random = figure.add_subplot(grid[:, 0])
    _trace(random, rows[rows["table"] == 3], "density")
    random.set(title="Erdős–Rényi", ylabel="Mean standard error of peer")
    worlds = rows[rows["table"] != 3]
    for k, (size, own) in enumerate(worlds.groupby("clique_size")):
        axes = figure.add_subplot(grid[k // 3, 1 + k % 3])
        _trace(axes, own, "rewire")
        axes.set(title=f"Cliques of {size:g}", ylim=(0.005, 10))
        style.log_ticks(axes.yaxis, [0.005, 10])
    style.add_legend(figure, {"simlab": _OURS, "published": _THEIRS})
    return figure


def _trace(axes: Axes, rows: pd.DataFrame, key: str) -> None:
    style.band(axes, rows[key], rows["lowest"], rows["highest"], _OURS)
    axes.plot(rows[key], rows["ours"], **_OURS)
    axes.plot(rows[key], rows["published"], **_THEIRS)
    style.log_scale(axes, "x", [0.001, 1])
    style.log_scale(axes, "y", rows["published"].to_numpy())
    axes.set_xlabel(key)


def _ratios(rows: pd.DataFrame) -> Figure:
    figure, grid = style.panels(1, 3, 2.6, 2.3, sharey=True)
    ratios = rows["ours"] / rows["published"]
    for axes, parameter in zip(grid[0], PARAMETERS, strict=True):
        own = rows["parameter"] == parameter
        axes.axhspan(1 / FACTOR, FACTOR, color=style.GOOD, alpha=0.35, linewidth=0)
        style.reference_line(axes, y=1)
        axes.plot(rows.loc[own, "published"], ratios[own], "o", color=_OURS["color"], alpha=0.8)
        style.log_scale(axes, "x", rows.loc[own, "published"].to_numpy())
        axes.set(title=parameter, xlabel="Published mean standard error")
    reach = max(ratios.max(), 1 / ratios.min(), 2) * 1.15
    style.log_scale(grid[0, 0], "y", [1 / reach, reach])
    grid[0, 0].set(ylabel="Ours / published", ylim=(1 / reach, reach))
    return figure
