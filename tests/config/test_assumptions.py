"""What a study says of broken assumptions, and of measures that rest on some replications."""

import numpy as np
import pytest

import simlab
from simlab.api import plan_study
from simlab.report.notes import notes
from tests.helpers import row

MANY = "network.size=12 network.density=0.3 sample.networks=30 estimator=tsls,qml,gmm,leave_own_out"
UNSEEN = "experiment=lewbel2023 network.size=10 sample.networks=480"
ALL = "tsls qml gmm leave_own_out"


@pytest.mark.parametrize(
    ("words", "concerned"),
    [
        (MANY, ""),
        (f"{MANY} dgp.error_distribution=lognormal dgp.x_group_sd=1", ""),
        (f"{MANY} dgp.heteroskedasticity=degree", "qml"),
        (f"{MANY} dgp.error_correlation=0.3", ALL),
        (f"{MANY} dgp.measurement_sd=1 estimator.tsls.covariance=cr2", "qml gmm leave_own_out"),
        (f"{MANY} dgp.group_sd=1 estimator.all.fixed_effects=global", "leave_own_out"),
        (
            f"{MANY} dgp.group_sd=1 estimator.tsls.covariance=cluster skip=[qml,gmm]",
            "leave_own_out",
        ),
        (f"{MANY} estimator.all.contextual=false", "tsls qml gmm"),
        (f"{MANY} estimator.all.contextual=false dgp.context=0", ""),
        (f"{MANY} network=degree_heterogeneity dgp.selection=linear", "tsls qml gmm"),
        (f"{MANY} network=transitivity dgp.selection=linear", ALL),
        (UNSEEN, ""),
        (f"{UNSEEN} network.density=0.2", "unobserved_links"),
        (f"{UNSEEN} dgp.x_group_sd=0.1", "unobserved_links"),
        (f"{UNSEEN} dgp.context=1", "unobserved_links"),
    ],
)
def test_the_plan_knows_whose_assumptions_are_broken(words, concerned):
    plan = plan_study([words.split()])
    assert list(plan.cells[0].broken) == concerned.split()
    assert any("breaks an assumption" in note for note in plan.notes) == bool(concerned)


def test_the_note_marks_the_rows_concerned(run):
    study = run(*MANY.split(), "dgp.heteroskedasticity=none,degree")
    marked = study.table[study.table["note"].str.contains("assumption broken")]
    assert set(zip(marked["cell"], marked["estimator"], strict=True)) == {(1, "qml")}
    assert "In 1 of the cells, error variances differ." in " ".join(notes(study))


def test_sets_that_are_empty_or_unbounded_and_points_that_are_missing(run):
    seen = []

    def mine(sample):
        seen.append(None)
        pieces = [[], [(0, np.inf)], [(0, np.inf)], [(0, 1)], [(0.9, 1)]][len(seen) % 5]
        point = {"peer": 0.0} if len(seen) % 10 == 0 else {}
        return simlab.Estimate(point, confidence_sets={"peer": simlab.ConfidenceSet(pieces)})

    study = run(estimator=mine)
    found = row(study)
    rates = found[["empty_rate", "unbounded_rate", "unwarned_miss_rate", "warning_rate"]]
    assert rates.tolist() == [0.2, 0.4, 0.4, 0]
    assert found["note"] == "estimates in 2 of 20 fits"
    assert "a point estimate in only some fits, in one cell 2 of 20" in " ".join(notes(study))
