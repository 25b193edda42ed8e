"""Steps 2 and 3: from the reduced form to a linear system in (peer, own, context)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links.reduced_form import Reduced
from simlab.regression.iv import COLLINEAR, Span, inverse_triangle, project

_NEARLY_COLLINEAR = 1e-6


def closed_form_pairs(reduced: Reduced, reference: int) -> tuple[Floats, Floats]:
    """Two sums of a μ_k + b μ_reference = target, as (B, K − 1, 2, 2) and (B, K − 1, 2)."""
    others = np.delete(reduced.sums, reference, axis=1)
    left = np.stack([others, np.broadcast_to(reduced.sums[:, [reference]], others.shape)], axis=-1)
    right = np.einsum("bij,tij->bt", reduced.target, reduced.masks)[:, None]
    return left, np.broadcast_to(right, others.shape)


def least_squares_pairs(reduced: Reduced, reference: int) -> tuple[Floats, Floats]:
    """The normal equations of (17), in the same shapes."""
    assert reduced.effects is not None
    flat = reduced.effects.reshape(*reduced.totals.shape, -1)
    others = np.delete(flat, reference, axis=1)
    both = np.stack([others, np.broadcast_to(flat[:, [reference]], others.shape)], axis=2)
    target = reduced.target.reshape(len(flat), 1, -1, 1)
    return both @ both.swapaxes(2, 3), (both @ target)[..., 0]


def solve_pairs(left: Floats, right: Floats) -> Floats:
    """(a_k, b_k), as (B, K − 1, 2)."""
    return np.asarray(np.linalg.solve(left, right[..., None])[..., 0], dtype=float)


@dataclass(frozen=True)
class System:
    """`left` θ = `right`, as (B, rows, parameters) and (B, rows)."""

    left: Floats
    right: Floats

    @classmethod
    def of(cls, pairs: Floats, totals: Floats, reference: int, row_weights: Floats) -> Self:
        """Equation (15), with the rows of (13) multiplied by `row_weights`, (K)."""
        count, k = totals.shape
        h = np.zeros((count, k - 1, k))
        h[:, range(k - 1), np.delete(range(k), reference)] = pairs[..., 0]
        h[..., reference] = pairs[..., 1]
        ones, eye = np.ones((count, k - 1, 1)), np.tile(np.diag(row_weights), (count, 1, 1))
        m = (totals * row_weights)[..., None]
        left = np.block([[0 * ones, h, 0 * h], [ones, 0 * h, h], [m, eye, eye]])
        return cls(left, np.concatenate([ones, 0 * ones, m], axis=1)[..., 0])

    @classmethod
    def stacked(cls, each: Sequence[Self]) -> Self:
        """Several environments, each with parameters of its own."""
        rows = [[one.left * (one is other) for other in each] for one in each]
        return cls(np.block(rows), np.hstack([one.right for one in each]))

    def solve(self, origin: Floats, basis: Floats, offset: Floats | float = 0.0) -> Floats:
        """Least squares over θ = origin + basis φ, with `offset` added to the right side."""
        left, right = self.left @ basis, self.right + offset - self.left @ origin
        scale = np.linalg.norm(left, axis=1, keepdims=True)
        free = _least_squares(left / scale, right) / scale[:, 0]
        return origin + free @ basis.T

    def residuals(self, theta: Floats) -> Floats:
        return (self.left @ theta[..., None])[..., 0] - self.right


def _least_squares(left: Floats, right: Floats) -> Floats:
    """For columns of unit length. A draw in which they are nearly collinear takes the slow way."""
    columns, count = list(np.moveaxis(left, 2, 0)), len(left)
    span = Span().extended(columns, [np.full(count, _NEARLY_COLLINEAR / COLLINEAR)] * len(columns))
    along = np.transpose(project(span.basis, right)[0])
    found = np.vecdot(inverse_triangle(span, count), along[:, None])
    if (hard := ~span.full_rank()).any():
        found[hard] = np.vecdot(np.linalg.pinv(left[hard]), right[hard, None])
    return found
