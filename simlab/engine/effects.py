"""Add the multiplier and the covariates' effects to what an estimator returned."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from simlab.contract.estimate import Estimate, Estimates
from simlab.core.arrays import Floats
from simlab.models.effects import Effect, Spillover, effects_of
from simlab.models.parameters import PEER

# From each replication's estimate of `peer`.
Spillovers = Callable[[Floats], Spillover]


def with_effects(found: Estimates, spillovers: Spillovers, implied_zeros: bool) -> Estimates:
    """With standard errors by the delta method, if there is a covariance matrix.

    They are not reported where the estimate of `peer` gives the model no stable solution.
    """
    if PEER not in found.values:
        return found
    given: dict[str, Floats] = {
        k: np.ma.filled(np.ma.asarray(v, dtype=float), np.nan) for k, v in found.values.items()
    }
    with np.errstate(invalid="ignore", over="ignore"):
        effects = effects_of(given, spillovers(given[PEER]), implied_zeros)
        values = {name: np.ma.masked_invalid(each.value) for name, each in effects.items()}
        errors = {
            name: np.ma.masked_invalid(_std_error(each, list(given), found.covariance))
            for name, each in (effects.items() if found.covariance is not None else ())
        }
    dof = found.dof
    if isinstance(dof, Mapping):
        dof = dict.fromkeys(errors, dof.get(PEER, np.inf)) | dict(dof)
    return replace(
        found,
        values={**found.values, **values},
        std_errors={**found.std_errors, **errors},
        dof=dof,
        covariance=None,
    )


def one_with_effects(found: Estimate, spillovers: Spillovers, implied_zeros: bool) -> Estimate:
    """The same for one sample."""
    covariance = None if found.covariance is None else np.asarray(found.covariance)[None]
    block = Estimates({k: np.ravel(v) for k, v in found.values.items()}, covariance=covariance)
    more = with_effects(block, spillovers, implied_zeros)

    def added(numbers: Mapping[str, Any]) -> dict[str, float]:
        new = {name: each for name, each in numbers.items() if name not in found.values}
        return {name: each[0] for name, each in new.items() if not np.ma.is_masked(each)}

    return replace(
        found,
        values={**found.values, **added(more.values)},
        std_errors={**found.std_errors, **added(more.std_errors)},
        covariance=None,
    )


def _std_error(effect: Effect, names: list[str], covariance: Any) -> Floats:
    used = [names.index(name) for name in effect.gradient]
    gradient = np.column_stack(list(effect.gradient.values()))
    block = np.asarray(covariance, dtype=float)[:, used][:, :, used]
    return np.sqrt(np.einsum("ri,rij,rj->r", gradient, block, gradient))
