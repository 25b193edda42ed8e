"""Whole commands, with their reports, at ten times the replications and ten times the cells."""

import time
from collections.abc import Iterator

from benchmarks.large_network import peak_gigabytes
from benchmarks.measurement import Row, growth_row

_SMALL = ("run", "network.size=40", "network.density=0.1", "jobs=2")


def _timed(*words: str) -> tuple[float, float]:
    start = time.perf_counter()
    peak = peak_gigabytes(*_SMALL, *words)
    return time.perf_counter() - start, peak


def measure() -> Iterator[Row]:
    peers = "dgp.peer=range(0,0.5,0.01)"
    pairs = {
        "1,000,000 replications": [[f"replications={count}"] for count in (100_000, 1_000_000)],
        "5,000 cells of 1,000": [[peers, f"dgp.context=range(1,{n + 1})"] for n in (10, 100)],
    }
    for name, (fewer, more) in pairs.items():
        (small, _), (large, peak) = _timed(*fewer), _timed(*more)
        yield growth_row(f"{name}, three estimators, 40 nodes", large, small, 11)
        yield Row("the same", "peak memory", "", f"{peak:.2f} GB", "under 1 GB", peak < 1)
