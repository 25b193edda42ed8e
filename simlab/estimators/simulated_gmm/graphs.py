"""The law of G when each pair is linked with a probability of its own: its mean, and draws."""

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.network.dyads import Dyads

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# The integrands fall like exp(−degree × s), and are cut where that exponent reaches this.
_REACH = 11


class RandomGraph:
    """With q_j = 1 − p_j s over a node's pairs, E[G_j] is p_j times the integral of Πq / q_j over s
    from 0 to 1, since 1/(1 + d) is the integral of (1 − s)ᵈ."""

    def __init__(self, dyads: Dyads, probabilities: Floats, undirected: bool) -> None:
        self._dyads, self._p, self._undirected = dyads, probabilities, undirected
        span = np.minimum(1, _REACH / np.maximum(self._sums(probabilities), 1))
        self._points, self._inverses, self._products = [], [], []
        scaled, mean = probabilities * self._spread(span), np.zeros(dyads.total)
        for point, weight in zip((_POINTS + 1) / 2, _WEIGHTS / 2, strict=True):
            q = 1 - point * scaled
            self._points.append(point * span)
            self._products.append(weight * span * np.multiply.reduceat(q, dyads.starts[:-1]))
            self._inverses.append(np.reciprocal(q, out=q))
            mean += self._spread(self._products[-1]) * q
        mean *= probabilities
        self.isolated = np.multiply.reduceat(1 - probabilities, dyads.starts[:-1])
        mean *= self._spread((1 - self.isolated) * reciprocal(self._sums(mean)))
        self.mean = sparse.csr_array((mean, dyads.ends[1], dyads.starts), (dyads.n, dyads.n))

    def sensitivities(self, v: Floats) -> Floats:
        """For every pair (i, j), the derivative of E[Gv]_i in the probability of its link."""
        named = v[self._dyads.ends[1]]
        expected, on_own, on_others = self._p * named, *np.zeros((2, len(named)))
        for s, inverse, product in zip(self._points, self._inverses, self._products, strict=True):
            weighted = self._spread(product) * inverse
            on_own += weighted * inverse
            on_others += weighted * self._spread(s * self._sums(expected * inverse))
        return on_own * named - on_others

    def links(self, rng: np.random.Generator) -> Ints:
        """One draw, as sorted pairs."""
        pairs = np.flatnonzero(rng.random(len(self._p)) < self._p)
        if not self._undirected:
            return pairs
        back = self._dyads.mirrored(pairs)
        return np.sort(np.append(pairs[pairs < back], back[pairs < back]))

    def weights(self, links: Ints) -> sparse.csr_array:
        """G, for some links."""
        degrees = np.diff(np.searchsorted(links, self._dyads.starts))
        return self._dyads.matrix(links, np.repeat(reciprocal(degrees), degrees))

    def _sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self._dyads.starts[:-1])

    def _spread(self, by_node: Floats) -> Floats:
        return np.repeat(by_node, self._dyads.widths)
