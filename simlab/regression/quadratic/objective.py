"""The GMM objective of moments that are quadratic in one parameter. It is a quartic.

`terms`, (R, 3, moments), are the moments' coefficients on 1, the parameter and its square.
"""

import numpy as np

from simlab.core.arrays import Floats, reciprocal


def minimiser(terms: Floats, weight: Floats, edge: float) -> Floats:
    """The global one within ±`edge`, (R)."""
    candidates, values = turning_points(terms, weight, edge)
    return candidates[np.arange(len(weight)), np.argmin(values, axis=1)]


def turning_points(
    terms: Floats, weight: Floats, edge: float, *further: Floats
) -> tuple[Floats, Floats]:
    """The edges, the roots of the objective's derivative and any further values, (R, count),
    and the objective there."""
    g = terms @ weight @ terms.swapaxes(1, 2)
    quartic = [g[:, 0, 0], 2 * g[:, 0, 1], g[:, 1, 1] + 2 * g[:, 0, 2], 2 * g[:, 1, 2], g[:, 2, 2]]
    companion = np.tile(np.eye(3, k=-1), (len(g), 1, 1))
    for k in range(3):
        companion[:, k, 2] = -(k + 1) * quartic[k + 1] / (4 * quartic[4])
    roots = np.linalg.eigvals(np.nan_to_num(companion, posinf=0, neginf=0)).real
    # The last of these is the minimum if there is no quadratic moment.
    others = np.broadcast_arrays(-1.0, 1.0, np.nan_to_num(-quartic[1] / (2 * quartic[2])))
    candidates = np.clip(np.column_stack([roots, *others, *further]), -edge, edge)
    return candidates, np.sum([c[:, None] * candidates**k for k, c in enumerate(quartic)], 0)


def inverse(covariance: Floats) -> Floats:
    """A generalised inverse that ignores the moments' units, and any that are redundant."""
    scale = reciprocal(np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)))
    scale = scale[:, :, None] * scale[:, None]
    return np.linalg.pinv(covariance * scale, rtol=1e-9, hermitian=True) * scale
