"""Figure 1 with the published bars beside ours, and the same numbers as a table.

A bar spans the middle 95% of the estimates of `peer`. `numbers` is from `verdicts.side_by_side`.
"""

import numpy as np
import pandas as pd

from simlab.papers.comparison import marked
from simlab.report.content import Plot, Table
from simlab.report.numbers import number

_PANEL_TITLES = {"missing": "Pairs not asked about", "misclassified": "Misreported pairs"}
_PUBLISHED_LOOK = {"color": "grey", "marker": "x", "linestyle": "-"}
# How far each of the two estimators stands from its cell's tick.
_ESTIMATOR_SHIFTS = (-0.2, 0.2)
# How far the published bar stands to the left of its estimator's position, and ours to the right.
_SOURCE_SHIFT = 0.06
_NOTE = (
    "Each measure has the paper's number and then ours. Width is that of the middle 95% of the "
    "estimates of peer, and coverage is of our 95% intervals. * marks a number that differs."
)


def paper_table(numbers: pd.DataFrame) -> Table:
    """Tabulate the means, widths and coverages, with a row for each cell and estimator."""
    shown = numbers[numbers["measure"].isin(["mean", "width", "coverage"])]
    rows = []
    for cell, of_cell in shown.groupby("cell", sort=False):
        for position, (estimator, measures) in enumerate(of_cell.groupby("estimator", sort=False)):
            line = [cell if position == 0 else "", estimator]
            for entry in measures.itertuples():
                if entry.measure != "coverage":  # the paper gives none
                    line.append(number(entry.published))
                line.append(marked(entry.ours, entry.verdict))
            rows.append(line)
    return Table(
        "figure_1",
        "The numbers of Figure 1",
        ["errors", "estimator", "mean", "ours", "width", "ours", "coverage"],
        rows,
        numbers=(2, 7),
        note=_NOTE,
        rules=frozenset(range(2, len(rows), 2)),
    )


def plot(numbers: pd.DataFrame) -> Plot:
    """Draw Figure 1: each estimator's mean and bar in each cell, the paper's beside ours."""
    from simlab.report import style

    looks = style.estimator_styles(numbers["estimator"].unique())
    figure, grid = style.panels(1, 2, 3.6, 3, sharey=True)
    for axes, (panel, title) in zip(grid[0], _PANEL_TITLES.items(), strict=True):
        rows = numbers[numbers["table"] == panel]
        cells = rows["cell"].unique()
        for (estimator, our_look), shift in zip(looks.items(), _ESTIMATOR_SHIFTS, strict=True):
            measures = rows[rows["estimator"] == estimator].set_index("measure")
            places = np.arange(len(cells)) + shift
            for source, x, look in (
                ("published", places - _SOURCE_SHIFT, _PUBLISHED_LOOK),
                ("ours", places + _SOURCE_SHIFT, our_look),
            ):
                values = measures[source]
                axes.vlines(
                    x, values["bar_low"], values["bar_high"], color=look["color"], linewidth=1.1
                )
                axes.plot(x, values["mean"], **look | {"linestyle": ""})
        style.reference_line(axes, y=rows["truth"].iloc[0])
        axes.set_xticks(range(len(cells)), [_tick_label(cell) for cell in cells])
        axes.set_title(title)
    grid[0, 0].set_ylabel("Estimate of the peer effect")
    style.add_legend(figure, looks | {"published": _PUBLISHED_LOOK})
    caption = "Means, and bars over the middle 95% of the estimates. The line is the truth."
    return Plot("figure_1", caption, figure)


def _tick_label(cell: str) -> str:
    """Rewrite a cell's name, such as "unasked=0.25", as "25% unasked", one line for each rate."""
    rates = (word.split("=") for word in cell.split())
    return "\n".join(f"{float(rate):.0%} {kind}" for kind, rate in rates)
