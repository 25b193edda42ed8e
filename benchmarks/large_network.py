"""The peak memory of a whole command on one large sparse network."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from benchmarks.measurement import Row

LIMIT = 2


def peak_gigabytes(*overrides: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "simlab", "run", *overrides, "jobs=1", f"out={out}"]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def measure() -> Iterator[Row]:
    design = ("network.size=100000", "network.density=0.0001", "estimator=tsls,g2sls")
    peak = peak_gigabytes(*design, "replications=20")
    workload = "`tsls` and `g2sls`, 100,000 nodes of mean degree 10, with the report"
    yield Row(workload, "peak memory", "", f"{peak:.2f} GB", f"under {LIMIT} GB", peak < LIMIT)
