"""`simlab fit` on a million nodes, from CSV files."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.large_network import peak_gigabytes
from benchmarks.measurement import Row, growth_row


def _fit(size: int) -> tuple[float, float]:
    """Seconds and gigabytes, with groups of 50 and five links a node."""
    rng = np.random.default_rng(0)
    ids, source = rng.permutation(size), rng.integers(size, size=5 * size)
    target = source // 50 * 50 + rng.integers(50, size=len(source))
    variables = dict(zip(("y", "a", "b", "c"), rng.normal(size=(4, size)), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        nodes, edges = Path(folder, "nodes.csv"), Path(folder, "edges.csv")
        pd.DataFrame({"id": ids, "group": ids // 50, **variables}).to_csv(nodes, index=False)
        pd.DataFrame({"source": source, "target": target}).to_csv(edges, index=False)
        model = "--outcome=y --covariates=a,b,c --group=group estimator.all.fixed_effects=global"
        start = time.perf_counter()
        peak = peak_gigabytes(
            "fit", f"--nodes={nodes}", f"--edges={edges}", "estimator=tsls", *model.split()
        )
        return time.perf_counter() - start, peak


def measure() -> Iterator[Row]:
    (small, _), (large, peak) = _fit(100_000), _fit(1_000_000)
    yield growth_row("`fit` with `tsls`, 1,000,000 nodes and 5,000,000 links", large, small, 15)
    yield Row("the same", "peak memory", "", f"{peak:.2f} GB", "under 4 GB", peak < 4)
