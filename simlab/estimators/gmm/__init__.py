"""GMM with linear and quadratic moments, robust to heteroskedasticity (Lin and Lee 2010)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import NotIdentified
from simlab.core.estimate import Estimates
from simlab.core.graphs import LARGEST_NETWORK
from simlab.core.needs import Needs
from simlab.core.network import Network
from simlab.core.options import Options
from simlab.core.parameters import PEER
from simlab.core.sample import Block
from simlab.estimators.cautions import few_clusters
from simlab.estimators.gmm.quadratic import COUNT, QuadraticMoments
from simlab.estimators.iv import Covariance
from simlab.estimators.linear_model import Variables
from simlab.estimators.partialled import EDGE, Partialled, edge_warnings

_NO_MOMENT = "No moment depends on peer in these networks. They must vary more."


class Gmm(Options):
    """Two-step GMM for `peer` in (−1, 1), with the other coefficients by least squares given it.

    The linear moments are those of `tsls`, and the quadratic ones come from G and G². The first
    step weights them as under homoskedasticity, and the second by `covariance`. The objective is
    a quartic in `peer`, so its global minimum is found exactly.
    """

    fixed_effects: Literal["none", "global"] = "none"
    covariance: Covariance = "robust"
    contextual: bool = True
    powers: Annotated[int, Field(ge=1, le=20)] = 2

    @property
    def needs(self) -> Needs:
        return Needs(networks=10 if self.covariance == "cluster" else 1, largest=LARGEST_NETWORK)

    def prepare(self, network: Network) -> QuadraticMoments:
        # In a single network the intercept is a fixed effect, and would bias the moments alike.
        return QuadraticMoments(network, self.fixed_effects == "global" or len(network.sizes) == 1)

    def fit_block(self, block: Block, quadratic: QuadraticMoments) -> Estimates:
        variables = Variables(block, self.fixed_effects)
        model = Partialled(variables, variables.exogenous(self.contextual))
        moments = _Moments(variables, model, quadratic, self.powers, self.contextual)
        w = len(model.names)
        with np.errstate(divide="ignore", invalid="ignore"):
            least_squares = np.vecdot(model.peers, model.y) / np.vecdot(model.peers, model.peers)
            peer = np.clip(np.nan_to_num(least_squares), -EDGE, EDGE)
            for covariance in ("homoskedastic", self.covariance):
                weight = _inverse(moments.covariance(peer, covariance)[:, w:, w:])
                peer = moments.minimiser(weight)

            # Every estimate is, to first order, a linear function of all the moments.
            slope = moments.linear + 2 * peer[:, None] * moments.square
            weighted = np.vecdot(weight, slope[:, None])
            information = np.vecdot(weighted, slope)
            on_peer = np.pad(-weighted / information[:, None], ((0, 0), (w, 0)))[:, None]
            on_basis = np.eye(w, on_peer.shape[2]) - model.peers_along[:, :, None] * on_peer
            effects = np.concatenate([model.to_coefficients @ on_basis, on_peer], axis=1)
            variances = np.vecdot(effects @ moments.covariance(peer, self.covariance), effects)
        names, values = [*model.names, PEER], [*model.coefficients(peer).T, peer]
        few = few_clusters(block, "Use covariance=robust, or more networks.", least=50)
        blind = np.flatnonzero(~(information > 1e-12)).tolist()
        return Estimates(
            values=dict(zip(names, values, strict=True)),
            std_errors=dict(zip(names, np.sqrt(np.abs(variances)).T, strict=True)),
            failures=dict.fromkeys(blind, NotIdentified(_NO_MOMENT)) | model.failures(),
            warnings=edge_warnings(peer) | (few if self.covariance == "cluster" else {}),
        )


class _Moments:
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
        basis = variables.extend(model.span, variables.instruments(powers, contextual)).basis
        shape = (len(basis), *model.y.shape)
        self._basis = np.reshape(basis, shape).swapaxes(0, 1)  # (R, exogenous + excluded, n)
        excluded = self._basis[:, len(model.names) :]
        yy, yp = (each.sum(axis=1) for each in quadratic.by_network(model.y, model.y, model.peers))
        pp = quadratic.by_network(model.peers, model.peers)[0].sum(axis=1)
        with_y, with_peers = (np.vecdot(excluded, v[:, None]) for v in (model.y, model.peers))
        self.constant = np.hstack([with_y, yy])
        self.linear = np.hstack([-with_peers, -2 * yp])
        self.square = np.hstack([0 * with_y, pp])

    def covariance(self, peer: Floats, kind: Covariance) -> Floats:
        """Of the exogenous regressors' moments, the instruments' and the quadratic ones."""
        residuals, network = self._model.residuals(peer), self._variables.networks.first
        if kind == "cluster":
            linear = network.group_sums(self._basis * residuals[:, None]).swapaxes(1, 2)
            sums = np.concatenate(
                [linear, *self._quadratic.by_network(residuals, residuals)], axis=2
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

    def minimiser(self, weight: Floats) -> Floats:
        """The least of the objective at the edges and at the roots of its derivative."""
        terms = np.stack([self.constant, self.linear, self.square], axis=1)
        g = terms @ weight @ terms.swapaxes(1, 2)
        quartic = [
            g[:, 0, 0],
            2 * g[:, 0, 1],
            g[:, 1, 1] + 2 * g[:, 0, 2],
            2 * g[:, 1, 2],
            g[:, 2, 2],
        ]
        companion = np.tile(np.eye(3, k=-1), (len(g), 1, 1))
        for k in range(3):
            companion[:, k, 2] = -(k + 1) * quartic[k + 1] / (4 * quartic[4])
        roots = np.linalg.eigvals(np.nan_to_num(companion, posinf=0, neginf=0)).real
        # The last candidate is the minimum if there is no quadratic moment.
        others = np.broadcast_arrays(-1.0, 1.0, np.nan_to_num(-quartic[1] / (2 * quartic[2])))
        candidates = np.clip(np.column_stack([roots, *others]), -EDGE, EDGE)
        values = sum(c[:, None] * candidates**k for k, c in enumerate(quartic))
        return candidates[np.arange(len(g)), np.argmin(values, axis=1)]


def _inverse(covariance: Floats) -> Floats:
    """A generalised inverse that ignores the moments' units, and any that are redundant."""
    scale = reciprocal(np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)))
    scale = scale[:, :, None] * scale[:, None]
    return np.linalg.pinv(covariance * scale, rtol=1e-9, hermitian=True) * scale
