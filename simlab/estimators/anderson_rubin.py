"""The Anderson–Rubin confidence set for `peer`, which does not need strong instruments.

With m(b) the instruments' moments at the value b and V(b) their variance, b is accepted if
critical × V(b) − m(b)m(b)′ is positive semi-definite. That matrix is quadratic in b, so the ends of
the set solve a quadratic eigenvalue problem, and no grid is searched.

A block has R replications of n nodes, and there are q excluded instruments. `pair`, (R, 2, n),
holds y and −Gy net of the exogenous regressors, so the null's residuals are pair[0] + b pair[1].
V, (R, 2, 2, q, q), holds the covariances of those two variables' moments, so that
V(b) = V[0, 0] + b (V[0, 1] + V[1, 0]) + b² V[1, 1].

`fit` is the 2SLS fit. `fit.basis` is an orthonormal basis of all its instruments. The first
`fit.exogenous` rows span the exogenous regressors, and the others are Z, `fit.excluded`, (R, q, n).
So m(b) = Z (pair[0] + b pair[1]). A score is one node's or one cluster's term in that product.
"""

from collections.abc import Container

import numpy as np
from scipy.special import betaincinv, chdtri, fdtri

from simlab.contract.estimate import Estimates
from simlab.contract.estimator import Appearance
from simlab.core import literature
from simlab.core.arrays import Bools, Floats
from simlab.core.confidence import ConfidenceSet, unions
from simlab.core.errors import Caution, Failure, NotApplicable, RankDeficient
from simlab.core.sample import Block
from simlab.models.parameters import PEER
from simlab.regression.failures import failing
from simlab.regression.inference import cautions, network_hac
from simlab.regression.inference.covariance import LOCAL, local_shortfall
from simlab.regression.inference.cr2 import Correction, Leverage, products_by_cluster
from simlab.regression.inference.first_stage import FirstStage
from simlab.regression.inference.wild_bootstrap import ScoreTest, sets_from_test
from simlab.regression.iv import Regression
from simlab.regression.partialled import Partialled
from simlab.regression.two_stage import PowersOfG
from simlab.regression.variables import Variables

# With `covariance=network`, fewer effective clusters than this for each instrument give a warning.
# A noisy variance of that kind makes the test reject too often, unlike a noisy clustered one.
_NEIGHBOURHOODS_AN_INSTRUMENT = 10
# An effective number of terms so large that a variance from them has no noise.
_COUNTLESS = 1e6

_NO_INSTRUMENT = "The instruments are collinear with the regressors."
_TOO_FEW_CLUSTERS = "Clustered errors need more networks with links than instruments."
_HIGH_LEVERAGE = Caution(
    "The regressors fit closely the nodes that the instruments rest on, so the set is too short. "
    "With several networks, use covariance=cr2.",
    code="few_nodes",
)


class AndersonRubin(PowersOfG):
    """A confidence set for `peer` that is valid however weak the instruments are.

    It holds the values b for which the instruments of `tsls` do not explain y − b Gy, given X and
    GX (Anderson and Rubin 1949). The set may be empty, unbounded or in pieces, and there is no
    point estimate. It is computed exactly, with no grid, unless it comes from the bootstrap.
    """

    appearance = Appearance("Anderson–Rubin", "#8C510A", (0, (1, 2)), "8")
    references = (
        literature.BRAMOULLE_DJEBBARI_FORTIN,
        "Anderson, T. W. and Rubin, H. (1949). Estimation of the parameters of a single equation "
        "in a complete system of stochastic equations. Annals of Mathematical Statistics 20, "
        "46–63.",
    )

    small_sample: bool = False
    """Whether to take critical values from finite-sample distributions in place of chi-squared: F
    with homoskedastic errors, and otherwise a scaled beta. `cr2`, `cr3` and `wild` have their own,
    and ignore this."""

    def estimate(self, block: Block) -> Estimates:
        """Return each replication's confidence set for `peer`, with diagnostics and warnings."""
        variables = self.variables(block)
        columns = variables.exogenous(self.contextual)
        model = Partialled(variables, columns)
        fit = variables.regress(model.span, self.instruments(variables, model.span))
        failures = model.failures() | self._failures(variables, fit)

        pair = np.stack([model.y, -model.peers], axis=1)
        if self.covariance == "wild":
            sets = self._bootstrap_sets(variables, fit, pair, failures)
        else:
            sets = self._exact_sets(variables, fit, pair, failures)
        diagnostics = {
            "first_stage_f": FirstStage(fit, variables.free).cragg_donald(),
            "effective_f": self.strength(variables, columns, fit).effective_f,
        }
        # `dependent` means covariance=network, and `nearby` holds the nodes' neighbourhoods.
        if variables.dependent:
            diagnostics |= network_hac.diagnostics(variables.nearby)
            too_short = _bandwidth_warnings(variables, fit)
        else:
            too_short = self._shortfall_warnings(variables, fit)
        empty = cautions.where([not each.intervals for each in sets], cautions.EMPTY)
        return Estimates(
            confidence_sets={PEER: sets},
            diagnostics=diagnostics,
            failures=failures,
            warnings=cautions.joined(empty, too_short),
        )

    def _failures(self, variables: Variables, fit: Regression) -> dict[int, Failure]:
        """Find the replications that have no instrument, or too few clusters to test theirs."""
        instruments = fit.instruments.rank(fit.exogenous)
        failures = failing(
            instruments == 0, RankDeficient(_NO_INSTRUMENT, more_networks="Use more networks.")
        )
        if self.clustered:
            too_few = (variables.clusters <= instruments) | (variables.linked_networks < 2)
            failures |= failing(
                too_few, NotApplicable(_TOO_FEW_CLUSTERS, more_networks="Raise sample.networks.")
            )
        return failures | variables.unidentified(instruments == 0, self.contextual)

    def _exact_sets(
        self, variables: Variables, fit: Regression, pair: Floats, failed: Container[int]
    ) -> list[ConfidenceSet]:
        """Solve for each replication's set, which is the whole line where there is no test."""
        if self.covariance == "cr2" or self.covariance == "cr3":
            variance, critical = _corrected_variance(variables, fit, pair, self.covariance)
        else:
            variance, critical = self._plain_variance(variables, fit, pair)
        moments = pair @ fit.excluded.mT  # (R, 2, q)
        # m(b)m(b)′, and then critical × V(b) − m(b)m(b)′, are held in the same form as V.
        outer = moments[:, :, None, :, None] * moments[:, None, :, None, :]
        slack = critical[:, None, None, None, None] * variance - outer

        # A collinear instrument has a row and a column of zeros. `filler` puts 1 + b² on the
        # diagonal there, which rejects no b. A replication with no test gets that throughout.
        untested: Bools = np.array([r in failed for r in range(len(pair))]) | ~np.isfinite(critical)
        slack[untested] = 0
        unused = np.asarray(~fit.excluded.any(axis=2))
        unused[untested] = True
        size = np.abs(slack).max(axis=(1, 2, 3, 4))
        slack /= np.where(size > 0, size, 1)[:, None, None, None, None]
        filler = unused[..., None] * np.eye(unused.shape[1])
        return _where_definite(
            constant=slack[:, 0, 0] + filler,
            linear=slack[:, 0, 1] + slack[:, 1, 0],
            square=slack[:, 1, 1] + filler,
        )

    def _plain_variance(
        self, variables: Variables, fit: Regression, pair: Floats
    ) -> tuple[Floats, Floats]:
        """Return V and the critical value, (R), with no correction for leverage.

        Robust, clustered and network variances use the null's residuals.
        """
        level = variables.block.level
        instruments = fit.instruments.rank(fit.exogenous)
        dof = variables.free - fit.instruments.rank()
        if self.covariance == "homoskedastic":
            moments = pair @ fit.excluded.mT
            unexplained = pair @ pair.mT - moments @ moments.mT
            # Covariance of `pair` net of all instruments; `free` is equations less fixed effects.
            scale = unexplained / (dof if self.small_sample else variables.free)[:, None, None]
            variance = scale[..., None, None] * np.eye(fit.excluded.shape[1])
            finite_sample = instruments * fdtri(instruments, dof, level)
        else:
            scores = pair[:, :, None] * fit.excluded[:, None]
            if self.covariance == "cluster":
                scores = variables.networks.first.group_sums(scores)
                units = variables.clusters
            else:
                # Undo the shrinking of residuals that comes from subtracting networks' means.
                scores *= np.sqrt(variables.shrinkage_undone)
                units = dof + instruments
            variance = (
                _near_products(variables, scores) if variables.dependent else _products(scores)
            )
            # This is the exact law of the statistic if the scores are independent and normal.
            finite_sample = units * betaincinv(instruments / 2, (units - instruments) / 2, level)
        return variance, finite_sample if self.small_sample else chdtri(instruments, 1 - level)

    def _bootstrap_sets(
        self, variables: Variables, fit: Regression, pair: Floats, failed: Container[int]
    ) -> list[ConfidenceSet]:
        """Return the values that the score bootstrap accepts, searching outwards from 2SLS."""
        group_sums = variables.networks.first.group_sums
        test = ScoreTest(products_by_cluster(pair, fit.excluded, group_sums))
        centres = fit.coefficients[:, -1]
        scales = np.sqrt(fit.variances("robust", variables.observations, group_sums))[:, -1]
        return sets_from_test(test.p_values, variables.block, centres, scales, self.draws, failed)

    def _shortfall_warnings(self, variables: Variables, fit: Regression) -> cautions.Warnings:
        """Warn where the estimated variance is too small on average.

        `expected` is its mean as a share of the true variance. Robust errors lose the leverage of
        the exogenous regressors, averaged over nodes with the instruments' squares as weights.
        """
        expected = np.ones(len(fit.y))
        if self.covariance == "robust":
            shares = (fit.excluded**2).sum(axis=1)
            leverages = (fit.basis[:, : fit.exogenous] ** 2).sum(axis=1)
            expected -= np.vecdot(shares, leverages) / fit.instruments.rank(fit.exogenous)
        warnings = cautions.where(_falls_short(expected), _HIGH_LEVERAGE)
        if self.fixed_effects == "local" and not self.clustered:
            shortfalls = [local_shortfall(variables, v) for v in fit.excluded.swapaxes(0, 1)]
            short = _falls_short(expected * np.fmin.reduce(shortfalls))
            return cautions.where(short, LOCAL) | warnings
        return warnings


def _bandwidth_warnings(variables: Variables, fit: Regression) -> cautions.Warnings:
    """Warn where the bandwidth of `covariance=network` is too wide, or else too narrow."""
    nearby = variables.nearby
    exogenous = fit.basis[:, : fit.exogenous]
    weights = fit.projected[:, -1]  # the one combination of the instruments that 2SLS uses
    # The share of a moment's variance that residuals still show, for the worst instrument.
    shown = np.fmin.reduce(
        [network_hac.share_kept(nearby, v, exogenous) for v in fit.excluded.swapaxes(0, 1)]
    )
    needed = _NEIGHBOURHOODS_AN_INSTRUMENT * fit.instruments.rank(fit.exogenous)
    wide = _falls_short(shown) | (network_hac.effective_clusters(nearby, weights) < needed)
    # `share_reached` is the share of the variance that comes from pairs within the bandwidth.
    narrow = _falls_short(shown * network_hac.share_reached(nearby, weights, fit.residuals))
    warnings = cautions.where(narrow, network_hac.TOO_NARROW)
    return warnings | cautions.where(wide, network_hac.TOO_WIDE)


def _falls_short(expected: Floats) -> Bools:
    """Say where a variance whose mean is `expected` times the truth, (R), is too small to trust."""
    return cautions.too_short(expected, np.full(len(expected), _COUNTLESS))


def _corrected_variance(
    variables: Variables, fit: Regression, pair: Floats, correction: Correction
) -> tuple[Floats, Floats]:
    """Return V and the critical value, (R), of a Wald test of the instruments with CR2 or CR3.

    The critical value is Hotelling's, dof q/(dof − q + 1) times a quantile of F(q, dof − q + 1)
    (Pustejovsky and Tipton 2018).
    """
    basis = fit.basis
    group_sums = variables.networks.first.group_sums
    residuals = pair - (pair @ basis.mT) @ basis
    leverage = Leverage(products_by_cluster(basis, basis, group_sums), correction)
    # These rows of the identity pick the coefficients of the excluded instruments.
    tested = np.eye(basis.shape[1])[None, fit.exogenous :]
    scores = leverage.influences(tested, products_by_cluster(basis, residuals, group_sums))
    dof = leverage.joint_dof(tested) if correction == "cr2" else variables.clusters - 1
    instruments = fit.instruments.rank(fit.exogenous)
    quantile = fdtri(instruments, dof - instruments + 1, variables.block.level)
    critical = dof * instruments / (dof - instruments + 1) * quantile
    return _products(scores.transpose(0, 3, 2, 1)), critical


def _products(scores: Floats) -> Floats:
    """Return V from the scores of independent nodes or clusters, (R, 2, q, units)."""
    return scores[:, :, None] @ scores[:, None].mT


def _near_products(variables: Variables, scores: Floats) -> Floats:
    """Return V from the nodes' scores, (R, 2, q, n), allowing near nodes to be dependent."""
    count, _, q, n = scores.shape
    joint = variables.nearby.covariance(scores.reshape(count, 2 * q, n))
    return joint.reshape(count, 2, q, 2, q).swapaxes(2, 3)


def _where_definite(constant: Floats, linear: Floats, square: Floats) -> list[ConfidenceSet]:
    """Return the values b at which constant + b linear + b² square has no negative eigenvalue.

    Each of the three is (R, q, q).
    """
    # The matrix is singular at the eigenvalues of its companion matrix.
    count, q = constant.shape[:2]
    # The matrix is singular at the eigenvalues of [[0, I], [−square⁻¹constant, −square⁻¹linear]].
    companion = np.tile(np.eye(2 * q, k=q), (count, 1, 1))
    companion[:, q:] = -np.linalg.solve(square, np.concatenate([constant, linear], axis=2))
    # A complex root's real part adds a needless cut, but `unions` joins adjacent pieces again.
    cuts = np.sort(np.linalg.eigvals(companion).real, axis=1)

    # Try one value in each piece of the line, including the two beyond all cuts.
    beyond = 1 + np.abs(cuts).max(axis=1, keepdims=True)
    ends = np.hstack([-3 * beyond, cuts, 3 * beyond])
    b = ((ends[:, 1:] + ends[:, :-1]) / 2)[..., None, None]
    matrices = constant[:, None] + b * linear[:, None] + b**2 * square[:, None]
    accepted = np.linalg.eigvalsh(matrices)[..., 0] >= 0
    ends[:, 0] = -np.inf
    ends[:, -1] = np.inf
    return unions(ends[:, :-1], ends[:, 1:], accepted)
