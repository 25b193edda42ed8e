"""Figures 2–5: a row for each design, with three acceptance curves and the power against zero."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from simlab.measures.performance import wilson
from simlab.papers.packalen2010 import designs
from simlab.papers.packalen2010.designs import EXISTING, OURS, PANELS, Design, Results
from simlab.report import style
from simlab.report.content import Plot
from simlab.report.plots.replications import draw_acceptance

_VALUES = np.linspace(-0.99, 0.99, 397).round(12)
_GUIDE = (
    "The first three columns show how often each value is in the confidence set, which the paper "
    "calls coverage probability; the vertical line is the truth. The last shows how often zero is "
    "rejected. Bands are 95% Monte Carlo intervals."
)

# A row's title, and for each line its design and estimator.
Row = tuple[str, Sequence[tuple[Design, str]]]


def plots(results: Results) -> list[Plot]:
    methods = style.estimator_styles([OURS, EXISTING])
    directions = {"directed": methods[OURS], "undirected": methods[OURS] | {"linestyle": "--"}}

    def both(title: str, design: Design) -> Row:
        return title, [(design, OURS), (design, EXISTING)]

    fifth: list[Row] = [
        (f"error variance {one.error_sd**2:g}", [(one, OURS), (other, OURS)])
        for one, other in zip(designs.DIRECTED, designs.UNDIRECTED, strict=True)
    ]
    figures = {
        2: ("Erdős–Rényi graphs", [both(f"p = {d.density}", d) for d in designs.RANDOM], methods),
        3: ("small worlds", [both(f"p = {d.rewire:g}", d) for d in designs.SMALL_WORLDS], methods),
        4: (
            "Erdős–Rényi graphs with p = 0.05, by contextual effect",
            [both(f"context = {d.context:g}", d) for d in designs.CONTEXTS],
            methods,
        ),
        5: ("condition (44) in Erdős–Rényi graphs with p = 0.05", fifth, directions),
    }
    return [
        Plot(f"figure_{k}", f"Figure {k}: {subject}. {_GUIDE}", _figure(results, rows, styles))
        for k, (subject, rows, styles) in figures.items()
    ]


def _figure(results: Results, rows: Sequence[Row], styles: style.Styles) -> Figure:
    figure, grid = style.panels(len(rows), 4, 2.1, 1.5, sharex=True, sharey=True)
    for axes, (title, lines) in zip(grid, rows, strict=True):
        level = results.configuration(lines[0][0])["level"]
        for (design, estimator), look in zip(lines, styles.values(), strict=True):
            for panel, peer in zip(axes, PANELS, strict=False):
                sets = results.sets(design, peer, estimator)
                draw_acceptance(panel, _VALUES, sets.acceptance(_VALUES), sets.count, look)
            summary = results.rows(design, estimator)
            power = summary["power"].to_numpy()
            style.band(axes[3], summary.index, *wilson(power, summary["sets"].to_numpy()), look)
            axes[3].plot(summary.index, power, **style.line_only(look))
        for panel, peer in zip(axes, PANELS, strict=False):
            style.reference_line(panel, y=level, x=peer)
        style.reference_line(axes[3], y=1 - level)
        axes[0].set(ylabel=f"{title}\nprobability", xlim=(-1, 1), ylim=(-0.03, 1.03))
    for k, peer in enumerate(PANELS):
        grid[0, k].set_title(f"In the set, when peer = {peer:g}".replace("-", "−"))
        grid[-1, k].set_xlabel("Value of peer")
    grid[0, 3].set_title("Power against zero")
    grid[-1, 3].set_xlabel("True peer")
    style.add_legend(figure, styles, markers=False)
    return figure
