"""Whether the reported links look independent given the covariates, as the logit takes them."""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.network.dyads import Dyads

# In standard errors, of statistics that are only roughly normal.
_CLEARLY = 5
DEPENDENT = (
    "The reported links are more {} than a logit in the covariates allows, so the simulated graphs "
    "are unlike the true ones, and the estimate may be biased."
)


def dependence(
    dyads: Dyads, links: Ints, residuals: Floats, variances: Floats, undirected: bool
) -> list[str]:
    """The ways in which they clearly depend on each other. `residuals` has one for every pair."""

    def excess(pairs: Ints, weights: Floats, repeats: int) -> float:
        """Each term is counted `repeats` times, once from each of its links."""
        noise = repeats * (1 + undirected) * variances[pairs] @ weights**2
        return float(residuals[pairs] @ weights / np.sqrt(1 + noise))

    def spread(owners: Ints) -> float:
        sums, noise = (np.bincount(owners, each) for each in (residuals, variances))
        variance = 2 * (1 + undirected) * noise @ noise
        return float((sums @ sums - residuals @ residuals) / np.sqrt(1 + variance))

    matrix = dyads.matrix(links, np.ones(len(links)))
    paths = matrix @ matrix
    found = {
        "unevenly spread over the nodes": max(map(spread, dyads.ends)),
        "often returned": 0 if undirected else excess(dyads.mirrored(links), matrix.data, 2),
        "often among friends of friends": excess(dyads.of(paths), paths.data, 3),
    }
    return [words for words, statistic in found.items() if statistic > _CLEARLY]
