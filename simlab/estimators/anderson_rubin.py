"""The Anderson–Rubin confidence set for `peer`, which does not need strong instruments."""

from collections.abc import Container

import numpy as np
from scipy.special import betaincinv, chdtri, fdtri

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.confidence import ConfidenceSet, unions
from simlab.core.errors import Caution, NotApplicable, RankDeficient
from simlab.core.sample import Block
from simlab.estimators.tsls import PowersOfG
from simlab.models.parameters import PEER
from simlab.regression.inference import cautions
from simlab.regression.inference import covariance as inference
from simlab.regression.inference import wild_bootstrap as wild
from simlab.regression.inference.cr2 import Leverage, products_by_cluster
from simlab.regression.inference.network_hac import TOO_NARROW, TOO_WIDE
from simlab.regression.iv import Regression
from simlab.regression.partialled import Partialled
from simlab.regression.variables import Variables

_NO_INSTRUMENT = "The instruments are collinear with the regressors."
_FEW_CLUSTERS = "Clustered errors need more networks with links than instruments."
_SHRUNK = Caution(
    "The regressors fit closely the nodes that the instruments rest on, so the set is too short. "
    "With several networks, use covariance=cr2.",
    code="few_nodes",
)
# Unlike that of clusters, this variance is not bounded by the statistic, so its noise does harm.
_NEIGHBOURHOODS_EACH = 10


class AndersonRubin(PowersOfG):
    """The values b for which the instruments of `tsls` do not explain y − b Gy.

    The set may be empty, unbounded or in pieces, and there is no point estimate. With m(b) the
    instruments' moments and V(b) their variance, b is on the boundary where
    critical × V(b) − m(b)m(b)′ is singular: a quadratic eigenvalue problem, so no grid is searched.
    """

    appearance = Appearance("Anderson–Rubin", "#8C510A", (0, (1, 2)), "8")
    references = (
        literature.BRAMOULLE_DJEBBARI_FORTIN,
        "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation "
        "in a complete system of stochastic equations. Annals of Mathematical Statistics 20, "
        "46–63.",
    )

    def estimate(self, block: Block) -> Estimates:
        variables = self.variables(block)
        columns = variables.exogenous(self.contextual)
        model = Partialled(variables, columns)
        fit = variables.regress(model.span, self.instruments(variables, model.span))
        count = fit.instruments.rank(fit.exogenous)
        few = ((variables.clusters <= count) | (variables.linked_networks < 2)) & self.clustered
        failures = model.failures()
        failures |= dict.fromkeys(
            np.flatnonzero(count == 0).tolist(),
            RankDeficient(_NO_INSTRUMENT, more_networks="Use more networks."),
        )
        failures |= dict.fromkeys(
            np.flatnonzero(few).tolist(),
            NotApplicable(_FEW_CLUSTERS, more_networks="Raise sample.networks."),
        )
        failures |= variables.unidentified(count == 0, self.contextual)

        # y − b Gy is pair[0] + b pair[1].
        pair = np.stack([model.y, -model.peers], axis=1)
        solve = self._bootstrapped if self.covariance == "wild" else self._exact
        sets = solve(variables, fit, pair, failures)
        diagnostics = {
            "first_stage_f": fit.first_stage(variables.free).cragg_donald(),
            "effective_f": self.strength(variables, columns, fit).effective_f,
        }
        if variables.dependent:
            diagnostics |= variables.nearby.diagnostics()
        return Estimates(
            confidence_sets={PEER: sets},
            diagnostics=diagnostics,
            failures=failures,
            warnings=cautions.joined(
                cautions.where([not each.intervals for each in sets], cautions.EMPTY),
                self._too_short(variables, fit),
            ),
        )

    def _exact(
        self, variables: Variables, fit: Regression, pair: Floats, failed: Container[int]
    ) -> list[ConfidenceSet]:
        excluded = fit.basis[:, fit.exogenous :]
        moments = pair @ excluded.swapaxes(1, 2)  # (R, 2, L)
        corrected = self.covariance in ("cr2", "cr3")
        variance, critical = (self._corrected if corrected else self._plain)(variables, fit, pair)
        outer = moments[:, :, None, :, None] * moments[:, None, :, None, :]
        slack = critical[:, None, None, None, None] * variance - outer
        # A dropped instrument, or a replication with no test, gets a block that accepts any value.
        idle = np.asarray(~excluded.any(axis=2))
        untested: Bools = np.array([r in failed for r in range(len(pair))]) | ~np.isfinite(critical)
        slack[untested], idle[untested] = 0, True
        size = np.abs(slack).max(axis=(1, 2, 3, 4))
        slack /= np.where(size > 0, size, 1)[:, None, None, None, None]
        filler = idle[..., None] * np.eye(idle.shape[1])
        terms = slack[:, 0, 0] + filler, slack[:, 0, 1] + slack[:, 1, 0], slack[:, 1, 1] + filler
        return _where_definite(*terms)

    def _plain(self, variables: Variables, fit: Regression, pair: Floats) -> tuple[Floats, Floats]:
        """V, (R, 2, 2, L, L), and the critical value. Robust ones use the null's residuals."""
        excluded, level = fit.basis[:, fit.exogenous :], variables.block.level
        count, dof = fit.instruments.rank(fit.exogenous), variables.free - fit.instruments.rank()
        if self.covariance == "homoskedastic":
            moments = pair @ excluded.swapaxes(1, 2)
            unexplained = pair @ pair.swapaxes(1, 2) - moments @ moments.swapaxes(1, 2)
            scale = unexplained / (dof if self.small_sample else variables.free)[:, None, None]
            variance = scale[..., None, None] * np.eye(excluded.shape[1])
            critical = count * fdtri(count, dof, level)
        else:
            scores, units = pair[:, :, None] * excluded[:, None], dof + count
            if self.covariance == "cluster":
                scores, units = variables.networks.first.group_sums(scores), variables.clusters
            else:
                scores *= np.sqrt(variables.shrinkage_undone)
            variance = _near(variables, scores) if variables.dependent else _outer(scores)
            # The exact law of the statistic if the scores were independent and normal.
            critical = units * betaincinv(count / 2, (units - count) / 2, level)
        return variance, critical if self.small_sample else chdtri(count, 1 - level)

    def _corrected(
        self, variables: Variables, fit: Regression, pair: Floats
    ) -> tuple[Floats, Floats]:
        """The same for the Wald test of the instruments, with Hotelling's distribution."""
        basis, group_sums = fit.basis, variables.networks.first.group_sums
        residuals = pair - (pair @ basis.swapaxes(1, 2)) @ basis
        products = products_by_cluster(basis, basis, group_sums)
        leverage = Leverage(products, "cr2" if self.covariance == "cr2" else "cr3")
        tested = np.eye(basis.shape[1])[None, fit.exogenous :]
        scores = leverage.influences(tested, products_by_cluster(basis, residuals, group_sums))
        dof = leverage.dof(tested) if self.covariance == "cr2" else variables.clusters - 1
        count = fit.instruments.rank(fit.exogenous)
        quantile = fdtri(count, dof - count + 1, variables.block.level)
        return _outer(scores.transpose(0, 3, 2, 1)), dof * count / (dof - count + 1) * quantile

    def _bootstrapped(
        self, variables: Variables, fit: Regression, pair: Floats, failed: Container[int]
    ) -> list[ConfidenceSet]:
        block, network, sets = variables.block, variables.networks.first, []
        sums = products_by_cluster(pair, fit.basis[:, fit.exogenous :], network.group_sums)
        scales = np.sqrt(fit.variances("robust", variables.observations, network.group_sums))
        for r, own in enumerate(sums):
            if r in failed or not 0 < scales[r, -1] < np.inf:
                sets.append(ConfidenceSet([(-np.inf, np.inf)]))
                continue
            signs = wild.signs(len(own), self.draws, block[r].rng)
            test = wild.ScoreTest(own[:, :, own.any(axis=(0, 1))], signs)
            sets.append(
                wild.inverted(test, block.level, fit.coefficients[r, -1], scales[r, -1], signs.size)
            )
        return sets

    def _too_short(self, variables: Variables, fit: Regression) -> cautions.Warnings:
        """Where the variance falls short on average. Its noise does no harm under the null."""
        excluded, exogenous = fit.basis[:, fit.exogenous :], fit.basis[:, : fit.exogenous]
        count, many = fit.instruments.rank(fit.exogenous), np.full(len(excluded), 1e6)
        expected = np.ones(len(excluded))
        if variables.dependent:
            kept = [variables.nearby.kept(v, exogenous) for v in excluded.swapaxes(0, 1)]
            effective = variables.nearby.effective_number(fit.projected[:, -1])
            expected = np.fmin.reduce(kept)
            within = expected * variables.nearby.reached(fit.projected[:, -1], fit.residuals)
            wide = cautions.too_short(expected, many) | (effective < _NEIGHBOURHOODS_EACH * count)
            narrow = cautions.where(cautions.too_short(within, many), TOO_NARROW)
            return narrow | cautions.where(wide, TOO_WIDE)
        if self.covariance == "robust":
            expected -= np.vecdot((excluded**2).sum(axis=1), (exogenous**2).sum(axis=1)) / count
        found = cautions.where(cautions.too_short(expected, many), _SHRUNK)
        if self.fixed_effects == "local" and not self.clustered:
            each = [inference.local_shortfall(variables, v) for v in excluded.swapaxes(0, 1)]
            short = cautions.too_short(expected * np.fmin.reduce(each), many)
            return cautions.where(short, inference.LOCAL) | found
        return found


def _outer(scores: Floats) -> Floats:
    """From (R, 2, L, units) to (R, 2, 2, L, L)."""
    return scores[:, :, None] @ scores[:, None].swapaxes(-1, -2)


def _near(variables: Variables, scores: Floats) -> Floats:
    """The same, with the products of nearby nodes."""
    count, _, size, nodes = scores.shape
    joint = variables.nearby.covariance(scores.reshape(count, 2 * size, nodes))
    return joint.reshape(count, 2, size, 2, size).swapaxes(2, 3)


def _where_definite(constant: Floats, linear: Floats, square: Floats) -> list[ConfidenceSet]:
    """The values b at which constant + b linear + b² square, each (R, L, L), is definite."""
    count, size = constant.shape[:2]
    companion = np.tile(np.eye(2 * size, k=size), (count, 1, 1))
    companion[:, size:] = -np.linalg.solve(square, np.concatenate([constant, linear], axis=2))
    # The real part of a complex root only splits an interval that is joined again.
    cuts = np.sort(np.linalg.eigvals(companion).real, axis=1)
    beyond = 1 + np.abs(cuts).max(axis=1, keepdims=True)
    ends = np.hstack([-3 * beyond, cuts, 3 * beyond])
    b = ((ends[:, 1:] + ends[:, :-1]) / 2)[..., None, None]
    inside = np.linalg.eigvalsh(constant[:, None] + b * linear[:, None] + b**2 * square[:, None])
    ends[:, 0], ends[:, -1] = -np.inf, np.inf
    return unions(ends[:, :-1], ends[:, 1:], inside[..., 0] >= 0)
