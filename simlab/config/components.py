"""A network generator, DGP or estimator as a configuration gives it: some code and its options."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any, Self, get_args

from pydantic import TypeAdapter

from simlab.core.errors import InputError
from simlab.core.options import Options, validated
from simlab.observation import Survey
from simlab.plugins import Target, explain, keywords

# How many arguments simlab itself passes to a user's function; the rest are its options.
_SUPPLIED = {"network": 1, "dgp": 2, "observe": 2, "estimator": 1}
# An option of every estimator, which the engine acts on.
TRUE_LINKS = "true_links"
_ANY = TypeAdapter[Any](Any)
_FILE = "simlab.networks.file.File"


def digest(*content: Any) -> str:
    text = json.dumps(content, sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


@dataclass(frozen=True)
class Component:
    """`key` is its place in the configuration: a group, or `estimator.LABEL`."""

    key: str
    name: str
    target: Target
    options: Mapping[str, Any]

    @property
    def true_links(self) -> bool:
        return self.options.get(TRUE_LINKS) is True

    def option_names(self) -> set[str]:
        """The keys that it takes, given those that it is offered."""
        return self._own_names() | set(self._common())

    def common_options(self) -> dict[str, Any]:
        """Those that simlab acts on, and does not pass to the code."""
        names = self._common().keys() - self._own_names()
        return {name: value for name, value in self.options.items() if name in names}

    def _common(self) -> dict[str, Any]:
        """What every component of its group takes, with the defaults."""
        if self.key == "observe":
            return defaults_of(Survey)
        return {TRUE_LINKS: False} if self.key.startswith("estimator") else {}

    def _own_names(self) -> set[str]:
        found = self.target.load()
        if _is_options(found):
            return found.option_names(self.options)
        parameters = self._parameters()
        return set(self.options if parameters is None else parameters)

    def build(self) -> Any:
        """An instance of the class, or the function with its options filled in."""
        found, common = self.target.load(), self.common_options()
        if not isinstance(value := common.get(TRUE_LINKS, False), bool):
            raise InputError(f"{self.key}.{TRUE_LINKS}={value}: it must be true or false.")
        options = {name: value for name, value in self.options.items() if name not in common}
        if _is_options(found):
            return validated(found, options, f"{self.key}.")
        for name, parameter in (self._parameters() or {}).items():
            if parameter.default is parameter.empty and name not in self.options:
                raise InputError(f"{self.key}.{name} has no value. Set {self.key}.{name}=VALUE.")
        if not inspect.isclass(found):
            return partial(found, **options) if options else found
        try:
            return found(**options)
        except Exception as error:
            raise InputError(
                f"{self.key}: {self.name} refused its options with {explain(error)}. Correct them."
            ) from error

    def normalised(self, built: Any) -> Self:
        """With defaults filled in and values in one form, so that equal things compare equal."""
        if not _is_options(self.target.load()):
            return replace(self, options=self._own_defaults() | dict(self.options))
        options, fields = built.model_dump(mode="json"), type(built).model_fields
        options = {k: _single(v) if k in fields else v for k, v in options.items()}
        return replace(self, options=options | self.common_options())

    def defaults(self) -> dict[str, Any]:
        """Those that a manifest can hold, in the form that `normalised` gives them."""
        return self._common() | self._own_defaults()

    def _own_defaults(self) -> dict[str, Any]:
        if _is_options(found := self.target.load()):
            return defaults_of(found)
        defaults = {name: each.default for name, each in (self._parameters() or {}).items()}
        return {k: v for k, v in defaults.items() if isinstance(v, float | int | str | None)}

    def formerly(self) -> dict[str, Any]:
        return dict(found.formerly) if _is_options(found := self.target.load()) else {}

    def content(self) -> dict[str, Any]:
        """As a manifest holds it. An option called `target` moves ours to `_target_`."""
        ours = {"name": self.name, "target": self.target.identity}
        moved = {f"_{key}_": value for key, value in ours.items() if key in self.options}
        return {**ours, **self.options, **moved}

    def files(self) -> dict[str, str]:
        """The options of one of our own that name a file."""
        if self.target.is_plugin or self.key.startswith("estimator"):
            return {}
        fields = getattr(self.target.load(), "model_fields", {})
        paths = [k for k, v in fields.items() if Path in (v.annotation, *get_args(v.annotation))]
        return {key: self.options[key] for key in paths if self.options.get(key)}

    def _parameters(self) -> dict[str, inspect.Parameter] | None:
        found, supplied = self.target.load(), _SUPPLIED[self.key.partition(".")[0]]
        if self.target.is_in_r and not self.key.startswith("estimator"):
            raise InputError(f"{self.key}: only estimators can be in R. Write this one in Python.")
        if inspect.isclass(found):
            return keywords(found, 0)
        if not callable(found):
            return {}
        try:
            inspect.signature(found).bind_partial(*range(supplied))
        except TypeError as error:
            shape = (
                "network, rng" if supplied == 2 else "rng" if self.key == "network" else "sample"
            )
            raise InputError(f"{self.key}: write the function as {self.name}({shape}).") from error
        named = keywords(found, supplied)
        if named and self.key == "dgp":
            named.pop("latent", None)
        return named


def parts_of_content(
    content: Mapping[str, Any], source: str | None = None
) -> tuple[str, str, dict[str, Any]]:
    """The name, the target's identity and the options. `source` is a plugin's stored address."""
    options = dict(content)
    name, target = (options.pop(f"_{k}_" if f"_{k}_" in options else k) for k in ("name", "target"))
    # Release 0.1.0 let an option called target overwrite ours.
    real = PureWindowsPath(source).name if source else _FILE if "nominations" in options else target
    if real != target and not (source or "").startswith("<"):
        return name, real, options | {"target": target}
    return name, target, options


def defaults_of(kind: type[Options]) -> dict[str, Any]:
    """By dotted key, as JSON has them."""
    found: dict[str, Any] = {}
    for name, field in kind.model_fields.items():
        if _is_options(inner := field.annotation):
            found |= {f"{name}.{k}": v for k, v in defaults_of(inner).items()}  # type: ignore[arg-type]
        elif not field.is_required():
            found[name] = _single(_ANY.dump_python(field.default, mode="json"))
    return found


def _single(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _is_options(found: Any) -> bool:
    return inspect.isclass(found) and issubclass(found, Options)
