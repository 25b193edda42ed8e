"""The distribution of the score for `peer`, and so of the estimates.

A block has R replications of n nodes, with w exogenous regressors and errors e of variance σ².
M = G(I − peer G)⁻¹, the matrix J removes any fixed effects, and A = J M J.

With the other parameters concentrated out, σ² times the score is rest′e + e′(JM − τJ)e. Here `rest`
is E[Gy] net of the regressors, and τ = tr A / tr J makes the trace zero. The errors' skewness and
kurtosis enter through the diagonal of JM − τJ alone (Lee 2004, theorem 3.2).

The expected information counts all the variance that the errors give Gy. Around hubs most of that
comes from a few errors, which the regressors then absorb. So the sandwich uses the observed one.
"""

import numpy as np

from simlab.core.arrays import Bools, Floats, reciprocal
from simlab.core.errors import Caution
from simlab.estimators.qml.traces import Information, Traces
from simlab.regression.inference import cautions
from simlab.regression.partialled import ABSORBED, Partialled, within_reach
from simlab.regression.variables import Variables

NOT_NORMAL = Caution(
    "The expected information under normality overstates the precision here, as it does around "
    "hubs and with heavy tails. Use covariance=sandwich.",
    code="normality_assumed",
)
_UNEQUAL = Caution(
    "The errors' variances differ with the nodes' places in the network, which biases qml. "
    "Use estimator=gmm.",
    code="unequal_variances",
)
# A shift of the score by this many standard deviations is not put down to chance.
_BEYOND_CHANCE = 3.5
# The likelihood is flat if its information is below this share of tr A′A.
_LEAST_INFORMATION = 1e-7
# The fit is exact if the errors' variance is below this share of y's sum of squares.
_LEAST_VARIANCE = 1e-20


class Score:
    """The score for `peer` at its estimates, (R), from which their covariances and bias follow.

    `flat`, (R), marks the replications whose likelihood says nothing of `peer`, or is not finite.
    """

    def __init__(
        self, model: Partialled, variables: Variables, traces: Traces, peer: Floats
    ) -> None:
        self._model = model
        self._traces = traces
        self._peer = peer
        self._free = variables.free  # tr J: the number of nodes less that of fixed effects
        residuals = model.residuals(peer)
        self._error_variance = np.vecdot(residuals, residuals) / self._free
        self._standardised = residuals / np.sqrt(self._error_variance)[:, None]
        self._skewness, self._kurtosis = traces.within.cumulants(self._standardised)

        # E[Gy] is Gy less the part that the errors make. That keeps any estimated fixed effects.
        expected_peers = variables.peer_outcome - traces.times(peer, residuals)
        # Split it into its coordinates on the regressors' orthonormal basis, and the residual.
        self._expected_along, rest = model.split(variables.differenced(expected_peers))
        terms = Information.of(traces.information(peer).T)
        self._mean_diagonal = terms.trace / self._free  # τ
        # The diagonal of J, (n), and that of JM − τJ, (R, n).
        self._kept = traces.within.kept(2)
        self._diagonal = terms.diagonal - self._mean_diagonal[:, None] * self._kept

        # The information about peer, expected and observed.
        common = terms.square - 2 * terms.trace**2 / self._free
        self._expected = np.vecdot(rest, rest) / self._error_variance + terms.norm + common
        observed = np.vecdot(model.peers, model.peers) / self._error_variance + common
        # The curvature exceeds the information only under fixed effects, if some name nobody.
        self._excess = terms.derivative - terms.square
        self._variance, self._curvature = self._variance_and_curvature(observed, rest)

        informative = self._expected > _LEAST_INFORMATION * terms.norm
        noisy = self._error_variance > _LEAST_VARIANCE * np.vecdot(model.y, model.y)
        self.flat: Bools = ~(informative & noisy)

    def covariances(self, normal: bool) -> Floats:
        """Return the estimates' covariance matrices, (R, w + 1, w + 1), with `peer` last.

        They are those of the expected information if the errors are `normal`, or else a sandwich.
        """
        model = self._model
        if normal:
            peer_variance = self._expected / (self._expected + self._excess) ** 2
            peers_on_basis = self._expected_along
        else:
            peer_variance = self._variance / self._curvature**2
            peers_on_basis = model.peers_along
        # An estimate's error is that of least squares at the true peer, plus its derivative in peer
        # (`slopes`) times the error in peer. The first part is zero for peer: hence the zero row.
        from_basis = np.pad(model.to_coefficients, ((0, 0), (0, 1), (0, 0)))
        slopes = -np.vecdot(from_basis, peers_on_basis[:, None])[..., None]
        slopes[:, -1] = 1
        covariances = self._error_variance[:, None, None] * (from_basis @ from_basis.mT)
        covariances += peer_variance[:, None, None] * (slopes @ slopes.mT)
        if not normal:  # skewed errors correlate those two parts
            skew = self._skewness * np.sqrt(self._error_variance) / self._curvature
            with_peer = np.vecdot(model.basis, self._diagonal[:, None]) * skew[:, None]
            crossed = slopes * np.vecdot(from_basis, with_peer[:, None])[:, None]
            covariances += crossed + crossed.mT
        return covariances

    def bias(self) -> Floats:
        """Return the score's mean over its standard deviation, (R).

        The mean is not zero, because the score uses residuals in place of errors. That mean is the
        sum of τ − q′Mq over the vectors q of the regressors' orthonormal basis.
        """
        basis = self._model.basis
        if not basis.size:
            return np.zeros(len(basis))
        # M′q for each q, with `peer` clipped away from ±1, where that product is slow.
        products = self._traces.reach(within_reach(self._peer), basis)
        absorbed = np.vecdot(basis, products).sum(axis=1)
        return (self._model.span.rank() * self._mean_diagonal - absorbed) / np.sqrt(self._variance)

    def warnings(self, reported: Floats, bias: Floats) -> cautions.Warnings:
        """Return the warnings, given the variance of `peer` that the fit reports and its `bias`."""
        share_of_sandwich = reported * self._curvature**2 / self._variance
        unequal = biased_by_unequal_variances(
            self._diagonal, self._standardised, self._kept, self._kurtosis, np.sqrt(self._variance)
        )
        return cautions.joined(
            cautions.where(np.abs(bias) > cautions.LARGE_BIAS, ABSORBED),
            cautions.where(cautions.too_short(share_of_sandwich, self._free), NOT_NORMAL),
            cautions.where(unequal, _UNEQUAL),
        )

    def _variance_and_curvature(self, observed: Floats, rest: Floats) -> tuple[Floats, Floats]:
        """Return the score's variance and minus its derivative, from the `observed` information."""
        diagonal = self._diagonal
        variance = observed + self._kurtosis * np.vecdot(diagonal, diagonal)
        variance += 2 * self._skewness * np.vecdot(diagonal, rest) / np.sqrt(self._error_variance)
        # Where the likelihood is not concave, as at an edge, only the expectation is of any use.
        usable = (variance > 0) & (observed + self._excess > 0)
        curvature = np.where(usable, observed, self._expected) + self._excess
        return np.where(usable, variance, self._expected), curvature


def biased_by_unequal_variances(
    diagonal: Floats, standardised: Floats, kept: Floats, kurtosis: Floats, sd: Floats
) -> Bools:
    """Say in which replications unequal error variances clearly bias a quadratic form e′Pe.

    Its mean is Σ P_ii σ_i², and each σ_i² is estimated from node i's squared residual. That mean
    must be both beyond chance and large beside `sd`, (R), the form's standard deviation.

    `diagonal`, (R, n), is that of P. The `standardised` residuals, (R, n), have the share `kept`,
    (n), of the errors' variance. `kurtosis`, (R), is the errors' excess kurtosis.
    """
    shift = np.vecdot(diagonal, standardised**2 * reciprocal(kept))
    by_chance = np.sqrt((kurtosis + 2) * np.vecdot(diagonal, diagonal))
    return np.abs(shift) > np.maximum(_BEYOND_CHANCE * by_chance, cautions.LARGE_BIAS * sd)
