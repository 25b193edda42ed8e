"""What a study is, and how it was made."""

import json
import os
import platform
from collections.abc import Mapping
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from inspect import isclass
from pathlib import Path
from typing import Any

import simlab
from simlab.config import Cell, Plan
from simlab.contract.estimator import Estimator
from simlab.core.errors import InputError, describe
from simlab.plugins import SOURCE_FILES, Target, own_code
from simlab.store.folder import FORMAT
from simlab.store.paths import portable, relative

# The libraries whose versions a manifest records.
_PACKAGES = ("numpy", "scipy", "networkx", "pandas", "xarray", "joblib", "hydra-core")
# The keys of a manifest that its history keeps for each run.
_OF_A_RUN = ("created", "command", "code", "versions")


def manifest_of(plan: Plan, command: str, folder: Path) -> dict[str, Any]:
    """Return the manifest of a plan that `command` runs in `folder`.

    It lacks the names of the cells' blocks, which depend on what the folder holds.
    """
    seeds = sorted({cell.settings.seed for cell in plan.cells})
    settings = plan.settings.model_dump(mode="json")
    if settings["out"]:
        settings["out"] = relative(folder, Path.cwd())
    return {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": _without_working_folder(command),
        "working_folder": relative(Path.cwd(), folder),
        "code": own_code(),
        "seed": seeds[0] if len(seeds) == 1 else seeds,
        "versions": _versions(),
        "experiment": plan.experiment,
        "paper": None,
        "suite": None,
        "settings": settings,
        "notes": plan.notes,
        "estimators": list(plan.cells[0].estimators),
        **_declared_by_plugins(plan),
        "swept": plan.swept,
        "null": plan.null,
        "cells": [_described(cell, folder) for cell in plan.cells],
    }


def history(manifest: Mapping[str, Any], earlier: Mapping[str, Any] | None) -> list[dict[str, Any]]:
    """List the first run, and each later one that had other code or versions than the one before.

    `manifest` is that of this run, and `earlier` the one that the folder holds.
    """
    if earlier is None:
        return [_about_run(manifest)]
    runs = list(earlier.get("history") or [_about_run(earlier)])
    if upgrades(earlier, manifest):
        runs.append(_about_run(manifest))
    return runs


def upgrades(earlier: Mapping[str, Any], manifest: Mapping[str, Any]) -> list[str]:
    """Return a phrase for each difference between the software of two runs."""
    before = earlier.get("versions", {})
    changes = [
        f"{name} was {before[name]}, and is now {current}"
        for name, current in manifest["versions"].items()
        if name in before and before[name] != current
    ]
    if earlier.get("code") != manifest["code"]:
        changes.append("simlab's own code has changed")
    return changes


def _declared_by_plugins(plan: Plan) -> dict[str, Any]:
    """Return the titles, line styles and citations that users' estimator classes declare.

    They are stored because a report runs none of a user's code. Those of simlab's own classes are
    not, since a report can ask the classes.
    """
    appearances = {}
    references: set[str] = set()
    for cell in plan.cells:
        for label, component in cell.estimators.items():
            kind = component.target.load()
            if component.target.is_plugin and isclass(kind) and issubclass(kind, Estimator):
                references.update(kind.cited(component.options))
                if appearance := vars(kind).get("appearance"):  # its own, and not inherited
                    appearances[label] = _drawable(label, appearance)
    return {"appearances": appearances, "references": sorted(references)}


def _drawable(label: str, appearance: Any) -> dict[str, Any]:
    """Return a user's `Appearance` as data. Refuse it now, if Matplotlib would later."""
    from matplotlib.lines import Line2D

    try:
        style = asdict(appearance)
        Line2D([], [], color=style["color"], linestyle=style["linestyle"], marker=style["marker"])
        json.dumps(style)
    except (TypeError, ValueError, KeyError) as error:
        raise InputError(
            f"estimator.{label}: its appearance cannot be drawn ({describe(error)}). Give one such "
            'as simlab.Appearance("My title", color="#0072B2", linestyle="--", marker="s").'
        ) from error
    return style


def _about_run(manifest: Mapping[str, Any]) -> dict[str, Any]:
    return {key: manifest.get(key) for key in _OF_A_RUN}


def _described(cell: Cell, folder: Path) -> dict[str, Any]:
    """Return a cell as the manifest of a study in `folder` holds it.

    Three entries describe its plugins, each by the component's key: `sources` has their addresses,
    `modules` the files of those that are given as modules, and `code` the digests of their source.
    """
    configuration = cell.content()
    for component in cell.design():
        for option, path in component.files().items():
            configuration[component.key][option] = portable(path, folder)
    plugins = {each.key: each.target for each in cell.components() if each.target.is_plugin}
    return {
        "configuration": configuration,
        "truth": cell.truth,
        "model": asdict(cell.model) if cell.model else None,
        "broken": cell.broken,
        "block_size": cell.block_size,
        "fingerprint": cell.fingerprint,
        "sources": {key: _address(target, folder) for key, target in plugins.items()},
        "modules": {key: portable(each.file, folder) for key, each in plugins.items() if each.file},
        "code": {key: target.code for key, target in plugins.items()},
    }


def _address(target: Target, folder: Path) -> str:
    """Return a plugin's address, with a path that still holds after the study has moved."""
    path, _, name = target.address.rpartition(":")
    if path.endswith(SOURCE_FILES):
        return f"{portable(path, folder)}:{name}"
    return target.address


def _without_working_folder(command: str) -> str:
    """Make the paths in a command relative, unless the working folder is the root."""
    here = Path.cwd()
    return command.replace(f"{here}{os.sep}", "") if here.name else command


def _versions() -> dict[str, str]:
    return {
        "simlab": simlab.__version__,
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
        **{name: version(name) for name in _PACKAGES},
    }
