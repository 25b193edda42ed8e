import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simlab import ConfidenceSet
from simlab.measures import performance
from simlab.measures.performance import MEASURES, measure, wilson
from simlab.measures.sets import Sets


def wald(truth, estimates, errors):
    reach, none = stats.norm.ppf(0.975) * errors, np.empty((len(errors), 0))
    return measure(truth, estimates, errors, Sets(estimates - reach, estimates + reach, none, none))


@pytest.mark.parametrize("method", ["CC", "MI_T", "MI_LOGT"])
def test_measures_match_statas_simsum(shared_data, method):
    data = pd.read_csv(shared_data / "misim/replications.csv").query("method == @method")
    stata = pd.read_csv(shared_data / "misim/stata_simsum.csv").query("method == @method")
    expected = {each.stat: (each.est, each.mcse) for each in stata.itertuples()}
    ours = wald(0.5, data["b"].to_numpy(), data["se"].to_numpy())
    for name, theirs in {"bias": "bias", "model_se": "modelse", "coverage": "cover"}.items():
        assert ours[name] == pytest.approx(expected[theirs], rel=2e-6)
    assert ours["power"] == pytest.approx(expected["power"], rel=2e-6)
    rmse, error = ours["rmse"]
    assert (rmse**2, 2 * rmse * error) == pytest.approx(expected["mse"], rel=2e-6)
    assert ours["sd"][0] == pytest.approx(expected["empse"][0], rel=2e-6)
    # simsum takes the kurtosis to be 3, and we measure it.
    adjustment = np.sqrt((stats.kurtosis(data["b"], fisher=False) - 1) / 2)
    assert ours["sd"][1] == pytest.approx(expected["empse"][1] * adjustment, rel=2e-3)


@pytest.mark.parametrize("shape", ["normal", "laplace"])
def test_each_error_matches_the_spread_over_repeated_studies(shape):
    rng, studies, count = np.random.default_rng(0), 1500, 600
    results = []
    for _ in range(studies):
        errors = np.sqrt(rng.chisquare(12, count) / 12)
        results.append(wald(1.0, 1.3 + getattr(rng, shape)(size=count), errors))
    for name in MEASURES:
        values, errors = np.transpose([result[name] for result in results])
        ratio = np.sqrt(np.mean(errors**2)) / values.std()
        assert ratio == pytest.approx(1, abs=4 / np.sqrt(2 * studies)), name


def test_small_hand_example():
    found = wald(1.0, np.array([0.0, 2.0, 7.0, np.nan]), np.array([1.0, 1.0, 2.0, np.nan]))
    expected = {"bias": 2, "median_bias": 1, "sd": 13**0.5, "rmse": (38 / 3) ** 0.5, "t_mean": 1}
    expected |= {"t_sd": 2, "mean_se": 4 / 3, "model_se": 2**0.5, "median_abs_error": 1}
    expected |= {"coverage": 2 / 3, "size": 1 / 3, "power": 2 / 3, "ci_length": 5.226571}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected)


def test_nothing_to_measure_gives_nan():
    assert np.isnan(list(wald(0.5, np.full(3, np.nan), np.full(3, np.nan)).values())).all()
    assert np.isnan(performance.mean(np.array([1.0]))[1])


@given(st.integers(1, 200), st.floats(0, 1))
def test_wilson_matches_scipy(count, share):
    hits = round(share * count)
    expected = stats.binomtest(hits, count).proportion_ci(method="wilson")
    assert wilson(np.float64(hits / count), count) == pytest.approx(tuple(expected), abs=1e-12)


ends = st.sampled_from([-np.inf, -2, -1, 0, 1, 2, 3, np.inf])
intervals = st.tuples(ends, ends).map(sorted).filter(lambda p: p[0] < np.inf and p[1] > -np.inf)


@given(st.lists(st.lists(intervals, max_size=3).map(ConfidenceSet), min_size=1, max_size=6))
def test_arrays_of_sets_agree_with_the_sets(sets):
    gaps = np.array([(each.gaps + [(np.nan, np.nan)] * 2)[:2] for each in sets])
    arrays = Sets(*np.transpose([each.hull for each in sets]), gaps[..., 0], gaps[..., 1])
    grid = np.arange(-3, 4, 0.5)
    inside = np.array([[value in each for each in sets] for value in grid])
    np.testing.assert_array_equal([arrays.contain(value) for value in grid], inside)
    np.testing.assert_allclose(arrays.acceptance(grid), inside.mean(axis=1))
    np.testing.assert_array_equal(arrays.lengths(), [each.length for each in sets])
