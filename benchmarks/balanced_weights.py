"""The balanced weights of Packalen (2010) at all 21 grid values, for one graph of 100 nodes."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measurement import Row, speed_row
from simlab.estimators.potential_iv import PAPERS_GRID
from simlab.estimators.potential_iv.constraints import Constraints
from simlab.estimators.potential_iv.weights import Program
from tests.estimators import highs
from tests.helpers import normalised, random_graph

SIZE = 100


def measure() -> Iterator[Row]:
    labels, program = np.zeros(SIZE, dtype=int), Program()
    for density in (0.05, 0.9):
        g = normalised(random_graph(np.random.default_rng(0), SIZE, density, directed=False))
        ours = theirs = 0.0
        for b in PAPERS_GRID:
            start = time.perf_counter()
            weights = program.solve(g, Constraints(g, labels, b, "none"))
            middle = time.perf_counter()
            best = highs.solve(g, labels, b, method="highs")
            ours, theirs = ours + middle - start, theirs + time.perf_counter() - middle
            np.testing.assert_allclose(np.vdot(program.gains(g), weights), best, rtol=1e-5)
        workload = f"Packalen's weights, 21 grid values, {SIZE} nodes, density {density}"
        yield speed_row(workload, ours, "sparse HiGHS", theirs, 4)
