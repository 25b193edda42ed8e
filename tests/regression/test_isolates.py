"""isolates=intercept: results must not depend on where y or x has its zero."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simlab
from simlab.core.network import Network
from simlab.core.sample import Block, Networks
from simlab.engine.fitting import Fitter
from simlab.estimators.anderson_rubin import AndersonRubin
from simlab.estimators.g2sls import G2sls
from simlab.estimators.gmm import Gmm
from simlab.estimators.leave_own_out import LeaveOwnOut
from simlab.estimators.ols import Ols
from simlab.estimators.potential_iv import PotentialIv
from simlab.estimators.probit import Probit
from simlab.estimators.qml import Qml
from simlab.estimators.tsls import Tsls
from tests.estimators.test_linear_estimators import simulate
from tests.helpers import block_of, random_graph, seeds

EFFECTS = ("none", "global", "local")
INVARIANT = [
    *(kind(fixed_effects=each) for kind in (Ols, G2sls, AndersonRubin) for each in EFFECTS),
    *(Tsls(fixed_effects=each, powers=3, isolate_instruments=True) for each in EFFECTS),
    *(kind(fixed_effects=each) for kind in (Qml, Gmm) for each in EFFECTS[:2]),
    G2sls(contextual=False),
    LeaveOwnOut(),
    PotentialIv(grid=(-0.9, 0, 0.4, 0.9)),
]


def peer(estimator, graphs, y, x, isolates="intercept"):
    """Return every result about `peer`: its estimate, standard error and interval, or its set."""
    record = Fitter(estimator.model_copy(update={"isolates": isolates}))(block_of(graphs, y, x))
    assert not record["status"].any()
    return [values for name, values in record.items() if name.endswith(":peer")]


def sample(seed, directed=True):
    """Return sparse graphs, which have isolates, with two replications of y and x on them."""
    rng = np.random.default_rng(seed)
    graphs = [random_graph(rng, size, 0.1, directed) for size in (20, 20, 25, 30) * 2]
    return graphs, *simulate(graphs, rng, count=2)


@pytest.mark.parametrize("estimator", INVARIANT, ids=lambda each: type(each).__name__)
@settings(max_examples=2)
@given(seeds, st.floats(3, 50))
def test_shifting_y_and_x_moves_nothing_of_peer(estimator, seed, shift):
    graphs, y, x = sample(seed)
    moved = y + shift, x - [shift, 2]
    np.testing.assert_allclose(peer(estimator, graphs, *moved), peer(estimator, graphs, y, x), 1e-6)
    assert not np.allclose(*(peer(estimator, graphs, *each, "zero")[0] for each in ((y, x), moved)))


@pytest.mark.parametrize("directed", [False, True])
def test_textbook_2sls_depends_on_the_origin_of_x_only_if_isolates_are_named(directed):
    graphs, y, x = sample(0, directed)
    plain = peer(Tsls(), graphs, y, x)
    np.testing.assert_allclose(peer(Tsls(), graphs, y + 9, x), plain, rtol=1e-8)
    assert np.allclose(peer(Tsls(), graphs, y, x + 9), plain, rtol=1e-8) != directed


def test_probit_takes_it_too():
    graphs, y, x = sample(0)
    choices = (y > np.median(y)).astype(float)
    plain = peer(Probit(), graphs, choices, x)
    np.testing.assert_allclose(peer(Probit(), graphs, choices, x + 9), plain, rtol=1e-7)
    np.testing.assert_array_equal(*(peer(Probit(), graphs, choices, x, v) for v in (True, "zero")))


@pytest.mark.parametrize(
    "kind", [Ols, Tsls, G2sls, AndersonRubin, LeaveOwnOut], ids=lambda kind: kind.__name__
)
@pytest.mark.parametrize("covariance", ["robust", "cr2", "wild"])
def test_a_redrawn_graph_without_isolates_is_fitted_as_it_would_be_alone(kind, covariance):
    rng = np.random.default_rng(0)
    ring = np.roll(np.eye(12, dtype=bool), 1, axis=1)
    with_isolates = [random_graph(rng, 12, 0.15) for _ in range(11)]
    without_isolates = [random_graph(rng, 12, 0.15) | ring for _ in range(11)]
    draws = [with_isolates, without_isolates]
    y, x = (np.concatenate(v) for v in zip(*(simulate(g, rng, 1) for g in draws), strict=True))
    block = Block(y, x, ("x1", "x2"), Networks([Network.from_graphs(g) for g in draws]))
    fitter = Fitter(kind(isolates="intercept", covariance=covariance, small_sample=True))
    together, apart = fitter(block), fitter(block_of(without_isolates, y[1:], x[1:]))
    assert not together["status"].any()
    for name in (name for name in apart if name.endswith((":peer", ":effective_f"))):
        np.testing.assert_allclose(together[name][1], apart[name][0], rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("covariance", ["sandwich", "homoskedastic"])
def test_a_dummy_of_ones_own_for_the_isolates_keeps_its_standard_error(covariance):
    sample = simlab.draw("network.size=200", "network.density=0.01")
    x = np.column_stack([sample.x, sample.network.out_degree == 0])
    sample = replace(sample, x=x, names=("x", "alone"))
    plain, doubled = (
        simlab.estimate(sample, "qml", isolates=each, covariance=covariance)
        for each in ("zero", "intercept")
    )
    assert doubled.std_errors == pytest.approx(plain.std_errors)
