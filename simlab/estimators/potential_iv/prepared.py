"""The work that depends on the graphs alone, and is done once for all replications on them.

The grid is the values of `peer` that are tested. At each, a graph's weights are the matrix W that
makes Wy a valid instrument if that value is true.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints
from simlab.core.network import Network, subgroups_of
from simlab.core.network.graphs import dense_graphs
from simlab.estimators.potential_iv.balanced import Balancer, Part
from simlab.estimators.potential_iv.identification import least_squares_sign, table_row
from simlab.estimators.potential_iv.options import PotentialIvOptions
from simlab.estimators.potential_iv.weights import Program


@dataclass(frozen=True)
class Prepared:
    """What `potential_iv` knows of a sample's n nodes before it sees any outcome.

    Attributes
    ----------
    parts
        The graphs, in runs of networks of one size, with their weights at each grid value.
    balancer
        The solver of the weights at further values.
    effects
        The index of each node's fixed effect, (n).
    bias_sign
        The sign of the bias of least squares at each grid value, or 0 where it is not used.
    diagnostics
        What the graphs identify, and how many of them lack weights.
    """

    parts: list[Part]
    balancer: Balancer
    effects: Ints
    bias_sign: Floats
    diagnostics: dict[str, float]

    def at(self, values: Floats) -> Self:
        """Return a copy that has the weights of other grid values, and no signs of bias."""
        parts = self.balancer.parts(values, keep=True)
        return replace(self, parts=parts, bias_sign=np.zeros(len(values)))

    def demean(self, v: Floats) -> Floats:
        """Remove the fixed effects from a variable in R replications, (R, n)."""
        sizes = np.bincount(self.effects)
        consecutive = (np.diff(self.effects) >= 0).all()
        if consecutive:
            means = np.add.reduceat(v, np.cumsum(sizes) - sizes, axis=1) / sizes
            return v - np.repeat(means, sizes, axis=1)
        n = len(self.effects)
        members = sparse.csr_array((np.ones(n), (self.effects, range(n))))
        means = (members @ v.T).T / sizes
        return v - means[:, self.effects]


def prepare(options: PotentialIvOptions, network: Network) -> Prepared:
    """Solve for every graph's weights at every grid value, and check what they identify."""
    grid = np.array(options.grid)
    if options.fixed_effects == "subgroup":
        effects = subgroups_of(network, "fixed_effects=subgroup")
    else:
        effects = network.group
    graphs = dense_graphs(network, "potential_iv", len(grid))
    program = Program(options.lower, options.upper, options.cost)
    balancer = Balancer(graphs, effects, program, options.measurement_error)
    parts = balancer.parts(grid)
    lacks_weights = ~np.vstack([part.available for part in parts])  # (graphs, grid)

    # The paper's (51) gives the sign of least squares' bias only without measurement error.
    may_use_sign = options.sign_of_bias and options.measurement_error == "none"
    if may_use_sign and lacks_weights.all(axis=0).any():
        bias_sign = least_squares_sign(parts, effects, grid)
    else:
        bias_sign = np.zeros(len(grid))

    diagnostics = table_row(parts, grid, options.variance_ratio)
    diagnostics["graphs_without_weights"] = float(lacks_weights.any(axis=1).sum())
    return Prepared(parts, balancer, effects, bias_sign, diagnostics)
