import warnings
from dataclasses import dataclass
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import simlab
from simlab import ConfidenceSet, Estimate, Estimates, InputError
from simlab.core.errors import Status
from tests.helpers import failed, row, rows

SMALL = ("network.size=30", "network.density=0.1")
NAIVE = """
import numpy as np
import simlab
from helper_beside_it import ONE

def naive(sample, scale=1.0):
    design = np.column_stack([sample.lag(sample.y), np.ones(len(sample.y)), sample.x])
    coef, rss, *_ = np.linalg.lstsq(design, sample.y, rcond=None)
    variance = ONE * rss[0] / len(sample.y) * np.linalg.inv(design.T @ design)
    return simlab.Estimate({"peer": coef[0]}, {"peer": scale * variance[0, 0] ** 0.5})
"""


def test_a_plugin_file_runs_in_parallel_with_its_options(run):
    Path("code").mkdir()
    Path("code/mine.py").write_text(NAIVE)
    Path("code/helper_beside_it.py").write_text("ONE = 1")
    ols = {"ols": {"contextual": False, "covariance": "homoskedastic"}}
    sweep = "estimator.naive.scale=1,2"
    study = run(*SMALL, sweep, plugins=["code/mine.py:naive"], estimator=ols, jobs=2)
    errors = study.replications["std_error"].sel(parameter="peer")
    np.testing.assert_allclose(errors[:, 1], errors[:, 0] * [[1], [2]], rtol=1e-10)
    unreported = rows(study, "own[x]", estimator="naive")
    assert unreported["bias"].isna().all()
    assert (unreported["failure_rate"] == 0).all()


@pytest.mark.parametrize(
    ("text", "address", "message"),
    [
        ("def f(sample):\n    return (\n", "p.py:f", "SyntaxError.*line 2"),
        ("x = 1\n1 / 0\n", "p.py:f", r"ZeroDivisionError.*p\.py, line 2"),
        ("def mine(sample): ...", "p.py:mien", "Did you mean mine"),
        ("def f(): ...", "p.py:f", r"f\(sample\)"),
        ("def f(sample, k): ...", "p.py:f", "estimator.f.k has no value"),
        ("def tsls(sample): ...", "p.py:tsls", "Two estimators would have the label tsls"),
        ("class C: ...", "p.py:C", "not an estimator"),
        ("", "p.py", "FILE.py:NAME"),
        ("", "q.py:f", "q.py does not exist"),
    ],
)
def test_a_bad_plugin_is_refused(run, text, address, message):
    Path("p.py").write_text(text)
    with pytest.raises(InputError, match=message):
        run(plugins=[address])


def test_an_exception_costs_its_replication_and_nothing_else(run):
    def fragile(sample):
        if sample.x[0, 0] > 1:
            raise ValueError("too large")
        return Estimate({"peer": sample.x[0, 0]})

    class FragileBlock:
        def fit_block(self, block):
            return Estimates({"peer": [fragile(sample).values["peer"] for sample in block]})

    study = run(*SMALL, estimator=["tsls", fragile, FragileBlock], replications=200)
    alone = run(*SMALL, estimator="tsls", replications=200)
    data = study.replications
    np.testing.assert_array_equal(data["estimate"][:, 0], alone.replications["estimate"][:, 0])
    np.testing.assert_array_equal(data["estimate"][:, 1], data["estimate"][:, 2])
    failure = failed(study).iloc[0]
    assert failure["message"].startswith("ValueError: too large (test_plugins.py, line")
    assert row(study, estimator="fragile")["failure_rate"] == failure["count"] / 200
    assert failure["count"] == pytest.approx(200 * 0.159, abs=4 * np.sqrt(200 * 0.159 * 0.841))
    assert data["status"][0, 1, failure["first_replication"]] == Status.ERROR


@pytest.mark.parametrize(
    ("result", "status", "message"),
    [
        (Estimate({"peer": np.nan}), "non finite", "estimate of peer"),
        (Estimate({"peer": 1}, {"peer": -1}), "non finite", "standard error of peer"),
        (Estimate({"peer": 1}, {"peer": 1}, dof=0), "non finite", "dof"),
        (Estimate({"peer": [1, 2]}), "error", "one real number"),
        (Estimate({"peer": 1}, {"Peer": 1}), "error", "Peer has a standard error and no value"),
        (Estimate(), "error", "neither a value nor"),
        (Estimate(confidence_sets={"peer": (0, 1)}), "error", "simlab.ConfidenceSet"),
        ({"peer": 1}, "error", "must return simlab.Estimate, not dict"),
        (simlab.NotIdentified("no"), "not identified", "no"),
        (SystemExit(3), "error", "SystemExit"),
    ],
)
def test_an_unusable_result_is_a_failure(run, result, status, message):
    def estimator(sample):
        if isinstance(result, BaseException):
            raise result
        return result

    study = run(*SMALL, estimator=estimator, replications=3)
    [failure] = study.failures.itertuples()
    assert (failure.status, failure.count) == (status, 3)
    assert message in failure.message
    assert row(study)["note"] == status


def test_a_warning_is_kept_and_is_no_failure(run):
    def uneasy(sample):
        warnings.warn("careful", stacklevel=1)
        return Estimate({"peer": 0.5})

    study = run(*SMALL, estimator=uneasy)
    assert study.failures.loc[0, ["status", "message"]].tolist() == ["ok", "UserWarning: careful"]
    assert row(study)["failure_rate"] == 0


def test_sets_may_be_empty_unbounded_or_in_pieces(run):
    kinds = iter([[], [(-np.inf, np.inf)], [(-1, 0.2), (0.6, 1)], [(0.4, 0.6)]])

    def sets(sample):
        return Estimate(confidence_sets={"peer": ConfidenceSet(next(kinds))})

    study = simlab.load(run(*SMALL, estimator=lambda sample: sets(sample), replications=4).path)
    found = row(study)[["coverage", "power", "ci_length", "median_ci_length", "failure_rate"]]
    assert found.tolist() == pytest.approx([0.5, 0.5, np.inf, 0.9, 0])
    assert study.summary["acceptance"].sel(value=[0.3, 0.6]).values.tolist() == [[[0.25, 0.75]]]
    assert study.acceptance("peer", [5]).item() == 0.25


@pytest.mark.parametrize(("redraw", "calls"), [(False, 1), (True, 300)])
def test_prepare_runs_once_for_a_network(run, redraw, calls):
    prepared = []

    @dataclass(frozen=True)
    class Counting:
        shift: float = 0.0

        def prepare(self, network):
            prepared.append(network)
            return network.density

        def fit_block(self, block, density):
            actual = [sample.network.density for sample in block]
            return Estimates({"peer": np.array(actual) - density + self.shift})

    settings = {"estimator": Counting, "sample.redraw": redraw, "estimator.Counting.shift": 2}
    study = run(*SMALL, settings, replications=300)
    assert len(prepared) == calls
    assert row(study)[["bias", "sd"]].tolist() == [1.5, 0]


def test_a_masked_entry_is_not_reported_and_nan_is_a_failure(run):
    class Partial:
        def fit_block(self, block):
            return Estimates({"peer": np.ma.array([1, np.nan, np.nan, 2], mask=[0, 1, 0, 0])})

    study = run(*SMALL, estimator=Partial, replications=4)
    assert row(study)[["estimates", "failure_rate", "bias"]].tolist() == [2, 0.25, 1]


def test_a_users_network_and_dgp_run_in_parallel(run):
    def tree(rng, size=50):
        return nx.random_labeled_tree(size + int(rng.integers(2)), seed=int(rng.integers(1000)))

    def model(network, rng, peer=0.3):
        x = rng.normal(size=network.n)
        y = network.solve(peer, x + network.lag(x) + 1e-6 * rng.normal(size=network.n))
        return simlab.Outcome(y, x, {"peer": peer})

    words = ("dgp.peer=0.1,0.6", "network.size=30", "sample.redraw=true", "estimator=g2sls")
    study = run(*words, network=tree, dgp=model, jobs=2)
    assert rows(study)["truth"].tolist() == [0.1, 0.6]
    assert (rows(study)["rmse"] < 1e-5).all()
    assert 30 < study.replications["nodes"][0] < 31


def test_a_network_that_cannot_be_drawn_is_recorded(run):
    def moody(rng):
        if rng.random() < 0.3:
            raise RuntimeError("not today")
        return nx.path_graph(20)

    study = run("sample.redraw=true", network=moody, estimator="tsls", replications=60)
    assert 0.05 < row(study)["failure_rate"] < 0.55
    assert failed(study)["status"].tolist() == ["no data"]


@pytest.mark.parametrize("graph", [nx.path_graph(30), np.eye(30, k=1) + np.eye(30, k=-1)])
def test_a_graph_or_a_matrix_serves_as_the_network(run, graph):
    assert row(run(network=graph, estimator="tsls"))["density"] == 58 / (30 * 29)
