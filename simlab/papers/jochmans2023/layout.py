"""Tables 1–3 as the paper lays them out, with our numbers below the published ones."""

import pandas as pd

from simlab.papers.comparison import DIFFERS, MATCH
from simlab.papers.jochmans2023.verdicts import LIMIT, MEASURES
from simlab.report.content import Table
from simlab.report.numbers import number

_TITLES = {
    1: "250 networks of 25, density 1/4",
    2: "250 networks of 25, density 1/2",
    3: "25 networks of 250, density 1/4",
}
_ESTIMATORS = {"tsls": "X", "leave_own_out": "E"}


def paper_tables(numbers: pd.DataFrame) -> list[Table]:
    return [_table(int(table), rows) for table, rows in numbers.groupby("table")]


def misses_table(numbers: pd.DataFrame) -> list[Table]:
    """The numbers that do not match, if there are any."""
    rows = [
        (
            str(row.table),
            *(row.selection, row.estimator, row.parameter, row.measure),
            *(number(value, 4) for value in (row.published, row.ours, row.mcse)),
            number(row.distance, 1),
            row.verdict,
        )
        for row in numbers[numbers["verdict"] != MATCH].itertuples()
    ]
    header = "table selection estimator parameter measure published ours error distance verdict"
    title = f"Numbers beyond {LIMIT} combined errors"
    return [Table("misses", title, header.split(), rows, (5, 9))] if rows else []


def _table(table: int, numbers: pd.DataFrame) -> Table:
    columns = [(estimator, measure) for estimator in _ESTIMATORS for measure in MEASURES]
    rows: list[list[str]] = []
    for selection, panel in numbers.groupby("selection", sort=False):
        for k, (parameter, own) in enumerate(panel.groupby("parameter", sort=False)):
            line = list(own.set_index(["estimator", "measure"]).loc[columns].itertuples())
            ours = ["*" * (each.verdict == DIFFERS) + number(each.ours, 4) for each in line]
            theirs = [number(each.published, 4) for each in line]
            rows += [["" if k else selection, parameter, "paper", *theirs], ["", "", "ours", *ours]]
    return Table(
        f"table_{table}",
        f"Table {table}: {_TITLES[table]}",
        ["selection", "parameter", "", *(f"{_ESTIMATORS[e]}: {m}" for e, m in columns)],
        rows,
        (3, 3 + len(columns)),
        "X is TSLS-X (tsls), and E is TSLS-E (leave_own_out). * marks a number that differs.",
        frozenset(range(6, len(rows), 6)),
    )
