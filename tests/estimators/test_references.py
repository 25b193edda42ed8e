"""tsls and qml against stored results of linearmodels and spreg on real networks."""

import numpy as np
import pytest

from simlab.estimators.qml import Qml
from simlab.estimators.tsls import Tsls
from tests.helpers import real_data as load


def ours(name):
    special = {"const": "intercept", "Gy": "peer"}
    return special.get(name) or (f"context[{name[2:]}]" if name[:2] == "G_" else f"own[{name}]")


@pytest.mark.parametrize(
    ("data", "edges", "path", "options", "kinds"),
    [
        ("kfamily", "edges.csv", ["tsls"], {}, 6),
        ("kfamily", "edges.csv", ["tsls_group_fe"], {"fixed_effects": "global"}, 6),
        ("columbus", "edges.csv", ["tsls"], {}, 4),
        ("columbus", "edges.csv", ["no_contextual", "tsls"], {"contextual": False}, 1),
        ("columbus", "edges_oldcol.csv", ["with_edges_oldcol", "tsls"], {}, 4),
    ],
)
def test_tsls_matches_to_1e_8(shared_data, data, edges, path, options, kinds):
    block, expected = load(shared_data / data, edges)
    for key in path:
        expected = expected[key]
    keys = [key for key in expected if key.startswith("se_")]
    assert len(keys) == kinds
    for key in keys:
        covariance, small = key.split("_")[1], key.endswith("_small")
        fit = Tsls(covariance=covariance, small_sample=small, **options).fit_block(block)
        assert not fit.failures
        assert set(fit.values) == set(map(ours, expected["coef"]))
        for name, value in expected["coef"].items():
            np.testing.assert_allclose(fit.values[ours(name)], value, rtol=1e-8)
            np.testing.assert_allclose(fit.std_errors[ours(name)], expected[key][name], rtol=1e-8)
        if "first_stage_F" in expected:
            found = fit.diagnostics["first_stage_f"]
            np.testing.assert_allclose(found, expected["first_stage_F"], rtol=1e-8)


@pytest.mark.parametrize(
    ("data", "edges", "path"),
    [
        ("kfamily", "edges.csv", []),
        ("columbus", "edges.csv", []),
        ("columbus", "edges.csv", ["no_contextual"]),
        ("columbus", "edges_oldcol.csv", ["with_edges_oldcol"]),
        ("columbus", "edges_oldcol.csv", ["with_edges_oldcol", "no_contextual"]),
    ],
)
def test_qml_matches_to_1e_6(shared_data, data, edges, path):
    block, expected = load(shared_data / data, edges)
    for key in [*path, "ml_lag"]:
        expected = expected[key]
    estimator = Qml(covariance="homoskedastic", contextual="no_contextual" not in path)
    fit = estimator.fit_block(block, estimator.prepare(block[0].network))
    assert not fit.failures
    assert set(fit.values) == set(map(ours, expected["coef"]))
    # The reference's optimiser stops up to 2e-8 from the root of the score, which it also gives.
    # On Columbus that moves its intercept, of 43, by 1.2e-6.
    root = expected["check_numpy"]["Gy_exact_root_of_score"]
    assert fit.values["peer"] == pytest.approx(root, abs=1e-9)
    for name, value in expected["coef"].items():
        assert fit.values[ours(name)] == pytest.approx(value, abs=1e-6, rel=1e-7)
        assert fit.std_errors[ours(name)] == pytest.approx(expected["se"][name], abs=1e-6)
