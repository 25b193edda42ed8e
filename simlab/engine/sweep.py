"""Expand an experiment and the user's settings into the configuration of each cell.

From weakest to strongest: the groups' files, the experiment's values, its sweep, its listed
cells, and the user's settings.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from simlab.core.errors import InputError, suggest
from simlab.core.options import validated
from simlab.engine.components import Component
from simlab.engine.composer import Composer
from simlab.engine.overrides import GROUPS, Axes, Parser, flatten
from simlab.engine.plugins import Target, is_code
from simlab.engine.settings import CellSettings, StudySettings, keys_of

DEFAULT_ESTIMATORS = ("ols", "tsls", "g2sls")
EVERY_ESTIMATOR = "all"

_STUDY_KEYS = keys_of(StudySettings)
_CELL_KEYS = keys_of(CellSettings)


@dataclass(frozen=True)
class Request:
    """What the user asked for. `axes` may hold callables for the groups."""

    axes: Axes
    cells: Sequence[Axes] = ()
    plugins: Sequence[Any] = ()


@dataclass(frozen=True)
class CellConfig:
    """One cell's keys, sorted into its components. The values are not yet validated."""

    network: Component
    dgp: Component
    estimators: Mapping[str, Component]
    settings: Mapping[str, Any]


class Sweep:
    """The cells of a study, the keys that were set for them, and the study's own settings."""

    def __init__(self, composer: Composer, request: Request) -> None:
        self._composer, self._targets = composer, dict[Any, Target]()
        self._offered: dict[str, None] = {}
        self._known = {*_STUDY_KEYS, *_CELL_KEYS, *GROUPS}
        given = dict(request.axes)
        self.experiment = _single("experiment", given.pop("experiment", [None]))
        base = self._compose({group: given[group][0] for group in GROUPS[:2] if group in given})

        parser = Parser(composer.choices)
        swept = parser.sweep(base.get("sweep") or {})
        if not isinstance(base.get("cells") or [], list):
            raise InputError("cells must be a list, with one mapping of keys to values a cell.")
        listed = request.cells or [parser.cell(cell) for cell in base.get("cells") or [{}]]
        if "estimator" in swept:
            given.setdefault("estimator", swept.pop("estimator"))
        if any("estimator" in cell for cell in listed):
            raise InputError("All cells have the same estimators: move estimator out of cells.")
        self._labels = self._select(base, given.pop("estimator", None), request.plugins)

        layers = [cell | (swept | cell) | given for cell in listed]
        self.settings = self._study_settings(base, layers)
        count = sum(math.prod(map(len, axes.values())) for axes in layers)
        if count > self.settings.max_cells:
            raise InputError(
                f"The sweep has {count:,} cells, and max_cells is {self.settings.max_cells:,}. "
                f"Sweep fewer values, or set max_cells={count}."
            )
        self.keys = [
            key
            for key in dict.fromkeys(key for axes in layers for key in axes)
            if key not in _STUDY_KEYS
        ]
        self.cells = [
            self._cell(dict(zip(axes, values, strict=True)))
            for axes in layers
            for values in product(*axes.values())
        ]
        self.problems = self._unknown_keys(set(given))

    def _compose(self, values: Mapping[str, Any]) -> dict[str, Any]:
        names = {group: values.get(group) for group in GROUPS[:2]}
        files = {group: None if is_code(name) else name for group, name in names.items()}
        return self._composer.compose(experiment=self.experiment, **files)

    def _select(
        self, base: Mapping[str, Any], asked: list[Any] | None, plugins: Sequence[Any]
    ) -> dict[str, Any]:
        """The estimators by label: each the name of a configuration file, or code."""
        if asked is None:
            preset = base.get("estimator") or DEFAULT_ESTIMATORS
            asked = preset.split(",") if isinstance(preset, str) else list(preset)
            asked = [name for name in asked if name != EVERY_ESTIMATOR] or [*DEFAULT_ESTIMATORS]
        entries = [e for one in asked for e in (one if isinstance(one, list) else [one])]
        labels: dict[str, Any] = {}
        for entry in [*entries, *plugins]:
            label = self._target(entry).name if is_code(entry) else str(entry).strip()
            earlier = labels.get(label, entry)
            if earlier != entry and (is_code(earlier) or label in self._files("estimator")):
                raise InputError(
                    f"Two estimators would have the label {label}. Rename the plugin, or label "
                    f"it: estimator=[{label},mine] estimator.mine.method=FILE.py:NAME."
                )
            if label == EVERY_ESTIMATOR or "." in label:
                raise InputError(f"{label} cannot be an estimator's label. Choose a plain name.")
            labels[label] = entry if is_code(entry) else label
        if not labels:
            raise InputError("estimator is empty. Name at least one, as in estimator=tsls.")
        return labels

    def _files(self, group: str) -> list[str]:
        return self._composer.choices(group)

    def _study_settings(self, base: Mapping[str, Any], layers: list[Axes]) -> StudySettings:
        values = {key: value for key, value in flatten(base).items() if key in _STUDY_KEYS}
        for axes in layers:
            values |= {key: _single(key, axes[key]) for key in axes if key in _STUDY_KEYS}
        return validated(StudySettings, _nest(values))

    def _cell(self, point: dict[str, Any]) -> CellConfig:
        base = self._compose(point)
        preset = {k: v for k, v in base.items() if k not in ("choices", "sweep", "cells")}
        if not isinstance(preset.get("estimator"), Mapping):
            preset.pop("estimator", None)
        sources = {}
        for group in GROUPS[:2]:
            source = point.pop(group, None)
            if is_code(source):
                del preset[group]
            elif not isinstance(preset[group], Mapping):
                raise InputError(
                    f"An experiment chooses its {group} in its defaults list, with "
                    f"'- override /{group}: {preset[group]}'."
                )
            sources[group] = source if is_code(source) else base["choices"][group]
        values = _resolved({k: v for k, v in (flatten(preset) | point).items() if v != "???"})
        self._offered |= dict.fromkeys(key for key in values if not key.endswith("._target_"))

        network, dgp = (self._component(g, sources[g], _under(g, values)) for g in GROUPS[:2])
        estimators = {label: self._estimator(label, values) for label in self._labels}
        settings = _nest({key: values[key] for key in _CELL_KEYS if key in values})
        return CellConfig(network, dgp, estimators, settings)

    def _estimator(self, label: str, values: Mapping[str, Any]) -> Component:
        key, everyone = f"estimator.{label}", f"estimator.{EVERY_ESTIMATOR}"
        own = _under(key, values)
        source = own.pop("method", self._labels[label])
        self._known.add(f"{key}.method")
        preset = {} if is_code(source) or "_target_" in own else self._composer.estimator(source)
        self._offered |= dict.fromkeys(f"{key}.{name}" for name in preset if name != "_target_")
        component = self._component(key, source, preset | _under(everyone, values) | own)
        self._known |= {f"{everyone}.{name}" for name in component.option_names()}
        return component

    def _component(self, key: str, source: Any, options: dict[str, Any]) -> Component:
        """A component with those of the options that it takes."""
        address = options.pop("_target_", source if is_code(source) else None)
        if address is None:
            raise InputError(f"The file of {key}={source} has no _target_. Add the code's name.")
        target = self._target(address)
        component = Component(key, target.name if is_code(source) else source, target, options)
        names = component.option_names()
        self._known |= {f"{key}.{name}" for name in names}
        return replace(component, options={k: v for k, v in options.items() if k in names})

    def _target(self, source: Any) -> Target:
        identity = source if isinstance(source, str) else id(source)
        if identity not in self._targets:
            self._targets[identity] = Target(source)
        return self._targets[identity]

    def _unknown_keys(self, given: set[str]) -> list[str]:
        """Keys that no cell takes. In a sweep over a group, a key may suit some cells only."""
        problems = []
        for key in self._offered:
            group, _, rest = key.partition(".")
            label = rest.partition(".")[0]
            if key in self._known:
                continue
            if group == "estimator" and label not in (*self._labels, EVERY_ESTIMATOR):
                if key in given:
                    problems.append(
                        f"{key}: the study has no estimator {label}. Options are written "
                        f"estimator.LABEL.option, with the label {EVERY_ESTIMATOR} or one of "
                        f"estimator={','.join(self._labels)}."
                    )
                continue
            prefix = key.rpartition(".")[0] + "."
            siblings = {known for known in self._known if known.startswith(prefix)}
            problems.append(
                f"{key} is not a key{self._of(group)}. {_nearest(key, siblings, self._known)}"
            )
        return problems

    def _of(self, group: str) -> str:
        if group not in GROUPS[:2]:
            return ""
        names = dict.fromkeys(getattr(cell, group).name for cell in self.cells)
        return f" of {group}={','.join(names)}"


def _nearest(key: str, siblings: set[str], known: set[str]) -> str:
    """Compare last parts, since a shared prefix would make any two keys look alike."""
    prefix, _, name = key.rpartition(".")
    if siblings:
        hint = suggest(name, {each.rpartition(".")[2] for each in siblings})
        return hint.replace("Did you mean ", f"Did you mean {prefix}.")
    same_ending = sorted(each for each in known if each.endswith(f".{name}"))
    return f"Did you mean {same_ending[0]}?" if same_ending else suggest(key, known)


def _single(key: str, values: list[Any]) -> Any:
    if len(values) > 1:
        raise InputError(f"{key} cannot be swept. Give it one value.")
    return values[0]


def _under(prefix: str, values: Mapping[str, Any]) -> dict[str, Any]:
    start = f"{prefix}."
    return {key.removeprefix(start): v for key, v in values.items() if key.startswith(start)}


def _nest(values: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for key, value in values.items():
        *path, name = key.split(".")
        node = tree
        for part in path:
            node = node.setdefault(part, {})
        node[name] = value
    return tree


def _resolved(values: dict[str, Any]) -> dict[str, Any]:
    """Fill in OmegaConf's `${other.key}`, after the sweep has set the other key."""
    pending = [key for key, value in values.items() if "${" in str(value)]
    if not pending:
        return values
    try:
        tree = OmegaConf.create(_nest(values), flags={"allow_objects": True})
        OmegaConf.resolve(tree)
    except OmegaConfBaseException as error:
        raise InputError(
            f"{pending[0]}: {str(error).splitlines()[0]}. Refer to a key that exists."
        ) from error
    found = {key: OmegaConf.select(tree, key) for key in pending}
    return values | {
        key: OmegaConf.to_container(value) if OmegaConf.is_config(value) else value
        for key, value in found.items()
    }
