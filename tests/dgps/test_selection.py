from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

import simlab
from simlab import InputError
from simlab.api import plan_study
from simlab.core.streams import streams
from simlab.dgps.distributions import from_scores, sampler
from simlab.dgps.linear import Linear
from simlab.networks.degree_heterogeneity import DegreeHeterogeneity
from tests.helpers import row

FUNCTIONS = {
    "linear": lambda v: v,
    "exp": lambda v: np.exp(3 * stats.norm.cdf(v)),
    "sin": lambda v: np.sin(3 * stats.norm.cdf(v)),
}


def simulate(drawn, **options):
    return Linear(**options).draw([drawn], partial(streams, 0, replications=[0]))


@pytest.mark.parametrize("kind", FUNCTIONS)
def test_the_selection_term_enters_the_errors_and_its_mean_the_intercept(kind):
    drawn = DegreeHeterogeneity(size=30).draw(np.random.default_rng(0), 2, True)
    options = {"selection": kind, "selection_strength": 0.5}
    extra = simulate(drawn, **options).y[0] - simulate(drawn).y[0]
    term = extra - 0.5 * drawn.network.lag(extra)
    np.testing.assert_allclose(term, 0.5 * FUNCTIONS[kind](drawn.latent), atol=1e-12)
    mean = integrate.quad(lambda v: FUNCTIONS[kind](v) * stats.norm.pdf(v), -9, 9)[0]
    assert Linear(intercept=1, **options).truth(None)["intercept"] == pytest.approx(1 + mean / 2)


def test_homophily_links_those_whose_first_covariate_is_alike():
    generator = DegreeHeterogeneity(size=400, density=0.1, homophily=3)
    drawn = generator.draw(np.random.default_rng(0), 1, True)
    x = simulate(drawn, covariates=2, x_mean=5, x_sd=2).x[0]
    source, target = drawn.network.adjacency.nonzero()
    first, second = (np.corrcoef(each[source], each[target])[0, 1] for each in x)
    np.testing.assert_allclose(x[0], 5 + 2 * drawn.trait)
    assert first > 0.7 > 0.1 > abs(second)


@pytest.mark.parametrize("shape", ["student_t", "laplace", "uniform", "lognormal", "bernoulli"])
def test_a_covariate_keeps_its_distribution_under_homophily(shape):
    rng = np.random.default_rng(0)
    values = from_scores(shape, 0.3, 2, 5, np.sort(rng.normal(size=50_000)))
    assert (np.diff(values) >= 0).all()
    assert stats.ks_2samp(values, sampler(shape, 0.3, 2, 5)(rng, 50_000)).pvalue > 0.001


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dgp.selection=exp", "dgp.selection=exp needs a network with a latent variable"),
        ("network=degree_heterogeneity network.homophily=1 dgp.covariates=0", "needs a covariate"),
        ("network=degree_heterogeneity network.one_way=true", "network.directed=true"),
        ("network=transitivity network.subgroup_size=25", "leaves nobody outside"),
        ("estimator=leave_own_out estimator.leave_own_out.steps=1", "too few instruments"),
    ],
)
def test_what_cannot_work_is_refused(line, message):
    with pytest.raises(InputError, match=message):
        plan_study(line.split())


def test_selection_on_fixed_graphs_is_pointed_out():
    words = ["network=degree_heterogeneity", "dgp.selection=sin", "estimator=leave_own_out"]
    assert "sample.redraw=true" in plan_study(words).notes[0]
    assert plan_study([*words, "sample.redraw=true"]).notes == []


def test_the_latent_variable_reaches_a_users_dgp_and_no_estimator(run):
    hidden, shown = [], []

    def model(network, rng, latent):
        hidden.append(latent)
        return simlab.Outcome(rng.normal(size=network.n), rng.normal(size=network.n), {"peer": 0})

    def arrays(thing, depth=0):
        """Every array that can be reached through attributes, containers and closures."""
        if isinstance(thing, np.ndarray):
            return [thing] + ([] if thing.base is None else arrays(thing.base, depth))
        inside = [cell.cell_contents for cell in getattr(thing, "__closure__", None) or ()]
        inside += list(thing) if isinstance(thing, list | tuple) else []
        inside += list(
            (thing if isinstance(thing, dict) else getattr(thing, "__dict__", {})).values()
        )
        return [a for each in inside for a in arrays(each, depth + 1)] if depth < 7 else []

    def spy(sample):
        shown.extend(arrays(sample))
        return simlab.Estimate({"peer": 0})

    study = run("network=degree_heterogeneity", dgp=model, estimator=spy, replications=1)
    assert row(study)["failure_rate"] == 0
    assert hidden[-1].std() > 0.5
    assert len(shown) > 3
    assert not any(np.isin(hidden[-1], each).any() for each in shown if each.dtype == float)
    with pytest.raises(InputError, match="no latent variable"):
        run(dgp=model)
