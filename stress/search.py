"""Run random designs, and count the misses that come with no warning."""

import shlex
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from tempfile import TemporaryDirectory

import pandas as pd

import simlab
from simlab.measures.summary import BROKEN
from stress.designs import Settings, design

TOO_MANY_MISSES = 0.10
GOOD_COVERAGE, SHORT = 0.935, 0.4
_KEPT = ["estimator", "coverage", "unwarned_miss_rate", "warning_rate", "median_ci_length", "sets"]


def pairs(seed: int, number: int, replications: int) -> pd.DataFrame:
    """A row for each estimator whose assumptions the design meets, and that mostly gives a set."""
    with TemporaryDirectory() as folder:
        small = {"replications": replications, "jobs": 1, "report": False, "out": folder}
        table = simlab.run(design(seed, number), small, progress=False).table
    met = (table["parameter"] == "peer") & ~table["note"].str.contains(BROKEN)
    return table.loc[met & (table["sets"] > replications / 2), _KEPT].assign(design=number)


def search(
    seed: int, numbers: Iterable[int], replications: int, jobs: int | None
) -> Iterator[pd.DataFrame]:
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(partial(pairs, seed, replications=replications), numbers)


def misses(found: pd.DataFrame) -> pd.DataFrame:
    worst = found.sort_values("unwarned_miss_rate", ascending=False)
    return worst[worst["unwarned_miss_rate"] > TOO_MANY_MISSES]


def sound(found: pd.DataFrame) -> pd.DataFrame:
    """The pairs that need no warning."""
    return found[(found["coverage"] >= GOOD_COVERAGE) & (found["median_ci_length"] < SHORT)]


def command(settings: Settings, estimator: str) -> str:
    """For one estimator on a design."""
    own = {k: v for k, v in settings.items() if k.startswith(f"estimator.{estimator}.")}
    shared = {k: v for k, v in settings.items() if not k.startswith("estimator")}
    words = [
        f"{k}={v}".replace(" ", "") for k, v in (shared | {"estimator": estimator} | own).items()
    ]
    return shlex.join(["simlab", "run", *words])
