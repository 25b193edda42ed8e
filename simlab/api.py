"""`simlab.run` and `simlab.load`: where a plan, the engine and the store meet."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simlab import engine
from simlab.config import PathLike, Plan, plan_study
from simlab.core.errors import Interrupted
from simlab.report.study import Study
from simlab.store import Ledger, Store, finish


def run(
    *overrides: str | Sequence[str] | Mapping[str, Any],
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
    config_name: str | None = None,
    progress: bool = True,
    **settings: Any,
) -> Study:
    """Run a study, write it to its folder, and return it.

    `overrides` are `key=value` words, as on the command line. Lists of such words and dictionaries
    work too. `settings` are the keys of an experiment file, including `sweep` and `cells`.

    `network`, `dgp` and the entries of `estimator` may be your own functions or classes. `network`
    may also be a matrix or a networkx graph. `plugins` are estimators to add to those chosen.
    `config_name` names a file in `config_dir` that overrides simlab's defaults.

    Bad input raises `InputError` before any work is done.

        simlab.run("network.density=0.01,0.05", estimator=["tsls", mine], replications=500)
    """
    plan = plan_study([*overrides, settings], plugins, config_dir, config_name)
    arguments = [*map(_shown, overrides), *(f"{k}={_shown(v)}" for k, v in settings.items())]
    study = run_plan(plan, f"simlab.run({', '.join(arguments)})", progress)
    if plan.settings.report:
        from simlab.report.page import write_report

        write_report(study)
    return study


def load(folder: PathLike) -> Study:
    """Open the study that a run wrote. This runs no code from the folder."""
    return Study(Path(folder).expanduser())


def run_plan(
    plan: Plan, command: str, progress: bool = True, origin: Mapping[str, Any] | None = None
) -> Study:
    """Compute the blocks that the folder lacks, and write the datasets.

    `origin` adds to the manifest the paper, suite or calibration that the study belongs to.
    """
    store = Store.create(plan.settings.out, plan.experiment or "run")
    try:
        with store.locked():
            engine.run(plan, Ledger(store, plan, command, origin or {}), progress)
            return finish(Study(store.folder))
    except KeyboardInterrupt as interrupt:
        raise Interrupted(store.folder) from interrupt


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return getattr(value, "__name__", None) or " ".join(repr(value).split())
