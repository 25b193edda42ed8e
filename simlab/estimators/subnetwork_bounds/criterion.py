"""The criterion Q of Li and Zhao (2016, section 3.3) in many subsamples, compiled."""

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.network.compiled.compiler import compiled


@compiled
def sum_of_norms(bounds: Floats, counts: Floats, sizes: Floats, cell: Ints, most: Floats) -> Floats:
    """Over cells, of what the counts exceed their bounds by, (T, subsamples).

    `bounds` are (T, J), and `counts` and `sizes` (J, subsamples). No count is over `most`, (J),
    times its size, so most inequalities need not be looked at.
    """
    subsamples, cells = counts.shape[1], cell.max() + 1
    found, squares = np.zeros((len(bounds), subsamples)), np.zeros((cells, subsamples))
    broken = np.zeros(cells, np.bool_)
    for t in range(len(bounds)):
        for j in range(len(cell)):
            bound, c = bounds[t, j], cell[j]
            if bound <= most[j]:
                broken[c] = True
                for s in range(subsamples):
                    excess = counts[j, s] - sizes[j, s] * bound
                    squares[c, s] += excess * excess if excess > 0 else 0.0
        for c in range(cells):
            if broken[c]:
                broken[c] = False
                for s in range(subsamples):
                    found[t, s] += np.sqrt(squares[c, s])
                    squares[c, s] = 0
    return found
