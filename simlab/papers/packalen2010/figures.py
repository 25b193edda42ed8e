"""Figures 2–5 of Packalen (2010), with a row of four panels for each design.

A design is all the settings of a cell but the true `peer`. Three panels have acceptance curves,
which show how often each value is in the confidence set, and the last has the power against zero.

Potential IV is the paper's method, whose instruments Wy are weighted sums of outcomes. Figure 5
adds its condition (44), which is meant to guard against measurement error in y: diag(JW) = 0, where
J subtracts networks' means. As in the paper, p is the density of an Erdős–Rényi graph, except in
Figure 3, where it is the probability of rewiring a link of a small world.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.measures.performance import wilson
from simlab.papers.packalen2010 import designs
from simlab.papers.packalen2010.designs import PANEL_PEERS, POTENTIAL_IV, TSLS, Design, Results
from simlab.report import style
from simlab.report.content import Plot
from simlab.report.plots.replications import draw_acceptance

# The values of peer along an acceptance curve, in steps of 0.005.
_VALUES = np.linspace(-0.99, 0.99, 397).round(12)
_GUIDE = (
    "The first three columns show how often each value is in the confidence set, which the paper "
    "calls coverage probability; the vertical line is the truth. The last shows how often zero is "
    "rejected. Bands are 95% Monte Carlo intervals."
)


class _Row(NamedTuple):
    """A row of panels: its title, and the design and estimator of each of its lines."""

    title: str
    lines: Sequence[tuple[Design, str]]


def plots(results: Results) -> list[Plot]:
    """Draw Figures 2–4, potential IV against 2SLS, and 5, directed against undirected graphs."""
    by_method = style.estimator_styles([POTENTIAL_IV, TSLS])
    look = by_method[POTENTIAL_IV]
    by_direction = {"directed": look, "undirected": look | {"linestyle": "--"}}

    def plot(number: int, subject: str, rows: Sequence[_Row], styles: style.Styles) -> Plot:
        caption = f"Figure {number}: {subject}. {_GUIDE}"
        return Plot(f"figure_{number}", caption, _figure(results, rows, styles))

    densities = [_both_methods(f"p = {each.density}", each) for each in designs.RANDOM]
    rewirings = [_both_methods(f"p = {each.rewire:g}", each) for each in designs.SMALL_WORLDS]
    contexts = [_both_methods(f"context = {each.context:g}", each) for each in designs.CONTEXTS]
    variances = [
        _Row(
            f"error variance {directed.error_sd**2:g}",
            [(directed, POTENTIAL_IV), (undirected, POTENTIAL_IV)],
        )
        for directed, undirected in zip(designs.DIRECTED, designs.UNDIRECTED, strict=True)
    ]
    return [
        plot(2, "Erdős–Rényi graphs", densities, by_method),
        plot(3, "small worlds", rewirings, by_method),
        plot(4, "Erdős–Rényi graphs with p = 0.05, by contextual effect", contexts, by_method),
        plot(5, "condition (44) in Erdős–Rényi graphs with p = 0.05", variances, by_direction),
    ]


def _both_methods(title: str, design: Design) -> _Row:
    """Return a row with a line for potential IV and one for 2SLS, on the same design."""
    return _Row(title, [(design, POTENTIAL_IV), (design, TSLS)])


def _figure(results: Results, rows: Sequence[_Row], styles: style.Styles) -> Figure:
    """Draw one figure. `styles` has the name and look of each line of a row, in their order."""
    figure, grid = style.panels(len(rows), 4, 2.1, 1.5, sharex=True, sharey=True)
    for panels, row in zip(grid, rows, strict=True):
        _draw_row(panels, results, row, styles)
    for column, peer in enumerate(PANEL_PEERS):
        grid[0, column].set_title(f"In the set, when peer = {peer:g}".replace("-", "−"))
        grid[-1, column].set_xlabel("Value of peer")
    grid[0, -1].set_title("Power against zero")
    grid[-1, -1].set_xlabel("True peer")
    style.add_legend(figure, styles, markers=False)
    return figure


def _draw_row(panels: Sequence[Axes], results: Results, row: _Row, styles: style.Styles) -> None:
    """Draw acceptance curves in the first three panels, and power curves in the last."""
    *acceptance_panels, power_panel = panels
    for (design, estimator), look in zip(row.lines, styles.values(), strict=True):
        for panel, peer in zip(acceptance_panels, PANEL_PEERS, strict=True):
            sets = results.sets(design, peer, estimator)
            draw_acceptance(panel, _VALUES, sets.acceptance(_VALUES), sets.count, look)
        summary = results.rows(design, estimator)
        power = summary["power"].to_numpy()
        style.band(power_panel, summary.index, *wilson(power, summary["sets"].to_numpy()), look)
        power_panel.plot(summary.index, power, **style.line_only(look))

    first_design, _ = row.lines[0]
    level = results.configuration(first_design)["level"]
    for panel, peer in zip(acceptance_panels, PANEL_PEERS, strict=True):
        style.reference_line(panel, y=level, x=peer)
    style.reference_line(power_panel, y=1 - level)
    panels[0].set(ylabel=f"{row.title}\nprobability", xlim=(-1, 1), ylim=(-0.03, 1.03))
