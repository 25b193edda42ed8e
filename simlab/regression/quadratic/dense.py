"""The matrices P of the quadratic moments e′Pe, held densely for each different graph.

The sample has n nodes, and B is a number of vectors over them. D graphs of m nodes each are an
array (D, m, m).
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from simlab.core.arrays import Floats, diagonals
from simlab.core.network.graphs import Graphs

# A function that takes G and its transpose, dense or sparse, and returns a matrix for each moment.
Recipe = Callable[[Any, Any], list[Any]]

# Smaller entries are the rounding error that centring leaves, as it does in complete groups.
_ROUNDING = 1e-14


class DenseForms:
    """The matrices P, and the entry-by-entry products of some `pairs` of them."""

    def __init__(
        self, graphs: list[Graphs], matrices: Recipe, pairs: list[tuple[int, int]], centred: bool
    ) -> None:
        self._graphs = graphs
        self._forms = []
        self._products = []
        for run in graphs:
            forms = [_form_of(matrix, centred) for matrix in matrices(run.g, run.g.mT)]
            self._forms.append(np.concatenate(forms, axis=1))
            self._products.append(np.concatenate([forms[a] * forms[b] for a, b in pairs], axis=1))

    def times(self, v: Floats) -> Floats:
        """Multiply v by each P, from (B, n) to (B, moments, n)."""
        return self._multiply(self._forms, v)

    def products_times(self, v: Floats) -> Floats:
        """Multiply v by each pair's entry-by-entry product, from (B, n) to (B, pairs, n)."""
        return self._multiply(self._products, v)

    def _multiply(self, matrices: list[Floats], v: Floats) -> Floats:
        """Multiply v by k matrices, from (B, n) to (B, k, n).

        `matrices` stacks them as one array, (D, k m, m), for each run of graphs of one size.
        """
        pieces = []
        for run, stacked in zip(self._graphs, matrices, strict=True):
            products = run.times(stacked, v)  # (B, networks, k m)
            # Reorder to (B, k, networks, m), and then join the networks' nodes on the last axis.
            products = products.reshape(*products.shape[:2], -1, run.size).swapaxes(1, 2)
            pieces.append(products.reshape(*products.shape[:2], -1))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=2)


def _form_of(matrices: Floats, centred: bool) -> Floats:
    """Make matrices, (D, m, m), symmetric with a zero diagonal and, if `centred`, zero row sums."""
    size = matrices.shape[-1]
    form = (matrices + matrices.mT) / 2
    if not centred:
        return form - diagonals(form)[..., None] * np.eye(size)
    if size < 3:  # only the zero matrix meets all three conditions
        return np.zeros_like(form)
    # With J the matrix that subtracts the mean, J (form − diag(d)) J has a zero diagonal if
    # (J ∘ J) d = diag(J form J), which has a closed form.
    wanted = diagonals(_centre(form))
    d = (wanted - wanted.sum(axis=1, keepdims=True) / (size * (size - 1))) / (1 - 2 / size)
    form = _centre(form - d[..., None] * np.eye(size))
    return np.where(np.abs(form) > _ROUNDING, form, 0)


def _centre(matrices: Floats) -> Floats:
    """Subtract the means of the columns, and then those of the rows."""
    columns_centred = matrices - matrices.mean(axis=1, keepdims=True)
    return columns_centred - columns_centred.mean(axis=2, keepdims=True)
