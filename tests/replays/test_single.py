"""`simlab.draw` and `simlab.estimate`."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import simlab
from simlab.config import choices

MANY = "network.size=12 network.density=0.25 sample.networks=30 sample.distinct=true"
GAME = "dgp=binary_game network.size=5 network.density=0.3 sample.networks=60 dgp.covariates=0"
UNSEEN = "experiment=lewbel2023 network.size=10 sample.networks=120"
DESIGNS = {
    **dict.fromkeys("ols g2sls anderson_rubin qml gmm leave_own_out potential_iv".split(), MANY),
    **dict.fromkeys(["liml", "control_function"], MANY),
    "tsls": f"{MANY} sample.redraw=true estimator.tsls.covariance=wild effects=true",
    "simulated_gmm": f"{MANY} observe.unasked=0.3",
    "probit": f"{GAME} network.directed=false sample.distinct=true",
    "subnetwork_bounds": f"{GAME} network.directed=false",
    "unobserved_links": UNSEEN,
    "all_linked": f"{UNSEEN} estimator.all_linked.no_context=[x2]",
}


@pytest.mark.parametrize("name", choices()["estimator"])
def test_a_drawn_sample_gives_the_stored_replication(run, name):
    words = [*DESIGNS[name].split(), f"estimator={name}", "replications=3"]
    stored = run(*words, seed=5).replications.isel(cell=0, estimator=0, replication=2)
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = simlab.estimate(simlab.draw(*words, seed=5, replication=2), name)
    lower = {key: each.hull[0] for key, each in found.confidence_sets.items()}
    ours = {"estimate": found.values, "std_error": found.std_errors, "lower": lower}
    assert lower
    for quantity, values in ours.items():
        assert values == pytest.approx(stored[quantity].to_series().dropna().to_dict(), rel=1e-7)
    assert [str(each.message) for each in caught] == stored["messages"].item(
        stored["message"].item()
    ).splitlines()


def test_it_is_the_sample_of_a_run_and_nothing_is_written(run):
    words = "network.density=0.05", "observe.missed=0.3"
    sample = simlab.draw(*words, seed=1, replication=3)
    assert not list(Path().iterdir())
    theirs = simlab.replay(run(*words, seed=1, replications=1000, estimator="ols").path, 0, 3)
    assert np.array_equal(sample.y, theirs.y)
    assert (sample.adjacency != theirs.adjacency).nnz == 0
    assert sample.truth == {"peer": 0.5, "own[x]": 1, "context[x]": 0.5, "intercept": 0}
    whole = simlab.draw(words[0], seed=1, replication=3)
    with warnings.catch_warnings(action="ignore"):
        ours = simlab.estimate(sample, "tsls", true_links=True, powers=3)
        assert ours.values == pytest.approx(simlab.estimate(whole, "tsls", powers=3).values)
        assert ours.values != simlab.estimate(whole, "tsls").values


def test_a_plugin_can_be_fitted_and_can_build_on_a_built_in_one(run):
    def mine(sample, powers=2):
        assert not hasattr(sample, "truth")
        return simlab.estimate(sample, "tsls", powers=powers)

    sample = simlab.draw(MANY.split())
    assert (
        simlab.estimate(sample, mine, powers=3).values
        == simlab.estimate(sample, "tsls", powers=3).values
    )
    errors = run(*MANY.split(), estimator=["tsls", mine], effects=True).replications["std_error"]
    assert errors[0, 1].values == pytest.approx(errors[0, 0].values, rel=1e-8)


def test_both_show_briefly_and_keep_text_as_text():
    sample = simlab.draw(MANY.split())
    assert repr(sample).startswith("Sample of 360 nodes in 30 networks, with")
    assert len(repr(sample)) < 300
    found = simlab.estimate(sample, "tsls")
    assert f"{found.values['peer']:.4g}" in repr(found).splitlines()[-1]
    assert "&lt;b&gt;" in simlab.Estimate({"<b>": 1.0})._repr_html_()


def test_what_cannot_be_done_says_why():
    with pytest.raises(simlab.InputError, match=r"takes no sweep.*dgp.peer=0"):
        simlab.draw("dgp.peer=0,0.5")
    with pytest.raises(simlab.InputError, match="Did you mean powers"):
        simlab.estimate(simlab.draw(), "tsls", power=3)
    with pytest.raises(simlab.InputError, match="Did you mean tsls"):
        simlab.estimate(simlab.draw(), "tsl")
    with pytest.raises(simlab.NotIdentified):
        simlab.estimate(simlab.draw("network.density=1"), "tsls")
