"""A binary game, solved and estimated on one large sparse network."""

from collections.abc import Iterator
from functools import partial

from benchmarks.large_network import memory_row
from benchmarks.measurement import Row, growth_row, run_study, seconds

_GAME = "dgp=binary_game network.directed=false estimator=subnetwork_bounds"


def _words(nodes: int, covariates: int) -> str:
    size = f"network.size={nodes} network.density={3 / (nodes - 1)}"
    count = 5 if covariates else 200
    return f"{_GAME} {size} dgp.covariates={covariates} replications={count}"


def measure() -> Iterator[Row]:
    for covariates, model in enumerate(("`peer` alone", "four parameters")):
        small, large = (
            seconds(partial(run_study, *_words(nodes, covariates).split()))
            for nodes in (1000, 10_000)
        )
        yield growth_row(f"binary game, {model}, 10,000 nodes of mean degree 3", large, small, 15)
    yield memory_row("the same, with four parameters", 1, _words(10_000, 1))
