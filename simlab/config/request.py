"""The way in. Hydra is imported only here, and only on a call, so that workers do without it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simlab.config.cell import Plan
from simlab.config.components import Component
from simlab.config.keys import GROUPS
from simlab.core.errors import InputError
from simlab.networks.custom import GivenGraph
from simlab.plugins import Target, forget_files, is_code

PathLike = str | os.PathLike[str]


def plan_study(
    layers: Sequence[str | Sequence[str] | Mapping[str, Any]],
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
    config_name: str | None = None,
) -> Plan:
    """Compose and validate a study. Later layers replace earlier ones, key by key."""
    from simlab.config.composer import Composer
    from simlab.config.overrides import Axes, Parser, merged
    from simlab.config.plan import make_plan
    from simlab.config.sweep import Request, Sweep

    forget_files()
    composer = Composer(_folders(config_dir), config_name)
    parser = Parser(composer.choices)
    axes: Axes = {}
    cells: list[Axes] = []
    for layer in layers:
        if isinstance(layer, Mapping):
            cells = parser.cells(layer.get("cells")) or cells
            axes = merged(axes, parser.mapping(layer, as_network))
        else:
            axes = merged(
                axes, parser.overrides(layer if isinstance(layer, list | tuple) else [layer])
            )
    plugins = [plugins] if isinstance(plugins, str) or callable(plugins) else plugins
    for plugin in plugins:
        if not is_code(plugin):
            raise InputError(f"The plugin {plugin} names no code. Write it as FILE.py:NAME.")
    return make_plan(Sweep(composer, Request(axes, cells, plugins)))


def estimator_of(source: Any) -> tuple[str, Component]:
    """One estimator's label, and its component with the options of its file. Nothing is built."""
    from simlab.config.composer import Composer
    from simlab.config.sweep import Request, Sweep

    [found] = Sweep(Composer(), Request({"estimator": [source]})).cells[0].estimators.items()
    return found


def choices(config_dir: PathLike | Sequence[PathLike] = ()) -> dict[str, dict[str, Path | str]]:
    """By group, each choice with its file or its installed code. The group "" holds `config`."""
    from simlab.config.composer import Composer

    composer = Composer(_folders(config_dir))
    return {
        group: {**composer.files(group), **composer.installed(group)} for group in (*GROUPS, "")
    }


def class_of(group: str, name: str, config_dir: PathLike | Sequence[PathLike] = ()) -> Any:
    """Return the class or function behind a choice, such as `tsls` in the group `estimator`.

    Raises `InputError` if there is no such choice, or if its file names no code. The code of a
    user's choice is imported.
    """
    from simlab.config.composer import Composer

    composer = Composer(_folders(config_dir))
    if group == "estimator":
        content = composer.estimator(name)
    else:
        content = composer.compose({group: name}).get(group) or {}
    if "_target_" not in content:
        raise InputError(f"The file of {group}={name} has no _target_. Add the code's name.")
    return Target(content["_target_"]).load()


def as_network(value: Any) -> Any:
    """A matrix or a networkx graph as a generator, and anything else as it is."""
    return GivenGraph(value) if hasattr(value, "shape") or hasattr(value, "is_directed") else value


def _folders(config_dir: PathLike | Sequence[PathLike]) -> list[Path]:
    given = [config_dir] if isinstance(config_dir, str | os.PathLike) else config_dir
    return [Path(folder).expanduser() for folder in given]
