from itertools import product

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given
from scipy.optimize import minimize, minimize_scalar
from scipy.special import expit

import simlab
from simlab.core.network.dyads import dyads_of
from simlab.estimators.simulated_gmm import SimulatedGmm, link_model
from simlab.estimators.simulated_gmm.fit import fit_sample
from simlab.estimators.simulated_gmm.graphs import RandomGraph
from simlab.estimators.simulated_gmm.moments import Moments
from simlab.estimators.simulated_gmm.reports import ITSELF, UNASKED
from tests.helpers import failed, row, seeds, warned

DESIGN = (
    "network=dyadic_logit network.size=15 network.density=0.2 sample.networks=80 dgp.covariates=2 "
    "sample.distinct=true sample.redraw=true dgp.error_sd=0.5"
).split()


@given(seeds)
def test_the_mean_of_g_and_its_derivatives_match_all_graphs(seed):
    rng, size = np.random.default_rng(seed), 7
    p, v = (
        rng.choice([0, 1, *rng.random(4)], (size, size)) * (1 - np.eye(size)),
        rng.normal(size=size),
    )
    rows = np.array(list(product([0, 1], repeat=size)))

    def mean(p):
        return np.where(rows, p, 1 - p).prod(axis=1) @ (rows / np.maximum(rows.sum(1), 1)[:, None])

    law = RandomGraph(dyads_of(np.array([size])), p.ravel(), False)
    assert law.mean.toarray() == pytest.approx(np.array([mean(each) for each in p]), abs=1e-12)
    ends = (
        [mean(np.where(np.arange(size) == j, k, p[0])) @ v for j in range(size)] for k in (1, 0)
    )
    assert law.sensitivities(v)[:size] == pytest.approx(np.subtract(*ends), abs=1e-12)


@pytest.mark.parametrize("discrete", [True, False])
def test_the_link_model_matches_other_maximisers(discrete):
    rng, size = np.random.default_rng(0), 150
    x = rng.integers(6, size=size) if discrete else rng.normal(0, 2, size)
    gap, others = np.abs(x[:, None] - x).ravel(), ~np.eye(size, dtype=bool).ravel()
    reported = rng.random(size**2) < 0.05 + 0.75 * expit(3 - 1.5 * gap)
    asked = others & (rng.random(size**2) < 0.7)
    states = np.where(asked, reported, np.where(others, UNASKED, ITSELF))
    dyads, design = dyads_of(np.array([size])), sm.add_constant(gap.astype(float))

    plain = link_model.LinkModel(dyads, x[None], states, 0.0, 0.0).probabilities()
    theirs = sm.Logit(reported[asked], design[asked]).fit(disp=0).predict(design)
    assert plain == pytest.approx(np.where(asked, reported, theirs * others), abs=1e-5)

    def loss(t):
        q = t[2] + (1 - t[2] - t[3]) * expit(design[asked] @ t[:2])
        return -np.log(np.where(reported[asked], q, 1 - q)).sum()

    best = minimize(loss, [3, -1.5, 0.05, 0.2], method="Nelder-Mead", options={"xatol": 1e-6}).x
    model = link_model.LinkModel(dyads, x[None], states, "estimate", "estimate")
    assert model.rates == pytest.approx(best[2:], abs=1e-4)
    p = expit(design @ best[:2])
    if_linked, if_not = (np.where(reported, f, 1 - f) for f in (1 - best[3], best[2]))
    bayes = p * if_linked / (p * if_linked + (1 - p) * if_not)
    assert model.probabilities()[asked] == pytest.approx(bayes[asked], abs=1e-3)

    weights, theta = rng.normal(size=size**2), model._theta
    slopes = model.slopes(weights).sum(axis=0)
    for k, step in enumerate(1e-6 * np.eye(4)):
        ends = []
        for model._theta in (theta + step, theta - step):
            ends.append(weights @ model.probabilities())
        assert slopes[k] == pytest.approx((ends[0] - ends[1]) / 2e-6, rel=1e-5)


@pytest.mark.parametrize("peer", [-0.5, 0.3, 0.93])
def test_the_search_finds_the_minimum_of_the_papers_moments(peer):
    rng, n = np.random.default_rng(1), 120
    p = np.where(rng.random((n, n)) < 0.03, 0.97, 0.001) * (1 - np.eye(n))
    law = RandomGraph(dyads_of(np.array([n])), p.ravel(), False)
    true, second, third = (law.weights(law.links(rng)) for _ in range(3))
    x, mean = rng.normal(size=n), law.mean
    y = np.linalg.solve(np.eye(n) - peer * true, x + 2 * true @ x + 0.1 * rng.normal(size=n))
    z = np.array([x, mean @ x, mean @ mean @ x, mean @ mean @ mean @ x])
    v = np.column_stack([x, third @ x])

    def literal(b):
        left = z @ (np.eye(n) - b * second)
        return np.linalg.lstsq(left @ np.linalg.solve(np.eye(n) - b * third, v), left @ y)

    moments = Moments(y, z, second, [third], [v])
    b, slopes, _ = moments.minimum()
    best = minimize_scalar(
        lambda b: literal(b)[1][0], bounds=(-0.99, 0.99), options={"xatol": 1e-9}
    )
    assert [b, *slopes] == pytest.approx([best.x, *literal(best.x)[0]], abs=1e-6)
    assert np.square(z @ moments.residuals(b, slopes)).sum() == pytest.approx(best.fun, rel=1e-6)


@pytest.mark.parametrize("options", [{}, {"isolates": "intercept"}, {"contextual": False}])
def test_with_every_link_known_it_is_2sls(run, options):
    chosen = {"tsls": options | {"covariance": "cluster"}, "simulated_gmm": options}
    study = run(*DESIGN, estimator=chosen, replications=2)
    data = study.replications.sel(cell=0, replication=1)
    assert data["estimate"][0].equals(data["estimate"][1].assign_coords(estimator="tsls"))
    # The study took a short cut. The whole method must come to the same.
    whole = fit_sample(SimulatedGmm(**options), simlab.replay(study.path, 0, 1), clustered=True)
    theirs = data.sel(estimator="tsls", parameter=list(whole.values))
    assert list(whole.values.values()) == pytest.approx(theirs["estimate"].values, abs=1e-8)
    assert np.sqrt(whole.covariance.diagonal()) == pytest.approx(
        theirs["std_error"].values, rel=1e-7
    )


@pytest.mark.slow
def test_it_is_centred_and_covers_where_2sls_does_not(run):
    words = ["observe.unasked=0.4", "observe.missed=0.15", "estimator.simulated_gmm.missed=0.15"]
    study = run(*DESIGN, *words, estimator=["tsls", "simulated_gmm"], replications=160)
    ours = row(study, estimator="simulated_gmm")
    assert abs(ours["median_bias"]) < 3 * ours["median_bias_mcse"]
    assert ours["t_sd"] == pytest.approx(1, abs=0.16)
    assert ours["warning_rate"] < 0.15
    assert not ours["note"].startswith("assumption")
    naive = row(study, estimator="tsls")
    assert naive["median_bias"] < -6 * naive["median_bias_mcse"]


@pytest.mark.parametrize("unasked", [0, 0.3])
def test_with_few_networks_it_advises_only_a_covariance_that_it_has(run, unasked):
    words = ["sample.networks=6", f"observe.unasked={unasked}", "estimator=simulated_gmm"]
    study = run("network.size=20", "network.density=0.2", *words, replications=1)
    [(codes, message)] = study.failures[["code", "message"]].to_numpy()
    assert "few_clusters" in codes.split()
    assert "Use covariance=robust." in message
    assert "cr2" not in message


@pytest.mark.slow
def test_it_says_when_its_link_model_is_wrong_or_vague(run):
    words = "sample.networks=30 sample.distinct=true estimator=simulated_gmm observe.unasked=0.3"
    study = run(*words.split(), "network=small_world", "network.size=30", replications=3)
    assert warned(study, "friends of friends") == [3]
    study = run(*words.split(), "network=degree_heterogeneity", "network.size=30", replications=3)
    assert warned(study, "unevenly spread") == [3]
    words = "observe.missed=0.2 estimator.all.missed=estimate network.density=0.05 network.gap=-0.3"
    study = run(*DESIGN, *words.split(), estimator="simulated_gmm", replications=6)
    assert (
        warned(study, "say little about the rate of missed")[0] + failed(study)["count"].sum() == 6
    )
    study = run(*DESIGN, "observe.missed=0.2", estimator="simulated_gmm", replications=1)
    assert "are not those given to the estimator" in " ".join(study.manifest["notes"])
