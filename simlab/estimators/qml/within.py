"""J, the matrix that removes the fixed effects from the likelihood of n nodes."""

import numpy as np

from simlab.core.arrays import Floats, reciprocal
from simlab.core.network import Network

# If the residuals keep less than this of the third cumulant, as in pairs, skewness is taken as 0.
_LEAST_THIRD_CUMULANT = 1e-9


class Within:
    """The matrix J, which subtracts each network's mean or, without `fixed_effects`, nothing.

    With `split`, a network's isolates (who name nobody) have a mean of their own. That is for
    errors u = r Gu + e: multiplying by I − rG scales the fixed effect by 1 − r for all but the
    isolates, and two means remove it whatever r is.

    Attributes
    ----------
    units
        Vectors that span what J removes, (0 to 2, n). Each has unit length within every network.
    free
        The degrees of freedom that J leaves: n less the number of means that it subtracts.
    """

    def __init__(self, network: Network, fixed_effects: bool, split: bool = False) -> None:
        self._sizes = network.sizes
        linked = network.out_degree > 0
        if not fixed_effects:
            members = np.empty((0, network.n))
        elif split and not linked.all():
            members = np.array([linked, ~linked], dtype=float)
        else:
            members = np.ones((1, network.n))
        counts = network.group_sums(members)
        self.units = members * np.sqrt(reciprocal(counts))[:, network.group]
        self.free = float(network.n - np.count_nonzero(counts))
        # 1/m for a node whose subtracted mean is over m nodes, and 0 without fixed effects.
        self._share_in_mean = (self.units**2).sum(axis=0)

    def __call__(self, v: Floats) -> Floats:
        """Return J v, for v of shape (..., n)."""
        for unit in self.units:
            sums = np.add.reduceat(v * unit, np.cumsum(self._sizes) - self._sizes, axis=-1)
            v = v - unit * np.repeat(sums, self._sizes, axis=-1)
        return v

    @property
    def removes_means(self) -> bool:
        """Whether there are fixed effects, so that J is not the identity."""
        return len(self.units) > 0

    def kept(self, power: int) -> Floats:
        """Return how much each residual keeps of the errors' cumulant of that order, (n).

        That is the sum of a row of J, with each entry raised to the `power`. So `kept(2)` is the
        diagonal of J, and the share of an error's variance that is left in its residual.
        """
        share = self._share_in_mean
        return (1 - share) ** power - (1 - share) * (-share) ** (power - 1)

    def cumulants(self, z: Floats) -> tuple[Floats, Floats]:
        """Estimate the errors' skewness and excess kurtosis in each of R replications.

        z holds the standardised residuals, (R, n). The kurtosis is kept within what any
        distribution of that skewness can have.
        """
        squares = z * z
        third = self.kept(3).sum()
        if third > _LEAST_THIRD_CUMULANT:
            skewness = np.vecdot(squares, z) / third
        else:
            skewness = np.zeros(len(z))
        excess = np.vecdot(squares, squares) - 3 * (self.kept(2) ** 2).sum()
        return skewness, np.maximum(excess / self.kept(4).sum(), skewness**2 - 2)
