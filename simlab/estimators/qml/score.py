"""The distribution of the score for `peer`, and so of the estimates.

With the rest concentrated out, σ² times the score is rest′e + e′(JM − τJ)e. Here `rest` is E[Gy]
net of the regressors, and τ makes the trace zero. The errors' skewness and kurtosis enter through
the diagonal of that matrix alone (Lee 2004, theorem 3.2).

The expected information counts all the variance that the errors give Gy. Around hubs most of that
comes from a few errors, which the regressors then absorb. So the sandwich uses the observed one.
"""

import numpy as np

from simlab.core.arrays import Bools, Floats, reciprocal
from simlab.estimators.qml.traces import Traces
from simlab.regression.inference import cautions
from simlab.regression.partialled import ABSORBED, Partialled, within_reach
from simlab.regression.variables import Variables

NOT_NORMAL = (
    "The expected information under normality overstates the precision here, as it does around "
    "hubs and with heavy tails. Use covariance=sandwich."
)
UNEQUAL = (
    "The errors' variances differ with the nodes' places in the network, which biases qml. "
    "Use estimator=gmm."
)
BEYOND_CHANCE = 3.5


class Score:
    def __init__(
        self, model: Partialled, variables: Variables, traces: Traces, peer: Floats
    ) -> None:
        self._model, self._variables, self._peer, self._traces = model, variables, peer, traces
        residuals, count = model.residuals(peer), variables.free
        self._noise = noise = np.vecdot(residuals, residuals) / count
        self._standardised = residuals / np.sqrt(noise)[:, None]
        # E[Gy] is Gy less the part that the errors make. That keeps any estimated fixed effects.
        expected = variables.peer_outcome - traces.times(peer, residuals)
        self._along, rest = model.split(variables.differenced(expected))
        terms = traces.information(peer)
        trace, square, norm, derivative = terms[:4]
        shared = square - 2 * trace**2 / count
        self._expected = np.vecdot(rest, rest) / noise + norm + shared
        self._observed = np.vecdot(model.peers, model.peers) / noise + shared
        # The curvature exceeds the information only under fixed effects, if some name nobody.
        self._excess = derivative - square
        self.flat: Bools = ~(self._expected > 1e-7 * norm)
        self.flat |= ~(noise > 1e-20 * np.vecdot(model.y, model.y))

        self._mean_diagonal, self._kept = trace / count, traces.within.kept(2)
        self._diagonal = terms[4:].T - self._mean_diagonal[:, None] * self._kept
        self._skewness, self._kurtosis = traces.within.cumulants(self._standardised)
        self._variance = self._observed + self._kurtosis * np.vecdot(self._diagonal, self._diagonal)
        self._variance += 2 * self._skewness * np.vecdot(self._diagonal, rest) / np.sqrt(noise)
        # Where the likelihood is not concave, as at an edge, only the expectation is of any use.
        usable = (self._variance > 0) & (self._observed + self._excess > 0)
        self._variance = np.where(usable, self._variance, self._expected)
        self._curvature = np.where(usable, self._observed, self._expected) + self._excess

    def covariances(self, normal: bool) -> Floats:
        """(R, k, k), with `peer` last."""
        model, back = self._model, self._model.to_coefficients
        if normal:
            of_peer, along = self._expected / (self._expected + self._excess) ** 2, self._along
        else:
            of_peer, along = self._variance / self._curvature**2, model.peers_along
        # Every estimate is its least-squares error at the true peer, plus `slopes` times peer's.
        back = np.pad(back, ((0, 0), (0, 1), (0, 0)))
        slopes = -np.vecdot(back, along[:, None])[..., None]
        slopes[:, -1] = 1
        found = self._noise[:, None, None] * (back @ back.swapaxes(1, 2))
        found += of_peer[:, None, None] * (slopes @ slopes.swapaxes(1, 2))
        if not normal:
            with_peer = self._skewness * np.sqrt(self._noise) / self._curvature
            shared = np.vecdot(model.basis, self._diagonal[:, None]) * with_peer[:, None]
            crossed = slopes * np.vecdot(back, shared[:, None])[:, None]
            found += crossed + crossed.swapaxes(1, 2)
        return found

    def bias(self) -> Floats:
        """The score's mean over its standard deviation, (R). The likelihood ignores that the
        regressors are fitted, and each takes its share of tr(M) from the residuals."""
        basis = self._model.basis
        if not basis.size:
            return np.zeros(len(basis))
        reached = self._traces.reach(within_reach(self._peer), basis)
        taken = np.vecdot(basis, reached).sum(axis=1)
        return (self._model.span.rank() * self._mean_diagonal - taken) / np.sqrt(self._variance)

    def warnings(self, reported: Floats, bias: Floats) -> cautions.Warnings:
        """`reported` is the variance of `peer` that the fit gives."""
        share = reported * self._curvature**2 / self._variance
        # The score's mean if each error had its own squared residual as its variance.
        shift = np.vecdot(self._diagonal, self._standardised**2 * reciprocal(self._kept))
        chance = np.sqrt((self._kurtosis + 2) * np.vecdot(self._diagonal, self._diagonal))
        least = np.maximum(BEYOND_CHANCE * chance, cautions.LARGE_BIAS * np.sqrt(self._variance))
        return cautions.joined(
            cautions.where(np.abs(bias) > cautions.LARGE_BIAS, ABSORBED),
            cautions.where(cautions.too_short(share, self._variables.free), NOT_NORMAL),
            cautions.where(np.abs(shift) > least, UNEQUAL),
        )
