"""The cluster-robust variances CR2 (Bell and McCaffrey 2002) and CR3.

With E an orthonormal basis of the k projected regressors, cluster m has the hat matrix E_m E_m′.
Any function f of it satisfies f(E_m E_m′) E_m = E_m f(E_m′E_m), so only k-by-k matrices are formed.
"""

from typing import Literal

import numpy as np

from simlab.core.arrays import Floats
from simlab.regression.iv import GroupSums

Correction = Literal["cr2", "cr3"]


def products_by_cluster(left: Floats, right: Floats, group_sums: GroupSums) -> Floats:
    """From variables (..., a, n) and (..., b, n), each cluster's products, (..., M, a, b)."""
    rows = [group_sums(left[..., [a], :] * right) for a in range(left.shape[-2])]
    return np.moveaxis(np.stack(rows, axis=-3), -1, -3)


class Leverage:
    """Of M clusters, from their E_m′E_m, (..., M, k, k)."""

    def __init__(self, products: Floats, correction: Correction) -> None:
        self._products = np.nan_to_num(products)
        values, vectors = np.linalg.eigh(self._products)
        # A direction that one cluster has to itself leaves no residual: a pseudo-inverse.
        left = np.where(values < 1 - 1e-10, 1 - values, np.inf)
        factors = left ** (-0.5 if correction == "cr2" else -1)
        self._inflation = (vectors * factors[..., None, :]) @ vectors.swapaxes(-1, -2)

    def influences(self, contrasts: Floats, scores: Floats) -> Floats:
        """Each cluster's part in q contrasts, (..., q, k), of the coefficients on E.

        `scores` are E_m′u_m for r vectors of residuals, (..., M, k, r). Returns (..., M, q, r).
        """
        return contrasts[..., None, :, :] @ self._inflation @ scores

    def each_dof(self, contrasts: Floats) -> Floats:
        """Satterthwaite's degrees of freedom of each contrast alone, (..., q)."""
        g = contrasts[..., None, :, :] @ self._inflation  # (..., M, q, k)
        h = g @ self._products
        own, shared = np.vecdot(h, g), np.vecdot(h, h)
        h = np.moveaxis(h, -3, -1)
        between = ((h @ h.mT) ** 2).sum(axis=(-2, -1))
        return (own - shared).sum(axis=-2) ** 2 / (
            (own * (own - 2 * shared)).sum(axis=-2) + between
        )

    def dof(self, contrasts: Floats) -> Floats:
        """Those of a joint test of the contrasts (Pustejovsky and Tipton 2018), (...).

        They match the variance of the estimated covariance matrix to that of a Wishart matrix,
        for independent errors of one variance.
        """
        g = contrasts[..., None, :, :] @ self._inflation  # (..., M, q, k)
        h = g @ self._products
        mean = np.nan_to_num((h @ (g - h).swapaxes(-1, -2)).sum(axis=-3))
        values, vectors = np.linalg.eigh(mean)
        kept = values > 1e-12 * values[..., -1:]
        whiten = (vectors / np.sqrt(np.where(kept, values, np.inf))[..., None, :]).swapaxes(-1, -2)
        g, h = whiten[..., None, :, :] @ g, whiten[..., None, :, :] @ h
        own, shared = h @ g.swapaxes(-1, -2), h @ h.swapaxes(-1, -2)
        traces = [np.trace(each, axis1=-2, axis2=-1) for each in (own, own - 2 * shared)]
        within = (own * (own - 2 * shared)).sum(axis=(-3, -2, -1)) + np.vecdot(*traces)
        flat = h.reshape(*h.shape[:-2], -1)
        across = (flat.swapaxes(-1, -2) @ flat).reshape(*h.shape[:-3], *h.shape[-2:] * 2)
        between = (across * (across + across.swapaxes(-4, -2))).sum(axis=(-4, -3, -2, -1))
        count = kept.sum(axis=-1)
        return count * (count + 1) / (within + between)
