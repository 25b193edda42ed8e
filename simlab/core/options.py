"""The base of every built-in generator, DGP and estimator: frozen, validated options."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from simlab.core.errors import InputError, suggest


class Options(BaseModel):
    """Options as fields. A validator that spans fields starts its message with the key.

    `formerly` is for an option whose default corrects earlier results: it has the value that a
    stored study without the option ran with.
    """

    formerly: ClassVar[Mapping[str, Any]] = {}

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        validate_default=True,
        coerce_numbers_to_str=True,
    )

    @classmethod
    def option_names(cls, given: Mapping[str, Any]) -> set[str]:
        """The keys that this class takes, which may depend on the values given."""
        return set(cls.model_fields)

    def notes(self) -> list[str]:
        """What a reader of the results should know about these options, or how input was read."""
        return []


def _as_tuple(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value,)


_T = TypeVar("_T")
_Options = TypeVar("_Options", bound=Options)

OneOrMore = Annotated[tuple[_T, ...], BeforeValidator(_as_tuple), Field(min_length=1)]
AnyNumber = Annotated[tuple[_T, ...], BeforeValidator(_as_tuple)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


def validated(kind: type[_Options], values: Mapping[str, Any], prefix: str = "") -> _Options:
    """Build options, or list all that is wrong with them, each under its configuration key."""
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
    if error["type"] == "missing":
        return f"{prefix}{key} has no value. Set it with {prefix}{key}=VALUE."
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "it must", 1)
    if not key:
        return f"{prefix}{reason}"
    problem = f"{prefix}{key}={error['input']}: {reason.rstrip('.')}."
    if error["type"] == "literal_error":
        hint = suggest(str(error["input"]), error["ctx"]["expected"].split("'")[1::2])
        if hint.startswith("Did"):
            return f"{problem} {hint}"
        if prefix.startswith("estimator.") and key == "covariance":
            return f"{problem} If it comes from estimator.all, set {prefix}{key} too."
    return problem
