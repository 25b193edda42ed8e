"""Methods that solve (I − bG)z = v by the series v + bGv + b²G²v + ..., for a sparse G.

The series converges if |b| times G's largest eigenvalue is below 1. B is a number of vectors. A
union is one block-diagonal G that holds the graphs of R replications, each with n nodes. A term is
negligible once its largest entry is at most `negligible` times that of v.
"""

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats

# A term that is this small relative to the first is lost in rounding.
ROUNDING = 1e-16
# A series is tested for convergence after every so many terms.
_TERMS_BETWEEN_TESTS = 8
# On a union the tests are rarer, since dropping a finished replication copies the matrix.
_TERMS_BETWEEN_TESTS_ON_UNION = 24


def terms_needed(b: Floats) -> Floats:
    """Return the least k with bᵏ < `ROUNDING`, for 0 ≤ b < 1."""
    return np.floor(np.log(ROUNDING) / np.log(np.maximum(b, ROUNDING))) + 1


def to_rounding_error(g: sparse.csr_array, b: Floats, v: Floats) -> Floats:
    """Sum the series up to the power that `terms_needed` gives for the largest |b|.

    That is enough if no row of G sums to more than 1. v has the nodes on its first axis, and b
    broadcasts against it.
    """
    total = v
    for _ in range(int(terms_needed(np.abs(b).max()))):  # Horner's rule: total ← v + bG total
        total = g @ total
        total *= b
        total += v
    return total


def until_negligible(g: sparse.sparray, b: Floats, v: Floats, negligible: float) -> Floats:
    """Sum the series for each row of v, (B, nodes), until its terms are negligible.

    b has shape (B). A row whose terms stop being finite becomes NaN.
    """
    threshold = negligible * np.abs(v).max(axis=1)
    solved = np.array(v)
    term = np.ascontiguousarray(v.T)
    unfinished = np.arange(len(v))
    while len(unfinished):
        total, term = _further_terms(g, b[unfinished], term, _TERMS_BETWEEN_TESTS)
        solved[unfinished] += total.T
        largest = np.abs(term).max(axis=0)
        solved[unfinished[~np.isfinite(largest)]] = np.nan
        goes_on = np.isfinite(largest) & (largest > threshold[unfinished])
        unfinished = unfinished[goes_on]
        term = term.compress(goes_on, axis=1)
    return solved


def solve_on_union(g: sparse.csr_array, b: Floats, v: Floats) -> Floats:
    """Sum the series to rounding error in every replication, for G (R n, R n), b (R), v (R, n)."""
    return to_rounding_error(g, np.repeat(b, v.shape[1]), v.ravel()).reshape(v.shape)


def reach_on_union(g: sparse.csr_array, b: Floats, v: Floats, negligible: float) -> Floats:
    """Return (I − bG′)⁻¹G′v in each replication, as G′v + bG′²v + ... up to negligible terms.

    G has shape (R n, R n), b (R), and v holds L vectors for each replication, (R, L, n). A
    replication whose terms stop being finite becomes NaN.
    """
    replications, vectors, n = v.shape
    threshold = negligible * np.abs(v).max(axis=(1, 2))
    term = g.T @ v.swapaxes(1, 2).reshape(-1, vectors)
    solved = term.reshape(replications, n, -1).copy()
    unfinished = np.arange(replications)
    while len(unfinished):
        b_by_node = np.repeat(b[unfinished], n)[:, None]
        total, term = _further_terms(g.T, b_by_node, term, _TERMS_BETWEEN_TESTS_ON_UNION)
        solved[unfinished] += total.reshape(len(unfinished), n, -1)
        largest = np.abs(term).reshape(len(unfinished), -1).max(axis=1)
        solved[unfinished[~np.isfinite(largest)]] = np.nan
        goes_on = np.isfinite(largest) & (largest > threshold[unfinished])
        # Drop the finished replications from the term and from G.
        if not goes_on.all():
            nodes = np.flatnonzero(np.repeat(goes_on, n))
            unfinished = unfinished[goes_on]
            term = term[nodes]
            g = g[nodes][:, nodes]
    return solved.swapaxes(1, 2)


def _further_terms(g: sparse.sparray, b: Floats, term: Floats, count: int) -> tuple[Floats, Floats]:
    """Return the sum of the `count` terms that follow `term`, and the last of them."""
    total = np.zeros(term.shape)
    for _ in range(count):
        term = g @ term
        term *= b
        total += term
    return total, term
