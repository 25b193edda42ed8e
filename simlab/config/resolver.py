"""Find the class or function behind each stage and estimator of a cell, and give it its options.

A `source` is what a user gives as a choice: the name of a configuration file or of an installed
plugin, an address such as `FILE.py:NAME`, or the class or function itself. A `Target` is the class
or function, once found. A key is a dotted name in the configuration, such as `dgp.peer`; the key
`_target_` holds an address, as in Hydra.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

from simlab.config.components import Component, plugin_takes
from simlab.config.composer import Composer
from simlab.config.keys import EVERY_ESTIMATOR, METHOD, under
from simlab.core.errors import InputError
from simlab.plugins import Target, is_code

# The start of the keys that set an option of every estimator that has it.
EVERY_ESTIMATOR_KEY = f"estimator.{EVERY_ESTIMATOR}"


class Label(NamedTuple):
    """An estimator's label, `name`, with the sources that may say what runs under it.

    `listed` is its entry in the list of estimators, which may be just the label. `paired` is the
    source given to it in a mapping (`boot` in `estimator={"mine": boot}`), or None. `paired`
    overrides `listed`, and the key `estimator.LABEL.method` can override both.
    """

    name: str
    listed: Any
    paired: Any = None

    @property
    def key(self) -> str:
        """The estimator's place in the configuration."""
        return f"estimator.{self.name}"


class ResolvedEstimator(NamedTuple):
    """An estimator's component, and whether `estimator.LABEL.method` is one of its options."""

    component: Component
    method_is_option: bool


class Resolver:
    """A maker of the components of all the cells of one study.

    Attributes
    ----------
    offered
        The keys that were set in any cell so far, in order, as the keys of a dictionary.
    known
        The keys that any component so far takes.
    notes
        A note for each label whose usual estimator was replaced, as the keys of a dictionary.
    """

    def __init__(self, composer: Composer) -> None:
        self._composer = composer
        self._targets: dict[Any, Target] = {}
        self._namesakes: dict[tuple[str, str], list[Target]] = defaultdict(list)
        self.offered: dict[str, None] = {}
        self.known: set[str] = set()
        self.notes: dict[str, None] = {}

    def target(self, code: Any) -> Target:
        """Return the target of some code or its address, which is loaded only once in a study."""
        identity = code if isinstance(code, str) else id(code)
        if identity not in self._targets:
            self._targets[identity] = Target(code)
        return self._targets[identity]

    def component(self, key: str, source: Any, options: dict[str, Any]) -> Component:
        """Return the component at `key`, with those of the options that it takes."""
        address = options.pop("_target_", source if is_code(source) else None)
        if address is None:
            raise InputError(f"The file of {key}={source} has no _target_. Add the code's name.")
        target = self.target(address)
        name = self._distinct_name(key, target) if is_code(source) else source
        component = Component(key, name, target, options)
        taken = component.option_names()
        self.known |= {f"{key}.{option}" for option in (*taken, "_target_")}
        return replace(component, options={k: v for k, v in options.items() if k in taken})

    def estimator(
        self, label: Label, values: Mapping[str, Any], given: Collection[str]
    ) -> ResolvedEstimator:
        """Return the estimator under a label, in the cell that has these `values` by dotted key.

        `estimator.LABEL.method` names the estimator to run under the label, unless the label
        already stands for a plugin with an option `method`, which it then sets. `given` are the
        keys that the user set, as opposed to an experiment file.
        """
        options = under(label.key, values)
        source = label.listed if label.paired is None else label.paired
        if label.paired is not None and options.get(METHOD) == label.paired:
            del options[METHOD]  # which only repeats the pairing
        method_is_option = METHOD in options and self._takes_method(label, source, options)
        if METHOD in options and not method_is_option:
            source = options.pop(METHOD)
        elif f"{EVERY_ESTIMATOR_KEY}.{METHOD}" in given and f"{label.key}.{METHOD}" not in given:
            options.pop(METHOD, None)  # an experiment's value gives way to the user's

        has_file = not is_code(source) and "_target_" not in options
        # The options in the estimator's own file, which the cell's values override.
        preset = self._composer.estimator(str(source)) if has_file else {}
        self.offered |= dict.fromkeys(f"{label.key}.{name}" for name in preset)
        component = self.component(label.key, source, preset | options)
        if source != label.listed or "_target_" in options:
            self._note_replacement(label, component, "_target_" in options)

        taken = component.option_names()
        self.known.add(f"{label.key}.{METHOD}")
        self.known |= {f"{EVERY_ESTIMATOR_KEY}.{name}" for name in taken}
        # `estimator.all.OPTION` applies if the estimator takes it and the label does not set it.
        shared = under(EVERY_ESTIMATOR_KEY, values)
        shared = {name: v for name, v in shared.items() if name in taken and name not in options}
        component = replace(component, options={**component.options, **shared})
        return ResolvedEstimator(component, method_is_option)

    @cached_property
    def _estimator_names(self) -> list[str]:
        return self._composer.choices("estimator")

    def _target_behind(self, source: Any) -> Target | None:
        """Return the code that an estimator's source stands for, or None for a made-up label."""
        if is_code(source):
            return self.target(source)
        if source not in self._estimator_names:
            return None
        address = self._composer.target_of("estimator", source)
        return self.target(address) if address else None

    def _takes_method(self, label: Label, source: Any, options: Mapping[str, Any]) -> bool:
        """Tell whether a label's own code is a plugin that has an option named `method`."""
        if "_target_" in options:
            target: Target | None = self.target(options["_target_"])
        else:
            target = self._target_behind(source)
        return target is not None and plugin_takes(label.key, target, METHOD)

    def _note_replacement(self, label: Label, component: Component, by_target: bool) -> None:
        """Add a note if the label names one estimator, and `component` runs another.

        `by_target` says that the key `_target_` replaced it, and not the key `method`.
        """
        displaced = self._target_behind(label.listed)
        paired = self._target_behind(label.paired)
        if displaced is None and paired is not None and paired.is_plugin:
            displaced = paired
        if displaced is None or displaced.identity == component.target.identity:
            return
        runs = component.target.name if by_target else component.name
        key = f"{label.key}.{'_target_' if by_target else METHOD}"
        note = (
            f"{key} replaces the estimator {label.name} with {runs}. The results that it gives "
            f"under the label {label.name} are those of {runs}."
        )
        self.notes[note] = None

    def _distinct_name(self, key: str, target: Target) -> str:
        """Return the target's name, with `#2`, `#3`, ... if other code at `key` has it too."""
        namesakes = self._namesakes[key, target.name]
        if target not in namesakes:
            namesakes.append(target)
        position = namesakes.index(target)
        return f"{target.name}#{position + 1}" if position else target.name
