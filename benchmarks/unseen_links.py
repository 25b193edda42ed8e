"""One fit of `unobserved_links` with 200 bootstrap draws, on 480 groups of 20."""

from collections.abc import Iterator

import numpy as np

import simlab
from benchmarks.measurement import Row, seconds, speed_row
from simlab.estimators.unobserved_links import UnobservedLinks

SIZE = 20
GROUPS = 480
# The number of bootstrap draws in a fit.
DRAWS = 200
# simlab and the loop each fit this many times, in turns.
TURNS = 20
NAMES = ("x1", "x2", "x3")


def sample(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw the outcomes, (GROUPS, SIZE), and the covariates, (GROUPS, SIZE, 3)."""
    links = (rng.random((GROUPS, SIZE, SIZE)) < 0.5) & ~np.eye(SIZE, dtype=bool)
    weights = links / links.sum(axis=2, keepdims=True)
    x = rng.normal(size=(GROUPS, SIZE, 3))
    index = x @ [1.5, 2, 0] + weights @ x @ [0.9, 0, 0.6] + rng.normal(size=(GROUPS, SIZE))
    return np.linalg.solve(np.eye(SIZE) - 0.7 * weights, index[..., None])[..., 0], x


def peer_by_lstsq(y: np.ndarray, x: np.ndarray) -> float:
    """Estimate `peer`, by one `lstsq` of all 20 outcomes on each member's covariates."""
    y, x = y - y.mean(axis=0), x - x.mean(axis=0)
    effects = np.stack([np.linalg.lstsq(x[:, j], y)[0] for j in range(SIZE)], axis=2)
    diagonal = np.trace(effects, axis1=1, axis2=2) / SIZE
    total = effects.sum(axis=(1, 2)) / SIZE
    a, _ = np.linalg.solve([diagonal[1:], total[1:]], [1, 1])
    # With own[x3] = context[x2] = 0: own[x2] = 1/a, and own[x2] = (1 − peer) total[x2].
    return 1 - 1 / (a * total[1])


def loop(y: np.ndarray, x: np.ndarray) -> simlab.Estimate:
    """Estimate `peer` and its bootstrap interval, as a user's script would."""
    picks = np.random.default_rng(1).integers(GROUPS, size=(DRAWS, GROUPS))
    draws = [peer_by_lstsq(y[each], x[each]) for each in picks]
    ends = np.quantile(draws, [0.025, 0.975], method="weibull")
    return simlab.Estimate(
        {"peer": peer_by_lstsq(y, x)}, {}, {"peer": simlab.ConfidenceSet([ends])}
    )


def ours(y: np.ndarray, x: np.ndarray) -> simlab.Estimate:
    """Estimate `peer` and its interval with simlab, from the same bootstrap draws."""
    estimator = UnobservedLinks(restrictions=("context[x2]=0", "own[x3]=0"), bootstrap=DRAWS)
    group = np.repeat(np.arange(GROUPS), SIZE)
    rng = np.random.default_rng(1)
    return estimator.estimate(y.ravel(), x.reshape(-1, 3), NAMES, group, {}, rng)


def measure() -> Iterator[Row]:
    y, x = sample(np.random.default_rng(0))
    fits = ours(y, x), loop(y, x)
    numbers = [(fit.values["peer"], *fit.confidence_sets["peer"].hull) for fit in fits]
    np.testing.assert_allclose(*numbers, rtol=1e-8)
    turns = [(seconds(lambda: ours(y, x)), seconds(lambda: loop(y, x))) for _ in range(TURNS)]
    mine, theirs = np.mean(turns, axis=0)
    workload = f"`unobserved_links`, {GROUPS} groups of {SIZE}, {DRAWS} bootstrap draws"
    yield speed_row(workload, mine, "lstsq loop", theirs, target=20)
