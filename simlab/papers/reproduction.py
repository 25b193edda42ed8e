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

# Other cells or estimators would have no published number to stand beside.
_FIXED = ("experiment", "network", "dgp", "estimator")


def plan_reproduction(name: str, quick: bool, overrides: Sequence[str]) -> Plan:
    paper = paper_named(name)
    base = [f"experiment={name}", *(paper.quick if quick else ())]
    plan = plan_study([base, overrides])
    for word in overrides:
        key = key_of(word)
        if key in _FIXED or (key in (*paper.cell_keys, *plan.swept) and key != "sample.graph"):
            raise InputError(
                f"{word} would change the cells or estimators of {name}, which reproduce compares "
                f"with the paper's. For a study of your own, use: simlab run experiment={name} "
                f"{word}"
            )
    return replace(plan, notes=[*[paper.quick_note] * quick, *plan.notes])


def reproduce(name: str, quick: bool, plan: Plan, folder: Path | None, command: str) -> Study:
    plan = replace(plan, settings=plan.settings.model_copy(update={"out": folder}))
    return run_plan(plan, command, origin={"paper": {"name": name, "quick": quick}})


def compare(study: Study) -> Comparison:
    """Compare a study that `reproduce` made, and write its comparison.csv."""
    about = study.manifest["paper"]
    comparison = paper_named(about["name"]).compare(study, about["quick"])
    comparison = replace(comparison, numbers=comparison.numbers.assign(paper=about["name"]))
    write_comparisons([comparison], study.path)
    return comparison


def write_comparisons(comparisons: Sequence[Comparison], folder: Path) -> None:
    numbers = pd.concat([each.numbers[list(COLUMNS)] for each in comparisons])
    write_csv(numbers, folder / "comparison.csv")


def write_comparison_report(study: Study, comparison: Comparison) -> Path:
    from simlab.report.page import write_report

    verdict = Section("Verdict", [comparison.verdicts()])
    return write_report(study, lambda: [verdict, *comparison.sections()])
