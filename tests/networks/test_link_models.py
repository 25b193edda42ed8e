from itertools import product

import numpy as np
import pytest
from scipy.special import ndtri

from simlab.networks.degree_heterogeneity import DegreeHeterogeneity
from simlab.networks.transitivity import Transitivity


def draw(generator, count=1, distinct=True):
    return generator.draw(np.random.default_rng(1), count, distinct)


def densities(generator, count):
    network = draw(generator, count).network
    return network.group_sums(network.out_degree) / (network.sizes * (network.sizes - 1))


@pytest.mark.parametrize("size", [25, 600])
def test_the_papers_design_is_a_threshold_on_the_latent_sum(size):
    drawn = draw(DegreeHeterogeneity(size=size, density=0.25))
    expected = drawn.latent[:, None] + drawn.latent > -np.sqrt(2) * ndtri(0.25)
    np.fill_diagonal(expected, False)
    np.testing.assert_array_equal(drawn.network.adjacency.toarray(), expected)
    assert drawn.trait is None


@pytest.mark.parametrize("density", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("form", ["normal", "exponential"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"shock_sd": 2},
        {"shock_sd": 0.5, "directed": True},
        {"shock_sd": 1, "directed": True, "one_way": True},
        {"homophily": 1.5},
        {"homophily": 0.5, "shock_sd": 1, "directed": True, "one_way": True},
    ],
)
def test_density_is_the_one_expected(density, form, options):
    found = densities(DegreeHeterogeneity(size=6, density=density, form=form, **options), 20_000)
    assert abs(found.mean() - density) < 4 * found.std() / np.sqrt(len(found)) < 0.012


def test_one_way_heterogeneity_shows_in_out_degree_alone():
    drawn = draw(DegreeHeterogeneity(size=600, one_way=True, directed=True, shock_sd=1))
    links = drawn.network.adjacency
    assert np.corrcoef(drawn.latent, links.sum(axis=1))[0, 1] > 0.9
    assert abs(np.corrcoef(drawn.latent, links.sum(axis=0))[0, 1]) < 4 / np.sqrt(600)


def test_shared_graphs_share_their_latent_variable():
    drawn = draw(DegreeHeterogeneity(size=[10, 20]), 4, distinct=False)
    np.testing.assert_array_equal(drawn.latent[:10], drawn.latent[10:20])
    np.testing.assert_array_equal(drawn.latent[20:40], drawn.latent[40:])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("subgroup_size", [None, 3])
def test_transitivity_gives_the_least_solution_of_equation_2_6(directed, subgroup_size):
    model = Transitivity(size=8, taste=0.8, directed=directed, subgroup_size=subgroup_size)
    rng = np.random.default_rng(0)
    surplus = model.surplus(rng, rng.normal(size=(30, 8))) - 1
    group = np.arange(8) // (subgroup_size or 8)
    found = model.equilibrium(surplus)
    for value, graph in zip(surplus, found, strict=True):
        links, changed = np.zeros((8, 8), dtype=bool), True
        while changed:
            before = links.copy()
            for i, j in product(range(8), repeat=2):
                counted = (group == group[i]) | ((group == group[j]) & (not directed))
                links[i, j] = value[i, j] + 0.8 * (links[j] & links[:, i] & counted).sum() > 0
            changed = (links != before).any()
        np.testing.assert_array_equal(graph, links)
    assert found.sum() > (surplus > 0).sum()
    assert (found != found.swapaxes(1, 2)).any() == directed


@pytest.mark.parametrize("options", [{}, {"taste": 2, "subgroup_size": 4}, {"directed": True}])
def test_transitivity_has_its_density(options):
    found = densities(Transitivity(size=12, density=0.3, **options), 7000)
    # The threshold has the error of as many pilot graphs.
    assert abs(found.mean() - 0.3) < 4 * found.std() * np.sqrt(2 / len(found)) < 0.02
