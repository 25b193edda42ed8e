from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from linearmodels.iv import IV2SLS
from scipy.linalg import block_diag

import simlab
from simlab import ConfidenceSet
from simlab.core.confidence import unions
from simlab.core.network import Network
from simlab.core.network.sparse_stack import SparseStack
from simlab.core.sample import Block, Networks
from simlab.estimators.potential_iv import PotentialIv, identification, inversion
from simlab.estimators.potential_iv.constraints import Constraints
from simlab.estimators.potential_iv.weights import Program
from tests.helpers import normalised, random_graph, row, rows, seeds

GRID = (-0.6, -0.2, 0.0, 0.3, 0.5, 0.8)


def simulate(graphs, rng, covariates=1, labels=None, peer=0.3, count=3):
    g = normalised(*graphs)
    x = rng.normal(size=(count, len(g), covariates))
    index = (x + 0.5 * g @ x).sum(axis=2) + rng.normal(size=x.shape[:2])
    y = np.linalg.solve(np.eye(len(g)) - peer * g, index.T).T
    names = tuple(f"x{k}" for k in range(covariates))
    return Block(y, x, names, Networks([Network.from_graphs(graphs, labels)] * count))


def fit(estimator, block):
    return estimator.fit_block(block, estimator.prepare(block[0].network))


@pytest.mark.parametrize(
    ("covariates", "options"),
    [
        (0, {}),
        (1, {"small_sample": True}),
        (2, {"contextual": False}),
        (2, {"fixed_effects": "subgroup", "measurement_error": "corrected"}),
    ],
)
def test_each_grid_value_is_a_clustered_iv_fit(covariates, options):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, size, 0.2) for size in [12, 12, 12, 15, 9, 9, 14, 14]]
    labels = rng.integers(2, size=sum(map(len, graphs)))
    block, estimator = simulate(graphs, rng, covariates, labels), PotentialIv(grid=GRID, **options)
    prepared = estimator.prepare(block[0].network)
    names, fits, _ = estimator.fit_grid(block, prepared)
    lower, upper = estimator.bounds(fits, block, prepared)

    y, x, g = block.y[1], block.x[1], normalised(*graphs)
    effects = 2 * block.group + labels * (estimator.fixed_effects == "subgroup")
    exogenous = np.column_stack(
        [x, *[g @ x] * estimator.contextual, effects[:, None] == np.unique(effects)]
    )
    clustered = {"cov_type": "clustered", "clusters": block.group}
    places = [*range(len(names) - 1), -1]
    for k, b in enumerate(GRID):
        weights = []
        for number, each in enumerate(map(normalised, graphs)):
            own = effects[block.group == number]
            weights.append(
                Program().solve(each, Constraints(each, own, b, estimator.measurement_error))
            )
        z = block_diag(*weights) @ y
        expected = IV2SLS(y, exogenous, g @ y, z).fit(**clustered, debiased=estimator.small_sample)
        reach = (2.364624252 if estimator.small_sample else 1.959963985) * expected.std_errors
        np.testing.assert_allclose(lower[1, k], (expected.params - reach).iloc[places], rtol=1e-7)
        np.testing.assert_allclose(upper[1, k], (expected.params + reach).iloc[places], rtol=1e-7)
        stage = IV2SLS(g @ y, np.column_stack([exogenous, z]), None, None).fit(**clustered)
        assert fits.strength[1, k] == pytest.approx(stage.tstats.iloc[-1] ** 2, rel=1e-7)
    least_squares = IV2SLS(y, np.column_stack([exogenous, g @ y]), None, None).fit(**clustered)
    np.testing.assert_allclose(fits.values[1, -1], least_squares.params.iloc[places], rtol=1e-8)
    np.testing.assert_allclose(
        fits.std_errors[1, -1], least_squares.std_errors.iloc[places], rtol=1e-7
    )


@given(seeds)
def test_the_set_is_where_the_interpolated_interval_holds_the_value(seed):
    rng, grid = np.random.default_rng(seed), np.array(GRID)
    centre, reach = grid + rng.normal(0, 0.3, (1, len(grid))), rng.uniform(0, 0.4, (1, len(grid)))
    start, stop = inversion.accepted_segments(grid, centre - reach, centre + reach)
    [found] = unions(start, stop, start <= stop)
    for value in [*grid, *rng.uniform(grid[0], grid[-1], 200)]:
        low, high = (np.interp(value, grid, each[0]) for each in (centre - reach, centre + reach))
        assert (value in found) == (low <= value <= high)


def test_an_untested_value_keeps_its_two_segments_and_no_rejected_neighbour():
    lower, upper = np.array([[5, 5, -np.inf, 5, 5, 5.0]]), np.array([[6, 6, np.inf, 6, 6, 6.0]])
    start, stop = inversion.accepted_segments(np.array(GRID), lower, upper)
    [found] = unions(start, stop, start <= stop)
    assert [value in found for value in (-0.2, -0.199, 0, 0.299, 0.3)] == [0, 1, 1, 1, 0]
    assert inversion.touched(start <= stop).tolist() == [[0, 1, 1, 1, 0, 0]]


def test_the_point_estimate_is_the_strongest_crossing_that_is_no_pole():
    grid = np.array(GRID)
    gap = np.array([[1, -1, -1, 3, -1, 1.0], [1, 1, 1, 1, np.nan, -1]])
    slope, strength = (
        np.array([[1, 1, 1, 1, -1, -1.0]] * 2),
        np.array([[9, 9, 20, 99, 99, 1.0]] * 2),
    )
    found, segment, share = inversion.best_crossing(grid, grid + gap, slope, strength)
    assert (found.tolist(), segment[0], share[0]) == ([True, False], 4, pytest.approx(0.5))


def test_other_parameters_get_the_union_over_the_values_in_or_next_to_the_set():
    rng = np.random.default_rng(0)
    block, estimator = simulate([random_graph(rng, 20, 0.15)] * 60, rng), PotentialIv()
    prepared, grid = estimator.prepare(block[0].network), np.array(estimator.grid)
    result = estimator.fit_block(block, prepared)
    lower, upper = estimator.bounds(estimator.fit_grid(block, prepared)[1], block, prepared)
    for r, peers in enumerate(result.confidence_sets["peer"]):
        near = np.convolve([value in peers for value in grid], [1, 1, 1], "same") > 0
        assert 2 < near.sum() < len(grid)
        expected = ConfidenceSet(zip(lower[r, near, 0], upper[r, near, 0], strict=True))
        assert result.confidence_sets["own[x0]"][r] == expected
        assert result.values["peer"][r] in peers


@settings(max_examples=12)
@given(seeds)
def test_relabelling_the_nodes_and_the_storage_change_nothing(seed):
    rng, estimator = np.random.default_rng(seed), PotentialIv(grid=GRID)
    graphs = [random_graph(rng, 16, [0.1, 0.3, 0.9][seed % 3], bool(seed % 2)) for _ in range(4)]
    block, orders = simulate(graphs, rng), [rng.permutation(16) for _ in graphs]
    nodes = np.concatenate([16 * k + order for k, order in enumerate(orders)])
    moved = block_diag(*graphs)[np.ix_(nodes, nodes)]
    network = Network([SparseStack(moved, np.full(4, 16))])
    other = Block(
        block.y[:, nodes], block.x[:, nodes], block.names, Networks([network] * len(block))
    )
    first, second = (
        estimator.fit_grid(b, estimator.prepare(b[0].network))[1] for b in (block, other)
    )
    assert (np.abs(first.values - second.values) < 1e-6 * first.std_errors).all()
    np.testing.assert_allclose(first.std_errors, second.std_errors, rtol=1e-6)


@pytest.mark.parametrize(("sign_of_bias", "peer"), [*product([True, False], [-0.3, 0.3])])
def test_without_weights_only_the_sign_of_bias_excludes_values(sign_of_bias, peer):
    # In separate pairs, least squares overstates a positive effect and understates a negative one.
    pairs = np.kron(np.eye(20), 1 - np.eye(2))
    block = simulate([pairs] * 30, np.random.default_rng(0), covariates=0, peer=peer)
    result = fit(PotentialIv(lower=0.1, sign_of_bias=sign_of_bias), block)
    found = result.confidence_sets["peer"][0]
    assert result.diagnostics["values_without_weights"].tolist() == [21] * 3
    assert "no balanced weights" in str(result.warnings[0][0])
    assert result.warnings[0][0].code == "no_balanced_weights"
    assert result.values["peer"].mask.all()
    assert peer in found
    assert (3 * peer in found) != sign_of_bias


def test_a_complete_graph_has_no_instrument():
    block = simulate([1 - np.eye(6)] * 10, np.random.default_rng(0), covariates=0)
    assert fit(PotentialIv(), block).confidence_sets["peer"][0] == ConfidenceSet([(-0.99, 0.99)])


def literal_conditions(g, grid, ratio):
    """Every range that meets (35)–(38), by loops over the paper's sums."""
    n, centre = len(g), np.eye(len(g)) - 1 / len(g)
    weights = {b: Program().solve(g, Constraints(g, np.zeros(n), b, "none")) for b in grid}

    def holds(imputed, true):
        delta = np.diag(centre @ weights[imputed] @ np.linalg.inv(np.eye(n) - true * g))
        delta = np.where(np.abs(delta) > 1e-9, delta, 0)
        if true < imputed:
            return (delta * np.where(delta > 0, ratio, 1)).sum() <= 0
        return true == imputed or (delta * np.where(delta < 0, ratio, 1)).sum() >= 0

    return [
        (low, high)
        for low, high in product(grid, grid)
        if low < 0 < high
        and all(
            holds(imputed, true)
            for imputed, true in product(grid, grid)
            if not (min(imputed, true) > high or max(imputed, true) < low)
        )
    ]


def test_proposition_2_matches_its_sums():
    kinds, grid = set(), (-0.9, -0.5, -0.2, 0.0, 0.2, 0.5, 0.9)
    for seed, ratio in product(range(8), (1, 5, 20, 100)):
        links = random_graph(np.random.default_rng(seed), 25, 0.05 + 0.03 * seed, directed=False)
        estimator = PotentialIv(grid=grid, variance_ratio=ratio)
        found = estimator.prepare(Network.from_graphs([links] * 2)).diagnostics
        ranges = literal_conditions(normalised(links), grid, ratio)
        expected = ((-0.9, 0.9) in ranges, any(low == -0.9 for low, _ in ranges), bool(ranges))
        assert (
            tuple(found[f"share_{k}"] for k in ("point", "partial_type_1", "partial_type_2"))
            == expected
        )
        assert not ranges or (found["identified_from"], found["identified_to"]) in ranges
        kinds.add(expected)
    assert len(kinds) >= 3


def test_lemma_1_signs_the_bias_of_a_wrong_imputed_value():
    rng, estimator = np.random.default_rng(0), PotentialIv(grid=GRID)
    block = simulate([random_graph(rng, 20, 0.2, False)] * 150, rng, covariates=0, count=1)
    prepared = estimator.prepare(block[0].network)
    [part], fits = prepared.parts[:1], estimator.fit_grid(block, prepared)[1]
    sums = identification.imbalances(part.g[0], part.weights[0], np.array([0.3])).sum(axis=-1)
    t = ((fits.values - 0.3) / fits.std_errors)[0, :-1, -1]
    assert abs(sums[3, 0]) < 1e-8
    np.testing.assert_array_equal(np.sign(t[:3]), np.sign(sums[:3, 0]))
    assert (np.abs(t[:3]) > 4).all()


MANY = ("network.size=20", "network.density=0.15", "sample.networks=200", "dgp.group_sd=1")


@pytest.mark.parametrize(
    "design",
    [
        "dgp.covariates=0 dgp.heteroskedasticity=degree network.directed=false",
        "dgp.peer=-0.45 dgp.own=[1,2] network.size=[15,20,25]",
        "dgp.measurement_sd=1 estimator.potential_iv.measurement_error=corrected dgp.peer=-0.3",
    ],
)
@pytest.mark.slow
def test_the_set_has_its_nominal_coverage(run, design):
    study = run(*MANY, "estimator=potential_iv", "dgp.peer=0.3", *design.split(), replications=2000)
    assert abs(row(study)["coverage"] - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 2000)
    assert row(study)["power"] > 0.9


def test_condition_44_does_not_protect_against_measurement_error(run):
    words = ("estimator.potential_iv.measurement_error=paper", "dgp.measurement_sd=1")
    assert row(run(*MANY, "estimator=potential_iv", *words, replications=100))["coverage"] < 0.2


def test_subgroup_effects_need_their_fixed_effects(run):
    def cliques_differ(network, rng):
        shocks = 2 * rng.normal(size=network.n // 5).repeat(5) + rng.normal(size=network.n)
        return simlab.Outcome(network.solve(0.3, shocks), np.empty((network.n, 0)), {"peer": 0.3})

    network = {"name": "small_world", "size": 20, "rewire": 0.4}
    words = ("sample.networks=200", "estimator.potential_iv.fixed_effects=global,subgroup")
    study = run(
        *words, network=network, dgp=cliques_differ, estimator="potential_iv", replications=500
    )
    ignored, removed = rows(study)["coverage"]
    assert ignored < 0.2
    assert abs(removed - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 500)


def test_weights_are_solved_once_for_all_cells_and_replications_on_a_graph(run, monkeypatch):
    solved, solve = [], Program.solve
    monkeypatch.setattr(Program, "solve", lambda *arguments: solved.append(1) or solve(*arguments))
    run(*MANY, "estimator=potential_iv", "dgp.peer=0,0.2,0.5", replications=100, seed=41)
    assert len(solved) == 21


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sample.networks=1", "at least 2 networks"),
        ("network.size=2500 network.density=0.001", "up to 2,000 nodes"),
        ("estimator.potential_iv.fixed_effects=subgroup", "needs a network with subgroups"),
    ],
)
def test_where_it_does_not_apply_it_says_why(run, words, message):
    study = run("sample.networks=2", "estimator=potential_iv", *words.split(), replications=2)
    [failure] = study.failures.itertuples()
    assert failure.status == "not applicable"
    assert message in failure.message


def test_it_runs_on_25_real_villages(run, shared_data):
    files = {name: shared_data / f"kfamily/{name}.csv" for name in ("edges", "nodes")}
    network = {"name": "file", "group": "group", **files}
    study = run(network=network, estimator="potential_iv", replications=200)
    assert row(study)["failure_rate"] == 0
    assert row(study)["coverage"] > 0.87
    assert row(study)["power"] > 0.95
    assert study.replications["diagnostics"].sel(diagnostic="graphs_without_weights").max() == 0
