"""probit against statsmodels, and the samples on which it has no result."""

import numpy as np
import pytest
import statsmodels.api as sm

from simlab.core.errors import NonFinite, RankDeficient
from simlab.estimators.probit import Probit
from tests.helpers import block_of, normalised, random_graph

KINDS = {"homoskedastic": "nonrobust", "robust": "HC0", "cluster": "cluster"}


@pytest.mark.parametrize("isolates", [True, False])
@pytest.mark.parametrize("covariance", KINDS)
def test_it_equals_statsmodels(covariance, isolates):
    rng = np.random.default_rng(0)
    graphs = [random_graph(rng, 12, 0.15) for _ in range(25)]
    g, x = normalised(*graphs), rng.normal(40, 10, (3, 300, 1))
    y = (x[..., 0] / 20 - 2 + rng.normal(size=(3, 300)) > 0).astype(float)
    block = block_of(graphs, y, x, ["x"])
    ours = Probit(covariance=covariance, isolates=isolates).fit_block(block)
    kept = g.any(axis=1) | isolates
    for r in range(3):
        design = np.column_stack([np.ones(300), x[r], g @ x[r], g @ y[r]])
        more = {"groups": block.group[kept], "use_correction": False}
        theirs = sm.Probit(y[r, kept], design[kept]).fit(
            disp=False,
            tol=1e-13,
            cov_type=KINDS[covariance],
            **{"cov_kwds": more} if covariance == "cluster" else {},
        )
        for part, expected in ((ours.values, theirs.params), (ours.std_errors, theirs.bse)):
            np.testing.assert_allclose([each[r] for each in part.values()], expected, rtol=1e-8)


def test_separation_and_collinearity_are_failures():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(4, 80, 1)), rng.integers(2, size=(4, 80)).astype(float)
    y[0] = x[0, :, 0] > 0
    x[1, :, 0] = y[1] * (np.arange(80) < 20)  # it predicts some of the ones, and nothing else
    x[2] = 1
    failures = Probit().fit_block(block_of([random_graph(rng, 80, 0.05)], y, x)).failures
    assert {r: type(each) for r, each in failures.items()} == {
        0: NonFinite,
        1: NonFinite,
        2: RankDeficient,
    }
