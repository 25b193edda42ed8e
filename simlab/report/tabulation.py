"""`study.tabulate`: measures laid out by any keys, as numbers and as a table for a paper."""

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
from simlab.report.numbers import number
from simlab.report.selection import (
    ESTIMATOR,
    SHARES,
    Names,
    Selection,
    levels_of,
    listed,
    usual_measures,
)
from simlab.report.tables import null_text
from simlab.report.terminal import as_text
from simlab.store import Study

MEASURE = "measure"
_USUAL = ("bias", "sd", "coverage")
_COUNTED = SHARES | dict.fromkeys(("ci_length", "median_ci_length"), "sets") | {ADJUSTED: "tests"}
_COUNTED |= dict.fromkeys(("first_stage_f", "conditional_f", "effective_f"), "replications")
_OF_MEANS = {"bias", "sd", "rmse", "mean_se", "model_se"}


@dataclass(frozen=True, repr=False)
class Tabulation:
    """`frame` has the numbers under the study's own names, and `mcse` their Monte Carlo errors."""

    frame: pd.DataFrame
    mcse: pd.DataFrame
    table: Table

    def latex(self, width: float = 6.5) -> str:
        """A booktabs table for a text that is `width` inches wide."""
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
    """See `Study.tabulate`."""
    names = listed(measures) or usual_measures(study, parameter, _USUAL)
    down = list(dict.fromkeys(listed(rows)))
    across = [key for key in dict.fromkeys(listed(columns)) if key not in down]
    across += [MEASURE] * (MEASURE not in (*down, *across))
    if not 0 <= digits <= 12:
        raise InputError(f"digits={digits}: it is the number of decimals, from 0 to 12.")
    named = [key for key in (*down, *across) if key != MEASURE]
    selection = Selection(study, parameter, where, named, labels, names)
    down += selection.unplaced(named)
    data = _once_each(selection, down, across)
    long = pd.concat(
        data.assign(measure=name, value=data[name], mcse=data[f"{name}_mcse"]) for name in names
    )
    (index, i), (header, j) = (_axis(long, keys) for keys in (down, across))
    found = np.full((3, len(index), len(header)), np.nan)
    found[:, i, j] = long["value"], long["mcse"], _marks(long)
    frame, mcse = (pd.DataFrame(each, index, header) for each in found[:2])
    texts = [[_text(cell, digits, errors) for cell in row] for row in np.moveaxis(found, 0, -1)]
    note = _note(long, errors, digits) + f" {null_text(study)}" * (ADJUSTED in names)
    return Tabulation(frame, mcse, _table(selection, frame, down, across, texts, note))


def _once_each(selection: Selection, down: Sequence[str], across: Sequence[str]) -> pd.DataFrame:
    """Where an option and the estimators share an axis, those that it leaves alone appear once."""
    data, cells = selection.rows, selection.study.manifest["cells"]
    axis = down if ESTIMATOR in down else across
    results = [
        cells[c]["results"][label] for c, label in zip(data["cell"], data["label"], strict=True)
    ]
    for key in (key for key in axis if key.startswith("estimator.")):
        others = [each for each in (*down, *across) if each not in (key, MEASURE)]
        alike = data.assign(results=results).groupby([*others, "results"], dropna=False)[key]
        data = data.assign(**{key: data[key].astype(object).mask(alike.transform("size") > 1)})
    return data.drop_duplicates([key for key in (*down, *across) if key != MEASURE] or "cell")


def _axis(long: pd.DataFrame, keys: Sequence[str]) -> tuple[pd.Index, np.ndarray]:
    """The combinations of the keys' values that occur, in order, and each number's place."""
    if not keys:
        return pd.Index([""]), np.zeros(len(long), dtype=int)
    ranks = [pd.Index(levels_of(long[key])).get_indexer(long[key]) for key in keys]
    _, firsts, places = np.unique(ranks, axis=1, return_index=True, return_inverse=True)
    return long.iloc[firsts].set_index(list(keys)).index, places.ravel()


def _marks(long: pd.DataFrame) -> pd.Series:
    """1 where some fits are left out, 2 where outliers rule a mean, and 3 for both."""
    heavy = long["note"].str.contains(HEAVY) & long[MEASURE].isin(_OF_MEANS)
    counts = [row[_COUNTED.get(row[MEASURE], "estimates")] for row in long.to_dict("records")]
    return 1 * (long["replications"] > counts) * long["value"].notna() + 2 * heavy


def _text(cell: np.ndarray, digits: int, errors: bool) -> str:
    value, error, marks = cell
    if np.isnan(marks):
        return ""
    text = ("", "*", "†", "*†")[int(marks)] * (not np.isnan(value)) + number(value, digits)
    return text + f" ({number(error, digits)})" * (errors and not np.isnan(error))


def _note(long: pd.DataFrame, errors: bool, digits: int) -> str:
    counts = " to ".join(f"{n:,}" for n in sorted({*long["replications"].agg(["min", "max"])}))
    marks, largest = _marks(long), long["mcse"].max()
    sentences = [
        f"{counts} replications a cell.",
        "Monte Carlo errors in parentheses."
        if errors
        else f"The largest Monte Carlo error is {number(largest, digits)}." * bool(largest > 0),
        "* Some fits failed or did not report it, and are left out." * bool((marks % 2).any()),
        "† Outliers rule this mean; read a median." * bool((marks > 1).any()),
    ]
    return " ".join(filter(None, sentences))


def _table(
    selection: Selection,
    frame: pd.DataFrame,
    down: Sequence[str],
    across: Sequence[str],
    texts: list[list[str]],
    note: str,
) -> Table:
    words, rows, rules = selection.words, [], set()
    before: list[str] = []
    for i, (values, cells) in enumerate(
        zip(frame.index.to_frame().to_numpy(object), texts, strict=True)
    ):
        names = [words.value(key, value) for key, value in zip(down, values, strict=False)]
        same = next(
            (k for k, pair in enumerate(zip(names, before, strict=False)) if pair[0] != pair[1]), 0
        )
        rules |= {i} if i and not same and len(down) > 1 else set()
        rows.append([*[""] * same, *names[same:], *cells])
        before = names
    lines = [
        [
            words.settings({key: value}) if key != MEASURE else words.name(value)
            for value in frame.columns.get_level_values(k)
        ]
        for k, key in enumerate(across)
    ]
    title = (
        words.parameter(selection.parameters[0]) if len(selection.parameters) == 1 else "Results"
    )
    if len(lines) > 1 and across[-1] == MEASURE and len(set(lines[-1])) == 1:
        title += f": {lines.pop()[0]}"
    header = [*("" if key == MEASURE else words.name(key) for key in down), *lines[-1]]
    spans = [[*[""] * len(down), *line] for line in lines[:-1]]
    if fixed := words.settings(selection.described):
        title += f" ({fixed})"
    return Table(
        "table", title, header, rows, (len(down), len(header)), note, frozenset(rules), spans=spans
    )
