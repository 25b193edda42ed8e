"""Table 1: the choices of nodes 1 and 2 of the path 1–2–3–4, and their bounds.

Each node chooses 0 or 1 in a game, and a pattern is a pair of choices (y1, y2). The table has each
pattern's probability when peer = 1, and at several values of `peer` an upper bound on it that holds
whichever equilibrium is played.
"""

from functools import partial

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.core.network import Network, stack
from simlab.core.streams import streams
from simlab.dgps.binary_game import BinaryGame
from simlab.estimators.subnetwork_bounds import subnetworks
from simlab.estimators.subnetwork_bounds.bounds import Bounds
from simlab.models.parameters import PEER
from simlab.models.patterns import number_of
from simlab.networks.base import Draw
from simlab.papers.comparison import binomial_error, published, within
from simlab.report.content import Table
from simlab.report.numbers import number

# The two measures of the table.
BOUND = "upper bound"
PROBABILITY = "probability"
# How far our number may be from the published one.
TOLERANCES = {BOUND: 0.002, PROBABILITY: 0.005}

# The adjacency matrix of the path.
_PATH = np.eye(4, k=1, dtype=bool) | np.eye(4, k=-1, dtype=bool)
# The probabilities are simulated, by playing the game `_DRAWS` times on each copy of the path.
_COPIES = 10_000
_DRAWS = 50
_GAMES = _COPIES * _DRAWS


def side_by_side(seed: int) -> pd.DataFrame:
    """Return a row for each probability and bound of Table 1, with the published number and ours.

    The paper's row (y1, y2) stands beside our (y2, y1), for the reason in the table's note.
    """
    probabilities = _simulate_probabilities(seed)
    path = Network.from_graphs([_PATH])
    first_two_nodes = subnetworks.describe(path, np.array([[0, 1]]), path.group)
    bounds = Bounds(first_two_nodes, np.empty((len(_PATH), 0)))  # there are no regressors

    rows = []
    for (y2, y1), printed in published("li2016").groupby(["y1", "y2"], sort=False):
        pattern = y1 + 2 * y2
        cell = f"y=({y1},{y2})"
        theirs = printed["observed_probability"].iloc[0]
        ours = probabilities[pattern]
        rows.append((cell, PROBABILITY, theirs, ours, binomial_error(ours, _GAMES)))

        # A point is a value of peer, and the shocks' correlation, which is zero.
        points = np.column_stack([printed["peer"], np.zeros(len(printed))])
        # `at` has a row for each distinct bound, and `kind` says which row is this pattern's.
        our_bounds = bounds.at(points)[bounds.kind[0, pattern]]
        for entry, bound in zip(printed.itertuples(), our_bounds, strict=True):
            rows.append((f"{cell} peer={entry.peer:g}", BOUND, entry.upper_bound, bound, 0.0))

    numbers = pd.DataFrame(rows, columns=["cell", "measure", "published", "ours", "mcse"])
    verdicts = [
        within(abs(row.ours - row.published), -np.inf, TOLERANCES[row.measure])
        for row in numbers.itertuples()
    ]
    return numbers.assign(table="1", estimator="", parameter=PEER, verdict=verdicts)


def _simulate_probabilities(seed: int) -> Floats:
    """Return the share of games with each pattern of the two choices, at position y1 + 2 y2."""
    copies = Draw(Network([stack([_PATH], _COPIES)]))
    streams_of = partial(streams, seed, replications=range(_DRAWS))
    choices = BinaryGame(peer=1, covariates=0).draw([copies] * _DRAWS, streams_of).y
    first_two = choices.reshape(_GAMES, len(_PATH))[:, :2]
    return np.bincount(number_of(first_two)) / _GAMES


def table(numbers: pd.DataFrame) -> Table:
    """Lay out Table 1, with a row of published numbers and a row of ours for each pattern."""
    # A cell's name is "y=(1,0)" for a probability, and "y=(1,0) peer=0.5" for a bound.
    patterns = numbers["cell"].str.extract(r"y=(\S+)", expand=False)
    peers = numbers["cell"].str.extract(r"peer=(\S+)", expand=False).dropna().unique()
    rows = []
    for pattern, entries in numbers.groupby(patterns, sort=False):
        rows.append([pattern, "published", *map(number, entries["published"])])
        rows.append(["", "ours", *map(number, entries["ours"])])
    header = ["(y1,y2)", "", "Probability", *(f"peer = {peer}" for peer in peers)]
    return Table(
        "table_1",
        "Table 1: probabilities and their upper bounds",
        header,
        rows,
        numbers=(2, len(header)),
        note="The paper's rows (0,1) and (1,0) are swapped here: as printed, they give node 1 two "
        f"peers and node 2 one. Our probabilities are from {_GAMES:,} games with peer = 1.",
        rules=frozenset(range(2, len(rows), 2)),
    )
