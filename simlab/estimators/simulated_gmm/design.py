"""The k regressors other than Gy, and the L instruments, for n nodes with K covariates.

The true G is unknown, and `law` is its distribution. An isolate is a node that names nobody, and a
control is a covariate that has no contextual effect.
"""

from itertools import compress

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular

from simlab.core.arrays import Bools, Floats
from simlab.core.sample import Sample
from simlab.estimators.simulated_gmm.graphs import RandomGraph
from simlab.estimators.simulated_gmm.options import SimulatedGmmOptions
from simlab.models import parameters
from simlab.networks.identification import difference
from simlab.regression.inference.weak_instruments import least_observed_f
from simlab.regression.iv import GroupSums, Regression, Span, length
from simlab.regression.linear_model import collinear
from simlab.regression.variables import ISOLATES


class Design:
    """The regressors on any draw of G, and the instruments, which are built on the mean of G.

    The paper averages G²X over draws of G. With many draws that tends to E[G]²X, which is used
    here, since in a directed graph E[G²] is E[G]².

    Attributes
    ----------
    names
        The names of the regressors' k coefficients.
    """

    def __init__(self, options: SimulatedGmmOptions, sample: Sample, law: RandomGraph) -> None:
        self._options = options
        self._sample = sample
        self._has_intercept = options.fixed_effects == "none"
        # Isolates get their intercept if at least one of them is expected.
        self._has_isolates = options.isolates == "intercept" and law.isolated.sum() >= 1
        is_control = np.isin(sample.names, sample.controls)
        self._has_context = ~is_control & options.contextual
        # A control's GX is no regressor, so its instruments are one power lower, and start there.
        self._lags_behind = is_control & options.contextual

        self.names = [parameters.INTERCEPT] if self._has_intercept else []
        self.names += parameters.own(sample.names)
        self.names += parameters.context(list(compress(sample.names, self._has_context)))
        if self._has_isolates:
            self.names.append(ISOLATES)

        self._z, self._span = self._instruments(law.mean, sample.x)
        # Collinear instruments are dropped. All regressors, and one more instrument, must remain.
        self._is_kept = _not_collinear(self._span)
        k = len(self.names)
        if not self._is_kept[:k].all() or not self._is_kept[k:].any():
            raise collinear()

    def regressors(self, g: sparse.csr_array, x: Floats) -> Floats:
        """Return the regressors, (k, n), on one matrix G and the covariates x, (n, K)."""
        ones = np.ones(len(x))
        rows = [ones] if self._has_intercept else []
        rows.extend(x.T)
        rows.extend((g @ x[:, self._has_context]).T)
        if self._has_isolates:
            rows.append(1 - g @ ones)  # the isolates' dummy, since only their rows of G sum to 0
        return np.array(rows)

    def differenced(self, v: Floats) -> Floats:
        """Remove any fixed effects from some variables, (..., n)."""
        return difference(self._sample.network, v, self._options.fixed_effects)

    def whitened_instruments(self, g: sparse.csr_array) -> Floats:
        """Return the instruments, (L, n), times a root of the GMM weighting matrix.

        That matrix is the inverse of Z′Z on one draw of G. As in the authors' scripts, fixed
        effects are removed from X before that G is applied to it.
        """
        on_the_draw, span = self._instruments(g, self.differenced(self._sample.x.T).T)
        if not _not_collinear(span)[self._is_kept].all():
            raise collinear()
        # With Z = QR on the draw, the weighting matrix is R⁻¹R′⁻¹, so multiply by R′⁻¹.
        triangle = np.asarray(np.linalg.qr(on_the_draw[self._is_kept].T, "r"))
        return solve_triangular(triangle.T, self._z[self._is_kept], lower=True)

    def effective_f(self, peers: Floats, sums: GroupSums) -> float:
        """Return the instruments' effective F for a draw of Gy, (n). `sums` adds up by cluster."""
        v = self.differenced(peers)[None]
        # Only the first stage is used, so Gy stands in for the outcome too.
        regression = Regression(v, self._span, len(self.names), [v], [length(v)])
        return least_observed_f(regression, sums)[0]

    def _instruments(self, g: sparse.csr_array, x: Floats) -> tuple[Floats, Span]:
        """Return the regressors and then the excluded instruments, Gᵖx, net of fixed effects.

        They are returned twice: as the rows of an array, and as a span of one replication.
        """
        rows = list(self.regressors(g, x))
        first_excluded_power = 2 if self._options.contextual else 1
        lagged = x
        for power in range(1, self._options.powers + 1):
            previous = lagged
            lagged = g @ previous
            if power >= first_excluded_power:
                rows.extend(np.where(self._lags_behind, previous, lagged).T)
        raw = np.array(rows)
        z = self.differenced(raw)
        return z, Span().extended(list(z[:, None]), list(length(raw)[:, None]))


def _not_collinear(span: Span) -> Bools:
    """Say which variables in a span of one replication add something to those before them."""
    # A variable's last coordinate is the length of its residual on the earlier ones.
    return np.array([coordinates[-1][0] > 0 for coordinates in span.coordinates])
