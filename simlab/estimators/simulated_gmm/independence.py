"""Tests of the logit's assumption that the reported links are independent given the covariates."""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.estimators.simulated_gmm.reports import Reports

# A t-ratio above this shows dependence. It is high since the statistics are only roughly normal.
_CLEARLY = 5


def dependence(reports: Reports, residuals: Floats, variances: Floats) -> list[str]:
    """Return a phrase for each clear kind of dependence, to complete "The links are more ...".

    `residuals` are every ordered pair's report, 1 for a link or else 0, less its fitted
    probability, and have these `variances`. The tests are of degrees that vary too much, of mutual
    links, and of links that close a path of two. Each statistic's variance is raised by 1, so that
    a handful of links raises no alarm.
    """
    dyads = reports.dyads
    copies = 2 if reports.undirected else 1  # an undirected report is in two ordered pairs

    def excess_of_links(pairs: Ints, weights: Floats, links_per_term: int) -> float:
        """Return the t-ratio of Σ weights × residuals over `pairs`.

        A mutual pair or a triangle enters the sum once for each of its `links_per_term` links,
        which multiplies the variance by that number.
        """
        variance = links_per_term * copies * variances[pairs] @ weights**2
        return float(residuals[pairs] @ weights / np.sqrt(1 + variance))

    def excess_spread(node_of_pair: Ints) -> float:
        """Return the t-ratio of the sum of products of two different residuals of the same node."""
        sums = np.bincount(node_of_pair, residuals)
        variances_of_sums = np.bincount(node_of_pair, variances)
        variance = 2 * copies * variances_of_sums @ variances_of_sums
        return float((sums @ sums - residuals @ residuals) / np.sqrt(1 + variance))

    adjacency = dyads.matrix(reports.links, np.ones(len(reports.links)))
    two_step_paths = adjacency @ adjacency
    ways = []
    sources, targets = dyads.ends
    if max(excess_spread(sources), excess_spread(targets)) > _CLEARLY:
        ways.append("unevenly spread over the nodes")
    if not reports.undirected:
        reversed_links = dyads.mirrored(reports.links)
        if excess_of_links(reversed_links, adjacency.data, links_per_term=2) > _CLEARLY:
            ways.append("often returned")
    shortcuts = dyads.of(two_step_paths)
    if excess_of_links(shortcuts, two_step_paths.data, links_per_term=3) > _CLEARLY:
        ways.append("often among friends of friends")
    return ways
