"""The tables and figures of the sets."""

import numpy as np
import pandas as pd

from simlab.models.parameters import PEER
from simlab.papers.comparison import published
from simlab.papers.li2016.verdicts import ALL_PAIRS, DEFAULT, GRAPHS, REJECTED
from simlab.report.content import Plot, Table
from simlab.report.numbers import MISSING, interval, number
from simlab.store import Study

_METHODS = (DEFAULT, "subsampling", "subsampling_root")
_TITLES = {"2": "graphs of five nodes", "3": "paths of three to six nodes"}


def paper_tables(sets: pd.DataFrame) -> list[Table]:
    indexed, tables = sets.set_index(["scenario", "size", "estimator"]).sort_index(), []
    for name, theirs in published("li2016_intervals").groupby("table"):
        rows = []
        for each in theirs.itertuples():
            own = indexed.loc[each.scenario, each.size].loc[list(_METHODS)]
            low, high = own.loc[DEFAULT, ["identified_lower", "identified_upper"]]
            line = [str(each.size), each.scenario, interval(each.lower, each.upper, 2)]
            line.append(interval(low, high, 2))
            for ours in own.itertuples():
                line += [interval(ours.lower, ours.upper, 2), number(ours.coverage, 2)]
            rows.append(line)
        header = ["Size", "Graph", "Published", "Identified"]
        header += [word for method in _METHODS for word in (method, "covers")]
        note = (
            "The median ends of 80% sets, and how often they cover peer = 1. The identified set is "
            "exact."
        )
        rules = frozenset((np.flatnonzero(np.diff(theirs["size"])) + 1).tolist())
        title = f"Table {name}: {_TITLES[str(name)]}"
        tables.append(Table(f"table_{name}", title, header, rows, (2, len(header)), note, rules))
    return tables


def rules_table(sets: pd.DataFrame) -> Table:
    shares = ["coverage", "set_coverage", *(f"rejects {value:g}" for value in REJECTED)]
    rows = [
        [row["dgp.equilibrium"], row["estimator"], interval(row["lower"], row["upper"], 2)]
        + [number(row[name]) for name in shares]
        for _, row in sets[sets["scenario"] == ALL_PAIRS].iterrows()
    ]
    header = ["Equilibrium", "Estimator", "Median set", "Covers 1", "Covers identified set"]
    header += [name.capitalize() for name in shares[2:]]
    title = "95% sets from all linked pairs of 1,000 paths of four"
    return Table("selection_rules", title, header, rows, (2, 7), rules=frozenset({4, 8}))


def claims_table(claims: list[tuple[str, str, int, list[str]]]) -> Table:
    rows = [
        ["", "", "", step] if k else [claim, kind, f"{count - len(grown)} of {count}", step]
        for claim, kind, count, grown in claims
        for k, step in enumerate(grown or [MISSING])
    ]
    header = ("Claim", "Set", "Steps that agree", "Where it grows (lengths)")
    note = "Confidence sets are the default's; a step agrees unless it adds two Monte Carlo errors."
    return Table("claims", "The paper's claims", header, rows, (2, 3), note)


def plot(sets: pd.DataFrame) -> Plot:
    from simlab.report import style

    looks = style.estimator_styles(_METHODS)
    theirs = published("li2016_intervals").query("table == 2")
    figure, grid = style.panels(2, 4, 1.9, 2.0, sharex=True, sharey="row")
    for (top, bottom), graph in zip(grid.T, GRAPHS["2"], strict=True):
        for aside, (name, look) in zip((-0.24, -0.08, 0.08), looks.items(), strict=True):
            own = sets[(sets["scenario"] == graph) & (sets["estimator"] == name)]
            ends = own["lower"], own["upper"]
            top.vlines(own["size"] + aside, *ends, look["color"])
            top.plot(own["size"] + aside, np.transpose(ends), **look | {"linestyle": ""})
            bottom.errorbar(own["size"], own["coverage"], 2 * own["coverage_mcse"], **look)
        low, high = own["identified_lower"], own["identified_upper"]
        top.bar(own["size"], high - low, 0.8, low, color="#DDDDDD", zorder=0)
        paper = theirs[theirs["scenario"] == graph]
        top.plot(paper["size"] + 0.26, paper[["lower", "upper"]], "x", color=style.GREY, ms=4.5)
        style.reference_line(top, y=1)
        style.reference_line(bottom, y=0.8)
        top.set_title(graph)
        bottom.set(xlabel="Nodes in the subnetwork", xticks=range(2, 6), ylim=(0, 1.04))
    style.log_scale(grid[0, 0], "y", [0.5, 6])
    grid[0, 0].set(ylabel="Set for peer", ylim=(0.5, 6.5))
    grid[1, 0].set_ylabel("Coverage")
    published_look = {"marker": "x", "linestyle": "", "color": style.GREY}
    style.add_legend(figure, looks | {"published": published_look})
    caption = "Median 80% sets over the identified set (grey), and their coverage with two errors."
    return Plot("published_sets", caption, figure)


def acceptance_plot(study: Study, sets: pd.DataFrame) -> Plot:
    from simlab.report import style
    from simlab.report.plots.replications import draw_acceptance

    looks, values = style.estimator_styles([*_METHODS, "probit"]), np.linspace(0.5, 2.1, 321)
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
        style.reference_line(axes, y=0.95, x=1)
        axes.set(title=f"equilibrium = {first['dgp.equilibrium']}", xlabel="Value of peer")
    grid[0, 0].set_ylabel("P(value in confidence set)")
    style.add_legend(figure, looks, markers=False)
    caption = "All linked pairs of 1,000 paths of four. The identified set is grey."
    return Plot("selection_rules", caption, figure)
