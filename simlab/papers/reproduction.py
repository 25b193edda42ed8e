"""Run a paper's experiment, and set its results beside the published ones."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from simlab.api import run_plan
from simlab.config import Plan, key_of, plan_study
from simlab.core.errors import InputError
from simlab.papers.comparison import COLUMNS, Comparison, paper_named
from simlab.report.content import Section
from simlab.store import Study, write_csv

# A user may not set these: other cells or estimators would have no published number to match.
_FIXED_GROUPS = ("experiment", "network", "dgp", "estimator")


def plan_reproduction(name: str, quick: bool, overrides: Sequence[str]) -> Plan:
    """Plan a paper's experiment, and refuse overrides that would change its cells or estimators.

    `overrides` are the user's `key=value` settings. `quick` adds the paper's settings for a short
    run.
    """
    paper = paper_named(name)
    base = [f"experiment={name}"]
    if quick:
        base += paper.quick
    plan = plan_study([base, overrides])

    # A user may set `sample.graph` even where it is swept, since the comparison pools over graphs.
    fixed_keys = {*_FIXED_GROUPS, *paper.cell_keys, *plan.swept} - {"sample.graph"}
    for word in overrides:
        if key_of(word) in fixed_keys:
            raise InputError(
                f"{word} would change the cells or estimators of {name}, which reproduce compares "
                f"with the paper's. For a study of your own, use: simlab run experiment={name} "
                f"{word}"
            )
    if quick:
        return replace(plan, notes=[paper.quick_note, *plan.notes])
    return plan


def reproduce(name: str, quick: bool, plan: Plan, folder: Path | None, command: str) -> Study:
    """Run a paper's plan in `folder`, and record in the study which paper it reproduces."""
    plan = replace(plan, settings=plan.settings.model_copy(update={"out": folder}))
    return run_plan(plan, command, origin={"paper": {"name": name, "quick": quick}})


def compare(study: Study) -> Comparison:
    """Compare a study that `reproduce` made with its paper, and write its comparison.csv."""
    origin = study.manifest["paper"]
    comparison = paper_named(origin["name"]).compare(study, origin["quick"])
    comparison = replace(comparison, numbers=comparison.numbers.assign(paper=origin["name"]))
    write_comparisons([comparison], study.path)
    return comparison


def write_comparisons(comparisons: Sequence[Comparison], folder: Path) -> None:
    """Write the numbers of one or more comparisons to comparison.csv in `folder`."""
    numbers = pd.concat([each.numbers[list(COLUMNS)] for each in comparisons])
    write_csv(numbers, folder / "comparison.csv")


def write_comparison_report(study: Study, comparison: Comparison) -> Path:
    """Write the study's report, opening with the verdict and the comparison. Return its path."""
    from simlab.report.page import write_report

    verdict = Section("Verdict", [comparison.verdicts()])
    return write_report(study, lambda: [verdict, *comparison.sections()])
