"""`simlab.run`, `simlab.load` and `simlab.replay`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simlab.config.composer import Composer
from simlab.config.keys import EVERY_ESTIMATOR, flatten
from simlab.config.overrides import GROUPS, Axes, Parser, plain
from simlab.config.plan import Plan, make_plan
from simlab.config.sweep import Request, Sweep
from simlab.core.errors import InputError, Interrupted
from simlab.core.sample import Sample
from simlab.engine.runner import run_in
from simlab.networks.custom import GivenGraph
from simlab.plugins.target import is_code
from simlab.replays.replication import Replication
from simlab.store.folder import Store
from simlab.store.study import Study

PathLike = str | os.PathLike[str]


def run(
    *overrides: str | Sequence[str] | Mapping[str, Any],
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
    progress: bool = True,
    **settings: Any,
) -> Study:
    """Run a study, write it to its folder, and return it.

    `overrides` are the command line's `key=value` words, lists of them, or mappings.
    `settings` are the keys of an experiment file, `sweep` and `cells` included. `network`, `dgp`
    and the entries of `estimator` may be callables, and `network` a matrix or a networkx graph.
    `plugins` are estimators to add to those
    chosen. Raises `InputError`, before any work, if something is wrong.

        simlab.run("network.density=0.01,0.05", estimator=["tsls", mine], replications=500)
    """
    plan = plan_study([*overrides, settings], plugins, config_dir)
    arguments = [*map(_shown, overrides), *(f"{k}={_shown(v)}" for k, v in settings.items())]
    study = run_plan(plan, f"simlab.run({', '.join(arguments)})", progress)
    if plan.settings.report:
        from simlab.report.page import write_report

        write_report(study)
    return study


def load(folder: PathLike) -> Study:
    """Open the study that a run wrote. This runs no code from the folder."""
    return Study(Path(folder))


def replay(
    folder: PathLike,
    cell: int,
    replication: int,
    *,
    estimator: str | None = None,
    network: Any = None,
    dgp: Any = None,
) -> Sample:
    """One replication's sample, drawn again, with the random stream of the `estimator` so labelled.

    This runs the code that the study names. Pass a `network` or `dgp` that was a Python object.
    """
    given = {"network": _as_network(network), "dgp": dgp}
    code = {key: value for key, value in given.items() if value is not None}
    found = Replication(Path(folder), cell, replication, code)
    return found.block(estimator or found.labels[0])[0]


def plan_study(
    layers: Sequence[str | Sequence[str] | Mapping[str, Any]],
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
) -> Plan:
    """Compose and validate a study. Later layers replace earlier ones, key by key."""
    folders = [config_dir] if isinstance(config_dir, str | os.PathLike) else config_dir
    composer = Composer([Path(folder) for folder in folders])
    parser = Parser(composer.choices)
    axes: Axes = {}
    cells: list[Axes] = []
    for layer in layers:
        if isinstance(layer, Mapping):
            cells = parser.cells(layer.get("cells")) or cells
            axes |= _from_values(layer, parser)
        else:
            axes |= parser.overrides(layer if isinstance(layer, list | tuple) else [layer])
    plugins = [plugins] if isinstance(plugins, str) or callable(plugins) else plugins
    for plugin in plugins:
        if not is_code(plugin):
            raise InputError(f"The plugin {plugin} names no code. Write it as FILE.py:NAME.")
    return make_plan(Sweep(composer, Request(axes, cells, plugins)))


def run_plan(
    plan: Plan, command: str, progress: bool = True, origin: Mapping[str, Any] | None = None
) -> Study:
    """Compute the blocks that the folder lacks, and write the datasets.

    `origin` adds to the manifest the paper, suite or calibration that the study belongs to.
    """
    store = Store.create(plan.settings.out, plan.experiment or "run")
    try:
        with store.locked():
            return run_in(store, plan, command, progress, origin or {})
    except KeyboardInterrupt as interrupt:
        raise Interrupted(store.folder) from interrupt


def _as_network(value: Any) -> Any:
    return GivenGraph(value) if hasattr(value, "shape") or hasattr(value, "is_directed") else value


def _from_values(settings: Mapping[str, Any], parser: Parser) -> Axes:
    axes: Axes = {}
    values = {key: value for key, value in settings.items() if key not in ("sweep", "cells")}
    if isinstance(values.get("estimator"), Mapping):
        chosen = [label for label in values["estimator"] if label != EVERY_ESTIMATOR]
        axes |= {"estimator": chosen} if chosen else {}
    for key, value in flatten(values).items():
        key = key.removesuffix(".name") if key in ("network.name", "dgp.name") else key
        if key in GROUPS and isinstance(value, str):
            axes[key] = parser.values(key, value)
        else:
            axes[key] = [plain(_as_network(value) if key == "network" else value)]
    return axes | parser.sweep(settings.get("sweep") or {})


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return getattr(value, "__name__", None) or " ".join(repr(value).split())
