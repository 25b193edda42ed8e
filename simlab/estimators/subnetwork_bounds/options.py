"""The options of `subnetwork_bounds`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simlab.contract.estimator import Estimator
from simlab.core.options import OneOrMore
from simlab.models.normal import MOST_CORRELATION

LARGEST = 8


def _ascending(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) > 2 or values[0] > values[-1]:
        raise ValueError("give one number to hold it there, or [low,high] to search that range")
    return values


def _nested(value: Any) -> Any:
    flat = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if flat else value


Range = Annotated[OneOrMore[float], AfterValidator(_ascending)]
Positions = Annotated[tuple[tuple[Annotated[int, Field(ge=1)], ...], ...], BeforeValidator(_nested)]


class BoundsOptions(Estimator):
    size: Annotated[int, Field(ge=2, le=LARGEST)] = 2
    count: Annotated[int, Field(ge=1)] | None = None
    nodes: Positions = ()
    peer: Range = (-2.0, 5.0)
    intercept: Range | None = None
    slopes: Range | None = None
    correlation: Range = (0.0,)
    contextual: bool = True
    instruments: Literal["covariates", "bounds"] = "covariates"
    bins: Annotated[int, Field(ge=2, le=20)] = 3
    smallest_cell: Annotated[int, Field(ge=1)] = 100
    inference: Literal["gms", "subsampling", "subsampling_root"] = "gms"
    clusters: Literal["auto", "networks", "patches"] = "auto"
    draws: Annotated[int, Field(ge=100, le=100_000)] = 500
    tolerance: Annotated[float, Field(ge=1e-4, le=0.1)] = 0.005
    polish: bool = False

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if not 0 <= self.correlation[0] <= self.correlation[-1] <= MOST_CORRELATION:
            raise ValueError(f"correlation must lie between 0 and {MOST_CORRELATION}")
        if self.correlation[-1] and self.clusters == "patches":
            raise ValueError(
                "clusters=patches needs independent shocks. Use clusters=networks, or correlation=0"
            )
        if self.instruments == "bounds" and self.inference != "gms":
            raise ValueError(
                f"inference={self.inference} needs cells that are the same at every point. Use "
                "inference=gms, or instruments=covariates"
            )
        if self.nodes and (self.count or self.size != 2):
            raise ValueError("nodes names the subnetworks, so leave size and count unset")
        sizes = {size for each in self.nodes for size in (len(each), len(set(each)))}
        if len(sizes) > 1 or not sizes <= set(range(1, LARGEST + 1)):
            raise ValueError(
                f"nodes: each subnetwork needs the same number of different nodes, up to "
                f"{LARGEST}, as in [[1,2],[3,4]]"
            )
        return self
