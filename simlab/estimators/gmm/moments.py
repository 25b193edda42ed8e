"""The linear and quadratic moments of a block, as functions of the value b of `peer`.

A block has R replications of n nodes, and the model has w exogenous regressors. Net of those, the
residuals are e = y − b peers, where peers is Gy. The J moments m that identify b are Z′e, for the
excluded instruments Z, and then e′Pe for each of COUNT matrices P. The objective is m′Wm, for a
weighting matrix W, and d holds the derivatives of m in b.
"""

from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.regression.iv import Covariance
from simlab.regression.partialled import EDGE, Partialled, within_reach
from simlab.regression.quadratic import COUNT, QuadraticMoments, objective
from simlab.regression.variables import Variables

# A value of `peer` is far from the estimate if it is this many standard errors away.
_FAR = 3
# A factor on the distance `_FAR`, so that values at exactly that distance count despite rounding.
_JUST_BELOW_ONE = 0.999


class Step(NamedTuple):
    """The result of one step of GMM."""

    peer: Floats  # the estimate, (R)
    weight: Floats  # W, (R, J, J)
    weighted_slopes: Floats  # Wd at the estimate, (R, J)
    information: Floats  # d′Wd, (R)


class Moments:
    """The moments that identify `peer`, each of which is a quadratic in it."""

    def __init__(
        self,
        variables: Variables,
        model: Partialled,
        quadratic: QuadraticMoments,
        powers: int,
        contextual: bool,
    ) -> None:
        self._variables = variables
        self._model = model
        self._quadratic = quadratic
        self.group_sums = variables.networks.first.group_sums

        instruments = variables.instruments(powers, contextual, of_isolates=True)
        units = variables.extend(model.span, instruments).basis
        # An orthonormal basis of all instruments, (R, instruments, n), and its two parts.
        self._basis = np.reshape(units, (len(units), *model.y.shape)).swapaxes(0, 1)
        self._exogenous = self._basis[:, : len(model.names)]
        self._excluded = self._basis[:, len(model.names) :]

        # The moments are Z′y − b Z′peers and y′Py − 2b y′P peers + b² peers′P peers. `_terms`, (R,
        # 3, J), holds their coefficients of 1, b and b².
        y, peers = model.y[:, None], model.peers[:, None]
        z_y = np.vecdot(self._excluded, y)
        z_peers = np.vecdot(self._excluded, peers)
        p_y = quadratic.times(model.y)
        p_peers = quadratic.times(model.peers)
        constant = np.hstack([z_y, np.vecdot(p_y, y)])
        self._linear = np.hstack([-z_peers, -2 * np.vecdot(p_y, peers)])
        self._square = np.hstack([np.zeros(z_y.shape), np.vecdot(p_peers, peers)])
        self._terms = np.stack([constant, self._linear, self._square], axis=1)

    @property
    def count(self) -> Floats:
        """The number of moments whose coefficient of b is not zero, (R)."""
        return (self._linear != 0).sum(axis=1)

    def covariance(self, peer: Floats, kind: Covariance) -> Floats:
        """Estimate the covariance matrix of all moments at b = `peer`, (R, w + J, w + J).

        The moments of the exogenous regressors come first.
        """
        residuals = self._model.residuals(peer)
        if kind == "cluster":
            linear = self.group_sums(self._basis * residuals[:, None]).mT
            sums = np.concatenate([linear, self._quadratic.by_network(residuals)], axis=2)
            return sums.mT @ sums
        # The factor undoes the shrinking of residuals that comes from subtracting networks' means.
        variances = residuals**2 * self._variables.shrinkage_undone
        if kind == "homoskedastic":
            variances[:] = variances.mean(axis=1, keepdims=True)
        # With zero diagonals, the quadratic moments are uncorrelated with the linear ones.
        size = self._basis.shape[1]
        matrices = np.zeros((len(peer), size + COUNT, size + COUNT))
        matrices[:, :size, :size] = (self._basis * variances[:, None]) @ self._basis.mT
        matrices[:, size:, size:] = self._quadratic.variance(variances)
        return matrices

    def step_from(self, start: Floats, kind: Covariance) -> Step:
        """Minimise the objective, with W the inverse of the moments' covariance at `start`, (R)."""
        w = len(self._model.names)
        weight = objective.inverse(self.covariance(start, kind)[:, w:, w:])
        peer = objective.minimiser(self._terms, weight, EDGE)
        slopes = self._linear + 2 * peer[:, None] * self._square
        weighted_slopes = np.vecdot(weight, slopes[:, None])
        return Step(peer, weight, weighted_slopes, np.vecdot(weighted_slopes, slopes))

    def least_rise_far_away(self, step: Step, errors: Floats) -> Floats:
        """Return the objective's least value far from the estimate, less its minimum, (R).

        Far means `_FAR` of these standard errors or more. If the objective were quadratic, the
        result would be `_FAR` squared.
        """
        # The least value is at a turning point, at an edge of (−1, 1), or just `_FAR` errors away.
        ends = step.peer[:, None] + _FAR * errors[:, None] * np.array([-1, 1])
        candidates, values = objective.turning_points(
            self._terms, step.weight, EDGE, np.nan_to_num(ends)
        )
        far = np.abs(candidates - step.peer[:, None]) >= _JUST_BELOW_ONE * _FAR * errors[:, None]
        return np.where(far, values, np.inf).min(axis=1) - values.min(axis=1)

    def bias(self, step: Step) -> Floats:
        """Return the leading terms of the bias of `peer`, (R).

        Fitting the regressors gives the quadratic moments a mean, and the linear moments are
        correlated with their own slopes, as in 2SLS with many instruments.
        """
        variances = self._model.residuals(step.peer) ** 2 * self._variables.shrinkage_undone
        lost = self._quadratic.lost_to_fitting(self._exogenous, variances)
        total = np.vecdot(step.weighted_slopes[:, -COUNT:], lost)
        if self._excluded.size:
            # With M = G(I − bG)⁻¹ the random part of Gy is Me, and `reach` returns M′Z. So Z′Gy and
            # Z′e have the covariance C = Z′M diag(variances) Z.
            noise = self._variables.networks.reach(within_reach(step.peer), self._excluded)
            covariance = (noise * variances[:, None]) @ self._excluded.mT
            # Add trace(C (W − 2 Wdd′W / d′Wd)), over the linear moments alone.
            slopes = step.weighted_slopes[:, :-COUNT]
            used = slopes[:, :, None] * slopes[:, None] / step.information[:, None, None]
            total += (covariance * (step.weight[:, :-COUNT, :-COUNT] - 2 * used)).sum(axis=(1, 2))
        return total / step.information

    def leverages(self) -> Floats:
        """Return each node's leverage in a regression on all the instruments, (R, n)."""
        return np.einsum("rkn,rkn->rn", self._basis, self._basis)

    def variance_shares(self, step: Step, one_variance: bool) -> Floats:
        """Return each node's share of the variance of `peer`, (R, n).

        The variance of a node's error is taken to be its squared residual or, with
        `one_variance`, the mean of those.
        """
        variances = self._model.residuals(step.peer) ** 2
        if one_variance:
            variances[:] = variances.mean(axis=1, keepdims=True)
        linear = (step.weighted_slopes[:, None, :-COUNT] @ self._excluded)[:, 0]
        quadratic = self._quadratic.shares(step.weighted_slopes[:, -COUNT:], variances)
        shares = linear**2 * variances + quadratic
        return shares / shares.sum(axis=1, keepdims=True)
