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
    """Run a Monte Carlo study, write it to its folder, and return it.

    If the folder `out` holds the study already, only what it lacks is computed. Bad input raises
    `InputError` before any work is done.

    Parameters
    ----------
    *overrides
        Settings as `key=value` words, as on the command line, or lists of such words, or
        dictionaries like `settings`. A later one replaces an earlier one for the same key.
    plugins
        Estimators to add to those chosen: functions, classes, or `FILE.py:NAME`.
    config_dir
        A folder of your own configuration files, or several. They come before simlab's.
    config_name
        The name of a file in `config_dir` that overrides simlab's defaults.
    progress
        Whether to show the run's progress.
    **settings
        The keys of an experiment file, including `sweep` and `cells`. They replace `overrides`.
        `network`, `dgp`, `observe` and the entries of `estimator` may be your own functions or
        classes. `network` may also be a matrix or a networkx graph.

    Returns
    -------
    Study
        The results, which can be tabulated and drawn.

    Examples
    --------
    >>> study = simlab.run(
    ...     "network.density=0.01,0.05", estimator=["ols", "tsls"], replications=10, report=False
    ... )
    >>> study.summary["bias"].sel(parameter="peer").sizes["network.density"]
    2
    """
    plan = plan_study([*overrides, settings], plugins, config_dir, config_name)
    arguments = [*map(_shown, overrides), *(f"{k}={_shown(v)}" for k, v in settings.items())]
    study = run_plan(plan, f"simlab.run({', '.join(arguments)})", progress)
    if plan.settings.report:
        from simlab.report.page import write_report

        write_report(study)
    return study


def load(folder: PathLike) -> Study:
    """Open the study that a run wrote. This runs no code from its folder.

    Parameters
    ----------
    folder
        The study's folder, which holds its manifest.json.

    Returns
    -------
    Study
        The results, which are read when they are first used.

    Examples
    --------
    >>> _ = simlab.run("dgp.peer=0,0.5", estimator="ols", replications=10, out="mine", report=False)
    >>> simlab.load("mine").swept
    ['dgp.peer']
    """
    return Study(Path(folder).expanduser())


def run_plan(
    plan: Plan, command: str, progress: bool = True, origin: Mapping[str, Any] | None = None
) -> Study:
    """Compute the blocks that the plan's folder lacks, write the datasets, and return the study.

    `command` is what the manifest records as having started the run. `origin` adds to the manifest
    the paper, suite or calibration that the study belongs to.
    """
    store = Store.create(plan.settings.out, plan.experiment or "run")
    try:
        with store.locked():
            engine.run(plan, Ledger(store, plan, command, origin or {}), progress)
            return finish(Study(store.folder))
    except KeyboardInterrupt as interrupt:
        raise Interrupted(store.folder) from interrupt


def _shown(value: Any) -> str:
    """Return an argument of `run` on one line, with functions and classes by their names."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return getattr(value, "__name__", None) or " ".join(repr(value).split())
