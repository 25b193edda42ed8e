"""The potential instrumental variable method of Packalen (2010)."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import sparse

from simlab.core import parameters
from simlab.core.arrays import Floats, Ints
from simlab.core.confidence import critical_value, unions
from simlab.core.errors import RankDeficient
from simlab.core.estimate import WEAK_FIRST_STAGE, Estimates
from simlab.core.graphs import LARGEST_NETWORK
from simlab.core.needs import Needs
from simlab.core.network import Network, subgroups_of
from simlab.core.options import NonNegative, Options
from simlab.core.sample import Block, networks_of
from simlab.estimators.cautions import few_clusters
from simlab.estimators.iv import COLLINEAR, Span, length, project
from simlab.estimators.potential_iv import inversion
from simlab.estimators.potential_iv.balanced import Part, balance
from simlab.estimators.potential_iv.constraints import MeasurementError
from simlab.estimators.potential_iv.grid_fits import GridFits, fit_grid
from simlab.estimators.potential_iv.identification import least_squares_sign, table_row
from simlab.estimators.potential_iv.weights import Program

PAPERS_GRID = (-0.99, *(k / 10 for k in range(-9, 10)), 0.99)

_NO_WEIGHTS = (
    "Some grid values have no balanced weights that make an instrument, and are not tested. "
    "See the diagnostic values_without_weights."
)
_WEAK = (
    f"The first-stage F is below {WEAK_FIRST_STAGE} at some grid values, where the test is "
    "unreliable. See the diagnostics first_stage_f[...]."
)
_COLLINEAR = "The regressors are collinear once the fixed effects are removed."


@dataclass(frozen=True)
class Prepared:
    """All that depends on the graphs alone. `effects` numbers each node's fixed effect."""

    parts: list[Part]
    effects: Ints
    bias_sign: Floats
    diagnostics: dict[str, float]

    def demean(self, v: Floats) -> Floats:
        members = sparse.csr_array((np.ones(len(self.effects)), (self.effects, range(v.shape[1]))))
        return v - ((members @ v.T).T / np.bincount(self.effects))[:, self.effects]


class PotentialIv(Options):
    """A confidence set for `peer` that needs no covariate, from instruments made of outcomes.

    For each value b on the grid, weights are found under which no error moves its own instrument
    if `peer` is b. The set holds the values that lie in the interval of their own IV fit.
    The paper has no point estimate: ours is where that fit returns b itself.
    """

    grid: Annotated[tuple[Annotated[float, Field(gt=-1, lt=1)], ...], Field(min_length=2)] = (
        PAPERS_GRID
    )
    lower: float = -1.0
    upper: float = 1.0
    cost: NonNegative = 0.01
    measurement_error: MeasurementError = "none"
    fixed_effects: Literal["global", "subgroup"] = "global"
    covariance: Literal["cluster"] = "cluster"
    small_sample: bool = False
    contextual: bool = True
    sign_of_bias: bool = True
    variance_ratio: Annotated[float, Field(ge=1, allow_inf_nan=True)] = 1.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if (np.diff(self.grid) <= 0).any():
            raise ValueError("grid must ascend, with no value twice. Sort it.")
        if self.lower >= self.upper:
            raise ValueError(f"lower={self.lower} must be below upper={self.upper}.")
        return self

    @property
    def needs(self) -> Needs:
        return Needs(networks=2, largest=LARGEST_NETWORK)  # its test is clustered by network

    def prepare(self, network: Network) -> Prepared:
        effects, grid = network.group, np.array(self.grid)
        if self.fixed_effects == "subgroup":
            effects = subgroups_of(network, "fixed_effects=subgroup")
        program = Program(self.lower, self.upper, self.cost)
        parts = balance(network, effects, grid, program, self.measurement_error)
        missing = ~np.vstack([part.available for part in parts])
        sign = np.zeros(len(grid))
        # Measurement error biases least squares in a way that (51) does not sign.
        if self.sign_of_bias and self.measurement_error == "none" and missing.all(axis=0).any():
            sign = least_squares_sign(parts, effects, grid)
        diagnostics = table_row(parts, grid, self.variance_ratio)
        diagnostics["graphs_without_weights"] = float(missing.any(axis=1).sum())
        return Prepared(parts, effects, sign, diagnostics)

    def fit_block(self, block: Block, prepared: Prepared) -> Estimates:
        grid = np.array(self.grid)
        names, fits, collinear = self.fit_grid(block, prepared)
        usable = fits.usable[:, :-1]
        lower, upper = self.bounds(fits, block, prepared)
        start, stop = inversion.accepted_segments(grid, lower[..., -1], upper[..., -1])
        sets = {parameters.PEER: unions(start, stop, start <= stop)}
        used = inversion.touched(start <= stop)
        sets |= {
            name: unions(lower[..., k], upper[..., k], used) for k, name in enumerate(names[:-1])
        }

        values = np.where(usable[..., None], fits.values[:, :-1], np.nan)
        strength = np.where(usable, fits.strength[:, :-1], np.nan)
        found, segment, share = inversion.best_crossing(
            grid, values[..., -1], fits.slope[:, :-1], strength
        )
        rows = np.arange(len(block))

        def at_crossing(along: Floats) -> Floats:
            return (1 - share) * along[rows, segment] + share * along[rows, segment + 1]

        weak = strength < WEAK_FIRST_STAGE
        weakest = np.fmin.reduce(strength, axis=1)
        diagnostics = {
            "first_stage_f": np.where(found, at_crossing(strength), weakest),
            "weak_values": weak.sum(axis=1),
            "values_without_weights": (~usable).sum(axis=1),
            **{name: np.full(len(block), value) for name, value in prepared.diagnostics.items()},
            **{f"first_stage_f[{b:g}]": f for b, f in zip(grid, strength.T, strict=True)},
        }
        return Estimates(
            values={
                name: np.ma.array(at_crossing(values[..., k]), mask=~found)
                for k, name in enumerate(names)
            },
            confidence_sets=sets,
            diagnostics=diagnostics,
            failures=dict.fromkeys(rows[collinear].tolist(), RankDeficient(_COLLINEAR)),
            warnings=dict.fromkeys(rows[weak.any(axis=1)].tolist(), _WEAK)
            | dict.fromkeys(rows[~usable.all(axis=1)].tolist(), _NO_WEIGHTS)
            | ({} if self.small_sample else few_clusters(block, "small_sample=true helps.")),
        )

    def fit_grid(self, block: Block, prepared: Prepared) -> tuple[list[str], GridFits, np.ndarray]:
        """The parameters' names, the fits, and the replications whose regressors are collinear."""
        networks, x = networks_of(block), block.x.swapaxes(1, 2)
        names, columns = parameters.own(block.names), list(x.swapaxes(0, 1))
        if self.contextual:
            names += parameters.context(block.names)
            columns += list(networks.lag(x).swapaxes(0, 1))
        exogenous = Span().extended(list(map(prepared.demean, columns)), list(map(length, columns)))
        raw_peers = networks.lag(block.y)
        y, peers = prepared.demean(block.y), prepared.demean(raw_peers)
        collinear = length(project(exogenous.basis, peers)[1]) <= COLLINEAR * length(raw_peers)
        collinear |= exogenous.rank() < len(columns)
        with np.errstate(divide="ignore", invalid="ignore"):
            fits = fit_grid(prepared.parts, block.y, y, peers, exogenous)
        return [*names, parameters.PEER], fits, collinear

    def bounds(self, fits: GridFits, block: Block, prepared: Prepared) -> tuple[Floats, Floats]:
        """Each parameter's interval at each grid value, (R, grid, k).

        Without an instrument it is unbounded, but for what the sign of least squares' bias rules
        out (section 6.4.2).
        """
        clusters, n = block.group[-1] + 1, block.y.shape[1]
        reach = critical_value(block.level, clusters - 1 if self.small_sample else np.inf)
        if self.small_sample:
            dof = n - (prepared.effects.max() + 1) - fits.values.shape[-1]
            reach = reach * np.sqrt(clusters / (clusters - 1) * (n - 1) / dof)
        usable = fits.usable[..., None]
        with np.errstate(invalid="ignore"):
            lower = np.where(usable, fits.values - reach * fits.std_errors, -np.inf)
            upper = np.where(usable, fits.values + reach * fits.std_errors, np.inf)
        for ends, sign in ((lower, -1), (upper, 1)):
            signed = ~fits.usable[:, :-1] & (prepared.bias_sign == sign)
            ends[:, :-1, -1] = np.where(signed, ends[:, -1:, -1], ends[:, :-1, -1])
        return lower[:, :-1], upper[:, :-1]
