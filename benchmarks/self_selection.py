"""A whole replication of Jochmans (2023): graphs, outcomes and both estimators."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from linearmodels.iv import IV2SLS
from scipy.stats import norm

import simlab
from benchmarks.measurement import Row, require_agreement, speed_row, time_in_turns

DENSITY, STEPS = 0.25, 4
# Networks, their size, our replications, the peer's, and the ratio to reach.
WORKLOADS = [(250, 25, 500, 50, 35), (25, 250, 100, 25, 12)]


def normalised(links: np.ndarray) -> np.ndarray:
    return links / np.maximum(links.sum(axis=1, keepdims=True), 1)


def columns(links: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """For one network: y, x, Gy, Gx to G⁴x, and Q₁x to Q₄x by a loop over its nodes."""
    weights, lags = normalised(links), [x]
    for _ in range(STEPS):
        lags.append(weights @ lags[-1])
    means = np.empty((len(x), STEPS))
    for i in range(len(x)):
        rest = normalised(np.delete(np.delete(links, i, axis=0), i, axis=1))
        values = np.delete(x, i)
        for s in range(STEPS):
            values = rest @ values
            means[i, s] = values.mean()
    return np.column_stack([y, x, weights @ y, *lags[1:], means])


def fit(networks: list[np.ndarray]) -> list[simlab.Estimate]:
    data = np.vstack(networks)
    group = np.repeat(np.arange(len(networks)), len(networks[0]))
    y, own, both = data[:, 0], np.column_stack([np.ones(len(data)), data[:, 1]]), data[:, [3, 2]]
    models = [
        IV2SLS(y, np.column_stack([own, data[:, 3]]), data[:, 2], data[:, 4:7]),
        IV2SLS(y, own, both, data[:, 7:]),
    ]
    fits = [model.fit(cov_type="clustered", clusters=group) for model in models]
    return [
        simlab.Estimate({"peer": f.params.iloc[-1]}, {"peer": f.std_errors.iloc[-1]}) for f in fits
    ]


def loop(networks: int, size: int, count: int) -> None:
    rng, threshold = np.random.default_rng(0), -np.sqrt(2) * norm.ppf(DENSITY)
    for _ in range(count):
        data = []
        for _ in range(networks):
            latent, x = rng.normal(size=size), rng.normal(1, 1, size)
            links = (latent[:, None] + latent > threshold).astype(float)
            np.fill_diagonal(links, 0)
            weights = normalised(links)
            index = x + 0.5 * weights @ x + latent + rng.normal(size=size)
            data.append(columns(links, np.linalg.solve(np.eye(size) - 0.5 * weights, index), x))
        fit(data)


def refit(sample: simlab.Sample) -> list[simlab.Estimate]:
    members = [np.flatnonzero(sample.group == g) for g in np.unique(sample.group)]
    return fit(
        [columns(sample.adjacency[m][:, m].toarray(), sample.y[m], sample.x[m, 0]) for m in members]
    )


def exogenous(sample: simlab.Sample) -> simlab.Estimate:
    return refit(sample)[0]


def endogenous(sample: simlab.Sample) -> simlab.Estimate:
    return refit(sample)[1]


def measure() -> Iterator[Row]:
    for networks, size, replications, peer_replications, target in WORKLOADS:
        design = (
            *("network=degree_heterogeneity", f"network.size={size}", f"network.density={DENSITY}"),
            *(f"sample.networks={networks}", "sample.distinct=true", "sample.redraw=true"),
            *("dgp.x_mean=1", "dgp.selection=linear", "estimator=tsls,leave_own_out"),
            *(f"estimator.tsls.powers={STEPS}", "estimator.all.covariance=cluster"),
        )
        require_agreement(design, {"tsls": exogenous, "leave_own_out": endogenous}, 2)
        peer = partial(loop, networks, size)
        ours, theirs = time_in_turns(design, replications, peer, peer_replications)
        workload = f"Jochmans, {networks} networks of {size}, both estimators"
        yield speed_row(workload, ours, "NumPy loop and linearmodels", theirs, target)
