"""Validate every cell of a sweep before any work is done."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from simlab.config import assumptions
from simlab.config.cell import Cell, Plan, block_size, linked
from simlab.config.components import Component, digest
from simlab.config.keys import EVERY_ESTIMATOR, under
from simlab.config.modelling import Truth, truth_of
from simlab.config.nulls import null_cells
from simlab.config.settings import CellSettings, StudySettings
from simlab.config.stages import OBSERVE, as_generator, as_process
from simlab.config.sweep import CellConfig, Sweep
from simlab.contract.plugin import as_estimator
from simlab.core.arrays import Ints
from simlab.core.errors import InputError, suggest
from simlab.core.options import validated
from simlab.models import parameters
from simlab.models.parameters import PEER
from simlab.networks.base import Generator

_T = TypeVar("_T")


def make_plan(sweep: Sweep) -> Plan:
    """Raises one `InputError` that lists every problem. Duplicate cells are merged."""
    checker = _Checker(sweep.problems, sweep.notes)
    checked = [(checker.cell(config), config) for config in sweep.cells]
    checker.problems += _namesakes(sweep)
    if checker.problems:
        raise InputError(*checker.problems)
    unique = {digest(cell.content()): (cell, config) for cell, config in checked if cell}.values()
    cells = [cell for cell, _ in unique]
    cells, settings = _about_main_parameter(sweep, cells, checker.effects)
    if sweep.settings.precision.mcse and len({cell.settings.replications for cell in cells}) > 1:
        raise InputError("With precision.mcse, replications is the cap. Give it one value.")
    contents = [(cell.content(), config) for cell, config in unique]
    columns = {key: [_lookup(key, *each) for each in contents] for key in sweep.keys}
    swept = {
        key: values
        for key, values in columns.items()
        if len({repr(value) for value in values if value is not _ABSENT}) > 1
    }
    swept = {key: [None if v is _ABSENT else v for v in values] for key, values in swept.items()}
    design_notes = assumptions.notes(cells)
    notes = list(dict.fromkeys(checker.notes + design_notes))
    null = null_cells(swept, settings)
    return Plan(cells, swept, settings, sweep.experiment, notes, null, design_notes)


def _about_main_parameter(
    sweep: Sweep, cells: list[Cell], effects: list[str]
) -> tuple[list[Cell], StudySettings]:
    """Make the study one about its model's main parameter, where that is not `peer`.

    For a DGP that names no model and has no `peer`, that is its first parameter.
    """
    settings = sweep.settings
    known = [name for cell in cells for name in cell.truth]
    named = [cell.model.main_parameter for cell in cells if cell.model]
    if named and PEER not in named and named[0] in known:
        main = named[0]
    elif any(parameters.without_environment(name) == PEER for name in known):
        main = PEER
    else:
        main = next(iter(known), "")
    if main != PEER:
        cells = _without(sweep.unasked_for, cells)
        asked_for_peer = sweep.names_a_parameter and PEER in known
        is_default = settings.curve.parameter == PEER and not asked_for_peer
        if main and is_default and cells[0].estimators.keys().isdisjoint(sweep.unasked_for):
            curve = settings.curve.model_copy(update={"parameter": main})
            settings = settings.model_copy(update={"curve": curve})
    known += effects
    if any(cell.settings.effects for cell in cells):  # which the linear estimators report
        known += parameters.effects(parameters.covariates_in(known))
    if (parameter := settings.curve.parameter) not in (PEER, *known):
        raise InputError(
            f"curve.parameter={parameter} is no parameter. {suggest(parameter, known)}"
        )
    return cells, settings


def _without(labels: set[str], cells: list[Cell]) -> list[Cell]:
    """The default estimators say nothing of a model without `peer`, so others replace them."""
    if cells[0].estimators.keys() <= labels:
        return cells
    return [
        replace(
            cell,
            estimators={k: v for k, v in cell.estimators.items() if k not in labels},
            broken={k: v for k, v in cell.broken.items() if k not in labels},
        )
        for cell in cells
    ]


def _namesakes(sweep: Sweep) -> list[str]:
    """Python holds one module of a name, so two plugins cannot each have their own."""
    targets = {
        each.target
        for cell in sweep.cells
        for each in (cell.network, cell.dgp, cell.observe, *cell.estimators.values())
    }
    found: dict[str, dict[bytes, str]] = {}
    for name, source in (each for target in targets for each in target.modules.items()):
        found.setdefault(name, {})[source.content] = source.path
    return [
        f"Plugins import different modules named {name}: {' and '.join(sorted(each.values()))}. "
        "Rename one."
        for name, each in found.items()
        if len(each) > 1
    ]


class _Checker:
    """Builds each different component once, and collects what is wrong."""

    def __init__(self, problems: list[str], notes: list[str]) -> None:
        self.problems, self.notes = list(problems), list(notes)
        self.effects: list[str] = []
        self._done: dict[str, Any] = {}

    def cell(self, config: CellConfig) -> Cell | None:
        settings = self._once(config.settings, lambda: validated(CellSettings, config.settings))
        network = self._component(config.network, as_generator)
        dgp = self._component(config.dgp, as_process)
        observe = self._component(
            config.observe, partial(OBSERVE.wrap, options=config.observe.common_options())
        )
        estimators = {
            label: self._component(each, partial(as_estimator, options=each.options))
            for label, each in config.estimators.items()
        }
        for label in settings.skip if settings else ():
            if label not in estimators:
                self.notes.append(f"skip={label} names no estimator of this study.")
        if not (settings and network and dgp and observe):
            return None
        process, survey, sample = dgp[1], observe[1], settings.sample

        def describe() -> tuple[Ints, str]:
            sizes = network[1].sizes_of(sample.networks)
            self.notes += network[1].notes()
            return sizes, network[1].fingerprint()

        graphs = [network[0].content(), sample.networks]
        if (described := self._once(graphs, describe)) is None:
            return None
        sizes, fingerprint = described
        self._once([graphs, observe[0].content()], lambda: survey.suits(sizes))

        def pair_up() -> tuple[Generator, Truth]:
            generator = linked(network[1], process)
            independent = sample.redraw and (sample.distinct or sample.networks == 1)
            self.notes += process.suits(generator.supplies(), independent)
            plugin = dgp[0].name if dgp[0].target.is_plugin else None
            truth = truth_of(process, generator, settings, plugin)
            self.notes += truth.notes
            self.effects += truth.effects
            return generator, truth

        paired = self._once(
            [graphs, sample, settings.seed, settings.effects, dgp[0].content()], pair_up
        )
        fitted = {label: pair[0] for label, pair in estimators.items() if pair}
        if paired is None or len(fitted) < len(estimators):
            return None
        generator, truth = paired
        size = block_size(sizes, sample.redraw or not survey.is_perfect)
        built = {label: pair[1] for label, pair in estimators.items() if pair}
        values = truth.values
        if any(each.specification.correlated_errors for each in built.values()):
            values = values | process.of_the_errors()
        cell = Cell(
            {pair[0].key: pair[0] for pair in (network, dgp, observe)},
            fitted,
            settings,
            values,
            size,
            fingerprint,
            model=truth.summary,
            for_every_estimator=under(f"estimator.{EVERY_ESTIMATOR}", config.values),
        )
        departures = generator.departures() | process.departures()
        broken = assumptions.broken(cell, generator, truth.model, departures, survey, built)
        return replace(cell, broken=broken)

    def _component(
        self, component: Component, adapt: Callable[[Any], _T]
    ) -> tuple[Component, _T] | None:
        def build() -> tuple[Component, _T]:
            built = component.build()
            adapted = adapt(built)
            if component.key != "network" and not component.target.is_plugin:
                label = component.key.removeprefix("estimator.")
                self.notes += [f"{label}: {note}" for note in built.notes()]
            return component.normalised(built), adapted

        return self._once([component.key, component.content()], build)

    def _once(self, identity: Any, step: Callable[[], _T]) -> _T | None:
        key = digest(identity)
        if key not in self._done:
            try:
                self._done[key] = step()
            except InputError as error:
                self._done[key] = None
                self.problems += error.args
        return self._done[key]


_ABSENT = object()


def _lookup(key: str, content: dict[str, Any], config: CellConfig) -> Any:
    """A key's value in a cell, in the form that validation gave it."""
    if key.startswith(f"estimator.{EVERY_ESTIMATOR}."):
        return config.values.get(key, _ABSENT)
    found: Any = content
    for part in key.split("."):
        if part == "method" and part not in found:
            part = "_name_" if "_name_" in found else "name"
        if part not in found:
            return _ABSENT
        found = found[part]
    return found.get("_name_", found["name"]) if key in ("network", "dgp", "observe") else found
