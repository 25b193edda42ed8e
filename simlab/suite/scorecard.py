"""Every estimator in every scenario: its measures, whether it is valid, and who wins."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.console import printable
from simlab.core.errors import Status
from simlab.measures.performance import wilson
from simlab.measures.summary import BROKEN, sets_at
from simlab.models.parameters import PEER
from simlab.report.content import Table
from simlab.report.html import as_html
from simlab.report.terminal import as_text
from simlab.store import Store, Study, seconds_per_fit
from simlab.suite import paired, tables

VALID, SKIPPED, INAPPLICABLE = "valid", "skipped", "not applicable"
LEFT_OUT = (SKIPPED, INAPPLICABLE)
# If every fit ends so, the cause is the design.
_CANNOT = (Status.NOT_APPLICABLE, Status.NOT_IDENTIFIED, Status.RANK_DEFICIENT)
COVERAGE_SLACK, MOST_FAILURES, NOISE = 0.01, 0.05, 2
RANKED_BY = "median_abs_error"

_FROM_THE_SUMMARY = (
    "bias",
    "rmse",
    RANKED_BY,
    "coverage",
    "median_ci_length",
    "power",
    "failure_rate",
)


class Scorecard:
    """`measures` has a row for each scenario and estimator, `verdicts` one for each scenario, and
    `differences` one for each measure of each estimator against that scenario's best baseline."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.entrants: list[str] = study.manifest["suite"]["entrants"]
        # suite_v1 judges by coverage alone, and calls an estimator skipped if it cannot apply.
        self.strict: bool = study.manifest["suite"]["name"] != "suite_v1"
        self.level: float = study.manifest["cells"][0]["configuration"]["level"]
        summary = study.table[study.table["parameter"] == PEER]
        measures, verdicts, differences = [], [], []
        for scenario, both in summary.groupby("scenario", sort=False):
            rows, null = both[both["truth"] != 0], both[both["truth"] == 0]
            draws = self._resampled(rows["cell"].iloc[0], null["cell"].iloc[0])
            rows = _without_partial_points(rows, draws)
            scored = self._scored(rows, null, draws)
            best = self._best(scored[~scored["estimator"].isin(self.entrants)])
            measures.append(scored)
            verdicts.append({"scenario": scenario, "best": best, **self._verdict(scored, draws)})
            differences += [{"scenario": scenario, **row} for row in _differences(draws, best)]
        self.measures, self.verdicts = (
            pd.concat(measures, ignore_index=True),
            pd.DataFrame(verdicts),
        )
        columns = ["scenario", "estimator", "baseline", "measure", "difference", "mcse"]
        self.differences = pd.DataFrame(differences, columns=columns)

    def headlines(self) -> list[Table]:
        """The tables for the terminal."""
        grids = [
            tables.grid(self, name, errors=False)
            for name in (RANKED_BY, "coverage", "adjusted_power")
        ]
        own = [tables.differences(self, label) for label in self.entrants]
        return [*grids, *own, tables.verdicts(self)]

    def shown(self) -> list[Table]:
        """The few that a notebook shows."""
        grids = [tables.grid(self, name, errors=False) for name in (RANKED_BY, "coverage")]
        return [*grids, tables.verdicts(self)]

    def __repr__(self) -> str:
        return printable("\n\n".join(map(as_text, self.shown())))

    def _repr_html_(self) -> str:
        return as_html(self.shown())

    def _resampled(self, cell: int, null: int) -> dict[str, dict[str, Floats]]:
        data = self._study.replications
        rows = paired.resamples(data.sizes["replication"])

        def fits(c: int, label: str) -> paired.Fits:
            own = data.sel(cell=c, estimator=label, parameter=PEER)
            points, errors = own["estimate"].to_numpy(), own["std_error"].to_numpy()
            return paired.Fits(float(own["truth"]), points, errors, sets_at(data, c, label, PEER))

        return {
            label: paired.resampled(fits(cell, label), fits(null, label), self.level, rows)
            for label in self._study.manifest["estimators"]
        }

    def _scored(
        self, rows: pd.DataFrame, null: pd.DataFrame, draws: dict[str, dict[str, Floats]]
    ) -> pd.DataFrame:
        kept = [name + suffix for name in _FROM_THE_SUMMARY for suffix in ("", "_mcse")]
        scored = rows[["scenario", "estimator", "replications", "sets", *kept]].copy()
        adjusted = [
            paired.with_error(draws[label]["adjusted_power"]) for label in rows["estimator"]
        ]
        scored[["adjusted_power", "adjusted_power_mcse"]] = adjusted
        scored[["size", "size_mcse"]] = null[["size", "size_mcse"]].to_numpy()
        store, cell = Store(self._study.path), self._study.manifest["cells"][rows["cell"].iloc[0]]
        scored["seconds"] = [seconds_per_fit(store, cell, label) for label in rows["estimator"]]
        highest = wilson(rows["coverage"].to_numpy(), rows["sets"].to_numpy())[1]
        conditions = {
            SKIPPED: rows["note"] == "not applicable",
            "fails too often": rows["failure_rate"] > MOST_FAILURES,
            "no confidence set": rows["sets"] == 0,
            "coverage fails": highest < self.level - COVERAGE_SLACK,
        }
        if self.strict:
            status = self._study.replications["status"].sel(cell=rows["cell"].iloc[0])
            cannot = status.isin(_CANNOT).all("replication").sel(estimator=list(rows["estimator"]))
            skipped = rows["estimator"].isin(cell["configuration"]["skip"])
            # Two biases can cancel in one design, and that is no reason to use an estimator.
            unfounded = rows["note"].str.contains(BROKEN) | (rows["estimator"] == "ols")
            conditions = {SKIPPED: None, INAPPLICABLE: cannot.to_numpy()} | conditions
            conditions |= {SKIPPED: skipped, "covers without its assumptions": unfounded}
        scored["standing"] = np.select(list(conditions.values()), list(conditions), VALID)
        scored.loc[scored["standing"].isin(LEFT_OUT), "seconds"] = np.nan
        return scored.assign(note=rows["note"])

    @staticmethod
    def _best(scored: pd.DataFrame) -> str:
        """The valid estimator with the least error, or nothing."""
        errors = scored[scored["standing"] == VALID].set_index("estimator")[RANKED_BY].dropna()
        return errors.idxmin() if len(errors) else ""

    def _verdict(self, scored: pd.DataFrame, draws: dict[str, dict[str, Floats]]) -> dict[str, Any]:
        valid, leader = scored[scored["standing"] == VALID], self._best(scored)
        level = []
        for label in valid.dropna(subset=RANKED_BY).sort_values(RANKED_BY)["estimator"]:
            gap, error = paired.difference(draws[label][RANKED_BY], draws[leader][RANKED_BY])
            if not gap > NOISE * error + 1e-12:
                level.append(label)
        return {"leaders": level, "valid": list(valid["estimator"])}


def _without_partial_points(
    rows: pd.DataFrame, draws: dict[str, dict[str, Floats]]
) -> pd.DataFrame:
    """Blank the errors of an estimator that often omits its point: it could pick the easy ones."""
    succeeded = rows["replications"] * (1 - rows["failure_rate"])
    partial, rows = rows["estimates"] < (1 - MOST_FAILURES) * succeeded, rows.copy()
    for name in ("bias", "rmse", RANKED_BY):
        rows.loc[partial, [name, f"{name}_mcse"]] = np.nan
        for label in rows.loc[partial, "estimator"]:
            draws[label][name] = np.full_like(draws[label][name], np.nan)
    return rows


def _differences(draws: dict[str, dict[str, Floats]], best: str) -> Iterator[dict[str, Any]]:
    for label, own in draws.items() if best else ():
        for name in own if label != best else ():
            value, error = paired.difference(own[name], draws[best][name])
            row = {"estimator": label, "baseline": best, "measure": name}
            yield row | {"difference": value, "mcse": error}
