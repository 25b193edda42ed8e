"""Make the plan of a study from its sweep, validating every cell before any work is done."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from simlab.config import assumptions
from simlab.config.cell import Cell, Plan
from simlab.config.checker import Checker
from simlab.config.components import Component, digest
from simlab.config.keys import EVERY_ESTIMATOR, METHOD, flatten
from simlab.config.nulls import null_cells
from simlab.config.settings import StudySettings
from simlab.config.sweep import CellConfig, Sweep
from simlab.core.errors import InputError, suggest
from simlab.models import parameters
from simlab.models.parameters import PEER

# The value of a key in a cell to which it does not apply. None is a value like any other.
_ABSENT = object()


def make_plan(sweep: Sweep) -> Plan:
    """Return the plan, with equal cells merged, or raise one `InputError` with every problem."""
    checker = Checker()
    unique: dict[str, tuple[Cell, CellConfig]] = {}
    for config in sweep.cells:
        if cell := checker.cell(config):
            unique[digest(cell.content())] = cell, config
    problems = [*sweep.problems, *checker.problems, *_module_clashes(sweep)]
    if problems:
        raise InputError(*problems)

    cells = [cell for cell, _ in unique.values()]
    cells, settings = _about_main_parameter(sweep, cells)
    _require_parameter(settings.curve.parameter, cells, checker.effects)
    if settings.precision.mcse and len({cell.settings.replications for cell in cells}) > 1:
        raise InputError("With precision.mcse, replications is the cap. Give it one value.")
    swept = _swept(sweep.keys, list(unique.values()))
    design_notes = assumptions.notes(cells)
    notes = list(dict.fromkeys([*sweep.notes, *checker.notes, *design_notes]))
    null = null_cells(swept, settings)
    return Plan(cells, swept, settings, sweep.experiment, notes, null, design_notes)


def _about_main_parameter(sweep: Sweep, cells: list[Cell]) -> tuple[list[Cell], StudySettings]:
    """Adapt the default estimators and `curve.parameter`, if the main parameter is not `peer`.

    The default estimators that the user never mentioned are dropped, if any others remain. The
    curve then shows the main parameter, unless the user chose one or default estimators are left.
    """
    settings = sweep.settings
    main = _main_parameter(cells)
    if main == PEER:
        return cells, settings
    cells = _without_estimators(sweep.unasked_for, cells)
    asked_for_peer = sweep.names_a_parameter and any(PEER in cell.truth for cell in cells)
    curve_is_default = settings.curve.parameter == PEER and not asked_for_peer
    has_default_estimators = not sweep.unasked_for.isdisjoint(cells[0].estimators)
    if main and curve_is_default and not has_default_estimators:
        curve = settings.curve.model_copy(update={"parameter": main})
        settings = settings.model_copy(update={"curve": curve})
    return cells, settings


def _main_parameter(cells: list[Cell]) -> str:
    """Return the main parameter of the cells' model, or "" if there is no parameter at all.

    Without a model that says otherwise it is `peer` or, if no cell has that, the first parameter.
    """
    known = [name for cell in cells for name in cell.truth]
    of_models = [cell.model.main_parameter for cell in cells if cell.model]
    if of_models and PEER not in of_models and of_models[0] in known:
        return of_models[0]
    if any(parameters.without_environment(name) == PEER for name in known):
        return PEER
    return known[0] if known else ""


def _without_estimators(labels: set[str], cells: list[Cell]) -> list[Cell]:
    """Take some estimators out of every cell, unless that would leave none."""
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


def _require_parameter(parameter: str, cells: list[Cell], effects: list[str]) -> None:
    """Refuse a `curve.parameter` that is neither a parameter nor an effect of any cell."""
    known = [name for cell in cells for name in cell.truth] + effects
    if any(cell.settings.effects for cell in cells):  # which the linear estimators report
        known += parameters.effects(parameters.covariates_in(known))
    if parameter not in (PEER, *known):
        raise InputError(
            f"curve.parameter={parameter} is no parameter. {suggest(parameter, known)}"
        )


def _module_clashes(sweep: Sweep) -> list[str]:
    """Return a problem for each name under which plugins import different modules.

    Python holds only one module of a name.
    """
    targets = {
        component.target
        for cell in sweep.cells
        for component in (*cell.stages.values(), *cell.estimators.values())
    }
    paths_by_content: dict[str, dict[bytes, str]] = defaultdict(dict)
    for target in targets:
        for name, module in target.modules.items():
            paths_by_content[name][module.content] = module.path
    return [
        f"Plugins import different modules named {name}: {' and '.join(sorted(paths.values()))}. "
        "Rename one."
        for name, paths in paths_by_content.items()
        if len(paths) > 1
    ]


def _swept(keys: Sequence[str], cells: list[tuple[Cell, CellConfig]]) -> dict[str, list[Any]]:
    """Return the keys that do differ between cells, with each cell's value or None."""
    settings = [flatten(cell.settings.model_dump(mode="json")) for cell, _ in cells]
    swept = {}
    for key in keys:
        if key in settings[0]:
            values = [of_cell[key] for of_cell in settings]
        else:
            values = [_component_value(key, cell, config) for cell, config in cells]
        if len({repr(value) for value in values if value is not _ABSENT}) > 1:
            swept[key] = [None if value is _ABSENT else value for value in values]
    return swept


def _component_value(key: str, cell: Cell, config: CellConfig) -> Any:
    """Return the value of a stage's or an estimator's key, in the form that validation gave it."""
    group, _, option = key.partition(".")
    if group != "estimator":
        component = cell.stages.get(group)
        return component.name if component and not option else _option(component, option)
    label, _, option = option.partition(".")
    if label == EVERY_ESTIMATOR:
        return config.values.get(key, _ABSENT)
    component = cell.estimators.get(label)
    if component and option == METHOD and label not in config.method_is_option:
        return component.name
    return _option(component, option)


def _option(component: Component | None, name: str) -> Any:
    """Return the value of a component's option, or `_ABSENT` if either does not exist."""
    if component is None:
        return _ABSENT
    if name == "_target_":
        return component.target.identity
    return component.options.get(name, _ABSENT)
