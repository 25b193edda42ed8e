"""Tables B1 and B2, with our numbers beside the published ones, and one figure of them."""

import pandas as pd

from simlab.measures.summary import HEAVY
from simlab.papers.comparison import DIFFERS
from simlab.report.content import Plot, Table
from simlab.report.numbers import number

_SIZES = {"B1": 10, "B2": 20}
_PRINTED = ("mse", "bias", "sd")
_NOTE = (
    "Each measure has the paper's number and then ours. Coverage is of our 95% bootstrap "
    "intervals. * marks a number that differs. Heavy tails: outliers rule our moments there."
)


def paper_tables(numbers: pd.DataFrame) -> list[Table]:
    return [_table(str(name), rows) for name, rows in numbers.groupby("table")]


def _table(name: str, numbers: pd.DataFrame) -> Table:
    rows = []
    for networks, panel in numbers.groupby("networks"):
        for k, (parameter, own) in enumerate(panel.groupby("parameter", sort=False)):
            line = ["" if k else str(networks), parameter]
            for each in own.itertuples():
                line += [number(each.published, 4)] * (each.measure in _PRINTED)
                digits = 4 if each.measure in _PRINTED else 3
                line.append("*" * (each.verdict == DIFFERS) + number(each.ours, digits))
            rows.append([*line, HEAVY * (HEAVY in str(own["note"].iloc[0]))])
    measures = [word for measure in _PRINTED for word in (measure, "ours")]
    header = ["groups", "parameter", *measures, "coverage", ""]
    title = f"Table {name}: groups of {_SIZES[name]}"
    rules = frozenset(range(6, len(rows), 6))
    return Table(f"table_{name.lower()}", title, header, rows, (2, 9), _NOTE, rules)


def plot(numbers: pd.DataFrame) -> Plot:
    from simlab.report import style

    looks = style.estimator_styles([f"groups of {size}" for size in _SIZES.values()])
    figure, grid = style.panels(1, 2, 3.6, 2.7)
    peer = numbers[numbers["parameter"] == "peer"]
    for (_, rows), look, aside in zip(
        peer.groupby("table"), looks.values(), (0.97, 1.03), strict=True
    ):
        sd, coverage = (rows[rows["measure"] == name] for name in ("sd", "coverage"))
        grid[0, 0].plot(aside * sd["networks"], sd["ours"], **look)
        grid[0, 0].plot(aside * sd["networks"], sd["published"], "x", color=look["color"], ms=7)
        bars = [2 * coverage["mcse"], (2 * coverage["mcse"]).clip(upper=1 - coverage["ours"])]
        grid[0, 1].errorbar(aside * coverage["networks"], coverage["ours"], bars, **look)
    style.reference_line(grid[0, 1], y=0.95)
    ticks = peer["networks"].unique()
    for axes, title in zip(
        grid[0], ("Standard deviation of peer", "Coverage of peer"), strict=True
    ):
        axes.set(xscale="log", xlabel="Groups", title=title)
        axes.set_xticks(ticks, map(str, ticks))
        axes.minorticks_off()
    grid[0, 0].set_ylim(bottom=0)
    looks["published"] = {"marker": "x", "linestyle": "", "color": "grey"}
    style.add_legend(figure, looks)
    caption = "Crosses are the published numbers. Bars are two Monte Carlo errors."
    return Plot("published_peer", caption, figure)
