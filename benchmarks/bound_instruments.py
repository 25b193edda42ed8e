"""One fit of `subnetwork_bounds` with its own bounds as instruments, on small wheels."""

import time
from collections.abc import Iterator

import simlab
from benchmarks.measurement import Row
from simlab.core.process import keep_freed_memory
from simlab.estimators.subnetwork_bounds import SubnetworkBounds

_WHEELS = "dgp=binary_game dgp.peer=0.7 network=wheel network.size=5 sample.networks=1500"
# This many samples are fitted,
_FITS = 10
# and a fit should take at most this long on average.
_MOST_SECONDS = 2


def _seconds_of_fit(replication: int) -> float:
    """Return the processor time of the fit to one replication."""
    sample = simlab.draw(_WHEELS.split(), replication=replication)
    estimator = SubnetworkBounds(nodes=((1, 2, 3, 4, 5),), instruments="bounds")
    start = time.process_time()
    estimator.fit(sample)
    return time.process_time() - start


def measure() -> Iterator[Row]:
    keep_freed_memory()  # as a run does
    times = [_seconds_of_fit(replication) for replication in range(_FITS)]
    mean = sum(times) / _FITS
    yield Row(
        "binary game, `instruments=bounds`, four parameters, 1,500 wheels of five",
        f"{mean:.2f} s a fit",
        "",
        f"slowest of {_FITS}: {max(times):.2f} s",
        f"at most {_MOST_SECONDS} s a fit",
        mean <= _MOST_SECONDS,
    )
