"""The tables and figures of the confidence sets.

`sets` is always the summary that `verdicts.sets_of_cells` returns, with a row for each cell and
estimator. Its `scenario` names the graph, and `size` is the number of nodes in the subnetworks
whose choices give the bounds. The identified set holds the values of `peer` that meet those bounds
in the population.
"""

import numpy as np
import pandas as pd

from simlab.models.parameters import PEER
from simlab.papers.comparison import published
from simlab.papers.li2016.verdicts import (
    ALL_PAIRS,
    DEFAULT,
    GRAPHS_OF_FIVE,
    REJECTIONS,
    SUBNETWORK_SIZES,
    CheckedClaim,
)
from simlab.report.content import Plot, Table
from simlab.report.numbers import MISSING, interval, number
from simlab.store import Study

# The three ways to make a confidence set from the bounds.
_METHODS = (DEFAULT, "subsampling", "subsampling_root")
# How far each method's set is drawn from its tick.
_METHOD_SHIFTS = (-0.24, -0.08, 0.08)
# How far the published set is drawn from its tick.
_PUBLISHED_SHIFT = 0.26
_TITLES = {2: "graphs of five nodes", 3: "paths of three to six nodes"}
_TRUE_PEER = 1


def paper_tables(sets: pd.DataFrame) -> list[Table]:
    """Lay out Tables 2 and 3, with the identified set and our sets beside each published one."""
    by_design = sets.set_index(["scenario", "size", "estimator"]).sort_index()
    tables = published("li2016_intervals").groupby("table")
    return [_paper_table(int(table), theirs, by_design) for table, theirs in tables]


def _paper_table(table: int, theirs: pd.DataFrame, by_design: pd.DataFrame) -> Table:
    """Lay out one table, with a row for each of the published intervals in `theirs`."""
    header = ["Size", "Graph", "Published", "Identified"]
    for method in _METHODS:
        header += [method, "covers"]
    rows = []
    for printed in theirs.itertuples():
        methods = by_design.loc[printed.scenario, printed.size].loc[list(_METHODS)]
        low, high = methods.loc[DEFAULT, ["identified_lower", "identified_upper"]]
        line = [str(printed.size), printed.scenario]
        line += [interval(printed.lower, printed.upper, 2), interval(low, high, 2)]
        for ours in methods.itertuples():
            line += [interval(ours.lower, ours.upper, 2), number(ours.coverage, 2)]
        rows.append(line)
    first_of_each_size = np.flatnonzero(np.diff(theirs["size"])) + 1
    return Table(
        f"table_{table}",
        f"Table {table}: {_TITLES[table]}",
        header,
        rows,
        numbers=(2, len(header)),
        note="The median ends of 80% sets, and how often they cover peer = 1. The identified set "
        "is exact.",
        rules=frozenset(first_of_each_size.tolist()),
    )


def rules_table(sets: pd.DataFrame) -> Table:
    """Tabulate each estimator's coverage and power under each rule that selects an equilibrium."""
    header = ["Equilibrium", "Estimator", "Median set", "Covers 1", "Covers identified set"]
    header += [name.capitalize() for name in REJECTIONS]
    rows = []
    for _, row in sets[sets["scenario"] == ALL_PAIRS].iterrows():
        median_set = interval(row["lower"], row["upper"], 2)
        rates = [number(row[name]) for name in ("coverage", "set_coverage", *REJECTIONS)]
        rows.append([row["dgp.equilibrium"], row["estimator"], median_set, *rates])
    title = "95% sets from all linked pairs of 1,000 paths of four"
    return Table("selection_rules", title, header, rows, numbers=(2, 7), rules=frozenset({4, 8}))


def claims_table(claims: list[CheckedClaim]) -> Table:
    """Tabulate how many steps agree with each claim, with a row for each step that does not.

    A step goes to the next sparser graph, or the next larger subnetwork, and the set should not
    grow.
    """
    rows = []
    for claim in claims:
        agreeing = f"{claim.steps - len(claim.exceptions)} of {claim.steps}"
        first = claim.exceptions[0] if claim.exceptions else MISSING
        rows.append([claim.text, claim.kind, agreeing, first])
        rows += [["", "", "", step] for step in claim.exceptions[1:]]
    header = ("Claim", "Set", "Steps that agree", "Where it grows (lengths)")
    note = "Confidence sets are the default's; a step agrees unless it adds two Monte Carlo errors."
    return Table("claims", "The paper's claims", header, rows, numbers=(2, 3), note=note)


def plot(sets: pd.DataFrame) -> Plot:
    """Draw Table 2, with a column for each graph: the median sets above, their coverage below."""
    from simlab.report import style

    looks = style.estimator_styles(_METHODS)
    theirs = published("li2016_intervals").query("table == 2")
    figure, grid = style.panels(2, 4, 1.9, 2.0, sharex=True, sharey="row")
    for (top, bottom), graph in zip(grid.T, GRAPHS_OF_FIVE, strict=True):
        for shift, (method, look) in zip(_METHOD_SHIFTS, looks.items(), strict=True):
            ours = sets[(sets["scenario"] == graph) & (sets["estimator"] == method)]
            x = ours["size"] + shift
            top.vlines(x, ours["lower"], ours["upper"], look["color"])
            top.plot(x, ours[["lower", "upper"]], **look | {"linestyle": ""})
            bottom.errorbar(ours["size"], ours["coverage"], 2 * ours["coverage_mcse"], **look)

        # The identified set is the same for every method, so the last one's rows serve.
        widths = ours["identified_upper"] - ours["identified_lower"]
        top.bar(ours["size"], widths, 0.8, ours["identified_lower"], color="#DDDDDD", zorder=0)
        printed = theirs[theirs["scenario"] == graph]
        x = printed["size"] + _PUBLISHED_SHIFT
        top.plot(x, printed[["lower", "upper"]], "x", color=style.GREY, ms=4.5)

        style.reference_line(top, y=_TRUE_PEER)
        style.reference_line(bottom, y=0.8)
        top.set_title(graph)
        bottom.set(xlabel="Nodes in the subnetwork", xticks=SUBNETWORK_SIZES, ylim=(0, 1.04))
    style.log_scale(grid[0, 0], "y", [0.5, 6])
    grid[0, 0].set(ylabel="Set for peer", ylim=(0.5, 6.5))
    grid[1, 0].set_ylabel("Coverage")
    published_look = {"marker": "x", "linestyle": "", "color": style.GREY}
    style.add_legend(figure, looks | {"published": published_look})
    caption = "Median 80% sets over the identified set (grey), and their coverage with two errors."
    return Plot("published_sets", caption, figure)


def acceptance_plot(study: Study, sets: pd.DataFrame) -> Plot:
    """Draw how often each value of `peer` is in the set, with a panel for each selection rule."""
    from simlab.report import style
    from simlab.report.plots.replications import draw_acceptance

    looks = style.estimator_styles([*_METHODS, "probit"])
    values = np.linspace(0.5, 2.1, 321)
    curves = study.acceptance(PEER, values)
    figure, grid = style.panels(1, 3, 2.5, 2.3, sharey=True)
    cells = sets[sets["scenario"] == ALL_PAIRS].groupby("cell")
    for axes, (cell, rows) in zip(grid[0], cells, strict=True):
        first = rows.iloc[0]
        axes.axvspan(
            first["identified_lower"], first["identified_upper"], color="#E8E8E8", zorder=0
        )
        for row in rows.itertuples():
            curve = curves.sel(cell=cell, estimator=row.estimator).to_numpy()
            draw_acceptance(axes, values, curve, row.sets, looks[row.estimator])
        style.reference_line(axes, y=0.95, x=_TRUE_PEER)
        axes.set(title=f"equilibrium = {first['dgp.equilibrium']}", xlabel="Value of peer")
    grid[0, 0].set_ylabel("P(value in confidence set)")
    style.add_legend(figure, looks, markers=False)
    caption = "All linked pairs of 1,000 paths of four. The identified set is grey."
    return Plot("selection_rules", caption, figure)
