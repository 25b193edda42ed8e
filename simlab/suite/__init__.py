"""`simlab benchmark`: a fixed suite of scenarios, and a scorecard of estimators on it."""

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

_FREE_KEYS = (
    *("seed", "replications", "level", "title", "description", "time_limit"),
    *("jobs", "out", "report", "backend", "scheduler"),
)
_QUICK = (
    "--quick takes only 100 replications. Coverage then has an error of 0.02 or more, and "
    "most differences are within noise. Use the full run for anything that you publish."
)


class Benchmark(Study):
    """A study of the suite, which shows as its scorecard."""

    @cached_property
    def scorecard(self) -> Scorecard:
        return Scorecard(self)

    def _headlines(self) -> list[Table | str]:
        return [*self.scorecard.shown(), *self.manifest["notes"]]


def benchmark(
    *estimators: Any,
    quick: bool = False,
    suite: str = SUITES[0],
    config_dir: PathLike | Sequence[PathLike] = (),
    progress: bool = True,
    **settings: Any,
) -> Benchmark:
    """Run a suite on the baselines and on `estimators`, which are as for `simlab.check`.

    `settings` are `seed`, `jobs`, `out`, `report`, `replications` and the like, and
    `estimator={"LABEL": {"option": value}}`. The study's folder also gets the scorecard.
    """
    options = settings.pop("estimator", {})
    settings |= {f"estimator.{label}": dict(each) for label, each in options.items()}
    command = "simlab.benchmark(...)"
    study = run_suite(estimators, [settings], quick, config_dir, command, progress, suite)
    scores = score(study)
    if study.manifest["settings"]["report"]:
        write_scorecard_report(study, scores)
    shown = Benchmark(study.path)
    vars(shown).update(vars(study), scorecard=scores)
    return shown


def run_suite(
    entrants: Sequence[Any],
    layers: Sequence[Any],
    quick: bool,
    config_dir: PathLike | Sequence[PathLike],
    command: str,
    progress: bool = True,
    suite: str = SUITES[0],
) -> Study:
    if suite not in SUITES:
        raise InputError(f"suite={suite}: it must be {' or '.join(SUITES)}.")
    for layer in layers:
        for key in [key_of(layer)] if isinstance(layer, str) else layer:
            if key not in _FREE_KEYS and not key.startswith("estimator."):
                raise InputError(
                    f"The suite is fixed, and {key} is not one of {', '.join(_FREE_KEYS)} or "
                    f"estimator.LABEL.option. For a variant, use: simlab run experiment={suite}"
                )
    base = [f"experiment={suite}", *["replications=100"] * quick]
    baselines = list(plan_study([base], (), config_dir).cells[0].estimators)
    plan = plan_study([base, {"estimator": [*baselines, *entrants]}, *layers], (), config_dir)
    if len(plan.cells) != 2 * len(set(plan.swept["scenario"])):
        raise InputError("benchmark takes no sweep. Give each setting one value.")
    # The suite's own notes on its scenarios would only restate what each is for.
    plan = replace(plan, notes=[_QUICK] * quick)
    labels = [label for label in plan.cells[0].estimators if label not in baselines]
    return run_plan(plan, command, progress, {"suite": {"name": suite, "entrants": labels}})


def score(study: Study) -> Scorecard:
    """Score a study that the suite made, and write scorecard.csv and differences.csv."""
    scores = Scorecard(study)
    write_csv(scores.measures, study.path / "scorecard.csv")
    write_csv(scores.differences, study.path / "differences.csv")
    return scores


def write_scorecard_report(study: Study, scores: Scorecard) -> Path:
    from simlab.report.page import write_report
    from simlab.suite.sections import sections

    return write_report(study, lambda: sections(study, scores), usual=False)
