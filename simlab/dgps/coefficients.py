"""The coefficients of the linear model, which may differ between environments."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, model_serializer

from simlab.core.options import OneOrMore, Options
from simlab.models import parameters


def _stable(value: float) -> float:
    if abs(value) >= 1:
        raise ValueError(
            "it must lie strictly between -1 and 1 for the model to have one stable solution. "
            f"Try {np.sign(value) * 0.99}"
        )
    return value


Stable = Annotated[float, AfterValidator(_stable)]


class Environment(Options):
    """The coefficients that differ from the DGP's own in some of the networks."""

    peer: Stable | None = None
    intercept: float | None = None
    own: OneOrMore[float] | None = None
    context: OneOrMore[float] | None = None
    group_covariates: OneOrMore[float] | None = None

    @model_serializer
    def changes(self) -> dict[str, Any]:
        return {name: value for name, value in self if value is not None}


def by_environment(truths: Sequence[dict[str, float]]) -> dict[str, float]:
    """Each parameter as `peer@1`, `peer@2`, ..., and as `peer` too if those are equal."""
    common = {k: v for k, v in truths[0].items() if all(each[k] == v for each in truths)}
    if len(truths) == 1:
        return common
    return common | {
        parameters.within(name, str(number)): truth[name]
        for name in truths[0]
        for number, truth in enumerate(truths, 1)
    }
