"""Whole commands, with their reports, at ten times the replications and ten times the cells."""

from collections.abc import Iterator

from benchmarks.measurement import Row, command_cost, growth_row, memory_row

_RUN = "run network.size=40 network.density=0.1 jobs=2"
_FIFTY_PEERS = "dgp.peer=range(0,0.5,0.01)"
# For each workload, the words of a tenth of it and of the whole.
_WORKLOADS = {
    "1,000,000 replications": ("replications=100000", "replications=1000000"),
    "5,000 cells of 1,000": (
        f"{_FIFTY_PEERS} dgp.context=range(1,11)",
        f"{_FIFTY_PEERS} dgp.context=range(1,101)",
    ),
}


def measure() -> Iterator[Row]:
    for name, (tenth, whole) in _WORKLOADS.items():
        small = command_cost(*_RUN.split(), *tenth.split())
        large = command_cost(*_RUN.split(), *whole.split())
        workload = f"{name}, three estimators, 40 nodes"
        yield growth_row(workload, large.seconds, small.seconds, limit=11)
        yield memory_row("the same", large.gigabytes, limit=1)
