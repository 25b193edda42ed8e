"""A binary game, solved and estimated on one large sparse network."""

from collections.abc import Iterator
from functools import partial

from benchmarks.large_network import peak_of_run
from benchmarks.measurement import Row, growth_row, memory_row, run_study, seconds

_GAME = "dgp=binary_game network.directed=false estimator=subnetwork_bounds"
_MEAN_DEGREE = 3
_PEER_ALONE = "dgp.covariates=0 replications=200"
_FOUR_PARAMETERS = "dgp.covariates=1 replications=5"


def _words(nodes: int, model: str) -> str:
    return f"{_GAME} network.size={nodes} network.density={_MEAN_DEGREE / (nodes - 1)} {model}"


def measure() -> Iterator[Row]:
    for name, model in {"`peer` alone": _PEER_ALONE, "four parameters": _FOUR_PARAMETERS}.items():
        small = seconds(partial(run_study, *_words(1000, model).split()))
        large = seconds(partial(run_study, *_words(10_000, model).split()))
        workload = f"binary game, {name}, 10,000 nodes of mean degree {_MEAN_DEGREE}"
        yield growth_row(workload, large, small, limit=15)
    peak = peak_of_run(_words(10_000, _FOUR_PARAMETERS))
    yield memory_row("the same, with four parameters", peak, limit=1)
