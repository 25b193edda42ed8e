"""Merge the words and mappings that a user gives into one request.

In a mapping, two keys have a second meaning. `dgp={"name": "linear"}` chooses the DGP, and
`estimator={"mine": boot}` is short for `estimator.mine.method`. Neither may take the place of a
plugin's own option called `name` or `method`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from simlab.config.components import plugin_takes
from simlab.config.composer import Composer
from simlab.config.keys import METHOD, flatten
from simlab.config.labels import relabelled
from simlab.config.overrides import DELETED, Axes, Parser, merged
from simlab.config.stages import STAGES
from simlab.config.sweep import Request
from simlab.plugins import Target, is_code

# A `key=value` word, several of them, or the keys of an experiment file.
Layer = str | Sequence[str] | Mapping[str, Any]


def request_of(layers: Sequence[Layer], composer: Composer) -> Request:
    """Read the layers in order. Later ones replace earlier ones, key by key.

    A mapping's `STAGE.name` chooses that stage, unless it is filled by a plugin that has an option
    of that name.
    """
    choosing: list[set[str]] = [set() for _ in layers]
    notes = []
    for layer, choosing_keys in zip(layers, choosing, strict=True):
        values = flatten(layer) if isinstance(layer, Mapping) else {}
        for stage in STAGES:
            key = f"{stage.key}.name"
            if key not in values:
                continue
            name = values[key]
            if is_code(name) or not _takes_name(stage.key, layers, choosing, composer):
                choosing_keys.add(key)
            elif name in composer.choices(stage.key):
                notes.append(
                    f"{key}={name} sets the option name of your own {stage.key}. To choose "
                    f"{name} in its place, write {stage.key}={name}."
                )
    return replace(_merge(layers, choosing, composer), notes=notes)


def _merge(layers: Sequence[Layer], choosing: list[set[str]], composer: Composer) -> Request:
    """Merge the layers. `choosing` has, for each, the keys `STAGE.name` that choose their stage."""
    parser = Parser(composer.choices)
    # For each dotted key, its values: one, or several if it is swept.
    axes: Axes = {}
    cells: list[Axes] = []
    # For each label, the estimator that a mapping gave it, as in `estimator={"mine": boot}`.
    paired: dict[str, Any] = {}
    for layer, choosing_keys in zip(layers, choosing, strict=True):
        if not isinstance(layer, Mapping):
            words = layer if isinstance(layer, list | tuple) else [layer]
            axes = merged(axes, parser.overrides(words))
            continue
        cells = parser.cells(layer.get("cells")) or cells
        later = parser.mapping(layer, choosing_keys)
        for label, source in relabelled(layer).items():
            key = f"estimator.{label}.{METHOD}"
            # Whether an earlier layer set `method` to something other than the label's estimator.
            sets_option = key in axes and axes[key] != [paired.get(label)]
            if sets_option and later[key] == [source] and _takes_method(label, source):
                del later[key]  # so that the earlier value reaches the plugin
            paired[label] = source
        axes = merged(axes, later)
    return Request(axes, cells, relabelled=paired)


def _takes_method(label: str, source: Any) -> bool:
    return is_code(source) and plugin_takes(f"estimator.{label}", Target(source), METHOD)


def _takes_name(
    key: str, layers: Sequence[Layer], choosing: list[set[str]], composer: Composer
) -> bool:
    """Tell whether the stage `key` is filled by a plugin that has an option called `name`.

    The plugin may come from the key `_target_`, from the stage's own key, or from the user's files.
    """
    axes = _merge(layers, choosing, composer).axes
    axes = {name: values for name, values in axes.items() if values[0] is not DELETED}
    if f"{key}._target_" in axes:
        addresses = axes[f"{key}._target_"]
    elif key in axes:
        addresses = [source for source in axes[key] if is_code(source)]
        names = [name for name in composer.choices(key) if name in axes[key]]
        addresses += [composer.target_of(key, name) for name in names]
    elif composer.has_folders:  # the user's files may choose a plugin, and ours never do
        experiment = axes.get("experiment", [None])[0]
        composed = composer.compose({"experiment": str(experiment)} if experiment else {})
        preset = composed.get(key)
        addresses = [preset.get("_target_")] if isinstance(preset, Mapping) else []
    else:
        addresses = []
    return any(plugin_takes(key, Target(address), "name") for address in addresses if address)
