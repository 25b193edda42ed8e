"""2SLS on a new graph of 240 nodes in every replication."""

import contextlib
import io
from collections.abc import Iterator

import networkx as nx
import numpy as np
from libpysal.weights import WSP
from scipy import sparse
from spreg import GM_Lag

import simlab
from benchmarks.fixed_graph import DENSITY, SIZE
from benchmarks.measurement import Row, require_agreement, speed_row, time_in_turns

REPLICATIONS = 2000
DESIGN = (
    f"network.size={SIZE}",
    f"network.density={DENSITY}",
    "sample.redraw=true",
    "estimator=tsls",
)


def normalised(links: sparse.csr_array) -> sparse.csr_matrix:
    return sparse.csr_matrix(links / np.maximum(links.sum(axis=1), 1)[:, None])


def fit(weights: sparse.csr_matrix, y: np.ndarray, x: np.ndarray) -> simlab.Estimate:
    """GM_Lag prints its name at every call. Its diagnostics and impacts are turned off."""
    w = WSP(weights).to_W(silence_warnings=True)
    with contextlib.redirect_stdout(io.StringIO()):
        model = GM_Lag(
            y[:, None],
            x[:, None],
            w=w,
            slx_lags=1,
            robust="white",
            spat_diag=False,
            spat_impacts=None,
        )
    return simlab.Estimate({"peer": model.betas[-1, 0]}, {"peer": model.std_err[-1]})


def loop(count: int) -> None:
    rng = np.random.default_rng(0)
    for seed in range(count):
        graph = nx.fast_gnp_random_graph(SIZE, DENSITY, seed=seed, directed=True)
        weights = normalised(nx.to_scipy_sparse_array(graph))
        x, error = rng.normal(size=(2, SIZE))
        y = np.linalg.solve(np.eye(SIZE) - 0.5 * weights.toarray(), x + 0.5 * weights @ x + error)
        fit(weights, y, x)


def with_spreg(sample: simlab.Sample) -> simlab.Estimate:
    return fit(normalised(sample.adjacency), sample.y, sample.x[:, 0])


def measure() -> Iterator[Row]:
    require_agreement(DESIGN, {"tsls": with_spreg}, 20)
    ours, theirs = time_in_turns(DESIGN, REPLICATIONS, loop, 500)
    workload = f"`tsls`, graph of {SIZE} redrawn each time"
    yield speed_row(workload, ours, "networkx and spreg's GM_Lag", theirs, 20)
