"""What an estimator needs of a sample, so that it is skipped where it does not apply."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from simlab.core.errors import InputError, NotApplicable, suggest
from simlab.core.sample import Block, networks_of
from simlab.models.base import Model

_Decorated = TypeVar("_Decorated")


@dataclass(frozen=True)
class Needs:
    """What `simlab.needs` declares. `largest` is the most nodes that one network may have."""

    links: bool = True
    networks: int = 1
    covariates: int = 0
    binary: bool = False
    largest: float = math.inf
    model: Model | None = None

    def unmet(self, block: Block) -> NotApplicable | None:
        """Return why the estimator does not apply to these samples, or None if it does."""
        sizes = networks_of(block).first.sizes
        if len(sizes) < self.networks:
            return NotApplicable(
                f"It needs at least {self.networks} networks, and a sample has {len(sizes)}.",
                more_networks="Raise sample.networks, or set network.group.",
            )
        if len(block.names) < self.covariates:
            return NotApplicable(
                f"It needs at least {self.covariates} covariates, and the model has "
                f"{len(block.names)}."
            )
        if sizes.max() > self.largest:
            return NotApplicable(
                f"It holds n-by-n matrices, and takes networks of up to {self.largest:,} nodes, "
                f"not {sizes.max():,}. Use tsls, gmm, or qml with traces=auto."
            )
        if self.binary and not np.isin(block.y, (0, 1)).all():
            return NotApplicable("It needs outcomes that are 0 or 1.")
        return None


def needs(
    *,
    links: bool = True,
    networks: int = 1,
    covariates: int = 0,
    binary: bool = False,
    model: Model | None = None,
) -> Callable[[_Decorated], _Decorated]:
    """Say which model an estimator fits, and what it needs of a sample.

    Use this as a decorator on a function or a class. Where a sample lacks what is needed, the
    estimator is skipped, with the status "not applicable".

    Parameters
    ----------
    links
        With False, the estimator is not shown the links.
    networks
        The fewest networks that it can work with.
    covariates
        The fewest covariates that it can work with.
    binary
        With True, the outcomes must be 0 or 1.
    model
        The model that it estimates, such as `simlab.LinearModel(aggregate="sum")` or a
        `simlab.Model` of your own. It decides the effects, and the design of `simlab.check`.

    Examples
    --------
    >>> @simlab.needs(networks=10, model=simlab.LinearModel())
    ... def clustered(sample):
    ...     return simlab.estimate(sample, "tsls", covariance="cr2")
    >>> study = simlab.run(estimator=clustered, replications=5, report=False)
    >>> study.failures["status"].tolist()
    ['not applicable']
    """
    require_model(model, "needs(model=...)")

    def declare(estimator: Any) -> Any:
        estimator.needs = Needs(links, networks, covariates, binary, model=model)
        return estimator

    return declare


def require_model(model: object, where: str) -> None:
    """Raise `InputError` unless what a user gave as a model is one, or is None."""
    if model is not None and not isinstance(model, Model):
        raise InputError(
            f"{where} takes an instance of simlab.Model, not {model!r}. Give one such as "
            "simlab.LinearModel(), with the parentheses."
        )


def require_covariates(wanted: Iterable[str], names: Sequence[str]) -> None:
    """Raise `NotApplicable` if an option names a covariate that the sample does not have."""
    missing = [name for name in wanted if name not in names]
    if missing:
        raise NotApplicable(f"There is no covariate {missing[0]}. {suggest(missing[0], names)}")
