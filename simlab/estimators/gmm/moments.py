"""The linear and quadratic moments of a block, as functions of `peer`."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.regression.iv import Covariance
from simlab.regression.partialled import EDGE, Partialled, within_reach
from simlab.regression.quadratic import COUNT, QuadraticMoments, objective
from simlab.regression.variables import Variables

_FAR = 3


class Moments:
    """The moments that identify `peer` are constant + b linear + b² square, each (R, moments)."""

    def __init__(
        self,
        variables: Variables,
        model: Partialled,
        quadratic: QuadraticMoments,
        powers: int,
        contextual: bool,
    ) -> None:
        self._variables, self._model, self._quadratic = variables, model, quadratic
        self.group_sums = variables.networks.first.group_sums
        basis = variables.extend(model.span, variables.instruments(powers, contextual, True)).basis
        shape = (len(basis), *model.y.shape)
        self._basis = np.reshape(basis, shape).swapaxes(0, 1)  # (R, exogenous + excluded, n)
        excluded = self._basis[:, len(model.names) :]
        times_y = quadratic.times(model.y)
        yy, yp = (np.vecdot(times_y, v[:, None]) for v in (model.y, model.peers))
        pp = np.vecdot(quadratic.times(model.peers), model.peers[:, None])
        with_y, with_peers = (np.vecdot(excluded, v[:, None]) for v in (model.y, model.peers))
        self.constant = np.hstack([with_y, yy])
        self.linear = np.hstack([-with_peers, -2 * yp])
        self.square = np.hstack([0 * with_y, pp])
        self._terms = np.stack([self.constant, self.linear, self.square], axis=1)

    def covariance(self, peer: Floats, kind: Covariance) -> Floats:
        """Of the exogenous regressors' moments, the instruments' and the quadratic ones."""
        residuals = self._model.residuals(peer)
        if kind == "cluster":
            linear = self.group_sums(self._basis * residuals[:, None]).swapaxes(1, 2)
            sums = np.concatenate(
                [linear, self._quadratic.by_network(residuals, residuals)], axis=2
            )
            return sums.swapaxes(1, 2) @ sums
        variances = residuals**2 * self._variables.shrinkage_undone
        if kind == "homoskedastic":
            variances[:] = variances.mean(axis=1, keepdims=True)
        size = self._basis.shape[1]
        found = np.zeros((len(peer), size + COUNT, size + COUNT))
        found[:, :size, :size] = (self._basis * variances[:, None]) @ self._basis.swapaxes(1, 2)
        found[:, size:, size:] = self._quadratic.variance(variances)
        return found

    @property
    def count(self) -> Floats:
        """Of the moments that are not zero throughout, (R)."""
        return (self.linear != 0).sum(axis=1)

    def minimiser(self, weight: Floats) -> Floats:
        return objective.minimiser(self._terms, weight, EDGE)

    def slopes(self, peer: Floats, weight: Floats) -> tuple[Floats, Floats]:
        """The weighted derivatives of the moments, (R, moments), and the information, (R)."""
        slope = self.linear + 2 * peer[:, None] * self.square
        weighted = np.vecdot(weight, slope[:, None])
        return weighted, np.vecdot(weighted, slope)

    def rival(self, peer: Floats, weight: Floats, errors: Floats) -> Floats:
        """How far above its minimum the objective is at its lowest, `_FAR` standard errors or more
        from the estimate. If it were quadratic, that would be `_FAR` squared."""
        ends = peer[:, None] + _FAR * errors[:, None] * np.array([-1, 1])
        candidates, values = objective.turning_points(
            self._terms, weight, EDGE, np.nan_to_num(ends)
        )
        far = np.abs(candidates - peer[:, None]) >= 0.999 * _FAR * errors[:, None]
        return np.where(far, values, np.inf).min(axis=1) - values.min(axis=1)

    def bias(self, peer: Floats, weight: Floats) -> Floats:
        """The leading terms of the bias of `peer`, (R).

        Fitting the regressors gives the quadratic moments a mean, and the linear moments are
        correlated with their own slopes, as in 2SLS with many instruments.
        """
        variances = self._model.residuals(peer) ** 2 * self._variables.shrinkage_undone
        w = len(self._model.names)
        weighted, information = self.slopes(peer, weight)
        means = self._quadratic.traces(self._basis[:, :w], variances)
        total = np.vecdot(weighted[:, -COUNT:], means)
        if (excluded := self._basis[:, w:]).size:
            noise = self._variables.networks.reach(within_reach(peer), excluded)
            covariance = (noise * variances[:, None]) @ excluded.swapaxes(1, 2)
            own = weighted[:, :-COUNT]
            along = own[:, :, None] * own[:, None] / information[:, None, None]
            total += (covariance * (weight[:, :-COUNT, :-COUNT] - 2 * along)).sum(axis=(1, 2))
        return total / information

    def leverages(self) -> Floats:
        """Of each node among the instruments, (R, n)."""
        return np.einsum("rkn,rkn->rn", self._basis, self._basis)

    def shares(self, peer: Floats, weight: Floats, observed: bool) -> Floats:
        """Each node's share, (R, n), of the variance of `peer`: with its squared residual as its
        error's variance if `observed`, or else with one variance for all."""
        effects, variances = self.slopes(peer, weight)[0], self._model.residuals(peer) ** 2
        if not observed:
            variances[:] = variances.mean(axis=1, keepdims=True)
        linear = (effects[:, None, :-COUNT] @ self._basis[:, len(self._model.names) :])[:, 0]
        shares = linear**2 * variances + self._quadratic.shares(effects[:, -COUNT:], variances)
        return shares / shares.sum(axis=1, keepdims=True)
