"""The GMM objective of moments that are quadratic in one parameter. It is a quartic.

A block has R replications. `terms`, (R, 3, moments), are the moments' coefficients on 1, the
parameter and its square. `weight`, (R, moments, moments), is the weighting matrix W. The
objective is g′Wg, where g holds the moments.
"""

import numpy as np

from simlab.core.arrays import Floats, diagonals, reciprocal

# With no more information than this, no moment depends on the parameter.
NO_INFORMATION = 1e-12


def minimiser(terms: Floats, weight: Floats, edge: float) -> Floats:
    """Return the value within ±`edge` at which the objective is lowest, (R)."""
    candidates, values = turning_points(terms, weight, edge)
    return candidates[np.arange(len(weight)), np.argmin(values, axis=1)]


def turning_points(
    terms: Floats, weight: Floats, edge: float, *further: Floats
) -> tuple[Floats, Floats]:
    """Return the values at which the objective may be lowest, and its height there.

    Both are (R, candidates). The candidates are the roots of its derivative, the edges and any
    `further` values, all clipped to ±`edge`.
    """
    products = terms @ weight @ terms.mT
    # The objective's coefficients on the powers 0 to 4 of the parameter.
    quartic = [
        products[:, 0, 0],
        2 * products[:, 0, 1],
        products[:, 1, 1] + 2 * products[:, 0, 2],
        2 * products[:, 1, 2],
        products[:, 2, 2],
    ]
    # The roots of its derivative are the eigenvalues of that cubic's companion matrix.
    companion = np.tile(np.eye(3, k=-1), (len(products), 1, 1))
    for k in range(3):
        companion[:, k, 2] = -(k + 1) * quartic[k + 1] / (4 * quartic[4])
    roots = np.linalg.eigvals(np.nan_to_num(companion, posinf=0, neginf=0)).real
    # If all moments are linear, the objective is a parabola, with its minimum here.
    vertex = np.nan_to_num(-quartic[1] / (2 * quartic[2]))
    others = np.broadcast_arrays(-1.0, 1.0, vertex)
    candidates = np.clip(np.column_stack([roots, *others, *further]), -edge, edge)
    return candidates, np.sum([c[:, None] * candidates**k for k, c in enumerate(quartic)], 0)


def inverse(covariance: Floats) -> Floats:
    """Return a generalised inverse that ignores the moments' units, and any that are redundant."""
    scale = reciprocal(np.sqrt(diagonals(covariance)))
    scales = scale[:, :, None] * scale[:, None]
    return np.linalg.pinv(covariance * scales, rtol=1e-9, hermitian=True) * scales
