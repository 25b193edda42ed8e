"""The cluster-robust variances CR2 (Bell and McCaffrey 2002) and CR3.

With E an orthonormal basis of the k projected regressors, cluster m has the hat matrix E_m E_m′.
Any function f of it satisfies f(E_m E_m′) E_m = E_m f(E_m′E_m), so only k-by-k matrices are formed.

There are n nodes in M clusters. A contrast is a linear combination of the coefficients on E, and
q of them are an array (..., q, k).
"""

from typing import Literal

import numpy as np

from simlab.core.arrays import Floats
from simlab.regression.iv import GroupSums

Correction = Literal["cr2", "cr3"]

# A cluster has a direction to itself if its leverage there is within this of one.
_FULL_LEVERAGE = 1e-10
# A contrast is redundant if its variance, relative to the largest, is below this.
_REDUNDANT = 1e-12


def products_by_cluster(left: Floats, right: Floats, group_sums: GroupSums) -> Floats:
    """Return each cluster's products, (..., M, a, b), of variables (..., a, n) and (..., b, n)."""
    rows = [group_sums(left[..., [a], :] * right) for a in range(left.shape[-2])]
    return np.moveaxis(np.stack(rows, axis=-3), -1, -3)


class Leverage:
    """The correction of each cluster's residuals for what the fit takes out of them.

    `products` are the clusters' E_m′E_m, (..., M, k, k). CR2 multiplies a cluster's residuals by
    (I − E_m E_m′) to the power −1/2, and CR3 by its inverse.
    """

    def __init__(self, products: Floats, correction: Correction) -> None:
        self._products = np.nan_to_num(products)
        values, vectors = np.linalg.eigh(self._products)
        # A direction that one cluster has to itself leaves no residual, so it gets no weight.
        remaining = np.where(values < 1 - _FULL_LEVERAGE, 1 - values, np.inf)
        factors = remaining ** (-0.5 if correction == "cr2" else -1)
        self._inflation = (vectors * factors[..., None, :]) @ vectors.mT

    def influences(self, contrasts: Floats, scores: Floats) -> Floats:
        """Return each cluster's corrected part in the contrasts, (..., M, q, r).

        `scores` are E_m′u_m for r vectors u of residuals, (..., M, k, r).
        """
        return self._corrected(contrasts) @ scores

    def each_dof(self, contrasts: Floats) -> Floats:
        """Return Satterthwaite's degrees of freedom of each contrast alone, (..., q).

        They are 2 E[V]² / Var(V), where V is the contrast's estimated variance, and the errors are
        independent and normal, with equal variances.
        """
        corrected = self._corrected(contrasts)
        on_basis = corrected @ self._products
        # The variance of a cluster's part if it held errors, and what fitting takes from that.
        whole = np.vecdot(on_basis, corrected)
        fitted = np.vecdot(on_basis, on_basis)
        mean = (whole - fitted).sum(axis=-2)
        # Var(V)/2 is the sum of the squared covariances of the clusters' parts: `within + between`.
        within = (whole * (whole - 2 * fitted)).sum(axis=-2)
        clusters_last = np.moveaxis(on_basis, -3, -1)
        between = ((clusters_last @ clusters_last.mT) ** 2).sum(axis=(-2, -1))
        return mean**2 / (within + between)

    def joint_dof(self, contrasts: Floats) -> Floats:
        """Return the degrees of freedom of a joint test of the contrasts, (...).

        They match the variance of the estimated covariance matrix to that of a Wishart matrix,
        for independent errors of one variance (Pustejovsky and Tipton 2018).
        """
        corrected = self._corrected(contrasts)
        on_basis = corrected @ self._products

        # Change to contrasts whose estimated covariance matrix has the identity as its mean.
        mean = np.nan_to_num((on_basis @ (corrected - on_basis).mT).sum(axis=-3))
        values, vectors = np.linalg.eigh(mean)
        not_redundant = values > _REDUNDANT * values[..., -1:]
        whiten = (vectors / np.sqrt(np.where(not_redundant, values, np.inf))[..., None, :]).mT
        corrected = whiten[..., None, :, :] @ corrected
        on_basis = whiten[..., None, :, :] @ on_basis

        # The terms of `each_dof`, as q-by-q matrices.
        whole = on_basis @ corrected.mT
        net = whole - 2 * (on_basis @ on_basis.mT)
        traces = [np.trace(each, axis1=-2, axis2=-1) for each in (whole, net)]
        within = (whole * net).sum(axis=(-3, -2, -1)) + np.vecdot(*traces)
        *leading, clusters, q, k = on_basis.shape
        flat = on_basis.reshape(*leading, clusters, q * k)
        across = (flat.mT @ flat).reshape(*leading, q, k, q, k)
        between = (across * (across + across.swapaxes(-4, -2))).sum(axis=(-4, -3, -2, -1))
        count = not_redundant.sum(axis=-1)
        return count * (count + 1) / (within + between)

    def _corrected(self, contrasts: Floats) -> Floats:
        """Return the contrasts times each cluster's correction, (..., M, q, k)."""
        return contrasts[..., None, :, :] @ self._inflation
