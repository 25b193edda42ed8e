"""Expand an experiment and the user's settings into the configuration of each cell.

From weakest to strongest: the groups' files, the user's primary file, the experiment's values, its
sweep, its listed cells, and the user's settings.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import product
from typing import Any

from simlab.config import interpolation, keys
from simlab.config.components import Component
from simlab.config.composer import Composer
from simlab.config.hydra_keys import advice
from simlab.config.keys import EVERY_ESTIMATOR, GROUPS
from simlab.config.overrides import ADDED, DELETED, REMOVED, Axes, Parser
from simlab.config.settings import CellSettings, StudySettings, keys_of
from simlab.core.errors import InputError
from simlab.core.options import validated
from simlab.plugins import Target, is_code

DEFAULT_ESTIMATORS = ("ols", "tsls", "g2sls")

_STUDY_KEYS = keys_of(StudySettings)
_CELL_KEYS = keys_of(CellSettings)
_SWEPT_GROUPS = ("network", "dgp", "observe")
_WHOLE_PARTS = ("sweep", "cells")
_EVERYONE = f"estimator.{EVERY_ESTIMATOR}"


@dataclass(frozen=True)
class Request:
    """What the user asked for. `axes` may hold callables for the groups."""

    axes: Axes
    cells: Sequence[Axes] = ()
    plugins: Sequence[Any] = ()


@dataclass(frozen=True)
class CellConfig:
    """One cell's `values` by dotted key, and sorted into components. They are not yet validated."""

    values: Mapping[str, Any]
    network: Component
    dgp: Component
    observe: Component
    estimators: Mapping[str, Component]
    settings: Mapping[str, Any]


class Sweep:
    """The cells of a study, the keys that were set for them, and the study's own settings."""

    def __init__(self, composer: Composer, request: Request) -> None:
        self._composer, self._now = composer, datetime.now()
        self._deleted = [key for key, values in request.axes.items() if values[0] is DELETED]
        usual = keys.flatten(composer.defaults)
        self._given = {key: [usual[key]] for key in self._deleted if key in usual}
        self._given |= {key: v for key, v in request.axes.items() if key not in self._deleted}
        added, removed = (self._given.pop(key, []) for key in (ADDED, REMOVED))
        self._references: dict[str, set[str]] = {}
        self._targets: dict[Any, Target] = {}
        self._names: dict[str, list[Target]] = {}
        self._offered = dict.fromkeys(k for k in self._deleted if k not in _WHOLE_PARTS)
        self._known = {*_STUDY_KEYS, *_CELL_KEYS, *GROUPS}
        self.experiment = _single("experiment", self._given.pop("experiment", [None]))
        base = self._compose({key: values[0] for key, values in self._given.items()})
        self.experiment = self.experiment or base["choices"].get("experiment")
        layers = self._layers(base, request.cells)

        preset = _preset_estimators(base)
        self._labels = self._select([*layers[0].get("estimator", preset), *added], request.plugins)
        chosen = "estimator" in layers[0] or base.get("estimator")
        for label in removed:
            if not self._labels.pop(label, None) or not self._labels:
                raise InputError(f"~estimator={label}: it is not in the study, or is the only one.")
        for axes in layers:
            axes.pop("estimator", None)
        self._dropped_labels = set(preset) - set(self._labels)
        self.settings = self._study_settings(base, layers)
        count = sum(math.prod(map(len, axes.values())) for axes in layers)
        if count > self.settings.max_cells:
            raise InputError(
                f"The sweep has {count:,} cells, and max_cells is {self.settings.max_cells:,}. "
                f"Sweep fewer values, or set max_cells={count}."
            )
        every = dict.fromkeys(key for axes in layers for key in axes)
        self.cells = [
            self._cell(dict(zip(axes, values, strict=True)))
            for axes in layers
            for values in product(*axes.values())
        ]
        # The default estimators that the user has said nothing about.
        mentioned = {*added, *(key.split(".")[1] for key in every if key.startswith("estimator."))}
        self.unasked_for = set() if chosen else set(DEFAULT_ESTIMATORS) - mentioned
        self.names_a_parameter = "curve.parameter" in every
        self.keys = self._swept_keys([key for key in every if key not in _STUDY_KEYS])
        self.problems, self.notes = self._unused_keys()
        self.notes += [f"{key} has no effect. {advice(key)}" for key in composer.ignored]
        if len(outs := {cell.values["out"] for cell in self.cells}) > 1:
            self.problems.append("out refers to a swept key. A study has one folder for all cells.")
        self.settings = validated(StudySettings, self.settings.model_dump() | {"out": outs.pop()})

    def _swept_keys(self, given: list[str]) -> list[str]:
        """A variable of the user's own, as in +n=50,100, gives way to the keys that refer to it."""
        variables = {name for own in self._references.values() for name in own} - self._known
        self._known |= variables
        using = [key for key, own in self._references.items() if own & variables]
        return list(
            dict.fromkeys(k for k in [*given, *using] if k not in {*variables, *_STUDY_KEYS})
        )

    def _compose(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """With no file at all for a group that is given as code."""
        chosen = {group: values[group] for group in _SWEPT_GROUPS if group in values}
        files = {group: () if is_code(name) else str(name) for group, name in chosen.items()}
        if self.experiment is not None or "experiment" in self._deleted:
            files["experiment"] = () if self.experiment is None else str(self.experiment)
        return self._composer.compose(files)

    def _layers(self, base: Mapping[str, Any], cells: Sequence[Axes]) -> list[Axes]:
        """For each listed cell, the values of every key that is set outside the base."""
        parser = Parser(self._composer.choices)
        base = {key: value for key, value in base.items() if key not in self._deleted}
        swept = parser.sweep(base.get("sweep") or {})
        listed = cells or parser.cells(base.get("cells")) or [{}]
        for key in ("estimator", *swept):
            if all(key in cell for cell in listed) and key in swept:
                raise InputError(f"{key} is swept, but every listed cell sets it. Remove either.")
            if key == "estimator" and any(key in cell for cell in listed):
                raise InputError("All cells have the same estimators: move estimator out of cells.")
        return [self._not_overridden(cell | swept | cell) | self._given for cell in listed]

    def _not_overridden(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """An experiment's values, less those that ~key deletes or estimator.all.OPTION replaces."""
        options = keys.under(_EVERYONE, self._given)
        return {
            key: value
            for key, value in values.items()
            if key not in self._deleted
            and not (key.startswith("estimator.") and key.split(".", 2)[-1] in options)
        }

    def _select(self, asked: list[Any], plugins: Sequence[Any]) -> dict[str, Any]:
        """The estimators by label: each the name of a configuration file, or code."""
        entries = [e for one in asked for e in (one if isinstance(one, list) else [one])]
        labels: dict[str, Any] = {}
        for entry in [*entries, *plugins]:
            entry = entry if is_code(entry) else str(entry).strip()
            label = self._target(entry).name if is_code(entry) else entry.rpartition("/")[2]
            earlier = labels.get(label, entry)
            if earlier != entry and (
                is_code(earlier) or label in self._composer.files("estimator")
            ):
                raise InputError(
                    f"Two estimators would have the label {label}. Rename the plugin, or label "
                    f"it: estimator=[{label},mine] estimator.mine.method=FILE.py:NAME."
                )
            if label == EVERY_ESTIMATOR or "." in label:
                raise InputError(f"{label} cannot be an estimator's label. Choose a plain name.")
            labels[label] = entry
        if not labels:
            raise InputError("estimator is empty. Name at least one, as in estimator=tsls.")
        return labels

    def _study_settings(self, base: Mapping[str, Any], layers: list[Axes]) -> StudySettings:
        values = {key: value for key, value in keys.flatten(base).items() if key in _STUDY_KEYS}
        for axes in layers:
            values |= {key: _single(key, axes[key]) for key in axes if key in _STUDY_KEYS}
        return validated(StudySettings, keys.nest(values))

    def _cell(self, point: dict[str, Any]) -> CellConfig:
        base = self._compose(point)
        preset = keys.flatten({k: base[k] for k in base if k not in ("choices", "sweep", "cells")})
        preset.pop("estimator", None)
        sources = {}
        for group in _SWEPT_GROUPS:
            if group in preset:
                raise InputError(
                    f"An experiment chooses its {group} in its defaults list, with "
                    f"'- override /{group}: {preset[group]}'."
                )
            source = point.pop(group, None)
            sources[group] = source if is_code(source) else base["choices"][group]
        values = self._not_overridden(preset) | point
        if isinstance(values["out"], str):
            names = {g: str(s) for g, s in sources.items()} | {
                "experiment": self.experiment or "run"
            }
            values["out"] = interpolation.folder_name(values["out"], names, self._now)
        for key in (key for key, value in values.items() if "${" in str(value)):
            self._references.setdefault(key, set()).update(interpolation.references(values[key]))
        values = interpolation.resolved(values)
        self._offered |= dict.fromkeys(values)

        network, dgp, observe = (
            self._component(group, source, keys.under(group, values))
            for group, source in sources.items()
        )
        estimators = {label: self._estimator(label, values) for label in self._labels}
        settings = keys.nest({key: values[key] for key in _CELL_KEYS if key in values})
        return CellConfig(values, network, dgp, observe, estimators, settings)

    def _estimator(self, label: str, values: Mapping[str, Any]) -> Component:
        key = f"estimator.{label}"
        own = keys.under(key, values)
        source = own.pop("method", self._labels[label])
        in_file = not is_code(source) and "_target_" not in own
        preset = self._composer.estimator(str(source)) if in_file else {}
        self._offered |= dict.fromkeys(f"{key}.{name}" for name in preset)
        component = self._component(key, source, preset | own)
        names = component.option_names()
        self._known |= {f"{key}.method", *(f"{_EVERYONE}.{name}" for name in names)}
        shared = {k: v for k, v in keys.under(_EVERYONE, values).items() if k in names - set(own)}
        return replace(component, options={**component.options, **shared})

    def _component(self, key: str, source: Any, options: dict[str, Any]) -> Component:
        """A component with those of the options that it takes."""
        address = options.pop("_target_", source if is_code(source) else None)
        if address is None:
            raise InputError(f"The file of {key}={source} has no _target_. Add the code's name.")
        target = self._target(address)
        name = self._distinct_name(key, target) if is_code(source) else source
        component = Component(key, name, target, options)
        names = component.option_names()
        self._known |= {f"{key}.{name}" for name in (*names, "_target_")}
        return replace(component, options={k: v for k, v in options.items() if k in names})

    def _target(self, source: Any) -> Target:
        identity = source if isinstance(source, str) else id(source)
        if identity not in self._targets:
            self._targets[identity] = Target(source)
        return self._targets[identity]

    def _distinct_name(self, key: str, target: Target) -> str:
        """`model`, `model#2`, ... for different code under one name, such as several lambdas."""
        namesakes = self._names.setdefault(f"{key} {target.name}", [])
        if target not in namesakes:
            namesakes.append(target)
        position = namesakes.index(target)
        return f"{target.name}#{position + 1}" if position else target.name

    def _unused_keys(self) -> tuple[list[str], list[str]]:
        """Problems and notes for the keys that no cell takes.

        In a sweep over a group, a key may suit some cells only. An experiment's key may also
        belong to a choice that the user has replaced.
        """
        problems, notes = [], []
        for key in (key for key in self._offered if key not in self._known):
            group, label = [*key.split("."), ""][:2]
            inherited = key not in self._given and key not in self._deleted
            if group == "estimator" and label not in (*self._labels, EVERY_ESTIMATOR):
                if not (inherited and label in self._dropped_labels):
                    problems.append(
                        f"{key}: the study has no estimator {label}. Options are written "
                        f"estimator.LABEL.option, with the label {EVERY_ESTIMATOR} or one of "
                        f"estimator={','.join(self._labels)}."
                    )
                continue
            choice = ""
            if group in _SWEPT_GROUPS:
                names = dict.fromkeys(getattr(cell, group).name for cell in self.cells)
                choice = f" of {group}={','.join(names)}"
            if (
                inherited
                and group in self._given
                and (self.experiment or self._composer.has_primary)
            ):
                notes.append(f"The experiment's {key} is not a key{choice}, and is left out.")
            else:
                problems.append(f"{key} is not a key{choice}. {keys.nearest(key, self._known)}")
        return problems, notes


def _preset_estimators(base: Mapping[str, Any]) -> list[str]:
    preset = base.get("estimator") or ()
    names = preset.split(",") if isinstance(preset, str) else preset
    if not isinstance(names, list | tuple | dict) or not all(isinstance(n, str) for n in names):
        raise InputError("estimator must be a list of names, or map each label to its options.")
    return [name for name in names if name != EVERY_ESTIMATOR] or [*DEFAULT_ESTIMATORS]


def _single(key: str, values: list[Any]) -> Any:
    if len(values) > 1:
        raise InputError(f"{key} cannot be swept. Give it one value.")
    return values[0]
