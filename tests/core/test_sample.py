import math

import numpy as np
import pytest

from simlab import ConfidenceSet
from tests.helpers import block_of, normalised, random_graph


@pytest.fixture
def block():
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 6, 0.5), random_graph(rng, 4, 0.5)]
    return block_of(graphs, rng.normal(size=(3, 10)), rng.normal(size=(3, 10, 2))), graphs


def test_lag_takes_vectors_and_matrices(block):
    block, graphs = block
    weights, sample = normalised(*graphs), block[1]
    np.testing.assert_allclose(sample.lag(sample.y), weights @ sample.y)
    np.testing.assert_allclose(sample.lag(sample.x), weights @ sample.x)
    np.testing.assert_allclose(block.lag(block.x), weights @ block.x)
    np.testing.assert_allclose(block.lag(block.y), block.y @ weights.T)
    assert sample.group.tolist() == [0] * 6 + [1] * 4


@pytest.mark.parametrize("name", ["y", "x", "group"])
def test_a_sample_cannot_be_written_to(block, name):
    with pytest.raises(ValueError, match="read-only"):
        getattr(block[0][0], name)[0] = 1


def test_one_sample_cannot_change_the_links_of_another(block):
    first, second = block[0][0], block[0][1]
    with pytest.raises(ValueError, match="read-only"):
        first.adjacency.data[0] = 5
    first.adjacency.data = first.adjacency.data * 5
    assert second.adjacency.max() == 1


def test_a_confidence_set_is_a_union_of_intervals():
    pieces = ConfidenceSet([(3, 4), (0, 1), (0.5, 2)])
    assert pieces.intervals == ((0, 2), (3, 4))
    assert (pieces.length, pieces.gaps, pieces.hull) == (3, [(2, 3)], (0, 4))
    assert [value in pieces for value in (2, 2.5, 3)] == [True, False, True]
    assert 0 not in ConfidenceSet([])
    assert ConfidenceSet([(-math.inf, 0)]).length == math.inf


@pytest.mark.parametrize("pair", [(1, 0), (math.nan, 1), (math.inf, math.inf)])
def test_what_is_no_interval_is_refused(pair):
    with pytest.raises(ValueError, match="not an interval"):
        ConfidenceSet([pair])
