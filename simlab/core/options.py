"""The base of every built-in generator, DGP and estimator: frozen, validated options."""

import inspect
from collections.abc import Mapping
from textwrap import indent
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from simlab.core.errors import InputError, nearest

_PARAMETERS = "\n\nParameters\n----------\n"


class Options(BaseModel):
    """A frozen set of options, each declared as a field with a docstring under it.

    That docstring is the option's only description: `help()`, `simlab list` and the manual all
    show it. A validator that spans fields starts its message with the key at fault.

    Attributes
    ----------
    formerly
        For each option whose default corrects earlier results, the value that a stored study
        without that option ran with.
    references
        The papers that a report cites when a study uses this class.
    """

    formerly: ClassVar[Mapping[str, Any]] = {}
    references: ClassVar[tuple[str, ...]] = ()

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **settings: Any) -> None:
        """Add a Parameters section to the class's docstring, for `help()` to show."""
        super().__pydantic_init_subclass__(**settings)
        if cls.__doc__ and cls.model_fields:
            cls.__doc__ = inspect.cleandoc(cls.__doc__) + _PARAMETERS + parameters_of(cls)

    @classmethod
    def option_names(cls, given: Mapping[str, Any]) -> set[str]:
        """Return the keys that this class takes.

        Parameters
        ----------
        given
            The options that were given, on which those keys may depend.
        """
        return set(cls.model_fields)

    @classmethod
    def cited(cls, options: Mapping[str, Any]) -> tuple[str, ...]:
        """Return the papers to cite for a study that used this class.

        Parameters
        ----------
        options
            The options that the study gave it.
        """
        return cls.references

    def notes(self) -> list[str]:
        """Return what a reader of the results should know about these options."""
        return []


def parameters_of(kind: type[Options]) -> str:
    """List a class's options with their defaults and descriptions, as a docstring would."""
    entries = []
    for name, field in kind.model_fields.items():
        heading = name if field.is_required() else f"{name} : default {field.default!r}"
        entries.append(f"{heading}\n{indent(field.description or '', '    ')}".rstrip())
    return "\n".join(entries)


def summary_of(kind: type[Options]) -> str:
    """Return a class's docstring as it was written, without the list of its options."""
    return inspect.cleandoc(kind.__doc__ or "").partition(_PARAMETERS)[0]


def descriptions_of(kind: type[Options]) -> dict[str, str]:
    """Return the description of each option on one line. Nested options have dotted keys."""
    descriptions = {}
    for name, field in kind.model_fields.items():
        descriptions[name] = " ".join((field.description or "").split())
        if inspect.isclass(field.annotation) and issubclass(field.annotation, Options):
            inner = descriptions_of(field.annotation)
            descriptions |= {f"{name}.{key}": text for key, text in inner.items()}
    return descriptions


def _as_tuple(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


_Item = TypeVar("_Item")
_Options = TypeVar("_Options", bound=Options)

# Types of options. The first two take a list, or a single value in place of a list of one.
OneOrMore = Annotated[tuple[_Item, ...], BeforeValidator(_as_tuple), Field(min_length=1)]
AnyNumber = Annotated[tuple[_Item, ...], BeforeValidator(_as_tuple)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


def validated(kind: type[_Options], values: Mapping[str, Any], prefix: str = "") -> _Options:
    """Build options, or raise an `InputError` that lists each problem under its key.

    `prefix` is the options' place in the configuration, such as "network.".
    """
    try:
        return kind(**values)
    except ValidationError as invalid:
        errors = invalid.errors()
    # A list whose only item is wrong is also reported as empty: the first error is the cause.
    problems: dict[str, str] = {}
    for error in errors:
        key = ".".join(part for part in error["loc"] if isinstance(part, str))
        problems.setdefault(key, _explain(prefix, key, error))
    raise InputError(*problems.values())


def _explain(prefix: str, key: str, error: Mapping[str, Any]) -> str:
    """Word one of pydantic's errors as a sentence about a configuration key."""
    if error["type"] == "missing":
        return f"{prefix}{key} has no value. Set it with {prefix}{key}=VALUE."
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it must", 1)
    if not key:
        return f"{prefix}{reason}"
    problem = f"{prefix}{key}={error['input']}: {reason.rstrip('.')}."
    if error["type"] == "literal_error":
        choices = error["ctx"]["expected"].split("'")[1::2]
        if close := nearest(str(error["input"]), choices):
            return f"{problem} Did you mean {close}?"
        if prefix.startswith("estimator.") and key == "covariance":
            return f"{problem} If it comes from estimator.all, set {prefix}{key} too."
    return problem
