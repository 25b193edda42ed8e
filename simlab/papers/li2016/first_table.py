"""Table 1: the choices of nodes 1 and 2 of the path 1–2–3–4, and their bounds."""

from functools import partial

import numpy as np
import pandas as pd

from simlab.core.network import Network, stack
from simlab.core.streams import streams
from simlab.dgps.binary_game import BinaryGame
from simlab.estimators.subnetwork_bounds import subnetworks
from simlab.estimators.subnetwork_bounds.bounds import Bounds
from simlab.models.parameters import PEER
from simlab.models.patterns import number_of
from simlab.networks.base import Draw
from simlab.papers.comparison import published, within
from simlab.report.content import Table
from simlab.report.numbers import number

BOUND, PROBABILITY = "upper bound", "probability"
TOLERANCES = {BOUND: 0.002, PROBABILITY: 0.005}
_PATH = np.eye(4, k=1, dtype=bool) | np.eye(4, k=-1, dtype=bool)
_COPIES, _DRAWS = 10_000, 50


def side_by_side(seed: int) -> pd.DataFrame:
    """The paper's row (y1, y2) stands beside our (y2, y1)."""
    one = Network.from_graphs([_PATH])
    bounds = Bounds(subnetworks.describe(one, np.array([[0, 1]]), one.group), np.empty((4, 0)))
    draws = [Draw(Network([stack([_PATH], _COPIES)]))] * _DRAWS
    y = BinaryGame(covariates=0).draw(draws, partial(streams, seed, replications=range(_DRAWS))).y
    shares = np.bincount(number_of(y.reshape(-1, 4)[:, :2])) / (_COPIES * _DRAWS)
    rows = []
    for (y2, y1), own in published("li2016").groupby(["y1", "y2"], sort=False):
        share, cell = shares[y1 + 2 * y2], f"y=({y1},{y2})"
        error = np.sqrt(share * (1 - share) / (_COPIES * _DRAWS))
        rows.append((cell, PROBABILITY, own["observed_probability"].iloc[0], share, error))
        found = bounds.at(np.column_stack([own["peer"], np.zeros(len(own))]))
        for each, ours in zip(own.itertuples(), found[bounds.kind[0, y1 + 2 * y2]], strict=True):
            rows.append((f"{cell} peer={each.peer:g}", BOUND, each.upper_bound, ours, 0.0))
    numbers = pd.DataFrame(rows, columns=["cell", "measure", "published", "ours", "mcse"])
    verdicts = [
        within(abs(row.ours - row.published), -np.inf, TOLERANCES[row.measure])
        for row in numbers.itertuples()
    ]
    return numbers.assign(table="1", estimator="", parameter=PEER, verdict=verdicts)


def table(numbers: pd.DataFrame) -> Table:
    rows = []
    for outcome, own in numbers.groupby(numbers["cell"].str[2:7], sort=False):
        rows += [[outcome, "published", *map(number, own["published"])]]
        rows += [["", "ours", *map(number, own["ours"])]]
    values = [f"peer = {cell.rpartition('=')[2]}" for cell in own["cell"][1:]]
    note = (
        "The paper's rows (0,1) and (1,0) are swapped here: as printed, they give node 1 two peers "
        f"and node 2 one. Our probabilities are from {_COPIES * _DRAWS:,} games with peer = 1."
    )
    header = ["(y1,y2)", "", "Probability", *values]
    title = "Table 1: probabilities and their upper bounds"
    return Table("table_1", title, header, rows, (2, len(header)), note, frozenset({2, 4, 6}))
