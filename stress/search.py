"""Run random designs, and count the misses that come with no warning.

A pair is one estimator on one design. A fit misses if its confidence set leaves out the true
`peer`.
"""

import shlex
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from tempfile import TemporaryDirectory

import pandas as pd

import simlab
from simlab.measures.summary import BROKEN
from stress.designs import Settings, design

# A pair is reported if a larger share of its fits miss with no warning.
TOO_MANY_MISSES = 0.10
# A pair needs no warning if its coverage is at least this, and its sets are short.
GOOD_COVERAGE = 0.935
# Sets are short if their median length is under this.
SHORT = 0.4
# The columns of the summary that the search keeps.
_KEPT = ["estimator", "coverage", "unwarned_miss_rate", "warning_rate", "median_ci_length", "sets"]


def pairs(seed: int, number: int, replications: int) -> pd.DataFrame:
    """Run one design, and return a row of results on `peer` for each of its estimators.

    An estimator is left out if the design breaks its assumptions, or if it gives a confidence set
    in no more than half of the replications.
    """
    with TemporaryDirectory() as folder:
        running = {"replications": replications, "jobs": 1, "report": False, "out": folder}
        table = simlab.run(design(seed, number), running, progress=False).table
    peer = table[table["parameter"] == "peer"]
    assumptions_met = ~peer["note"].str.contains(BROKEN)
    mostly_gives_a_set = peer["sets"] > replications / 2
    return peer.loc[assumptions_met & mostly_gives_a_set, _KEPT].assign(design=number)


def search(
    seed: int, numbers: Iterable[int], replications: int, jobs: int | None
) -> Iterator[pd.DataFrame]:
    """Run the designs with these numbers on `jobs` processes, and yield each one's `pairs`."""
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(partial(pairs, seed, replications=replications), numbers)


def misses(results: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs that too often miss with no warning, the worst first."""
    worst_first = results.sort_values("unwarned_miss_rate", ascending=False)
    return worst_first[worst_first["unwarned_miss_rate"] > TOO_MANY_MISSES]


def sound(results: pd.DataFrame) -> pd.DataFrame:
    """Return the pairs that need no warning, because their sets are short and cover well."""
    return results[(results["coverage"] >= GOOD_COVERAGE) & (results["median_ci_length"] < SHORT)]


def command(settings: Settings, estimator: str) -> str:
    """Return the `simlab run` command that runs a design with just one of its estimators."""
    chosen = {key: value for key, value in settings.items() if not key.startswith("estimator")}
    chosen["estimator"] = estimator
    for key, value in settings.items():
        if key.startswith(f"estimator.{estimator}."):
            chosen[key] = value
    words = [f"{key}={value}".replace(" ", "") for key, value in chosen.items()]
    return shlex.join(["simlab", "run", *words])
