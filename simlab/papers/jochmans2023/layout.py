"""Tables 1–3 as the paper lays them out, with our numbers below the published ones.

`numbers` holds rows of `verdicts.side_by_side`, one for each published number.
"""

import pandas as pd

from simlab.papers.comparison import MATCH, marked
from simlab.papers.jochmans2023.verdicts import MEASURES, MOST_ERRORS
from simlab.report.content import Table
from simlab.report.numbers import number

_TITLES = {
    1: "250 networks of 25, density 1/4",
    2: "250 networks of 25, density 1/2",
    3: "25 networks of 250, density 1/4",
}
# The paper calls the estimators TSLS-X and TSLS-E.
_LETTERS = {"tsls": "X", "leave_own_out": "E"}
# Each kind of selection has three parameters, with a row for the paper and one for us.
_ROWS_PER_SELECTION = 6


def paper_tables(numbers: pd.DataFrame) -> list[Table]:
    """Lay out the compared numbers as the paper's three tables."""
    return [_table(int(table), rows) for table, rows in numbers.groupby("table")]


def misses_table(numbers: pd.DataFrame) -> list[Table]:
    """Return a list with one table of the numbers that do not match, or none if all match."""
    misses = numbers[numbers["verdict"] != MATCH]
    if misses.empty:
        return []
    rows = []
    for miss in misses.itertuples():
        labels = [str(miss.table), miss.selection, miss.estimator, miss.parameter, miss.measure]
        values = [number(value, 4) for value in (miss.published, miss.ours, miss.mcse)]
        rows.append([*labels, *values, number(miss.distance, 1), miss.verdict])
    header = "table selection estimator parameter measure published ours error distance verdict"
    title = f"Numbers beyond {MOST_ERRORS} combined errors"
    return [Table("misses", title, header.split(), rows, numbers=(5, 9))]


def _table(table: int, numbers: pd.DataFrame) -> Table:
    """Lay out one table, with a column for each estimator and measure."""
    columns = [(estimator, measure) for estimator in _LETTERS for measure in MEASURES]
    headings = [f"{_LETTERS[estimator]}: {measure}" for estimator, measure in columns]
    rows = []
    for selection, panel in numbers.groupby("selection", sort=False):
        for position, (parameter, entries) in enumerate(panel.groupby("parameter", sort=False)):
            ordered = entries.set_index(["estimator", "measure"]).loc[columns]
            theirs = [number(value, 4) for value in ordered["published"]]
            ours = [marked(entry.ours, entry.verdict, 4) for entry in ordered.itertuples()]
            rows.append([selection if position == 0 else "", parameter, "paper", *theirs])
            rows.append(["", "", "ours", *ours])
    return Table(
        f"table_{table}",
        f"Table {table}: {_TITLES[table]}",
        ["selection", "parameter", "", *headings],
        rows,
        numbers=(3, 3 + len(columns)),
        note="X is TSLS-X (tsls), and E is TSLS-E (leave_own_out). * marks a number that differs.",
        rules=frozenset(range(_ROWS_PER_SELECTION, len(rows), _ROWS_PER_SELECTION)),
    )
