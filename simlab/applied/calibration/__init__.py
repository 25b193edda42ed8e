"""Fit, then simulate on the user's own graph and covariates over a range of true `peer` values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from threadpoolctl import threadpool_limits

from simlab.api import run_plan
from simlab.applied.arguments import reading_options_in, takes_reading_options, without_none
from simlab.applied.calibration.data_files import write_data
from simlab.applied.calibration.manifest_entry import manifest_entry
from simlab.applied.calibration.pilot import pilot
from simlab.applied.calibration.report import write_calibration_report
from simlab.applied.fitting import (
    Fitted,
    Layers,
    block_of,
    concerns_a_fit,
    estimators_of,
    fit_request,
)
from simlab.applied.refits import network_effects_p
from simlab.applied.request import Codes, Names, Request, announce, how_to_give_links
from simlab.config import PathLike, Plan, key_of, plan_study
from simlab.contract.estimator import Estimator
from simlab.core.errors import InputError
from simlab.core.network.graphs import LARGEST_NETWORK
from simlab.dgps.calibrated import Calibrated
from simlab.models.base import Model, Settings
from simlab.models.binary_game import BINARY_GAME
from simlab.models.linear import ASSUMED
from simlab.readers.options import spelling
from simlab.report.study import Study
from simlab.store import Store, write_csv

# The settings of a calibration's study, unless the user gives others.
_STUDY_DEFAULTS = {"title": "Which estimator to trust on this network", "replications": 500}
# The estimators that are compared unless the user chooses.
_USUAL_ESTIMATORS = ["ols", "tsls", "g2sls", "anderson_rubin"]
# The estimators that are added to the usual ones where the networks are small enough.
_FURTHER_ESTIMATORS = ["qml", "gmm"]
# A setting that begins like one of these keeps the further estimators out, as they may refuse it.
_NOT_FOR_FURTHER_ESTIMATORS = ("estimator.all.covariance", "estimator.all.fixed_effects=l")
# A setting that begins like one of these would replace the user's data.
_SET_BY_THE_DATA = ("network", "sample", "experiment", "dgp=", "dgp.data")
# The keys that can decide the study's folder, whose name may refer to the seed or replications.
_FOLDER_KEYS = ("out", "seed", "replications", "hydra.run.dir")
# The largest size of the pilot (the estimate of peer that gives the residuals), for a stable model.
_LARGEST_PILOT = 0.99
# The pilot is rounded to this many decimals, so that rounding error does not make another study.
_PILOT_DECIMALS = 4


@takes_reading_options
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
    id: str = "id",
    group: str | None = None,
    subgroup: str | None = None,
    source: str | int = "source",
    target: str | int = "target",
    weights: str = "auto",
    directed: bool = True,
    relation: str | None = None,
    nominations: Names = (),
    nobody: Codes = (),
    missing: Codes = (),
    no_link: Codes = (),
    real_ids: Codes = (),
    match: str = "auto",
    key: str | Path | None = None,
    across_groups: Literal["refuse", "drop"] = "refuse",
    decimal: Literal["auto", "point", "comma"] = "auto",
    encoding: str | None = None,
) -> Study:
    """Fit your data, and then simulate on its network to see how each estimator does there.

    The simulation keeps your links and covariates, and draws outcomes from the linear-in-means
    model over a range of true peer effects. Its other coefficients and its errors come from your
    data. The study's folder holds a copy of those data, so share it only as you would share them.

    Parameters
    ----------
    nodes
        A table with a row for each node, as a DataFrame or a path.
    edges
        The links: a path, an edge table, a networkx graph, a matrix, or (matrix, ids). Leave it
        out if `nominations` names columns that hold them.
    *settings
        The estimators' options, as in `simlab.fit`, and settings of the simulation, such as
        "replications=200", "out=folder" or "dgp.peer=0,0.3,0.6". `simlab list calibrated` shows
        the keys of its DGP.
    outcome
        The column with the outcome.
    covariates
        The columns with covariates that have both an own and a contextual effect. Here and below,
        give a list, or one text with commas. A column that holds words becomes dummies.
    estimator
        The name of a built-in estimator, one of your own, or a list of these. By default they are
        ols, tsls, g2sls and anderson_rubin, with qml and gmm if the networks are small enough and
        the options allow it.
    categorical
        The covariates and controls whose numbers are categories, and so become dummies.
    columns
        Further columns, which your own estimators find in `sample.columns`.
    level
        The level of the confidence sets, 0.95 by default.
    seed
        The seed of the simulation, and of estimators that draw random numbers.
    progress
        False prints neither the notes on the data nor the progress of the run.
    controls
        The columns with covariates that have no contextual effect.
    {reading options}

    Returns
    -------
    Study
        The simulation, with a cell for each true peer effect. The report in its folder gives a
        verdict on each estimator, and fit.csv holds the fit to your data.

    Examples
    --------
    >>> import pandas as pd
    >>> sample = simlab.draw()
    >>> people = pd.DataFrame({"grade": sample.y, "age": sample.x[:, 0]})
    >>> study = simlab.calibrate(
    ...     people,
    ...     (sample.adjacency, people.index),
    ...     "dgp.peer=0,0.4",
    ...     "replications=10",
    ...     "report=false",
    ...     outcome="grade",
    ...     covariates=["age"],
    ...     estimator="tsls",
    ...     progress=False,
    ... )
    >>> study.table.query("parameter == 'peer'")["truth"].tolist()
    [0.0, 0.4]
    """
    reading = reading_options_in(locals())
    request = Request(nodes, edges, outcome, covariates, categorical, columns, reading, controls)
    layers: Layers = [settings, without_none(estimator=estimator, level=level, seed=seed)]
    with spelling(""):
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
    """Fit the data, copy them into the study's folder, and simulate. No report is written.

    `layers` are the user's settings, and `command` is the call that the manifest records.
    """
    words = [word for layer in layers for word in layer]
    for word in words:
        if word.lstrip("+~").startswith(_SET_BY_THE_DATA):
            raise InputError(f"calibrate simulates on your data as they are. Leave out {word}.")

    default_estimators = _default_estimators(request, words)
    fit_layers = [default_estimators, *map(_part_for_the_fit, layers)]
    estimators = estimators_of(plan_study(fit_layers, plugins, config_dir).cells[0])
    _design_for(estimators, {})  # so that a model which cannot be simulated is refused at once
    fitted = fit_request(request, fit_layers, plugins, config_dir)
    data, fit = fitted.data, fitted.fit
    if not data.graph.adjacency.nnz:
        raise InputError(f"calibrate needs the links. {how_to_give_links()}")
    design, model = _design_for(estimators, fitted.models)
    notes = [*fit.notes, *_notes_on_assumed_model(fitted, model)]
    if progress:
        announce(notes)

    folder = _study_folder(words)
    defaults = default_estimators | _STUDY_DEFAULTS | design
    if data.controls:
        defaults["dgp.controls"] = list(data.controls)
    defaults |= write_data(data, folder)

    def planned(defaults: Settings) -> Plan:
        return plan_study([defaults, *layers, {"out": folder}], plugins, config_dir)

    dgp = _simulated_dgp(planned(defaults))
    # The p-value of the test that all networks share one intercept.
    intercepts_p = 1.0
    with threadpool_limits(1):
        block = block_of(data, fit.level)
        estimate = pilot(block, dgp)
        if estimate is not None:
            peer = float(np.clip(estimate.centre, -_LARGEST_PILOT, _LARGEST_PILOT))
            defaults["dgp.residuals_at"] = round(peer, _PILOT_DECIMALS)
            intercepts_p = network_effects_p(block, estimate)

    entry = manifest_entry(fit, data, str(request.outcome), estimators, intercepts_p)
    plan = replace(planned(defaults), notes=notes)
    study = run_plan(plan, command, progress, {"calibration": entry})
    write_csv(fit.by_piece(), study.path / "fit.csv")
    return study


def _default_estimators(request: Request, words: Sequence[str]) -> Settings:
    """Return the setting that chooses the estimators, or none if the user's `words` do."""
    if any(word.partition("=")[0] == "estimator" for word in words):
        return {}
    too_large = request.read().graph.sizes.max() > LARGEST_NETWORK
    if too_large or any(word.startswith(_NOT_FOR_FURTHER_ESTIMATORS) for word in words):
        return {"estimator": list(_USUAL_ESTIMATORS)}
    return {"estimator": _USUAL_ESTIMATORS + _FURTHER_ESTIMATORS}


def _part_for_the_fit(
    layer: Sequence[str] | Mapping[str, Any],
) -> Sequence[str] | Mapping[str, Any]:
    """Drop the `key=value` words that concern only the simulation. A mapping is kept whole."""
    if isinstance(layer, Mapping):
        return layer
    return [word for word in layer if concerns_a_fit(word)]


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


def _notes_on_assumed_model(fitted: Fitted, simulated: Model) -> list[str]:
    """Say which model is simulated for the estimators that name none, if there are any."""
    unnamed = [label for label, model in fitted.models.items() if model is None]
    if not unnamed:
        return []
    return [
        f"{', '.join(unnamed)}: It names no model, so it is judged on {simulated.name}. Name "
        "its model with @simlab.needs(model=...)."
    ]


def _study_folder(words: Sequence[str]) -> Path:
    """Create the study's folder, which must hold the data before the study can be planned."""
    about_folder = [word for word in words if "=" in word and key_of(word) in _FOLDER_KEYS]
    return Store.create(plan_study([about_folder]).settings.out, "calibrate").folder


def _simulated_dgp(plan: Plan) -> Calibrated:
    """Return the DGP of a plan's first cell, and refuse a plan that the report cannot describe."""
    if set(plan.swept) != {"dgp.peer"} or 0 not in plan.swept["dgp.peer"]:
        raise InputError("calibrate sweeps dgp.peer, over 0 and other values, and nothing else.")
    dgp = plan.cells[0].dgp.build()
    if not isinstance(dgp, Calibrated):
        raise InputError(
            "calibrate simulates with dgp=calibrated alone. Name that DGP in the model's "
            "calibration_design, or choose the true values yourself with: simlab run network=file"
        )
    return dgp
