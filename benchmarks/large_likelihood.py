"""`simlab.fit` with `qml` and `gmm` on one large network, and `qml` beside R's spatialreg."""

import json
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

import simlab
from benchmarks.measurement import (
    Row,
    growth_row,
    in_gigabytes,
    in_r,
    memory_row,
    not_installed_row,
    r_lacks,
    seconds,
    speed_row,
)

# Each node names this many others.
LINKS = 5
# The data's true effect of peers.
PEER = 0.5
# simlab and R each fit this many times, in turns.
_TURNS = 2
SPATIALREG = """
suppressMessages({library(spatialreg); library(spdep)})
nodes <- read.csv("nodes.csv"); edges <- read.csv("edges.csv")
peers <- unname(lapply(split(edges$target + 1L, edges$source), sort))
weights <- nb2listw(structure(peers, class = "nb", region.id = as.character(nodes$id)))
nodes$gx <- lag.listw(weights, nodes$x)
set.seed(1)
time <- system.time(fit <- suppressWarnings(lagsarlm(y ~ x + gx, nodes, weights, method = "MC")))
cat(time[["elapsed"]], fit$rho)
"""


def data(size: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Draw the tables of nodes and of links. Each node names five different others, at random."""
    rng = np.random.default_rng(0)
    source = np.repeat(np.arange(size), LINKS)
    steps = LINKS * rng.integers((size - 1) // LINKS, size=(size, LINKS)) + np.arange(LINKS)
    target = (source + 1 + steps.ravel()) % size
    g = sparse.csr_array((np.full(len(source), 1 / LINKS), (source, target)), (size, size))
    x, error = rng.normal(size=(2, size))
    y = index = 1 + x + 0.5 * (g @ x) + error
    for _ in range(50):  # which converges to rounding error
        y = index + PEER * (g @ y)
    nodes = pd.DataFrame({"id": np.arange(size), "y": y, "x": x})
    return nodes, pd.DataFrame({"source": source, "target": target})


def fit(tables: tuple[pd.DataFrame, pd.DataFrame], estimator: str, *words: str) -> pd.Series:
    """Fit the tables with `simlab.fit`, and return the row of results for `peer`."""
    fitted = simlab.fit(*tables, *words, outcome="y", covariates=["x"], estimator=estimator)
    return fitted.table.set_index("parameter").loc["peer"]


def beside_spatialreg(size: int, traces: str, target: float | None) -> Row:
    """Time `qml` beside R's `lagsarlm` alone. Our time includes matching the links to the nodes."""
    workload = f"`simlab.fit` with `qml`, {size:,} nodes with five links each, {traces} traces"
    if r_lacks("spatialreg"):
        return not_installed_row(workload, "R's spatialreg")
    tables = data(size)
    fit_with_qml = partial(fit, tables, "qml", f"estimator.qml.traces={traces}")
    result = fit_with_qml()
    ours = theirs = 0.0
    with tempfile.TemporaryDirectory() as folder:
        for name, table in zip(("nodes", "edges"), tables, strict=True):
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        for _ in range(_TURNS):
            their_seconds, their_estimate = in_r(SPATIALREG, folder)
            assert abs(their_estimate - result["estimate"]) < 0.5 * result["std_error"]
            theirs += their_seconds / _TURNS
            ours += seconds(fit_with_qml) / _TURNS
    return speed_row(workload, ours, 'spatialreg\'s lagsarlm, method="MC"', theirs, target)


def measure_beside_spatialreg() -> Iterator[Row]:
    yield beside_spatialreg(100_000, "sparse", target=3)
    yield beside_spatialreg(2000, "sparse", target=1)
    yield beside_spatialreg(2000, "exact", target=None)  # since R's method is approximate


def measure_a_million_nodes() -> Iterator[Row]:
    """Fit with each estimator in a process of its own, for the sake of its peak memory."""
    for estimator in ("qml", "gmm"):
        command = [sys.executable, "-m", __name__, estimator]
        small, large, peak = json.loads(subprocess.check_output(command))
        workload = f"`simlab.fit` with `{estimator}`, 1,000,000 nodes with five links each"
        yield growth_row(workload, large, small)
        yield memory_row("the same", peak, limit=4)


def _print_costs(estimator: str) -> None:
    """Print the seconds of a fit to 100,000 nodes and to a million, and the peak gigabytes."""
    with threadpool_limits(1):
        fit(data(10_000), estimator)  # which pays for the imports
        times = [seconds(partial(fit, data(size), estimator)) for size in (100_000, 1_000_000)]
    peak = in_gigabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    print(json.dumps([*times, peak]))


if __name__ == "__main__":
    _print_costs(sys.argv[1])
