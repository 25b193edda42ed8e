"""Tables 3–6 as the paper lays them out, with our number beside each published one."""

import pandas as pd

from simlab.papers.bramoulle2009.verdicts import PARAMETERS
from simlab.papers.comparison import DIFFERS, MATCH
from simlab.report.content import Table
from simlab.report.numbers import number, setting

_TITLES = {
    3: "Erdős–Rényi graphs",
    4: "small worlds, cliques of 3 and 5",
    5: "small worlds, cliques of 10 and 12",
    6: "small worlds, cliques of 15 and 20",
}


def paper_tables(numbers: pd.DataFrame) -> list[Table]:
    return [_table(int(table), rows) for table, rows in numbers.groupby("table")]


def _table(table: int, numbers: pd.DataFrame) -> Table:
    keys = ["density"] if table == 3 else ["clique_size", "rewire"]
    compared = ["intransitivity"] * (table != 3) + list(PARAMETERS)
    rows = []
    for _, cell in numbers.groupby("cell", sort=False):
        labels = [setting(cell[key].iloc[0]) for key in keys]
        shape = _pairs(cell[cell["measure"] == "intransitivity"], "{}")
        means = _pairs(cell[cell["measure"] == "mean_estimate"], "{}")
        errors = _pairs(cell[cell["measure"] == "mean_se"], "({})")
        rows.append([*labels, *shape, *means, _verdict(cell)])
        rows.append([*[""] * (len(labels) + len(shape)), *errors, ""])
    return Table(
        f"table_{table}",
        f"Table {table}: {_TITLES[table]}",
        [*keys, *(text for name in compared for text in (name, "ours")), "verdict"],
        rows,
        (0, len(keys) + 2 * len(compared)),
        "Each published column is followed by ours. Mean estimates, with mean standard errors in "
        "parentheses. * marks a number that differs.",
        frozenset(range(2, len(rows), 2)),
    )


def _pairs(numbers: pd.DataFrame, form: str) -> list[str]:
    texts = []
    for row in numbers.itertuples():
        star = "*" if row.verdict == DIFFERS else ""
        texts += [form.format(number(row.published, 4)), star + form.format(number(row.ours, 4))]
    return texts


def _verdict(cell: pd.DataFrame) -> str:
    others = [verdict for verdict in cell["verdict"].unique() if verdict != MATCH]
    return DIFFERS if DIFFERS in others else others[0] if others else MATCH
