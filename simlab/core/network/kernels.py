"""Compiled solvers of (D − bA) z = v for a stack of undirected graphs A with degrees D."""

import numpy as np
from numpy.typing import NDArray

from simlab.core.arrays import Floats
from simlab.core.compiler import compiled


@compiled
def factors_across(adjacency: NDArray, degrees: Floats, b: float) -> Floats:
    """Cholesky factors, (m, m, graphs), with the inverse of each pivot on the diagonal.

    Tiny graphs leave a processor's vector units idle, so each step is taken in all graphs at once.
    """
    count, size = degrees.shape
    factors = np.empty((size, size, count))
    for i in range(size):
        for j in range(i + 1):
            entry = factors[i, j]
            for g in range(count):
                entry[g] = -b * adjacency[g, i, j]
            for k in range(j):
                _subtract(entry, factors[i, k], factors[j, k])
            for g in range(count):
                if j < i:
                    entry[g] *= factors[j, j, g]
                else:
                    entry[g] = 1 / np.sqrt(entry[g] + degrees[g, i])
    return factors


@compiled
def substitute_across(factors: Floats, vectors: Floats) -> None:
    """Solve in place, for `vectors` of shape (B, m, graphs)."""
    size = len(factors)
    for z in vectors:
        for i in range(size):
            for j in range(i):
                _subtract(z[i], factors[i, j], z[j])
            _scale(z[i], factors[i, i])
        for i in range(size - 1, -1, -1):
            for j in range(i + 1, size):
                _subtract(z[i], factors[j, i], z[j])
            _scale(z[i], factors[i, i])


@compiled
def _subtract(total: Floats, first: Floats, second: Floats) -> None:
    for g in range(len(total)):
        total[g] -= first[g] * second[g]


@compiled
def _scale(v: Floats, by: Floats) -> None:
    for g in range(len(v)):
        v[g] *= by[g]


@compiled
def conjugate_gradients(
    adjacency: NDArray, degrees: Floats, b: float, v: Floats, negligible: float
) -> Floats:
    """For v of shape (graphs, B, m), until the residuals are `negligible` beside v."""
    solved, (count, vectors, size) = np.zeros(v.shape), v.shape
    links, moved, squares = np.empty(size**2), np.empty((vectors, size)), np.empty(vectors)
    for g in range(count):
        for i, link in enumerate(adjacency[g].reshape(-1)):
            links[i] = link
        d, residual = degrees[g], v[g].copy()
        direction = residual / d
        for k in range(vectors):
            squares[k] = _inner(residual[k], direction[k])
        small = negligible**2 * squares
        while (squares > small).any():
            np.dot(direction, links.reshape(size, size), moved)
            for k in range(vectors):
                if not squares[k] > small[k]:
                    continue
                p, q, r, z, left = direction[k], moved[k], residual[k], solved[g, k], 0.0
                for i in range(size):
                    q[i] = d[i] * p[i] - b * q[i]
                step = squares[k] / _inner(p, q)
                for i in range(size):
                    z[i] += step * p[i]
                    r[i] -= step * q[i]
                    q[i] = r[i] / d[i]
                    left += r[i] * q[i]
                kept, squares[k] = left / squares[k], left
                for i in range(size):
                    p[i] = q[i] + kept * p[i]
    return solved


@compiled
def _inner(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
