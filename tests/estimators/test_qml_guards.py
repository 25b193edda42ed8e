"""qml gives no estimate from a sample that is not finite, and lets go of its networks."""

import gc
import weakref

import numpy as np
import pytest

import simlab
from simlab.core.network import Network
from simlab.core.sample import Block, Networks
from simlab.estimators.qml import Qml

pytestmark = pytest.mark.filterwarnings("ignore::simlab.core.errors.Caution")


@pytest.fixture(scope="module")
def sample():
    return simlab.draw("network.size=70", "network.density=0.05", "sample.networks=2")


def fit(estimator, network, y, x, names):
    block = Block(y, x, names, Networks([network] * len(y)))
    return estimator.fit_block(block, estimator.prepare(network))


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("variable", ["y", "x"])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("traces", ["exact", "sparse"])
def test_a_sample_that_is_not_finite_fails_alone(
    sample, traces, correlated, count, variable, value
):
    estimator = Qml(traces=traces, correlated_errors=correlated)
    data = {name: np.stack([getattr(sample, name)] * count) for name in ("y", "x")}
    data[variable][0, 3] = value
    fits = fit(estimator, sample.network, data["y"], data["x"], sample.names)
    assert list(fits.failures) == [0]
    assert np.isfinite(fits.std_errors["peer"][1:]).all()


@pytest.mark.parametrize("traces", ["exact", "sparse"])
def test_a_fitted_network_is_freed_without_the_garbage_collector(sample, traces):
    network = Network.from_graphs([sample.adjacency])
    gc.disable()
    try:
        fit(Qml(traces=traces), network, sample.y[None], sample.x[None], sample.names)
        alive = weakref.ref(network)
        del network
        assert alive() is None
    finally:
        gc.enable()
