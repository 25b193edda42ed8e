"""The exact distribution of the choices in small networks without covariates.

A node chooses 1 if intercept + peer Gy + shock > 0. The shocks are standard normal, with the same
`correlation` between any two, and `rule` says which of several equilibria is played. A node's best
replies change at a few values of its shock. These cut the space of shocks into boxes, in each of
which the equilibria are the same.

Shapes are given for a graph of m nodes, which has 2^m patterns of choices, and B boxes. In a
pattern's number, bit i is the choice of node i.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Bools, Floats, Ints
from simlab.core.network import Network, weights_of
from simlab.dgps.binary_game.selection import Rule, eligible
from simlab.models.normal import common_shock
from simlab.models.patterns import Law, number_of, patterns

# The most nodes that a graph may have.
_LARGEST_GRAPH = 9
# The most pairs of a box and a pattern that a graph may have, which bounds the memory.
_MOST_NUMBERS = 20_000_000
# The most distinct graphs that a sample may have, which bounds the time.
_MOST_GRAPHS = 16
# Cutoffs are rounded to this many decimals, so that those which differ by rounding make one cut.
_DECIMALS = 12


def exact_law(
    network: Network, peer: float, intercept: float, correlation: float, rule: Rule
) -> Law | None:
    """Return a function that gives the joint distribution of the choices of any sets of nodes.

    It takes S sets of k nodes, (S, k), each within one network, and returns the probabilities of
    their patterns, (S, 2^k). Returns None if the graphs are too large or too many, or may have no
    equilibrium.
    """
    if network.sizes.max() > _LARGEST_GRAPH:
        return None
    starts = np.cumsum(network.sizes) - network.sizes
    graphs, graph_of_network = _distinct_graphs(network, starts)
    if len(graphs) > _MOST_GRAPHS:
        return None
    joint = []
    for graph in graphs:
        probabilities = outcome_probabilities(graph, peer, intercept, correlation, rule)
        if probabilities is None:
            return None
        joint.append(probabilities)

    @cache
    def marginal(graph: int, *nodes: int) -> Floats:
        """Sum a graph's joint distribution over all its nodes but `nodes`."""
        numbers = number_of(patterns(len(graphs[graph]))[:, nodes])
        return np.bincount(numbers, joint[graph], 2 ** len(nodes)).astype(float)

    def law(members: Ints) -> Floats:
        home = network.group[members[:, 0]]
        # For each set: the number of its graph, and then its nodes' positions in that graph.
        keys = np.column_stack([graph_of_network[home], members - starts[home, None]])
        return np.array([marginal(*key) for key in keys.tolist()])

    return law


def _distinct_graphs(network: Network, starts: Ints) -> tuple[list[Floats], Ints]:
    """Return the distinct matrices G, and which of them each network has.

    `starts` holds the number of each network's first node.
    """
    links = weights_of(network).tocoo()
    group = network.group[links.row]
    # Pad every G to one size and flatten it, so that equal graphs are equal rows.
    padded = np.zeros((len(starts), _LARGEST_GRAPH, _LARGEST_GRAPH))
    padded[group, links.row - starts[group], links.col - starts[group]] = links.data
    as_rows = np.column_stack([network.sizes, padded.reshape(len(starts), -1)])
    _, firsts, graph_of_network = np.unique(as_rows, axis=0, return_index=True, return_inverse=True)
    sizes = network.sizes[firsts]
    graphs = [padded[first, :size, :size] for first, size in zip(firsts, sizes, strict=True)]
    return graphs, graph_of_network


def outcome_probabilities(
    g: Floats, peer: float, intercept: float, correlation: float, rule: Rule
) -> Floats | None:
    """Return the probability of each pattern of choices, (2^m), on the graph with weights g.

    Returns None if there are too many boxes, or if one of them has no equilibrium.
    """
    choices = patterns(len(g))
    # Under each pattern, a node chooses 1 if its shock exceeds its cutoff.
    cutoffs = np.round(-intercept - peer * choices @ g.T, _DECIMALS)
    cuts = [np.unique(of_node) for of_node in cutoffs.T]
    boxes = np.prod([len(of_node) + 1.0 for of_node in cuts])
    if boxes * len(choices) > _MOST_NUMBERS:
        return None
    holds = _equilibria_by_box(choices, cutoffs, cuts)
    if not holds.any(axis=1).all():
        return None
    played = eligible(holds, choices, rule)
    # Each box's probability is shared equally among the equilibria that the rule may play in it.
    return _probabilities_of_boxes(cuts, correlation) / played.sum(axis=1) @ played


def _equilibria_by_box(choices: Bools, cutoffs: Floats, cuts: Sequence[Floats]) -> Bools:
    """Tell which patterns are equilibria in each box, (B, 2^m).

    `choices` and `cutoffs` are (2^m, m), and `cuts` holds each node's distinct cutoffs in order.
    """
    holds = np.ones((1, len(choices)), dtype=bool)
    for node, of_node in enumerate(cuts):
        # This node's intervals of shocks, and its best reply in each to each pattern.
        lower_ends = np.append(-np.inf, of_node)
        replies = lower_ends[:, None] >= cutoffs[:, node]
        # Split each box so far by those intervals. A pattern holds if it has the best reply.
        holds = (holds[:, None] & (replies == choices[:, node])).reshape(-1, len(choices))
    return holds


def _probabilities_of_boxes(cuts: Sequence[Floats], correlation: float) -> Floats:
    """Return the probability of each box, (B), in the order of `_equilibria_by_box`.

    With c the correlation, a shock is √c common + √(1 − c) own. Given the common term the shocks
    are independent, so a product over nodes is integrated numerically over that term.
    """
    total = np.zeros(np.prod([len(of_node) + 1 for of_node in cuts]))
    for common, weight in zip(*common_shock(correlation, len(cuts)), strict=True):
        given_common = np.array([weight])
        for of_node in cuts:
            below = ndtr((of_node - np.sqrt(correlation) * common) / np.sqrt(1 - correlation))
            given_common = np.outer(given_common, np.diff(below, prepend=0, append=1)).ravel()
        total += given_common
    return total
