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

SIZE, COPIES, DENSITY, REPLICATIONS = 100, 50, 0.05, 400
PEER_REPLICATIONS = 20
DESIGN = (
    *(f"network.size={SIZE}", f"network.density={DENSITY}", "network.directed=false"),
    *(f"sample.networks={COPIES}", "dgp.group_sd=1", "estimator=potential_iv"),
)
LABELS, GROUP = np.zeros(SIZE, dtype=int), np.repeat(np.arange(COPIES), SIZE)


def accepted(g: np.ndarray, weights: list[np.ndarray], y: np.ndarray, x: np.ndarray) -> list[bool]:
    """Whether each grid value is in the set. y and x have a row for each copy."""

    def within(v: np.ndarray) -> np.ndarray:
        return (v - v.mean(axis=1, keepdims=True)).ravel()

    model = within(y), np.column_stack([within(x), within(x @ g.T)]), within(y @ g.T)
    fits = (
        IV2SLS(*model, within(y @ w.T)).fit(cov_type="clustered", clusters=GROUP) for w in weights
    )
    return [
        abs(fit.params.iloc[-1] - b) <= 1.959964 * fit.std_errors.iloc[-1]
        for b, fit in zip(PAPERS_GRID, fits, strict=True)
    ]


def least_norm_weights(g: np.ndarray) -> list[np.ndarray]:
    return [Program().solve(g, Constraints(g, LABELS, b, "none")) for b in PAPERS_GRID]


def require_agreement(g: np.ndarray, optima: list[float]) -> None:
    """HiGHS finds another optimum, so programs are compared by value, and the fits use ours."""
    ours = [np.vdot(Program().gains(g), weights) for weights in least_norm_weights(g)]
    np.testing.assert_allclose(ours, optima, rtol=1e-5)
    verdicts = []

    def peer(sample: simlab.Sample) -> simlab.Estimate:
        own = normalised(sample.adjacency[:SIZE, :SIZE].toarray())
        y, x = (v.reshape(COPIES, SIZE) for v in (sample.y, sample.x))
        verdicts.append(accepted(own, least_norm_weights(own), y, x))
        return simlab.Estimate({"peer": 0})

    curve = run_study(*DESIGN, plugins=[peer], replications=5).acceptance("peer", PAPERS_GRID)
    np.testing.assert_allclose(curve[0, 0], np.mean(verdicts, axis=0))


def measure() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    g, optima = normalised(random_graph(rng, SIZE, DENSITY, directed=False)), []
    solving = seconds(
        lambda: optima.extend(highs.solve(g, LABELS, b, method="highs") for b in PAPERS_GRID)
    )
    require_agreement(g, optima)
    weights, multiplier = least_norm_weights(g), np.linalg.inv(np.eye(SIZE) - 0.5 * g)

    def replicate(count: int) -> None:
        for x, error in rng.normal(size=(count, 2, COPIES, SIZE)):
            index = x + 0.5 * x @ g.T + error + rng.normal(size=(COPIES, 1))
            accepted(g, weights, index @ multiplier.T, x)

    ours = theirs = 0.0
    for seed in range(4):
        ours += seconds(partial(run_study, *DESIGN, replications=REPLICATIONS, seed=seed)) / 4
        theirs += seconds(partial(replicate, PEER_REPLICATIONS // 4))
    theirs = solving + theirs * REPLICATIONS / PEER_REPLICATIONS
    workload = f"Packalen, one cell of {REPLICATIONS} replications, weights included"
    peer = "sparse HiGHS and linearmodels"
    yield speed_row(workload, ours / REPLICATIONS, peer, theirs / REPLICATIONS, 50)
