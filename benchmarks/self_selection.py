"""A whole replication of Jochmans (2023): graphs, outcomes and both estimators."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from linearmodels.iv import IV2SLS
from scipy.stats import norm

import simlab
from benchmarks.measurement import Row, require_agreement, speed_row, time_in_turns

DENSITY = 0.25
# Both estimators use instruments from walks of up to this many links.
STEPS = 4
# Networks, their size, our replications, the peer's, and the ratio to reach.
WORKLOADS = [(250, 25, 500, 50, 35), (25, 250, 100, 25, 12)]


def normalised(links: np.ndarray) -> np.ndarray:
    """Return G: the links, with each row divided by its sum."""
    return links / np.maximum(links.sum(axis=1, keepdims=True), 1)


def columns(links: np.ndarray, y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return one network's columns y, x, Gy, Gx to G⁴x, and Q₁x to Q₄x, by a loop over nodes."""
    weights = normalised(links)
    lags = [x]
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
    """Fit `tsls` and then `leave_own_out` with linearmodels, from each network's `columns`."""
    data = np.vstack(networks)
    group = np.repeat(np.arange(len(networks)), len(networks[0]))
    y, x, gy, gx = data[:, :4].T
    higher_powers = data[:, 4 : 3 + STEPS]
    left_out_means = data[:, 3 + STEPS :]
    exogenous = np.column_stack([np.ones(len(data)), x])
    models = [
        IV2SLS(y, np.column_stack([exogenous, gx]), gy, higher_powers),
        IV2SLS(y, exogenous, np.column_stack([gx, gy]), left_out_means),
    ]
    fits = [model.fit(cov_type="clustered", clusters=group) for model in models]
    return [
        simlab.Estimate({"peer": f.params.iloc[-1]}, {"peer": f.std_errors.iloc[-1]}) for f in fits
    ]


def loop(networks: int, size: int, count: int) -> None:
    """Draw and fit `count` replications, as a user's script would."""
    rng = np.random.default_rng(0)
    threshold = -np.sqrt(2) * norm.ppf(DENSITY)
    for _ in range(count):
        data = []
        for _ in range(networks):
            latent = rng.normal(size=size)
            x = rng.normal(1, 1, size)
            links = (latent[:, None] + latent > threshold).astype(float)
            np.fill_diagonal(links, 0)
            weights = normalised(links)
            index = x + 0.5 * weights @ x + latent + rng.normal(size=size)
            data.append(columns(links, np.linalg.solve(np.eye(size) - 0.5 * weights, index), x))
        fit(data)


def refit(sample: simlab.Sample) -> list[simlab.Estimate]:
    """Fit one of simlab's samples by both of the script's estimators."""
    members = [np.flatnonzero(sample.group == g) for g in np.unique(sample.group)]
    return fit(
        [columns(sample.adjacency[m][:, m].toarray(), sample.y[m], sample.x[m, 0]) for m in members]
    )


def script_tsls(sample: simlab.Sample) -> simlab.Estimate:
    return refit(sample)[0]


def script_leave_own_out(sample: simlab.Sample) -> simlab.Estimate:
    return refit(sample)[1]


def measure() -> Iterator[Row]:
    for networks, size, replications, peer_replications, target in WORKLOADS:
        design = (
            *("network=degree_heterogeneity", f"network.size={size}", f"network.density={DENSITY}"),
            *(f"sample.networks={networks}", "sample.distinct=true", "sample.redraw=true"),
            *("dgp.x_mean=1", "dgp.selection=linear", "estimator=tsls,leave_own_out"),
            *(f"estimator.tsls.powers={STEPS}", "estimator.all.covariance=cluster"),
        )
        plugins = {"tsls": script_tsls, "leave_own_out": script_leave_own_out}
        require_agreement(design, plugins, count=2)
        peer = partial(loop, networks, size)
        ours, theirs = time_in_turns(design, replications, peer, peer_replications)
        workload = f"Jochmans, {networks} networks of {size}, both estimators"
        yield speed_row(workload, ours, "NumPy loop and linearmodels", theirs, target)
