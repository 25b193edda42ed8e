"""Fit any estimators to one observed sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simlab.applied.refits import doubts
from simlab.applied.request import Names, Request
from simlab.applied.results import Fit
from simlab.config import Cell, PathLike, key_of, plan_study
from simlab.contract.estimator import Estimator
from simlab.contract.plugin import Plugin, as_estimator
from simlab.core.errors import InputError, Status
from simlab.core.record import Record
from simlab.core.sample import Block, Networks
from simlab.engine import Fitter, cautions_in, listening, with_cautions, with_streams
from simlab.models.base import Model
from simlab.models.specification import Specification
from simlab.networks.identification import difference
from simlab.readers import Data, first_collinear
from simlab.readers.options import flag, respelled, spelling

Layers = Sequence[Sequence[str] | Mapping[str, Any]]


def fit(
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
    controls: Names = (),
    effects: bool | None = None,
    **reading: Any,
) -> Fit:
    """Fit estimators to your own data.

    `nodes` is a table with a row for each node, as a DataFrame or a path. `edges` holds the links,
    as a path, an edge table, a networkx graph, a matrix or (matrix, ids). The two are matched by
    id.

    `settings` and `estimator` are as in `simlab.run`. `reading` are the options for reading files,
    such as `id` and `group`. `controls` are covariates that have no contextual effect. `effects`
    adds the social multiplier and the covariates' effects to the results.

        simlab.fit(people, graph, outcome="grade", covariates=["age"], estimator=["tsls", mine])
    """
    request = Request(nodes, edges, outcome, covariates, categorical, columns, reading, controls)
    layers: Layers = [settings, given(estimator=estimator, level=level, seed=seed, effects=effects)]
    with spelling(""):
        result = fit_request(request, layers).fit
    return replace(result, notes=[respelled(note, "") for note in result.notes])


@dataclass(frozen=True)
class Fitted:
    """The data as they were read, the fit to them, and each estimator's model, if it has one."""

    data: Data
    fit: Fit
    models: dict[str, Model | None]


def given(**values: Any) -> dict[str, Any]:
    """Return the keyword arguments that are not None."""
    return {key: value for key, value in values.items() if value is not None}


def concerns_a_fit(word: str) -> bool:
    """Tell whether a key, or a `key=value` word, means something without a simulation."""
    return key_of(word).partition(".")[0] in ("estimator", "level", "seed", "effects")


def fit_request(
    request: Request,
    layers: Layers,
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
) -> Fitted:
    """Read the data and fit them. An estimator that does not suit them is refused at once."""
    _refuse_settings_of_a_study(layers)
    plan = plan_study(layers, plugins, config_dir)
    if len(plan.cells) > 1:
        raise InputError(
            f"A fit sweeps nothing: give {', '.join(plan.swept)} one value. To compare options, "
            "enter an estimator twice, as in estimator=tsls,within estimator.within.method=tsls."
        )
    [cell] = plan.cells
    estimators = {label: each.for_data() for label, each in estimators_of(cell).items()}
    data = request.read([name for each in estimators.values() for name in each.columns_used])
    notes = [*data.notes, *(note for note in plan.notes if note not in plan.design_notes)]
    if data.controls and any(each.target.is_plugin for each in cell.estimators.values()):
        notes.append("Plugins find the controls in sample.x, and their names in sample.controls.")

    advice = ""
    if len(data.graph.sizes) == 1:
        advice = f"If there are several networks, name them with {flag('group', 'COLUMN')}."
    fitters = {k: Fitter(each, cell.settings.effects, advice) for k, each in estimators.items()}
    records = {}
    with threadpool_limits(1):
        block = block_of(data, cell.settings.level)
        _refuse_unsuited(fitters, data, block)
        for label, fitter in fitters.items():
            with listening() as remarks:
                records[label] = _record(fitter, with_streams(cell, label, range(1), block))
            notes += [f"{label}: {remark}" for remark in remarks]

    feet = _feet_of_the_table(estimators, block, str(request.outcome))
    result = Fit.of(records, cell.settings.level, len(data.y), notes, feet)
    if len(result.failures) == len(records):
        raise InputError(*(f"{label}: {why}" for label, why in result.failures.items()))
    models = {label: fitter.model or fitter.reported_model for label, fitter in fitters.items()}
    return Fitted(data, replace(result, controls=data.controls), models)


def estimators_of(cell: Cell) -> dict[str, Estimator]:
    """Build a cell's estimators, by label."""
    return {k: as_estimator(each.build(), each.options) for k, each in cell.estimators.items()}


def block_of(data: Data, level: float) -> Block:
    """Return the data as a block of one sample."""
    x = np.reshape(list(data.x.values()), (1, -1, len(data.y))).swapaxes(1, 2)
    columns = {name: values[None] for name, values in data.columns.items()}
    networks = Networks([data.graph.network()])
    return Block(
        data.y[None], x, tuple(data.x), networks, level, columns=columns, controls=data.controls
    )


def how_to_give_links() -> str:
    """Return the remedy for data that have no links."""
    return f"Give {flag('edges', 'FILE')}, or {flag('nominations', 'A,B,C')}."


def _refuse_settings_of_a_study(layers: Layers) -> None:
    strays = [word for layer in layers for word in layer if not concerns_a_fit(word)]
    if not strays:
        return
    word, key = strays[0], key_of(strays[0])
    remedy = f"Leave out {word}"
    if "." not in key and key not in ("network", "dgp", "replications"):
        remedy += f", or write estimator.all.{word} if it is such an option"
    raise InputError(f"A fit takes estimator, its options, level and seed. {remedy}.")


def _refuse_unsuited(fitters: Mapping[str, Fitter], data: Data, block: Block) -> None:
    """Raise an `InputError` that lists each estimator whose needs the data do not meet."""
    problems = []
    for label, fitter in fitters.items():
        if fitter.needs.links and not data.graph.adjacency.nnz:
            problems.append(f"{label}: It needs the links. {how_to_give_links()}")
        elif failure := fitter.unmet(block):
            problems.append(f"{label}: {failure}")
    if problems:
        raise InputError(*problems)


def _record(fitter: Fitter, block: Block) -> Record:
    """Fit the data, and add what only a second look shows: the cause of collinearity, or doubts."""
    record = fitter(block)
    status = record["status"][0]
    if status == Status.RANK_DEFICIENT:
        if cause := _cause_of_collinearity(block, fitter.estimator.specification):
            return record | {"message": np.array([cause.encode()])}
    elif status == Status.OK:
        further = doubts(fitter.estimator, record, block, lambda other: Fitter(other)(block))
        return with_cautions(record, {0: [*further, *cautions_in(record, 0)]})
    return record


def _feet_of_the_table(
    estimators: Mapping[str, Estimator], block: Block, outcome: str
) -> dict[str, dict[str, str]]:
    """Describe how each estimator was fitted, in the rows under a regression table."""
    network = block[0].network
    any_correlated = any(each.specification.correlated_errors for each in estimators.values())
    feet = {}
    for label, estimator in estimators.items():
        choices = estimator.specification
        unstated = "not stated" if isinstance(estimator, Plugin) else "none"
        errors = choices.covariance or unstated
        clusters = "none" if choices.covariance else unstated
        foot = {
            "Outcome": outcome,
            "Fixed effects": choices.fixed_effects or unstated,
            "Standard errors": f"{errors}, corrected" if choices.small_sample else errors,
            "Clusters": f"{len(network.sizes):,}" if choices.clustered else clusters,
        }
        if choices.isolates and not network.out_degree.all():
            foot["Isolates"] = choices.isolates
        if any_correlated:
            foot["Correlated errors"] = "modelled" if choices.correlated_errors else "not modelled"
        feet[label] = foot
    return feet


def _cause_of_collinearity(block: Block, choices: Specification) -> str | None:
    """Name the regressor that the fixed effects, or the other regressors, explain."""
    network = block[0].network
    effects: Any = choices.fixed_effects or "none"
    columns = {"the constant": np.ones(network.n)} if effects == "none" else {}
    columns |= zip(block.names, block.x[0].T, strict=True)
    if choices.fixed_effects and choices.contextual is not False:
        for name in block.names:
            if name not in block.controls:
                columns[f"peers' mean of {name}"] = network.lag(columns[name])
    if not columns:
        return None
    scales = {name: float(np.linalg.norm(values)) for name, values in columns.items()}
    differenced = {name: difference(network, values, effects) for name, values in columns.items()}
    collinear = first_collinear(differenced, scales)
    if not collinear:
        return None
    others = ", ".join(collinear[1:]) or "the fixed effects"
    return (
        f"{collinear[0]} is collinear with {others}. Leave it out, or change the model's options."
    )
