"""The potential instrumental variable method of Packalen (2010).

Array shapes in this package use R replications, n nodes in all, m nodes in one network, D different
graphs and k coefficients. Equations and sections are the paper's. "The grid" is the values of
`peer` that are tested. A `Curve` holds the IV fits at all of them, and a `Crossing` is where the
estimate of `peer` equals the tested value.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core.arrays import Bools, Floats
from simlab.core.confidence import critical_value
from simlab.core.errors import NotApplicable, RankDeficient
from simlab.core.network import Network
from simlab.core.network.graphs import LARGEST_NETWORK
from simlab.core.sample import Block
from simlab.estimators.potential_iv.cautions import about_clusters, about_the_grid
from simlab.estimators.potential_iv.grid_fits import GridFits, fit_grid
from simlab.estimators.potential_iv.inversion import Crossing, best_crossing, confidence_sets
from simlab.estimators.potential_iv.options import PAPERS_GRID, PotentialIvOptions
from simlab.estimators.potential_iv.prepared import Prepared, prepare
from simlab.estimators.potential_iv.refinement import Curve, refined
from simlab.models import parameters
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.linear import LINEAR_IN_MEANS, assumed_by_linear_model
from simlab.models.specification import Specification
from simlab.regression.inference.cautions import joined
from simlab.regression.iv import COLLINEAR, Span, length, project
from simlab.regression.variables import Variables, optional, reported

__all__ = ["PAPERS_GRID", "PotentialIv"]

_ONE_NETWORK = "Its test is clustered by network, and needs at least two networks with links."
_COLLINEAR = "The regressors are collinear once the fixed effects are removed."


class BlockFits(NamedTuple):
    """The IV fits of a block of replications at every grid value."""

    names: list[str]  # of the k coefficients, with `peer` last
    fits: GridFits
    collinear: Bools  # the replications whose regressors are collinear, (R)


class PotentialIv(PotentialIvOptions):
    """A confidence set for the peer effect from instruments made of outcomes (Packalen 2010).

    It estimates the linear-in-means model y = peer Gy + X own + GX context + error, with a fixed
    effect for each network. It needs no covariate, but many networks and independent errors.

    For each value b on a grid, a linear program finds weights W such that no error moves its own
    instrument Wy, provided that `peer` is b. The model is fitted by IV with that instrument. The
    set holds the values b that lie inside the clustered interval of their own fit, and may be
    empty or in pieces. The set for any other coefficient is the union of its intervals at those
    values. The paper has no point estimate: simlab's is the b at which the fit returns b itself.
    """

    model = LINEAR_IN_MEANS
    appearance = Appearance("Potential IV", "#332288", "-", "h")
    references = (
        "Packalen, M. (2010). Identification and estimation of social interactions through "
        "variation in equilibrium influence. Working paper.",
    )
    uses_outcome_covariance = True
    # Studies that were stored before this option existed ran without it.
    formerly: ClassVar[Mapping[str, Any]] = {"refine": False}

    @property
    def needs(self) -> Needs:
        """Two networks to cluster by, and none too large for dense matrices."""
        return Needs(networks=2, largest=LARGEST_NETWORK)

    @property
    def specification(self) -> Specification:
        """The model that it fits, with the fixed effects marked as required by the method."""
        return replace(super().specification, effects_by_method=True)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that break the linear model with independent errors.

        Network effects do no harm, and nor does measurement error under the `corrected` condition.
        """
        ruled_out = assumed_by_linear_model(fixed_effects=True, clustered=False)
        if self.measurement_error == "corrected":
            ruled_out -= {Departure.MEASUREMENT_ERROR}
        return (departures & ruled_out) | omitted_context(self.contextual, truth)

    def prepare(self, network: Network) -> Prepared:
        """Solve for every graph's weights at every grid value, and check what they identify."""
        return prepare(self, network)

    def fit_block(self, block: Block, prepared: Prepared) -> Estimates:
        """Test every grid value in every replication, and invert those tests."""
        if Variables(block, "global", self.isolates).linked_networks.max() < 2:
            raise NotApplicable(_ONE_NETWORK)
        names, fits, collinear = self.fit_grid(block, prepared)
        listed = self._curve(np.array(self.grid), fits, block, prepared)
        curve, too_coarse = self._refined(listed, block, prepared)

        sets_for_peer, sets_for_others = confidence_sets(curve.grid, curve.lower, curve.upper)
        crossing = best_crossing(curve.grid, curve.values[..., -1], curve.slope, curve.strength)
        estimates = [
            np.ma.array(crossing.interpolate(values), mask=~crossing.exists)
            for values in np.moveaxis(curve.values, 2, 0)
        ]
        diagnostics = self._diagnostics(listed, curve, crossing, prepared)
        is_empty = np.array([not each.intervals for each in sets_for_peer])
        return Estimates(
            values=reported(names, estimates),
            confidence_sets={
                parameters.PEER: sets_for_peer,
                **reported(names[:-1], sets_for_others),
            },
            diagnostics=diagnostics,
            failures=dict.fromkeys(np.flatnonzero(collinear).tolist(), RankDeficient(_COLLINEAR)),
            warnings=joined(
                about_the_grid(listed, curve, too_coarse, is_empty),
                about_clusters(self, diagnostics["effective_clusters"], block.group[-1] + 1),
            ),
        )

    def fit_grid(self, block: Block, prepared: Prepared) -> BlockFits:
        """Fit the model by IV with the instrument of each grid value, and by least squares."""
        variables = Variables(block, "global", self.isolates)
        columns = variables.exogenous(self.contextual)
        exogenous = Span(optional=optional(columns)).extended(
            [prepared.demean(column) for column in columns.values()],
            [length(column) for column in columns.values()],
        )
        raw_gy = variables.peer_outcome
        y = prepared.demean(block.y)
        gy = prepared.demean(raw_gy)
        _, unexplained = project(exogenous.basis, gy)
        collinear = (length(unexplained) <= COLLINEAR * length(raw_gy)) | ~exogenous.full_rank()

        y_for_instrument = block.y
        if self.isolates == "intercept":
            # The weights' rows do not sum to a constant, so the level of y would enter Wy.
            y_for_instrument = y_for_instrument - y_for_instrument.mean(axis=1, keepdims=True)
        correction = None if self.covariance == "cluster" else self.covariance
        with np.errstate(divide="ignore", invalid="ignore"):
            fits = fit_grid(prepared.parts, y_for_instrument, y, gy, exogenous, correction)
        return BlockFits([*columns, parameters.PEER], fits, collinear)

    def bounds(self, fits: GridFits, block: Block, prepared: Prepared) -> tuple[Floats, Floats]:
        """Return the ends of each coefficient's interval at each grid value, each (R, grid, k).

        Without an instrument an interval is unbounded, except for what the sign of least squares'
        bias rules out (section 6.4.2).
        """
        critical = self._critical_value(fits, block, prepared)
        usable = fits.usable[..., None]
        with np.errstate(invalid="ignore"):
            lower = np.where(usable, fits.values - critical * fits.std_errors, -np.inf)
            upper = np.where(usable, fits.values + critical * fits.std_errors, np.inf)

        # If least squares is biased downwards, the lower end of its interval bounds `peer` from
        # below; if upwards, the upper end bounds it from above. It is the last fit on axis 1.
        no_instrument = ~fits.usable[:, :-1]
        for ends, bias_sign in ((lower, -1), (upper, 1)):
            of_least_squares = ends[:, -1:, -1]
            is_bounded = no_instrument & (prepared.bias_sign == bias_sign)
            ends[:, :-1, -1] = np.where(is_bounded, of_least_squares, ends[:, :-1, -1])
        return lower[:, :-1], upper[:, :-1]

    def _critical_value(self, fits: GridFits, block: Block, prepared: Prepared) -> Floats | float:
        """Return the number of standard errors from an estimate to either end of its interval."""
        clusters = block.group[-1] + 1  # one for each network
        if self.covariance != "cluster":  # cr2 or cr3
            return critical_value(block.level, clusters - 1 if fits.dof is None else fits.dof)
        if not self.small_sample:
            return critical_value(block.level, np.inf)
        n = block.y.shape[1]
        fixed_effects = prepared.effects.max() + 1
        residual_dof = n - fixed_effects - fits.values.shape[-1]
        inflation = clusters / (clusters - 1) * (n - 1) / residual_dof
        return critical_value(block.level, clusters - 1) * np.sqrt(inflation)

    def _curve(self, grid: Floats, fits: GridFits, block: Block, prepared: Prepared) -> Curve:
        """Gather the fits at these grid values with their intervals, without least squares."""
        usable = fits.usable[:, :-1]
        lower, upper = self.bounds(fits, block, prepared)
        return Curve(
            grid=np.broadcast_to(grid, usable.shape),
            lower=lower,
            upper=upper,
            slope=fits.slope[:, :-1],
            values=np.where(usable[..., None], fits.values[:, :-1], np.nan),
            strength=np.where(usable, fits.strength[:, :-1], np.nan),
            clusters=np.where(usable, fits.clusters[:, :-1], np.nan),
        )

    def _refined(self, curve: Curve, block: Block, prepared: Prepared) -> tuple[Curve, Bools]:
        """Add grid values if `refine` is set, and mark replications, (R), that still need more."""
        if not self.refine:
            return curve, np.zeros(len(block), dtype=bool)

        def curve_at(values: Floats) -> Curve:
            further = prepared.at(values)
            return self._curve(values, self.fit_grid(block, further).fits, block, further)

        # `room` is the number of grid values whose weights fit in memory at once.
        return refined(curve, curve_at, at_once=min(len(self.grid), prepared.balancer.room))

    def _diagnostics(
        self, listed: Curve, curve: Curve, crossing: Crossing, prepared: Prepared
    ) -> dict[str, Floats]:
        """Return the diagnostics, each (R), from the fits before (`listed`) and after refining."""

        def at_the_estimate(values: Floats) -> Floats:
            """Interpolate at the point estimate, or take the least value where there is none."""
            least = np.fmin.reduce(values, axis=1)
            return np.where(crossing.exists, crossing.interpolate(values), least)

        strength = at_the_estimate(curve.strength)
        diagnostics = {
            "first_stage_f": strength,
            "effective_f": strength,
            "effective_clusters": at_the_estimate(curve.clusters),
            "weak_values": listed.is_weak.sum(axis=1),
            "values_without_weights": listed.is_untested.sum(axis=1),
        }
        for name, value in prepared.diagnostics.items():
            diagnostics[name] = np.full(len(strength), value)
        for b, first_stage_f in zip(self.grid, listed.strength.T, strict=True):
            diagnostics[f"first_stage_f[{b:g}]"] = first_stage_f
        return diagnostics
