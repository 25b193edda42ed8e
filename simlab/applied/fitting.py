"""Fit any estimators to one observed sample."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from simlab.applied.refits import doubts
from simlab.applied.request import Names, Request
from simlab.applied.results import Fit
from simlab.config import Cell, Component, PathLike, key_of, plan_study
from simlab.core.errors import InputError, Status
from simlab.core.record import Record
from simlab.core.sample import Block, Networks
from simlab.engine import Fitter, with_streams
from simlab.networks.identification import difference
from simlab.readers import Data, first_collinear
from simlab.readers.options import respelled, spelling
from simlab.regression.inference.covariance import CLUSTERED

Layers = Sequence[Sequence[str] | Mapping[str, Any]]

_ADVICE_FOR_STUDIES = re.compile(r"(Raise sample\.networks|Use more networks)\b.*")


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
    with spelling(""):
        found = fit_request(
            request, [settings, given(estimator=estimator, level=level, seed=seed, effects=effects)]
        )[1]
    return replace(found, notes=[respelled(note, "") for note in found.notes])


def given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def concerns_a_fit(key: str) -> bool:
    return key_of(key).partition(".")[0] in ("estimator", "level", "seed", "effects")


def fit_request(
    request: Request,
    layers: Layers,
    plugins: Sequence[Any] = (),
    config_dir: PathLike | Sequence[PathLike] = (),
) -> tuple[Data, Fit]:
    """Refuses, before any fit, an estimator that does not suit the data."""
    for word in (word for layer in layers for word in layer if not concerns_a_fit(word)):
        option = "." not in key_of(word) and key_of(word) not in ("network", "dgp", "replications")
        advice = f", or write estimator.all.{word} if it is such an option" * option
        raise InputError(
            f"A fit takes estimator, its options, level and seed. Leave out {word}{advice}."
        )
    plan = plan_study(layers, plugins, config_dir)
    if len(plan.cells) > 1:
        raise InputError(
            f"A fit sweeps nothing: give {', '.join(plan.swept)} one value. To compare options, "
            "enter an estimator twice, as in estimator=tsls,within estimator.within.method=tsls."
        )
    cell = plan.cells[0]
    estimators = {label: _with_its_tests(each) for label, each in cell.estimators.items()}
    data = request.read([n for e in estimators.values() for n in getattr(e, "columns_used", ())])
    with threadpool_limits(1):
        block = block_of(data, cell.settings.level)
        fitters = {label: Fitter(each, cell.settings.effects) for label, each in estimators.items()}
        unmet = {label: _unmet(fitter, data, block) for label, fitter in fitters.items()}
        if any(unmet.values()):
            raise InputError(*(f"{label}: {why}" for label, why in unmet.items() if why))
        records = {label: _fitted(cell, label, each, block) for label, each in fitters.items()}
    models = {k: _model(each, block, str(request.outcome)) for k, each in cell.estimators.items()}
    if any(each.options.get("correlated_errors") for each in cell.estimators.values()):
        for label, each in cell.estimators.items():
            modelled = each.options.get("correlated_errors")
            models[label]["Correlated errors"] = "modelled" if modelled else "not modelled"
    # The plan's own design is a stand-in, so what it breaks says nothing of the data.
    notes = [note for note in plan.notes if not note.startswith("In this design")]
    if data.controls and any(each.target.is_plugin for each in cell.estimators.values()):
        notes.append("Plugins find the controls in sample.x, and their names in sample.controls.")
    found = Fit.of(records, cell.settings.level, len(data.y), [*data.notes, *notes], models)
    found = replace(found, controls=data.controls)
    if len(found.failures) == len(records):
        raise InputError(*(f"{label}: {why}" for label, why in found.failures.items()))
    return data, found


def _with_its_tests(component: Any) -> Any:
    built = component.build()
    if "overidentification" in getattr(type(built), "model_fields", ()):
        return built.model_copy(update={"overidentification": True})
    return built


def block_of(data: Data, level: float) -> Block:
    x = np.reshape(list(data.x.values()), (1, -1, len(data.y))).swapaxes(1, 2)
    columns = {name: values[None] for name, values in data.columns.items()}
    networks = Networks([data.graph.network()])
    return Block(
        data.y[None], x, tuple(data.x), networks, level, columns=columns, controls=data.controls
    )


def _unmet(fitter: Fitter, data: Data, block: Block) -> str | None:
    if fitter.needs.links and not data.graph.adjacency.nnz:
        return "It needs the links. Give --edges FILE, or --nominations A,B,C."
    reason = fitter.needs.unmet(block)
    return reason and _for_data(reason, block)


def _fitted(cell: Cell, label: str, fitter: Fitter, block: Block) -> Record:
    block = with_streams(cell, label, range(1), block)
    record = fitter(block)
    message = _for_data(record["message"][0].decode(errors="replace"), block)
    if record["status"][0] == Status.RANK_DEFICIENT:
        message = _collinear(block, cell.estimators[label].options) or message
    if record["status"][0] == Status.OK:
        more = doubts(fitter.estimator, record, block, lambda other: Fitter(other)(block))
        message = "\n".join(filter(None, [*more, message]))
    return record | {"message": np.array([message.encode()])}


def _model(estimator: Component, block: Block, outcome: str) -> dict[str, str]:
    """For the foot of a table. A plugin is described by the options that it spells as we do."""
    options, network = estimator.options, block[0].network
    unsaid = "not stated" if estimator.target.is_plugin else "none"
    errors = str(options.get("covariance", "bootstrap" if options.get("bootstrap") else unsaid))
    clustered = errors in (*CLUSTERED, "bootstrap")
    found = {
        "Outcome": outcome,
        "Fixed effects": str(options.get("fixed_effects", unsaid)),
        "Standard errors": errors + ", corrected" * bool(options.get("small_sample")),
        "Clusters": f"{len(network.sizes):,}"
        if clustered
        else "none"
        if errors != unsaid
        else unsaid,
    }
    if "isolates" in options and not network.out_degree.all():
        found["Isolates"] = str(
            {True: "zero", False: "dropped"}.get(options["isolates"], options["isolates"])
        )
    return found


def _for_data(message: str, block: Block) -> str:
    """With advice that suits data, where a study's user would be told to simulate more."""
    advice = (
        "" if block.group[-1] else "If there are several networks, name them with --group COLUMN."
    )
    message = _ADVICE_FOR_STUDIES.sub(advice, message).replace("the DGP has", "the model has")
    return message.replace(" (in this replication's block)", "").strip()


def _collinear(block: Block, options: Mapping[str, Any]) -> str | None:
    """Name the regressor that the fixed effects, or the other regressors, explain."""
    network, effects = block[0].network, options.get("fixed_effects", "none")
    columns = {"the constant": np.ones(network.n)} if effects == "none" else {}
    columns |= zip(block.names, block.x[0].T, strict=True)
    if options.get("contextual", True) and options.get("fixed_effects"):
        columns |= {
            f"peers' mean of {n}": network.lag(columns[n])
            for n in block.names
            if n not in block.controls
        }
    scales = {name: float(np.linalg.norm(values)) for name, values in columns.items()}
    differenced = {name: difference(network, v, effects) for name, v in columns.items()}
    if not (found := first_collinear(differenced, scales) if columns else None):
        return None
    others = ", ".join(found[1:]) or "the fixed effects"
    return f"{found[0]} is collinear with {others}. Leave it out, or change the model's options."
