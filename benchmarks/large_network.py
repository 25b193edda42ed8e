"""The peak memory of a whole command on large networks."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measurement import Row

# A child's peak starts at its parent's size, so a small process in between takes the reading.
_READER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def peak_gigabytes(*words: str) -> float:
    """Of the largest process of a simlab command, which runs in a scratch folder."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _READER, sys.executable, "-m", "simlab", *words]
        peak = int(subprocess.check_output(command, cwd=folder))
    return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def memory_row(workload: str, limit: float, words: str) -> Row:
    peak = peak_gigabytes("run", "jobs=1", *words.split())
    return Row(workload, "peak memory", "", f"{peak:.2f} GB", f"under {limit} GB", peak < limit)


def measure() -> Iterator[Row]:
    sparse = "network.size=100000 network.density=0.0001"
    workload = "100,000 nodes of mean degree 10"
    yield memory_row(
        f"`tsls` and `g2sls`, {workload}", 2, f"{sparse} estimator=tsls,g2sls replications=20"
    )
    yield memory_row(
        f"`leave_own_out`, {workload}", 2, f"{sparse} estimator=leave_own_out replications=1"
    )
    copies = "network.size=500 network.density=0.01 sample.networks=50 replications=20"
    yield memory_row("`potential_iv`, 50 networks of 500", 1, f"{copies} estimator=potential_iv")
