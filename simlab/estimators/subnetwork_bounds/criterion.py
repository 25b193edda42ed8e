"""The criterion Q of Li and Zhao (2016, section 3.3) in many subsamples, compiled."""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.network.compiled.compiler import compiled


@compiled
def sum_of_norms(
    bounds: Floats, counts: Floats, sizes: Floats, cell: Ints, largest_share: Floats
) -> Floats:
    """Return Q = Σ_c √(Σ_j max(count_j − size_j bound_j, 0)²), for j in cell c: (T, subsamples).

    Inequality j says that count_j ≤ size_j bound_j, and `cell`, (J), numbers the group that it is
    in. For T values of the parameters, `bounds` is (T, J); `counts` and `sizes` are
    (J, subsamples). No count exceeds `largest_share`, (J), times its size. An inequality whose
    bound is above that holds in every subsample and is skipped, as most are.
    """
    subsamples = counts.shape[1]
    cells = cell.max() + 1
    criteria = np.zeros((len(bounds), subsamples))
    squares = np.zeros((cells, subsamples))
    may_be_violated = np.zeros(cells, np.bool_)
    for t in range(len(bounds)):
        for j in range(len(cell)):
            bound = bounds[t, j]
            c = cell[j]
            if bound <= largest_share[j]:
                may_be_violated[c] = True
                for s in range(subsamples):
                    excess = counts[j, s] - sizes[j, s] * bound
                    squares[c, s] += excess * excess if excess > 0 else 0.0
        for c in range(cells):
            if may_be_violated[c]:
                may_be_violated[c] = False
                for s in range(subsamples):
                    criteria[t, s] += np.sqrt(squares[c, s])
                    squares[c, s] = 0
    return criteria
