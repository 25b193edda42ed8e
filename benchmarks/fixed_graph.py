"""G2SLS on one fixed graph of 240 nodes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from linearmodels.iv import IV2SLS

import simlab
from benchmarks.measurement import Row, require_agreement, speed_row, time_in_turns

SIZE = 240
DENSITY = 0.02
REPLICATIONS = 5000
DESIGN = (
    f"network.size={SIZE}",
    f"network.density={DENSITY}",
    "estimator=g2sls",
    "estimator.g2sls.covariance=homoskedastic",
)


def fit(weights: np.ndarray, y: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """Return G2SLS's `peer` and its standard error, from two IV2SLS fits and a dense solve."""
    lagged = weights @ x
    peers = weights @ y
    exogenous = np.column_stack([np.ones(SIZE), x, lagged])
    first = IV2SLS(y, exogenous, peers, weights @ lagged).fit(cov_type="unadjusted").params.values
    best = weights @ np.linalg.solve(np.eye(SIZE) - first[3] * weights, exogenous @ first[:3])
    second = IV2SLS(y, exogenous, peers, best).fit(cov_type="unadjusted")
    return second.params.iloc[3], second.std_errors.iloc[3]


def samples(count: int) -> tuple[np.ndarray, Iterator[tuple[np.ndarray, np.ndarray]]]:
    """Draw G, and the y and x of each replication, as a user's script would."""
    rng = np.random.default_rng(0)
    links = (rng.random((SIZE, SIZE)) < DENSITY) & ~np.eye(SIZE, dtype=bool)
    weights = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    multiplier = np.linalg.inv(np.eye(SIZE) - 0.5 * weights)
    shocks = (rng.normal(size=(2, SIZE)) for _ in range(count))
    return weights, ((multiplier @ (x + 0.5 * (weights @ x) + error), x) for x, error in shocks)


def fit_by_hand(weights: np.ndarray, y: np.ndarray, x: np.ndarray) -> tuple[float, float]:
    """Return G2SLS's `peer` and its standard error, in NumPy. Both steps are just identified."""
    lagged = weights @ x
    exogenous = np.column_stack([np.ones(SIZE), x, lagged])
    regressors = np.column_stack([exogenous, weights @ y])
    instruments = np.column_stack([exogenous, weights @ lagged])
    first = np.linalg.solve(instruments.T @ regressors, instruments.T @ y)
    expected = np.linalg.solve(np.eye(SIZE) - first[3] * weights, exogenous @ first[:3])
    instruments[:, 3] = weights @ expected
    influence = np.linalg.solve(instruments.T @ regressors, instruments.T)
    residuals = y - regressors @ (influence @ y)
    return influence[3] @ y, np.sqrt(residuals @ residuals / SIZE * influence[3] @ influence[3])


def loop(method: Callable[..., tuple[float, float]], count: int) -> None:
    """Draw `count` samples on one graph, and fit each by a method."""
    weights, drawn = samples(count)
    for y, x in drawn:
        method(weights, y, x)


def measure() -> Iterator[Row]:
    # Each peer's name, method and replications, and how many times as fast we should be.
    peers = [("linearmodels loop", fit, 1500, 100), ("NumPy loop", fit_by_hand, 10_000, 7)]
    for name, method, count, target in peers:

        def plugin(sample: simlab.Sample, method: Callable = method) -> simlab.Estimate:
            peer, error = method(sample.lag(np.eye(SIZE)), sample.y, sample.x[:, 0])
            return simlab.Estimate({"peer": peer}, {"peer": error})

        require_agreement(DESIGN, {"g2sls": plugin}, 50)
        ours, theirs = time_in_turns(DESIGN, REPLICATIONS, partial(loop, method), count)
        workload = f"`g2sls`, fixed graph of {SIZE}, {REPLICATIONS:,} replications"
        yield speed_row(workload, ours, name, theirs, target)
