"""All the published numbers against ours, in one figure."""

import numpy as np
import pandas as pd

from simlab.papers.jochmans2023.verdicts import LIMIT, MEASURES
from simlab.report import style
from simlab.report.content import Plot


def plot(numbers: pd.DataFrame) -> Plot:
    styles = style.estimator_styles(numbers["estimator"].unique())
    styles = {name: look | {"linestyle": ""} for name, look in styles.items()}
    figure, grid = style.panels(1, 3, 2.7, 2.4, sharey=True)
    for axes, (table, rows) in zip(grid[0], numbers.groupby("table"), strict=True):
        axes.axhspan(-LIMIT, LIMIT, color=style.GOOD, alpha=0.3, linewidth=0)
        style.reference_line(axes, y=0)
        for side, (name, look) in zip((-0.2, 0.2), styles.items(), strict=True):
            own = rows[rows["estimator"] == name]
            jitter = np.linspace(-0.12, 0.12, len(own))
            axes.plot(own["measure"].map(MEASURES.index) + side + jitter, own["distance"], **look)
        axes.set_xticks(range(len(MEASURES)), MEASURES)
        axes.set_title(f"Table {table}")
    grid[0, 0].set_ylabel("Ours − published, in combined errors")
    style.add_legend(figure, styles)
    caption = f"Each point is one published number. The shaded range is {LIMIT} combined errors."
    return Plot("published_distances", caption, figure)
