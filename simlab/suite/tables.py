"""The scorecard's tables.

A scenario is a named design. The entrants are the user's estimators, and the baselines are the
suite's own. An estimator's standing in a scenario is "valid", or the reason why it is not.
"""

from typing import TYPE_CHECKING, Any

import pandas as pd

from simlab.measures.performance import wilson
from simlab.report.content import Table
from simlab.report.numbers import MISSING, number, shares, with_errors
from simlab.report.selection import SHARES
from simlab.report.tables import ABOUT_ERRORS, file_name
from simlab.suite.rules import (
    COVERAGE_SLACK,
    INAPPLICABLE,
    LEFT_OUT,
    MOST_FAILURES,
    SKIPPED,
    VALID,
    WINNERS_SLACK,
)

if TYPE_CHECKING:
    from simlab.suite.scorecard import Scorecard

# The measures that get a table, in order.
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
# The sentence that begins the note under these measures' tables.
_NOTES = {
    "adjusted_power": "Each test's critical value gives it its nominal size at peer = 0.",
    "seconds": "The median over blocks, on one core of a machine that may have been busy.",
}


def grid(scores: "Scorecard", measure: str, errors: bool = True) -> Table:
    """Tabulate a measure of `peer`, by scenario in the rows and estimator in the columns."""
    rows = scores.measures
    numbers = _numbers(rows, measure, errors)
    cells = rows.assign(text=list(map(_marked, numbers, rows["standing"])))
    labels = list(rows["estimator"].unique())
    sentences = [_NOTES[measure]] if measure in _NOTES else []
    if errors and measure != "seconds":
        sentences.append(ABOUT_ERRORS)
    sentences.append("* marks an estimator that is not valid in that scenario.")
    if (rows["standing"] == INAPPLICABLE).any():
        sentences.append("n/a marks one that cannot apply there.")
    return Table(
        f"scorecard_{measure}",
        f"{TITLES[measure]} for peer",
        ["Scenario", *labels],
        [[name, *scenario["text"]] for name, scenario in cells.groupby("scenario", sort=False)],
        (1, 1 + len(labels)),
        " ".join(sentences),
    )


def _numbers(rows: pd.DataFrame, measure: str, errors: bool) -> list[str]:
    """Write a measure in each row, with its Monte Carlo error if that is wanted and it has one."""
    if measure == "seconds":
        return [number(1000 * seconds, 2) for seconds in rows[measure]]
    if not errors:
        return [number(value) for value in rows[measure]]
    if measure in SHARES:
        return shares(rows[measure], rows[f"{measure}_mcse"], rows[SHARES[measure]])
    return with_errors(rows[measure], rows[f"{measure}_mcse"], decimals=3)


def _marked(text: str, standing: str) -> str:
    """Put * before the number of an invalid estimator, or write "skipped" or "n/a" instead."""
    if standing == SKIPPED:
        return "skipped"
    if standing == INAPPLICABLE:
        return "n/a"
    return text if standing == VALID else f"*{text}"


def differences(scores: "Scorecard", label: str) -> Table:
    """Tabulate an estimator's measures less those of each scenario's best baseline."""
    of_estimator = scores.differences[scores.differences["estimator"] == label]
    names = [name for name in TITLES if name not in ("failure_rate", "seconds")]
    rows = []
    for verdict in scores.verdicts.itertuples():
        in_scenario = of_estimator[of_estimator["scenario"] == verdict.scenario]
        by_measure = in_scenario.set_index("measure").reindex(names)
        texts = with_errors(by_measure["difference"], by_measure["mcse"], decimals=3)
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
    """Tabulate each scenario's winner, the entrants' standings, and who is not valid."""
    rows = []
    for verdict in scores.verdicts.itertuples():
        in_scenario = scores.measures[scores.measures["scenario"] == verdict.scenario]
        measures = in_scenario.set_index("estimator")
        standings = measures["standing"]
        invalid = standings.index[~standings.isin([VALID, *LEFT_OUT])]
        winner = _winner(scores, verdict, measures)
        rows.append([verdict.scenario, winner, *standings[scores.entrants], ", ".join(invalid)])
    header = ["Scenario", "Winner", *scores.entrants, "Not valid"]
    return Table("verdicts", "Verdicts", header, rows, note=_rules_in_words(scores))


def _winner(scores: "Scorecard", verdict: Any, measures: pd.DataFrame) -> str:
    """Name a scenario's winner, or say why it has none.

    `verdict` is the scenario's row of `scores.verdicts`, whose `leaders` are the valid estimators
    within noise of the best. `measures` has a row for each estimator.
    """
    if len(verdict.leaders) == 1:
        [leader] = verdict.leaders
        lowest_coverage, _ = wilson(measures.at[leader, "coverage"], measures.at[leader, "sets"])
        if lowest_coverage < scores.level - WINNERS_SLACK:
            return f"none: {leader} leads, but its coverage is in doubt"
        return leader
    if verdict.leaders:
        return f"none: {', '.join(verdict.leaders)} are within noise"
    if scores.strict and not verdict.valid:
        return "none: no valid estimator is known"
    return "none: no point estimator is valid"


def _rules_in_words(scores: "Scorecard") -> str:
    """Say what makes an estimator valid, and what makes it the winner."""
    sentences = [
        f"An estimator is valid unless it fails in over {MOST_FAILURES:.0%} of samples, reports no "
        f"confidence set, or covers less than {scores.level - COVERAGE_SLACK:.2f} beyond doubt "
        "(95% Wilson interval)."
    ]
    if scores.strict:
        sentences.append(
            "Nor is a baseline valid where the design breaks its assumptions, whatever it covers."
        )
    sentences.append(
        "The winner is a valid one whose median absolute error is below that of every other valid "
        "one by over two paired Monte Carlo errors, and whose coverage is above "
        f"{scores.level - WINNERS_SLACK:.2f} beyond doubt."
    )
    return " ".join(sentences)
