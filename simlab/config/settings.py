"""The configuration keys that belong to no network, DGP or estimator."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simlab.core.errors import suggest
from simlab.core.options import Options, Positive
from simlab.measures.performance import MEASURES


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
    effects: bool = False
    time_limit: Positive | None = None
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


class Precision(Options):
    measure: str
    mcse: Positive | None

    @model_validator(mode="after")
    def _known(self) -> Self:
        if self.measure not in (known := [*MEASURES, "failure_rate", "rejection_rate"]):
            raise ValueError(f"{self.measure} is no measure. {suggest(self.measure, known)}")
        return self


class StudySettings(Options):
    """Keys that hold for a whole study, and cannot be swept."""

    title: str = "Monte Carlo study"
    description: str = ""
    curve: Curve
    under_null: str | None = None
    jobs: Annotated[int, Field(ge=1, le=1024)] | None
    out: Annotated[Path, AfterValidator(Path.expanduser)] | None
    report: bool
    max_cells: Annotated[int, Field(ge=1)]
    precision: Precision
    backend: Literal["joblib", "dask"]
    scheduler: str | None

    @model_validator(mode="after")
    def _scheduler_is_for_dask(self) -> Self:
        if self.scheduler and self.backend != "dask":
            raise ValueError("scheduler is the address of a Dask scheduler. Add backend=dask.")
        return self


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
