"""Fit, then simulate on the user's own graph and covariates over a range of true `peer` values."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from simlab.api import run_plan
from simlab.applied.calibration.pilot import pilot
from simlab.applied.calibration.report import write_calibration_report
from simlab.applied.fitting import (
    Layers,
    block_of,
    concerns_a_fit,
    estimators_of,
    fit_request,
    given,
    how_to_give_links,
)
from simlab.applied.refits import network_effects_p
from simlab.applied.request import Names, Request, announce
from simlab.applied.results import Fit, described
from simlab.config import PathLike, key_of, plan_study
from simlab.contract.estimator import Estimator
from simlab.core.errors import InputError
from simlab.core.network.graphs import LARGEST_NETWORK
from simlab.dgps import calibrated
from simlab.models.base import Model, Settings
from simlab.models.binary_game import BINARY_GAME
from simlab.models.linear import ASSUMED
from simlab.readers import Data
from simlab.readers.options import spelling
from simlab.report.study import Study
from simlab.store import Store, replacing, write_csv

_USUAL = ["ols", "tsls", "g2sls", "anderson_rubin"]
_OPTIONAL = ["qml", "gmm"]
_FIXED = ("network", "sample", "experiment", "dgp=", "dgp.data")
_FOLDER = ("out", "seed", "replications", "hydra.run.dir")


def calibrate(
    nodes: Any,
    edges: Any = None,
    *settings: str,
    outcome: str,
    covariates: Names = (),
    estimator: Any = None,
    categorical: Names = (),
    columns: Names = (),
    level: float | None = None,
    seed: int | None = None,
    progress: bool = True,
    controls: Names = (),
    **reading: Any,
) -> Study:
    """Fit your data, and then simulate on its network to see how each estimator does there.

    The arguments are those of `simlab.fit`. `settings` may also include those of a study, such as
    "replications=200" or "out=folder".
    """
    request = Request(nodes, edges, outcome, covariates, categorical, columns, reading, controls)
    with spelling(""):
        layers: Layers = [settings, given(estimator=estimator, level=level, seed=seed)]
        study = run_calibration(request, layers, (), (), "simlab.calibrate(...)", progress)
    if study.manifest["settings"]["report"]:
        write_calibration_report(study)
    return study


def run_calibration(
    request: Request,
    layers: Layers,
    plugins: Sequence[Any],
    config_dir: PathLike | Sequence[PathLike],
    command: str,
    progress: bool = True,
) -> Study:
    words = [word for layer in layers for word in layer]
    for word in (word for word in words if word.lstrip("+~").startswith(_FIXED)):
        raise InputError(f"calibrate simulates on your data as they are. Leave out {word}.")
    own = [
        layer if isinstance(layer, Mapping) else list(filter(concerns_a_fit, layer))
        for layer in layers
    ]
    chosen = any(word.partition("=")[0] == "estimator" for word in words)
    defaults: dict[str, Any] = {} if chosen else {"estimator": _suitable(request, words)}
    cell = plan_study([defaults, *own], plugins, config_dir).cells[0]
    estimators = estimators_of(cell)
    _design_for(estimators, {})  # so that a model which cannot be simulated is refused at once
    fitted = fit_request(request, [defaults, *own], plugins, config_dir)
    data, fit = fitted.data, fitted.fit
    if not data.graph.adjacency.nnz:
        raise InputError(f"calibrate needs the links. {how_to_give_links()}")
    design, simulated = _design_for(estimators, fitted.models)
    if unnamed := [label for label, model in fitted.models.items() if model is None]:
        note = (
            f"{', '.join(unnamed)}: It names no model, so it is judged on {simulated.name}. Name "
            "its model with @simlab.needs(model=...)."
        )
        fit = replace(fit, notes=[*fit.notes, note])
    if progress:
        announce(fit.notes)

    defaults |= {"title": "Which estimator to trust on this network", "replications": 500} | design
    if data.controls:
        defaults["dgp.controls"] = list(data.controls)
    where = [word for word in words if "=" in word and key_of(word) in _FOLDER]
    store = Store.create(plan_study([where]).settings.out, "calibrate")
    defaults |= _stored(data, store.folder)
    plan = plan_study([defaults, *layers, {"out": store.folder}], plugins, config_dir)
    if set(plan.swept) != {"dgp.peer"} or 0 not in plan.swept["dgp.peer"]:
        raise InputError("calibrate sweeps dgp.peer, over 0 and other values, and nothing else.")
    about = _about(fit, data, str(request.outcome))
    with threadpool_limits(1):
        block = block_of(data, fit.level)
        if best := pilot(block, plan.cells[0].dgp.options):
            # Rounded, so that the last bits of a fit do not make this another study.
            defaults["dgp.residuals_at"] = round(float(np.clip(best.centre, -0.99, 0.99)), 4)
            about["network_effects_p"] = network_effects_p(block, best.low, best.high)
    plan = plan_study([defaults, *layers, {"out": store.folder}], plugins, config_dir)
    study = run_plan(
        replace(plan, notes=list(fit.notes)),
        command,
        progress,
        {"calibration": about},
    )
    write_csv(fit.by_piece(), study.path / "fit.csv")
    return study


def _design_for(
    estimators: Mapping[str, Estimator], reported: Mapping[str, Model | None]
) -> tuple[Settings, Model]:
    """Return the DGP and sweep that imitate the data, and the estimators' model that they follow.

    `reported` holds the models that the estimators' results carried, where they were fitted.
    """
    specifications = [each.specification for each in estimators.values()]
    designs = {}
    for label, estimator in estimators.items():
        fallback = BINARY_GAME if estimator.needs.binary else ASSUMED
        model = estimator.model or reported.get(label) or fallback
        design = model.calibration_design(specifications)
        if design is None:
            raise InputError(
                f"calibrate cannot imitate data under {model.name}, which {label} estimates. "
                "Leave it out, or choose the true values yourself with: simlab run network=file"
            )
        designs[model.name] = design, model
    if len(designs) > 1:
        raise InputError(
            f"calibrate simulates one model, and these estimators are for {' and '.join(designs)}. "
            "Calibrate each kind apart."
        )
    return next(iter(designs.values()))


def _suitable(request: Request, words: Sequence[str]) -> list[str]:
    """The usual estimators, with those that need more if the data and the options allow them."""
    shared = any(
        w.startswith(("estimator.all.covariance", "estimator.all.fixed_effects=l")) for w in words
    )
    small = request.read().graph.sizes.max() <= LARGEST_NETWORK
    return _USUAL + _OPTIONAL * bool(small and not shared)


def _stored(data: Data, folder: Path) -> dict[str, Any]:
    """Write the data as they were read, and return the settings that name them.

    With these files a calibration is an ordinary study, to resume and to replay.
    """
    links, graph = data.graph.adjacency.tocoo(), data.graph
    arrays = [*links.coords, links.data, graph.sizes, data.y, *data.x.values()]
    labels = repr([list(data.x), [(k, v.tolist()) for k, v in data.columns.items()]])
    digest = hashlib.sha256(b"".join(each.tobytes() for each in arrays) + labels.encode())
    home = folder.resolve() / "blocks" / "data" / digest.hexdigest()[:20]
    if (
        not home.is_dir()
        and any(home.parent.glob("*/variables.npz"))
        and (folder / "manifest.json").exists()
    ):
        raise InputError(f"out={folder} holds a calibration on other data. Choose a new folder.")
    nodes = pd.DataFrame({"group": np.repeat(range(len(graph.sizes)), graph.sizes)})
    nodes["id"], nodes["subgroup"] = nodes.index, 0 if graph.subgroup is None else graph.subgroup
    write_csv(nodes, home / "nodes.csv")
    edges = pd.DataFrame({"source": links.row, "target": links.col, "weight": links.data})
    write_csv(edges, home / "edges.csv")
    with replacing(home / "variables.npz") as path:
        calibrated.save(path, data.y, data.x, data.columns)
    network = {"name": "file", "nodes": home / "nodes.csv", "edges": home / "edges.csv"}
    network |= {"group": "group", "weights": "values"}
    network |= {} if graph.subgroup is None else {"subgroup": "subgroup"}
    return {"network": network, "dgp.data": home / "variables.npz"}


def _about(fit: Fit, data: Data, outcome: str) -> dict[str, Any]:
    """What the report says of the fit to the data."""
    table = asdict(fit.side_by_side())
    stages = fit.diagnostics.reindex(["first_stage_f", "effective_f"]).ffill()
    return {
        "outcome": outcome,
        "values": len(np.unique(data.y)),
        "table": table | {"rules": sorted(table["rules"])},
        "cautions": fit.cautions(),
        "models": described(fit.models),
        "network_effects_p": 1.0,
        **{name: values.dropna().to_dict() for name, values in stages.iterrows()},
    }
