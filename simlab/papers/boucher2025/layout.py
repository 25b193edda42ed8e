"""Figure 1 with the published bars beside ours, and the same numbers as a table."""

import numpy as np
import pandas as pd

from simlab.papers.comparison import DIFFERS
from simlab.report.content import Plot, Table
from simlab.report.numbers import number

_PANELS = {"missing": "Pairs not asked about", "misclassified": "Misreported pairs"}
_NOTE = (
    "Each measure has the paper's number and then ours. Width is that of the middle 95% of the "
    "estimates of peer, and coverage is of our 95% intervals. * marks a number that differs."
)


def paper_table(numbers: pd.DataFrame) -> Table:
    rows = []
    shown = numbers[numbers["measure"].isin(["mean", "width", "coverage"])]
    for k, ((cell, label), own) in enumerate(shown.groupby(["cell", "estimator"], sort=False)):
        line = ["" if k % 2 else cell, label]
        for each in own.itertuples():
            line += [number(each.published)] * (each.measure != "coverage")
            line.append("*" * (each.verdict == DIFFERS) + number(each.ours))
        rows.append(line)
    header = ["errors", "estimator", "mean", "ours", "width", "ours", "coverage"]
    rules = frozenset(range(2, len(rows), 2))
    return Table("figure_1", "The numbers of Figure 1", header, rows, (2, 7), _NOTE, rules)


def plot(numbers: pd.DataFrame) -> Plot:
    from simlab.report import style

    looks = style.estimator_styles(numbers["estimator"].unique())
    figure, grid = style.panels(1, 2, 3.6, 3, sharey=True)
    for axes, (panel, title) in zip(grid[0], _PANELS.items(), strict=True):
        rows = numbers[numbers["table"] == panel]
        cells = rows["cell"].unique()
        for (label, look), shift in zip(looks.items(), (-0.2, 0.2), strict=True):
            own = rows[rows["estimator"] == label].set_index("measure")
            for source, aside, drawn in (("published", -0.06, _PUBLISHED), ("ours", 0.06, look)):
                x = np.arange(len(cells)) + shift + aside
                low, mean, high = (own.loc[k, source] for k in ("bar_low", "mean", "bar_high"))
                axes.vlines(x, low, high, color=drawn["color"], linewidth=1.1)
                axes.plot(x, mean, **drawn | {"linestyle": ""})
        style.reference_line(axes, y=rows["truth"].iloc[0])
        axes.set_xticks(range(len(cells)), [_words(cell) for cell in cells])
        axes.set_title(title)
    grid[0, 0].set_ylabel("Estimate of the peer effect")
    style.add_legend(figure, looks | {"published": _PUBLISHED})
    caption = "Means, and bars over the middle 95% of the estimates. The line is the truth."
    return Plot("figure_1", caption, figure)


_PUBLISHED = {"color": "grey", "marker": "x", "linestyle": "-"}


def _words(cell: str) -> str:
    rates = (each.split("=") for each in cell.split())
    return "\n".join(f"{float(rate):.0%} {kind}" for kind, rate in rates)
