"""The distribution of G when each pair has its own probability of a link: its mean, and draws."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from simlab.core.arrays import Floats, Ints, reciprocal
from simlab.core.network.dyads import Dyads

# The Gauss–Legendre rule with six points, on the interval from −1 to 1.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# The integrands over s fall like exp(−degree × s), so the integrals stop at degree × s = this.
_REACH = 11


class _Term(NamedTuple):
    """The integrands at one point of the rule."""

    s: Floats  # the point, for each node
    weighted_product: Floats  # the rule's weight times Πq, for each node
    inverse_q: Floats  # 1/q, for each pair


class RandomGraph:
    """A graph of n nodes whose links are independent, with the given probability for each pair.

    Take one node, whose pairs j have the probabilities p_j, and write q_j = 1 − p_j s. Its entry
    E[G_j] is p_j times the integral of Πq / q_j over s from 0 to 1, with Π over all its pairs.
    That is because a link has the weight 1/(1 + d) if the node has d others, which is the integral
    of (1 − s)ᵈ, and the mean of (1 − s)ᵈ is Πq / q_j.

    Attributes
    ----------
    mean
        E[G], (n, n).
    isolated
        Each node's probability of naming nobody, (n).
    """

    def __init__(self, dyads: Dyads, probabilities: Floats, undirected: bool) -> None:
        self._dyads = dyads
        self._probabilities = probabilities
        self._undirected = undirected
        self.isolated = self._product_by_node(1 - probabilities)

        expected_degree = self._sum_by_node(probabilities)
        upper_limit = np.minimum(1, _REACH / np.maximum(expected_degree, 1))
        scaled = probabilities * self._for_each_pair(upper_limit)
        self._terms = []
        mean = np.zeros(dyads.total)
        # Integrate from 0 to each node's upper limit, with the rule's points moved to that range.
        for point, weight in zip((_POINTS + 1) / 2, _WEIGHTS / 2, strict=True):
            q = 1 - point * scaled
            weighted_product = weight * upper_limit * self._product_by_node(q)
            inverse_q = np.reciprocal(q, out=q)
            self._terms.append(_Term(point * upper_limit, weighted_product, inverse_q))
            mean += self._for_each_pair(weighted_product) * inverse_q
        mean *= probabilities

        # A row's sum is known exactly, which corrects most of the rule's error.
        mean *= self._for_each_pair((1 - self.isolated) * reciprocal(self._sum_by_node(mean)))
        _, targets = dyads.ends
        self.mean = sparse.csr_array((mean, targets, dyads.starts), (dyads.n, dyads.n))

    def sensitivities(self, v: Floats) -> Floats:
        """Return, for every pair (i, j), the derivative of E[Gv]_i in the probability of its link.

        A link brings in v_j, and takes weight from the others whom i names. The derivative is the
        integral over s of (Πq / q_j)(v_j / q_j − s Σ p_k v_k / q_k), with Σ over all i's pairs k.
        """
        _, targets = self._dyads.ends
        of_target = v[targets]
        expected = self._probabilities * of_target
        weight_gained = np.zeros(len(of_target))
        lost_by_others = np.zeros(len(of_target))
        for s, weighted_product, inverse_q in self._terms:
            integrand = self._for_each_pair(weighted_product) * inverse_q
            weight_gained += integrand * inverse_q
            of_all_pairs = s * self._sum_by_node(expected * inverse_q)
            lost_by_others += integrand * self._for_each_pair(of_all_pairs)
        return weight_gained * of_target - lost_by_others

    def links(self, rng: np.random.Generator) -> Ints:
        """Draw a graph, and return its linked pairs in ascending order."""
        pairs = np.flatnonzero(rng.random(len(self._probabilities)) < self._probabilities)
        if not self._undirected:
            return pairs
        # The draw for (i, j), with i < j, decides both directions.
        mirrored = self._dyads.mirrored(pairs)
        decides = pairs < mirrored
        return np.sort(np.append(pairs[decides], mirrored[decides]))

    def weights(self, links: Ints) -> sparse.csr_array:
        """Return the matrix G, (n, n), of the graph that has these linked pairs."""
        degrees = np.diff(np.searchsorted(links, self._dyads.starts))
        return self._dyads.matrix(links, np.repeat(reciprocal(degrees), degrees))

    def _sum_by_node(self, by_pair: Floats) -> Floats:
        return np.add.reduceat(by_pair, self._dyads.starts[:-1])

    def _product_by_node(self, by_pair: Floats) -> Floats:
        return np.multiply.reduceat(by_pair, self._dyads.starts[:-1])

    def _for_each_pair(self, by_node: Floats) -> Floats:
        """Give every pair (i, j) the value of node i."""
        return np.repeat(by_node, self._dyads.widths)
