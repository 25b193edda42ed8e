"""The tests of section VII.D, as p-values, and the counterfactuals of section VII.E."""

import numpy as np
from scipy.special import fdtrc, ndtr

from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links.bootstrap import spread
from simlab.estimators.unobserved_links.groups import Groups
from simlab.estimators.unobserved_links.reduced_form import Reduced
from simlab.estimators.unobserved_links.structure import System

_MINOR = 6


def overidentification(system: System, origin: Floats, basis: Floats) -> float:
    """The least sum of squares, against its draws once the sample's residuals are taken out."""
    found = system.residuals(system.solve(origin, basis))[0]
    drawn = (system.residuals(system.solve(origin, basis, found)) - found)[1:]
    return float(1 + ((drawn**2).sum(axis=1) >= found @ found).sum()) / (len(drawn) + 1)


def linear_in_means(groups: Groups, reduced: Reduced, covariate: int) -> float:
    """A Wald test that the effects of the first six members on each other are all equal.

    The covariance rests on few groups and few draws for its size. Hotelling's distribution
    allows for both, where the paper's chi-squared rejects far too often.
    """
    assert reduced.effects is not None
    size = min(_MINOR, int(groups.sizes.min()))
    contrasts = np.diff(reduced.effects[:, covariate, :size, :size][:, ~np.eye(size, dtype=bool)])
    count, dof = contrasts.shape[1], 1 / (1 / (len(contrasts) - 2) + 1 / (len(groups.y) - 1))
    if dof <= count:
        return np.nan
    covariance = np.atleast_2d(np.cov(contrasts[1:].T))
    wald = contrasts[0] @ np.linalg.solve(covariance, contrasts[0])
    return float(fdtrc(count, dof - count + 1, wald * (dof - count + 1) / (count * dof)))


def random_graph(groups: Groups, weights: Floats, reduced: Reduced, theta: Floats) -> float:
    """A test that every directed link is drawn independently, with one probability.

    The mean diagonal of μ_k is own + (peer own + context) h, with h that of E[(I − peer G)⁻¹G].
    Given θ, h is all that the paper's 2K averages say. Whatever the probability, it lies between
    its values in the complete graph and in the graph where each names one other at random.
    """
    peer, (own, context) = theta[:, :1], np.split(theta[:, 1:], 2, axis=1)
    variance = groups.x[groups.present > 0].var(axis=0)
    reach, diagonal = peer * own + context, reduced.sums[..., 0]
    found = (variance * reach * (diagonal - own)).sum(axis=1) / (variance * reach**2).sum(axis=1)
    sizes = np.unique(groups.sizes)
    people = weights @ (groups.sizes[:, None] == sizes) * sizes
    ends = np.stack([feedback_range(peer[:, 0], int(n)) for n in sizes], axis=-1)
    gaps = found - (ends * people).sum(axis=-1) / people.sum(axis=1)
    if gaps[0, 0] * gaps[1, 0] <= 0:
        return 1.0
    return float(2 * ndtr(-np.abs(gaps[:, 0] / spread(gaps.T)).min()))


def feedback_range(peer: Floats, n: int) -> Floats:
    """h in the complete graph of n, and where each names one other, (2, B)."""
    b = np.clip(peer, -0.999, 0.999)
    complete = b / ((1 - b) * (n - 1 + b))
    length = np.arange(2, n + 1)[:, None]
    on_cycle = np.cumprod((n + 1 - length) / (n - 1), axis=0) / (n - 1)
    return np.stack([complete, (on_cycle * b ** (length - 1) / (1 - b**length)).sum(axis=0)])


def change_if_all_linked(
    groups: Groups, weights: Floats, reduced: Reduced, theta: Floats, peer: Floats
) -> Floats:
    """The mean change in groups' mean outcomes, were all linked and `peer`, (B), the peer effect.

    The intercept and all other coefficients stay as estimated.
    """
    own, context = np.split(theta[:, 1:], 2, axis=1)
    x = weights @ (groups.x.sum(axis=1) / groups.sizes[:, None])
    level = (1 - theta[:, 0]) * (reduced.levels * (weights @ groups.controls)).sum(axis=1)
    observed = weights @ (groups.y.sum(axis=1) / groups.sizes)
    return (level + ((own + context) * x).sum(axis=1)) / (1 - peer) - observed
