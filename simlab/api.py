"""`simlab.run` and `simlab.load`."""

import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simlab.core.errors import InputError
from simlab.engine.composer import Composer
from simlab.engine.keys import EVERY_ESTIMATOR, flatten
from simlab.engine.manifest import manifest_of, refuse_to_lose
from simlab.engine.overrides import GROUPS, Axes, Parser, plain
from simlab.engine.plan import Plan, make_plan
from simlab.engine.plugins import is_code
from simlab.engine.pool import execute
from simlab.engine.store import Store
from simlab.engine.study import Study, discard_derived, finish
from simlab.engine.sweep import Request, Sweep
from simlab.engine.tasks import pending
from simlab.networks.custom import GivenGraph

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

    `origin` adds to the manifest the paper or suite that the study belongs to.
    """
    store = Store.create(plan.settings.out, plan.experiment or "run")
    manifest = manifest_of(plan, command) | dict(origin or {})
    if store.has_manifest():
        refuse_to_lose(store, manifest)
        discard_derived(store)
    store.write_manifest(manifest)
    tasks = pending(plan.cells, store.has_part)
    if progress:
        count = len(plan.cells)
        print(f"{count:,} cell{'s' * (count > 1)}, written to {store.folder}", file=sys.stderr)
    execute(tasks, store, plan.settings.jobs, progress)
    return finish(store)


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
        elif key == "network" and (hasattr(value, "shape") or hasattr(value, "is_directed")):
            axes[key] = [GivenGraph(value)]
        else:
            axes[key] = [plain(value)]
    return axes | parser.sweep(settings.get("sweep") or {})


def _shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_shown, value))}]"
    return getattr(value, "__name__", None) or " ".join(repr(value).split())
