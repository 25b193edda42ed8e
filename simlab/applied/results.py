"""The results of a fit to data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from simlab.applied.regression_table import RegressionTable
from simlab.core.confidence import ConfidenceSet
from simlab.core.console import headed, printable
from simlab.core.errors import Status
from simlab.core.record import Record, warnings_in
from simlab.models.parameters import INTERCEPT, PEER
from simlab.report.content import Table, worded
from simlab.report.latex import as_latex
from simlab.report.terminal import as_text

# What a record holds of each parameter, under keys such as "estimate:peer".
_QUANTITIES = ("estimate", "std_error", "lower", "upper")
# The columns of a fit's table.
_COLUMNS = ("estimator", "parameter", *_QUANTITIES)


@dataclass(frozen=True, repr=False)
class Fit:
    """The estimates from `simlab.fit`. Print it to see a regression table.

    An estimator's label is its name, unless you gave it another.

    Parameters
    ----------
    table
        A DataFrame with a row for each estimator and parameter. Its columns are `estimator`,
        `parameter`, `estimate`, `std_error`, and `lower` and `upper`, which are the least and the
        greatest value in the confidence set.
    sets
        The whole confidence sets, which may have gaps, by (label, parameter).
    diagnostics
        A DataFrame with a row for each diagnostic, such as `effective_f`, and a column for each
        estimator that has a result.
    warnings
        The warnings of each estimator that has any, by label, as one text with a line for each.
    failures
        Why an estimator has no result, by label.
    notes
        Sentences that say how the data were read, and how the settings were understood.
    level
        The level of the confidence sets.
    nodes
        The number of nodes in the sample, after incomplete rows were dropped.
    models
        What each estimator fitted, by label: the outcome, the fixed effects, the kind of standard
        errors and so on.
    p_values
        A DataFrame with a row for each test that is reported, such as `overidentification`, and a
        column for each estimator that has a result.
    controls
        The names of the covariates that have no contextual effect.
    warning_codes
        The code of each line of `warnings`, by label, such as "weak_instruments". Let a program
        test these, since the wording of a warning may change.

    Examples
    --------
    >>> import pandas as pd
    >>> sample = simlab.draw()
    >>> people = pd.DataFrame({"y": sample.y, "x": sample.x[:, 0]})
    >>> links = sample.adjacency, people.index
    >>> fit = simlab.fit(people, links, outcome="y", covariates="x", estimator=["ols", "tsls"])
    >>> fit.table.query("parameter == 'peer'")["estimator"].tolist()
    ['ols', 'tsls']
    >>> fit.warning_codes["ols"]
    ['inconsistent_method']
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
        """Collect the results of one sample. `simlab.fit` calls this for you.

        Parameters
        ----------
        records
            Each estimator's record of that sample, by label.
        level, nodes, notes, models
            The fields of those names.
        """
        rows = []
        sets = {}
        diagnostics = {}
        p_values = {}
        warnings = {}
        warning_codes = {}
        failures = {}
        for label, record in records.items():
            entries = {key: values[0] for key, values in record.items()}
            message = entries["message"].decode()
            if entries["status"] != Status.OK:
                failures[label] = message
                continue
            diagnostics[label] = _by_name(entries, "diagnostic")
            p_values[label] = _by_name(entries, "p_value")
            for name in _reported_parameters(entries):
                numbers = _quantities(entries, name)
                rows.append((label, name, *numbers.values()))
                if not np.isnan(numbers["upper"]):
                    sets[label, name] = set_of(entries, name)
            if message:
                warnings[label] = message
                warning_codes[label] = [code for _, code in warnings_in(record, 0)]
        return cls(
            table=pd.DataFrame(rows, columns=_COLUMNS),
            sets=sets,
            diagnostics=pd.DataFrame(diagnostics),
            warnings=warnings,
            failures=failures,
            notes=notes,
            level=level,
            nodes=nodes,
            models=models or {},
            p_values=pd.DataFrame(p_values),
            warning_codes=warning_codes,
        )

    def __repr__(self) -> str:
        notes = [headed(note) for note in self.notes]
        return printable("\n".join([as_text(self.side_by_side()), *self.cautions(), *notes]))

    def cautions(self) -> list[str]:
        """List each failure and warning once, after the labels of the estimators it concerns."""
        labels_by_line: dict[str, list[str]] = {}
        for label, text in {**self.failures, **self.warnings}.items():
            opening = "No result. " if label in self.failures else ""
            for line in text.splitlines():
                labels_by_line.setdefault(opening + line, []).append(label)
        return [f"{', '.join(labels)}: {line}" for line, labels in labels_by_line.items()]

    def by_piece(self) -> pd.DataFrame:
        """Return `table`, with a row for each interval of a confidence set that has several."""
        rows = []
        for row in self.table.itertuples(index=False):
            confidence_set = self.sets.get((row.estimator, row.parameter))
            if confidence_set is None or not confidence_set.intervals:
                rows.append(row)
            else:
                for lower, upper in confidence_set.intervals:
                    rows.append(row._replace(lower=lower, upper=upper))
        return pd.DataFrame(rows, columns=_COLUMNS)

    def side_by_side(self, stars: bool = False, labels: Mapping[str, str] | None = None) -> Table:
        """Return the regression table as cells of text, with a column for each estimator.

        Parameters
        ----------
        stars
            True marks significance with stars, in place of p-values.
        labels
            Other names to show for covariates, parameters and estimators, as in
            `{"income": "Family income"}`.
        """
        return RegressionTable(
            estimates=self.table,
            sets=self.sets,
            diagnostics=self.diagnostics,
            p_values=self.p_values,
            models=self.models,
            controls=self.controls,
            level=self.level,
            nodes=self.nodes,
            stars=stars,
            labels=labels or {},
        ).laid_out()

    def latex(self, stars: bool = False, labels: Mapping[str, str] | None = None) -> str:
        """Return the regression table as LaTeX, for a document that loads booktabs.

        Parameters
        ----------
        stars
            True marks significance with stars, in place of p-values.
        labels
            Other names to show for covariates, parameters and estimators, as in
            `{"income": "Family income"}`.
        """
        return as_latex(worded(self.side_by_side(stars, labels)))

    def _repr_html_(self) -> str:
        """Return the table, the warnings and the notes as HTML, for a notebook to show."""
        from simlab.report.html import as_html

        return as_html([self.side_by_side(), *self.cautions(), *map(headed, self.notes)])


def described(models: Mapping[str, Mapping[str, str]]) -> list[str]:
    """Put a fit's `models` into sentences, for tables that have no room for them."""
    labels_by_text: dict[str, list[str]] = {}
    for label, model in models.items():
        text = "; ".join(f"{title.lower()}: {value}" for title, value in model.items())
        labels_by_text.setdefault(text, []).append(label)
    return [f"{', '.join(labels)} ({text})." for text, labels in labels_by_text.items()]


def set_of(entries: Mapping[str, float], name: str) -> ConfidenceSet:
    """Rebuild a parameter's confidence set from one replication's entries in a record.

    A record holds the least and the greatest value of the set, and the ends of its gaps.
    """
    lower = entries[f"lower:{name}"]
    upper = entries[f"upper:{name}"]
    if lower > upper:
        return ConfidenceSet([])
    ends = [lower, upper]
    for key, value in entries.items():
        quantity, _, parameter = key.partition(":")
        if quantity.startswith("gap_") and parameter == name:
            ends.append(value)
    # In order, the ends pair up into the set's intervals.
    return ConfidenceSet(np.sort(ends).reshape(-1, 2).tolist())


def _by_name(entries: Mapping[str, Any], quantity: str) -> dict[str, float]:
    """Return the entries whose keys are `quantity:name`, by name."""
    prefix = f"{quantity}:"
    return {
        key.removeprefix(prefix): value for key, value in entries.items() if key.startswith(prefix)
    }


def _quantities(entries: Mapping[str, Any], name: str) -> dict[str, float]:
    """Return a parameter's estimate, standard error and bounds, with NaN for any that it lacks."""
    return {quantity: entries.get(f"{quantity}:{name}", np.nan) for quantity in _QUANTITIES}


def _reported_parameters(entries: Mapping[str, Any]) -> list[str]:
    """List the parameters that have any number, with the peer effects first and intercept last."""
    names = []
    for key in entries:
        quantity, _, name = key.partition(":")
        if quantity not in _QUANTITIES or name in names:
            continue
        if not np.isnan(list(_quantities(entries, name).values())).all():
            names.append(name)
    return sorted(names, key=lambda name: (not name.startswith(PEER), name == INTERCEPT))
