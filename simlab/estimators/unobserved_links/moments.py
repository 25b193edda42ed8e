"""Moments over L groups, and their inverses, in the sample and every bootstrap draw at once.

`weights`, (B, L), are the groups' shares of the sample, and then of each draw.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import RankDeficient

# Up to this many rows, `_gauss_jordan` inverts a stack of matrices faster than LAPACK does.
_TINY_MATRIX = 6
# A matrix with a unit diagonal counts as singular if it has a singular value below this.
_SINGULAR = 1e-10
# This is added to the unit diagonal of a draw's matrix, so that it always has an inverse.
_RIDGE = 1e-12


def weighted(weights: Floats, terms: Floats) -> Floats:
    """Return the means over groups, (B, ...), of some terms, (L, ...)."""
    return (weights @ terms.reshape(len(terms), -1)).reshape(len(weights), *terms.shape[1:])


def cross_means(weights: Floats, left: Floats, right: Floats) -> Floats:
    """Return the mean outer products, (B, ..., p, q), of (L, ..., p) with (L, ..., q)."""
    products = _groups_last(left)[..., None, :] * _groups_last(right)[..., None, :, :]
    return weighted(weights, np.moveaxis(products, -1, 0))


def square_means(weights: Floats, terms: Floats) -> Floats:
    """Return the mean outer products, (B, ..., p, p), of some terms, (L, ..., p), with themselves.

    Only one triangle is computed.
    """
    size = terms.shape[-1]
    terms = _groups_last(terms)
    rows, columns = np.triu_indices(size)
    place_in_triangle = np.empty((size, size), dtype=int)
    place_in_triangle[rows, columns] = place_in_triangle[columns, rows] = range(len(rows))
    products = terms.take(rows, axis=-2) * terms.take(columns, axis=-2)
    return weighted(weights, np.moveaxis(products, -1, 0))[..., place_in_triangle]


def inverse(moments: Floats) -> Floats:
    """Invert moment matrices, (B, ..., p, p). Raise `RankDeficient` if the sample's is singular.

    A singular bootstrap draw gives an outlier, which does little harm to percentile intervals.
    """
    size = moments.shape[-1]
    # Scale all the matrices alike, so that the sample's has a unit diagonal.
    roots = np.sqrt(np.abs(np.diagonal(moments[0], axis1=-2, axis2=-1)))
    roots = np.where(roots > 0, roots, 1)
    scale = roots[..., :, None] * roots[..., None, :]
    scaled = moments / scale
    if np.linalg.svd(scaled[0], compute_uv=False).min() < _SINGULAR:
        raise RankDeficient(
            "The regressors of step 1 are collinear. Drop a covariate that is constant or "
            "repeated; one that never varies within a group belongs in group_covariates."
        )
    scaled[1:] += _RIDGE * np.eye(size)
    inverses = _gauss_jordan(scaled) if size <= _TINY_MATRIX else np.linalg.inv(scaled)
    return inverses / scale


def _gauss_jordan(matrices: Floats) -> Floats:
    """Invert thousands of tiny matrices, (..., p, p), together. Moments need no pivoting."""
    table = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    for k in range(len(table)):
        # Column k is eliminated, and the inverse's own column k takes its place.
        column = table[:, k].copy()
        table[:, k] = 0
        table[k, k] = 1
        pivot_row = table[k] / column[k]
        table -= column[:, None] * pivot_row
        table[k] = pivot_row
    return np.moveaxis(table, (0, 1), (-2, -1))


def _groups_last(terms: Floats) -> Floats:
    """Move the groups to the last axis, so that products run along long rows."""
    return np.ascontiguousarray(np.moveaxis(terms, 0, -1))
