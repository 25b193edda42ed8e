"""Ways to measure time and memory, and the rows of the tables that report them.

A peer is the code that a user would otherwise write or call.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import simlab
from simlab.core.process import ONE_THREAD

HEADER = "| Workload | simlab | Peer | Result |\n| --- | --- | --- | --- |"
# simlab and its peer each take this many turns.
_TURNS = 5
# A ratio of at least this size is shown without decimals.
_WHOLE_RATIO = 20
# The system reports peak memory in bytes on macOS, and in kibibytes elsewhere.
_BYTES_PER_UNIT = 1 if sys.platform == "darwin" else 1024
# A child's peak starts at its parent's size, so this small process in between takes the reading.
_PEAK_READER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


@dataclass(frozen=True)
class Row:
    """A row of a table, and any target that the workload should meet. That is not printed."""

    workload: str
    ours: str
    peer: str
    result: str
    target: str = ""
    met: bool = True

    def __str__(self) -> str:
        return f"| {self.workload} | {self.ours} | {self.peer} | {self.result} |"


class Cost(NamedTuple):
    """The time that a command took, and the peak memory of its largest process."""

    seconds: float
    gigabytes: float


def speed_row(workload: str, ours: float, peer: str, theirs: float, target: float | None) -> Row:
    """Compare our seconds with a peer's. We should be `target` times as fast, if there is one."""
    ratio = theirs / ours
    result = f"{ratio:.0f}×" if ratio >= _WHOLE_RATIO else f"{ratio:.1f}×"
    cells = workload, milliseconds(ours), f"{peer}: {milliseconds(theirs)}", result
    if target is None:
        return Row(*cells)
    return Row(*cells, target=f"at least {target}×", met=ratio >= target)


def growth_row(workload: str, large: float, small: float, limit: float | None = None) -> Row:
    """Compare the seconds of a workload with those of a tenth of it, against any `limit`."""
    ratio = large / small
    cells = workload, f"{large:.3g} s", f"a tenth of it: {small:.3g} s", f"{ratio:.1f}×"
    if limit is None:
        return Row(*cells)
    return Row(*cells, target=f"at most {limit}×", met=ratio <= limit)


def memory_row(workload: str, gigabytes: float, limit: float) -> Row:
    """Report a peak of memory, which should be under `limit` gigabytes."""
    result = f"{gigabytes:.2f} GB"
    return Row(workload, "peak memory", "", result, f"under {limit} GB", gigabytes < limit)


def not_installed_row(workload: str, software: str) -> Row:
    """Report a workload that cannot be measured. That counts as a missed target."""
    return Row(workload, f"{software} is not installed", "", "", "a measurement", met=False)


def milliseconds(seconds: float) -> str:
    """Write a time in milliseconds, to three significant digits."""
    rounded = float(f"{1000 * seconds:.3g}")
    return f"{rounded:,g} ms"


def in_gigabytes(max_rss: int) -> float:
    """Convert the `ru_maxrss` that the system reports."""
    return max_rss * _BYTES_PER_UNIT / 1e9


def run_study(*overrides: str, **settings: Any) -> simlab.Study:
    """Run a whole study on one core in a scratch folder, datasets included, with no report."""
    with tempfile.TemporaryDirectory() as out:
        return simlab.run(*overrides, jobs=1, out=out, report=False, progress=False, **settings)


def command_cost(*words: str) -> Cost:
    """Run a simlab command in a scratch folder, and return its time and peak memory."""
    command = [sys.executable, "-c", _PEAK_READER, sys.executable, "-m", "simlab", *words]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        peak = _output_of(command, folder)
        return Cost(time.perf_counter() - start, in_gigabytes(int(peak)))


def seconds(action: Callable[[], object]) -> float:
    """Return the time on the clock that an action takes."""
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def time_in_turns(
    overrides: Sequence[str], replications: int, peer: Callable[[int], None], peer_replications: int
) -> tuple[float, float]:
    """Return our seconds a replication and the peer's, each the mean over five turns.

    Turns spread a busy machine's slow spells over both. In each we do a whole run, with a new
    seed and so no cached graph, and `peer` does a fifth of its replications.
    """
    ours = theirs = 0.0
    for seed in range(1, _TURNS + 1):
        ours += seconds(partial(run_study, *overrides, replications=replications, seed=seed))
        theirs += seconds(partial(peer, peer_replications // _TURNS))
    return ours / _TURNS / replications, theirs / peer_replications


def require_agreement(
    overrides: Sequence[str],
    peers: dict[str, Callable[[simlab.Sample], simlab.Estimate]],
    count: int,
    tolerance: float = 1e-9,
) -> None:
    """Check that each peer, as a plugin, agrees with our estimator of that label.

    Both fit the same `count` samples.
    """
    data = run_study(*overrides, plugins=list(peers.values()), replications=count).replications
    for label, peer in peers.items():
        for quantity in ("estimate", "std_error"):
            values = data[quantity].sel(parameter="peer")
            theirs = values.sel(estimator=peer.__name__)
            ours = values.sel(estimator=label)
            np.testing.assert_allclose(theirs, ours, rtol=1e-7, atol=tolerance, equal_nan=False)


def r_lacks(package: str) -> bool:
    """Say whether R, or this package of it, is not installed."""
    if not shutil.which("Rscript"):
        return True
    return in_r(f'cat(+requireNamespace("{package}", quietly = TRUE))') != [1]


def in_r(code: str, folder: str = ".") -> list[float]:
    """Run some R code on one core, and return the numbers that it prints."""
    printed = _output_of(["Rscript", "-e", code], folder, os.environ | ONE_THREAD)
    return [float(word) for word in printed.split()]


def _output_of(command: list[str], folder: str, environment: dict[str, str] | None = None) -> bytes:
    """Return what a command prints, or raise an error with its messages if it fails."""
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True)
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace"))
    return done.stdout
