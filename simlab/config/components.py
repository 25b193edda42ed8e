"""A network generator, DGP or estimator as a configuration gives it: some code and its options."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, get_args

from simlab.core.errors import InputError
from simlab.core.options import Options, validated
from simlab.plugins.target import Target, explain, keywords

# How many arguments simlab itself passes to a user's function; the rest are its options.
_SUPPLIED = {"network": 1, "dgp": 2, "estimator": 1}


def digest(*content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Component:
    """`key` is its place in the configuration: `network`, `dgp` or `estimator.LABEL`."""

    key: str
    name: str
    target: Target
    options: Mapping[str, Any]

    def option_names(self) -> set[str]:
        """The keys that it takes, given those that it is offered."""
        found = self.target.load()
        if _is_options(found):
            return found.option_names(self.options)
        parameters = self._parameters()
        return set(self.options if parameters is None else parameters)

    def build(self) -> Any:
        """An instance of the class, or the function with its options filled in."""
        found = self.target.load()
        if _is_options(found):
            return validated(found, self.options, f"{self.key}.")
        for name, parameter in (self._parameters() or {}).items():
            if parameter.default is parameter.empty and name not in self.options:
                raise InputError(f"{self.key}.{name} has no value. Set {self.key}.{name}=VALUE.")
        if not inspect.isclass(found):
            return partial(found, **self.options) if self.options else found
        try:
            return found(**self.options)
        except Exception as error:
            raise InputError(
                f"{self.key}: {self.name} refused its options with {explain(error)}. Correct them."
            ) from error

    def normalised(self, built: Any) -> Self:
        """With defaults filled in and values in one form, so that equal things compare equal."""
        if not _is_options(self.target.load()):
            defaults = {name: each.default for name, each in (self._parameters() or {}).items()}
            simple = {k: v for k, v in defaults.items() if isinstance(v, float | int | str | None)}
            return replace(self, options=simple | dict(self.options))
        options = built.model_dump(mode="json")
        for name in type(built).model_fields:
            if isinstance(options[name], list) and len(options[name]) == 1:
                options[name] = options[name][0]
        return replace(self, options=options)

    def content(self) -> dict[str, Any]:
        return {"name": self.name, "target": self.target.identity, **self.options}

    def files(self) -> dict[str, str]:
        """The options of one of our own that name a file."""
        if self.target.is_plugin or self.key.startswith("estimator"):
            return {}
        fields = getattr(self.target.load(), "model_fields", {})
        paths = [k for k, v in fields.items() if Path in (v.annotation, *get_args(v.annotation))]
        return {key: self.options[key] for key in paths if self.options.get(key)}

    def _parameters(self) -> dict[str, inspect.Parameter] | None:
        found, supplied = self.target.load(), _SUPPLIED[self.key.partition(".")[0]]
        if inspect.isclass(found):
            return keywords(found, 0)
        if not callable(found):
            return {}
        try:
            inspect.signature(found).bind_partial(*range(supplied))
        except TypeError as error:
            shape = {"network": "rng", "dgp": "network, rng"}.get(self.key, "sample")
            raise InputError(f"{self.key}: write the function as {self.name}({shape}).") from error
        named = keywords(found, supplied)
        if named and self.key == "dgp":
            named.pop("latent", None)
        return named


def _is_options(found: Any) -> bool:
    return inspect.isclass(found) and issubclass(found, Options)
