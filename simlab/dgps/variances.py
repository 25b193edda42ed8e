"""A model of how the errors' variance differs between nodes, fitted to squared residuals."""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network import Network

# The robust t statistic that a term needs, so that noise is seldom taken for a pattern.
_NEEDED = 3
_FLOOR = 0.1


def fitted_variances(squares: Floats, x: Floats, network: Network, known: np.ndarray) -> Floats:
    """Each node's, (n), with a mean of one. Only the squared residuals in `known` are used.

    The variance is linear in whichever it takes of the covariates, (K, n), their squares, the
    degree and the network's size. They are added one at a time, the clearest first.
    """
    centred = x - x.mean(axis=1, keepdims=True)
    degree, size = network.out_degree, network.sizes[network.group]
    structure = [degree, 1 / np.maximum(degree, 1), degree == 0, size, 1 / size]
    terms = np.array([*centred, *centred**2, *structure], dtype=float)
    terms = terms[np.ptp(terms[:, known], axis=1) > 0]
    terms = (terms - terms.mean(axis=1, keepdims=True)) / terms.std(axis=1, keepdims=True)
    squares, used = squares / squares[known].mean(), np.ones((1, network.n))
    variances = np.ones(network.n)
    for _ in range(len(terms)):
        weights = known / variances
        basis = np.linalg.qr((used * weights).T).Q
        further, target = (v - (v @ basis) @ basis.T for v in (terms * weights, squares * weights))
        noise = np.linalg.norm(further * target, axis=1)
        t = np.abs(further @ target) / np.where(noise > 1e-8, noise, np.inf)
        if t.max() < _NEEDED:
            break
        used = np.vstack([used, terms[t.argmax()]])
        for _ in range(3):
            weights = known / variances
            coefficients = np.linalg.lstsq((used * weights).T, squares * weights)[0]
            variances = np.maximum(coefficients @ used, _FLOOR)
    return variances / variances.mean()
