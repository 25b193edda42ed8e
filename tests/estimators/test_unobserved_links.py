import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from linearmodels.iv import IV2SLS
from scipy.linalg import hadamard

import simlab
from simlab.core.errors import Failure
from simlab.estimators.all_linked import AllLinked, _reach_if_complete
from simlab.estimators.unobserved_links import UnobservedLinks
from simlab.estimators.unobserved_links.bootstrap import interval
from simlab.estimators.unobserved_links.specification import feedback_range
from simlab.estimators.unobserved_links.structure import System
from tests.helpers import block_of, normalised, random_graph, row, seeds, warned

NAMES = ("x1", "x2", "x3")
OWN, CONTEXT = np.array([1.5, 2, 0]), np.array([0.9, 0, 0.6])
SLOPES = {"own[x1]": 1.5, "own[x2]": 2, "context[x1]": 0.9, "context[x3]": 0.6}
EXCLUDED = ("context[x2]=0", "own[x3]=0")
DESIGN = {
    "network": {"size": 8, "density": 0.7},
    "sample": {"networks": 300, "distinct": True, "redraw": True},
    "dgp": {"peer": 0.6, "own": OWN.tolist(), "context": CONTEXT.tolist(), "x_sd": [1, 1, 2]},
}


def fit(groups, seed=0, **options):
    """Each group is (y, x, its columns)."""
    y, x, columns = zip(*groups, strict=True)
    sizes = list(map(len, y))
    columns = {
        name: np.concatenate([np.resize(c[name], n) for c, n in zip(columns, sizes, strict=True)])
        for name in columns[0]
    }
    estimator = UnobservedLinks(**{"restrictions": EXCLUDED, "bootstrap": 0} | options)
    group, rng = np.repeat(np.arange(len(y)), sizes), np.random.default_rng(seed)
    return estimator.estimate(np.concatenate(y), np.vstack(x), NAMES, group, columns, rng)


def connected_weights(rng, n):
    return normalised(random_graph(rng, n, 0.3) | np.roll(np.eye(n, dtype=bool), 1, axis=1))


def population(peer, n=6, confounding=0.0, **columns):
    """Groups whose sample moments are exact: an orthogonal design on each of three graphs."""
    rng, groups = np.random.default_rng(n), []
    for weights in (connected_weights(rng, n) for _ in range(3)):
        for signs in hadamard(32):
            x, z = signs[2 : 2 + 3 * n].reshape(n, 3) * [1, 0.5, 2] + [0, 3, 1], signs[1] + 2.0
            index = 1 + 0.4 * z + x @ OWN + weights @ x @ CONTEXT + confounding * x[:, 0].mean()
            groups.append(
                (np.linalg.solve(np.eye(n) - peer * weights, index), x, columns | {"z": z})
            )
    return groups


def noisy(seed, count=80, sizes=(5,)):
    rng, groups = np.random.default_rng(seed), []
    for n in np.resize(sizes, count):
        weights, x = connected_weights(rng, n), rng.normal(1, 1, (n, 3))
        index = 1 + x @ OWN + weights @ x @ CONTEXT + rng.normal(size=n)
        y = np.linalg.solve(np.eye(n) - 0.5 * weights, index)
        groups.append((y, x, {"age": rng.random(n), "half": len(groups) % 2}))
    return groups


@pytest.mark.parametrize("step_2", ["closed_form", "least_squares"])
@pytest.mark.parametrize("step_1", ["pairwise", "full", "pooled"])
@pytest.mark.parametrize("sizes", [[6], [4, 6, 7]])
def test_exact_reduced_forms_give_the_parameters(step_1, step_2, sizes):
    groups = [group for n in sizes for group in population(0.7, n)]
    found = fit(groups, step_1=step_1, step_2=step_2, group_covariates="z")
    truth = {"peer": 0.7, **SLOPES, "intercept": 1, "group[z]": 0.4}
    assert found.values == pytest.approx(truth, abs=1e-10)
    assert found.diagnostics == pytest.approx({"multiplier": 1 / 0.3})


@pytest.mark.parametrize("step_1", ["pairwise", "full", "pooled"])
def test_exact_reduced_forms_in_two_environments(step_1):
    groups = population(0.3, 5, kind="a") + population(0.7, 7, kind="b")
    options = {"environment": "kind", "shared": ["own", "context"], "restrictions": EXCLUDED[:1]}
    found = fit(groups, step_1=step_1, counterfactuals=True, **options)
    truth = {"peer@a": 0.3, "peer@b": 0.7, "intercept@a": 1.8, "intercept@b": 1.8, "own[x3]": 0}
    assert found.values == pytest.approx(truth | SLOPES, abs=1e-10)
    index = 1.8 + (OWN + CONTEXT) @ [0, 3, 1]
    assert found.diagnostics["change_if_all_linked@a"] == pytest.approx(0, abs=1e-9)
    swapped = found.diagnostics["change_if_all_linked[peer@b]@a"]
    assert swapped == pytest.approx(index / 0.3 - index / 0.7)


@pytest.mark.parametrize("step_2", ["closed_form", "least_squares"])
@pytest.mark.parametrize("sizes", [[6], [5, 7]])
def test_exact_reduced_forms_with_fixed_effects(step_2, sizes):
    groups = [group for n in sizes for group in population(0.7, n, confounding=3.0)]
    found = fit(groups, step_2=step_2, fixed_effects="global", unconfounded="x2")
    assert found.values == pytest.approx({"peer": 0.7, **SLOPES}, abs=1e-10)
    assert abs(fit(groups).values["context[x1]"] - 0.9) > 0.5


def test_conditioning_averages_the_fits_by_people():
    groups = population(0.3, 4, kind=0.0) + population(0.7, 6, kind=1.0)
    assert fit(groups, condition_on="kind").values["peer"] == pytest.approx(0.4 * 0.3 + 0.6 * 0.7)


def literal(y, x, full, closed):
    """Sections V and VI.B, one regression at a time."""
    count, n = y.shape
    mu = np.empty((3, n, n))
    for i, j in np.ndindex(n, n):
        design = np.column_stack([np.ones(count), x.reshape(count, -1) if full else x[:, j]])
        mu[:, i, j] = np.linalg.lstsq(design, y[:, i])[0][1:].reshape(-1, 3)[j * full]
    off = ~np.eye(n, dtype=bool)
    (a1, b1), (a2, b2) = (
        np.linalg.solve([[np.trace(mu[k]), np.trace(mu[2])], mu[[k, 2]][:, off].sum(1)], [n, 0])
        if closed
        else np.linalg.lstsq(mu[[k, 2]].reshape(2, -1).T, np.eye(n).ravel())[0]
        for k in range(2)
    )
    m = mu.sum(axis=(1, 2)) / n
    psi = [
        [0, a1, 0, 0, 0],
        [0, 0, a2, 0, 0],
        [1, 0, 0, a1, b1],
        [1, 0, 0, 0, b2],
        [m[0], 1, 0, 1, 0],
        [m[1], 0, 1, 0, 0],
        [m[2], 0, 0, 0, 1],
    ]
    theta = np.linalg.lstsq(psi, [1, 1, 0, 0, *m])[0]
    level = np.mean(y.mean(axis=0) - np.einsum("kij,jk->i", mu, x.mean(axis=0)))
    return [*theta, (1 - theta[0]) * level]


@pytest.mark.filterwarnings("ignore:step_3_strength")
@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("full", [True, False])
@pytest.mark.filterwarnings("ignore:Weak instruments")
def test_estimates_and_bootstrap_equal_a_literal_version(full, closed):
    groups = noisy(1)
    y, x = (np.array([group[k] for group in groups]) for k in range(2))
    steps = {
        "step_1": ["pairwise", "full"][full],
        "step_2": ["least_squares", "closed_form"][closed],
    }
    found = fit(groups, seed=5, bootstrap=79, standardise=False, **steps)
    np.testing.assert_allclose(list(found.values.values()), literal(y, x, full, closed), rtol=1e-9)
    picks = np.random.default_rng(5).integers(80, size=(79, 80))
    draws = np.sort([literal(y[each], x[each], full, closed) for each in picks], axis=0)
    ends = [each.hull for each in found.confidence_sets.values()]
    np.testing.assert_allclose(ends, draws[[1, -2]].T, rtol=1e-6)


def test_unequal_sizes_are_the_limit_of_the_papers_pseudo_individuals():
    groups, rng = noisy(2, 300, sizes=(4, 5)), np.random.default_rng(0)
    pool = np.vstack([x for _, x, _ in groups])
    y = np.array([np.append(y, [np.nan] * (5 - len(y))) for y, _, _ in groups] * 200)
    x = np.array(
        [[*x, *pool[rng.integers(len(pool), size=5 - len(x))]] for _, x, _ in groups * 200]
    )
    y = np.nan_to_num(y - np.nanmean(y))
    # Rows are weighted by the groups that have them: the sums are over 4.5 people, not 5.
    effects = np.array([np.linalg.lstsq(x[:, j] - x[:, j].mean(axis=0), y)[0] for j in range(5)])
    diagonal, total = np.einsum("jkj->k", effects) / 4.5, effects.sum(axis=(0, 2)) / 4.5
    a = np.linalg.solve([diagonal[1:], total[1:]], [1, 1])[0]
    assert fit(groups).values["peer"] == pytest.approx(1 - 1 / (a * total[1]), abs=0.002)


@settings(max_examples=15)
@given(seeds, st.sampled_from(["pairwise", "full", "pooled"]))
def test_units_and_the_order_of_rows_change_nothing(seed, step_1):
    groups, rng = noisy(seed, sizes=(4, 5, 6)), np.random.default_rng(seed)
    options = {"step_1": step_1, "order_by": "age", "environment": "half", "shared": "own"}
    moved = []
    for y, x, columns in reversed(groups):
        order = rng.permutation(len(y))
        more = columns | {"age": columns["age"][order]}
        moved.append((100 * y[order] + 7, x[order] * [1, 30, 0.01] - 2, more))
    before, after = (fit(each, **options).values for each in (groups, moved))
    assert after["peer@1"] == pytest.approx(before["peer@1"], rel=1e-6)
    assert after["own[x2]"] == pytest.approx(before["own[x2]"] * 100 / 30, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        ({"restrictions": []}, "2 short.*no contextual effect.*no own effect", "across"),
        ({"restrictions": EXCLUDED[:1]}, "1 short.*no own effect", "no contextual"),
        ({"restrictions": EXCLUDED, "fixed_effects": "global"}, "1 short.*unconfounded", "no own"),
        ({"restrictions": EXCLUDED[:1], "environment": "half"}, r"shared=\[own\]", "unconfounded"),
        ({"restrictions": ["context[x2]=0", "context[x3]=0"]}, "proportional", "short"),
        ({"restrictions": ["contxt[x2]=0"]}, r"Did you mean context\[x2\]", "short"),
        ({"restrictions": ["peer=0", "peer=0.5"]}, "contradict", "short"),
        ({"environment": "age"}, "one value, not missing, for each whole group", "short"),
        ({"order_by": "aeg"}, "Did you mean age", "short"),
        ({"reference": "x4"}, "no covariate x4", "short"),
        ({"step_1": "full", "environment": "half", "bootstrap": 50}, "too many for 20", "short"),
    ],
)
def test_what_is_wrong_is_named(options, said, unsaid):
    with pytest.raises(Failure, match=said) as caught:
        fit(noisy(0, 40), **options)
    assert unsaid not in str(caught.value)


def test_a_study_keeps_every_warning_of_a_fit_under_its_own_code(run):
    words = "experiment=lewbel2023 network.size=8 sample.networks=40 dgp.x_group_sd=0.5"
    study = run(*words.split(), replications=3)
    every = ["correlated_members", "weak_instruments", "weak_step_3", "unlike_pooled"]
    assert every in [codes.split() for codes in study.failures["code"]]


def test_covariates_that_break_an_assumption_bring_a_warning(recwarn):
    groups = noisy(0, 400, sizes=(6, 8))
    within = {"fixed_effects": "global", "unconfounded": "x2"}
    fit(groups, **within)
    alike = [(y, x + x.sum(axis=0) * [0.5, 0, 0], c) for y, x, c in groups]
    fit(alike, step_1="pooled")
    assert not recwarn
    with pytest.warns(UserWarning, match="correlated in x1, so step_1=pairwise"):
        fit(alike)
    with pytest.warns(UserWarning, match="x2 is listed as unconfounded but correlates"):
        fit([(y, x + x[:, [1]] * [0.5, 0, 0], c) for y, x, c in groups], **within)


def test_collinear_and_missing_covariates_are_refused():
    with pytest.raises(Failure, match="collinear"):
        fit([(y, x[:, [0, 0, 2]], c) for y, x, c in noisy(0)])
    with pytest.raises(Failure, match="missing values"):
        fit([(np.where(y > 20, np.nan, y), x, c) for y, x, c in noisy(0)])


@pytest.mark.parametrize(
    "words", ["restrictions=[x2]", "restrictions=['peer=1']", "bootstrap=5", "shared=[own]"]
)
def test_bad_options_stop_the_run(run, words):
    with pytest.raises(simlab.InputError, match=words.partition("=")[0]):
        run("estimator=unobserved_links", f"estimator.unobserved_links.{words}")


@pytest.mark.parametrize("peer", [0.7, -0.6])
def test_the_feedback_of_random_graphs_lies_in_its_range(peer):
    rng, n = np.random.default_rng(0), 6
    first = np.eye(n)[(np.arange(n) + rng.integers(1, n, (20_000, n))) % n]
    found = []
    for density in (1, 0.5, 0.15, 0):
        links = np.maximum(first, (rng.random(first.shape) < density) * (1 - np.eye(n)))
        weights = links / links.sum(axis=2, keepdims=True)
        feedback = np.linalg.solve(np.eye(n) - peer * weights, weights)
        found.append(np.trace(feedback, axis1=1, axis2=2).mean() / n)
    ends = feedback_range(np.array([peer]), n)[:, 0]
    np.testing.assert_allclose([found[0], found[-1]], ends, atol=0.004)
    assert all(min(ends) < each < max(ends) for each in found[1:3])


@pytest.mark.slow
def test_errors_and_intervals_hold_with_environments_and_group_covariates(run):
    more = {"group_covariates": [0.5], "environments": [{"peer": 0.3, "intercept": 1}, {}]}
    options = {"environment": "environment", "shared": "own", "group_covariates": "z"}
    options |= {"restrictions": list(EXCLUDED), "step_1": "pooled"}
    study = run(DESIGN, dgp=more, estimator={"unobserved_links": options}, replications=500)
    for name in ("peer@1", "peer@2", "own[x1]", "context[x3]@1", "group[z]@2", "intercept@1"):
        found = row(study, name)
        assert abs(found["coverage"] - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 500)
        errors = study.replications["std_error"].sel(parameter=name)
        assert 0.88 < errors.median() / found["sd"] < 1.12


@pytest.mark.slow
def test_the_specification_tests_reject_what_is_false_and_little_else(run):
    study = run("experiment=specification_tests", replications=40)
    rejected = (study.replications["diagnostics"] < 0.05).mean("replication").squeeze("estimator")
    table = rejected.swap_dims(cell="scenario").to_pandas().filter(like="p_")
    assert table.loc[["random", "all_linked", "unequal_sizes"]].mean(axis=None) < 0.08
    assert (table.loc["cliques", ["p_linear_in_means@2", "p_random_graph@2"]] > 0.5).all()
    weak = warned(study, "step_3_strength")
    assert weak[table.index.get_loc("one_exclusion")] > 20 > 5 * weak[0]


def test_the_overidentification_test_rejects_a_false_exclusion():
    wrong, right = ([*EXCLUDED, f"context[x1]={value}"] for value in (0, 0.9))
    options = {"tests": True, "bootstrap": 199, "step_1": "pooled"}
    found = [fit(noisy(3, 400), restrictions=each, **options) for each in (wrong, right)]
    assert [each.diagnostics["p_overidentification"] < 0.01 for each in found] == [True, False]


def test_all_linked_is_2sls_on_the_means_of_the_others():
    graphs = [~np.eye(n, dtype=bool) for n in [3, 5, 8] * 10]
    g, rng = normalised(*graphs), np.random.default_rng(0)
    y, x = rng.normal(size=160), rng.normal(size=(160, 2))
    found = AllLinked(no_context="x2").fit_block(block_of(graphs, y[None], x[None]))
    exogenous = np.column_stack([np.ones(160), x, g @ x[:, 0]])
    expected = IV2SLS(y, exogenous, g @ y, np.column_stack([g @ x[:, 1], g @ g @ x]))
    expected = expected.fit(cov_type="clustered", clusters=np.repeat(range(30), [3, 5, 8] * 10))
    np.testing.assert_allclose(np.ravel(list(found.values.values())), expected.params, rtol=1e-8)
    np.testing.assert_allclose(np.ravel(list(found.std_errors.values())), expected.std_errors)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_star_example(shared_data, capsys):
    star = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "star.py"))
    star["main"](shared_data / "star" / "nodes.csv")
    assert "258 classes, 5,189 students" in capsys.readouterr().out
    students = star["read_students"](shared_data / "star" / "nodes.csv")
    assert students.groupby("size")["group"].nunique().to_dict() == {"small": 122, "large": 136}

    def values(fit):
        return dict(fit.table[["parameter", "estimate"]].to_numpy())

    first, second = (values(star["fit"](students, seed, bootstrap=50)) for seed in (1, 2))
    assert first == pytest.approx(second, abs=1e-9)
    published = {"peer@small": 0.8478, "peer@large": 0.9208, "own[absent]": -0.3639}
    assert {name: first[name] for name in published} == pytest.approx(published, abs=0.06)

    # The placebo of the manual: scores with no peer effect, in the real classes.
    noise = np.random.default_rng(0).normal(size=len(students))
    placebo = students.assign(math3=students[star["COVARIATES"]] @ [-0.36, 0.04, 23] + noise)
    fit = star["fit"](placebo, bootstrap=50)
    found = values(fit)
    assert re.search("correlated in .*math2", fit.warnings["unobserved_links"])
    assert min(found["peer@small"], found["peer@large"]) > 0.75


@given(seeds, st.integers(1, 60), st.floats(0.01, 0.999))
def test_percentile_intervals_equal_numpys(seed, count, level):
    draws = np.random.default_rng(seed).normal(size=(1 + count, 3))
    draws[-1, 2] = np.nan
    expected = np.quantile(draws[1:], [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull")
    np.testing.assert_allclose(interval(draws, level), expected, atol=1e-12)
    np.testing.assert_allclose(interval(draws[:, 0], level), expected[:, 0], atol=1e-12)


def test_step_3_is_least_squares_also_where_a_draw_is_collinear():
    rng = np.random.default_rng(0)
    left, right = rng.normal(size=(4, 7, 3)), rng.normal(size=(4, 7))
    left[1:, :, 2] = left[1:, :, 0] + [[0], [1e-4], [1e-7]] * left[1:, :, 2]
    expected = [np.linalg.lstsq(a, b)[0] for a, b in zip(left, right, strict=True)]
    np.testing.assert_allclose(System(left, right).solve(np.zeros(3), np.eye(3)), expected, 1e-6)


def test_all_linked_gives_a_node_that_is_alone_no_spillover():
    graphs = [np.ones((size, size)) - np.eye(size) for size in (1, 3, 4)]
    g, v = normalised(*graphs), np.random.default_rng(0).normal(size=(1, 2, 8))
    ours = _reach_if_complete(simlab.Network.from_graphs(graphs), np.array([0.4]), v)
    assert ours == pytest.approx(v @ g @ np.linalg.inv(np.eye(8) - 0.4 * g))
