"""Estimators for `check` to judge: three with subtle faults, and three that are right."""

import numpy as np
from scipy.linalg import eigh
from scipy.stats import norm

import simlab
from simlab import ConfidenceSet, Estimate


def _model(sample, powers=2):
    lags = [sample.x]
    while len(lags) <= powers:
        lags.append(sample.lag(lags[-1]))
    exogenous = np.column_stack([np.ones(len(sample.y)), *lags[:2]])
    names = ["intercept", *(f"{kind}[{n}]" for kind in ("own", "context") for n in sample.names)]
    regressors = np.column_stack([exogenous, sample.lag(sample.y)])
    return [*names, "peer"], regressors, np.column_stack([exogenous, *lags[2:]])


def _iv(y, regressors, instruments, second_stage=False):
    fitted = instruments @ np.linalg.lstsq(instruments, regressors)[0]
    weights = np.linalg.pinv(fitted)
    values = weights @ y
    residuals = y - (fitted if second_stage else regressors) @ values
    return values, np.linalg.norm(weights * residuals, axis=1)


def _named(names, *columns):
    return (dict(zip(names, each, strict=True)) for each in columns)


def mixed_labels(sample):
    _, *model = _model(sample)
    names = [f"{kind}[{n}]" for n in sample.names for kind in ("own", "context")]
    return Estimate(*_named(["intercept", *names, "peer"], *_iv(sample.y, *model)))


def one_sided(sample):
    values, errors = _iv(sample.y, *_model(sample)[1:])
    reach = norm.ppf(sample.level) * errors[-1]
    return Estimate(
        confidence_sets={"peer": ConfidenceSet([(values[-1] - reach, values[-1] + reach)])}
    )


def second_stage(sample):
    names, *model = _model(sample)
    return Estimate(*_named(names, *_iv(sample.y, *model, second_stage=True)))


def liml(sample):
    names, regressors, instruments = _model(sample, powers=3)
    both = np.column_stack([sample.y, regressors[:, -1]])
    short, full = (
        both - z @ np.linalg.lstsq(z, both)[0] for z in (regressors[:, :-1], instruments)
    )
    kappa = eigh(short.T @ short, full.T @ full, eigvals_only=True)[0]
    tilted = regressors.copy()
    tilted[:, -1] -= kappa * full[:, 1]
    return Estimate(*_named(names, *_iv(sample.y, regressors, tilted)))


def bootstrap(sample, draws=99):
    """Percentile intervals, from resampling the networks."""
    names, regressors, instruments = _model(sample)
    products = instruments.T[:, None] * np.column_stack([regressors, sample.y]).T
    sums = sample.network.group_sums(products)
    counts = sample.rng.multinomial(sums.shape[2], [1 / sums.shape[2]] * sums.shape[2], draws + 1)
    counts[0] = 1
    systems = np.einsum("ijm,bm->bij", sums, counts)
    found = np.linalg.solve(systems[..., :-1], systems[..., -1:])[..., 0]
    tails = [(1 - sample.level) / 2, (1 + sample.level) / 2]
    sets = [
        ConfidenceSet([ends]) for ends in np.quantile(found[1:], tails, axis=0, method="weibull").T
    ]
    return Estimate(*_named(names, found[0], found[1:].std(axis=0, ddof=1), sets))


def two_peer_outcomes(network, rng):
    """Boys and girls respond differently to their peers."""
    x, girl = rng.normal(1, 1, network.n), rng.random(network.n) < 0.5
    y = index = 1 + x + 0.5 * girl + rng.normal(0, 0.75, network.n)
    for _ in range(50):
        y = index + np.where(girl, 0.5, 0.2) * network.lag(y)
    truth = {"peer_girls": 0.5, "peer_boys": 0.2, "own[x]": 1, "girl": 0.5}
    return simlab.Outcome(y, x, truth, columns={"girl": girl})


def two_peers(sample):
    girl, x = sample.columns["girl"], sample.x[:, 0]
    exogenous = np.column_stack([x**0, x, girl])
    peers, lags = (np.column_stack([girl, ~girl]) * sample.lag(v)[:, None] for v in (sample.y, x))
    found = _iv(sample.y, np.hstack([exogenous, peers]), np.hstack([exogenous, lags]))
    return Estimate(*_named(["intercept", "own[x]", "girl", "peer_girls", "peer_boys"], *found))
