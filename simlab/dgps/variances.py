"""A model of how the errors' variance differs between nodes, fitted to squared residuals."""

import numpy as np
from scipy.linalg import orth

from simlab.core.arrays import Floats
from simlab.core.network import Network

# The robust t statistic that a term needs, so that noise is seldom taken for a pattern.
_NEEDED = 3
_FLOOR = 0.1


def own_squares(residuals: Floats, network: Network) -> Floats:
    """From deviations from the networks' means, an unbiased estimate of each error's variance.

    A squared deviation holds some of the other members' variances. In a pair they cannot be parted.
    """
    m = network.sizes[network.group]
    mean = network.group_sums(residuals**2)[network.group] / np.maximum(m - 1, 1)
    return np.where(m > 2, (m * residuals**2 - mean) / np.maximum(m - 2, 1), mean)


def fitted_variances(squares: Floats, x: Floats, network: Network, known: np.ndarray) -> Floats:
    """Each node's, (n), with a mean of one. Only the squared residuals in `known` are used.

    The variance is linear in some of the covariates, (K, n), and their squares, the degree
    (with a level of their own for isolates) and the network's size. They are added one variable at
    a time, the clearest first.
    """
    centred = x - x.mean(axis=1, keepdims=True)
    degree, size = network.out_degree, network.sizes[network.group]
    families = [
        [degree, 1 / np.maximum(degree, 1), degree == 0],
        [size, 1 / size],
        *zip(centred, centred**2, strict=True),
    ]
    terms = np.array([term for each in families for term in each], dtype=float)
    varies = np.ptp(terms[:, known], axis=1) > 0
    family = np.repeat(range(len(families)), [len(each) for each in families])[varies]
    terms = terms[varies]
    terms = (terms - terms.mean(axis=1, keepdims=True)) / terms.std(axis=1, keepdims=True)
    squares, used = squares / squares[known].mean(), np.ones((1, network.n))
    variances = np.ones(network.n)
    for _ in range(len(terms)):
        weights = known / variances
        basis = orth((used * weights).T, rcond=1e-10)
        further, target = (v - (v @ basis) @ basis.T for v in (terms * weights, squares * weights))
        noise = np.linalg.norm(further * target, axis=1)
        t = np.abs(further @ target) / np.where(noise > 1e-8, noise, np.inf)
        if t.max() < _NEEDED:
            break
        used = np.vstack([used, terms[family == family[t.argmax()]]])
        for _ in range(3):
            weights = known / variances
            coefficients = np.linalg.lstsq((used * weights).T, squares * weights)[0]
            variances = np.maximum(coefficients @ used, _FLOOR)
    return variances / variances.mean()
