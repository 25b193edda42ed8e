"""Estimators in R."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import simlab
from simlab.plugins import forget_files
from tests.helpers import failed, row, warned, write

IV = f"{Path(__file__).parents[2] / 'examples' / 'tsls.R'}:iv"
OWN = r"""
mine <- function(sample, lambda = 1, label = "peer") {
  cat("noise")
  list(
    values = setNames(c(lambda * runif(1), sum(sample$adjacency[1, ]), max(sample$group),
                        sum(sample$unasked), sample$columns$z[1]),
                      c(label, "degree", "networks", "unasked", "z")),
    confidence_sets = list(peer = rbind(c(-Inf, 0), c(0.4, sample$level))),
    p_values = c("β" = 0.5)
  )
}
faulty <- function(sample) {
  place <- rank(c(sample$y[1], -1.5, 0, 1.5))[1]
  if (place == 1) tools::pskill(Sys.getpid(), tools::SIGKILL)
  if (place == 2) stop("no luck")
  if (place == 3) warning("beware")
  rm(list = ls(globalenv()), envir = globalenv())
  list(values = c(peer = 1))
}
slow <- function(sample) { while (sample$y[1] > 0) {}; list(values = c(peer = 1)) }
named <- function(sample) {
  list(values = c(a = 0, b = 0), covariance = rbind(b = c(b = 4, a = 0), a = c(0, 1)))
}
wrong <- function(sample) list(value = 1)
"""


@pytest.fixture(autouse=True)
def _r(require):
    require(shutil.which("Rscript"), "R is not installed")
    write("own.R", OWN)
    yield
    forget_files()


@pytest.mark.parametrize("jobs", [1, 2])
def test_2sls_in_r_equals_ours(run, jobs):
    words = "dgp.covariates=2 estimator.all.powers=3 sample.redraw=false,true effects=true".split()
    data = run(*words, estimator="tsls", plugins=[IV], jobs=jobs).replications
    assert not data["status"].any()
    for name in ("estimate", "std_error"):
        np.testing.assert_allclose(data[name][:, 1], data[name][:, 0], rtol=1e-10, atol=1e-10)


def test_it_gets_the_sample_its_options_and_its_own_seed(capfd):
    words = "sample.networks=3 network.size=20 network.density=0.3 dgp.group_covariates=[1]"
    words += " observe.unasked=0.2"
    sample = simlab.draw(words.split(), replication=4)
    found = simlab.estimate(sample, "own.R:mine")
    seen = [found.values[name] for name in ("degree", "networks", "unasked", "z")]
    assert seen == [sample.network.out_degree[0], 3, sample.unasked.nnz, sample.columns["z"][0]]
    assert found.confidence_sets["peer"].intervals == ((-np.inf, 0), (0.4, 0.95))
    assert found.p_values == {"β": 0.5}
    assert capfd.readouterr() == ("", "noise\n")
    again = simlab.estimate(sample, "own.R:mine", label="é", **{"lambda": 2})
    assert again.values["é"] == 2 * found.values["peer"]
    assert simlab.estimate(sample, "own.R:named").std_errors == {"a": 1, "b": 2}
    other = simlab.estimate(simlab.draw(words.split()), "own.R:mine")
    assert other.values["peer"] != found.values["peer"]


@pytest.mark.slow
def test_errors_warnings_and_a_crash_cost_one_replication_each(run):
    def first(sample):
        return simlab.Estimate({"peer": sample.y[0]})

    study = run("network.size=20", estimator=[first, "own.R:faulty"], replications=12)
    places = np.digitize(study.replications["estimate"][0, 0, 0], [-1.5, 0, 1.5])
    assert set(places) == {0, 1, 2, 3}
    assert (
        study.replications["status"][0, 1].values.tolist()
        == np.array([10, 1, 0, 0])[places].tolist()
    )
    assert warned(study, "Warning in R: beware") == [(places == 2).sum()]
    assert warned(study, "Error in R: no luck") == [(places == 1).sum()]


@pytest.mark.slow
def test_a_time_limit_ends_r(run):
    study = run("network.size=20", estimator="own.R:slow", replications=3, time_limit=0.3)
    assert set(failed(study)["status"]) == {"timed out"}
    assert row(study)["estimates"] > 0


@pytest.mark.slow
def test_an_edit_is_noticed_and_the_study_replays(run, command):
    write("edit.R", "mine <- function(sample) list(values = c(peer = 1))")
    assert row(run(estimator="edit.R:mine", out="study"))["bias"] == 0.5
    write("edit.R", "mine <- function(sample) list(values = c(peer = 2))")
    assert row(run(estimator="edit.R:mine", out="study"))["bias"] == 1.5
    assert "This is the stored" in command("replay", "study", "--cell=0", "--replication=1")[1]


@pytest.mark.slow
def test_it_passes_the_checks():
    assert simlab.check(IV)


def test_what_is_wrong_is_said(run, monkeypatch):
    with pytest.raises(simlab.InputError, match=r"defines no min\. Did you mean mine"):
        run(estimator="own.R:min")
    write("bad.R", "mine <- function(sample) {\n 1 +* 2 }")
    with pytest.raises(simlab.InputError, match=r"bad\.R:2"):
        run(estimator="bad.R:mine")
    with pytest.raises(Exception, match="must be a list with some of values"):
        simlab.estimate(simlab.draw(), "own.R:wrong")
    monkeypatch.setenv("SIMLAB_RSCRIPT", "no-such-program")
    with pytest.raises(simlab.InputError, match="Install R"):
        run(estimator=IV)
