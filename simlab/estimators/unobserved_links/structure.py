"""Steps 2 and 3: from the reduced form to a linear system in θ = (peer, own, context).

Step 1 gave a matrix μ_k of the effects of members' covariate k on members' outcomes, and the total
m_k = (own_k + context_k) / (1 − peer). Step 2 finds a_k and b_k with a_k μ_k + b_k μ_reference =
target, which is I unless there are fixed effects. The reference is one chosen covariate.

There are K covariates. A first axis of length B holds the sample, and then each bootstrap draw.
Equation numbers are those of Lewbel, Qu and Tang (2023).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.unobserved_links.reduced_form import Reduced
from simlab.regression.iv import COLLINEAR, Span, inverse_triangle, project

# A column of unit length is nearly collinear if its residual on the earlier ones is below this.
_NEARLY_COLLINEAR = 1e-6


class Pairs(NamedTuple):
    """Step 2: two equations in (a_k, b_k) for each covariate k other than the reference.

    They read `left` (a_k, b_k)′ = `right`, and come from a_k μ_k + b_k μ_reference = target.
    """

    left: Floats  # (B, K − 1, 2, 2)
    right: Floats  # (B, K − 1, 2)

    def solve(self) -> Floats:
        """Return the combinations (a_k, b_k), (B, K − 1, 2)."""
        return np.asarray(np.linalg.solve(self.left, self.right[..., None])[..., 0], dtype=float)


def closed_form_pairs(reduced: Reduced, reference: int) -> Pairs:
    """Return the equations from summing both sides' entries under each of two `reduced.masks`."""
    others = np.delete(reduced.sums, reference, axis=1)
    left = np.stack([others, np.broadcast_to(reduced.sums[:, [reference]], others.shape)], axis=-1)
    right = np.einsum("bij,tij->bt", reduced.target, reduced.masks)[:, None]
    return Pairs(left, np.broadcast_to(right, others.shape))


def least_squares_pairs(reduced: Reduced, reference: int) -> Pairs:
    """Return the normal equations of (17), which is least squares over all the entries."""
    assert reduced.effects is not None
    flat = reduced.effects.reshape(*reduced.totals.shape, -1)
    others = np.delete(flat, reference, axis=1)
    both = np.stack([others, np.broadcast_to(flat[:, [reference]], others.shape)], axis=2)
    target = reduced.target.reshape(len(flat), 1, -1, 1)
    return Pairs(both @ both.swapaxes(2, 3), (both @ target)[..., 0])


@dataclass(frozen=True)
class System:
    """Step 3: the equations `left` θ = `right`, as (B, rows, parameters) and (B, rows)."""

    left: Floats
    right: Floats

    @classmethod
    def of(cls, combinations: Floats, totals: Floats, reference: int, row_weights: Floats) -> Self:
        """Build equation (15) for one environment.

        With the `combinations` (a_k, b_k), (B, K − 1, 2), and the `totals` m_k, (B, K), it says

            a_k own_k + b_k own_reference = 1,
            peer + a_k context_k + b_k context_reference = 0,
            m_k peer + own_k + context_k = m_k.

        The last is (13), and is multiplied by `row_weights`, (K).
        """
        count, k = totals.shape
        # Each row of `combine` has a_k in covariate k's column, and b_k in the reference's.
        combine = np.zeros((count, k - 1, k))
        combine[:, range(k - 1), np.delete(range(k), reference)] = combinations[..., 0]
        combine[..., reference] = combinations[..., 1]
        nothing = np.zeros_like(combine)
        ones = np.ones((count, k - 1, 1))
        zeros = np.zeros_like(ones)
        diagonal = np.tile(np.diag(row_weights), (count, 1, 1))
        m = (totals * row_weights)[..., None]
        left = np.block(
            [
                [zeros, combine, nothing],
                [ones, nothing, combine],
                [m, diagonal, diagonal],
            ]
        )
        return cls(left, np.concatenate([ones, zeros, m], axis=1)[..., 0])

    @classmethod
    def stacked(cls, systems: Sequence[Self]) -> Self:
        """Join the systems of several environments, each with parameters of its own."""
        blocks = [
            [system.left if other is system else np.zeros_like(system.left) for other in systems]
            for system in systems
        ]
        return cls(np.block(blocks), np.hstack([system.right for system in systems]))

    def solve(self, origin: Floats, basis: Floats, offset: Floats | float = 0.0) -> Floats:
        """Return the least-squares θ, (B, parameters), among those of the form origin + basis φ.

        `offset` is added to the right side.
        """
        left = self.left @ basis
        right = self.right + offset - self.left @ origin
        lengths = np.linalg.norm(left, axis=1, keepdims=True)
        phi = _least_squares(left / lengths, right) / lengths[:, 0]
        return origin + phi @ basis.T

    def residuals(self, theta: Floats) -> Floats:
        """Return the left sides less the right ones, (B, rows), at θ, (B, parameters)."""
        return (self.left @ theta[..., None])[..., 0] - self.right


def _least_squares(left: Floats, right: Floats) -> Floats:
    """Regress `right`, (B, rows), on columns of unit length, (B, rows, k), and return (B, k).

    All draws are orthogonalised together. Those with nearly collinear columns take the slow way,
    through a pseudo-inverse.
    """
    count = len(left)
    columns = list(np.moveaxis(left, 2, 0))
    # `Span` drops a column whose residual is shorter than COLLINEAR times the length that it is
    # given. This length moves that threshold to _NEARLY_COLLINEAR.
    stated_length = np.full(count, _NEARLY_COLLINEAR / COLLINEAR)
    span = Span().extended(columns, [stated_length] * len(columns))
    coordinates = np.transpose(project(span.basis, right)[0])
    coefficients = np.vecdot(inverse_triangle(span, count), coordinates[:, None])
    collinear = ~span.full_rank()
    if collinear.any():
        coefficients[collinear] = np.vecdot(np.linalg.pinv(left[collinear]), right[collinear, None])
    return coefficients
