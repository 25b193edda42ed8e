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
from simlab.core.options import validated
from simlab.dgps.base import Process
from simlab.dgps.covariates import WithCovariates
from simlab.dgps.custom import CustomProcess
from simlab.models.base import ModelSummary
from simlab.networks.base import Generator
from simlab.networks.custom import CustomGenerator
from simlab.observation import CustomSurvey, Survey

# Each divides 500, so that round numbers of replications end on a block's boundary.
_BLOCK_SIZES = (250, 100, 50, 25, 10, 5, 2, 1)
_VALUES_PER_BLOCK = 160_000
_LINKS_PER_BLOCK = 8_000_000
_LEAST_SURVEYED, _MOST_SURVEYED = 10, 100


@dataclass(frozen=True)
class Cell:
    """`fingerprint` stands in for the network's options, if its generator gives one.

    `broken` says how the design breaks estimators' assumptions. `model` is the one that the
    outcomes follow, if that is known or assumed. `for_every_estimator` holds the options that were
    given as `estimator.all.OPTION`.
    """

    network: Component
    dgp: Component
    observe: Component
    estimators: Mapping[str, Component]
    settings: CellSettings
    truth: Mapping[str, float]
    block_size: int
    fingerprint: str
    broken: Mapping[str, list[str]] = field(default_factory=dict)
    model: ModelSummary | None = None
    for_every_estimator: Mapping[str, Any] = field(default_factory=dict)

    def design(self) -> list[Component]:
        """What draws the samples."""
        return [self.network, self.dgp, self.observe]

    def components(self) -> list[Component]:
        return [*self.design(), *self.estimators.values()]

    def generator(self) -> Generator:
        generator = as_generator(self.network.build())
        return linked(generator, self.dgp.build()) if generator.uses_covariates else generator

    def survey(self) -> Survey:
        return as_survey(self.observe, self.observe.build())

    @cached_property
    def sees_with_error(self) -> bool:
        return self.observe.target.is_plugin or not self.survey().is_perfect

    @cached_property
    def behind_the_links(self) -> dict[str, Any]:
        """The options of the DGP that decide the graphs too."""
        if self.network.target.is_plugin or not self.network.target.load().uses_covariates:
            return {}
        return self.dgp.build().covariate_options()

    def limit_of(self, label: str) -> float | None:
        """The seconds that one fit may take."""
        return self.settings.time_limit if self.estimators[label].target.is_plugin else None

    def content(self) -> dict[str, Any]:
        """The resolved configuration."""
        return {
            "network": self.network.content(),
            "dgp": self.dgp.content(),
            "observe": self.observe.content(),
            "estimator": {label: each.content() for label, each in self.estimators.items()},
            **self.settings.model_dump(mode="json"),
        }

    @cached_property
    def graphs_key(self) -> str:
        """Equal for cells of one run that have the same graphs."""
        network, settings = self.fingerprint or self.network.content(), self.settings
        code, covariates = self.network.target.code, self.behind_the_links
        return digest(network, settings.sample.model_dump(), settings.seed, code, covariates)

    @property
    def surveyed(self) -> range:
        """The replications whose networks are described: fewer, if each is large."""
        most = min(max(self.block_size, _LEAST_SURVEYED), _MOST_SURVEYED)
        differ = self.settings.sample.redraw or self.sees_with_error
        return range(min(self.settings.replications, most) if differ else 1)


@dataclass(frozen=True)
class Plan:
    """A study, ready to run. `swept` holds each swept key's value in every cell, or None.

    `null` says which cells are under the null of the tests, if any are. `design_notes` are those of
    the `notes` that say how the design breaks assumptions, and so mean nothing for a fit to data.
    """

    cells: list[Cell]
    swept: dict[str, list[Any]]
    settings: StudySettings
    experiment: str | None
    notes: list[str]
    null: dict[str, Any] | None = None
    design_notes: list[str] = field(default_factory=list)


def blocks(total: int, size: int) -> list[range]:
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def block_size(sizes: Ints, redraw: bool) -> int:
    """Replications per block: from the design alone, so that `jobs` never changes a number.

    With `redraw`, each has graphs of its own, true or observed.
    """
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


def as_survey(component: Component, built: Any) -> Survey:
    if isinstance(built, Survey):
        return built
    options = component.common_options() | {"function": _callable(built)}
    return validated(CustomSurvey, options, "observe.")


def linked(generator: Generator, process: Any) -> Generator:
    """The generator with the DGP's covariates, if its links depend on them."""
    if not generator.uses_covariates:
        return generator
    if not isinstance(process, WithCovariates):
        raise InputError(
            "This network's links depend on the covariates of dgp=linear or dgp=binary_game, and "
            "this DGP has its own. Choose another network, or one of those."
        )
    return generator.on(process.without_coefficients())


def _callable(built: Any) -> Any:
    if not callable(built):
        raise InputError(
            f"{built!r} is no network, DGP or observer. Give a function, or a callable object."
        )
    return built
