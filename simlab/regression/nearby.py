"""Sums over the nodes within a few links of each other, and the covariances made from them.

Those allow for dependence between such nodes (Kojevnikov, Marmer and Song 2021). They need no
clusters, and so serve a single network. A block has R replications of n nodes.
"""

import numpy as np

from simlab.core.arrays import Bools, Floats, diagonals, reciprocal
from simlab.core.network.neighbourhoods import neighbourhoods_of
from simlab.core.sample import Networks

# An eigenvalue of a scaled matrix that is negative by less than this is rounding error.
_ROUNDING = 1e-9


class Nearby:
    """The neighbourhoods of a block's nodes: each node, and all within `bandwidth` links of it.

    With a bandwidth of None, each replication's is chosen from its mean path length.
    """

    def __init__(self, networks: Networks, bandwidth: int | None) -> None:
        self.networks = networks
        self._bandwidth = bandwidth

    def bandwidths(self) -> Floats:
        """Return the bandwidth that each replication uses, (R)."""
        used = [neighbourhoods_of(each, self._bandwidth).bandwidth for each in self.networks.each]
        return np.array(used, dtype=float)

    def sizes(self) -> Floats:
        """Count the nodes in each neighbourhood: (R, n), or (1, n) if the network is shared."""
        return self.sums(np.ones(self.networks.out_degree.shape))

    def sums(self, v: Floats) -> Floats:
        """Sum v, (R, ..., n), over each node's neighbourhood."""
        return self.networks.apply(
            lambda network, rows: neighbourhoods_of(network, self._bandwidth).sums(rows), v
        )

    def covariance(self, scores: Floats) -> Floats:
        """Estimate the covariance matrix, (R, k, k), of the sums of k scores, (R, k, n).

        It is Σ s_i s_j′ over the pairs of near nodes, which need not be positive semidefinite.
        Where it is not, pairs are weighted by the overlap of their neighbourhoods. That matrix
        always is, but is biased towards zero. So it is rescaled, to make each variance the larger
        of the two estimates.
        """
        scores = np.nan_to_num(scores)
        matrices = scores @ self.sums(scores).mT
        indefinite = _indefinite(matrices, np.vecdot(scores, scores))
        if indefinite.any():
            roots = self.sums(scores / np.sqrt(self.sizes()[:, None]))
            by_overlap = roots @ roots.mT
            scale = np.sqrt(np.maximum(diagonals(matrices) * reciprocal(diagonals(by_overlap)), 1))
            matrices[indefinite] = (by_overlap * scale[:, :, None] * scale[:, None])[indefinite]
        return matrices


def _indefinite(matrices: Floats, variances: Floats) -> Bools:
    """Tell which matrices, (R, k, k), have a negative eigenvalue in units of these variances."""
    unit = reciprocal(np.sqrt(variances))
    return np.linalg.eigvalsh(matrices * unit[:, :, None] * unit[:, None])[:, 0] < -_ROUNDING
