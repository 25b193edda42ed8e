"""Timing, and rows of the table."""

import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import simlab
from simlab.core.process import ONE_THREAD

_TURNS = 5


@dataclass(frozen=True)
class Row:
    workload: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool

    def __str__(self) -> str:
        target = self.target + ("" if self.met else " (missed)")
        return f"| {self.workload} | {self.ours} | {self.peer} | {self.result} | {target} |"


def speed_row(workload: str, ours: float, peer: str, theirs: float, target: float) -> Row:
    """Times are in seconds, as a rule for one replication."""
    ratio = theirs / ours
    times = milliseconds(ours), f"{peer}: {milliseconds(theirs)}"
    return Row(workload, *times, f"{ratio:.{int(ratio < 20)}f}×", f"{target}×", ratio >= target)


def growth_row(workload: str, large: float, small: float, limit: float) -> Row:
    """The seconds that a workload takes, beside those of a tenth of it."""
    ratio, times = large / small, (f"{large:.3g} s", f"a tenth of it: {small:.3g} s")
    return Row(workload, *times, f"{ratio:.1f}×", f"at most {limit}×", ratio <= limit)


def milliseconds(seconds: float) -> str:
    return f"{float(f'{1000 * seconds:.3g}'):,g} ms"


def run_study(*overrides: str, **settings: Any) -> simlab.Study:
    """A whole run on one core in a scratch folder, datasets included, with no report."""
    with tempfile.TemporaryDirectory() as out:
        return simlab.run(*overrides, jobs=1, out=out, report=False, progress=False, **settings)


def seconds(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def time_in_turns(
    overrides: Sequence[str], replications: int, peer: Callable[[int], None], peer_replications: int
) -> tuple[float, float]:
    """Our seconds a replication and the peer's, each the mean over five turns.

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
    """Run each peer as a plugin beside our estimator of that label, on the same samples."""
    data = run_study(*overrides, plugins=list(peers.values()), replications=count).replications
    for label, peer in peers.items():
        for quantity in ("estimate", "std_error"):
            values = data[quantity].sel(parameter="peer")
            theirs, ours = values.sel(estimator=peer.__name__), values.sel(estimator=label)
            np.testing.assert_allclose(theirs, ours, rtol=1e-7, atol=tolerance, equal_nan=False)


def r_lacks(package: str) -> bool:
    found = shutil.which("Rscript") and in_r(f'cat(+requireNamespace("{package}", quietly = TRUE))')
    return found != [1]


def in_r(code: str, folder: str = ".") -> list[float]:
    """The numbers that some R code prints, on one core."""
    done = subprocess.run(
        ["Rscript", "-e", code], cwd=folder, env=os.environ | ONE_THREAD, capture_output=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr.decode(errors="replace"))
    return list(map(float, done.stdout.split()))
