"""Tables 3–6 as the paper lays them out, with our number beside each published one.

`numbers` holds rows of `verdicts.side_by_side`, one for each published number.
"""

import pandas as pd

from simlab.papers.bramoulle2009.verdicts import ERDOS_RENYI_TABLE, PARAMETERS
from simlab.papers.comparison import DIFFERS, MATCH
from simlab.report.content import Table
from simlab.report.numbers import number, setting

_TITLES = {
    3: "Erdős–Rényi graphs",
    4: "small worlds, cliques of 3 and 5",
    5: "small worlds, cliques of 10 and 12",
    6: "small worlds, cliques of 15 and 20",
}
_NOTE = (
    "Each published column is followed by ours. Mean estimates, with mean standard errors in "
    "parentheses. * marks a number that differs."
)


def paper_tables(numbers: pd.DataFrame) -> list[Table]:
    """Lay out the compared numbers as the paper's four tables."""
    return [_table(int(table), rows) for table, rows in numbers.groupby("table")]


def _table(table: int, numbers: pd.DataFrame) -> Table:
    """Lay out one table. A cell has a row of estimates, and under it a row of standard errors."""
    if table == ERDOS_RENYI_TABLE:
        keys = ["density"]
        compared = list(PARAMETERS)
    else:
        keys = ["clique_size", "rewire"]
        compared = ["intransitivity", *PARAMETERS]
    header = list(keys)
    for name in compared:
        header += [name, "ours"]

    rows = []
    for _, cell in numbers.groupby("cell", sort=False):
        of_graph = [setting(cell[key].iloc[0]) for key in keys] + _texts(cell, "intransitivity")
        blanks = [""] * len(of_graph)
        rows.append([*of_graph, *_texts(cell, "mean_estimate"), _verdict_of_cell(cell)])
        rows.append([*blanks, *_texts(cell, "mean_se", form="({})"), ""])
    return Table(
        f"table_{table}",
        f"Table {table}: {_TITLES[table]}",
        [*header, "verdict"],
        rows,
        numbers=(0, len(header)),
        note=_NOTE,
        rules=frozenset(range(2, len(rows), 2)),
    )


def _texts(cell: pd.DataFrame, measure: str, form: str = "{}") -> list[str]:
    """Write each published value of a measure and then ours, both in the template `form`."""
    texts = []
    for row in cell[cell["measure"] == measure].itertuples():
        star = "*" if row.verdict == DIFFERS else ""
        texts += [form.format(number(row.published, 4)), star + form.format(number(row.ours, 4))]
    return texts


def _verdict_of_cell(cell: pd.DataFrame) -> str:
    """Return `DIFFERS` if any number does, or else the first verdict that is not a match."""
    verdicts = cell["verdict"].tolist()
    if DIFFERS in verdicts:
        return DIFFERS
    return next((verdict for verdict in verdicts if verdict != MATCH), MATCH)
