"""Quasi-maximum likelihood on one fixed graph of 240 nodes."""

import contextlib
import io
import warnings
from collections.abc import Iterator

import numpy as np
from libpysal.weights import W, full2W
from spreg import ML_Lag

import simlab
from benchmarks.fixed_graph import DENSITY, SIZE, samples
from benchmarks.measurement import Row, require_agreement, speed_row, time_in_turns

REPLICATIONS = 5000
DESIGN = (
    f"network.size={SIZE}",
    f"network.density={DENSITY}",
    "estimator=qml",
    "estimator.qml.covariance=homoskedastic",  # the errors that spreg gives
)


def fit(w: W, lagged: np.ndarray, y: np.ndarray, x: np.ndarray) -> simlab.Estimate:
    """Fit by the default method of spreg's ML_Lag, which prints its name at every call."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = ML_Lag(y[:, None], np.column_stack([x, lagged]), w)
    return simlab.Estimate({"peer": model.rho}, {"peer": model.std_err[-1]})


def loop(count: int) -> None:
    """Draw `count` samples on one graph, and fit each with spreg."""
    weights, drawn = samples(count)
    w = full2W(weights, silence_warnings=True)
    for y, x in drawn:
        fit(w, weights @ x, y, x)


def with_spreg(sample: simlab.Sample) -> simlab.Estimate:
    """Fit one of simlab's samples with spreg, as a plugin."""
    w = full2W(sample.lag(np.eye(SIZE)), silence_warnings=True)
    return fit(w, sample.lag(sample.x), sample.y, sample.x)


def measure() -> Iterator[Row]:
    require_agreement(DESIGN, {"qml": with_spreg}, count=20, tolerance=1e-5)
    ours, theirs = time_in_turns(DESIGN, REPLICATIONS, loop, peer_replications=500)
    workload = f"`qml`, fixed graph of {SIZE}, {REPLICATIONS:,} replications"
    yield speed_row(workload, ours, "spreg's ML_Lag", theirs, target=50)
