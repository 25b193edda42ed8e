"""`simlab fit` on a million nodes, from CSV files."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measurement import Cost, Row, command_cost, growth_row, memory_row

GROUP_SIZE = 50
LINKS_PER_NODE = 5
_MODEL = (
    "estimator=tsls --outcome=y --covariates=a,b,c --group=group estimator.all.fixed_effects=global"
)


def _cost_of_fit(size: int) -> Cost:
    """Write files of `size` nodes in shuffled order, and measure the command that fits them."""
    rng = np.random.default_rng(0)
    ids = rng.permutation(size)
    source = rng.integers(size, size=LINKS_PER_NODE * size)
    target = source // GROUP_SIZE * GROUP_SIZE + rng.integers(GROUP_SIZE, size=len(source))
    variables = dict(zip(("y", "a", "b", "c"), rng.normal(size=(4, size)), strict=True))
    with tempfile.TemporaryDirectory() as folder:
        nodes, edges = Path(folder, "nodes.csv"), Path(folder, "edges.csv")
        table = pd.DataFrame({"id": ids, "group": ids // GROUP_SIZE, **variables})
        table.to_csv(nodes, index=False)
        pd.DataFrame({"source": source, "target": target}).to_csv(edges, index=False)
        return command_cost("fit", f"--nodes={nodes}", f"--edges={edges}", *_MODEL.split())


def measure() -> Iterator[Row]:
    small = _cost_of_fit(100_000)
    large = _cost_of_fit(1_000_000)
    workload = "`fit` with `tsls`, 1,000,000 nodes and 5,000,000 links"
    yield growth_row(workload, large.seconds, small.seconds)
    yield memory_row("the same", large.gigabytes, limit=4)
