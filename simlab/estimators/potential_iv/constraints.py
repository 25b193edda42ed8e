"""The equality constraints on the balanced weights W of one graph G, both (m, m).

W is balanced if Wy is a valid instrument when `peer` is b (Packalen 2010). With J the matrix that
removes the fixed effects and E = (I − bG)⁻¹, the constraints are

- diag(J W E) = 0: no error moves its own instrument, equations (14a) and (40);
- diag(P′ W) = 0, for measurement error: P = J in (44), and J (I − bG) in the corrected form;
- the sum of W is 1, equation (14c).

Written out, the first has m³ coefficients. Only J, E and P are stored, so that every operation of
`solver` on the constraints is a few m-by-m products.
"""

from typing import Literal, NamedTuple

import numpy as np

from simlab.core.arrays import Floats, Ints, reciprocal

MeasurementError = Literal["none", "paper", "corrected"]


class System(NamedTuple):
    """The constraints, as the arrays that the compiled `solver` takes."""

    groups: Ints  # the index of each node's fixed effect, (m)
    shares: Floats  # one over the number of nodes that have each fixed effect
    influence: Floats  # E′ with rows of unit length, (m, m)
    noise: Floats  # P with columns of unit length, (m, m), or (0, m) without that constraint


class Constraints:
    """The constraints for one graph at one value b, each scaled to about unit length.

    `labels`, (m), are equal for the nodes that share a fixed effect.
    """

    def __init__(self, g: Floats, labels: Ints, b: float, measurement: MeasurementError) -> None:
        m = len(g)
        if labels.min() < labels.max():
            self._groups = np.unique(labels, return_inverse=True)[1].astype(np.int64)
        else:
            self._groups = np.zeros(m, dtype=np.int64)
        self._shares = 1 / np.bincount(self._groups)

        i_minus_bg = np.eye(m) - b * g
        # Row i is column i of E. Where b is near 1 it is long, hence the scaling.
        influence = np.asarray(np.linalg.inv(i_minus_bg.T), dtype=float)
        influence /= np.sqrt(np.vecdot(influence, influence))[:, None]

        noise = np.empty((0, m))
        if measurement != "none" and b != 0:  # at b = 0 it is the first constraint again
            noise = self.demean(i_minus_bg if measurement == "corrected" else np.eye(m))
            noise = noise * reciprocal(np.linalg.norm(noise, axis=0))
        self.arrays = System(self._groups, self._shares, influence, np.ascontiguousarray(noise))

    def demean(self, matrix: Floats) -> Floats:
        """Return J times a matrix: each row less the mean of those that share its fixed effect."""
        if len(self._shares) == 1:
            return matrix - matrix.sum(axis=0) / len(matrix)
        members = self._groups == np.arange(len(self._shares))[:, None]
        means = (members * self._shares[:, None]) @ matrix
        return matrix - means[self._groups]
