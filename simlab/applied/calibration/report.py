"""The tables, figure and page of a calibration."""

from pathlib import Path

import numpy as np
import pandas as pd

from simlab.applied.calibration import wording
from simlab.applied.calibration.verdicts import POWER, SHORTFALL, verdicts
from simlab.report.content import Plot, Section, Table
from simlab.report.numbers import MISSING, number, shares
from simlab.report.terminal import print_caveats, print_paragraphs, print_table
from simlab.store import Study, write_csv


def scored(study: Study) -> pd.DataFrame:
    """Return the verdicts, with a row for each estimator, and write them to calibration.csv."""
    scores = verdicts(study)
    write_csv(scores, study.path / "calibration.csv")
    return scores


def print_calibration(study: Study) -> None:
    """Print the fit to the data, the verdicts, and what the simulation takes for granted."""
    scores = scored(study)
    print_table(_fit_table(study))
    if cautions := study.manifest["calibration"]["cautions"]:
        print_paragraphs(f"Warning: {text}" for text in cautions)
    print_table(verdict_table(study, scores))
    print_paragraphs(wording.findings(study, scores))
    print_paragraphs(["The simulation takes this for granted:", *wording.assumptions(study)])
    print_caveats(study, with_notes=False)


def write_calibration_report(study: Study) -> Path:
    """Write the study's report with the calibration's own sections, and return its path."""
    from simlab.report.page import write_report

    scores = scored(study)

    def sections() -> list[Section]:
        fit = [_fit_table(study), *study.manifest["calibration"]["cautions"]]
        findings: list[str | Table | Plot] = [
            *wording.findings(study, scores),
            verdict_table(study, scores),
            _plot(study),
        ]
        return [
            Section("Verdict", findings),
            Section("The fit to your data", fit),
            Section("What the simulation takes for granted", wording.assumptions(study)),
        ]

    return write_report(study, sections)


def _fit_table(study: Study) -> Table:
    """Return the regression table of the fit to the data, as the manifest holds it."""
    stored = study.manifest["calibration"]["table"]
    return Table(**stored | {"rules": frozenset(stored["rules"])})


def verdict_table(study: Study, scores: pd.DataFrame) -> Table:
    """Lay out the verdicts in `scores` as a table, with a note that explains its columns."""

    def detected(value: float) -> str:
        return "none" if np.isinf(value) else number(value, 2)

    results_per_cell = study.table["replications"].max() * (1 - scores["failure_rate"])
    columns = {
        "Estimator": scores["estimator"],
        "Verdict": scores["verdict"],
        "Least coverage": shares(
            scores["least_coverage"], scores["least_coverage_mcse"], results_per_cell
        ),
        "at peer": [number(value, 2) for value in scores["at_peer"]],
        "Rejects true 0": scores["rejects_true_zero"].map(number),
        "Worst median bias": scores["largest_median_bias"].map(number),
        "CI length": scores["median_ci_length"].map(number),
        "F": [number(value, 1) for value in scores["effective_f"]],
        "Detects peer below": scores["detects_negative"].map(detected),
        "Detects peer above": scores["detects_positive"].map(detected),
        "Failed": [f"{value:.1%}" for value in scores["failure_rate"]],
    }
    note = (
        f"An estimator holds its level if its coverage is nowhere more than {SHORTFALL} and two "
        f"Monte Carlo errors short. It detects the effects at which it rejects zero {POWER:.0%} of "
        f"the time; {MISSING} if it also rejects a true zero too often. That is interpolated "
        "between the simulated values of peer. Length and the effective F are medians. "
        + " ".join(study.manifest["calibration"].get("models", ()))
    ).strip()
    rows = list(zip(*columns.values(), strict=True))
    return Table("calibration", "On this network", list(columns), rows, (2, len(columns)), note)


def _plot(study: Study) -> Plot:
    """Draw each estimator's coverage, median bias and power against the true peer effect."""
    from simlab.report.plots import plot
    from simlab.report.style import reference_line

    labels = {"dgp.peer": "True peer effect", "power": "Power against zero"}
    figure = plot(
        study, ["coverage", "median_bias", "power"], parameter="peer", labels=labels, width=8.2
    )
    reference_line(figure.axes[2], y=POWER)
    caption = "On your network and covariates. Bands are 95% Monte Carlo intervals."
    return Plot("calibration", f"{caption} A line marks {POWER:.0%} power.", figure)
