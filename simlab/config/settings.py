"""The configuration keys that belong to no stage and no estimator."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simlab.core.errors import suggest
from simlab.core.options import Options, Positive
from simlab.measures.performance import MEASURES


def _as_labels(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


class SampleSettings(Options):
    """The keys under `sample`, which say what networks one sample is made of."""

    networks: Annotated[int, Field(ge=1, le=10_000_000)]
    """The number of networks in one sample."""

    distinct: bool
    """Whether each network has its own graph. If not, networks of the same size are copies of one
    graph."""

    redraw: bool
    """Whether new graphs are drawn in every replication. If not, they stay fixed."""

    graph: Annotated[int, Field(ge=0)]
    """Which random draw of the graphs is used. Sweep it to see how results vary from graph to
    graph."""


class CellSettings(Options):
    """The keys that may differ from cell to cell."""

    sample: SampleSettings
    """The networks that one sample is made of."""

    replications: Annotated[int, Field(ge=1, le=10_000_000)]
    """The number of samples in each cell. With `precision.mcse`, it is the most that are drawn."""

    seed: Annotated[int, Field(ge=0, lt=2**63)]
    """The seed of all random numbers. Sweep it for independent repeats of a study."""

    level: Annotated[float, Field(gt=0, lt=1)]
    """The level of confidence sets. Tests have the size 1 - level."""

    effects: bool = False
    """Whether to add the model's effects to the parameters: in the linear model the multiplier,
    and each covariate's direct, indirect and total effect."""

    time_limit: Positive | None = None
    """The seconds that a plugin may take for one fit. By default there is no limit."""

    scenario: str | None = None
    """A name for an entry of `cells`, which tables and figures show."""

    skip: Annotated[tuple[str, ...], BeforeValidator(_as_labels)] = ()
    """The labels of the estimators to leave out of an entry of `cells`."""


class Curve(Options):
    """The keys under `curve`, which give the grid of the stored acceptance curve."""

    parameter: str
    """The parameter that the figures and the acceptance curve show. That curve is the share of
    confidence sets that contain each value of a grid."""

    start: float
    """The lowest value of the acceptance curve's grid."""

    stop: float
    """The highest value of the acceptance curve's grid."""

    points: Annotated[int, Field(ge=2, le=10_000)]
    """The number of evenly spaced values in the acceptance curve's grid."""

    @model_validator(mode="after")
    def _ascends(self) -> Self:
        if self.start >= self.stop:
            raise ValueError("curve.start must be below curve.stop")
        return self


class Precision(Options):
    """The keys under `precision`, which stop each cell once it is precise enough."""

    measure: str
    """The measure whose Monte Carlo error decides when a cell stops, such as `coverage`, `bias`,
    `rmse`, `failure_rate` or `rejection_rate`."""

    mcse: Positive | None
    """The Monte Carlo error at which each cell stops, with `replications` as the cap. By default
    every cell runs all its replications."""

    @model_validator(mode="after")
    def _measure_is_known(self) -> Self:
        known = [*MEASURES, "failure_rate", "rejection_rate"]
        if self.measure not in known:
            raise ValueError(f"{self.measure} is no measure. {suggest(self.measure, known)}")
        return self


class StudySettings(Options):
    """The keys that hold for a whole study, and cannot be swept."""

    title: str = "Monte Carlo study"
    """The heading of the report."""

    description: str = ""
    """Text that the report shows under its heading."""

    curve: Curve
    """The parameter and the grid of the stored acceptance curve."""

    under_null: str | None = None
    """The cells in which the null hypothesis holds, as KEY=VALUE. They give the critical value for
    a test's size-adjusted power. By default they are those with a swept zero."""

    jobs: Annotated[int, Field(ge=1, le=1024)] | None
    """The number of worker processes; by default, one for each core. With 1, everything runs in
    the calling process, except plugins from files."""

    out: Annotated[Path, AfterValidator(Path.expanduser)] | None
    """The folder that the study is written to; by default, a new one under outputs/. A study that
    is already there is finished or extended."""

    report: bool
    """Whether to write report.html, with its figures and tables."""

    max_cells: Annotated[int, Field(ge=1)]
    """The most cells that a sweep may have. A larger one is refused."""

    precision: Precision
    """The Monte Carlo error at which each cell stops."""

    backend: Literal["joblib", "dask"]
    """What runs the workers: `joblib` on this machine, or `dask`, which can use a cluster."""

    scheduler: str | None
    """The address of a Dask scheduler. By default `backend=dask` starts a local cluster."""

    @model_validator(mode="after")
    def _scheduler_is_for_dask(self) -> Self:
        if self.scheduler and self.backend != "dask":
            raise ValueError("scheduler is the address of a Dask scheduler. Add backend=dask.")
        return self


def keys_of(kind: type[Options]) -> set[str]:
    """Return the dotted keys of a class of settings, such as `seed` and `sample.networks`."""
    keys = set()
    for name, field in kind.model_fields.items():
        inner = field.annotation
        if isinstance(inner, type) and issubclass(inner, Options):
            keys |= {f"{name}.{key}" for key in keys_of(inner)}
        else:
            keys.add(name)
    return keys
