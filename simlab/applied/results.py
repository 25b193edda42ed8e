"""The results of a fit to data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from simlab.applied.regression_table import regression_table
from simlab.core.confidence import ConfidenceSet
from simlab.core.console import headed, printable
from simlab.core.errors import Status
from simlab.core.record import Record, warnings_in
from simlab.models.parameters import INTERCEPT, PEER
from simlab.report.content import Table, worded
from simlab.report.latex import as_latex
from simlab.report.terminal import as_text

COLUMNS = ("estimator", "parameter", "estimate", "std_error", "lower", "upper")


@dataclass(frozen=True, repr=False)
class Fit:
    """The estimates from `simlab.fit`. Print it to see a regression table.

    `table` has a row for each estimator and parameter, with the lowest and highest value in the
    confidence set. `sets` has the whole sets, which may have gaps, by (estimator, parameter).

    `diagnostics`, `p_values`, `warnings` and `failures` have an entry for each estimator. So has
    `models`, which says what was fitted. `notes` say how the data were read.
    """

    table: pd.DataFrame
    sets: Mapping[tuple[str, str], ConfidenceSet]
    diagnostics: pd.DataFrame
    warnings: Mapping[str, str]
    failures: Mapping[str, str]
    notes: Sequence[str]
    level: float
    nodes: int
    models: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    p_values: pd.DataFrame = field(default_factory=pd.DataFrame)
    controls: Sequence[str] = ()
    warning_codes: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        records: Mapping[str, Record],
        level: float,
        nodes: int,
        notes: list[str],
        models: Mapping[str, Mapping[str, str]] | None = None,
    ) -> Self:
        rows, sets, diagnostics, warnings, failures = [], {}, {}, {}, {}
        tests, codes = {}, {}
        for label, record in records.items():
            entries = {key: values[0] for key, values in record.items()}
            message = entries["message"].decode()
            if entries["status"] != Status.OK:
                failures[label] = message
                continue
            parts = [key.split(":", 1) for key in entries if ":" in key]
            diagnostics[label] = {n: entries[f"{q}:{n}"] for q, n in parts if q == "diagnostic"}
            tests[label] = {n: entries[f"{q}:{n}"] for q, n in parts if q == "p_value"}
            names = dict.fromkeys(name for quantity, name in parts if quantity in COLUMNS)
            names = {n: None for n in names if any(_present(entries, q, n) for q in COLUMNS[2:])}
            for name in sorted(names, key=lambda n: (not n.startswith(PEER), n == INTERCEPT)):
                rows.append(
                    (label, name, *(entries.get(f"{q}:{name}", np.nan) for q in COLUMNS[2:]))
                )
                if not np.isnan(rows[-1][-1]):
                    sets[label, name] = set_of(entries, name)
            if message:
                warnings[label] = message
                codes[label] = [code for _, code in warnings_in(record, 0)]
        table, measured = pd.DataFrame(rows, columns=COLUMNS), pd.DataFrame(diagnostics)
        about = notes, level, nodes, models or {}, pd.DataFrame(tests)
        return cls(table, sets, measured, warnings, failures, *about, warning_codes=codes)

    def __repr__(self) -> str:
        said = [headed(note) for note in self.notes]
        return printable("\n".join([as_text(self.side_by_side()), *self.cautions(), *said]))

    def cautions(self) -> list[str]:
        """List each failure and warning once, with the estimators that it concerns."""
        labels: dict[str, list[str]] = {}
        for label, text in {**self.failures, **self.warnings}.items():
            for line in text.splitlines():
                labels.setdefault("No result. " * (label in self.failures) + line, []).append(label)
        return [f"{', '.join(each)}: {text}" for text, each in labels.items()]

    def by_piece(self) -> pd.DataFrame:
        """Return `table`, with a row for each interval of a confidence set that has several."""
        rows = []
        for row in self.table.itertuples(index=False):
            found = self.sets.get(row[:2])
            rows += [(*row[:4], *ends) for ends in (found and found.intervals) or [row[4:]]]
        return pd.DataFrame(rows, columns=COLUMNS)

    def side_by_side(self, stars: bool = False, labels: Mapping[str, str] | None = None) -> Table:
        """Return a regression table with a column for each estimator.

        `labels` renames covariates, parameters and estimators.
        """
        return regression_table(self, stars, labels)

    def latex(self, stars: bool = False, labels: Mapping[str, str] | None = None) -> str:
        """Return the regression table as LaTeX. With `stars`, stars replace the p-values."""
        return as_latex(worded(self.side_by_side(stars, labels)))

    def _repr_html_(self) -> str:
        from simlab.report.html import as_html

        return as_html([self.side_by_side(), *self.cautions(), *map(headed, self.notes)])


def described(models: Mapping[str, Mapping[str, str]]) -> list[str]:
    """What was fitted, in sentences, for tables that have no room for it."""
    labels: dict[str, list[str]] = {}
    for label, model in models.items():
        text = "; ".join(f"{title.lower()}: {value}" for title, value in model.items())
        labels.setdefault(text, []).append(label)
    return [f"{', '.join(each)} ({text})." for text, each in labels.items()]


def set_of(entries: Mapping[str, float], name: str) -> ConfidenceSet:
    ends = [entries[f"lower:{name}"], entries[f"upper:{name}"]]
    if ends[0] > ends[1]:
        return ConfidenceSet([])
    ends += [v for k, v in entries.items() if k.startswith("gap_") and k.split(":", 1)[1] == name]
    return ConfidenceSet(np.sort(ends).reshape(-1, 2).tolist())


def _present(entries: Mapping[str, float], quantity: str, name: str) -> bool:
    return not np.isnan(entries.get(f"{quantity}:{name}", np.nan))
