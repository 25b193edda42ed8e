"""The potential instrumental variable method of Packalen (2010)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import sparse

from simlab.contract.estimate import WEAK_FIRST_STAGE, Estimates
from simlab.contract.estimator import Appearance, Estimator
from simlab.contract.needs import Needs
from simlab.core.arrays import Floats, Ints
from simlab.core.confidence import critical_value, unions
from simlab.core.errors import NotApplicable, RankDeficient
from simlab.core.network import Network, subgroups_of
from simlab.core.network.graphs import LARGEST_NETWORK, dense_graphs
from simlab.core.options import NonNegative
from simlab.core.sample import Block
from simlab.estimators.potential_iv import inversion
from simlab.estimators.potential_iv.balanced import Balancer, Part
from simlab.estimators.potential_iv.constraints import MeasurementError
from simlab.estimators.potential_iv.grid_fits import GridFits, fit_grid
from simlab.estimators.potential_iv.identification import least_squares_sign, table_row
from simlab.estimators.potential_iv.refinement import Curve, refined
from simlab.estimators.potential_iv.weights import Program
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, assumed_by_linear_model
from simlab.models.specification import Specification
from simlab.regression.inference import cautions
from simlab.regression.inference import covariance as inference
from simlab.regression.iv import COLLINEAR, Span, length, project
from simlab.regression.variables import Isolates, Variables, optional, reported

PAPERS_GRID = (-0.99, *(k / 10 for k in range(-9, 10)), 0.99)

_NO_WEIGHTS = (
    "Some grid values have no balanced weights that make an instrument, and are not tested. "
    "See the diagnostic values_without_weights."
)
_WEAK = (
    f"The first-stage F is below {WEAK_FIRST_STAGE} at some grid values, where the test is "
    "unreliable. See the diagnostics first_stage_f[...]."
)
_COARSE = "The grid could not be made fine enough around the set, whose ends may be off."
_EMPTY = f"{cautions.EMPTY} Or peer lies beyond the ends of the grid."
_ONE_NETWORK = "Its test is clustered by network, and needs at least two networks with links."
_COLLINEAR = "The regressors are collinear once the fixed effects are removed."


@dataclass(frozen=True)
class Prepared:
    """All that depends on the graphs alone. `effects` numbers each node's fixed effect."""

    parts: list[Part]
    balancer: Balancer
    effects: Ints
    bias_sign: Floats
    diagnostics: dict[str, float]

    def demean(self, v: Floats) -> Floats:
        if (np.diff(self.effects) >= 0).all():
            sizes = np.bincount(self.effects)
            means = np.add.reduceat(v, np.cumsum(sizes) - sizes, axis=1) / sizes
            return v - np.repeat(means, sizes, axis=1)
        members = sparse.csr_array((np.ones(len(self.effects)), (self.effects, range(v.shape[1]))))
        return v - ((members @ v.T).T / np.bincount(self.effects))[:, self.effects]


class PotentialIv(Estimator):
    """A confidence set for `peer` that needs no covariate, from instruments made of outcomes.

    For each value b on the grid, weights are found under which no error moves its own instrument
    if `peer` is b. The set holds the values that lie in the interval of their own IV fit.
    The paper has no point estimate: ours is where that fit returns b itself.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("Potential IV", "#332288", "-", "h")
    references = (
        "Packalen, M. (2010). Identification and estimation of social interactions through "
        "variation in equilibrium influence. Working paper.",
    )
    uses_outcome_covariance = True

    formerly: ClassVar[Mapping[str, Any]] = {"refine": False}

    grid: Annotated[tuple[Annotated[float, Field(gt=-1, lt=1)], ...], Field(min_length=2)] = (
        PAPERS_GRID
    )
    refine: bool = True
    lower: float = -1.0
    upper: float = 1.0
    cost: NonNegative = 0.01
    measurement_error: MeasurementError = "none"
    fixed_effects: Literal["global", "subgroup"] = "global"
    isolates: Isolates = "zero"
    covariance: Literal["cluster", "cr2", "cr3"] = "cluster"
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

    @property
    def specification(self) -> Specification:
        return replace(super().specification, effects_by_method=True)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        assumed = assumed_by_linear_model(fixed_effects=True, clustered=False)
        assumed -= chosen({Departure.MEASUREMENT_ERROR: self.measurement_error == "corrected"})
        return departures & assumed | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> Prepared:
        effects, grid = network.group, np.array(self.grid)
        if self.fixed_effects == "subgroup":
            effects = subgroups_of(network, "fixed_effects=subgroup")
        program = Program(self.lower, self.upper, self.cost)
        graphs = dense_graphs(network, "potential_iv", len(grid))
        balancer = Balancer(graphs, effects, program, self.measurement_error)
        parts = balancer.parts(grid)
        missing = ~np.vstack([part.available for part in parts])
        sign = np.zeros(len(grid))
        # Measurement error biases least squares in a way that (51) does not sign.
        if self.sign_of_bias and self.measurement_error == "none" and missing.all(axis=0).any():
            sign = least_squares_sign(parts, effects, grid)
        diagnostics = table_row(parts, grid, self.variance_ratio)
        diagnostics["graphs_without_weights"] = float(missing.any(axis=1).sum())
        return Prepared(parts, balancer, effects, sign, diagnostics)

    def fit_block(self, block: Block, prepared: Prepared) -> Estimates:
        if Variables(block, "global", self.isolates).linked_networks.max() < 2:
            raise NotApplicable(_ONE_NETWORK)
        grid = np.array(self.grid)
        names, fits, collinear = self.fit_grid(block, prepared)
        curve = listed = self._curve(grid, fits, block, prepared)
        coarse = np.zeros(len(block), dtype=bool)

        def further(values: Floats) -> Curve:
            parts = prepared.balancer.parts(values, keep=True)
            own = replace(prepared, parts=parts, bias_sign=np.zeros(len(values)))
            return self._curve(values, self.fit_grid(block, own)[1], block, own)

        if self.refine:
            curve, coarse = refined(curve, further, min(len(grid), prepared.balancer.room))
        lower, upper = np.moveaxis(curve.lower, 2, 0), np.moveaxis(curve.upper, 2, 0)
        start, stop = inversion.accepted_segments(curve.grid, lower[-1], upper[-1])
        used = inversion.touched(start <= stop)
        sets = {parameters.PEER: unions(start, stop, start <= stop)}
        others = (unions(*ends, used) for ends in zip(lower[:-1], upper[:-1], strict=True))
        sets |= reported(names[:-1], others)

        found, segment, share = inversion.best_crossing(
            curve.grid, curve.values[..., -1], curve.slope, curve.strength
        )
        rows = np.arange(len(block))

        def at_crossing(along: Floats) -> Floats:
            between = (1 - share) * along[rows, segment] + share * along[rows, segment + 1]
            return np.where(found, between, np.fmin.reduce(along, axis=1))

        weak, untested = listed.strength < WEAK_FIRST_STAGE, np.isnan(listed.strength)
        strength, clusters = at_crossing(curve.strength), at_crossing(curve.clusters)
        diagnostics = {
            "first_stage_f": strength,
            "effective_f": strength,
            "effective_clusters": clusters,
            "weak_values": weak.sum(axis=1),
            "values_without_weights": untested.sum(axis=1),
            **{name: np.full(len(block), value) for name, value in prepared.diagnostics.items()},
            **{f"first_stage_f[{b:g}]": f for b, f in zip(grid, listed.strength.T, strict=True)},
        }
        points = (np.ma.array(at_crossing(v), mask=~found) for v in np.moveaxis(curve.values, 2, 0))
        return Estimates(
            values=reported(names, points),
            confidence_sets=sets,
            diagnostics=diagnostics,
            failures=dict.fromkeys(rows[collinear].tolist(), RankDeficient(_COLLINEAR)),
            warnings=cautions.joined(
                cautions.where(untested.any(axis=1), _NO_WEIGHTS),
                cautions.where((curve.strength < WEAK_FIRST_STAGE).any(axis=1), _WEAK),
                cautions.where(coarse, _COARSE),
                cautions.where(~used.any(axis=1), _EMPTY),
                self._few_clusters(clusters, block.group[-1] + 1),
            ),
        )

    def fit_grid(self, block: Block, prepared: Prepared) -> tuple[list[str], GridFits, np.ndarray]:
        """The parameters' names, the fits, and the replications whose regressors are collinear."""
        variables = Variables(block, "global", self.isolates)
        columns = variables.exogenous(self.contextual)
        exogenous = Span(optional=optional(columns)).extended(
            list(map(prepared.demean, columns.values())), list(map(length, columns.values()))
        )
        raw_y, raw_peers = block.y, variables.peer_outcome
        y, peers = prepared.demean(raw_y), prepared.demean(raw_peers)
        collinear = length(project(exogenous.basis, peers)[1]) <= COLLINEAR * length(raw_peers)
        collinear |= ~exogenous.full_rank()
        if self.isolates == "intercept":  # the weights' rows do not sum to a constant
            raw_y = raw_y - raw_y.mean(axis=1, keepdims=True)
        correction = None if self.covariance == "cluster" else self.covariance
        with np.errstate(divide="ignore", invalid="ignore"):
            fits = fit_grid(prepared.parts, raw_y, y, peers, exogenous, correction)
        return [*columns, parameters.PEER], fits, collinear

    def bounds(self, fits: GridFits, block: Block, prepared: Prepared) -> tuple[Floats, Floats]:
        """Each parameter's interval at each grid value, (R, grid, k).

        Without an instrument it is unbounded, but for what the sign of least squares' bias rules
        out (section 6.4.2).
        """
        clusters, n = block.group[-1] + 1, block.y.shape[1]
        normal = self.covariance == "cluster" and not self.small_sample
        dof = (np.inf if normal else clusters - 1) if fits.dof is None else fits.dof
        reach = critical_value(block.level, dof)
        if self.covariance == "cluster" and self.small_sample:
            free = n - (prepared.effects.max() + 1) - fits.values.shape[-1]
            reach = reach * np.sqrt(clusters / (clusters - 1) * (n - 1) / free)
        usable = fits.usable[..., None]
        with np.errstate(invalid="ignore"):
            lower = np.where(usable, fits.values - reach * fits.std_errors, -np.inf)
            upper = np.where(usable, fits.values + reach * fits.std_errors, np.inf)
        for ends, sign in ((lower, -1), (upper, 1)):
            signed = ~fits.usable[:, :-1] & (prepared.bias_sign == sign)
            ends[:, :-1, -1] = np.where(signed, ends[:, -1:, -1], ends[:, :-1, -1])
        return lower[:, :-1], upper[:, :-1]

    def _curve(self, grid: Floats, fits: GridFits, block: Block, prepared: Prepared) -> Curve:
        usable = fits.usable[:, :-1]
        return Curve(
            np.broadcast_to(grid, usable.shape),
            *self.bounds(fits, block, prepared),
            fits.slope[:, :-1],
            np.where(usable[..., None], fits.values[:, :-1], np.nan),
            *(np.where(usable, each[:, :-1], np.nan) for each in (fits.strength, fits.clusters)),
        )

    def _few_clusters(self, effective: Floats, count: int) -> cautions.Warnings:
        if self.covariance != "cluster":
            return cautions.where(effective < inference.FEWEST_CLUSTERS, inference.VERY_FEW)
        inflation, dof = (count / (count - 1), count - 1) if self.small_sample else (1, np.inf)
        short = cautions.too_short((1 - 1 / effective) * inflation, effective, dof)
        return cautions.where(short, f"{cautions.FEW_CLUSTERS} Use covariance=cr2.")
