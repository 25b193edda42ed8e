"""Effects, other targets that depend on the sample, and models of sums."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import simlab
from simlab.core.network import Network, SparseStack
from simlab.core.sample import Networks, networks_of
from simlab.engine import Fitter
from simlab.estimators.gmm import Gmm
from simlab.estimators.qml import Qml
from simlab.estimators.tsls import Tsls
from simlab.models.linear import effects_of
from simlab.models.spillover import spillover_if_all_linked, spillover_on
from tests.estimators.test_references import load
from tests.helpers import block_of, failed, normalised, random_graph, row, seeds, write

EFFECTS = ["multiplier", "direct[x]", "indirect[x]", "total[x]"]


def dense(g, peer, own, context):
    inverse = np.linalg.inv(np.eye(len(g)) - peer * g)
    s = inverse @ (own * np.eye(len(g)) + context * g)
    return np.array([inverse.sum(), s.trace(), s.sum() - s.trace(), s.sum()]) / len(g)


def ours(network, peer, own=1.5, context=-0.4):
    spillover = spillover_on(Networks([network] * len(peer)), peer)
    given = {"peer": peer, "own[x]": own + 0 * peer, "context[x]": context + 0 * peer}
    return effects_of(given, spillover, True)


@given(seeds, st.booleans(), st.sampled_from(["inverses", "eigenvalues", "series"]))
def test_effects_and_their_gradients_match_a_dense_computation(seed, directed, way):
    rng = np.random.default_rng(seed)
    graphs = [random_graph(rng, size, 0.15, directed) for size in (6, 6, 15)]
    network, g = Network.from_graphs(graphs), normalised(*graphs)
    if way == "series":
        network = Network([SparseStack(network.adjacency, network.sizes)])
    peer = rng.uniform(-0.95, 0.95, 2 if way == "inverses" else 10)
    found = ours(network, peer)
    values = np.array([found[name].value for name in EFFECTS])
    assert pytest.approx(np.array([dense(g, b, 1.5, -0.4) for b in peer]), abs=1e-10) == values.T
    for k, name in enumerate(["peer", "own[x]", "context[x]"]):
        slopes = dense(g, *np.array([peer[0], 1.5, -0.4]) + 1e-20j * np.eye(3)[k]).imag / 1e-20
        gradient = [found[effect].gradient.get(name, [0])[0] for effect in EFFECTS]
        assert gradient == pytest.approx(slopes, rel=1e-8, abs=1e-9)


def test_complete_groups_need_no_graph():
    graphs, peer = [1 - np.eye(size) for size in (1, 2, 5, 5)], np.array([-0.6, 0.3])
    network = Network.from_graphs(graphs)
    exact = spillover_on(Networks([network] * 2), peer)
    assert np.array(spillover_if_all_linked(network.sizes, peer)) == pytest.approx(np.array(exact))


def test_kfamily(shared_data):
    block, _ = load(shared_data / "kfamily", "edges.csv")
    found = ours(block[0].network, np.array([0.4]), own=1, context=0)
    assert found["multiplier"].value == pytest.approx(1.5002365677, abs=1e-10)
    assert found["direct[x]"].value == pytest.approx(1.0172609776, abs=1e-10)


def test_a_large_network_gets_them_from_sparse_products():
    """Its parts are copies of one graph, which the method cannot tell."""
    graph = random_graph(np.random.default_rng(0), 200, 0.02, directed=False)
    order = np.random.default_rng(1).permutation(100_000)
    links = sparse.block_diag([sparse.csr_array(graph)] * 500, format="csr")[order][:, order]
    found = ours(Network.from_graphs([links]), np.array([0.5]))
    exact = dense(normalised(graph), 0.5, 1.5, -0.4)
    assert [found[name].value.item() for name in EFFECTS] == pytest.approx(exact, abs=3e-5)
    assert found["total[x]"].value == pytest.approx(exact[3], abs=1e-10)


@pytest.mark.slow
def test_intervals_cover_on_redrawn_graphs_with_isolates(run):
    design = "network.size=20 network.density=0.08 sample.networks=40 sample.distinct=true"
    chosen = {"tsls": {"covariance": "cr2"}, "g2sls": None}
    study = run(
        *design.split(), "sample.redraw=true", "effects=true", estimator=chosen, replications=1000
    )
    assert row(study, estimator="tsls")["truth"] == 0.5
    for _, each in study.table[study.table["parameter"].isin(EFFECTS)].iterrows():
        assert 0.93 <= each["coverage"] <= 0.97
        assert each["t_sd"] == pytest.approx(1, abs=0.08)
        assert "truth varies" in each["note"]
    sample = simlab.replay(study.path, 0, 7)
    true = study.replications["true_value"].sel(cell=0, parameter=EFFECTS, replication=7)
    assert true.values == pytest.approx(dense(normalised(sample.adjacency.toarray()), 0.5, 1, 0.5))


@pytest.mark.parametrize("estimator", [Tsls(), Tsls(isolates="intercept"), Qml(), Gmm()])
def test_covariance_matrices_match_the_spread_of_the_estimates(estimator):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 15, 0.15) for _ in range(30)]
    g, x = normalised(*graphs), np.tile(rng.normal(1, 1, 450), (1500, 1))
    y = (x + x @ g.T + rng.exponential(size=x.shape)) @ np.linalg.inv(np.eye(450) - 0.4 * g).T
    block = block_of(graphs, y, x[..., None])
    extra = [estimator.prepare(networks_of(block).first)] if estimator.implements("prepare") else []
    found = estimator.fit_block(block, *extra)
    actual = np.cov(list(found.values.values()))
    scales = np.sqrt(np.outer(*[actual.diagonal()] * 2))
    assert found.covariance.mean(axis=0) / scales == pytest.approx(actual / scales, abs=0.1)


def test_a_plugin_with_a_covariance_matrix_gets_the_same_effects(run):
    def mine(sample, matrix=True):
        x, gy = sample.x[:, 0], sample.lag(sample.y)
        shared = [np.ones(len(x)), x, sample.lag(x)]
        d, z = np.column_stack([gy, *shared]), np.column_stack([sample.lag(shared[2]), *shared])
        weights = np.linalg.solve(z.T @ d, z.T)
        theta = weights @ sample.y
        scores = weights * (sample.y - d @ theta)
        values = dict(zip(["peer", "intercept", "own[x]", "context[x]"], theta, strict=True))
        return simlab.Estimate(values, covariance=scores @ scores.T if matrix else None)

    words = ["effects=true", "network.density=0.008", "estimator.mine.matrix=true,false"]
    data = run(*words, estimator=["tsls", mine]).replications.sel(parameter=["peer", *EFFECTS])
    for quantity in ("estimate", "std_error", "lower"):
        assert data[quantity][0, 1].values == pytest.approx(data[quantity][0, 0].values, rel=1e-8)
    assert data["estimate"][1, 1].values == pytest.approx(data["estimate"][0, 0].values, rel=1e-8)
    assert data["std_error"][1, 1].isnull().all()


def test_an_explosive_estimate_has_no_effects_and_no_other_number_moves(run):
    plain, study = (
        run("network.density=0.08", "estimator=tsls", effects=e, replications=60)
        for e in (False, True)
    )
    stable = int((abs(study.replications["estimate"].sel(parameter="peer")) < 1).sum())
    assert row(study, "multiplier")["estimates"] == stable < 60
    assert f"estimates in {stable} of 60 fits" in row(study, "multiplier")["note"]
    assert row(study)["bias"] == row(plain)["bias"]
    with pytest.raises(simlab.InputError, match="needs a linear model"):
        run("dgp=binary_game", effects=True)


DEGREES = """
import numpy as np, simlab

def model(network, rng):
    y = network.out_degree + rng.normal(size=network.n)
    return simlab.Outcome(y, rng.normal(size=network.n), {"degree": network.out_degree.mean()})

def average(sample):
    return simlab.Estimate({"degree": sample.y.mean()}, {"degree": len(sample.y) ** -0.5})
"""


@pytest.mark.parametrize("redraw", ["false", "true"])
def test_a_truth_that_depends_on_the_graph_and_a_model_without_peer(command, redraw):
    write("mine.py", DEGREES)
    words = f"dgp=mine.py:model network.size=25 network.density=0.5 sample.redraw={redraw} jobs=1"
    words += " --plugin mine.py:average replications=600 out=study report=false"
    code, out, _ = command("run", *words.split())
    study = simlab.load("study")
    assert (code, study.manifest["estimators"]) == (0, ["average"])
    assert "peer" not in out
    assert failed(study).empty
    found = row(study, "degree")
    assert found["coverage"] == pytest.approx(0.95, abs=0.027)
    assert found["sd"] == pytest.approx(0.2, rel=0.09)
    assert ("truth varies" in found["note"]) == (redraw == "true")
    assert study.summary["acceptance"].attrs["parameter"] == "degree"
    degree = simlab.replay("study", 0, 5).network.out_degree.mean()
    assert f"degree = {degree:g}" in command("replay", "study", "--cell=0", "--replication=5")[1]


@pytest.mark.parametrize("size", [40, 600])
def test_sums_are_drawn_and_fitted_as_written(run, size):
    words = f"network.size={size} network.density={3 / size} dgp.aggregate=sum dgp.peer=0.2"
    words += " estimator=tsls estimator.tsls.aggregate=sum effects=true dgp.error_sd=0.1"
    study = run(*words.split(), replications=3)
    sample = simlab.replay(study.path, 0, 1)
    a, y, x = sample.adjacency.toarray(), sample.y, sample.x[:, 0]
    assert (y - 0.2 * a @ y - x - 0.5 * a @ x).std() == pytest.approx(0.1, rel=0.35)
    d, z = (np.column_stack([v, x, a @ x, np.ones(size)]) for v in (a @ y, a @ a @ x))
    theta = np.linalg.solve(z.T @ d, z.T @ y)
    found = study.replications.sel(cell=0, estimator="tsls", replication=1)
    assert found["estimate"].sel(parameter="peer").item() == pytest.approx(theta[0], abs=1e-10)
    assert found["estimate"].sel(parameter=EFFECTS).values == pytest.approx(dense(a, *theta[:3]))
    assert found["true_value"].sel(parameter=EFFECTS).values == pytest.approx(dense(a, 0.2, 1, 0.5))
    radius = np.abs(np.linalg.eigvals(a)).max()
    assert Networks([sample.network]).summed().radius == pytest.approx(radius)


def test_sums_that_explode_are_refused_and_means_are_noted(run):
    with pytest.raises(simlab.InputError, match=r"\|peer\| must stay below 0\.2"):
        run("dgp.aggregate=sum")
    words = "dgp.aggregate=sum network.size=30 network.density=0.1 dgp.peer=0.32 sample.redraw=true"
    study = run(*words.split(), estimator="tsls")
    assert 0 < failed(study)["count"].sum() < 20
    assert failed(study)["message"].str.contains("no stable solution").all()
    assert "are summed. That breaks an assumption of tsls" in study.manifest["notes"][0]


def test_fitting_needs_no_effects_for_binary_choices():
    block = block_of([1 - np.eye(3)], np.ones((1, 3)), np.ones((1, 3, 1)))
    binary = simlab.needs(binary=True)(lambda sample: simlab.Estimate({"peer": 0.5}))
    assert "estimate:multiplier" not in Fitter(binary, effects=True)(block)
