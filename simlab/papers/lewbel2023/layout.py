"""Tables B1 and B2, with our numbers beside the published ones, and one figure of them.

`numbers` holds rows of `verdicts.side_by_side`, one for each number. A group is a network.
"""

import pandas as pd

from simlab.measures.summary import HEAVY
from simlab.papers.comparison import marked
from simlab.report.content import Plot, Table
from simlab.report.numbers import number

# The size of the groups in each of the paper's tables.
_GROUP_SIZES = {"B1": 10, "B2": 20}
# The measures that the paper prints.
_PRINTED = ("mse", "bias", "sd")
# A table has this many rows for each number of groups.
_PARAMETER_COUNT = 6
# Factors on the logarithmic x axis that keep the two tables' points apart.
_NUDGES = (0.97, 1.03)
_NOTE = (
    "Each measure has the paper's number and then ours. Coverage is of our 95% bootstrap "
    "intervals. * marks a number that differs. Heavy tails: outliers rule our moments there."
)


def paper_tables(numbers: pd.DataFrame) -> list[Table]:
    """Lay out the compared numbers as the paper's two tables."""
    return [_table(str(name), rows) for name, rows in numbers.groupby("table")]


def _table(name: str, numbers: pd.DataFrame) -> Table:
    """Lay out one table, with a row for each number of groups and parameter."""
    header = ["groups", "parameter"]
    for measure in _PRINTED:
        header += [measure, "ours"]
    rows = []
    for groups, panel in numbers.groupby("networks"):
        for position, (parameter, measures) in enumerate(panel.groupby("parameter", sort=False)):
            rows.append([str(groups) if position == 0 else "", parameter, *_texts(measures)])
    return Table(
        f"table_{name.lower()}",
        f"Table {name}: groups of {_GROUP_SIZES[name]}",
        [*header, "coverage", ""],
        rows,
        numbers=(2, 9),
        note=_NOTE,
        rules=frozenset(range(_PARAMETER_COUNT, len(rows), _PARAMETER_COUNT)),
    )


def _texts(measures: pd.DataFrame) -> list[str]:
    """Write one parameter's numbers, and last a remark if our estimates have heavy tails."""
    texts = []
    for entry in measures.itertuples():
        if entry.measure in _PRINTED:
            texts += [number(entry.published, 4), marked(entry.ours, entry.verdict, 4)]
        else:
            texts.append(marked(entry.ours, entry.verdict))
    heavy_tails = HEAVY in str(measures["note"].iloc[0])
    return [*texts, HEAVY if heavy_tails else ""]


def plot(numbers: pd.DataFrame) -> Plot:
    """Draw the standard deviation and the coverage of `peer` against the number of groups."""
    from simlab.report import style

    looks = style.estimator_styles([f"groups of {size}" for size in _GROUP_SIZES.values()])
    figure, grid = style.panels(1, 2, 3.6, 2.7)
    left, right = grid[0]
    peer = numbers[numbers["parameter"] == "peer"]
    for (_, rows), look, nudge in zip(peer.groupby("table"), looks.values(), _NUDGES, strict=True):
        sd = rows[rows["measure"] == "sd"]
        left.plot(nudge * sd["networks"], sd["ours"], **look)
        left.plot(nudge * sd["networks"], sd["published"], "x", color=look["color"], ms=7)

        coverage = rows[rows["measure"] == "coverage"]
        below = 2 * coverage["mcse"]
        above = below.clip(upper=1 - coverage["ours"])
        right.errorbar(nudge * coverage["networks"], coverage["ours"], [below, above], **look)
    style.reference_line(right, y=0.95)

    ticks = peer["networks"].unique()
    for axes, title in ((left, "Standard deviation of peer"), (right, "Coverage of peer")):
        axes.set(xscale="log", xlabel="Groups", title=title)
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
    left.set_ylim(bottom=0)
    looks["published"] = {"marker": "x", "linestyle": "", "color": "grey"}
    style.add_legend(figure, looks)
    caption = "Crosses are the published numbers. Bars are two Monte Carlo errors."
    return Plot("published_peer", caption, figure)
