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

SUITE = "suite_v1"
BASELINES = (
    "ols",
    "tsls",
    "g2sls",
    "anderson_rubin",
    "qml",
    "gmm",
    "leave_own_out",
    "potential_iv",
)

_FREE_KEYS = (
    *("seed", "replications", "level", "title", "description", "time_limit"),
    *("jobs", "out", "report", "backend", "scheduler"),
)
_QUICK = (
    "--quick takes 100 replications, not 2,000. Coverage then has an error of 0.02 or more, and "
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
    config_dir: PathLike | Sequence[PathLike] = (),
    progress: bool = True,
    **settings: Any,
) -> Benchmark:
    """Run the suite on the baselines and on `estimators`, which are as for `simlab.check`.

    `settings` are `seed`, `jobs`, `out`, `report`, `replications` and the like, and
    `estimator={"LABEL": {"option": value}}`. The study's folder also gets the scorecard.
    """
    options = settings.pop("estimator", {})
    settings |= {f"estimator.{label}": dict(each) for label, each in options.items()}
    study = run_suite(estimators, [settings], quick, config_dir, "simlab.benchmark(...)", progress)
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
) -> Study:
    for layer in layers:
        for key in [key_of(layer)] if isinstance(layer, str) else layer:
            if key not in _FREE_KEYS and not key.startswith("estimator."):
                raise InputError(
                    f"The suite is fixed, and {key} is not one of {', '.join(_FREE_KEYS)} or "
                    f"estimator.LABEL.option. For a variant, use: simlab run experiment={SUITE}"
                )
    base = [f"experiment={SUITE}", *["replications=100"] * quick]
    plan = plan_study([base, {"estimator": [*BASELINES, *entrants]}, *layers], (), config_dir)
    if len(plan.cells) != 2 * len(set(plan.swept["scenario"])):
        raise InputError("benchmark takes no sweep. Give each setting one value.")
    # The suite's own notes on its scenarios would only restate what each is for.
    plan = replace(plan, notes=[_QUICK] * quick)
    labels = [label for label in plan.cells[0].estimators if label not in BASELINES]
    return run_plan(plan, command, progress, {"suite": {"name": SUITE, "entrants": labels}})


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
