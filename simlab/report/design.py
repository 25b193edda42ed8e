"""What a study's manifest says of its design: its models, its options, and its distinct fits."""

import json
from collections.abc import Mapping
from typing import Any

from simlab.config import STAGES
from simlab.models.base import ModelSummary
from simlab.store import stop_of

Manifest = Mapping[str, Any]


def models_of(manifest: Manifest) -> list[ModelSummary]:
    """List the different models that the cells' outcomes follow.

    A DGP need not have a model, and studies from before release 0.3.0 record none.
    """
    stored = {json.dumps(cell.get("model")): cell.get("model") for cell in manifest["cells"]}
    return [ModelSummary(**model) for model in stored.values() if model]


def model_sentence(manifest: Manifest) -> str:
    """Say which model the outcomes follow, or return "" if the study records none."""
    names = [
        f"{model.name} (assumed, since the DGP names no model)" if model.assumed else model.name
        for model in models_of(manifest)
    ]
    if not names:
        return ""
    sentence = f"The outcomes follow {' or '.join(dict.fromkeys(names))}"
    if len(set(names)) > 1:
        return f"{sentence}, depending on the cell."
    if not all(cell.get("model") for cell in manifest["cells"]):
        return f"{sentence} in some cells."
    return f"{sentence}."


def distinct_fits(manifest: Manifest) -> set[tuple[int, str]]:
    """Return the pairs of a cell and an estimator's label that together hold each fit once.

    Cells that differ only in one estimator's options share the stored results of the others, so a
    sum over all cells would count those several times. Of the cells that share results, the first
    with the most replications is the one that is returned.
    """
    cells = manifest["cells"]
    # By an estimator's label and the name under which its results are stored.
    chosen: dict[tuple[str, str], tuple[int, str]] = {}
    for number in sorted(range(len(cells)), key=lambda c: -stop_of(cells[c])):
        for label in manifest["estimators"]:
            chosen.setdefault((label, cells[number]["results"][label]), (number, label))
    return set(chosen.values())


def options_by_component(manifest: Manifest) -> dict[str, str]:
    """Return a line of options for each component, with "(swept)" where cells differ."""
    values_seen: dict[str, dict[str, set[str]]] = {}
    for cell in manifest["cells"]:
        for title, options in _components(cell["configuration"]).items():
            for key, value in options.items():
                text = value if isinstance(value, str) else json.dumps(value)
                values_seen.setdefault(title, {}).setdefault(key, set()).add(text)
    return {
        title: "  ".join(
            f"{key}={next(iter(values)) if len(values) == 1 else '(swept)'}"
            for key, values in options.items()
        )
        for title, options in values_seen.items()
    }


def _components(configuration: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Split a cell's configuration into groups of options, under titles such as "dgp linear"."""
    remaining = dict(configuration)
    parts = {f"estimator {label}": options for label, options in remaining.pop("estimator").items()}
    for stage in STAGES:
        if stage.key in remaining:  # a study may be older than a stage
            options = dict(remaining.pop(stage.key))
            # A component with an option called `name` has its own name under `_name_`.
            name = options.pop("_name_" if "_name_" in options else "name")
            parts[f"{stage.key} {name}"] = options
    return parts | {"sample": remaining.pop("sample"), "study": remaining}
