"""What is observed: its rates, and how it passes through a study."""

from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import simlab
from simlab.core.network import Network, SparseStack
from simlab.core.streams import streams
from simlab.observation import Survey
from tests.helpers import failed, random_graph, row, seeds, write

SMALL = "network.size=20 network.density=0.2 sample.networks=12 sample.distinct=true".split()


def seen(network, count=1, directed=False, **errors):
    own = partial(streams, 0, replications=range(count))
    return Survey(**errors).see([network] * count, own, directed)


def held(graphs, how):
    if how == "dense":
        return Network.from_graphs(graphs)
    return Network([SparseStack(sparse.block_diag(graphs), np.array([len(g) for g in graphs]))])


@pytest.mark.parametrize("how", ["dense", "sparse"])
@pytest.mark.parametrize("directed", [True, False])
def test_realised_rates_match_their_keys(directed, how):
    rng = np.random.default_rng(0)
    network = held([random_graph(rng, size, 0.3, directed) for size in (20, 20, 35)], how)
    true = network.adjacency.toarray() > 0
    pairs = (network.group[:, None] == network.group) & ~np.eye(network.n, dtype=bool)
    found = seen(network, 300, missed=0.3, spurious=0.1, unasked=0.4)
    links = np.array([each.network.adjacency.toarray() > 0 for each in found])
    unasked = np.array([each.network.unasked.toarray() for each in found])
    assert not (links & unasked).any()
    assert not (links | unasked)[:, ~pairs].any()
    assert np.array_equal(links, links.mT) == np.array_equal(unasked, unasked.mT) != directed
    for rate, hits, among in [
        (0.4, unasked, true & np.ones_like(links)),
        (0.4, unasked, pairs & ~true & np.ones_like(links)),
        (0.3, ~links, true & ~unasked),
        (0.1, links, pairs & ~true & ~unasked),
    ]:
        error = np.sqrt(2 * rate * (1 - rate) / among.sum())
        assert hits[among].mean() == pytest.approx(rate, abs=3.5 * error)


@given(
    seeds, st.booleans(), st.integers(1, 4), st.floats(0.3, 1), st.sampled_from(["dense", "sparse"])
)
def test_caps_and_absent_nodes_keep_the_other_links(seed, directed, cap, share, how):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(4, 12, size=3)
    weights = [
        random_graph(rng, size, 0.5, directed) * np.add.outer(*[np.arange(size)] * 2)
        for size in sizes
    ]
    network = held(weights, how)
    true = network.adjacency.toarray()
    capped = seen(network, directed=directed, cap=cap)[0].network
    links = capped.adjacency.toarray()
    assert np.array_equal(links[links > 0], true[links > 0])
    if directed:
        assert np.array_equal(capped.out_degree, np.minimum(network.out_degree, cap))
    else:
        assert capped.out_degree.max() <= cap
        assert np.array_equal(links, links.T)
    [(fewer, nodes)] = seen(network, directed=directed, surveyed=min(share, 0.999))
    assert np.abs(fewer.sizes - share * sizes).max() <= 0.52
    assert np.array_equal(fewer.adjacency.toarray(), true[np.ix_(nodes, nodes)])


def test_a_link_missed_at_one_rate_is_missed_at_a_higher_one():
    network = Network.from_graphs([random_graph(np.random.default_rng(0), 30, 0.3)])
    few, many = (seen(network, missed=rate)[0].network.adjacency for rate in (0.2, 0.6))
    assert 0 < many.nnz == many.multiply(few).nnz < few.nnz


def test_a_large_network_stays_sparse(run):
    def look(sample):
        assert sample.adjacency.nnz == pytest.approx(80_000 * (0.9 * 5 + 1) * 0.5 * 0.8, rel=0.02)
        return simlab.Estimate({"peer": sample.unasked.nnz})

    errors = "observe.missed=0.1 observe.spurious=1e-5 observe.unasked=0.5 observe.surveyed=0.8"
    design = "network.size=100000 network.density=5e-5"
    study = run(*f"{design} {errors}".split(), estimator=look, replications=1)
    assert "sample.unasked would hold" in study.failures["message"].item()


def test_estimators_share_the_observed_links_and_true_links_undo_them(run):
    def links(sample):
        return simlab.Estimate({"peer": sample.lag(np.arange(len(sample.y))) @ sample.x[:, 0]})

    def again(sample):
        return links(sample)

    errors = "observe.missed=0.2 observe.spurious=0.02 observe.surveyed=0.8 observe.cap=4".split()
    chosen = {"tsls": None, "oracle": {"method": "tsls", "true_links": True}}
    study = run(
        *SMALL,
        *errors,
        "estimator.again.true_links=false,true",
        estimator=chosen,
        plugins=[links, again],
    )
    found = study.replications["estimate"].sel(parameter="peer")
    plain = run(*SMALL, estimator=["tsls", links]).replications["estimate"].sel(parameter="peer")[0]
    assert np.array_equal(
        found.sel(cell=0, estimator="links"), found.sel(cell=0, estimator="again")
    )
    assert np.array_equal(found.sel(cell=1, estimator="again"), plain.sel(estimator="links"))
    assert np.array_equal(found.sel(cell=0, estimator="oracle"), plain.sel(estimator="tsls"))
    assert len(np.unique(found.sel(cell=0, estimator="links"))) == 20
    assert "assumption broken" in row(study, cell=0, estimator="tsls")["note"]
    assert "assumption broken" not in row(study, cell=0, estimator="oracle")["note"]


def test_a_sweep_records_what_was_observed_and_replays(run, command):
    study = run(*SMALL, "observe.missed=0,0.5", estimator="tsls", out="study", replications=40)
    none, half = (row(study, cell=c) for c in (0, 1))
    assert none["observed_density"] == none["density"] == half["density"]
    assert half["observed_density"] == pytest.approx(half["density"] / 2, rel=0.02)
    assert half["observed_intransitivity"] == pytest.approx(0.9, abs=0.015)
    assert "stored result" in command("replay", "study", "--cell=1", "--replication=7")[1]
    assert "NOT" not in command("replay", "study", "--cell=1", "--replication=7")[1]
    alone = run(*SMALL, "observe.missed=0.5", estimator="tsls", jobs=2, replications=40)
    assert row(alone)["bias"] == half["bias"]
    assert "observed_density" not in run(*SMALL, estimator="tsls").table


@pytest.mark.parametrize(
    "design",
    [
        "network=small_world estimator=leave_own_out estimator.all.leave_out=subgroup",
        "network=groups sample.networks=20 estimator=qml,gmm",
        "network=networkx sample.networks=5 sample.redraw=true estimator=g2sls,anderson_rubin",
        "network=dyadic_logit network.size=15 sample.networks=9 "
        "network.density=0.2 estimator=potential_iv",
        "dgp=binary_game network.size=5 network.density=0.4 sample.networks=99 estimator=probit",
        "experiment=lewbel2023 network.size=10 sample.networks=60",
    ],
)
def test_it_works_with_other_generators_dgps_and_estimators(run, design):
    errors = "observe.missed=0.1 observe.spurious=0.01 observe.unasked=0.1 observe.surveyed=0.9"
    study = run(*f"{design} {errors}".split(), replications=2)
    assert not (failed(study)["status"] != "no equilibrium").any()


OBSERVER = """
import numpy as np

def forgetful(network, rng, missed=0.5, fail=0.0):
    if rng.random() < fail:
        raise ValueError("lost the forms")
    links = network.adjacency.toarray()
    return links * (rng.random(links.shape) >= missed)
"""


@pytest.mark.slow
def test_a_function_of_ones_own_takes_its_keys_and_leaves_the_others(run, command):
    write("seen.py", OBSERVER)
    words = [*SMALL, "observe=seen.py:forgetful", "estimator=tsls"]
    assert row(run(*words))["observed_density"] == pytest.approx(0.1, rel=0.1)
    study = run(*words, "observe.missed=0,0.5", "observe.unasked=0.5", out="own")
    rows = [row(study, cell=c) for c in (0, 1)]
    assert [r["observed_density"] / r["density"] for r in rows] == pytest.approx(
        [0.5, 0.25], rel=0.05
    )
    assert "This is the stored" in command("replay", "own", "--cell=1", "--replication=3")[1]
    Path("seen.py").write_text(OBSERVER.replace(">= missed", ">= missed / 2"))
    edited = run(*words, "observe.missed=0,0.5", "observe.unasked=0.5", out="own")
    assert row(edited, cell=1)["observed_density"] > 1.3 * rows[1]["observed_density"]
    assert row(edited, cell=1)["bias"] != rows[1]["bias"]
    broken = failed(run(*words, "observe.fail=0.3"))
    assert "lost the forms (seen.py, line" in broken["message"].item()
    assert 0 < broken["count"].item() < 15


def test_a_graph_from_ones_own_function_is_matched_by_its_numbers(run):
    def backwards(network, rng):
        graph = nx.DiGraph()
        graph.add_nodes_from(range(network.n)[::-1])
        graph.add_edges_from(zip(*network.adjacency.nonzero(), strict=True))
        return graph

    own, plain = (
        row(run(*SMALL, estimator="tsls", **more)) for more in ({"observe": backwards}, {})
    )
    assert own["bias"] == pytest.approx(plain["bias"], rel=1e-9)
    across = run(*SMALL, estimator="tsls", observe=lambda network, rng: np.ones((240, 240)))
    assert "must stay within networks" in failed(across)["message"].item()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("observe.missed=1.5", "observe.missed=1.5"),
        ("observe.mised=0.1", "Did you mean observe.missed"),
        ("observe.surveyed=0.001", "leaves one node"),
        ("network.size=100000 network.density=1e-5 observe.spurious=0.1", "Use a lower rate"),
        ("estimator.tsls.true_links=maybe", "true or false"),
    ],
)
def test_bad_keys_are_refused(run, words, message):
    with pytest.raises(simlab.InputError, match=message):
        run(*words.split())


def test_a_folder_is_extended_by_other_rates_and_never_replaced(run):
    run(*SMALL, "observe.missed=0.2", out="study")
    with pytest.raises(simlab.InputError, match=r"observe\.missed=0\.2"):
        run(*SMALL, out="study")
    assert len(run(*SMALL, "observe.missed=0,0.2", out="study").manifest["cells"]) == 2


def test_calibrate_asks_what_lost_links_would_do(command):
    command("example", "pupils")
    data = "--nodes=pupils/nodes.csv --edges=pupils/edges.csv --group=school --outcome=grade"
    words = "--covariates=income estimator=tsls dgp.peer=0,0.5 replications=40 jobs=1 report=false"
    code, out, _ = command("calibrate", *f"{data} {words} observe.missed=0.5 out=lost".split())
    assert code == 0
    assert "with the errors observe.missed=0.5" in " ".join(out.split())
    lost = row(simlab.load("lost"), cell=1)
    assert lost["observed_density"] == pytest.approx(lost["density"] / 2, rel=0.02)
