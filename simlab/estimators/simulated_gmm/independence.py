"""Whether the reported links look independent given the covariates, as the logit takes them."""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.estimators.simulated_gmm.reports import Reports

# Dependence is clear beyond this many standard errors, of statistics that are only roughly normal.
_CLEARLY = 5


def dependence(reports: Reports, residuals: Floats, variances: Floats) -> list[str]:
    """Name the ways in which the links clearly depend on each other, in words that follow "more".

    `residuals` are every pair's report less its fitted probability, with these `variances`. Each
    statistic's variance is raised by 1, so that a handful of links raises no alarm.
    """
    dyads = reports.dyads
    copies = 2 if reports.undirected else 1  # of each report, among the ordered pairs

    def excess_of_links(pairs: Ints, weights: Floats, links_per_term: int) -> float:
        """Return the t-ratio of a weighted sum of residuals, which has a term once per link."""
        variance = links_per_term * copies * variances[pairs] @ weights**2
        return float(residuals[pairs] @ weights / np.sqrt(1 + variance))

    def excess_spread(node_of_pair: Ints) -> float:
        """Return the t-ratio of the products of residuals that share a node."""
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
        returns = dyads.mirrored(reports.links)
        if excess_of_links(returns, adjacency.data, links_per_term=2) > _CLEARLY:
            ways.append("often returned")
    shortcuts = dyads.of(two_step_paths)
    if excess_of_links(shortcuts, two_step_paths.data, links_per_term=3) > _CLEARLY:
        ways.append("often among friends of friends")
    return ways
