"""The series tr M(b) = tr G + b tr G² + b² tr G³ + ..., where M(b) = G(I − bG)⁻¹."""

import numpy as np

from simlab.core.arrays import Floats


def summed_traces(traces: Floats, b: Floats) -> Floats:
    """Return tr M and tr M², (2, B, ...), for B values |b| < 1, from K traces of G's powers.

    `traces` has shape (K, ...). The later ones are taken to alternate between the last two, as they
    do once only the eigenvalues ±1 are left.
    """
    powers, z = np.arange(len(traces)), b[:, None]
    # The weight of each trace in tr M, and its derivative in b, which is the weight in tr M².
    weights = z**powers
    slopes = powers * z ** np.maximum(powers - 1, 0)
    next_two = len(traces) + np.arange(2)
    tails = z**next_two / (1 - z**2)
    weights[:, -2:] += tails
    slopes[:, -2:] += (next_two * z ** (next_two - 1) + 2 * z * tails) / (1 - z**2)
    return np.array([weights @ traces, slopes @ traces])
