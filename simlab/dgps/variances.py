"""A model of how the errors' variance differs between nodes, fitted to squared residuals.

Shapes are given for n nodes, K covariates and T candidate terms of that model.
"""

import numpy as np
from scipy.linalg import orth

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network import Network

# The robust t statistic that a term needs, so that noise is seldom taken for a pattern.
_T_NEEDED = 3
# The least variance, as a share of the mean one, since a linear fit can fall below zero.
_LEAST_VARIANCE = 0.1
# How often the model is fitted with new weights, which are the reciprocals of its variances.
_REWEIGHTINGS = 3
# Terms count as collinear below this singular value, relative to the largest.
_COLLINEAR = 1e-10
# A term whose t statistic has a smaller denominator than this is in the model already.
_LEAST_NOISE = 1e-8


def unbiased_squares(residuals: Floats, network: Network) -> Floats:
    """Estimate each error's variance, (n), from `residuals` that are demeaned within networks.

    Demeaning mixes the other members' errors into a residual r. In a network of m nodes, the
    estimate (m r² − s²) / (m − 2) is unbiased, where s² = Σ r² / (m − 1). With m ≤ 2 it is s²
    itself.
    """
    size = network.sizes[network.group]
    pooled = network.group_sums(residuals**2)[network.group] / np.maximum(size - 1, 1)
    return np.where(size > 2, (size * residuals**2 - pooled) / np.maximum(size - 2, 1), pooled)


def fitted_variances(squares: Floats, x: Floats, network: Network, known: Bools) -> Floats:
    """Return each node's fitted variance, (n), scaled to a mean of one.

    The squared residuals `squares`, (n), of the nodes marked in `known` are regressed on a constant
    and on terms of some variables: the degree, the network's size and the covariates x, (K, n). The
    variables are chosen stepwise. That of the term with the largest |t| enters with all its terms,
    until no |t| reaches `_T_NEEDED`.
    """
    terms, variable_of_term = _candidate_terms(x, network, known)
    squares = squares / squares[known].mean()
    included = np.ones((1, network.n))
    variances = np.ones(network.n)
    for _ in range(len(terms)):
        t = _t_statistics(terms, included, squares, known / variances)
        if t.max() < _T_NEEDED:
            break
        clearest = variable_of_term[t.argmax()]
        included = np.vstack([included, terms[variable_of_term == clearest]])
        for _ in range(_REWEIGHTINGS):
            weights = known / variances
            coefficients = np.linalg.lstsq((included * weights).T, squares * weights)[0]
            variances = np.maximum(coefficients @ included, _LEAST_VARIANCE)
    return variances / variances.mean()


def _candidate_terms(x: Floats, network: Network, known: Bools) -> tuple[Floats, Ints]:
    """Return the standardised terms, (T, n), and the number of each one's variable, (T).

    A term that is constant over the nodes in `known` is left out.
    """
    centred = x - x.mean(axis=1, keepdims=True)
    degree = network.out_degree
    size = network.sizes[network.group]
    by_variable = [
        [degree, 1 / np.maximum(degree, 1), degree == 0],
        [size, 1 / size],
        *zip(centred, centred**2, strict=True),
    ]
    terms = np.array([term for family in by_variable for term in family], dtype=float)
    variable_of_term = np.repeat(range(len(by_variable)), [len(family) for family in by_variable])
    varies = np.ptp(terms[:, known], axis=1) > 0
    terms = terms[varies]
    standardised = (terms - terms.mean(axis=1, keepdims=True)) / terms.std(axis=1, keepdims=True)
    return standardised, variable_of_term[varies]


def _t_statistics(terms: Floats, included: Floats, squares: Floats, weights: Floats) -> Floats:
    """Return the robust |t|, (T), of adding each term to a weighted regression.

    The regression is of `squares` on the rows of `included`. With c the term and e the squares,
    both weighted and net of those rows, t = Σ c e / √Σ (c e)².
    """
    basis = orth((included * weights).T, rcond=_COLLINEAR)

    def unexplained(values: Floats) -> Floats:
        return values - (values @ basis) @ basis.T

    candidates = unexplained(terms * weights)
    residuals = unexplained(squares * weights)
    noise = np.linalg.norm(candidates * residuals, axis=1)
    return np.abs(candidates @ residuals) / np.where(noise > _LEAST_NOISE, noise, np.inf)
