"""What a study is, and how it was made."""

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
from simlab.config import Cell, Component, Plan
from simlab.contract.estimator import Estimator
from simlab.plugins import SOURCE_FILES, own_code
from simlab.store.folder import FORMAT
from simlab.store.paths import portable, relative

_PACKAGES = ("numpy", "scipy", "networkx", "pandas", "xarray", "joblib", "hydra-core")
_OF_A_RUN = ("created", "command", "code", "versions")


def manifest_of(plan: Plan, command: str, folder: Path) -> dict[str, Any]:
    """Without the names of the cells' blocks, which depend on what the folder holds."""
    seeds = sorted({cell.settings.seed for cell in plan.cells})
    settings = plan.settings.model_dump(mode="json")
    return {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command.replace(f"{Path.cwd()}{os.sep}", "") if Path.cwd().name else command,
        "working_folder": relative(Path.cwd(), folder),
        "code": own_code(),
        "seed": seeds[0] if len(seeds) == 1 else seeds,
        "versions": _versions(),
        "experiment": plan.experiment,
        "paper": None,
        "suite": None,
        "settings": settings | {"out": settings["out"] and relative(folder, Path.cwd())},
        "notes": plan.notes,
        "estimators": list(plan.cells[0].estimators),
        **_declared_by_plugins(plan),
        "swept": plan.swept,
        "null": plan.null,
        "cells": [_described(cell, folder) for cell in plan.cells],
    }


def history(manifest: Mapping[str, Any], earlier: Mapping[str, Any] | None) -> list[dict[str, Any]]:
    """The first run, and each later one that had other code or versions than the one before."""
    runs = list(earlier.get("history") or [_run(earlier)]) if earlier else []
    return runs if earlier and not upgrades(earlier, manifest) else [*runs, _run(manifest)]


def upgrades(earlier: Mapping[str, Any], manifest: Mapping[str, Any]) -> list[str]:
    """What differs between the software of two runs."""
    before = earlier.get("versions", {})
    found = [
        f"{name} was {before[name]}, and is now {now}"
        for name, now in manifest["versions"].items()
        if before.get(name, now) != now
    ]
    return found + ["simlab's own code has changed"] * (earlier.get("code") != manifest["code"])


def _declared_by_plugins(plan: Plan) -> dict[str, Any]:
    """Return the titles, lines and citations that users' classes declare.

    A report runs none of a user's code, so it finds them here. It asks simlab's own classes.
    """
    appearances, references = {}, set[str]()
    for cell in plan.cells:
        for label, component in cell.estimators.items():
            kind = component.target.load()
            if component.target.is_plugin and isclass(kind) and issubclass(kind, Estimator):
                references.update(kind.cited(component.options))
                if appearance := vars(kind).get("appearance"):  # its own, and not inherited
                    appearances[label] = asdict(appearance)
    return {"appearances": appearances, "references": sorted(references)}


def _run(manifest: Mapping[str, Any]) -> dict[str, Any]:
    return {key: manifest.get(key) for key in _OF_A_RUN}


def _described(cell: Cell, folder: Path) -> dict[str, Any]:
    configuration = cell.content()
    for each in cell.design():
        configuration[each.key] |= {k: portable(path, folder) for k, path in each.files().items()}
    plugins = [each for each in cell.components() if each.target.is_plugin]
    return {
        "configuration": configuration,
        "truth": cell.truth,
        "model": cell.model and asdict(cell.model),
        "broken": cell.broken,
        "block_size": cell.block_size,
        "fingerprint": cell.fingerprint,
        "sources": {each.key: _source(each, folder) for each in plugins},
        "modules": {e.key: portable(e.target.file, folder) for e in plugins if e.target.file},
        "code": {each.key: each.target.code for each in plugins},
    }


def _source(component: Component, folder: Path) -> str:
    path, _, name = component.target.address.rpartition(":")
    return (
        f"{portable(path, folder)}:{name}"
        if path.endswith(SOURCE_FILES)
        else component.target.address
    )


def _versions() -> dict[str, str]:
    python = {
        "python": platform.python_version(),
        "system": f"{platform.system()} {platform.machine()}",
    }
    return {"simlab": simlab.__version__, **python, **{name: version(name) for name in _PACKAGES}}
