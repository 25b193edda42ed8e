"""Expand an experiment and the user's settings into the configuration of each cell.

From weakest to strongest: the groups' files, the user's primary file, the experiment's values, its
sweep, its listed cells, and the user's settings.

A key is a dotted name such as `dgp.peer`, and a group is a key whose value is chosen by name, such
as `network`. Listed cells are the entries of the key `cells`. A grid (`Axes`) gives each key a list
of values, and `composed` is the configuration that Hydra makes of the files alone.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import product
from typing import Any

from simlab.config import interpolation, keys
from simlab.config.components import Component
from simlab.config.composer import Composer
from simlab.config.hydra_keys import advice
from simlab.config.keys import EVERY_ESTIMATOR, GROUPS, METHOD
from simlab.config.labels import DEFAULT_ESTIMATORS, by_label, preset_estimators, relabelled
from simlab.config.overrides import ADDED, DELETED, REMOVED, SWEEP_AND_CELLS, Axes, Parser
from simlab.config.resolver import EVERY_ESTIMATOR_KEY, Label, Resolver
from simlab.config.settings import CellSettings, StudySettings, keys_of
from simlab.config.stages import STAGES, stage_of
from simlab.core.errors import InputError
from simlab.core.options import validated
from simlab.plugins import is_code

_STUDY_KEYS = keys_of(StudySettings)
_CELL_KEYS = keys_of(CellSettings)


@dataclass(frozen=True)
class Request:
    """What the user asked for.

    Attributes
    ----------
    axes
        The values of each key that the user set. Those of a group may be classes or functions.
    cells
        The cells that the user listed.
    plugins
        Estimators to add to those that are chosen.
    relabelled
        The estimators that were given with a label, as in `estimator={"mine": boot}`.
    notes
        What the user should know about how the request was read.
    """

    axes: Axes
    cells: Sequence[Axes] = ()
    plugins: Sequence[Any] = ()
    relabelled: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class CellConfig:
    """A cell's `values` by dotted key, and those values sorted into components and `settings`.

    None of them is validated yet. `method_is_option` holds the labels for which the key
    `estimator.LABEL.method` sets a plugin's option, and does not choose the estimator.
    """

    values: Mapping[str, Any]
    stages: Mapping[str, Component]
    estimators: Mapping[str, Component]
    settings: Mapping[str, Any]
    method_is_option: set[str]


class Sweep:
    """The configurations of a study's cells, and the study's own settings.

    Attributes
    ----------
    experiment
        The name of the experiment file, or None.
    settings
        The keys that hold for the whole study.
    cells
        The configuration of each cell. Some may turn out to be the same.
    keys
        The keys that may differ between the cells.
    unasked_for
        The default estimators that the user has said nothing about.
    names_a_parameter
        Whether `curve.parameter` was set.
    problems
        What is wrong with the keys, a message for each.
    notes
        What the user should know about them.
    """

    def __init__(self, composer: Composer, request: Request) -> None:
        self._composer = composer
        self._resolver = Resolver(composer)
        self._now = datetime.now()
        # For each key with a ${...} in its value, the keys that it refers to.
        self._references: dict[str, set[str]] = defaultdict(set)
        self._deleted = [key for key, values in request.axes.items() if values[0] is DELETED]
        self._given = self._given_by(request)

        self.experiment = _only_value("experiment", request.axes.get("experiment", [None]))
        if self.experiment is DELETED:
            self.experiment = None
        composed = self._compose({key: values[0] for key, values in self._given.items()})
        self.experiment = self.experiment or composed["choices"].get("experiment")
        grids = self._grids(composed, request.cells)

        chosen = grids[0].get("estimator")
        for grid in grids:
            grid.pop("estimator", None)
        self._preset_labels = preset_estimators(composed)
        self._labels = self._labels_of(chosen, composed, request)

        self.settings = _study_settings(composed, grids)
        self.cells = self._cells_of(grids)

        set_keys = list(dict.fromkeys(key for grid in grids for key in grid))
        self.unasked_for: set[str] = set()
        if chosen is None and not composed.get("estimator"):
            mentioned = [key.split(".")[1] for key in set_keys if key.startswith("estimator.")]
            self.unasked_for = set(DEFAULT_ESTIMATORS) - {*mentioned, *request.axes.get(ADDED, ())}
        self.names_a_parameter = "curve.parameter" in set_keys

        known = {*_STUDY_KEYS, *_CELL_KEYS, *GROUPS, *self._resolver.known}
        # The user's own variables: keys that nothing takes, but that some ${...} refers to.
        variables = {name for names in self._references.values() for name in names} - known
        self.keys = self._keys_that_may_differ(set_keys, variables)
        self.problems: list[str] = []
        self.notes = [*request.notes, *self._resolver.notes]
        self._report_unused_keys(known | variables)
        self.notes += [f"{key} has no effect. {advice(key)}" for key in composer.ignored]
        self._settle_folder()

    def _given_by(self, request: Request) -> Axes:
        """Return the keys that the user set for the cells or the study. `~key` sets our default."""
        defaults = keys.flatten(self._composer.defaults)
        given = {key: [defaults[key]] for key in self._deleted if key in defaults}
        left_out = (*self._deleted, ADDED, REMOVED, "experiment")
        return given | {key: v for key, v in request.axes.items() if key not in left_out}

    def _compose(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Compose the files that these values choose. A stage that is given as code has none."""
        picked: dict[str, str | tuple[()]] = {}
        for stage in STAGES:
            if stage.key in values:
                source = values[stage.key]
                picked[stage.key] = () if is_code(source) else str(source)
        if self.experiment is not None:
            picked["experiment"] = str(self.experiment)
        elif "experiment" in self._deleted:
            picked["experiment"] = ()
        return self._composer.compose(picked)

    def _grids(self, composed: Mapping[str, Any], cells: Sequence[Axes]) -> list[Axes]:
        """Return, for each listed cell, the values of every key that it, a sweep or the user sets.

        Each combination of a grid's values is a cell. With no listed cells there is one grid.
        """
        parser = Parser(self._composer.choices)
        composed = {key: value for key, value in composed.items() if key not in self._deleted}
        swept = parser.sweep(composed.get("sweep") or {})
        listed = cells or parser.cells(composed.get("cells")) or [{}]
        if any("estimator" in cell for cell in listed):
            raise InputError("All cells have the same estimators: move estimator out of cells.")
        for key in swept:
            if all(key in cell for cell in listed):
                raise InputError(f"{key} is swept, but every listed cell sets it. Remove either.")
        # A listed cell's keys come first in the order, and its values replace the sweep's.
        return [self._not_overridden(cell | swept | cell) | self._given for cell in listed]

    def _not_overridden(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return an experiment's values, less those that `~key` or `estimator.all` overrides.

        `estimator.LABEL.method` is never overridden by `estimator.all.method` here, since it may
        say which estimator runs under that label.
        """
        for_everyone = keys.under(EVERY_ESTIMATOR_KEY, self._given).keys() - {METHOD}
        return {
            key: value
            for key, value in values.items()
            if key not in self._deleted
            and not (key.startswith("estimator.") and key.split(".", 2)[-1] in for_everyone)
        }

    def _labels_of(
        self, chosen: list[Any] | None, composed: Mapping[str, Any], request: Request
    ) -> dict[str, Label]:
        """Return the study's estimators: the `chosen` or preset ones, with the user's changes."""
        asked = self._preset_labels if chosen is None else chosen
        asked = [*asked, *request.axes.get(ADDED, ()), *request.plugins]
        sources = by_label(asked, self._resolver.target, self._composer.files("estimator"))
        for label in request.axes.get(REMOVED, ()):
            if label not in sources or len(sources) == 1:
                raise InputError(f"~estimator={label}: it is not in the study, or is the only one.")
            del sources[label]
        paired = relabelled(composed) | dict(request.relabelled)
        paired = {k: v for k, v in paired.items() if f"estimator.{k}.{METHOD}" not in self._deleted}
        return {name: Label(name, source, paired.get(name)) for name, source in sources.items()}

    def _cells_of(self, grids: list[Axes]) -> list[CellConfig]:
        """Return a cell for each combination of each grid's values, or refuse too many."""
        count = sum(math.prod(map(len, grid.values())) for grid in grids)
        if count > self.settings.max_cells:
            raise InputError(
                f"The sweep has {count:,} cells, and max_cells is {self.settings.max_cells:,}. "
                f"Sweep fewer values, or set max_cells={count}."
            )
        return [
            self._cell(dict(zip(grid, values, strict=True)))
            for grid in grids
            for values in product(*grid.values())
        ]

    def _cell(self, point: dict[str, Any]) -> CellConfig:
        """Return the configuration at one point of a grid, which gives each key one value."""
        composed = self._compose(point)
        not_values = ("choices", *SWEEP_AND_CELLS)
        preset = keys.flatten({k: v for k, v in composed.items() if k not in not_values})
        preset.pop("estimator", None)
        sources = {}
        for stage in STAGES:
            if stage.key in preset:
                raise InputError(
                    f"An experiment chooses its {stage.key} in its defaults list, with "
                    f"'- override /{stage.key}: {preset[stage.key]}'."
                )
            source = point.pop(stage.key, None)
            sources[stage.key] = source if is_code(source) else composed["choices"][stage.key]
        values = self._interpolated(self._not_overridden(preset) | point, sources)
        self._resolver.offered |= dict.fromkeys(values)

        stages = {
            key: self._resolver.component(key, source, keys.under(key, values))
            for key, source in sources.items()
        }
        estimators, method_is_option = {}, set()
        for name, label in self._labels.items():
            resolved = self._resolver.estimator(label, values, self._given)
            estimators[name] = resolved.component
            if resolved.method_is_option:
                method_is_option.add(name)
        settings = keys.nest({key: values[key] for key in _CELL_KEYS if key in values})
        return CellConfig(values, stages, estimators, settings, method_is_option)

    def _interpolated(self, values: dict[str, Any], sources: Mapping[str, Any]) -> dict[str, Any]:
        """Fill in every `${...}` of a cell's values, and remember which keys they refer to."""
        if isinstance(values["out"], str):
            choices = {key: str(source) for key, source in sources.items()}
            choices["experiment"] = self.experiment or "run"
            values["out"] = interpolation.folder_name(values["out"], choices, self._now)
        for key, value in values.items():
            if interpolation.is_interpolated(value):
                self._references[key] |= interpolation.references(value)
        return interpolation.resolved(values)

    def _keys_that_may_differ(self, set_keys: list[str], variables: set[str]) -> list[str]:
        """Return the keys that were set for the cells.

        One of the user's own `variables`, as in +n=50,100, is replaced by the keys that use ${n}.
        """
        referring = [key for key, names in self._references.items() if names & variables]
        left_out = variables | _STUDY_KEYS
        return [key for key in dict.fromkeys([*set_keys, *referring]) if key not in left_out]

    def _report_unused_keys(self, known: set[str]) -> None:
        """Add a problem or a note for each key that no cell takes.

        In a sweep over a group, a key may suit some cells only. An experiment's key may also
        belong to a choice that the user has replaced, which is no fault.
        """
        deleted = [key for key in self._deleted if key not in SWEEP_AND_CELLS]
        has_files = self.experiment or self._composer.has_primary
        for key in dict.fromkeys([*deleted, *self._resolver.offered]):
            if key in known:
                continue
            group, _, rest = key.partition(".")
            label = rest.partition(".")[0]
            # Whether the key comes from a file, and not from the user's own settings.
            is_inherited = key not in self._given and key not in self._deleted
            if group == "estimator" and label not in (*self._labels, EVERY_ESTIMATOR):
                if not (is_inherited and label in self._preset_labels):
                    self.problems.append(
                        f"{key}: the study has no estimator {label}. Options are written "
                        f"estimator.LABEL.option, with the label {EVERY_ESTIMATOR} or one of "
                        f"estimator={','.join(self._labels)}."
                    )
            elif is_inherited and has_files and group in self._given:
                self.notes.append(f"The experiment's {self._is_no_key(key)}, and is left out.")
            else:
                self.problems.append(f"{self._is_no_key(key)}. {_remedy(key, known)}")

    def _is_no_key(self, key: str) -> str:
        """Say that something is not a key, naming the choices that were made if it is a stage's."""
        group = key.partition(".")[0]
        if stage_of(group) is None:
            return f"{key} is not a key"
        names = dict.fromkeys(cell.stages[group].name for cell in self.cells)
        return f"{key} is not a key of {group}={','.join(names)}"

    def _settle_folder(self) -> None:
        """Give the study the `out` of its cells, in which every `${...}` has been filled in."""
        folders = {cell.values["out"] for cell in self.cells}
        if len(folders) > 1:
            self.problems.append("out refers to a swept key. A study has one folder for all cells.")
        values = self.settings.model_dump() | {"out": folders.pop()}
        self.settings = validated(StudySettings, values)


def _study_settings(composed: Mapping[str, Any], grids: list[Axes]) -> StudySettings:
    """Validate the keys of the whole study: the files' values, overridden by the grids'."""
    values = {key: value for key, value in keys.flatten(composed).items() if key in _STUDY_KEYS}
    for grid in grids:
        values |= {key: _only_value(key, grid[key]) for key in grid if key in _STUDY_KEYS}
    return validated(StudySettings, keys.nest(values))


def _remedy(key: str, known: set[str]) -> str:
    """Return a sentence on what to write in place of an unknown key."""
    group, _, option = key.partition(".")
    stage = stage_of(group)
    if stage and option in stage.optional_arguments:
        return (
            f"simlab itself passes {option} to a function that has such an argument. For an "
            "option of your own, choose another name."
        )
    return keys.nearest(key, known)


def _only_value(key: str, values: list[Any]) -> Any:
    if len(values) > 1:
        raise InputError(f"{key} cannot be swept. Give it one value.")
    return values[0]
