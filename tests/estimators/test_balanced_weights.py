"""Packalen's weights against HiGHS on the program as the paper writes it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simlab.estimators.potential_iv import PAPERS_GRID, solver
from simlab.estimators.potential_iv.constraints import Constraints
from simlab.estimators.potential_iv.weights import Program
from simlab.networks.small_world import SmallWorld
from tests.estimators import highs
from tests.helpers import normalised, random_graph, seeds

SIZE = 24
MEASUREMENT = ["none", "paper", "corrected"]


def graph(kind):
    rng = np.random.default_rng(0)
    if kind == "small world":
        return normalised(SmallWorld(size=SIZE, clique_size=6, directed=False).graph(rng, SIZE))
    density = {"dense": 0.9, "isolates": 0.04}.get(kind, 0.15)
    links = random_graph(rng, SIZE, density, directed=kind == "directed")
    assert kind != "isolates" or not links.any(axis=1).all()
    return normalised(links)


def check(g, labels, b, measurement, program):
    weights = program.solve(g, Constraints(g, labels, b, measurement))
    assert highs.violation(g, labels, b, measurement, weights) < 1e-8
    assert program.lower <= weights.min() <= weights.max() <= program.upper
    best = highs.solve(g, labels, b, measurement, (program.lower, program.upper), program.cost)
    assert np.vdot(program.gains(g), weights) == pytest.approx(best, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize("measurement", MEASUREMENT)
@pytest.mark.parametrize("kind", ["sparse", "dense", "directed", "small world", "isolates"])
@pytest.mark.slow
def test_weights_are_feasible_and_optimal_over_the_whole_grid(kind, measurement):
    for b in PAPERS_GRID:
        check(graph(kind), np.zeros(SIZE, dtype=int), b, measurement, Program())


@given(
    seeds,
    st.integers(2, 12),
    st.sampled_from([0, 0.2, 0.6, 1]),
    st.sampled_from(PAPERS_GRID),
    st.sampled_from(MEASUREMENT),
    st.sampled_from([Program(), Program(0, 1, 0.5), Program(-0.1, 3, 0)]),
)
def test_any_small_graph_with_subgroups_and_other_bounds(
    seed, size, density, b, measurement, program
):
    rng = np.random.default_rng(seed)
    g = normalised(random_graph(rng, size, density, directed=bool(seed % 2)))
    check(g, rng.integers(1 + seed % 3, size=size), b, measurement, program)


@pytest.mark.parametrize("kind", ["sparse", "directed", "small world", "isolates"])
@pytest.mark.parametrize("b", [-0.5, 0, 0.3])
def test_no_optimum_has_a_smaller_norm(kind, b):
    """W has the least norm in a convex set if ⟨W, V⟩ ≥ ⟨W, W⟩ for every V in it."""
    g, labels = graph(kind), np.zeros(SIZE, dtype=int)
    weights = Program().solve(g, Constraints(g, labels, b, "none"))
    assert highs.solve(g, labels, b, among=weights) == pytest.approx((weights**2).sum(), rel=1e-6)


@pytest.mark.parametrize("bounds", [(0.01, 1), (-1, 0.001)])
def test_bounds_that_exclude_equal_weights_are_infeasible(bounds):
    g, labels = graph("sparse"), np.zeros(SIZE, dtype=int)
    assert Program(*bounds).solve(g, Constraints(g, labels, 0.3, "none")) is None
    assert highs.solve(g, labels, 0.3, bounds=bounds) is None


@pytest.mark.parametrize("measurement", MEASUREMENT)
def test_the_hessian_is_that_of_the_constraints(measurement):
    rng = np.random.default_rng(0)
    constraints = Constraints(graph("directed"), rng.integers(3, size=SIZE), 0.4, measurement)
    free = (rng.random((SIZE, SIZE)) < 0.6).astype(float)
    system, found = constraints.arrays, solver.hessian(constraints.arrays, free)
    expected = [solver.apply(system, free * solver.adjoint(system, v)) for v in np.eye(len(found))]
    np.testing.assert_allclose(found, expected, atol=1e-12)
