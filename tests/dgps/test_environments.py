import numpy as np
import pytest

import simlab
from tests.helpers import row


def test_each_environment_follows_its_own_equation(run):
    def residual(sample):
        second = sample.columns["environment"] == 2
        assert (second == (sample.group % 2 == 1)).all()
        z, (x1, x2) = sample.columns["z"], sample.x.T
        assert len(set(z)) == 6
        assert set(x1) == {-1, 1, 2}
        index = np.where(second, 3 * x1 - z, x1 + 0.5 * z) + x2 + 0.5 * sample.lag(x1 + x2)
        left = sample.y - np.where(second, -0.2, 0.5) * sample.lag(sample.y)
        return simlab.Estimate({"peer@2": -0.2 + np.abs(left - index).max()})

    other = {"peer": -0.2, "own": [3, 1], "group_covariates": -1}
    dgp = {"x_distribution": ["discrete", "normal"], "x_values": [-1, 1, 2], "error_sd": 1e-12}
    dgp |= {"group_covariates": 0.5, "environments": [{}, other]}
    design = {"network": {"size": 12, "density": 0.4}, "sample.networks": 6}
    study = run(design, dgp=dgp, estimator=[residual])
    assert row(study, "peer@2")["rmse"] < 1e-10
    truth = study.replications["truth"].squeeze().to_pandas()
    assert truth[["own[x1]@2", "own[x2]", "group[z]@1"]].tolist() == [3, 1, 0.5]
    assert "peer" not in truth


@pytest.mark.parametrize(
    "value", ["[{peer:0.1}]", "[{},{own:[1,2]}]", "[{},{peer:1}]", "[{},{a:1}]"]
)
def test_environments_that_do_not_fit_are_refused(run, value):
    with pytest.raises(simlab.InputError, match=r"dgp\.environments"):
        run(f"dgp.environments={value}")


def test_a_users_dgp_can_give_columns(run):
    def dgp(network, rng):
        y = rng.normal(size=network.n)
        return simlab.Outcome(y, y, {"peer": 0}, columns={"double": 2 * y})

    def reads(sample):
        return simlab.Estimate({"peer": np.abs(sample.columns["double"] - 2 * sample.y).max()})

    assert row(run(dgp=dgp, estimator=[reads]))["rmse"] == 0
