"""The control function against a literal version, and under self-selection."""

from dataclasses import replace

import numpy as np
import pytest
from linearmodels.iv import IV2SLS
from scipy.linalg import orth
from scipy.stats import rankdata

import simlab
from tests.helpers import matrices, numbers, real_data, row, words

SELECTION = "network=degree_heterogeneity dgp.selection=linear dgp.x_mean=1 sample.redraw=true"


def literal(sample, both=False, effects=False, covariance="robust"):
    """Fit the control function with linearmodels, from plain powers of the ranks of degree."""
    g, exogenous, excluded = matrices(sample)
    links = sample.adjacency.toarray()
    others = np.bincount(sample.group)[sample.group] - 1
    alone = 1.0 * (links.sum(axis=1) == 0)
    controls = [np.ones(len(g)), alone, g @ alone]
    degrees = [links.sum(axis=1), links.sum(axis=0)] if both else [links.sum(axis=1)]
    for degree in degrees:
        controls += [(rankdata(degree / others) / len(g)) ** power for power in (1, 2, 3, 4)]
    if effects:
        controls += [sample.group == m for m in range(sample.group.max() + 1)]
    exogenous = np.hstack([orth(np.transpose(controls)), exogenous[:, 1:]])
    clusters = {"clusters": sample.group} if covariance == "clustered" else {}
    return IV2SLS(sample.y, exogenous, g @ sample.y, excluded).fit(cov_type=covariance, **clusters)


def agree(fit, other):
    """Assert that a fit has the estimates and standard errors of one from linearmodels."""
    count = len(fit.values)
    assert "intercept" not in fit.values
    np.testing.assert_allclose(numbers(fit.values), other.params[-count:], rtol=1e-7)
    np.testing.assert_allclose(numbers(fit.std_errors), other.std_errors[-count:], rtol=1e-7)


@pytest.mark.filterwarnings("ignore::simlab.core.errors.Caution")
def test_it_equals_a_literal_version_on_the_villages(shared_data):
    sample = real_data(shared_data / "kfamily")[0][0]
    agree(simlab.estimate(sample, "control_function"), literal(sample))
    options = {"degrees": "both", "fixed_effects": "global", "covariance": "cluster"}
    fit = simlab.estimate(sample, "control_function", **options)
    agree(fit, literal(sample, both=True, effects=True, covariance="clustered"))


@pytest.mark.parametrize(
    "design",
    [
        f"{SELECTION} network.size=300 network.density=0.1 network.shock_sd=1",
        f"{SELECTION} network.size=[12,30] sample.networks=20 sample.distinct=true",
        "network=groups network.sizes=[3,5,9] sample.networks=20",  # every rank is tied
    ],
)
def test_it_equals_a_literal_version_on_one_network_and_on_many(design):
    sample = simlab.draw(*design.split())
    agree(simlab.estimate(sample, "control_function"), literal(sample))


def test_the_origins_of_y_and_x_do_not_matter():
    sample = simlab.draw("network.size=30", "network.density=0.06", "sample.networks=20")
    moved = replace(sample, y=sample.y + 7, x=sample.x - 3)
    first, second = (simlab.estimate(each, "control_function") for each in (sample, moved))
    np.testing.assert_allclose(numbers(first.values), numbers(second.values), rtol=1e-8)


@pytest.mark.slow
def test_it_holds_its_level_under_selection_where_tsls_fails(run):
    study = run(
        *words(
            SELECTION,
            "network.size=25 sample.networks=100 sample.distinct=true replications=600",
            "estimator=tsls,control_function estimator.all.covariance=cr2",
        )
    )
    ours, plain = (row(study, estimator=each) for each in ("control_function", "tsls"))
    assert plain["coverage"] < 0.05
    assert "assumption broken" in plain["note"]
    assert "assumption broken" not in ours["note"]
    assert ours["coverage"] == pytest.approx(0.95, abs=0.025)
    assert abs(ours["median_bias"]) < 0.03
