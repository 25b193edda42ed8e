"""The exact distribution of the choices in small networks without covariates.

A node's best replies change at a few values of its shock. These cut the space of shocks into
boxes, in each of which the equilibria are the same.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr

from simlab.core.arrays import Floats, Ints
from simlab.core.network import Network, weights_of
from simlab.dgps.binary_game.selection import Rule, eligible
from simlab.models.normal import common_shock
from simlab.models.patterns import Law, number_of, patterns

_LARGEST = 9
_MOST_NUMBERS = 20_000_000
_MOST_GRAPHS = 16


def exact_law(
    network: Network, peer: float, intercept: float, correlation: float, rule: Rule
) -> Law | None:
    """None if the graphs are too large or too many, or may have no equilibrium."""
    if network.sizes.max() > _LARGEST:
        return None
    starts, links = np.cumsum(network.sizes) - network.sizes, weights_of(network).tocoo()
    group = network.group[links.row]
    padded = np.zeros((len(starts), _LARGEST, _LARGEST))
    padded[group, links.row - starts[group], links.col - starts[group]] = links.data
    described = np.column_stack([network.sizes, padded.reshape(len(starts), -1)])
    _, firsts, kind = np.unique(described, axis=0, return_index=True, return_inverse=True)
    if len(firsts) > _MOST_GRAPHS:
        return None
    graphs = [
        padded[k, :size, :size] for k, size in zip(firsts, network.sizes[firsts], strict=True)
    ]
    found = [outcome_probabilities(g, peer, intercept, correlation, rule) for g in graphs]
    joint = [each for each in found if each is not None]
    if len(joint) < len(graphs):
        return None

    @cache
    def marginal(graph: int, *nodes: int) -> Floats:
        numbers = number_of(patterns(len(graphs[graph]))[:, nodes])
        return np.bincount(numbers, joint[graph], 2 ** len(nodes)).astype(float)

    def law(members: Ints) -> Floats:
        home = network.group[members[:, 0]]
        keys = np.column_stack([kind[home], members - starts[home, None]])
        return np.array([marginal(*key) for key in keys.tolist()])

    return law


def outcome_probabilities(
    g: Floats, peer: float, intercept: float, correlation: float, rule: Rule
) -> Floats | None:
    """For each of the 2^m patterns of one graph."""
    choices = patterns(len(g))
    cutoffs = np.round(-intercept - peer * choices @ g.T, 12)
    cuts = [np.unique(column) for column in cutoffs.T]
    if np.prod([len(each) + 1.0 for each in cuts]) * len(choices) > _MOST_NUMBERS:
        return None
    holds = np.ones((1, len(choices)), dtype=bool)
    for i, own in enumerate(cuts):
        replies = np.append(-np.inf, own)[:, None] >= cutoffs[:, i]
        holds = (holds[:, None] & (replies == choices[:, i])).reshape(-1, len(choices))
    if not holds.any(axis=1).all():
        return None
    masses = np.zeros(len(holds))
    for value, weight in zip(*common_shock(correlation, len(g)), strict=True):
        given = np.array([weight])
        for own in cuts:
            below = ndtr((own - np.sqrt(correlation) * value) / np.sqrt(1 - correlation))
            given = np.outer(given, np.diff(below, prepend=0, append=1)).ravel()
        masses += given
    chosen = eligible(holds, choices, rule)
    return masses / chosen.sum(axis=1) @ chosen
