"""The equality constraints on balanced weights W, as a linear map with a cheap Hessian.

With J the matrix that removes the fixed effects and E = (I − bG)⁻¹, they are

- diag(J W E) = 0: no error moves its own instrument, equations (14a) and (40);
- diag(P′ W) = 0, for measurement error: P = J in (44), and J (I − bG) in the corrected form;
- the sum of W is 1, equation (14c).

Written out, the first has n³ coefficients. Here every operation is a few n-by-n products.
"""

from typing import Literal

import numpy as np

from simlab.core.arrays import Floats, Ints, reciprocal

MeasurementError = Literal["none", "paper", "corrected"]


class Constraints:
    """For one graph G, (n, n), whose nodes have fixed effects by `labels`, at one value b.

    Each constraint is scaled to about unit length.
    """

    def __init__(self, g: Floats, labels: Ints, b: float, measurement: MeasurementError) -> None:
        self.n = n = len(g)
        together = labels[:, None] == labels
        self._averaging = together / together.sum(axis=1)
        system = np.eye(n) - b * g
        # Row i is column i of E. Where b is near 1 it is long, hence the scaling.
        influence = np.linalg.inv(system).T
        self._influence = influence / np.linalg.norm(influence, axis=1, keepdims=True)
        self._noise = None
        if measurement != "none" and b != 0:  # at b = 0 it is the first constraint again
            noise = self.demean(system if measurement == "corrected" else np.eye(n))
            self._noise = noise * reciprocal(np.linalg.norm(noise, axis=0))
        self.target = np.zeros(n * (1 if self._noise is None else 2) + 1)
        self.target[-1] = 1 / n

    def demean(self, matrix: Floats) -> Floats:
        """J times a matrix."""
        if self._averaging[0].all():
            return matrix - matrix.mean(axis=0)
        return matrix - self._averaging @ matrix

    def apply(self, weights: Floats) -> Floats:
        """The left sides, to be compared with `target`."""
        sides = [np.vecdot(self.demean(weights), self._influence)]
        if self._noise is not None:
            sides.append(np.einsum("jk,jk->k", self._noise, weights))
        return np.concatenate([*sides, [weights.sum() / self.n]])

    def adjoint(self, multipliers: Floats) -> Floats:
        """The constraints' coefficients, (n, n), summed with these multipliers."""
        total = self.demean(multipliers[: self.n, None] * self._influence)
        total += multipliers[-1] / self.n
        if self._noise is not None:
            total += self._noise * multipliers[self.n : -1]
        return total

    def hessian(self, free: Floats) -> Floats:
        """The matrix of `apply(free * adjoint(·))`."""
        n, influence = self.n, self._influence
        matrix = np.empty((len(self.target),) * 2)
        means = free - self.demean(free)
        overlap = ((free - means / 2) * influence) @ influence.T
        matrix[:n, :n] = np.diag(np.vecdot(free, influence**2))
        matrix[:n, :n] -= self._averaging * (overlap + overlap.T)
        if self._noise is not None:
            masked = free * self._noise
            matrix[:n, n:-1] = self.demean(masked) * influence
            matrix[n:-1, :n] = matrix[:n, n:-1].T
            matrix[n:-1, n:-1] = np.diag(np.einsum("jk,jk->k", masked, self._noise))
        matrix[-1] = matrix[:, -1] = self.apply(free) / n
        return matrix
