"""The tables, figure and page of a calibration."""

from pathlib import Path

import numpy as np
import pandas as pd

from simlab.applied.calibration import verdicts
from simlab.applied.calibration.verdicts import POWER, SHORTFALL
from simlab.report.content import Plot, Section, Table
from simlab.report.numbers import MISSING, number, shares
from simlab.report.terminal import print_caveats, print_paragraphs, print_table
from simlab.store import Study, write_csv


def scored(study: Study) -> pd.DataFrame:
    """The verdicts, which are also written to calibration.csv."""
    found = verdicts.verdicts(study)
    write_csv(found, study.path / "calibration.csv")
    return found


def print_calibration(study: Study) -> None:
    found = scored(study)
    print_table(_fit_table(study))
    if cautions := study.manifest["calibration"]["cautions"]:
        print_paragraphs(f"Warning: {text}" for text in cautions)
    print_table(verdict_table(study, found))
    print_paragraphs(verdicts.findings(study, found))
    print_paragraphs(["The simulation takes this for granted:", *verdicts.assumptions(study)])
    print_caveats(study, with_notes=False)


def write_calibration_report(study: Study) -> Path:
    from simlab.report.page import write_report

    found = scored(study)

    def sections() -> list[Section]:
        fit = [_fit_table(study), *study.manifest["calibration"]["cautions"]]
        findings: list[str | Table | Plot] = [
            *verdicts.findings(study, found),
            verdict_table(study, found),
            _plot(study),
        ]
        return [
            Section("Verdict", findings),
            Section("The fit to your data", fit),
            Section("What the simulation takes for granted", verdicts.assumptions(study)),
        ]

    return write_report(study, sections)


def _fit_table(study: Study) -> Table:
    stored = study.manifest["calibration"]["table"]
    return Table(**stored | {"rules": frozenset(stored["rules"])})


def verdict_table(study: Study, found: pd.DataFrame) -> Table:
    def effect(value: float) -> str:
        return "none" if np.isinf(value) else number(value, 2)

    counts = study.table["replications"].max() * (1 - found["failure_rate"])
    columns = {
        "Estimator": found["estimator"],
        "Verdict": found["verdict"],
        "Least coverage": shares(found["least_coverage"], found["least_coverage_mcse"], counts),
        "at peer": [number(value, 2) for value in found["at_peer"]],
        "Rejects true 0": found["rejects_true_zero"].map(number),
        "Worst median bias": found["largest_median_bias"].map(number),
        "CI length": found["median_ci_length"].map(number),
        "F": [number(value, 1) for value in found["effective_f"]],
        "Detects peer below": found["detects_negative"].map(effect),
        "Detects peer above": found["detects_positive"].map(effect),
        "Failed": [f"{value:.1%}" for value in found["failure_rate"]],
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
    from simlab.report.plots import plot
    from simlab.report.style import reference_line

    labels = {"dgp.peer": "True peer effect", "power": "Power against zero"}
    figure = plot(
        study, ["coverage", "median_bias", "power"], parameter="peer", labels=labels, width=8.2
    )
    reference_line(figure.axes[2], y=POWER)
    caption = "On your network and covariates. Bands are 95% Monte Carlo intervals."
    return Plot("calibration", f"{caption} A line marks {POWER:.0%} power.", figure)
