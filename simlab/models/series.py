"""tr M(b) = tr G + b tr G² + b² tr G³ + ..., where M(b) = G(I − bG)⁻¹."""

import numpy as np

from simlab.core.arrays import Floats


def summed_traces(traces: Floats, b: Floats) -> Floats:
    """tr M and tr M², (2, B, ...), from the traces of G, G², ..., (K, ...), for |b| < 1, (B).

    Beyond the last, the traces are taken to keep alternating between its value and that before it,
    as they do once only the eigenvalues ±1 are left.
    """
    count, k = len(traces), np.arange(len(traces))
    z = b[:, None]
    value, slope = z**k, k * z ** np.maximum(k - 1, 0)
    ends = count + np.arange(2)
    rest = z**ends / (1 - z**2)
    value[:, -2:] += rest
    slope[:, -2:] += (ends * z ** (ends - 1) + 2 * z * rest) / (1 - z**2)
    return np.array([value @ traces, slope @ traces])
