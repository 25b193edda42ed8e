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
from benchmarks.measurement import (
    Row,
    in_r,
    not_installed_row,
    r_lacks,
    require_agreement,
    speed_row,
    time_in_turns,
)

REPLICATIONS = 2000
PEER_REPLICATIONS = 500
DESIGN = (
    f"network.size={SIZE}",
    f"network.density={DENSITY}",
    "sample.redraw=true",
    "estimator=tsls",
)
# A loop in R, which prints its seconds and its mean estimate.
AER = """
suppressMessages(library(AER))
set.seed(1)
n <- {size}
replication <- function(r) {{
  links <- matrix(runif(n * n) < {density}, n); diag(links) <- FALSE
  g <- links / pmax(rowSums(links), 1)
  x <- rnorm(n); gx <- g %*% x
  y <- index <- x + 0.5 * gx + rnorm(n)
  for (k in 1:40) y <- index + 0.5 * g %*% y
  gy <- g %*% y; ggx <- g %*% gx
  fit <- ivreg(y ~ gy + x + gx | ggx + x + gx)
  c(coef(fit)[2], sqrt(sandwich(fit)[2, 2]))
}}
time <- system.time(estimates <- sapply(1:{count}, replication))
cat(time[["elapsed"]], mean(estimates[1, ]))
"""


def normalised(links: sparse.csr_array) -> sparse.csr_matrix:
    """Return G, in the form that libpysal takes."""
    return sparse.csr_matrix(links / np.maximum(links.sum(axis=1), 1)[:, None])


def fit(weights: sparse.csr_matrix, y: np.ndarray, x: np.ndarray) -> simlab.Estimate:
    """Fit by spreg's GM_Lag, without its diagnostics and impacts. It prints at every call."""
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
    """Draw `count` graphs with networkx, and fit a sample on each with spreg."""
    rng = np.random.default_rng(0)
    for seed in range(count):
        graph = nx.fast_gnp_random_graph(SIZE, DENSITY, seed=seed, directed=True)
        weights = normalised(nx.to_scipy_sparse_array(graph))
        x, error = rng.normal(size=(2, SIZE))
        y = np.linalg.solve(np.eye(SIZE) - 0.5 * weights.toarray(), x + 0.5 * weights @ x + error)
        fit(weights, y, x)


def in_aer(count: int) -> tuple[float, float]:
    """Run the loop in R, and return its seconds a replication and its mean estimate."""
    spent, peer = in_r(AER.format(size=SIZE, density=DENSITY, count=count))
    return spent / count, peer


def with_spreg(sample: simlab.Sample) -> simlab.Estimate:
    """Fit one of simlab's samples with spreg, as a plugin."""
    return fit(normalised(sample.adjacency), sample.y, sample.x[:, 0])


def measure() -> Iterator[Row]:
    require_agreement(DESIGN, {"tsls": with_spreg}, count=20)
    ours, theirs = time_in_turns(DESIGN, REPLICATIONS, loop, PEER_REPLICATIONS)
    workload = f"`tsls`, graph of {SIZE} redrawn each time"
    yield speed_row(workload, ours, "networkx and spreg's GM_Lag", theirs, target=20)
    if r_lacks("AER"):
        yield not_installed_row(workload, "R's AER")
        return
    theirs, mean_estimate = in_aer(PEER_REPLICATIONS)
    assert abs(mean_estimate - 0.5) < 0.05
    yield speed_row(workload, ours, "R's AER::ivreg in a loop", theirs, target=1)
