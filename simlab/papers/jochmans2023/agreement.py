"""All the published numbers against ours, in one figure.

In `numbers`, from `verdicts.side_by_side`, `distance` is ours less the paper's in combined errors.
A combined error is the Monte Carlo error of that difference.
"""

import numpy as np
import pandas as pd

from simlab.papers.jochmans2023.verdicts import MEASURES, MOST_ERRORS
from simlab.report import style
from simlab.report.content import Plot

# How far each of the two estimators' points stand from their measure's tick.
_ESTIMATOR_SHIFTS = (-0.2, 0.2)
# The points of one estimator spread this far to either side, so that they do not overlap.
_JITTER = 0.12


def plot(numbers: pd.DataFrame) -> Plot:
    """Draw how far each of our numbers is from the published one, with a panel for each table."""
    looks = style.estimator_styles(numbers["estimator"].unique())
    looks = {estimator: look | {"linestyle": ""} for estimator, look in looks.items()}
    figure, grid = style.panels(1, 3, 2.7, 2.4, sharey=True)
    for axes, (table, rows) in zip(grid[0], numbers.groupby("table"), strict=True):
        axes.axhspan(-MOST_ERRORS, MOST_ERRORS, color=style.GOOD, alpha=0.3, linewidth=0)
        style.reference_line(axes, y=0)
        for shift, (estimator, look) in zip(_ESTIMATOR_SHIFTS, looks.items(), strict=True):
            points = rows[rows["estimator"] == estimator]
            ticks = points["measure"].map(MEASURES.index)
            jitter = np.linspace(-_JITTER, _JITTER, len(points))
            axes.plot(ticks + shift + jitter, points["distance"], **look)
        axes.set_xticks(range(len(MEASURES)), MEASURES)
        axes.set_title(f"Table {table}")
    grid[0, 0].set_ylabel("Ours − published, in combined errors")
    style.add_legend(figure, looks)
    caption = (
        f"Each point is one published number. The shaded range is {MOST_ERRORS} combined errors."
    )
    return Plot("published_distances", caption, figure)
