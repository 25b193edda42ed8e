"""`simlab.estimate`: one fit to one sample, with nothing written."""

import math
import warnings
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from simlab.applied.results import set_of
from simlab.config import Cell, Component, as_written, estimator_of
from simlab.contract.estimate import Estimate, Estimates
from simlab.core.errors import Caution, Failure, InputError, NoData, Status, suggest
from simlab.core.record import Record
from simlab.core.sample import Sample, as_block
from simlab.core.streams import estimator_stream
from simlab.engine import Fitter, cautions_in, cell_being_fitted, one_thread, remark
from simlab.models.base import Model
from simlab.models.parameters import PEER
from simlab.replays.single import Drawn, Origin


def estimate(
    sample: Sample, estimator: Any, *, effects: bool | None = None, **options: Any
) -> Estimate:
    """Fit one estimator to one sample.

    If the sample came from `draw` or `replay`, the estimator gets the options that it has in that
    study, and the result is the one that the study would store. A plugin that calls this during a
    study gets only the options that it passes. If the study sets others, it says so in a note.

    A warning is issued as a `simlab.Caution`, and a failure raises an exception.

    Parameters
    ----------
    sample
        The data.
    estimator
        The name of a built-in estimator, your own function or class, or `FILE.py:NAME`.
    effects
        Whether to add the effects of its model, such as the multiplier. By default that follows
        the study which the sample was drawn from.
    **options
        The estimator's options, which `simlab.describe` lists.

    Returns
    -------
    Estimate
        The result, with the model that it belongs to. Where the degrees of freedom differ by
        parameter, `dof` is that of the main one, and each confidence set uses its own.

    Examples
    --------
    >>> result = simlab.estimate(simlab.draw("network.size=1000"), "qml", contextual=True)
    >>> 0.5 in result.confidence_sets["peer"], result.model
    (True, <Model: the linear-in-means model>)
    """
    if not isinstance(sample, Sample):
        raise InputError(
            f"estimate takes a simlab.Sample first, not {type(sample).__name__}. Get one from "
            "simlab.draw or, for your own data, use simlab.fit."
        )
    origin = sample._origin if isinstance(sample, Drawn) else None
    label, component = _component(estimator, origin.cell if origin else None, options)
    if origin is None:
        _remark_on_options_not_inherited(label, component, options)
        block = as_block(sample, lambda: sample.rng)
    else:
        shown = _on_true_links(sample, origin) if component.true_links else sample
        seed = origin.cell.settings.seed
        block = as_block(shown, partial(estimator_stream, seed, label, origin.number))
    if effects is None:
        effects = origin is not None and origin.cell.settings.effects

    fitter = Fitter(component.build(), effects)
    with one_thread():  # run the estimator and make a record, with any exception let through
        returned = fitter.returned(block)
        record = fitter.uncaught(block, returned)
    if record["status"][0] != Status.OK:
        if isinstance(returned, Estimates) and 0 in returned.failures:
            raise returned.failures[0]
        raise Failure(record["message"][0].decode())
    for caution in cautions_in(record, 0):
        warnings.warn(caution, stacklevel=2)
    return _as_estimate(record, returned, fitter.model_of(returned))


def _component(estimator: Any, cell: Cell | None, options: dict[str, Any]) -> tuple[str, Component]:
    """Return the estimator's label and its component: that of the cell, if the cell has it."""
    if isinstance(estimator, str) and cell and estimator in cell.estimators:
        label, component = estimator, cell.estimators[estimator]
    elif isinstance(estimator, str) and estimator.isidentifier():
        label, component = _built_in(estimator)
    else:
        label, component = estimator_of(estimator)
    component = replace(component, options={**component.options, **options})
    if unknown := options.keys() - component.option_names():
        name = min(unknown)
        raise InputError(f"{label} has no option {name}. {suggest(name, component.option_names())}")
    return label, component


# A plugin may call a built-in estimator in every replication, so its file is read only once.
_built_in = lru_cache(maxsize=64)(estimator_of)


def _remark_on_options_not_inherited(
    label: str, component: Component, passed: Mapping[str, Any]
) -> None:
    """Note the options that the study sets and this call lacks, and a futile `true_links`.

    This does nothing unless a plugin made the call during a study.
    """
    cell = cell_being_fitted()
    if cell is None:
        return
    if label in cell.estimators:
        of_the_study = cell.estimators[label].options
    else:
        names = component.option_names()
        of_the_study = {k: v for k, v in cell.for_every_estimator.items() if k in names}
    of_the_call = component.defaults() | dict(component.options)
    missed = [
        f"{name}={as_written(value) or 'null'}"
        for name, value in of_the_study.items()
        if name not in passed and _differs(value, of_the_call.get(name))
    ]
    if missed:
        text = (
            f"It calls simlab.estimate for {label}, which does not inherit the study's "
            f"{' '.join(missed)}, although it can on a sample from simlab.draw or simlab.replay. "
            "Pass the options that it should have in the call."
        )
        remark(Caution(text, code="options_not_inherited"))
    if component.true_links and cell.sees_with_error:
        text = (
            f"It calls simlab.estimate for {label} with true_links=True, which has no effect in a "
            "study: a call sees only the links that its sample has. Set true_links on the plugin."
        )
        remark(Caution(text, code="true_links_not_seen"))


def _differs(first: Any, second: Any) -> bool:
    """Tell whether two values of an option differ, where a list of one equals its item."""
    return np.ravel(np.array(first, object)).tolist() != np.ravel(np.array(second, object)).tolist()


def _on_true_links(sample: Sample, origin: Origin) -> Sample:
    """Return a drawn sample with its true links, and with any edits that were made to its data."""
    # The sample as estimators see it, and as it was before any link or node was lost.
    shown, whole = origin.shown, origin.whole
    if isinstance(whole, NoData):
        raise copy(whole)
    if sample.network is not shown.network:
        raise InputError(
            "true_links=True would discard the network that you put in this sample. Leave out "
            "either. If the study sets that option, pass true_links=False."
        )
    if whole.network.n == shown.network.n:
        return replace(sample, network=whole.network)
    data = ("y", "x", "columns")
    if any(getattr(sample, name) is not getattr(shown, name) for name in data):
        raise InputError(
            "true_links=True brings back the nodes that were not surveyed, and your edited sample "
            "has no values for them. Draw it without observe.surveyed, and edit that."
        )
    return replace(whole, names=sample.names, level=sample.level, controls=sample.controls)


def _as_estimate(record: Record, returned: Estimate | Estimates, model: Model | None) -> Estimate:
    """Turn a record of one row back into an `Estimate`, with what only `returned` still has."""
    # The columns of numbers are named "quantity:name", as in "std_error:peer".
    entries = {
        column: float(values[0])
        for column, values in record.items()
        if ":" in column and not np.isnan(values[0])
    }

    def named(quantity: str) -> dict[str, float]:
        start = f"{quantity}:"
        return {k.removeprefix(start): v for k, v in entries.items() if k.startswith(start)}

    values, covariance = named("estimate"), None
    if returned.covariance is not None and list(values) == list(returned.values):
        covariance = np.reshape(returned.covariance, (len(values), len(values)))
    dof: Any = returned.dof
    if isinstance(dof, Mapping):
        dof = dof.get(model.main_parameter if model else PEER, math.inf)
    return Estimate(
        values=values,
        std_errors=named("std_error"),
        confidence_sets={name: set_of(entries, name) for name in named("lower")},
        diagnostics=named("diagnostic"),
        dof=float(np.ravel(dof)[0]),
        p_values=named("p_value"),
        covariance=covariance,
        model=model.as_fitted(values) if model else None,
    )
