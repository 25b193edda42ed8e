"""How far the standard errors of `covariance=network` can be trusted in a sample.

They are those of Kojevnikov, Marmer and Song (2021), which `Nearby.covariance` computes. A block
has R replications of n nodes. An estimate's error is weights′u, where u are the model's errors and
the weights, (R, n), have unit length. Two nodes are near if they are within the bandwidth, a number
of links, of each other.
"""

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import Caution
from simlab.core.sample import Networks
from simlab.regression.nearby import Nearby

TOO_WIDE = Caution(
    "The neighbourhoods of covariance=network cover too much of the graph, so intervals are too "
    "short (see neighbourhood_share). With several networks, use covariance=cr2. With one, use a "
    "smaller bandwidth, or tsls with correlated_errors=true and covariance=robust.",
    code="bandwidth_too_wide",
)
TOO_NARROW = Caution(
    "The errors are correlated well beyond the bandwidth of covariance=network, so intervals are "
    "too short. Use a larger bandwidth, correlated_errors=true, or covariance=cr2 if there are "
    "several networks.",
    code="bandwidth_too_narrow",
)

# The number of seeded draws of the shocks from which `share_reached` is estimated.
_DRAWS = 4
# The errors' correlation r is clipped to ± this, since (I − rG)⁻¹ has a pole near ±1.
_LARGEST_CORRELATION = 0.9


def diagnostics(nearby: Nearby) -> dict[str, Floats]:
    """Return the bandwidth, and the share of all nodes within it of an average node, each (R)."""
    bandwidths = nearby.bandwidths()
    share = nearby.sizes().mean(axis=1) / nearby.networks.first.n
    return {"bandwidth": bandwidths, "neighbourhood_share": np.full(bandwidths.shape, share)}


def effective_clusters(nearby: Nearby, weights: Floats) -> Floats:
    """Return the number of equal clusters that would give as noisy a variance, (R).

    That is 1 / Σ w_i² w_j² over the pairs of near nodes, for the `weights` w.
    """
    return 1 / np.vecdot(weights**2, nearby.sums(weights**2))


def share_kept(nearby: Nearby, weights: Floats, basis: Floats) -> Floats:
    """Return the mean of an estimate's estimated variance, as a share of the true one, (R).

    It is below 1 because it uses the residuals from regressors with this orthonormal `basis`,
    (R, k, n), in place of the errors.
    """
    products = basis * weights[:, None]
    return 1 - np.vecdot(products, nearby.sums(products)).sum(axis=1)


def share_reached(nearby: Nearby, weights: Floats, residuals: Floats) -> Floats:
    """Return the share of an estimate's variance that comes from pairs within the bandwidth, (R).

    The errors are taken to follow u = r Gu + e, with r estimated from the residuals. The near
    pairs' part is simulated, with random signs as the shocks e.
    """

    def over_near_pairs(scores: Floats) -> Floats:
        return np.vecdot(scores, nearby.sums(scores))

    networks = nearby.networks
    r = _error_correlation(networks, residuals)
    weights = np.nan_to_num(weights)
    near = np.ones(len(r))
    for shocks in np.random.default_rng(0).choice([-1.0, 1.0], (_DRAWS, 1, weights.shape[1])):
        errors = networks.solve(r, np.full(weights.shape, shocks))
        # The same sum at r = 0 has a mean of 1 and much the same noise, so it is subtracted.
        near += (over_near_pairs(weights * errors) - over_near_pairs(weights * shocks)) / _DRAWS
    # (I − rG′)⁻¹ weights: the weights on e, whose sum of squares is the whole variance.
    on_shocks = weights + r[:, None] * networks.reach(r, weights[:, None])[:, 0]
    return near / np.vecdot(on_shocks, on_shocks)


def _error_correlation(networks: Networks, residuals: Floats) -> Floats:
    """Return the r, (R), at which the shocks e = u − r Gu have e′Ge = 0.

    That is the smaller root of a r² − b r + c.
    """
    once = networks.lag(residuals)
    twice = networks.lag(once)
    a = np.vecdot(once, twice)
    b = np.vecdot(once, once) + np.vecdot(residuals, twice)
    c = np.vecdot(residuals, once)
    root = 2 * c / (b + np.sqrt(np.maximum(b**2 - 4 * a * c, 0)))
    return np.clip(np.nan_to_num(root), -_LARGEST_CORRELATION, _LARGEST_CORRELATION)
