"""`simlab benchmark`: a fixed suite of scenarios, and a scorecard of estimators on it.

A scenario is a named design, which is run with a peer effect and without one. The baselines are the
built-in estimators that the suite always runs, and the entrants are those that the user adds.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from simlab.api import run_plan
from simlab.config import PathLike, key_of, plan_study
from simlab.core.errors import InputError
from simlab.report.content import Table
from simlab.report.study import Study
from simlab.store import write_csv
from simlab.suite.scorecard import Scorecard

# The first is the default, since a program that names no suite must keep its numbers.
SUITES = ("suite_v1", "suite_v2")

# The settings that a user may change, beside the estimators' options, and keep the same suite.
_FREE_KEYS = (
    *("seed", "replications", "level", "title", "description", "time_limit"),
    *("jobs", "out", "report", "backend", "scheduler"),
)
_QUICK_NOTE = (
    "--quick takes only 100 replications. Coverage then has an error of 0.02 or more, and "
    "most differences are within noise. Use the full run for anything that you publish."
)


class Benchmark(Study):
    """A study of the suite, which shows as its scorecard.

    Parameters
    ----------
    path
        The study's folder.
    """

    @cached_property
    def scorecard(self) -> Scorecard:
        """The estimators' measures, standings and paired differences in each scenario."""
        return Scorecard(self)

    def _headlines(self) -> list[Table | str]:
        """Return the scorecard's main tables and the study's notes, for printing the study."""
        return [*self.scorecard.shown(), *self.manifest["notes"]]


def benchmark(
    *estimators: Any,
    quick: bool = False,
    suite: str = SUITES[0],
    config_dir: PathLike | Sequence[PathLike] = (),
    progress: bool = True,
    **settings: Any,
) -> Benchmark:
    """Run a fixed suite of scenarios on its baselines and on your estimators, and score them all.

    The result is a study with the further attribute `scorecard`. Its folder also gets scorecard.csv
    and differences.csv.

    Parameters
    ----------
    estimators
        Your estimators: functions, classes, "FILE.py:NAME", or the names of built-in ones.
    quick
        With True, each scenario gets only 100 replications.
    suite
        "suite_v1" or "suite_v2". The second has more scenarios and baselines, and calls no baseline
        valid where the design breaks its assumptions.
    config_dir
        Folders with configuration files of your own.
    progress
        With False, no progress bar is shown.
    settings
        Any of `seed`, `replications`, `level`, `title`, `description`, `time_limit`, `jobs`, `out`,
        `report`, `backend` and `scheduler`; and options, as `estimator={"LABEL": {"option": 1}}`.

    Examples
    --------
    Even a quick run is too long for the tests, which skip it.

    >>> def mine(sample):
    ...     return simlab.estimate(sample, "tsls", powers=3)
    >>> study = simlab.benchmark(mine, quick=True, report=False)  # doctest: +SKIP
    >>> study.scorecard.verdicts.columns.tolist()  # doctest: +SKIP
    ['scenario', 'best', 'leaders', 'valid']
    """
    options = settings.pop("estimator", {})
    settings |= {f"estimator.{label}": dict(values) for label, values in options.items()}
    command = "simlab.benchmark(...)"
    study = run_suite(estimators, [settings], quick, config_dir, command, progress, suite)
    scores = score(study)
    if study.manifest["settings"]["report"]:
        write_scorecard_report(study, scores)
    result = Benchmark(study.path)
    # Copy the study's cached datasets and the scores, so that neither is computed again.
    vars(result).update(vars(study), scorecard=scores)
    return result


def run_suite(
    entrants: Sequence[Any],
    layers: Sequence[Any],
    quick: bool,
    config_dir: PathLike | Sequence[PathLike],
    command: str,
    progress: bool = True,
    suite: str = SUITES[0],
) -> Study:
    """Run a suite on its baselines and on the `entrants`, and return the study, not yet scored.

    `layers` are the user's settings, each a word KEY=VALUE or a dictionary. `command` is recorded
    in the manifest.
    """
    if suite not in SUITES:
        raise InputError(f"suite={suite}: it must be {' or '.join(SUITES)}.")
    _refuse_changes(layers, suite)
    base = [f"experiment={suite}"]
    if quick:
        base.append("replications=100")
    baselines = list(plan_study([base], (), config_dir).cells[0].estimators)
    plan = plan_study([base, {"estimator": [*baselines, *entrants]}, *layers], (), config_dir)
    # A scenario has two cells: one with a peer effect, and one without.
    if len(plan.cells) != 2 * len(set(plan.swept["scenario"])):
        raise InputError("benchmark takes no sweep. Give each setting one value.")
    # Drop the plan's notes, which would only restate what each scenario is designed to do.
    plan = replace(plan, notes=[_QUICK_NOTE] if quick else [])
    labels = [label for label in plan.cells[0].estimators if label not in baselines]
    return run_plan(plan, command, progress, {"suite": {"name": suite, "entrants": labels}})


def _refuse_changes(layers: Sequence[Any], suite: str) -> None:
    """Refuse any setting that would change the suite's scenarios."""
    for layer in layers:
        keys = [key_of(layer)] if isinstance(layer, str) else layer
        for key in keys:
            if key not in _FREE_KEYS and not key.startswith("estimator."):
                raise InputError(
                    f"The suite is fixed, and {key} is not one of {', '.join(_FREE_KEYS)} or "
                    f"estimator.LABEL.option. For a variant, use: simlab run experiment={suite}"
                )


def score(study: Study) -> Scorecard:
    """Score a study that the suite made, and write scorecard.csv and differences.csv."""
    scores = Scorecard(study)
    write_csv(scores.measures, study.path / "scorecard.csv")
    write_csv(scores.differences, study.path / "differences.csv")
    return scores


def write_scorecard_report(study: Study, scores: Scorecard) -> Path:
    """Write a report that shows the scorecard in place of the usual sections; return its path."""
    from simlab.report.page import write_report
    from simlab.suite.sections import sections

    return write_report(study, lambda: sections(study, scores), usual=False)
