"""Counts of fits, and the kinds of failure and warning."""

import warnings

import pytest

import simlab
from simlab.report.failures import troubles
from simlab.report.notes import notes
from simlab.report.terminal import caveat_lines

SMALL = ("network.size=30", "network.density=0.1")
BOTH_SWEPT = ("estimator=tsls,g2sls", "estimator.tsls.powers=2,3", "estimator.g2sls.powers=2,3")


def counts(study):
    return {kind.message: kind.fits for kind in troubles(study)}


def warning(*cautions):
    """Make an estimator that gives these warnings, each a text and a code, in every fit."""

    def mine(sample, option=0):
        for text, code in cautions:
            warnings.warn(simlab.Caution(text, code), stacklevel=1)
        return simlab.Estimate({"peer": sample.y[0] + option})

    return mine


def test_fits_that_cells_share_are_counted_once(run):
    crossed = run(*SMALL, *BOTH_SWEPT)
    paired = run(*SMALL, "estimator=tsls,g2sls", "estimator.all.powers=2,3")
    assert (len(crossed.manifest["cells"]), len(paired.manifest["cells"])) == (4, 2)
    assert counts(crossed) == counts(paired) != {}


def test_another_estimators_options_do_not_multiply_a_warning(run):
    mine = warning(("Only a guess.", "guess"))
    study = run(*SMALL, "estimator.tsls.powers=2,3,4", estimator=["tsls", mine])
    assert "mine: warning in 20 fits. Only a guess." in caveat_lines(study)


def test_a_shorter_cell_adds_no_fits_to_a_longer_one(run):
    study = run(*SMALL, "replications=5,20", estimator=warning(("Only a guess.", "guess")))
    assert counts(study) == {"Only a guess.": 20}


def test_an_unfinished_run_counts_each_fit_once(run):
    study = run(*SMALL, *BOTH_SWEPT)
    study.summary.attrs["partial"] = 1
    assert "80 of 80 fits are done" in notes(study)[0]


@pytest.mark.parametrize(
    ("first", "second", "kinds"),
    [
        (("Age is weak. Drop it.", "weak"), ("Sex is weak. Drop it.", "weak"), 1),
        (("Age is weak. Drop it.", "weak"), ("Age is weak. Use liml.", "weak"), 2),
        (("It is weak: drop it.", "weak"), ("It is weak: use liml.", "weak"), 2),
        (("Age is weak. Drop it.", "weak"), ("Sex is rare. Drop it.", "rare"), 2),
        (("Age is weak. Drop it.", "other"), ("Sex is weak. Drop it.", "other"), 2),
        (("F is 3.1.", "other"), ("F is 4.", "other"), 1),
    ],
)
def test_warnings_are_one_kind_if_their_code_and_advice_agree(run, first, second, kinds):
    study = run(*SMALL, estimator={"a": warning(first), "b": warning(second)}, replications=3)
    assert [kind.fits for kind in troubles(study)] == [6 // kinds] * kinds


def test_a_fit_with_two_warnings_of_one_kind_counts_once(run):
    mine = warning(("Lag 1 is weak.", "other"), ("Lag 2 is weak.", "other"))
    assert counts(run(*SMALL, estimator=mine, replications=3)) == {"Lag 1 is weak.": 3}
