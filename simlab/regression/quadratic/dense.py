"""The matrices of the quadratic moments, one for each different graph."""

from collections.abc import Callable
from typing import Any

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.network.graphs import Graphs


class DenseForms:
    """Methods take B vectors, (B, n), and give each one's product with k matrices, (B, k, n)."""

    def __init__(
        self,
        graphs: list[Graphs],
        matrices: Callable[[Any, Any], list[Any]],
        pairs: list[tuple[int, int]],
        centred: bool,
    ) -> None:
        self._graphs, self._forms, self._products = graphs, [], []
        for each in graphs:
            forms = [_without_diagonal(p, centred) for p in matrices(each.g, each.g.mT)]
            self._forms.append(np.concatenate(forms, axis=1))
            self._products.append(np.concatenate([forms[a] * forms[b] for a, b in pairs], axis=1))

    def times(self, v: Floats) -> Floats:
        return self._apply(self._forms, v)

    def products_times(self, v: Floats) -> Floats:
        """With the entry-by-entry products of the pairs."""
        return self._apply(self._products, v)

    def _apply(self, matrices: list[Floats], v: Floats) -> Floats:
        pieces = []
        for each, stacked in zip(self._graphs, matrices, strict=True):
            products = each.times(stacked, v)
            products = products.reshape(*products.shape[:2], -1, each.size).swapaxes(1, 2)
            pieces.append(products.reshape(*products.shape[:2], -1))
        return pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=2)


def _without_diagonal(power: Floats, centred: bool) -> Floats:
    size = power.shape[-1]
    form = (power + power.swapaxes(1, 2)) / 2
    diagonal = np.diagonal(form, axis1=1, axis2=2)
    if not centred:
        return form - diagonal[..., None] * np.eye(size)
    if size < 3:
        return np.zeros_like(form)
    # J (form − D) J has a zero diagonal if (J ∘ J) d = diag(J form J), which has a closed form.
    wanted = np.diagonal(_centre(form), axis1=1, axis2=2)
    d = (wanted - wanted.sum(axis=1, keepdims=True) / (size * (size - 1))) / (1 - 2 / size)
    form = _centre(form - d[..., None] * np.eye(size))
    return np.where(np.abs(form) > 1e-14, form, 0)


def _centre(matrices: Floats) -> Floats:
    rows = matrices - matrices.mean(axis=1, keepdims=True)
    return rows - rows.mean(axis=2, keepdims=True)
