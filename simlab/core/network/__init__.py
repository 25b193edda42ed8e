"""The links of a sample, and the linear algebra behind them.

`network` holds the public class. It stores its graphs in stacks: groups of consecutive networks
that share one array, dense or sparse as `storage` decides. `solvers.choice` picks the method that
solves (I − bG)z = v for z, given a peer effect b and a vector v.
"""

from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.network import (
    Network,
    Unasked,
    all_asked,
    radius_of,
    remembered,
    roughly_solved,
    stacks_of,
    subgroups_of,
    summed,
    transposed,
    weights_of,
    without_links,
)
from simlab.core.network.pairs import from_pairs, pairs_of
from simlab.core.network.sparse_stack import SparseStack
from simlab.core.network.storage import DENSE_SIZE, Stack, stack

__all__ = [
    "DENSE_SIZE",
    "DenseStack",
    "Network",
    "SparseStack",
    "Stack",
    "Unasked",
    "all_asked",
    "from_pairs",
    "pairs_of",
    "radius_of",
    "remembered",
    "roughly_solved",
    "stack",
    "stacks_of",
    "subgroups_of",
    "summed",
    "transposed",
    "weights_of",
    "without_links",
]
