"""The equality constraints on balanced weights W.

With J the matrix that removes the fixed effects and E = (I − bG)⁻¹, they are

- diag(J W E) = 0: no error moves its own instrument, equations (14a) and (40);
- diag(P′ W) = 0, for measurement error: P = J in (44), and J (I − bG) in the corrected form;
- the sum of W is 1, equation (14c).

Written out, the first has n³ coefficients. Held like this, every operation of `solver` on them is
a few n-by-n products.
"""

from typing import Literal

import numpy as np

from simlab.core.arrays import Floats, Ints, reciprocal

MeasurementError = Literal["none", "paper", "corrected"]


class Constraints:
    """For one graph G, (n, n), whose nodes have fixed effects by `labels`, at one value b.

    Each constraint is scaled to about unit length. `arrays` are what `solver` takes.
    """

    def __init__(self, g: Floats, labels: Ints, b: float, measurement: MeasurementError) -> None:
        n = len(g)
        self._groups = np.zeros(n, dtype=np.int64)
        if labels.min() < labels.max():
            self._groups = np.unique(labels, return_inverse=True)[1].astype(np.int64)
        self._shares = 1 / np.bincount(self._groups)
        system = np.eye(n) - b * g
        # Row i is column i of E. Where b is near 1 it is long, hence the scaling.
        influence = np.asarray(np.linalg.inv(system.T), dtype=float)
        influence /= np.sqrt(np.vecdot(influence, influence))[:, None]
        noise = np.empty((0, n))
        if measurement != "none" and b != 0:  # at b = 0 it is the first constraint again
            noise = self.demean(system if measurement == "corrected" else np.eye(n))
            noise = noise * reciprocal(np.linalg.norm(noise, axis=0))
        self.arrays = self._groups, self._shares, influence, np.ascontiguousarray(noise)

    def demean(self, matrix: Floats) -> Floats:
        """J times a matrix."""
        if len(self._shares) == 1:
            return matrix - matrix.sum(axis=0) / len(matrix)
        members = self._groups == np.arange(len(self._shares))[:, None]
        return matrix - ((members * self._shares[:, None]) @ matrix)[self._groups]
