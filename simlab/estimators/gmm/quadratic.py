"""Quadratic moments e′Pe, which have mean zero under any heteroskedasticity if diag(P) = 0."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.graphs import dense_graphs
from simlab.core.network import Network

COUNT = 2
_PAIRS = list(combinations_with_replacement(range(COUNT), 2))


class QuadraticMoments:
    """P is the symmetric part of G, or of G², less a diagonal matrix.

    If `centred`, P has zero row sums too, so that a network's mean drops out of its moments.
    """

    def __init__(self, network: Network, centred: bool) -> None:
        self._graphs = dense_graphs(network, "gmm", 2 * COUNT + len(_PAIRS))
        self._forms, self._products = [], []
        for each in self._graphs:
            forms = [_without_diagonal(p, centred) for p in (each.g, each.g @ each.g)]
            self._forms.append(np.concatenate(forms, axis=1))
            self._products.append(np.concatenate([forms[a] * forms[b] for a, b in _PAIRS], axis=1))

    def by_network(self, u: Floats, *others: Floats) -> list[Floats]:
        """For each v of `others`, every network's u′Pv: (R, networks, COUNT)."""
        return self._forms_of(self._forms, u, others)

    def traces(self, basis: Floats, error_variances: Floats) -> Floats:
        """Minus the moments' means, (R, COUNT), once regressors with this basis, (R, w, n), have
        been fitted."""
        total = np.zeros((len(basis), COUNT))
        for unit in basis.swapaxes(0, 1):
            plain, weighted = self.by_network(unit, unit, unit * error_variances)
            variance = np.vecdot(unit**2, error_variances)[:, None]
            total += 2 * weighted.sum(axis=1) - variance * plain.sum(axis=1)
        return total

    def variance(self, error_variances: Floats) -> Floats:
        """The moments' covariance under independent errors, (R, COUNT, COUNT)."""
        [sums] = self._forms_of(self._products, error_variances, [error_variances])
        found = np.empty((len(sums), COUNT, COUNT))
        for (a, b), total in zip(_PAIRS, sums.sum(axis=1).T, strict=True):
            found[:, a, b] = found[:, b, a] = 2 * total
        return found

    def shares(self, weights: Floats, error_variances: Floats) -> Floats:
        """Each node's part, (R, n), in the variance of the moments' sum with these weights."""
        pairs = np.transpose(
            [2 * (1 + (a != b)) * weights[:, a] * weights[:, b] for a, b in _PAIRS]
        )
        pieces = []
        for each, stacked in zip(self._graphs, self._products, strict=True):
            sums = each.times(stacked, error_variances)
            sums = sums.reshape(*sums.shape[:2], len(_PAIRS), each.size)
            pieces.append((pairs[:, None, None] @ sums).reshape(len(sums), -1))
        return np.hstack(pieces) * error_variances

    def _forms_of(
        self, matrices: list[Floats], u: Floats, others: Sequence[Floats]
    ) -> list[Floats]:
        found: list[list[Floats]] = [[] for _ in others]
        for each, stacked in zip(self._graphs, matrices, strict=True):
            products = each.times(stacked, u)
            products = products.reshape(*products.shape[:2], -1, each.size)
            for pieces, v in zip(found, others, strict=True):
                pieces.append(
                    np.vecdot(products, v[:, each.nodes].reshape(len(v), -1, 1, each.size))
                )
        return [np.concatenate(pieces, axis=1) for pieces in found]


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
