"""The papers whose methods a study used."""

from collections.abc import Mapping
from typing import Any

from simlab.config import STAGES
from simlab.report.built_ins import class_named, component_class


def references(manifest: Mapping[str, Any]) -> list[str]:
    """Return the papers that a study's components cite, in alphabetical order.

    Those of built-in components come from their classes. Those of plugins are in the manifest.
    """
    papers = set(manifest.get("references", ()))
    for cell in manifest["cells"]:
        configuration = cell["configuration"]
        components = [(stage.key, configuration.get(stage.key, {})) for stage in STAGES]
        components += [("estimator", options) for options in configuration["estimator"].values()]
        for group, options in components:
            if kind := component_class(group, options):
                papers.update(kind.cited(options))
    return sorted(papers)


def cited(*estimators: str) -> list[str]:
    """Return the papers that built-in estimators, such as "tsls", cite, in alphabetical order."""
    kinds = [class_named("estimator", name) for name in estimators]
    return sorted({paper for kind in kinds if kind for paper in kind.references})
