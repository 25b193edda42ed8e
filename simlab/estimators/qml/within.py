"""J, the matrix that removes the fixed effects from the likelihood."""

import numpy as np

from simlab.core.arrays import Floats, reciprocal
from simlab.core.network import Network


class Within:
    """J subtracts each network's mean or, without `fixed_effects`, nothing.

    With `split`, a network's isolates have a mean of their own. A filter I − rG shrinks the fixed
    effect of those who name someone and not theirs, and this J removes it whatever r is.
    `units`, (0 to 2, n), span what J removes, and have unit length within each network.
    """

    def __init__(self, network: Network, fixed_effects: bool, split: bool = False) -> None:
        self._sizes, linked = network.sizes, network.out_degree > 0
        parts = [linked, ~linked] if split and not linked.all() else [np.ones(network.n)]
        members = np.array(parts, dtype=float)[: len(parts) * fixed_effects]
        counts = network.group_sums(members)
        self.units = members * np.sqrt(reciprocal(counts))[:, network.group]
        self.free = float(network.n - np.count_nonzero(counts))
        self._shares = (self.units**2).sum(axis=0)

    def __call__(self, v: Floats) -> Floats:
        """J v, for v of shape (..., n)."""
        for unit in self.units:
            sums = np.add.reduceat(v * unit, np.cumsum(self._sizes) - self._sizes, axis=-1)
            v = v - unit * np.repeat(sums, self._sizes, axis=-1)
        return v

    def kept(self, power: int) -> Floats:
        """The sum of each row of J to a power, (n): what a residual keeps of that cumulant."""
        share = self._shares
        return (1 - share) ** power - (1 - share) * (-share) ** (power - 1)

    def cumulants(self, z: Floats) -> tuple[Floats, Floats]:
        """The errors' skewness and excess kurtosis, each (R), from standardised residuals."""
        squares, third = z * z, self.kept(3).sum()
        skewness = np.vecdot(squares, z) / third if third > 1e-9 else np.zeros(len(z))
        excess = np.vecdot(squares, squares) - 3 * (self.kept(2) ** 2).sum()
        return skewness, np.maximum(excess / self.kept(4).sum(), skewness**2 - 2)
