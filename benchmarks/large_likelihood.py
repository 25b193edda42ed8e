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
from benchmarks.measurement import Row, growth_row, in_r, r_lacks, seconds, speed_row

LINKS = 5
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
    """Nodes and links. Each node names five different others, at random."""
    rng = np.random.default_rng(0)
    source = np.repeat(np.arange(size), LINKS)
    steps = LINKS * rng.integers((size - 1) // LINKS, size=(size, LINKS)) + np.arange(LINKS)
    target = (source + 1 + steps.ravel()) % size
    g = sparse.csr_array((np.full(len(source), 1 / LINKS), (source, target)), (size, size))
    x, error = rng.normal(size=(2, size))
    y = index = 1 + x + 0.5 * (g @ x) + error
    for _ in range(50):
        y = index + 0.5 * (g @ y)
    nodes = pd.DataFrame({"id": np.arange(size), "y": y, "x": x})
    return nodes, pd.DataFrame({"source": source, "target": target})


def fit(tables: tuple[pd.DataFrame, pd.DataFrame], estimator: str, *words: str) -> pd.Series:
    found = simlab.fit(*tables, *words, outcome="y", covariates=["x"], estimator=estimator)
    return found.table.set_index("parameter").loc["peer"]


def beside_spatialreg(size: int, target: float, traces: str) -> Row:
    """R's time is that of `lagsarlm` alone. Ours includes matching the links to the nodes."""
    workload = f"`simlab.fit` with `qml`, {size:,} nodes with five links each, {traces} traces"
    if r_lacks("spatialreg"):
        return Row(workload, "R's spatialreg is not installed", "", "", f"{target}×", False)
    tables = data(size)
    call = partial(fit, tables, "qml", f"estimator.qml.traces={traces}")
    ours, times = call(), []
    with tempfile.TemporaryDirectory() as folder:
        for name, table in zip(("nodes", "edges"), tables, strict=True):
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        for _ in range(2):
            theirs, peer = in_r(SPATIALREG, folder)
            assert abs(peer - ours["estimate"]) < 0.5 * ours["std_error"]
            times.append([seconds(call), theirs])
    ours, theirs = np.mean(times, axis=0)
    return speed_row(workload, ours, 'spatialreg\'s lagsarlm, method="MC"', theirs, target)


def measure() -> Iterator[Row]:
    yield beside_spatialreg(100_000, 3, "sparse")
    yield beside_spatialreg(2000, 1, "sparse")
    yield beside_spatialreg(2000, 1, "exact")
    for estimator in ("qml", "gmm"):
        command = [sys.executable, "-m", __name__, estimator]
        small, large, peak = json.loads(subprocess.check_output(command))
        workload = f"`simlab.fit` with `{estimator}`, 1,000,000 nodes with five links each"
        yield growth_row(workload, large, small, 15)
        yield Row("the same", "peak memory", "", f"{peak:.2f} GB", "under 4 GB", peak < 4)


if __name__ == "__main__":  # in a process of its own, for the sake of its peak memory
    sizes = (10_000, 100_000, 1_000_000)  # the first pays for importing and compiling
    with threadpool_limits(1):
        spent = [seconds(partial(fit, data(n), sys.argv[1])) for n in sizes]
    print([*spent[1:], resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6])
