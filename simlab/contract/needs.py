"""What an estimator needs of a sample, so that it is skipped where it does not apply."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from simlab.core.errors import NotApplicable, suggest
from simlab.core.sample import Block, networks_of

_T = TypeVar("_T")


@dataclass(frozen=True)
class Needs:
    links: bool = True
    networks: int = 1
    covariates: int = 0
    binary: bool = False
    largest: float = math.inf

    def unmet(self, block: Block) -> str | None:
        """Why the estimator does not apply to these samples, or None if it does."""
        if (count := block.group[-1] + 1) < self.networks:
            return (
                f"It needs at least {self.networks} networks, and a sample has {count}. "
                "Raise sample.networks, or set network.group."
            )
        if (count := len(block.names)) < self.covariates:
            return f"It needs at least {self.covariates} covariates, and the DGP has {count}."
        if (size := networks_of(block).first.sizes.max()) > self.largest:
            return (
                f"It holds n-by-n matrices, and takes networks of up to {self.largest:,} nodes, "
                f"not {size:,}. Use tsls, gmm, or qml with traces=auto."
            )
        if self.binary and not np.isin(block.y, (0, 1)).all():
            return "It needs outcomes that are 0 or 1."
        return None


def needs(
    *, links: bool = True, networks: int = 1, covariates: int = 0, binary: bool = False
) -> Callable[[_T], _T]:
    """Say what an estimator needs of a sample, so that it is skipped where that is lacking.

    Use this as a decorator on a function or a class. `networks` and `covariates` are the smallest
    numbers that the estimator can work with. `binary` asks for outcomes of 0 or 1. With
    `links=False` the estimator is not shown the links.
    """

    def declare(estimator: Any) -> Any:
        estimator.needs = Needs(links, networks, covariates, binary)
        return estimator

    return declare


def needs_of(estimator: Any) -> Needs:
    declared = getattr(getattr(estimator, "func", estimator), "needs", None)  # functools.partial
    return declared if isinstance(declared, Needs) else Needs()


def require_covariates(wanted: Iterable[str], names: Sequence[str]) -> None:
    """For options that name covariates, which cannot be checked until there is a sample."""
    for name in wanted:
        if name not in names:
            raise NotApplicable(f"There is no covariate {name}. {suggest(name, names)}")
