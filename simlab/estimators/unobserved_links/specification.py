"""Specification tests, as p-values, and a counterfactual (Lewbel, Qu and Tang 2023, VII.D and E).

There are L groups and K covariates. `weights`, (B, L), are the groups' shares of the sample and
then of each bootstrap draw, and `theta`, (B, 1 + 2K), is θ = (peer, own, context) in each.
`reduced` is the reduced form: its matrix μ_k has the effects of members' covariate k on members'
outcomes. `system` holds the linear equations that the estimator solves for θ.
"""

import numpy as np
from scipy.special import fdtrc, ndtr

from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links.bootstrap import spread
from simlab.estimators.unobserved_links.groups import Groups
from simlab.estimators.unobserved_links.reduced_form import Reduced
from simlab.estimators.unobserved_links.structure import System

# The linear-in-means test compares the effects among this many of each group's first members.
_MEMBERS_COMPARED = 6
# A draw of `peer` is clipped to this size, since the feedback is infinite at 1.
_LARGEST_PEER = 0.999


def overidentification(system: System, origin: Floats, basis: Floats) -> float:
    """Test the restrictions θ = origin + basis φ by the system's least sum of squared residuals.

    The p-value is the share of bootstrap draws, counting the sample as one, whose sum is as large.
    Each draw is first recentred by the sample's residuals, so that it meets the restrictions.
    """
    residuals = system.residuals(system.solve(origin, basis))[0]
    recentred = (system.residuals(system.solve(origin, basis, residuals)) - residuals)[1:]
    as_large = ((recentred**2).sum(axis=1) >= residuals @ residuals).sum()
    return float(1 + as_large) / (len(recentred) + 1)


def linear_in_means(groups: Groups, reduced: Reduced, covariate: int) -> float:
    """Test that one covariate has the same effect between any two of the first six members.

    That holds if everyone is linked to everyone. This is a Wald test with many contrasts, whose
    covariance is estimated from few groups and few draws. Hotelling's distribution allows for both,
    where the paper's chi-squared rejects far too often. The p-value is NaN if they are too few.
    """
    assert reduced.effects is not None
    size = min(_MEMBERS_COMPARED, int(groups.sizes.min()))
    on_each_other = reduced.effects[:, covariate, :size, :size][:, ~np.eye(size, dtype=bool)]
    contrasts = np.diff(on_each_other)
    count = contrasts.shape[1]
    draws = len(contrasts) - 1
    dof = 1 / (1 / (draws - 1) + 1 / (len(groups.y) - 1))
    if dof <= count:
        return np.nan
    covariance = np.atleast_2d(np.cov(contrasts[1:].T))
    wald = contrasts[0] @ np.linalg.solve(covariance, contrasts[0])
    return float(fdtrc(count, dof - count + 1, wald * (dof - count + 1) / (count * dof)))


def random_graph(groups: Groups, weights: Floats, reduced: Reduced, theta: Floats) -> float:
    """Test that every directed link is drawn independently, with one probability.

    The mean diagonal of μ_k is own + (peer own + context) h, where the feedback h is the mean
    diagonal of E[(I − peer G)⁻¹G]. Given θ, the paper's 2K averages depend on h alone. Whatever the
    probability, h lies between its values in the complete graph and in the graph where each
    names one other at random. The p-value is 1 there, and otherwise from a z test at either end.
    """
    peer = theta[:, :1]
    own, context = np.split(theta[:, 1:], 2, axis=1)
    # Estimate h by least squares over the covariates, each weighted by its variance.
    variance = groups.x[groups.present > 0].var(axis=0)
    spillover = peer * own + context
    beyond_own = reduced.sums[..., 0] - own
    products = (variance * spillover * beyond_own).sum(axis=1)
    feedback = products / (variance * spillover**2).sum(axis=1)

    # The ends of its range are means over the groups' sizes, weighted by people.
    sizes = np.unique(groups.sizes)
    people = weights @ (groups.sizes[:, None] == sizes) * sizes
    ends = np.stack([feedback_range(peer[:, 0], int(n)) for n in sizes], axis=-1)
    gaps = feedback - (ends * people).sum(axis=-1) / people.sum(axis=1)  # (2, B)
    lies_between = gaps[0, 0] * gaps[1, 0] <= 0
    if lies_between:
        return 1.0
    return float(2 * ndtr(-np.abs(gaps[:, 0] / spread(gaps.T)).min()))


def feedback_range(peer: Floats, n: int) -> Floats:
    """Return h, (2, B), in the complete graph of n, and where each names one other at random."""
    b = np.clip(peer, -_LARGEST_PEER, _LARGEST_PEER)
    if_complete = b / ((1 - b) * (n - 1 + b))
    # With one link each, there is feedback only on a cycle. This is the chance of each length.
    length = np.arange(2, n + 1)[:, None]
    on_cycle = np.cumprod((n + 1 - length) / (n - 1), axis=0) / (n - 1)
    if_one_link = (on_cycle * b ** (length - 1) / (1 - b**length)).sum(axis=0)
    return np.stack([if_complete, if_one_link])


def change_if_all_linked(
    groups: Groups, weights: Floats, reduced: Reduced, theta: Floats, peer: Floats
) -> Floats:
    """Return the mean change in groups' mean outcomes, (B), if everyone were linked to everyone.

    The peer effect is then `peer`, (B). The intercept and all other coefficients stay as estimated,
    so the new mean is (intercept + group covariates' effects + (own + context)′x̄) / (1 − peer).
    """
    own, context = np.split(theta[:, 1:], 2, axis=1)
    mean_x = weights @ (groups.x.sum(axis=1) / groups.sizes[:, None])
    mean_y = weights @ (groups.y.sum(axis=1) / groups.sizes)
    of_controls = (1 - theta[:, 0]) * (reduced.levels * (weights @ groups.controls)).sum(axis=1)
    of_covariates = ((own + context) * mean_x).sum(axis=1)
    return (of_controls + of_covariates) / (1 - peer) - mean_y
