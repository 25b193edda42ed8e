"""Turn each cell's configuration into a validated `Cell`, and collect all that is wrong."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from simlab.config import assumptions
from simlab.config.cell import Cell, block_size, linked
from simlab.config.components import TRUE_LINKS, Component, digest
from simlab.config.keys import under
from simlab.config.modelling import Truth, truth_of
from simlab.config.resolver import EVERY_ESTIMATOR_KEY
from simlab.config.settings import CellSettings
from simlab.config.stages import DGP, NETWORK, OBSERVE
from simlab.config.sweep import CellConfig
from simlab.contract.plugin import as_estimator
from simlab.core.arrays import Ints
from simlab.core.errors import InputError
from simlab.core.options import validated
from simlab.networks.base import Generator

_Result = TypeVar("_Result")


class _Built(NamedTuple):
    """A component with its defaults filled in, and the `instance` that the engine would use."""

    component: Component
    instance: Any


class _Graphs(NamedTuple):
    """The sizes of a sample's networks, and a digest of the generator's files (or "")."""

    sizes: Ints
    fingerprint: str


class _Paired(NamedTuple):
    """The result of checking a network generator and a DGP together.

    `generator` also draws the DGP's covariates, if the links depend on them. `truth` holds the
    DGP's true parameter values and its model, found on that generator's graphs.
    """

    generator: Generator
    truth: Truth


class Checker:
    """A validator of the cells of one study. A check that several cells share is made only once.

    Attributes
    ----------
    problems
        What is wrong with the cells so far, a message for each.
    notes
        What a reader of their results should know. Some may be repeated.
    effects
        The names of the true effects of their models.
    """

    def __init__(self) -> None:
        self.problems: list[str] = []
        self.notes: list[str] = []
        self.effects: list[str] = []
        self._results: dict[str, Any] = {}

    def cell(self, config: CellConfig) -> Cell | None:
        """Return the validated cell, or None if a problem keeps it from being built.

        Every problem is added to `problems`, which the caller must look at even if it gets a cell:
        one is still returned when the `observe` stage does not suit the networks' sizes.
        """
        settings = self._once(config.settings, partial(validated, CellSettings, config.settings))
        stages = self._build_all(config.stages)
        estimators = self._build_all(config.estimators)
        if settings is None:
            return None
        for label in settings.skip:
            if label not in config.estimators:
                self.notes.append(f"skip={label} names no estimator of this study.")
        if stages is None:
            return None

        network, dgp, observe = stages[NETWORK.key], stages[DGP.key], stages[OBSERVE.key]
        count = settings.sample.networks
        # Each `..._key` is a cache key for `_once`: the inputs that a check depends on.
        graphs_key = [network.component.content(), count]
        graphs = self._once(graphs_key, partial(self._graphs, network.instance, count))
        if graphs is None:
            return None
        observe_key = [graphs_key, observe.component.content()]
        self._once(observe_key, partial(observe.instance.suits, graphs.sizes))
        dgp_key = [settings.sample, settings.seed, settings.effects, dgp.component.content()]
        paired = self._once([graphs_key, *dgp_key], partial(self._pair, network, dgp, settings))
        if paired is None or estimators is None:
            return None
        return self._assemble(config, settings, stages, estimators, graphs, paired)

    def _assemble(
        self,
        config: CellConfig,
        settings: CellSettings,
        stages: Mapping[str, _Built],
        estimators: Mapping[str, _Built],
        graphs: _Graphs,
        paired: _Paired,
    ) -> Cell:
        """Make a cell of its validated parts, and find the assumptions that its design breaks."""
        process = stages[DGP.key].instance
        observer = stages[OBSERVE.key].instance
        instances = {label: built.instance for label, built in estimators.items()}
        true_values = paired.truth.values
        if any(estimator.specification.correlated_errors for estimator in instances.values()):
            true_values = true_values | process.of_the_errors()
        cell = Cell(
            stages={key: built.component for key, built in stages.items()},
            estimators={label: built.component for label, built in estimators.items()},
            settings=settings,
            truth=true_values,
            block_size=block_size(graphs.sizes, settings.sample.redraw or not observer.is_perfect),
            fingerprint=graphs.fingerprint,
            model=paired.truth.summary,
            for_every_estimator=under(EVERY_ESTIMATOR_KEY, config.values),
        )
        if not observer.is_perfect:
            self.notes += _notes_on_true_links(cell)
        departures = paired.generator.departures() | process.departures()
        broken = assumptions.broken(
            cell, paired.generator, paired.truth.model, departures, observer, instances
        )
        return replace(cell, broken=broken)

    def _build_all(self, components: Mapping[str, Component]) -> dict[str, _Built] | None:
        """Build every one of some components, and return None if any of them is at fault."""
        built = {}
        for name, component in components.items():
            identity = [component.key, component.content()]
            if result := self._once(identity, partial(self._build, component)):
                built[name] = result
        return built if len(built) == len(components) else None

    def _build(self, component: Component) -> _Built:
        """Build a stage's or an estimator's component, and collect the notes on its options."""
        built = component.build()
        stage = component.stage
        if stage is None:  # it is an estimator
            instance = as_estimator(built, options=component.options)
        else:
            instance = stage.wrap(built, component.common_options())
        if component.target.is_plugin:
            self.notes += _notes_on_shared_names(component)
        elif stage is not NETWORK:  # a generator's notes come once it has read its files
            label = component.key.removeprefix("estimator.")
            self.notes += [f"{label}: {note}" for note in built.notes()]
        return _Built(component.normalised(built), instance)

    def _graphs(self, generator: Generator, count: int) -> _Graphs:
        """Find the sizes of a sample's `count` networks, and collect the generator's notes."""
        sizes = generator.sizes_of(count)
        self.notes += generator.notes()
        return _Graphs(sizes, generator.fingerprint())

    def _pair(self, network: _Built, dgp: _Built, settings: CellSettings) -> _Paired:
        """Check that a generator and a DGP suit each other, and ask the DGP for its true values."""
        sample = settings.sample
        generator = linked(network.instance, dgp.instance)
        # Whether every network of every replication is a new draw.
        independent = sample.redraw and (sample.distinct or sample.networks == 1)
        # `supplies` names what the generator draws beside the links, such as covariates.
        self.notes += dgp.instance.suits(generator.supplies(), independent)
        plugin = dgp.component.name if dgp.component.target.is_plugin else None
        truth = truth_of(dgp.instance, generator, settings, plugin)
        self.notes += truth.notes
        self.effects += truth.effects
        return _Paired(generator, truth)

    def _once(self, identity: Any, step: Callable[[], _Result]) -> _Result | None:
        """Return `step()`, cached under the key `identity`.

        If it raises an `InputError`, the messages are added to `problems`, and the result is None.
        """
        key = digest(identity)
        if key not in self._results:
            try:
                self._results[key] = step()
            except InputError as error:
                self._results[key] = None
                self.problems += error.args
        return self._results[key]


def _notes_on_shared_names(plugin: Component) -> list[str]:
    """Return notes on names that mean something both to simlab and to a stage's plugin.

    There are two cases. The plugin's `**kwargs` swallows an option that simlab would otherwise act
    on. Or simlab passes an argument, such as `latent`, that the plugin seems to mean as an option
    of its own, since its default is a number or text. An estimator gets no notes.
    """
    stage = plugin.stage
    if stage is None:
        return []
    notes = []
    arguments = plugin.named_arguments()
    for name in plugin.common_options_taken_over():
        if name not in arguments:
            notes.append(
                f"{plugin.name} takes any keyword, so {stage.key}.{name} is passed to it, and "
                "simlab does not act on it. To have simlab do so, remove **kwargs."
            )
    for name in plugin.optional_arguments_filled():
        default = arguments[name].default
        if isinstance(default, int | float | str):
            notes.append(
                f"simlab passes its own {name} to {plugin.name}, in place of the default "
                f"{default!r}. For an option of your own, choose another name."
            )
    return notes


def _notes_on_true_links(cell: Cell) -> list[str]:
    """Return a note for each estimator that has its own argument `true_links`, set to true.

    simlab reads that option too, and shows the estimator the true links.
    """
    return [
        f"{label} has an argument {TRUE_LINKS}, which is true, so simlab also shows it the true "
        "links in place of the observed ones. If the argument means something else, rename it."
        for label, component in cell.estimators.items()
        if component.true_links and TRUE_LINKS in component.named_arguments()
    ]
