from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from linearmodels.iv import IV2SLS
from scipy import stats

from simlab.estimators.leave_own_out.instruments import leave_own_out_means
from simlab.papers.jochmans2023 import slopes, wheel


@pytest.mark.slow
def test_a_short_run_agrees_with_the_tables_and_draws_the_figures(command, compiles):
    words = ("--quick", "replications=50", "jobs=1", "out=paper")
    code, out, _ = command("reproduce", "jochmans2023", *words)
    numbers = pd.read_csv("paper/comparison.csv")
    assert code == 0
    compiles(Path("paper"))
    assert "Table 3" in out
    assert len(numbers) == numbers["ours"].count() == 360
    assert all(Path(f"paper/figures/figure_{k}.pdf").is_file() for k in range(1, 7))
    page = Path("paper/report.html").read_text()
    assert all(text in page for text in ("clustered by network", "conditional_f[peer]"))


@pytest.mark.slow
def test_another_design_fails(command):
    words = ("replications=10", "dgp.error_sd=3", "report=false", "jobs=1", "out=paper")
    code, out, _ = command("reproduce", "jochmans2023", *words)
    assert code == 1
    assert "Numbers beyond 4 combined errors" in out


@pytest.mark.parametrize(
    ("model", "v", "u"),
    [
        (slopes.exponential(5, 2), stats.expon(scale=1 / 5), stats.expon(scale=1 / 2)),
        (slopes.normal(2, -0.5), stats.norm(-0.5, 2), stats.norm()),
    ],
)
def test_the_slope_for_three_agents_is_a_conditional_probability(model, v, u):
    """With n = 3 it is P(i has a link | the other two are linked), by quadrature."""
    grid = v.ppf((np.arange(200) + 0.5) / 200)
    linked = u.cdf(grid[:, None] + grid)
    alone = (1 - linked).T @ (1 - linked) / len(grid)
    value, error = slopes.slope(model, 3, 900_000, seed=0)
    assert abs(value - (linked * (1 - alone)).mean() / linked.mean()) < 4 * error < 0.015


def test_the_slope_is_that_of_a_regression():
    model, rng = slopes.exponential(5, 0.5), np.random.default_rng(0)
    network = model.model_copy(update={"size": (10,)}).draw(rng, 40_000, True).network
    x = rng.normal(size=network.n)
    design = np.column_stack([leave_own_out_means(network, x, 1)[0], x, np.ones(network.n)])
    fit = IV2SLS(network.lag(x), design, None, None).fit(
        cov_type="clustered", clusters=network.group
    )
    value, error = slopes.slope(model, 10, 4_000_000, seed=0)
    assert abs(value - fit.params.iloc[0]) < 4 * np.hypot(error, fit.std_errors.iloc[0]) < 0.03


def test_the_wheels_weights_by_hand():
    found = wheel.matrices("both")
    np.testing.assert_allclose(found["H without 2"][4], [1, 0, 0, 0, 0])
    np.testing.assert_allclose(found["Q₁"][0], [0, 1 / 4, 1 / 4, 1 / 4, 1 / 4])
    np.testing.assert_allclose(found["Q₁"][1], [1 / 2, 0, 1 / 12, 5 / 24, 5 / 24])
    np.testing.assert_allclose(found["Q₂"][1], found["(H without 2)²"].sum(axis=0) / 4)
