"""The coefficients of the linear model, which may differ between environments.

An environment is one of several sets of coefficients, which a sample's networks take in turn.
"""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, model_serializer

from simlab.core.options import OneOrMore, Options
from simlab.models import parameters


def _require_stable(value: float) -> float:
    """Return a coefficient on peers' means, and refuse it unless it lies between −1 and 1."""
    if abs(value) >= 1:
        raise ValueError(
            "it must lie strictly between -1 and 1 for the model to have one stable solution. "
            f"Try {np.sign(value) * 0.99}"
        )
    return value


# The type of an option b for which I − bG must have an inverse on every network.
Stable = Annotated[float, AfterValidator(_require_stable)]


class Environment(Options):
    """The coefficients that differ from the DGP's own in some of the networks."""

    peer: Stable | None = None
    """The effect of peers' outcomes in this environment. By default it is the DGP's."""

    intercept: float | None = None
    """The intercept in this environment. By default it is the DGP's."""

    own: OneOrMore[float] | None = None
    """The effects of a node's own covariates in this environment. By default they are the DGP's."""

    context: OneOrMore[float] | None = None
    """The effects of peers' covariates in this environment. By default they are the DGP's."""

    group_covariates: OneOrMore[float] | None = None
    """The effects of the group covariates in this environment. By default they are the DGP's."""

    @model_serializer
    def changes(self) -> dict[str, Any]:
        """Return the coefficients that are set. A manifest stores only those."""
        return {name: value for name, value in self if value is not None}


def by_environment(truths: Sequence[dict[str, float]]) -> dict[str, float]:
    """Merge the environments' true values, under the names `peer@1`, `peer@2` and so on.

    A parameter that is the same in all environments keeps its plain name too. With only one
    environment, there are only plain names.
    """
    common = {
        name: value
        for name, value in truths[0].items()
        if all(truth[name] == value for truth in truths)
    }
    if len(truths) == 1:
        return common
    return common | {
        parameters.within(name, str(number)): truth[name]
        for name in truths[0]
        for number, truth in enumerate(truths, 1)
    }
