"""The options of `subnetwork_bounds`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from simlab.contract.estimator import Estimator
from simlab.core.options import OneOrMore
from simlab.models.normal import MOST_CORRELATION

# The most members of a subnetwork. Each further member doubles the number of its patterns.
LARGEST = 8


def _check_range(values: tuple[float, ...]) -> tuple[float, ...]:
    if len(values) > 2 or values[0] > values[-1]:
        raise ValueError("give one number to hold it there, or [low,high] to search that range")
    return values


def _as_list_of_subnetworks(value: Any) -> Any:
    """Read [1, 2] as [[1, 2]], and leave anything else as it is."""
    if not isinstance(value, list | tuple) or not value:
        return value
    return value if isinstance(value[0], list | tuple) else [value]


# One number, at which a parameter is held, or the two ends of the range that is searched.
Range = Annotated[OneOrMore[float], AfterValidator(_check_range)]
# For each subnetwork, its members' positions in a network, counted from 1.
Positions = Annotated[
    tuple[tuple[Annotated[int, Field(ge=1)], ...], ...], BeforeValidator(_as_list_of_subnetworks)
]


class BoundsOptions(Estimator):
    """The options of `SubnetworkBounds`, which the modules of its steps read."""

    size: Annotated[int, Field(ge=2, le=LARGEST)] = 2
    """The number of members of each subnetwork, from 2 to 8. Subnetworks are connected, and each
    is grown at random from a link."""

    count: Annotated[int, Field(ge=1)] | None = None
    """The number of links that are sampled to grow subnetworks from. By default every linked pair
    is used once."""

    nodes: Positions = ()
    """Subnetworks that you name, in place of `size` and `count`, by their members' positions in
    each network, counted from 1: `[1,2]` or `[[1,2],[3,4]]`."""

    peer: Range = (-2.0, 5.0)
    """The range `[low,high]` that is searched for the peer effect, or one number at which it is
    held."""

    intercept: Range | None = None
    """The range `[low,high]` that is searched for the intercept, or one number at which it is
    held. By default the range is wide, but with no covariate the intercept is held at 0, as in the
    paper's simulations."""

    slopes: Range | None = None
    """The range `[low,high]` that is searched for every own and contextual effect, or one number
    at which they are all held. By default it is ±3 per standard deviation of the regressor."""

    correlation: Range = (0.0,)
    """The correlation between the shocks of any two nodes of a network, from 0 to 0.95: one number
    at which it is held, or a range `[low,high]` that is searched."""

    contextual: bool = True
    """Whether the peers' mean covariates, GX, are regressors."""

    instruments: Literal["covariates", "bounds"] = "covariates"
    """What the inequalities condition on: `covariates` uses bins of the regressors, and `bounds`
    uses the value of each bound at the tested point. The latter says more about `peer` and less
    about the slopes, and needs `inference=gms`; with no covariate the two are the same."""

    bins: Annotated[int, Field(ge=2, le=20)] = 3
    """The number of bins of each regressor or, with `instruments=bounds`, of the subnetworks'
    share of outside peers."""

    smallest_cell: Annotated[int, Field(ge=1)] = 100
    """The fewest pairs that get inequalities of their own; rarer kinds are pooled, which is valid
    but loses information. With `instruments=covariates` the number doubles with each further
    member of a subnetwork."""

    inference: Literal["gms", "subsampling", "subsampling_root"] = "gms"
    """The test: `gms` is the generalised moment selection of Andrews and Soares (2010),
    `subsampling` is as Li and Zhao print it, and `subsampling_root` scales its statistic by the
    square root of the sample's size. Only `gms` has its nominal coverage in their designs."""

    clusters: Literal["auto", "networks", "patches"] = "auto"
    """The units that are taken to be independent: whole `networks`, or `patches` of nearby nodes,
    which need uncorrelated shocks. `auto` takes patches if they are allowed and there are in
    effect fewer than 20 networks."""

    draws: Annotated[int, Field(ge=100, le=100_000)] = 500
    """The number of normal draws, or of subsamples, from which critical values are computed."""

    tolerance: Annotated[float, Field(ge=1e-4, le=0.1)] = 0.005
    """A search over several parameters stops once the ends of each set move by less than this
    share of its width."""

    polish: bool = False
    """With `instruments=bounds`, whether a long search follows the quick one, whose sets can be
    too short. It costs five to eight times as much; use it for a result that you will report."""

    @model_validator(mode="after")
    def _check_that_options_agree(self) -> Self:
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
        if self.nodes:
            self._check_named_subnetworks()
        return self

    def _check_named_subnetworks(self) -> None:
        if self.count or self.size != 2:
            raise ValueError("nodes names the subnetworks, so leave size and count unset")
        size = len(self.nodes[0])
        alike = all(len(members) == len(set(members)) == size for members in self.nodes)
        if not alike or not 1 <= size <= LARGEST:
            raise ValueError(
                f"nodes: each subnetwork needs the same number of different nodes, up to "
                f"{LARGEST}, as in [[1,2],[3,4]]"
            )
