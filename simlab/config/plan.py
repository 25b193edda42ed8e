"""Validate every cell of a sweep before any work is done."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from simlab.config import assumptions
from simlab.config.cell import Cell, Plan, as_generator, as_process, block_size
from simlab.config.components import Component, digest
from simlab.config.keys import EVERY_ESTIMATOR
from simlab.config.settings import CellSettings
from simlab.config.sweep import CellConfig, Sweep
from simlab.core.errors import InputError, suggest
from simlab.core.options import validated
from simlab.core.parameters import PEER
from simlab.core.streams import stream
from simlab.plugins import require_estimator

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
    parameter, known = sweep.settings.curve.parameter, {name for c in cells for name in c.truth}
    if parameter not in (PEER, *known):
        raise InputError(
            f"curve.parameter={parameter} is no parameter. {suggest(parameter, known)}"
        )
    if sweep.settings.precision.mcse and len({cell.settings.replications for cell in cells}) > 1:
        raise InputError("With precision.mcse, replications is the cap. Give it one value.")
    contents = [(cell.content(), config) for cell, config in unique]
    columns = {key: [_lookup(key, *each) for each in contents] for key in sweep.keys}
    swept = {
        key: values
        for key, values in columns.items()
        if len({repr(value) for value in values if value is not _ABSENT}) > 1
    }
    return Plan(
        cells,
        {key: [None if v is _ABSENT else v for v in values] for key, values in swept.items()},
        sweep.settings,
        sweep.experiment,
        list(dict.fromkeys(checker.notes + assumptions.notes(cells))),
    )


def _namesakes(sweep: Sweep) -> list[str]:
    """Python holds one module of a name, so two plugins cannot each have their own."""
    targets = {e.target for c in sweep.cells for e in (c.network, c.dgp, *c.estimators.values())}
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
        self._done: dict[str, Any] = {}

    def cell(self, config: CellConfig) -> Cell | None:
        settings = self._once(config.settings, lambda: validated(CellSettings, config.settings))
        network = self._component(config.network, as_generator)
        dgp = self._component(config.dgp, as_process)
        estimators = {
            label: self._component(each, require_estimator)
            for label, each in config.estimators.items()
        }
        for label in settings.skip if settings else ():
            if label not in estimators:
                self.notes.append(f"skip={label} names no estimator of this study.")
        if not (settings and network and dgp):
            return None
        generator, process, sample = network[1], dgp[1], settings.sample

        def survey() -> tuple[int, str]:
            size = block_size(generator.sizes_of(sample.networks), sample.redraw)
            self.notes += generator.notes()
            return size, generator.fingerprint()

        def trial() -> Any:
            return generator.draw(stream(0, "trial", 0), sample.networks, sample.distinct)

        graphs = [network[0].content(), sample.networks, sample.redraw]
        surveyed = self._once(graphs, survey)
        if surveyed is None:
            return None

        def pair_up() -> dict[str, float]:
            independent = sample.redraw and (sample.distinct or sample.networks == 1)
            self.notes += process.suits(generator.supplies(), independent)
            return process.truth(trial)

        truth = self._once([graphs, sample.distinct, dgp[0].content()], pair_up)
        fitted = {label: pair[0] for label, pair in estimators.items() if pair}
        if truth is None or len(fitted) < len(estimators):
            return None
        cell = Cell(network[0], dgp[0], fitted, settings, truth, *surveyed)
        built = {label: pair[1] for label, pair in estimators.items() if pair}
        departures = generator.departures() | process.departures()
        return replace(cell, broken=assumptions.broken(cell, generator, departures, built))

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
    return found.get("_name_", found["name"]) if key in ("network", "dgp") else found
