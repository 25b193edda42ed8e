"""What a study is and how it was made, and whether a new run may take over its folder."""

import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import simlab
from simlab.core.errors import InputError
from simlab.engine.components import digest
from simlab.engine.keys import flatten
from simlab.engine.plan import Plan
from simlab.engine.store import FORMAT, Store
from simlab.engine.tasks import survey_name

_PACKAGES = ("numpy", "scipy", "networkx", "pandas", "xarray", "joblib", "hydra-core")


def manifest_of(plan: Plan, command: str) -> dict[str, Any]:
    seeds = sorted({cell.settings.seed for cell in plan.cells})
    return {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command,
        "seed": seeds[0] if len(seeds) == 1 else seeds,
        "versions": _versions(),
        "experiment": plan.experiment,
        "paper": None,
        "suite": None,
        "settings": plan.settings.model_dump(mode="json"),
        "notes": plan.notes,
        "estimators": list(plan.cells[0].estimators),
        "swept": plan.swept,
        "cells": [
            {
                "configuration": cell.content(),
                "truth": cell.truth,
                "design": cell.design_key,
                "block_size": cell.block_size,
                "survey": survey_name(cell),
                "results": {label: cell.results_key(label) for label in cell.estimators},
            }
            for cell in plan.cells
        ],
    }


def refuse_to_lose(store: Store, new: dict[str, Any]) -> None:
    """A folder's study can be finished or extended, but never replaced by a different one."""
    kept = _extent(new)
    for key, (count, settings) in _extent(store.read_manifest()).items():
        if key in kept and kept[key][0] >= count:
            continue
        differences = min((_differences(settings, other) for _, other in kept.values()), key=len)
        loss = " ".join(differences[:3]) or "other contents of a network file"
        raise InputError(
            f"out={store.folder} holds results with {loss}, which this run would leave out. "
            "Choose a new folder, or ask for all that the study has."
        )


def _extent(manifest: dict[str, Any]) -> dict[str, tuple[int, dict[str, Any]]]:
    """For each design and estimator, whatever its code: the most replications, and the settings."""
    extent = {}
    for cell in sorted(manifest["cells"], key=lambda cell: cell["configuration"]["replications"]):
        design = dict(cell["configuration"])
        for label, estimator in design.pop("estimator").items():
            options = {name: value for name, value in estimator.items() if name != "target"}
            settings = {"estimator": label} | flatten(design | {"estimator": {label: options}})
            extent[digest(cell["design"], label, options)] = design["replications"], settings
    return extent


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [f"{key}={value}" for key, value in old.items() if digest(new.get(key)) != digest(value)]


@cache
def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in _PACKAGES}
    return {"simlab": simlab.__version__, "python": platform.python_version(), **packages}
