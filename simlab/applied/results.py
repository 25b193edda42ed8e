"""The results of a fit to data, and their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from simlab.core.confidence import ConfidenceSet
from simlab.core.console import headed, printable
from simlab.core.errors import Status
from simlab.core.parameters import INTERCEPT, PEER
from simlab.core.record import Record
from simlab.report.content import Table
from simlab.report.numbers import MISSING
from simlab.report.tables import ON_A_GRID
from simlab.report.terminal import as_text

COLUMNS = ("estimator", "parameter", "estimate", "std_error", "lower", "upper")
_TITLES = {
    "effective_f": "Effective F",
    "effective_f[step_1]": "  first step",
    "effective_f[step_2]": "  second step",
    "first_stage_f": "First-stage F",
    "bias_over_se": "Likely bias / std. error",
    "effective_clusters": "Effective clusters",
    "cluster_dof": "Degrees of freedom",
    "overid_statistic": "Overidentification test",
    "overid_dof": "  degrees of freedom",
    "overid_p": "  p-value",
}


@dataclass(frozen=True, repr=False)
class Fit:
    """`table` has a row for each estimator and parameter, with the hull of its confidence set.

    `sets` has the whole sets by (estimator, parameter). `diagnostics`, `p_values`, `warnings` and
    `failures` are by estimator, and so are `models`, which say what was fitted. `notes` say how the
    data were read.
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
        tests = {}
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
        table, measured = pd.DataFrame(rows, columns=COLUMNS), pd.DataFrame(diagnostics)
        about = notes, level, nodes, models or {}, pd.DataFrame(tests)
        return cls(table, sets, measured, warnings, failures, *about)

    def __repr__(self) -> str:
        said = [headed(note) for note in self.notes]
        return printable("\n".join([as_text(self.side_by_side()), *self.cautions(), *said]))

    def cautions(self) -> list[str]:
        """Failures and warnings, each once, after the estimators that it concerns."""
        labels: dict[str, list[str]] = {}
        for label, text in {**self.failures, **self.warnings}.items():
            for line in text.splitlines():
                labels.setdefault("No result. " * (label in self.failures) + line, []).append(label)
        return [f"{', '.join(each)}: {text}" for text, each in labels.items()]

    def by_piece(self) -> pd.DataFrame:
        """`table`, with a row for each piece of a set that has several."""
        rows = []
        for row in self.table.itertuples(index=False):
            found = self.sets.get(row[:2])
            rows += [(*row[:4], *ends) for ends in (found and found.intervals) or [row[4:]]]
        return pd.DataFrame(rows, columns=COLUMNS)

    def side_by_side(self) -> Table:
        """A column for each estimator."""
        labels, rows, rules = list(self.diagnostics.columns), list[list[str]](), []
        for name, own in self.table.groupby("parameter", sort=False):
            own = own.set_index("estimator").reindex(labels)
            scale = own["std_error"].abs().min()
            digits = int(np.clip(1 - np.floor(np.log10(scale)), 3, 12)) if scale > 0 else 3
            points = [_number(each, digits) for each in own["estimate"]]
            errors = [f"({_number(each, digits)})" * (each >= 0) for each in own["std_error"]]
            # A set stands in for a standard error that is lacking, and always follows that of peer.
            sets = [set_text(self.sets.get((label, name)), digits) for label in labels]
            if not name.startswith(PEER):
                errors, sets = [e or s for e, s in zip(errors, sets, strict=True)], []
            rules.append(len(rows))
            rows += [[name, *points], *(["", *each] for each in (errors, sets) if any(each))]
        rules.append(len(rows))
        shown = [name for name in self.diagnostics.index if not ON_A_GRID.match(name)]
        for name in sorted(shown, key=lambda name: [*_TITLES, name].index(name)):
            values = self.diagnostics.loc[name].reindex(labels)
            rows.append([_TITLES.get(name, name), *map(_diagnostic, values)])
        for name, values in self.p_values.iterrows():
            if {f"p_{name}", "overid_p" * (name == "overidentification")}.isdisjoint(shown):
                rows.append([f"{name}, p-value", *map(_diagnostic, values.reindex(labels))])
        rules.append(len(rows))
        for title in dict.fromkeys(title for each in self.models.values() for title in each):
            rows.append([title, *(self.models[label].get(title, "") for label in labels)])
        rows.append(["Nodes", *[f"{self.nodes:,}"] * len(labels)])
        note = f"Standard errors in parentheses; {100 * self.level:g}% confidence sets in brackets."
        header = ["", *labels]
        return Table("fit", "Estimates", header, rows, (1, len(header)), note, frozenset(rules[1:]))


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


def _diagnostic(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) > 999 else f"{value:.3g}"


def _number(value: float, digits: int) -> str:
    return MISSING if np.isnan(value) else f"{value:z.{digits}f}"


def set_text(found: ConfidenceSet | None, digits: int) -> str:
    if found is None:
        return ""
    pieces = [f"[{_number(a, digits)}, {_number(b, digits)}]" for a, b in found.intervals]
    return " or ".join(pieces) or "empty"
