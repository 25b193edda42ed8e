"""A plan, and its cells. Each has all that a worker needs in order to run any of its blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simlab.config.components import Component, digest
from simlab.config.settings import CellSettings, StudySettings
from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.core.network import DENSE_SIZE
from simlab.dgps.base import Process
from simlab.dgps.custom import CustomProcess
from simlab.networks.base import Generator
from simlab.networks.custom import CustomGenerator

# Each divides 500, so that round numbers of replications end on a block's boundary.
_BLOCK_SIZES = (250, 100, 50, 25, 10, 5, 2, 1)
_VALUES_PER_BLOCK = 160_000
_LINKS_PER_BLOCK = 8_000_000
_LEAST_SURVEYED, _MOST_SURVEYED = 10, 100


@dataclass(frozen=True)
class Cell:
    """`fingerprint` stands in for the network's options, if its generator gives one.

    `broken` says how the design breaks estimators' assumptions.
    """

    network: Component
    dgp: Component
    estimators: Mapping[str, Component]
    settings: CellSettings
    truth: Mapping[str, float]
    block_size: int
    fingerprint: str
    broken: Mapping[str, list[str]] = field(default_factory=dict)

    def components(self) -> list[Component]:
        return [self.network, self.dgp, *self.estimators.values()]

    def limit_of(self, label: str) -> float | None:
        """The seconds that one fit may take."""
        return self.settings.time_limit if self.estimators[label].target.is_plugin else None

    def content(self) -> dict[str, Any]:
        """The resolved configuration."""
        return {
            "network": self.network.content(),
            "dgp": self.dgp.content(),
            "estimator": {label: each.content() for label, each in self.estimators.items()},
            **self.settings.model_dump(mode="json"),
        }

    @cached_property
    def graphs_key(self) -> str:
        """Equal for cells of one run that have the same graphs."""
        network, settings = self.fingerprint or self.network.content(), self.settings
        return digest(
            network, settings.sample.model_dump(), settings.seed, self.network.target.code
        )

    @property
    def surveyed(self) -> range:
        """The replications whose networks are described: fewer, if each is large."""
        most = min(max(self.block_size, _LEAST_SURVEYED), _MOST_SURVEYED)
        return range(min(self.settings.replications, most) if self.settings.sample.redraw else 1)


@dataclass(frozen=True)
class Plan:
    """A study, ready to run. `swept` holds each swept key's value in every cell, or None."""

    cells: list[Cell]
    swept: dict[str, list[Any]]
    settings: StudySettings
    experiment: str | None
    notes: list[str]


def blocks(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def block_size(sizes: Ints, redraw: bool) -> int:
    """Replications per block: from the design alone, so that `jobs` never changes a number."""
    most = _VALUES_PER_BLOCK / sizes.sum()
    if redraw:
        most = min(most, _LINKS_PER_BLOCK / (sizes * np.minimum(sizes, DENSE_SIZE)).sum())
    return next(size for size in _BLOCK_SIZES if size <= max(most, 1))


def as_generator(built: Any) -> Generator:
    return built if isinstance(built, Generator) else CustomGenerator(function=_callable(built))


def as_process(built: Any, truth: Mapping[str, float] | None = None) -> Process:
    if isinstance(built, Process):
        return built
    return CustomProcess(function=_callable(built), expected=None if truth is None else dict(truth))


def _callable(built: Any) -> Any:
    if not callable(built):
        raise InputError(f"{built!r} is no network or DGP. Give a function, or a callable object.")
    return built
