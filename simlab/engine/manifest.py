"""What a study is and how it was made, and whether a new run may take over its folder."""

import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

import simlab
from simlab.core.errors import InputError
from simlab.engine.components import digest
from simlab.engine.plan import Plan
from simlab.engine.store import FORMAT, Store
from simlab.engine.tasks import survey_name

_PACKAGES = ("numpy", "scipy", "networkx", "pandas", "xarray", "joblib", "hydra-core")


def manifest_of(plan: Plan, command: str, paper: dict[str, Any] | None) -> dict[str, Any]:
    seeds = sorted({cell.settings.seed for cell in plan.cells})
    return {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command,
        "seed": seeds[0] if len(seeds) == 1 else seeds,
        "versions": _versions(),
        "experiment": plan.experiment,
        "paper": paper,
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
    old = store.read_manifest()
    before, after = _extent(old), _extent(new)
    if dropped := [label for label in old["estimators"] if label not in new["estimators"]]:
        loss = f"the estimator {dropped[0]}"
    elif any(design not in after for design in before):
        loss = "another seed, design or estimator option"
    elif any(after[design] < count for design, count in before.items()):
        loss = "more replications"
    else:
        return
    raise InputError(
        f"out={store.folder} holds a study with {loss}, which this run would leave out. "
        "Choose a new folder, or ask for all that the study has."
    )


def _extent(manifest: dict[str, Any]) -> dict[str, int]:
    """How many replications a study has of each design under each estimator."""
    extent: dict[str, int] = {}
    for cell in manifest["cells"]:
        count = cell["configuration"]["replications"]
        for label, options in cell["configuration"]["estimator"].items():
            key = digest(cell["design"], label, options)
            extent[key] = max(count, extent.get(key, 0))
    return extent


@cache
def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in _PACKAGES}
    return {"simlab": simlab.__version__, "python": platform.python_version(), **packages}
