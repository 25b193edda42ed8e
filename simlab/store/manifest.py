"""What a study is and how it was made, and whether a new run may take over its folder."""

import platform
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import simlab
from simlab.config.components import digest
from simlab.config.keys import as_written, flatten
from simlab.config.plan import Plan
from simlab.core.errors import InputError
from simlab.engine.tasks import survey_name
from simlab.plugins.digests import own_code
from simlab.store.collect import stop_of
from simlab.store.folder import FORMAT, Store

_PACKAGES = ("numpy", "scipy", "networkx", "pandas", "xarray", "joblib", "hydra-core")


def manifest_of(plan: Plan, command: str) -> dict[str, Any]:
    seeds = sorted({cell.settings.seed for cell in plan.cells})
    return {
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "command": command,
        "working_folder": str(Path.cwd()),
        "code": own_code(),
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
                "broken": cell.broken,
                "design": cell.design_key,
                "block_size": cell.block_size,
                "survey": survey_name(cell),
                "results": cell.results,
                "fingerprint": cell.fingerprint,
                "sources": {
                    c.key: c.target.address for c in cell.components() if c.target.is_plugin
                },
            }
            for cell in plan.cells
        ],
    }


def refuse_to_lose(store: Store, old: dict[str, Any], new: dict[str, Any]) -> None:
    """A folder's study can be finished or extended, but never replaced by a different one."""
    kept, variants = _extent(new), _variants(new)
    for key, was in _variants(old).items():
        if key in kept and len(variants[key]) < len(was):
            loss = f"{key[1]} under {len(was)} sets of options" if len(was) > 1 else key[1]
        elif key not in kept or _cap(kept[key]) < max(map(_cap, was.values()), default=0):
            settings = _settings(_extent(old)[key], key[1])
            others = (_differences(settings, _settings(c, label)) for (_, label), c in kept.items())
            loss = " ".join(min(others, key=len)[:3]) or "other contents of a network file"
        else:
            continue
        raise InputError(
            f"out={store.folder} holds results with {loss}, which this run would leave out. "
            "Choose a new folder, or ask for all that the study has."
        )


def floors(old: dict[str, Any], new: dict[str, Any]) -> list[int]:
    """For each new cell, the replications that it must keep, whatever precision is now asked."""
    same = old["settings"].get("precision") == new["settings"]["precision"]
    had = {c["design"]: c.get("floor", 0) if same else stop_of(c) for c in old["cells"]}
    return [had.get(cell["design"], 0) for cell in new["cells"]]


def changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    """Why results that the folder holds are not used. Their blocks stay, should they be wanted."""
    if old.get("code") != new["code"]:
        return ["simlab's own code has changed, so everything is computed again."]
    used = {key for cell in new["cells"] for key in cell["results"].values()}
    successors, said = _extent(new), {}
    for cell in old["cells"]:
        for label in (label for label, key in cell["results"].items() if key not in used):
            successor = successors[cell["design"], label]
            was, now = (_options(each, label) for each in (cell, successor))
            reason = "its code, or that of the network or DGP, has changed"
            if differences := _differences(now, was):
                reason = f"it now has {' '.join(differences)}"
            said[label] = f"{label} is fitted again: {reason}."
    return list(said.values())


def _extent(manifest: dict[str, Any]) -> dict[tuple[str, str], dict[str, Any]]:
    """For each design and estimator, the cell that has most replications."""
    cells = sorted(manifest["cells"], key=_cap)
    return {(cell["design"], label): cell for cell in cells for label in cell["results"]}


def _variants(manifest: dict[str, Any]) -> dict[tuple[str, str], dict[str, dict[str, Any]]]:
    """For each design and estimator, its longest cell under each set of options, unless skipped."""
    found: dict[tuple[str, str], dict[str, dict[str, Any]]] = {}
    for cell in sorted(manifest["cells"], key=_cap):
        for label, key in cell["results"].items():
            own = found.setdefault((cell["design"], label), {})
            own |= {} if label in cell["configuration"].get("skip", ()) else {key: cell}
    return found


def _cap(cell: dict[str, Any]) -> int:
    return cell["configuration"]["replications"]


def _settings(cell: dict[str, Any], label: str) -> dict[str, Any]:
    design = {
        k: v for k, v in cell["configuration"].items() if k not in ("estimator", "time_limit")
    }
    return {"estimator": label} | flatten(design)


def _options(cell: dict[str, Any], label: str) -> dict[str, Any]:
    options = dict(cell["configuration"]["estimator"][label])
    del options["target"]
    return options | {key: cell["configuration"].get(key) for key in ("time_limit", "skip")}


def _differences(one: dict[str, Any], other: dict[str, Any]) -> list[str]:
    return [
        f"{k}={as_written(v) or 'null'}"
        for k, v in one.items()
        if digest(other.get(k)) != digest(v)
    ]


@cache
def _versions() -> dict[str, str]:
    packages = {name: version(name) for name in _PACKAGES}
    return {"simlab": simlab.__version__, "python": platform.python_version(), **packages}
