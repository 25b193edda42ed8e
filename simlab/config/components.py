"""A stage's choice or an estimator, as a configuration gives it: some code and its options.

"The code" is the class or function that was chosen. "Common" options are those that every choice of
a stage, or every estimator, takes (such as `true_links`). simlab acts on them itself, unless the
code has an argument of that name.
"""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any, Self, TypeGuard, get_args

from pydantic import TypeAdapter

from simlab.config.stages import Stage, stage_of
from simlab.core.errors import InputError
from simlab.core.options import Options, validated
from simlab.plugins import Target, explain, keywords, named_parameters

# The one option that every estimator takes. The engine acts on it, and the estimator need not.
TRUE_LINKS = "true_links"
TRUE_LINKS_DESCRIPTION = (
    "Whether this estimator is shown the whole true sample, where the others see the links with "
    "the errors of `observe`. It gives the benchmark that no researcher could compute."
)

# What simlab passes to a user's estimator. Its other arguments are its options.
_ESTIMATOR_ARGUMENTS = ("sample",)
# Turns any value into the form that JSON has.
_JSON = TypeAdapter[Any](Any)
# The only built-in class of release 0.1.0 that had an option called `target`.
_FILE_GENERATOR = "simlab.networks.file.File"


def digest(*content: Any) -> str:
    """Return a short hash of some values, which does not depend on the order of mappings."""
    text = json.dumps(content, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Component:
    """Some code, with the options that a configuration gives it.

    Attributes
    ----------
    key
        Its place in the configuration: a stage's key, or `estimator.LABEL`.
    name
        The choice that was made there, such as `erdos_renyi` or the name of a user's function.
    target
        The class or function.
    options
        The values of its options, by name.
    """

    key: str
    name: str
    target: Target
    options: Mapping[str, Any]

    @property
    def stage(self) -> Stage | None:
        """The stage that this component fills, or None for an estimator."""
        return stage_of(self.key)

    @property
    def true_links(self) -> bool:
        """Whether this estimator is shown the true links in place of the observed ones."""
        return self.options.get(TRUE_LINKS) is True

    def option_names(self) -> set[str]:
        """Return the options that it takes. Code with `**kwargs` takes all that it is offered."""
        return self._names_taken_by_code() | set(self._common_defaults())

    def common_options(self) -> dict[str, Any]:
        """Return the options that simlab acts on, and does not pass to the code."""
        names = self._common_defaults().keys() - self._names_taken_by_code()
        return {name: value for name, value in self.options.items() if name in names}

    def common_options_taken_over(self) -> list[str]:
        """Return the common options that are set and go to a user's code, since it takes them."""
        if _is_options(self.target.load()):
            return []
        names = self._common_defaults().keys() & self._names_taken_by_code()
        return [name for name in self.options if name in names]

    def named_arguments(self) -> Mapping[str, inspect.Parameter]:
        """Return the arguments that the code has by name, and not through `**kwargs`."""
        code = self.target.load()
        return named_parameters(code) if callable(code) else {}

    def optional_arguments_filled(self) -> list[str]:
        """Return the function's arguments that simlab passes only if present, such as `latent`."""
        stage = self.stage
        if stage is None or inspect.isclass(self.target.load()):
            return []
        return [name for name in stage.optional_arguments if name in self.named_arguments()]

    def build(self) -> Any:
        """Return an instance of the class, or the function with its options filled in."""
        code = self.target.load()
        common = self.common_options()
        true_links = common.get(TRUE_LINKS, False)
        if not isinstance(true_links, bool):
            raise InputError(f"{self.key}.{TRUE_LINKS}={true_links}: it must be true or false.")
        options = {name: value for name, value in self.options.items() if name not in common}
        if _is_options(code):
            return validated(code, options, f"{self.key}.")
        for name, parameter in (self._parameters() or {}).items():
            if parameter.default is parameter.empty and name not in self.options:
                raise InputError(f"{self.key}.{name} has no value. Set {self.key}.{name}=VALUE.")
        if not inspect.isclass(code):
            return partial(code, **options) if options else code
        try:
            return code(**options)
        except Exception as error:
            raise InputError(
                f"{self.key}: {self.name} refused its options with {explain(error)}. Correct them."
            ) from error

    def normalised(self, built: Any) -> Self:
        """Return a copy with the defaults filled in and the values in one form.

        Two ways of writing the same options then compare equal. `built` is the result of `build`.
        """
        if not _is_options(self.target.load()):
            return replace(self, options=self._defaults_of_code() | dict(self.options))
        fields = type(built).model_fields
        options = {
            name: _unlisted(value) if name in fields else value
            for name, value in built.model_dump(mode="json").items()
        }
        return replace(self, options=options | self.common_options())

    def defaults(self) -> dict[str, Any]:
        """Return the defaults that a manifest can hold, in the form that `normalised` gives."""
        return self._common_defaults() | self._defaults_of_code()

    def formerly(self) -> dict[str, Any]:
        """Return the values that a study ran with if it was stored before those options existed."""
        code = self.target.load()
        return dict(code.formerly) if _is_options(code) else {}

    def content(self) -> dict[str, Any]:
        """Return its `name`, its `target` and its options, as a manifest holds them.

        If an option is itself called `name` or `target`, it keeps that key, and the component's own
        name or target is stored under `_name_` or `_target_`.
        """
        ours = {"name": self.name, "target": self.target.identity}
        moved = {f"_{key}_": value for key, value in ours.items() if key in self.options}
        return {**ours, **self.options, **moved}

    def files(self) -> dict[str, str]:
        """Return the options that name a file, if this is a stage's built-in choice."""
        if self.target.is_plugin or self.stage is None:
            return {}
        paths = {}
        for name, field in getattr(self.target.load(), "model_fields", {}).items():
            is_path = Path in (field.annotation, *get_args(field.annotation))
            if is_path and self.options.get(name):
                paths[name] = self.options[name]
        return paths

    def _common_defaults(self) -> dict[str, Any]:
        """Return the options that every choice of its group takes, with their defaults."""
        stage = self.stage
        if stage is None:
            return {TRUE_LINKS: False}
        return defaults_of(stage.common) if stage.common else {}

    def _names_taken_by_code(self) -> set[str]:
        """Return the options that the code accepts. With `**kwargs`, that is all that are set."""
        code = self.target.load()
        if _is_options(code):
            return code.option_names(self.options)
        parameters = self._parameters()
        if parameters is None:
            return set(self.options) - set(self.optional_arguments_filled())
        return set(parameters)

    def _defaults_of_code(self) -> dict[str, Any]:
        """Return the code's defaults. Of a function's, only numbers, text and None are kept."""
        code = self.target.load()
        if _is_options(code):
            return defaults_of(code)
        return {
            name: parameter.default
            for name, parameter in (self._parameters() or {}).items()
            if isinstance(parameter.default, float | int | str | None)
        }

    def _parameters(self) -> dict[str, inspect.Parameter] | None:
        """Return the arguments of a user's code that are options, or None if it has `**kwargs`.

        Raises `InputError` if a function cannot take the arguments that simlab passes, or if a
        stage is written in R.
        """
        code = self.target.load()
        stage = self.stage
        if stage and self.target.is_in_r:
            raise InputError(f"{self.key}: only estimators can be in R. Write this one in Python.")
        if inspect.isclass(code):
            return keywords(code, 0)
        if not callable(code):
            return {}
        supplied = stage.arguments if stage else _ESTIMATOR_ARGUMENTS
        try:
            inspect.signature(code).bind_partial(*supplied)
        except TypeError as error:
            raise InputError(
                f"{self.key}: write the function as {self.name}({', '.join(supplied)})."
            ) from error
        parameters = keywords(code, len(supplied))
        if parameters and stage:
            for name in stage.optional_arguments:
                parameters.pop(name, None)
        return parameters


def plugin_takes(key: str, target: Target, option: str) -> bool:
    """Tell whether the code at `key` is a plugin that takes an option, by name or by `**kwargs`."""
    offered = Component(key, target.name, target, {option: None})
    return target.is_plugin and option in offered.option_names()


def parts_of_content(
    content: Mapping[str, Any], source: str | None = None
) -> tuple[str, str, dict[str, Any]]:
    """Split what `Component.content` gave into the name, the target's identity and the options.

    `source` is the address that the manifest holds for it, if it is a plugin.
    """
    options = dict(content)
    name = options.pop("_name_" if "_name_" in options else "name")
    target = options.pop("_target_" if "_target_" in options else "target")
    # In release 0.1.0 an option called `target` overwrote the target's identity. So that is taken
    # from the plugin's address, or recognised by the file generator's option `nominations`.
    if source and not source.startswith("<"):
        identity = PureWindowsPath(source).name
    elif not source and "nominations" in options:
        identity = _FILE_GENERATOR
    else:
        identity = target
    if identity != target:
        options["target"] = target
    return name, identity, options


def defaults_of(kind: type[Options]) -> dict[str, Any]:
    """Return the defaults of a class's options by dotted key, in the form that JSON has."""
    defaults: dict[str, Any] = {}
    for name, field in kind.model_fields.items():
        if _is_options(field.annotation):
            inner = defaults_of(field.annotation)
            defaults |= {f"{name}.{key}": value for key, value in inner.items()}
        elif not field.is_required():
            defaults[name] = _unlisted(_JSON.dump_python(field.default, mode="json"))
    return defaults


def _unlisted(value: Any) -> Any:
    """Return the item of a list of one, and any other value as it is."""
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _is_options(code: Any) -> TypeGuard[type[Options]]:
    return inspect.isclass(code) and issubclass(code, Options)
