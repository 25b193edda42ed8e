"""One cell of Packalen (2010): 50 copies of a graph of 100 nodes, at 21 grid values."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from linearmodels.iv import IV2SLS

import simlab
from benchmarks.measurement import Row, run_study, seconds, speed_row
from simlab.estimators.potential_iv import PAPERS_GRID
from simlab.estimators.potential_iv.constraints import Constraints
from simlab.estimators.potential_iv.weights import Program
from tests.estimators import highs
from tests.helpers import normalised, random_graph

SIZE = 100
COPIES = 50
DENSITY = 0.05
REPLICATIONS = 400
# The peer is timed on this many replications.
PEER_REPLICATIONS = 20
# simlab and the peer each take this many turns.
TURNS = 4
# The normal quantile of a two-sided test at 5%.
CRITICAL_VALUE = 1.959964
DESIGN = (
    *(f"network.size={SIZE}", f"network.density={DENSITY}", "network.directed=false"),
    *(f"sample.networks={COPIES}", "dgp.group_sd=1", "estimator=potential_iv"),
)
# Every node of the graph is in the same subgroup.
LABELS = np.zeros(SIZE, dtype=int)
# The copy that each node of a sample is in.
GROUP = np.repeat(np.arange(COPIES), SIZE)


def accepted(g: np.ndarray, weights: list[np.ndarray], y: np.ndarray, x: np.ndarray) -> list[bool]:
    """Say whether each grid value is in the set. y and x have a row for each copy."""

    def within(v: np.ndarray) -> np.ndarray:
        return (v - v.mean(axis=1, keepdims=True)).ravel()

    model = within(y), np.column_stack([within(x), within(x @ g.T)]), within(y @ g.T)
    fits = (
        IV2SLS(*model, within(y @ w.T)).fit(cov_type="clustered", clusters=GROUP) for w in weights
    )
    return [
        abs(fit.params.iloc[-1] - b) <= CRITICAL_VALUE * fit.std_errors.iloc[-1]
        for b, fit in zip(PAPERS_GRID, fits, strict=True)
    ]


def least_norm_weights(g: np.ndarray) -> list[np.ndarray]:
    """Return simlab's weights at each grid value."""
    return [Program().solve(g, Constraints(g, LABELS, b, "none")) for b in PAPERS_GRID]


def require_agreement(g: np.ndarray, optima: list[float]) -> None:
    """Check that simlab and the peer reach the same optima, and accept the same grid values.

    HiGHS finds other weights, so the programs are compared by value, and the fits use ours.
    """
    ours = [np.vdot(Program().gains(g), weights) for weights in least_norm_weights(g)]
    np.testing.assert_allclose(ours, optima, rtol=1e-5)
    verdicts = []

    def peer(sample: simlab.Sample) -> simlab.Estimate:
        graph = normalised(sample.adjacency[:SIZE, :SIZE].toarray())
        y, x = (v.reshape(COPIES, SIZE) for v in (sample.y, sample.x))
        verdicts.append(accepted(graph, least_norm_weights(graph), y, x))
        return simlab.Estimate({"peer": 0})

    curve = run_study(*DESIGN, plugins=[peer], replications=5).acceptance("peer", PAPERS_GRID)
    np.testing.assert_allclose(curve[0, 0], np.mean(verdicts, axis=0))


def measure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    g = normalised(random_graph(rng, SIZE, DENSITY, directed=False))
    optima = []
    solving = seconds(
        lambda: optima.extend(highs.solve(g, LABELS, b, method="highs") for b in PAPERS_GRID)
    )
    require_agreement(g, optima)
    weights = least_norm_weights(g)
    multiplier = np.linalg.inv(np.eye(SIZE) - 0.5 * g)

    def replicate(count: int) -> None:
        for x, error in rng.normal(size=(count, 2, COPIES, SIZE)):
            index = x + 0.5 * x @ g.T + error + rng.normal(size=(COPIES, 1))
            accepted(g, weights, index @ multiplier.T, x)

    ours = theirs = 0.0
    for seed in range(TURNS):
        ours += seconds(partial(run_study, *DESIGN, replications=REPLICATIONS, seed=seed)) / TURNS
        theirs += seconds(partial(replicate, PEER_REPLICATIONS // TURNS))
    theirs = solving + theirs * REPLICATIONS / PEER_REPLICATIONS
    workload = f"Packalen, one cell of {REPLICATIONS} replications, weights included"
    peer = "sparse HiGHS and linearmodels"
    yield speed_row(workload, ours / REPLICATIONS, peer, theirs / REPLICATIONS, target=50)
