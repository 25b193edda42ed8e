import io
import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS, IVGMM
from scipy import sparse

import simlab
from tests.helpers import normalised

MODEL = {"outcome": "grade", "covariates": "income,sex", "group": "school"}


def ours(name):
    special = {"const": "intercept", "Gy": "peer"}
    return special.get(name) or (f"context[{name[2:]}]" if name[:2] == "G_" else f"own[{name}]")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("data", "key", "option"),
    [
        ("kfamily", "tsls", "fixed_effects=none"),
        ("kfamily", "tsls_group_fe", "fixed_effects=global"),
        ("columbus", "tsls", "fixed_effects=none"),
    ],
)
def test_the_command_gives_the_references(command, shared_data, data, key, option, shuffled):
    reference = json.loads((shared_data / data / "reference.json").read_text())
    for name in ("nodes.csv", "edges.csv"):
        header, *rows = (shared_data / data / name).read_text().splitlines()
        rows = np.random.default_rng(0).permutation(rows) if shuffled else rows
        Path(name).write_text("\n".join([header, *rows]))
    model, expected = reference["specification"], reference[key]
    labels = [name for name in expected if name.startswith("se_")]
    settings = [f"estimator={','.join(labels)}", f"estimator.all.{option}"]
    for label in labels:
        options = {"covariance": label.split("_")[1], "small_sample": label.endswith("small")}
        settings += [
            f"estimator.{label}.{k}={v}" for k, v in (options | {"method": "tsls"}).items()
        ]
    code, out, _ = command(
        *"fit --nodes nodes.csv --edges edges.csv --group group --format csv".split(),
        *("--outcome", model["y"], "--covariates", ",".join(model["X"]), *settings),
    )
    assert code == 0
    assert out.startswith("estimator,parameter,estimate,std_error,lower,upper\n")
    found = pd.read_csv(io.StringIO(out), index_col=[0, 1])
    for label in labels:
        own = found.loc[label].loc[list(map(ours, expected["coef"]))]
        np.testing.assert_allclose(own["estimate"], list(expected["coef"].values()), rtol=1e-8)
        np.testing.assert_allclose(own["std_error"], list(expected[label].values()), rtol=1e-8)


@pytest.mark.parametrize("covariance", ["homoskedastic", "robust", "cluster"])
def test_a_weighted_fit_and_its_overidentification_test_equal_linearmodels(pupils, covariance):
    nodes, edges = pupils
    edges["weight"] = np.random.default_rng(0).uniform(0.2, 2, len(edges))
    found = simlab.fit(nodes, edges, f"estimator.all.covariance={covariance}", **MODEL)
    places = edges["source"] - 1, edges["target"] - 1
    g = normalised(sparse.coo_array((edges["weight"], places), (len(nodes),) * 2).toarray())
    y, x = nodes["grade"].to_numpy(), np.column_stack([nodes["income"], nodes["sex"] == "girl"])
    variables = y, np.column_stack([y**0, x, g @ x]), g @ y, g @ g @ x
    tsls = IV2SLS(*variables).fit()
    clusters = {"weight_type": "clustered", "clusters": nodes["school"].to_numpy()}
    gmm = IVGMM(*variables, **clusters if covariance == "cluster" else {}).fit()
    test = tsls.sargan if covariance == "homoskedastic" else gmm.j_stat
    peer = found.table.set_index(["estimator", "parameter"]).loc["tsls", "peer"]
    assert peer["estimate"] == pytest.approx(tsls.params.iloc[-1], rel=1e-8)
    measured = found.diagnostics["tsls"][["overid_statistic", "overid_dof", "overid_p"]]
    np.testing.assert_allclose(measured, [test.stat, test.df, test.pval], rtol=1e-8)


def test_a_graph_a_plugin_and_further_columns(pupils):
    nodes, edges = pupils
    graph = nx.from_pandas_edgelist(edges, create_using=nx.DiGraph)

    def mine(sample):
        assert (sample.columns["grade"] == sample.y).all()
        pieces = simlab.ConfidenceSet([(-np.inf, -1), (0.5, 2)])
        return simlab.Estimate({"peer": sample.y.mean()}, confidence_sets={"peer": pieces})

    found = simlab.fit(
        nodes.sample(frac=1, random_state=0).set_index("id"),
        graph,
        estimator=["tsls", mine],
        columns="grade",
        **MODEL,
    )
    expected = simlab.fit("nodes.csv", "edges.csv", estimator="tsls", **MODEL).table
    pd.testing.assert_frame_equal(found.table[: len(expected)], expected, rtol=1e-12)
    assert found.by_piece()[["lower", "upper"]][-2:].to_numpy().tolist() == [
        [-np.inf, -1],
        [0.5, 2],
    ]
    assert "[-inf, -1.000] or [0.500, 2.000]" in repr(found)


def test_thousands_of_groups_give_the_same_fit_as_a_few(pupils, monkeypatch):
    settings = "estimator=tsls,leave_own_out,qml", "estimator.all.fixed_effects=global"
    apart = simlab.fit(*pupils, *settings, **MODEL).table
    monkeypatch.setattr("simlab.readers.ids.graph._MOST_HELD_APART", 3)
    pd.testing.assert_frame_equal(simlab.fit(*pupils, *settings, **MODEL).table, apart, rtol=1e-7)


def test_weak_instruments_point_to_anderson_rubin(command, shared_data):
    files = [f"--{name}={shared_data}/kfamily/{name}.csv" for name in ("nodes", "edges")]
    code, out, err = command("fit", *files, "--outcome=toa", "--covariates=age,sons,educ")
    assert code == 0
    assert "Overidentification test" in out
    assert "the effective F is below 10" in err
    assert "anderson_rubin" in err
    assert "2 of 1,047 rows dropped" in err


def test_bounds_on_25_real_villages(shared_data):
    files = (shared_data / "kfamily" / f"{name}.csv" for name in ("nodes", "edges"))
    found = simlab.fit(
        *files,
        "estimator=subnetwork_bounds,probit",
        "estimator.all.contextual=false",
        outcome="adopted",
        covariates="sons,educ",
        group="group",
    )
    bounds = found.table.query("estimator == 'subnetwork_bounds'").set_index("parameter")
    assert list(bounds.index) == ["peer", "own[sons]", "own[educ]", "intercept"]
    assert (bounds["lower"] < bounds["upper"]).all()


def test_one_estimator_without_a_result_leaves_the_others(command, words):
    Path("p.py").write_text("def broken(sample):\n    return 1 / 0\n")
    code, out, err = command("fit", *words, "--plugin", "p.py:broken", "--format", "latex")
    assert code == 1
    assert r"\quad sex: girl" in out
    assert "broken: No result. ZeroDivisionError" in err


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("estimator.tsls.powers=2,3", "sweeps nothing"),
        ("network.size=3", "Leave out network.size=3"),
        ("estimator=probit", "0 or 1"),
        (
            "--covariates=income,school estimator.all.fixed_effects=global",
            "school is collinear with the fixed effects",
        ),
        ("--covariates=income,grade", "is the outcome"),
        ("--outcome=sex --covariates=income", "holds words"),
        ("--edges=absent.csv", "Cannot read absent.csv"),
    ],
)
def test_refusals(command, words, more, message):
    code, out, err = command("fit", *words, *more.split())
    assert (code, out) == (2, "")
    assert message in err


def test_a_costly_method_is_refused_before_any_fit():
    size, fitted = 2001, []
    nodes = pd.DataFrame(np.random.default_rng(0).normal(size=(size, 2)), columns=["y", "x"])
    with pytest.raises(simlab.InputError, match=r"qml: .* up to 2,000 nodes"):
        simlab.fit(
            nodes,
            nx.path_graph(size),
            "estimator.qml.traces=exact",
            outcome="y",
            estimator=[fitted.append, "qml"],
        )
    assert not fitted
    with pytest.raises(simlab.InputError, match='id="COLUMN"'):
        simlab.fit(nodes, nx.path_graph(size), outcome="y", id="person")


def test_missing_fixed_effects_bring_a_warning_with_both_numbers(pupils):
    chosen = "estimator=qml,anderson_rubin"
    pooled = simlab.fit(*pupils, chosen, **MODEL)
    within = simlab.fit(*pupils, chosen, "estimator.all.fixed_effects=global", **MODEL)
    both = (f"{each.table['estimate'][0]:.3f}" for each in (pooled, within))
    assert all(number in pooled.warnings["qml"] for number in both)
    assert "fixed_effects=global" in pooled.warnings["anderson_rubin"]
    assert not within.warnings


def test_data_that_follow_the_model_seldom_bring_a_warning(run):
    design = "network.size=30 network.density=0.08 sample.networks=25 sample.distinct=true"
    study, warned = run(*design.split(), "estimator=tsls", replications=15), []
    for sample in (simlab.replay(study.path, 0, r) for r in range(15)):
        nodes = pd.DataFrame({"y": sample.y, "x": sample.x[:, 0], "g": sample.group})
        links = sample.adjacency, nodes.index
        model = {"outcome": "y", "covariates": "x", "group": "g"}
        warned += simlab.fit(nodes, links, "estimator=tsls,qml,anderson_rubin", **model).warnings
    assert len(warned) <= 4  # of 45


def test_an_estimate_that_depends_on_the_origin_says_so(shared_data):
    nodes, found = pd.read_csv(shared_data / "kfamily" / "nodes.csv"), {}
    model = {"outcome": "toa", "covariates": "sons", "group": "group"}
    for isolates in ("zero", "intercept"):
        words = (
            "estimator=qml",
            "estimator.qml.fixed_effects=global",
            f"estimator.qml.isolates={isolates}",
        )
        centred = nodes.assign(sons=nodes["sons"] - nodes["sons"].mean())
        found[isolates] = simlab.fit(
            centred, shared_data / "kfamily" / "edges.csv", *words, **model
        )
    assert "-0.107 (0.030), but 0.140 (0.046)" in found["zero"].warnings["qml"]
    assert not found["intercept"].warnings


@pytest.mark.parametrize("form", ["table", "latex", "csv"])
def test_every_table_says_what_was_fitted(command, words, form):
    options = "estimator.all.fixed_effects=global", "estimator.all.covariance=cr2"
    _, out, err = command("fit", *words, "estimator=tsls", *options, "--format", form)
    said = " ".join(re.sub(r"[&:;\\]", " ", err if form == "csv" else out).lower().split())
    assert "outcome grade fixed effects global standard errors cr2 clusters 40" in said


def one_network(correlation, seed=0):
    design = "network.size=1500 network.density=0.002 network.directed=false dgp.peer=0.3"
    sample = simlab.draw(design.split(), {"dgp.error_correlation": correlation}, seed=seed)
    nodes = pd.DataFrame({"id": range(1500), "y": sample.y, "x": sample.x[:, 0]})
    return nodes, pd.DataFrame(np.transpose(sample.adjacency.nonzero()), columns=["from", "to"])


def test_shared_shocks_bring_a_warning_for_those_that_they_bias():
    model = {"outcome": "y", "covariates": ["x"]}
    options = "estimator=gmm,qml", "estimator.all.isolates=intercept", "estimator.qml.traces=sparse"
    assert str(simlab.fit(*one_network(0.6), *options, **model)).count("but 2SLS gives") == 2
    assert "but 2SLS gives" not in str(simlab.fit(*one_network(0), *options, **model))
    more = "estimator.all.correlated_errors=true"
    text = str(simlab.fit(*one_network(0.6), *options, more, **model))
    assert text.count("but 2SLS gives") == 1
    assert re.search("Correlated errors +not modelled +modelled", text)


def test_options_that_would_be_ignored_or_refused_come_with_advice():
    data, model = one_network(0), {"outcome": "y", "covariates": ["x"]}
    fit = simlab.fit(*data, "estimator=tsls", "estimator.tsls.bandwidth=3", **model)
    assert "no effect unless covariance=network" in str(fit)
    shared = "estimator=tsls,gmm", "estimator.all.covariance=network"
    with pytest.raises(simlab.InputError, match=r"set estimator\.gmm\.covariance too"):
        simlab.fit(*data, *shared, **model)
    assert not simlab.fit(*data, *shared, "estimator.gmm.covariance=robust", **model).failures
    with pytest.raises(simlab.InputError, match=r"write estimator\.all\.powers=3"):
        simlab.fit(*data, "powers=3", **model)
