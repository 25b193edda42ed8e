"""The scorecard's tables."""

from typing import TYPE_CHECKING

import numpy as np

from simlab.measures.performance import wilson
from simlab.report.content import Table
from simlab.report.numbers import MISSING, number, shares, with_errors
from simlab.report.selection import SHARES
from simlab.report.tables import file_name

if TYPE_CHECKING:
    from simlab.suite.scorecard import Scorecard

TITLES = {
    "bias": "Bias",
    "rmse": "RMSE",
    "median_abs_error": "Median absolute error",
    "coverage": "Coverage",
    "median_ci_length": "Median CI length",
    "power": "Power",
    "adjusted_power": "Size-adjusted power",
    "failure_rate": "Failure rate",
    "seconds": "Milliseconds a fit",
}
# With few replications an estimator can be valid only because nothing can be shown against it.
_WINNERS_SLACK = 0.05
_ERRORS = "Monte Carlo errors in parentheses; 95% Wilson intervals in brackets. "
_FLAGGED = "* marks an estimator that is not valid in that scenario."
_UNFOUNDED = "Nor is a baseline valid where the design breaks its assumptions, whatever it covers. "
_LEFT_OUT = {"skipped": "skipped", "not applicable": "n/a"}
_NOTES = {
    "adjusted_power": "Each test's critical value gives it its nominal size at peer = 0.",
    "seconds": "The median over blocks, on one core of a machine that may have been busy.",
}


def grid(scores: "Scorecard", measure: str, errors: bool = True) -> Table:
    """One measure of `peer`, with a row for each scenario and a column for each estimator."""
    rows = scores.measures
    if measure == "seconds":
        texts = [number(1000 * value, 2) for value in rows[measure]]
    elif not errors:
        texts = [number(value) for value in rows[measure]]
    elif measure in SHARES:
        texts = shares(rows[measure], rows[f"{measure}_mcse"], rows[SHARES[measure]])
    else:
        texts = with_errors(rows[measure], rows[f"{measure}_mcse"], decimals=3)
    cells = rows.assign(
        text=[
            _LEFT_OUT.get(standing) or "*" * (standing != "valid") + text
            for standing, text in zip(rows["standing"], texts, strict=True)
        ]
    )
    labels = list(rows["estimator"].unique())
    note = _ERRORS * (errors and measure != "seconds") + _FLAGGED
    note += " n/a marks one that cannot apply there." * ("n/a" in set(cells["text"]))
    return Table(
        f"scorecard_{measure}",
        f"{TITLES[measure]} for peer",
        ["Scenario", *labels],
        [[name, *own["text"]] for name, own in cells.groupby("scenario", sort=False)],
        (1, 1 + len(labels)),
        f"{_NOTES.get(measure, '')} {note}".strip(),
    )


def differences(scores: "Scorecard", label: str) -> Table:
    own = scores.differences[scores.differences["estimator"] == label]
    names = [name for name in TITLES if name not in ("failure_rate", "seconds")]
    rows = []
    for verdict in scores.verdicts.itertuples():
        found = own[own["scenario"] == verdict.scenario].set_index("measure").reindex(names)
        texts = with_errors(found["difference"], found["mcse"], decimals=3)
        rows.append([verdict.scenario, verdict.best or MISSING, *texts])
    return Table(
        f"differences_{file_name(label)}",
        f"{label} less the best baseline",
        ["Scenario", "Baseline", *(TITLES[name] for name in names)],
        rows,
        (2, 2 + len(names)),
        "Both were fitted to the same samples, and the Monte Carlo errors in parentheses are those "
        "of the paired difference. The best baseline is the valid one with the least median "
        "absolute error.",
    )


def verdicts(scores: "Scorecard") -> Table:
    rows = []
    for verdict in scores.verdicts.itertuples():
        own = scores.measures[scores.measures["scenario"] == verdict.scenario]
        if len(verdict.leaders) == 1:
            [text] = verdict.leaders
            leader = own[own["estimator"] == text]
            lowest = wilson(leader["coverage"].to_numpy(), leader["sets"].to_numpy())[0]
            if lowest.item() < scores.level - _WINNERS_SLACK:
                text = f"none: {text} leads, but its coverage is in doubt"
        elif verdict.leaders:
            text = f"none: {', '.join(verdict.leaders)} are within noise"
        elif scores.strict and not verdict.valid:
            text = "none: no valid estimator is known"
        else:
            text = "none: no point estimator is valid"
        standings = own.set_index("estimator").loc[scores.entrants, "standing"]
        invalid = own.loc[~np.isin(own["standing"], ["valid", *_LEFT_OUT]), "estimator"]
        rows.append([verdict.scenario, text, *standings, ", ".join(invalid)])
    return Table(
        "verdicts",
        "Verdicts",
        ["Scenario", "Winner", *scores.entrants, "Not valid"],
        rows,
        note="An estimator is valid unless it fails in over 5% of samples, reports no confidence "
        f"set, or covers less than {scores.level - 0.01:.2f} beyond doubt (95% Wilson interval). "
        f"{_UNFOUNDED * scores.strict}The winner is a valid one whose median absolute error is "
        "below that of every other valid one by over two paired Monte Carlo errors, and whose "
        "coverage is above "
        f"{scores.level - _WINNERS_SLACK:.2f} beyond doubt.",
    )
