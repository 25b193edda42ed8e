"""A plan, and its cells. A cell has all that a worker needs in order to run any of its blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from simlab.config.components import Component, digest
from simlab.config.settings import CellSettings, StudySettings
from simlab.config.stages import DGP, NETWORK, OBSERVE, STAGES, Stage, as_generator
from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.core.network import DENSE_SIZE
from simlab.dgps.covariates import WithCovariates
from simlab.models.base import ModelSummary
from simlab.networks.base import Generator
from simlab.observation import Survey

# Each divides 500, so that round numbers of replications end on a block's boundary.
_BLOCK_SIZES = (250, 100, 50, 25, 10, 5, 2, 1)
# The most values of one variable that a block holds: its replications times a sample's nodes.
_VALUES_PER_BLOCK = 160_000
# The most pairs of nodes that a block holds, where each replication has graphs of its own.
_LINKS_PER_BLOCK = 8_000_000
# The fewest replications that statistics of varying networks are taken from, if a cell has them.
_LEAST_SURVEYED = 10
# The most replications that statistics of the networks are taken from.
_MOST_SURVEYED = 100


@dataclass(frozen=True)
class Cell:
    """A validated design of a study, with the estimators to fit on its samples.

    Attributes
    ----------
    stages
        The component that fills each of the `STAGES`, by the stage's key.
    estimators
        The estimators' components, by label.
    settings
        The keys that belong to no component.
    truth
        The true value of each parameter.
    block_size
        The number of replications in a block.
    fingerprint
        A digest of the files that the generator reads, which stands in for its options; or "".
    broken
        For each estimator that is concerned, how the design breaks its assumptions.
    model
        The model that the outcomes follow, if that is known or assumed.
    for_every_estimator
        The options that were given as `estimator.all.OPTION`.
    """

    stages: Mapping[str, Component]
    estimators: Mapping[str, Component]
    settings: CellSettings
    truth: Mapping[str, float]
    block_size: int
    fingerprint: str
    broken: Mapping[str, list[str]] = field(default_factory=dict)
    model: ModelSummary | None = None
    for_every_estimator: Mapping[str, Any] = field(default_factory=dict)

    @property
    def network(self) -> Component:
        """The component that draws the networks."""
        return self.stages[NETWORK.key]

    @property
    def dgp(self) -> Component:
        """The component that draws the covariates and the outcomes."""
        return self.stages[DGP.key]

    @property
    def observe(self) -> Component:
        """The component that decides which links are seen."""
        return self.stages[OBSERVE.key]

    def design(self) -> list[Component]:
        """Return the components that draw the samples, in the order of the stages."""
        return [self.stages[stage.key] for stage in STAGES]

    def components(self) -> list[Component]:
        """Return the components of the design, and then those of the estimators."""
        return [*self.design(), *self.estimators.values()]

    def build(self, stage: Stage) -> Any:
        """Build what fills a stage, as an instance of that stage's base class."""
        component = self.stages[stage.key]
        return stage.wrap(component.build(), component.common_options())

    def generator(self) -> Generator:
        """Build the network generator, with the DGP's covariates if its links depend on them."""
        generator = as_generator(self.network.build())
        return linked(generator, self.dgp.build()) if generator.uses_covariates else generator

    def survey(self) -> Survey:
        """Build the `observe` stage, which turns the true links into the observed ones."""
        return self.build(OBSERVE)

    @cached_property
    def sees_with_error(self) -> bool:
        """Whether the observed links may differ from the true ones."""
        return self.observe.target.is_plugin or not self.survey().is_perfect

    @cached_property
    def behind_the_links(self) -> dict[str, Any]:
        """The DGP's options for its covariates if the links depend on those, and else nothing."""
        if self.network.target.is_plugin or not self.network.target.load().uses_covariates:
            return {}
        return self.dgp.build().covariate_options()

    def limit_of(self, label: str) -> float | None:
        """Return the seconds that one fit of an estimator may take. Only plugins have a limit."""
        return self.settings.time_limit if self.estimators[label].target.is_plugin else None

    def content(self) -> dict[str, Any]:
        """Return the cell's whole configuration, as a manifest holds it."""
        return {
            **{component.key: component.content() for component in self.design()},
            "estimator": {label: each.content() for label, each in self.estimators.items()},
            **self.settings.model_dump(mode="json"),
        }

    @cached_property
    def graphs_key(self) -> str:
        """A digest that is equal for the cells of one run that have the same graphs."""
        return digest(
            self.fingerprint or self.network.content(),
            self.settings.sample.model_dump(),
            self.settings.seed,
            self.network.target.code,
            self.behind_the_links,
        )

    @property
    def surveyed(self) -> range:
        """The replications from which the networks' statistics, such as density, are computed.

        That is the first alone if all have the same links. Otherwise it is about one block's worth,
        so fewer where samples are large.
        """
        if not (self.settings.sample.redraw or self.sees_with_error):
            return range(1)
        most = min(max(self.block_size, _LEAST_SURVEYED), _MOST_SURVEYED)
        return range(min(self.settings.replications, most))


@dataclass(frozen=True)
class Plan:
    """A validated study, ready to run.

    Attributes
    ----------
    cells
        Its cells, no two of which are the same.
    swept
        For each swept key, its value in every cell; None where the key does not apply.
    settings
        The keys that hold for the whole study.
    experiment
        The name of the experiment file that it came from, if any.
    notes
        What a reader of the results should know.
    null
        Which cells are under the null hypothesis of the tests, if any are. See `null_cells`.
    design_notes
        Those of the `notes` that say how the design breaks assumptions, and so mean nothing for a
        fit to data.
    """

    cells: list[Cell]
    swept: dict[str, list[Any]]
    settings: StudySettings
    experiment: str | None
    notes: list[str]
    null: dict[str, Any] | None = None
    design_notes: list[str] = field(default_factory=list)


def blocks(total: int, size: int) -> list[range]:
    """Split `total` replications into consecutive blocks of `size`. The last may be shorter."""
    return [range(start, min(start + size, total)) for start in range(0, total, size)]


def block_size(sizes: Ints, redraw: bool) -> int:
    """Return the number of replications in a block, given the sizes of a sample's networks.

    It follows from the design alone, so that `jobs` never changes a number. With `redraw`, each
    replication has graphs of its own, true or observed.
    """
    most = _VALUES_PER_BLOCK / sizes.sum()
    if redraw:
        # A network of n nodes counts as n² pairs, or as n × DENSE_SIZE if it is larger than that.
        most = min(most, _LINKS_PER_BLOCK / (sizes * np.minimum(sizes, DENSE_SIZE)).sum())
    return next(size for size in _BLOCK_SIZES if size <= max(most, 1))


def linked(generator: Generator, process: Any) -> Generator:
    """Return a generator that also draws the covariates of the DGP `process`, if links need them.

    A generator whose links do not depend on covariates is returned as it is.
    """
    if not generator.uses_covariates:
        return generator
    if not isinstance(process, WithCovariates):
        raise InputError(
            "This network's links depend on the covariates of dgp=linear or dgp=binary_game, and "
            "this DGP has its own. Choose another network, or one of those."
        )
    return generator.on(process.without_coefficients())
