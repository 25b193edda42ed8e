"""`study.tabulate`: measures laid out by any keys, as numbers and as a table for a paper.

A key is a swept setting such as `network.size`, or "estimator", "parameter" or "measure". `down`
are the keys whose values name the table's rows, and `across` those that name its columns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.console import printable
from simlab.core.errors import InputError
from simlab.measures.summary import ADJUSTED, HEAVY
from simlab.report import latex
from simlab.report.content import Table
from simlab.report.html import as_html
from simlab.report.numbers import count_range, number
from simlab.report.selection import (
    ESTIMATOR,
    SHARES,
    Names,
    Selection,
    listed,
    ranks_of,
    usual_measures,
)
from simlab.report.tables import null_text
from simlab.report.terminal import as_text
from simlab.report.words import Words
from simlab.store import Study

MEASURE = "measure"
_USUAL_MEASURES = ("bias", "sd", "coverage")
_MOST_DIGITS = 12
# The column that counts the replications behind each measure. For any other it is "estimates".
_COUNTED_BY = SHARES | {
    "ci_length": "sets",
    "median_ci_length": "sets",
    ADJUSTED: "tests",
    "first_stage_f": "replications",
    "conditional_f": "replications",
    "effective_f": "replications",
}
# The measures that a few outliers can dominate.
_MEANS = {"bias", "sd", "rmse", "mean_se", "model_se"}


@dataclass(frozen=True, repr=False)
class Tabulation:
    """A table of measures, as `Study.tabulate` returns it. Printing it shows the table.

    Parameters
    ----------
    frame
        The numbers at full precision, under the study's own names for keys and estimators.
    mcse
        Their Monte Carlo errors, in the same layout.
    table
        The rounded numbers as text, with titles and a note.
    """

    frame: pd.DataFrame
    mcse: pd.DataFrame
    table: Table

    def latex(self, width: float = 6.5) -> str:
        """Return the table as LaTeX, for the package booktabs.

        Parameters
        ----------
        width
            The width of the page's text, in inches. A wider table is split into parts.
        """
        return latex.as_latex(self.table, width)

    def __repr__(self) -> str:
        return printable(as_text(self.table))

    def _repr_html_(self) -> str:
        return as_html([self.table])


def tabulate(
    study: Study,
    rows: Names = None,
    columns: Names = ESTIMATOR,
    measures: Names = None,
    *,
    parameter: Names = None,
    where: Mapping[str, Any] | None = None,
    labels: Mapping[Any, str] | None = None,
    digits: int = 3,
    errors: bool = False,
) -> Tabulation:
    """Lay a study's measures out as a table. `Study.tabulate` describes the arguments."""
    names = listed(measures) or usual_measures(study, parameter, _USUAL_MEASURES)
    down = list(dict.fromkeys(listed(rows)))
    across = [key for key in dict.fromkeys(listed(columns)) if key not in down]
    if MEASURE not in (*down, *across):
        across.append(MEASURE)
    if not 0 <= digits <= _MOST_DIGITS:
        raise InputError(
            f"digits={digits}: it is the number of decimals, from 0 to {_MOST_DIGITS}."
        )
    named = [key for key in (*down, *across) if key != MEASURE]
    selection = Selection(study, parameter, where, named, labels, names)
    down += selection.unplaced(named)

    entries = _entries(_once_each(selection, down, across), names)
    index, i = _axis(entries, down)
    header, j = _axis(entries, across)
    values, mcse = np.full((2, len(index), len(header)), np.nan)
    texts = np.full(values.shape, "", dtype=object)
    values[i, j] = entries["value"]
    mcse[i, j] = entries["mcse"]
    texts[i, j] = [_text(entry, digits, errors) for entry in entries.to_dict("records")]

    note = _note(entries, errors, digits)
    if ADJUSTED in names:
        note += f" {null_text(study)}"
    frame = pd.DataFrame(values, index, header)
    table = _table(selection, frame, down, across, texts.tolist(), note)
    return Tabulation(frame, pd.DataFrame(mcse, index, header), table)


def _once_each(selection: Selection, down: Sequence[str], across: Sequence[str]) -> pd.DataFrame:
    """Return the selection's rows, with only one for each combination of the keys' values.

    If a swept option of an estimator is on the same side of the table as the estimators, an
    estimator that the option does not affect appears once, with NaN as the option's value.
    """
    rows = selection.rows
    cells = selection.study.manifest["cells"]
    placed = [key for key in (*down, *across) if key != MEASURE]
    # The name under which each row's fits are stored. Rows with the same name share their fits.
    results = [
        cells[cell]["results"][label]
        for cell, label in zip(rows["cell"], rows["label"], strict=True)
    ]
    for key in down if ESTIMATOR in down else across:
        if key.startswith("estimator."):
            others = [other for other in placed if other != key]
            alike = rows.assign(results=results).groupby([*others, "results"], dropna=False)
            is_unaffected = alike[key].transform("size") > 1
            rows = rows.assign(**{key: rows[key].astype(object).mask(is_unaffected)})
    return rows.drop_duplicates(placed or "cell")


def _entries(rows: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """Repeat the rows for each measure, so that there is one for every number in the table.

    The new columns are `measure`, `value` and `mcse`; `incomplete`, where some fits are left out of
    the number; and `unstable`, where outliers dominate it.
    """
    has_heavy_tails = rows["note"].str.contains(HEAVY)
    parts = []
    for name in measures:
        counts = rows[_COUNTED_BY.get(name, "estimates")]
        part = rows.assign(
            measure=name,
            value=rows[name],
            mcse=rows[f"{name}_mcse"],
            incomplete=(counts < rows["replications"]) & rows[name].notna(),
            unstable=has_heavy_tails & (name in _MEANS),
        )
        parts.append(part)
    return pd.concat(parts)


def _axis(entries: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.Index, np.ndarray]:
    """Return the index of one side of the table, and each entry's position in that index.

    The index has the combinations of the keys' values that occur, in order.
    """
    if not keys:
        return pd.Index([""]), np.zeros(len(entries), dtype=int)
    ranks = [ranks_of(entries[key]) for key in keys]
    _, firsts, places = np.unique(ranks, axis=1, return_index=True, return_inverse=True)
    return entries.iloc[firsts].set_index(list(keys)).index, places.ravel()


def _text(entry: Mapping[str, Any], digits: int, errors: bool) -> str:
    """Write one number, after * if fits are left out of it and † if outliers dominate it."""
    text = number(entry["value"], digits)
    if entry["unstable"] and not np.isnan(entry["value"]):
        text = f"†{text}"
    if entry["incomplete"]:
        text = f"*{text}"
    if errors and not np.isnan(entry["mcse"]):
        text += f" ({number(entry['mcse'], digits)})"
    return text


def _note(entries: pd.DataFrame, errors: bool, digits: int) -> str:
    """Say how many replications there were, how precise the numbers are, and what marks mean."""
    sentences = [f"{count_range(entries['replications'])} replications a cell."]
    largest = entries["mcse"].max()
    if errors:
        sentences.append("Monte Carlo errors in parentheses.")
    elif largest > 0:
        sentences.append(f"The largest Monte Carlo error is {number(largest, digits)}.")
    if entries["incomplete"].any():
        sentences.append("* Some fits failed or did not report it, and are left out.")
    if entries["unstable"].any():
        sentences.append("† Outliers rule this mean; read a median.")
    return " ".join(sentences)


def _table(
    selection: Selection,
    frame: pd.DataFrame,
    down: Sequence[str],
    across: Sequence[str],
    texts: list[list[str]],
    note: str,
) -> Table:
    """Put titles around the `texts` of the numbers, which are laid out as in `frame`."""
    words = selection.words
    stubs = _stubs(words, frame.index, down)
    rows = [[*stub, *numbers] for stub, numbers in zip(stubs, texts, strict=True)]
    # With several keys down the side, a rule comes before each new value of the first.
    rules = [i for i, stub in enumerate(stubs) if i and len(down) > 1 and stub[0]]
    headings = [
        [
            words.name(value) if key == MEASURE else words.settings({key: value})
            for value in frame.columns.get_level_values(level)
        ]
        for level, key in enumerate(across)
    ]
    title = "Results"
    if len(selection.parameters) == 1:
        title = words.parameter(selection.parameters[0])
    # A single measure is named once in the title, and not above every column.
    if len(headings) > 1 and across[-1] == MEASURE and len(set(headings[-1])) == 1:
        title += f": {headings.pop()[0]}"
    if fixed := words.settings(selection.described):
        title += f" ({fixed})"
    header = [*("" if key == MEASURE else words.name(key) for key in down), *headings[-1]]
    spans = [[*[""] * len(down), *line] for line in headings[:-1]]
    numbers = (len(down), len(header))
    return Table("table", title, header, rows, numbers, note, frozenset(rules), spans=spans)


def _stubs(words: Words, index: pd.Index, down: Sequence[str]) -> list[list[str]]:
    """Return the texts at the left of each row, which are the titles of its keys' values.

    Leading texts that are the same as in the row above are left blank.
    """
    stubs = []
    above: list[str] = []
    for values in index.to_frame().to_numpy(object):
        names = [words.value(key, value) for key, value in zip(down, values, strict=False)]
        changed = [k for k, name in enumerate(above) if name != names[k]]
        first_changed = changed[0] if changed else 0
        stubs.append(["" if k < first_changed else name for k, name in enumerate(names)])
        above = names
    return stubs
