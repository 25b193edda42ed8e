"""The entry points of configuration: plan a study, or look up the available choices.

Hydra is imported only inside these functions, so that workers do without it.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from simlab.config.cell import Plan
from simlab.config.components import Component
from simlab.config.keys import GROUPS
from simlab.core.errors import InputError
from simlab.plugins import Target, forget_files, is_code

PathLike = str | os.PathLike[str]


def plan_study(
    layers: Sequence[str | Sequence[str] | Mapping[str, Any]],
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
    config_name: str | None = None,
) -> Plan:
    """Compose and validate a study, or raise an `InputError` that lists its problems.

    Each layer is a `key=value` word, a list of them, or a mapping with the keys of an experiment
    file. Later layers replace earlier ones, key by key. `simlab.run` explains the other arguments.
    """
    from simlab.config.composer import Composer
    from simlab.config.layers import request_of
    from simlab.config.plan import make_plan
    from simlab.config.sweep import Sweep

    forget_files()
    composer = Composer(_folders(config_dir), config_name)
    request = request_of(layers, composer)
    if isinstance(plugins, str) or callable(plugins):
        plugins = [plugins]
    for plugin in plugins:
        if not is_code(plugin):
            raise InputError(f"The plugin {plugin} names no code. Write it as FILE.py:NAME.")
    return make_plan(Sweep(composer, replace(request, plugins=plugins)))


def estimator_of(
    source: Any, config_dir: PathLike | Sequence[PathLike] = ()
) -> tuple[str, Component]:
    """Return one estimator's label, and its component with the options of its file.

    `source` is its name, its address, or the class or function. Nothing is built or validated.
    """
    from simlab.config.composer import Composer
    from simlab.config.sweep import Request, Sweep

    [cell] = Sweep(Composer(_folders(config_dir)), Request({"estimator": [source]})).cells
    [(label, component)] = cell.estimators.items()
    return label, component


def choices(config_dir: PathLike | Sequence[PathLike] = ()) -> dict[str, dict[str, Path | str]]:
    """Return, by group, each choice with its file or the address of its installed code.

    The group "" holds the primary files, such as `config`.
    """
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

    address = Composer(_folders(config_dir)).target_of(group, name)
    if address is None:
        raise InputError(f"The file of {group}={name} has no _target_. Add the code's name.")
    return Target(address).load()


def _folders(config_dir: PathLike | Sequence[PathLike]) -> list[Path]:
    given = [config_dir] if isinstance(config_dir, str | os.PathLike) else config_dir
    return [Path(folder).expanduser() for folder in given]
