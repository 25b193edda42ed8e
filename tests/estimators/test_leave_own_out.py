"""leave_own_out against literal deletion of rows and columns, and against linearmodels."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS
from scipy.linalg import block_diag, eigh

from simlab.core.network import Network
from simlab.core.network.dense_stack import DenseStack
from simlab.core.network.sparse_stack import SparseStack
from simlab.estimators.leave_own_out import LeaveOwnOut, sparse
from simlab.estimators.leave_own_out.instruments import leave_own_out_means
from simlab.networks.erdos_renyi import ErdosRenyi
from simlab.networks.wheel import Wheel
from tests.helpers import block_of, normalised, random_graph, row, rows, seeds, warned


def literal(graphs, x, steps, labels=None):
    """Return the instruments, (steps, n), by deleting one node or subgroup at a time."""
    means = np.zeros((steps, len(x)))
    start = 0
    for links in graphs:
        nodes = start + np.arange(len(links))
        units = nodes if labels is None else labels[nodes]
        for i, node in enumerate(nodes):
            kept = units != units[i]
            if not kept.any():
                continue
            rest = normalised(links[np.ix_(kept, kept)])
            for s in range(steps):
                means[s, node] = (np.linalg.matrix_power(rest, s + 1) @ x[nodes][kept]).mean()
        start += len(links)
    return means


def awkward_graph(rng, size, density, directed):
    """Draw a graph with an isolate (node 0), and a node (1) whose only link is to node 2."""
    links = random_graph(rng, size, density, directed)
    links[:2] = links[:, :2] = False
    links[1, 2], links[2, 1] = True, not directed
    return links


def forms(graphs, labels):
    """Yield the same network twice: as simlab would store it, and as one sparse matrix."""
    sizes = np.array([len(each) for each in graphs])
    yield Network.from_graphs(graphs, labels)
    yield Network([SparseStack(block_diag(*graphs), sizes)], labels)


@settings(max_examples=80)
@given(
    seeds,
    st.lists(st.sampled_from([3, 8, 8, 15]), min_size=1, max_size=3),
    st.sampled_from([0.1, 0.3, 0.8]),
    st.sampled_from([1, 2, 4, 6]),
    st.fixed_dictionaries(dict.fromkeys(["directed", "weighted", "subgroups"], st.booleans())),
)
def test_instruments_equal_literal_deletion(seed, sizes, density, steps, kind):
    rng = np.random.default_rng(seed)
    graphs = [awkward_graph(rng, size, density, kind["directed"]) for size in sizes]
    if kind["weighted"]:
        graphs = [
            (g + np.diag(rng.random(len(g)) < 0.3)) * rng.uniform(0.1, 3, g.shape) for g in graphs
        ]
    labels = rng.integers(3, size=sum(sizes)) if kind["subgroups"] else None
    x = rng.normal(1, 1, (2, sum(sizes)))
    expected = np.array([literal(graphs, each, steps, labels) for each in x])
    for network in forms(graphs, labels):
        for given_x, wanted in ((x, expected), (x[1], expected[1])):
            means = leave_own_out_means(network, given_x, steps, kind["subgroups"])
            np.testing.assert_allclose(means, wanted, rtol=0, atol=1e-10)


@pytest.mark.parametrize("directed", [True, False])
def test_compiled_instruments_equal_literal_deletion_past_one_batch_of_nodes(directed):
    rng = np.random.default_rng(0)
    graphs = [awkward_graph(rng, 37, density, directed) for density in (0.9, 0.05, 0.4)]
    graphs[2][5, 5] = True
    x = rng.normal(1, 1, 111)
    means = leave_own_out_means(Network.from_graphs(graphs), x, 4)
    np.testing.assert_allclose(means, literal(graphs, x, 4), rtol=0, atol=1e-12)


@pytest.mark.parametrize("spokes", ["in", "out", "both"])
@pytest.mark.parametrize("size", [5, 12])
def test_instruments_on_the_wheel(spokes, size):
    links = Wheel(spokes=spokes).graph(None, size)
    x = np.random.default_rng(0).normal(size=3 * size)
    for network in (*forms([links] * 3, None), Network([DenseStack(links[None], 3)])):
        means = leave_own_out_means(network, x, 4)
        np.testing.assert_allclose(means, literal([links] * 3, x, 4), rtol=0, atol=1e-10)


def test_batches_of_a_sparse_graph_join_up(monkeypatch):
    monkeypatch.setattr(sparse, "_ENTRIES_AT_ONCE", 150)
    rng = np.random.default_rng(0)
    graphs, x = [awkward_graph(rng, 60, 0.05, True)], rng.normal(size=60)
    means = leave_own_out_means(list(forms(graphs, None))[1], x, 4)
    np.testing.assert_allclose(means, literal(graphs, x, 4), rtol=0, atol=1e-10)


def test_a_large_sparse_network_needs_no_square_array():
    size, rng = 30_000, np.random.default_rng(0)
    network = ErdosRenyi(size=size, density=3 / size).draw(rng, 1, False).network
    x = rng.normal(1, 1, size)
    tracemalloc.start()
    means = leave_own_out_means(network, x, 4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2 / 4  # bytes: less than even a square array of booleans
    for node in (0, int(network.out_degree.argmax())):
        kept = np.arange(size) != node
        rest, values = network.adjacency[kept][:, kept], x[kept]
        for s in range(4):
            values = rest @ values / np.maximum(rest.sum(axis=1), 1)
            assert means[s, node] == pytest.approx(values.mean(), abs=1e-12)


def residual(v, on):
    return v - on @ np.linalg.lstsq(on, v)[0]


@pytest.mark.parametrize("covariance", ["homoskedastic", "robust", "cluster"])
@pytest.mark.parametrize(
    ("peer_effect", "steps", "count"), [(True, 4, 1), (True, 3, 2), (False, 1, 1)]
)
def test_fit_and_diagnostics_match_literal_versions(peer_effect, steps, count, covariance):
    rng = np.random.default_rng(0)
    graphs = [awkward_graph(rng, size, 0.25, True) for size in [9, 9, 12, 15] * 8]
    g = normalised(*graphs)
    x = rng.normal(1, 1, (2, len(g), count))
    y = (x + g @ x).sum(axis=2) + rng.normal(size=(2, len(g)))
    estimator = LeaveOwnOut(peer_effect=peer_effect, steps=steps, covariance=covariance)
    block = block_of(graphs, y, x)
    fit = estimator.fit_block(block)

    y, x, n = y[1], x[1], len(g)
    exogenous = np.column_stack([np.ones(n), x])
    endogenous = g @ (np.column_stack([x, y]) if peer_effect else x)
    excluded = np.vstack([literal(graphs, column, steps) for column in x.T]).T
    options = {"cov_type": covariance.replace("cluster", "clustered")}
    options |= {"clusters": block.group} if covariance == "cluster" else {}
    expected = IV2SLS(y, exogenous, endogenous, excluded).fit(**options)
    assert ("peer" in fit.values) == peer_effect
    np.testing.assert_allclose([v[1] for v in fit.values.values()], expected.params, rtol=1e-8)
    np.testing.assert_allclose(
        [v[1] for v in fit.std_errors.values()], expected.std_errors, rtol=1e-8
    )

    net, z = residual(endogenous, exogenous), residual(excluded, exogenous)
    noise, dof = residual(net, z), n - exogenous.shape[1] - z.shape[1]
    smallest = eigh((net - noise).T @ net, noise.T @ noise / dof, eigvals_only=True)[0]
    assert fit.diagnostics["first_stage_f"][1] == pytest.approx(smallest / z.shape[1], rel=1e-7)
    for j, name in enumerate(list(fit.values)[1 + count :]):
        others = np.delete(net, j, axis=1)
        e = IV2SLS(net[:, j], None, others, z).fit().resids if others.size else net[:, j]
        stage = IV2SLS(e, z, None, None).fit(**options)
        wald = stage.f_statistic.stat * (dof / n if covariance == "homoskedastic" else 1)
        ours = fit.diagnostics[f"conditional_f[{name}]"][1]
        assert ours == pytest.approx(wald / (z.shape[1] - others.shape[1]), rel=1e-7)


@pytest.mark.parametrize(
    ("words", "note"),
    [
        ("network=groups network.sizes=5 sample.networks=20", "not identified"),
        ("network=groups sample.networks=20", "rank deficient"),
        ("dgp.covariates=0", "not applicable"),
        ("estimator.leave_own_out.leave_out=subgroup", "not applicable"),
    ],
)
def test_designs_with_no_answer_get_none(run, words, note):
    assert row(run("estimator=leave_own_out", *words.split()))["note"] == note


def test_a_single_network_gets_a_warning(run):
    assert warned(run("estimator=leave_own_out", "sample.networks=1,2"), "a single network") == [
        20,
        0,
    ]


def test_subgroups_come_from_a_node_table(run):
    rng = np.random.default_rng(0)
    links, labels = random_graph(rng, 30, 0.15), rng.integers(6, size=30)
    edges = "".join(f"n{i:02},n{j:02}\n" for i, j in np.argwhere(links))
    nodes = "".join(f"n{i:02},c{labels[i]}\n" for i in rng.permutation(30))
    Path("e.csv").write_text(f"source,target\n{edges}")
    Path("n.csv").write_text(f"id,class\n{nodes}")
    seen = []
    words = "network=file network.edges=e.csv network.nodes=n.csv network.subgroup=class"
    run(*words.split(), "sample.networks=2", estimator=lambda s: seen.append(s), replications=1)
    x = seen[0].x[:, 0]
    means = leave_own_out_means(seen[0].network, x, 2, by_subgroup=True)
    np.testing.assert_allclose(means, literal([links] * 2, x, 2, np.tile(labels, 2)), atol=1e-10)


SELECTED = (
    *("sample.distinct=true", "sample.redraw=true", "dgp.x_mean=1", "dgp.selection=linear"),
    "estimator.all.covariance=cluster",
)


@pytest.mark.slow
def test_it_survives_the_selection_that_ruins_tsls(run):
    design = ("network=degree_heterogeneity", "network.size=15", "sample.networks=400")
    study = run(*SELECTED, *design, "estimator=tsls,leave_own_out", replications=1000)
    assert row(study, estimator="tsls")["coverage"] < 0.05
    for parameter in ("peer", "own[x]", "context[x]", "intercept"):
        ours = row(study, parameter, estimator="leave_own_out")
        assert abs(ours["median_bias"]) < 4 * ours["median_bias_mcse"]
        assert abs(ours["t_sd"] - 1) < 4 * ours["t_sd_mcse"] < 0.11


@pytest.mark.slow
def test_leaving_out_the_subgroup_rescues_it_under_transitivity(run):
    design = {"name": "transitivity", "size": 12, "density": 0.3, "taste": 2, "subgroup_size": 3}
    subgroup = {"method": "leave_own_out", "leave_out": "subgroup"}
    estimators = {"leave_own_out": {}, "subgroup": subgroup}
    study = run(
        *SELECTED, "sample.networks=1000", network=design, estimator=estimators, replications=150
    )
    own, group = (rows(study)["median_bias"] / rows(study)["median_bias_mcse"]).tolist()
    assert own > 6
    assert abs(group) < 4


def test_independent_links_are_flagged_as_weak_and_the_papers_design_is_not(run):
    study = run("experiment=relevance", "network.density=0.25", "estimator=leave_own_out")
    assert ["weak instruments" in note for note in rows(study)["note"]] == [False, True]
