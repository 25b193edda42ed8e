"""The peak memory of a whole command on large networks."""

from collections.abc import Iterator

from benchmarks.measurement import Row, command_cost, memory_row

_SPARSE = "network.size=100000 network.density=0.0001"
_COPIES = "network.size=500 network.density=0.01 sample.networks=50"


def peak_of_run(words: str) -> float:
    """Return the peak gigabytes of `simlab run` with these words, on one core."""
    return command_cost("run", "jobs=1", *words.split()).gigabytes


def measure() -> Iterator[Row]:
    peak = peak_of_run(f"{_SPARSE} estimator=tsls,g2sls replications=20")
    yield memory_row("`tsls` and `g2sls`, 100,000 nodes of mean degree 10", peak, limit=2)
    peak = peak_of_run(f"{_SPARSE} estimator=leave_own_out replications=1")
    yield memory_row("`leave_own_out`, 100,000 nodes of mean degree 10", peak, limit=2)
    peak = peak_of_run(f"{_COPIES} estimator=potential_iv replications=20")
    yield memory_row("`potential_iv`, 50 networks of 500", peak, limit=1)
