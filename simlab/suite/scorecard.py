"""Every estimator in every scenario: its measures, whether it is valid, and who wins.

A scenario is a named design with two cells: one with a peer effect, and the "null" one without. The
baselines are the suite's own estimators, and the entrants are the user's. An estimator's standing
is "valid", or the reason why it is not. The best is the valid one with the least `RANKED_BY`.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.console import printable
from simlab.core.errors import Status
from simlab.measures.performance import wilson
from simlab.measures.summary import BROKEN, sets_at
from simlab.models.parameters import PEER
from simlab.report.built_ins import component_class
from simlab.report.content import Table
from simlab.report.html import as_html
from simlab.report.terminal import as_text
from simlab.report.words import Words
from simlab.store import Store, Study, seconds_per_fit
from simlab.suite import paired, tables
from simlab.suite.rules import (
    COVERAGE_SLACK,
    INAPPLICABLE,
    LEFT_OUT,
    MOST_FAILURES,
    NOISE,
    RANKED_BY,
    SKIPPED,
    VALID,
)

# By estimator's label and then by measure: the measure's value, and then its bootstrap values.
Draws = dict[str, dict[str, Floats]]

# An estimator whose every fit ends with one of these statuses cannot apply to the design.
_CANNOT_APPLY = (Status.NOT_APPLICABLE, Status.NOT_IDENTIFIED, Status.RANK_DEFICIENT)
_FROM_THE_SUMMARY = (
    "bias",
    "rmse",
    RANKED_BY,
    "coverage",
    "median_ci_length",
    "power",
    "failure_rate",
)
# Two estimators that differ by no more than this are the same but for rounding.
_ROUNDING = 1e-12


class Scorecard:
    """The scores of every estimator in every scenario of a suite. Printing it shows the main ones.

    Parameters
    ----------
    study
        A study that `simlab.benchmark` made.

    Attributes
    ----------
    measures
        A DataFrame with a row for each scenario and estimator, which has its `standing`.
    verdicts
        A DataFrame with a row for each scenario: its `best` baseline, the `valid` estimators, and
        the `leaders`, which are within noise of the best of those.
    differences
        A DataFrame with each measure of each estimator, less that of the scenario's best baseline.
    entrants
        The labels of the estimators that are no baselines.
    """

    def __init__(self, study: Study) -> None:
        self._study = study
        self.entrants: list[str] = study.manifest["suite"]["entrants"]
        # Later suites also check a baseline's assumptions, and tell "skipped" from "cannot apply".
        self.strict: bool = study.manifest["suite"]["name"] != "suite_v1"
        self.level: float = study.manifest["cells"][0]["configuration"]["level"]
        summary = study.table[study.table["parameter"] == PEER]
        measures = []
        verdicts = []
        differences = []
        for scenario, both_cells in summary.groupby("scenario", sort=False):
            rows = both_cells[both_cells["truth"] != 0]
            null = both_cells[both_cells["truth"] == 0]
            draws = self._resampled(rows["cell"].iloc[0], null["cell"].iloc[0])
            scored = self._scored(_without_partial_points(rows, draws), null, draws)
            best = _best(scored[~scored["estimator"].isin(self.entrants)])
            measures.append(scored)
            verdicts.append({"scenario": scenario, "best": best, **self._verdict(scored, draws)})
            if best:
                differences += [(scenario, *row) for row in _differences(draws, best)]
        self.measures = pd.concat(measures, ignore_index=True)
        self.verdicts = pd.DataFrame(verdicts)
        columns = ["scenario", "estimator", "baseline", "measure", "difference", "mcse"]
        self.differences = pd.DataFrame(differences, columns=columns)

    def headlines(self) -> list[Table]:
        """Return the tables that `simlab benchmark` prints."""
        measures = (RANKED_BY, "coverage", "adjusted_power")
        grids = [tables.grid(self, name, errors=False) for name in measures]
        differences = [tables.differences(self, label) for label in self.entrants]
        return [*grids, *differences, tables.verdicts(self)]

    def shown(self) -> list[Table]:
        """Return the few tables that printing the scorecard, or a notebook, shows."""
        grids = [tables.grid(self, name, errors=False) for name in (RANKED_BY, "coverage")]
        return [*grids, tables.verdicts(self)]

    def __repr__(self) -> str:
        return printable("\n\n".join(map(as_text, self.shown())))

    def _repr_html_(self) -> str:
        return as_html(self.shown(), words=Words(manifest=self._study.manifest))

    def _resampled(self, cell: int, null_cell: int) -> Draws:
        """Compute every estimator's measures in one scenario, on the same resamples."""
        data = self._study.replications
        rows = paired.resamples(data.sizes["replication"])

        def fits(number: int, label: str) -> paired.Fits:
            results = data.sel(cell=number, estimator=label, parameter=PEER)
            return paired.Fits(
                float(results["truth"]),
                results["estimate"].to_numpy(),
                results["std_error"].to_numpy(),
                sets_at(data, number, label, PEER),
            )

        return {
            label: paired.resampled(fits(cell, label), fits(null_cell, label), self.level, rows)
            for label in self._study.manifest["estimators"]
        }

    def _scored(self, rows: pd.DataFrame, null: pd.DataFrame, draws: Draws) -> pd.DataFrame:
        """Make one scenario's rows of `measures` from the summary's rows for its two cells."""
        labels = list(rows["estimator"])
        kept = [name + suffix for name in _FROM_THE_SUMMARY for suffix in ("", "_mcse")]
        scored = rows[["scenario", "estimator", "replications", "sets", *kept]].copy()
        adjusted = [paired.with_error(draws[label]["adjusted_power"]) for label in labels]
        scored[["adjusted_power", "adjusted_power_mcse"]] = adjusted
        scored[["size", "size_mcse"]] = null[["size", "size_mcse"]].to_numpy()
        store = Store(self._study.path)
        cell = self._study.manifest["cells"][rows["cell"].iloc[0]]
        scored["seconds"] = [seconds_per_fit(store, cell, label) for label in labels]
        scored["standing"] = [self._standing(row) for row in rows.to_dict("records")]
        scored.loc[scored["standing"].isin(LEFT_OUT), "seconds"] = np.nan
        return scored.assign(note=rows["note"])

    def _standing(self, row: Mapping[str, Any]) -> str:
        """Return "valid", or the first reason why an estimator is not, given its summary's row."""
        label = row["estimator"]
        configuration = self._study.manifest["cells"][row["cell"]]["configuration"]
        if self.strict:
            statuses = self._study.replications["status"].sel(cell=row["cell"], estimator=label)
            if label in configuration["skip"]:
                return SKIPPED
            if statuses.isin(_CANNOT_APPLY).all():
                return INAPPLICABLE
        elif row["note"] == Status.NOT_APPLICABLE.words:
            return SKIPPED
        if row["failure_rate"] > MOST_FAILURES:
            return "fails too often"
        if row["sets"] == 0:
            return "no confidence set"
        _, highest_coverage = wilson(row["coverage"], row["sets"])
        if highest_coverage < self.level - COVERAGE_SLACK:
            return "coverage fails"
        # Good coverage may be luck, as when two biases cancel. So it does not count if the design
        # breaks the estimator's assumptions, or if its class has a `caveat`: it is inconsistent.
        kind = component_class("estimator", configuration["estimator"][label])
        is_unfounded = BROKEN in row["note"] or bool(getattr(kind, "caveat", None))
        if self.strict and is_unfounded:
            return "covers without its assumptions"
        return VALID

    def _verdict(self, scored: pd.DataFrame, draws: Draws) -> dict[str, list[str]]:
        """List a scenario's valid estimators, and the leaders: those within noise of the best."""
        valid = scored[scored["standing"] == VALID]
        best = _best(scored)
        leaders = []
        for label in valid.dropna(subset=RANKED_BY).sort_values(RANKED_BY)["estimator"]:
            gap, error = paired.difference(draws[label][RANKED_BY], draws[best][RANKED_BY])
            # If the error is NaN this is False, and the estimator stays a leader.
            is_behind = gap > NOISE * error + _ROUNDING
            if not is_behind:
                leaders.append(label)
        return {"leaders": leaders, "valid": list(valid["estimator"])}


def _best(scored: pd.DataFrame) -> str:
    """Return the label of the valid estimator with the least median absolute error, or ""."""
    errors = scored[scored["standing"] == VALID].set_index("estimator")[RANKED_BY].dropna()
    return errors.idxmin() if len(errors) else ""


def _without_partial_points(rows: pd.DataFrame, draws: Draws) -> pd.DataFrame:
    """Set the accuracy measures to NaN for estimators that often give no point estimate.

    "Often" is in more than the share `MOST_FAILURES` of successful fits. Such an estimator could
    look good by answering only in easy samples. This returns a copy of the rows, and changes
    `draws` in place.
    """
    succeeded = rows["replications"] * (1 - rows["failure_rate"])
    partial = rows["estimates"] < (1 - MOST_FAILURES) * succeeded
    rows = rows.copy()
    for name in ("bias", "rmse", RANKED_BY):
        rows.loc[partial, [name, f"{name}_mcse"]] = np.nan
        for label in rows.loc[partial, "estimator"]:
            draws[label][name] = np.full_like(draws[label][name], np.nan)
    return rows


def _differences(draws: Draws, best: str) -> Iterator[tuple[str, str, str, float, float]]:
    """Yield (label, best, measure, difference, error) for each other estimator and each measure."""
    for label, measures in draws.items():
        if label == best:
            continue
        for name, values in measures.items():
            yield label, best, name, *paired.difference(values, draws[best][name])
