"""The configuration keys that belong to no network, DGP or estimator."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from simlab.core.options import Options


class SampleSettings(Options):
    networks: Annotated[int, Field(ge=1, le=10_000_000)]
    distinct: bool
    redraw: bool
    graph: Annotated[int, Field(ge=0)]


class CellSettings(Options):
    """Keys that may differ from cell to cell."""

    sample: SampleSettings
    replications: Annotated[int, Field(ge=1, le=10_000_000)]
    seed: Annotated[int, Field(ge=0, lt=2**63)]
    level: Annotated[float, Field(gt=0, lt=1)]
    scenario: str | None = None
    skip: Annotated[
        tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)
    ] = ()


class Curve(Options):
    parameter: str
    start: float
    stop: float
    points: Annotated[int, Field(ge=2, le=10_000)]

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.start >= self.stop:
            raise ValueError("curve.start must be below curve.stop")
        return self


class StudySettings(Options):
    """Keys that hold for a whole study, and cannot be swept."""

    title: str = "Monte Carlo study"
    description: str = ""
    curve: Curve
    jobs: Annotated[int, Field(ge=1, le=1024)] | None
    out: Path | None
    report: bool
    max_cells: Annotated[int, Field(ge=1)]


def keys_of(kind: type[Options]) -> set[str]:
    """The dotted keys of some settings."""
    keys = set()
    for name, field in kind.model_fields.items():
        inner = field.annotation
        if isinstance(inner, type) and issubclass(inner, Options):
            keys |= {f"{name}.{key}" for key in keys_of(inner)}
        else:
            keys.add(name)
    return keys
