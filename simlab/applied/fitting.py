"""Fit any estimators to one observed sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from threadpoolctl import threadpool_limits

from simlab.applied.arguments import reading_options_in, takes_reading_options, without_none
from simlab.applied.refits import doubts
from simlab.applied.request import Codes, Names, Request, how_to_give_links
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
from simlab.networks.identification import FixedEffects, difference
from simlab.readers import Data, first_collinear
from simlab.readers.options import flag, spelling

# Settings in the order in which they apply. A layer is `key=value` words, or a mapping.
Layers = Sequence[Sequence[str] | Mapping[str, Any]]


@takes_reading_options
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
) -> Fit:
    """Fit estimators to your own data, side by side.

    The nodes and the links are matched by id. An estimator that does not suit the data is refused
    before any fit. If one estimator has no result, the others are still returned.

    Parameters
    ----------
    nodes
        A table with a row for each node, as a DataFrame or a path.
    edges
        The links: a path, an edge table, a networkx graph, a matrix, or (matrix, ids). Leave it
        out if `nominations` names columns that hold them, or if no estimator needs them.
    *settings
        The estimators' options, as in `simlab.run`, such as "estimator.all.covariance=cr2".
    outcome
        The column with the outcome.
    covariates
        The columns with covariates that have both an own and a contextual effect. Here and below,
        give a list, or one text with commas. A column that holds words becomes dummies.
    estimator
        The name of a built-in estimator, one of your own, or a list of these, as in `simlab.run`.
    categorical
        The covariates and controls whose numbers are categories, and so become dummies.
    columns
        Further columns, which your own estimators find in `sample.columns`.
    level
        The level of the confidence sets, 0.95 by default.
    seed
        The seed of estimators that draw random numbers, such as a bootstrap.
    controls
        The columns with covariates that have no contextual effect. Their peers' means become
        instruments, so list only those whose contextual effect you believe to be zero.
    effects
        True adds the social multiplier, and each covariate's direct, indirect and total effect.
    {reading options}

    Returns
    -------
    Fit
        Print it to see a regression table. Its `table` holds the numbers.

    Examples
    --------
    >>> import pandas as pd
    >>> sample = simlab.draw("sample.networks=20")
    >>> people = pd.DataFrame({"grade": sample.y, "age": sample.x[:, 0], "school": sample.group})
    >>> fit = simlab.fit(
    ...     people,
    ...     (sample.adjacency, people.index),
    ...     "estimator.all.fixed_effects=global",
    ...     outcome="grade",
    ...     covariates=["age"],
    ...     estimator="tsls",
    ...     group="school",
    ... )
    >>> fit.table["parameter"].tolist()
    ['peer', 'own[age]', 'context[age]']
    """
    reading = reading_options_in(locals())
    request = Request(nodes, edges, outcome, covariates, categorical, columns, reading, controls)
    keywords = without_none(estimator=estimator, level=level, seed=seed, effects=effects)
    with spelling(""):
        return fit_request(request, [settings, keywords]).fit


@dataclass(frozen=True)
class Fitted:
    """The data as they were read, the fit to them, and each estimator's model, if it has one."""

    data: Data
    fit: Fit
    models: dict[str, Model | None]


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

    # This takes the place of a failure's advice to simulate more networks.
    advice = ""
    if len(data.graph.sizes) == 1:
        advice = f"If there are several networks, name them with {flag('group', 'COLUMN')}."
    fitters = {
        label: Fitter(estimator, cell.settings.effects, more_networks=advice)
        for label, estimator in estimators.items()
    }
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
    return {
        label: as_estimator(component.build(), component.options)
        for label, component in cell.estimators.items()
    }


def block_of(data: Data, level: float) -> Block:
    """Return the data as a block of one sample."""
    # From K covariates of n values each to the shape (1, n, K).
    x = np.reshape(list(data.x.values()), (1, -1, len(data.y))).swapaxes(1, 2)
    columns = {name: values[None] for name, values in data.columns.items()}
    networks = Networks([data.graph.network()])
    return Block(
        data.y[None], x, tuple(data.x), networks, level, columns=columns, controls=data.controls
    )


def _refuse_settings_of_a_study(layers: Layers) -> None:
    """Raise an `InputError` for the first setting that means something only in a simulation."""
    strays = [word for layer in layers for word in layer if not concerns_a_fit(word)]
    if not strays:
        return
    word = strays[0]
    key = key_of(word)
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
    """Fit the data. Add the cause of a collinearity failure, or the warnings that refits give."""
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
    """Return, by label, the rows under a regression table that say how an estimator was fitted."""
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
    """Name the regressor that the fixed effects or the other regressors explain, if any."""
    effects: Any = choices.fixed_effects or "none"
    if effects not in get_args(FixedEffects):
        return None  # only the estimator knows what such fixed effects remove
    network = block[0].network
    columns = {"the constant": np.ones(network.n)} if effects == "none" else {}
    columns |= zip(block.names, block.x[0].T, strict=True)
    # An estimator that states no fixed effects may well have no contextual effects either.
    if choices.fixed_effects is not None and choices.contextual is not False:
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
