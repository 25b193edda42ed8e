"""Moments over groups in the sample and in every bootstrap draw at once, and their inverses."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import RankDeficient

_TINY_MATRIX = 6


def weighted(weights: Floats, terms: Floats) -> Floats:
    """Means over groups: (B, L) and (L, ...) to (B, ...)."""
    return (weights @ terms.reshape(len(terms), -1)).reshape(len(weights), *terms.shape[1:])


def cross_means(weights: Floats, left: Floats, right: Floats) -> Floats:
    """Means of outer products: (B, L), (L, ..., p) and (L, ..., q) to (B, ..., p, q)."""
    products = _groups_last(left)[..., None, :] * _groups_last(right)[..., None, :, :]
    return weighted(weights, np.moveaxis(products, -1, 0))


def square_means(weights: Floats, terms: Floats) -> Floats:
    """`cross_means` of some terms with themselves, from one triangle."""
    terms, size = _groups_last(terms), terms.shape[-1]
    i, j = np.triu_indices(size)
    places = np.empty((size, size), dtype=int)
    places[i, j] = places[j, i] = range(len(i))
    products = terms.take(i, axis=-2) * terms.take(j, axis=-2)
    return weighted(weights, np.moveaxis(products, -1, 0))[..., places]


def inverse(moments: Floats) -> Floats:
    """A singular bootstrap draw becomes an outlier, which the quantiles pass over."""
    size = moments.shape[-1]
    scale = np.sqrt(np.abs(np.diagonal(moments[0], axis1=-2, axis2=-1)))
    scale = np.where(scale > 0, scale, 1)
    scale = scale[..., :, None] * scale[..., None, :]
    scaled = moments / scale
    if np.linalg.svd(scaled[0], compute_uv=False).min() < 1e-10:
        raise RankDeficient(
            "The regressors of step 1 are collinear. Drop a covariate that is constant or "
            "repeated; one that never varies within a group belongs in group_covariates."
        )
    scaled[1:] += 1e-12 * np.eye(size)
    return (_gauss_jordan(scaled) if size <= _TINY_MATRIX else np.linalg.inv(scaled)) / scale


def _gauss_jordan(matrices: Floats) -> Floats:
    """Thousands of tiny inverses, faster than by LAPACK. Moment matrices need no pivoting."""
    a = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    for k in range(len(a)):
        column = a[:, k].copy()
        a[:, k], a[k, k] = 0, 1
        row = a[k] / column[k]
        a -= column[:, None] * row
        a[k] = row
    return np.moveaxis(a, (0, 1), (-2, -1))


def _groups_last(terms: Floats) -> Floats:
    return np.ascontiguousarray(np.moveaxis(terms, 0, -1))
