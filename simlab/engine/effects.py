"""Add a model's effects to what an estimator returned, with standard errors by the delta method."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simlab.contract.estimate import Estimate, Estimates
from simlab.core.arrays import Floats, diagonals
from simlab.core.sample import Block
from simlab.models.base import Effect, Model


def with_effects(estimates: Estimates, model: Model, block: Block) -> Estimates:
    """Add the effects that a block's estimates imply, except any that they already report.

    An effect gets a standard error if there is a covariance matrix. It is not reported where it is
    not finite, as at an explosive estimate of `peer`.
    """
    values = {name: _with_nan(column) for name, column in estimates.values.items()}
    for column in values.values():
        column[list(estimates.failures)] = np.nan
    covariance = None if estimates.covariance is None else np.asarray(estimates.covariance, float)
    with np.errstate(invalid="ignore", over="ignore"):
        scales = None
        if covariance is not None:
            scales = dict(zip(values, np.sqrt(diagonals(covariance)).T, strict=True))
        implied = model.block_effects(values, block, scales)
        effects = {name: effect for name, effect in implied.items() if name not in values}
        std_errors = {}
        if covariance is not None:
            std_errors = {
                name: np.ma.masked_invalid(_std_error(effect, list(values), covariance))
                for name, effect in effects.items()
            }
    if not effects:
        return estimates
    dof = estimates.dof
    if isinstance(dof, Mapping):
        dof = dict.fromkeys(std_errors, dof.get(model.main_parameter, np.inf)) | dict(dof)
    added = {name: np.ma.masked_invalid(effect.value) for name, effect in effects.items()}
    return replace(
        estimates,
        values={**estimates.values, **added},
        std_errors={**estimates.std_errors, **std_errors},
        dof=dof,
        covariance=None,
    )


def one_with_effects(estimate: Estimate, model: Model, block: Block) -> Estimate:
    """Add the effects that one sample's estimate implies. `block` holds that sample alone."""
    covariance = None if estimate.covariance is None else np.asarray(estimate.covariance)[None]
    columns = {name: np.ravel(value) for name, value in estimate.values.items()}
    extended = with_effects(Estimates(columns, covariance=covariance), model, block)

    def added(numbers: Mapping[str, Any]) -> dict[str, float]:
        return {
            name: column[0]
            for name, column in numbers.items()
            if name not in estimate.values and not np.ma.is_masked(column)
        }

    return replace(
        estimate,
        values={**estimate.values, **added(extended.values)},
        std_errors={**estimate.std_errors, **added(extended.std_errors)},
        covariance=None,
    )


def _with_nan(column: Any) -> Floats:
    """Copy an array of estimates, with NaN for its masked entries."""
    return np.array(np.ma.filled(np.ma.asarray(column, dtype=float), np.nan))


def _std_error(effect: Effect, names: list[str], covariance: Floats) -> Floats:
    """Apply the delta method, given the covariances, (R, k, k), of the k parameters `names`."""
    used = [names.index(name) for name in effect.gradient]
    gradient = np.column_stack(list(effect.gradient.values()))
    relevant = covariance[:, used][:, :, used]
    return np.sqrt(np.einsum("ri,rij,rj->r", gradient, relevant, gradient))
