import hashlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import simlab
from simlab.config.composer import CONF
from simlab.measures.sets import Sets
from simlab.suite import paired, score, tables

BASELINES = "ols tsls g2sls anderson_rubin qml gmm leave_own_out potential_iv".split()
# No weights are feasible, which spares the tests the solving.
FAST = {"potential_iv": {"lower": 0.5, "sign_of_bias": False}}


def oracle(sample):
    """Exact to within noise of its own making, which it reports."""
    return simlab.Estimate({"peer": 0.25 + 1e-3 * sample.rng.normal()}, {"peer": 1.5e-3})


def overconfident(sample):
    return simlab.Estimate({"peer": 0.25 + 1e-6 * sample.rng.normal()}, {"peer": 1e-7})


def flaky(sample):
    if sample.rng.random() < 0.1:
        raise ArithmeticError("no convergence")
    return simlab.Estimate({"peer": 0.25 + 1e-5 * sample.rng.normal()}, {"peer": 1.0})


def shy(sample):
    """Gives a point only when it knows that it is right."""
    point = {"peer": 0.25} if sample.rng.random() < 0.5 else {}
    return simlab.Estimate(point, confidence_sets={"peer": simlab.ConfidenceSet([(-1, 1)])})


@simlab.needs(networks=10)
def choosy(sample):
    return simlab.Estimate({"peer": sample.rng.normal()})


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    settings = {"out": tmp_path_factory.mktemp("suite"), "jobs": 1, "estimator": FAST}
    return simlab.benchmark(
        oracle, overconfident, flaky, choosy, shy, quick=True, progress=False, **settings
    )


@pytest.mark.parametrize(
    ("name", "known"), [("suite_v1", "612b98d8321e"), ("suite_v2", "398c73e638bc")]
)
def test_each_suite_is_as_it_was_published(name, known):
    digest = hashlib.sha256((CONF / f"experiment/{name}.yaml").read_bytes()).hexdigest()
    assert digest[:12] == known, "Add a new version, and leave this one as it is."


def test_an_unknown_suite_is_refused(command):
    code, _, err = command("benchmark", "suite=v3")
    assert code == 2
    assert "suite_v1 or suite_v2" in err


@pytest.mark.slow
def test_every_scenario_of_the_second_suite_has_a_valid_baseline(tmp_path, compiles):
    settings = {"out": tmp_path / "suite", "jobs": 1, "estimator": FAST, "progress": False}
    study = simlab.benchmark(choosy, suite="suite_v2", quick=True, **settings)
    standing = study.scorecard.measures.set_index(["scenario", "estimator"])["standing"]
    assert study.scorecard.verdicts["best"].all()
    for scenario, label in [
        ("self_selection", "control_function"),
        ("correlated_errors", "tsls_correlated"),
        ("correlated_errors", "qml_correlated"),
        ("lost_links", "simulated_gmm"),
    ]:
        assert standing[scenario, label] == "valid"
    assert standing["heteroskedasticity", "qml"] == "coverage fails"
    assert standing["measurement_error", "ols"] == "covers without its assumptions"
    assert standing["lost_links", "potential_iv"] == "skipped"
    for place in [("few_networks", "choosy"), ("one_large_network", "potential_iv")]:
        assert standing[place] == "not applicable"
    assert standing["groups", "leave_own_out"] == "not applicable"
    compiles(study.path)


@pytest.mark.slow
def test_the_scorecard(study):
    card = pd.read_csv(study.path / "scorecard.csv").set_index(["scenario", "estimator"])
    assert len(card) == 12 * (len(BASELINES) + 5)
    standing = card["standing"]
    assert standing["base"][["tsls", "ols", "overconfident", "choosy"]].tolist() == [
        *("valid", "coverage fails", "coverage fails", "no confidence set")
    ]
    assert (
        standing["few_networks", "choosy"]
        == standing["self_selection", "potential_iv"]
        == "skipped"
    )
    assert (
        standing["correlated_errors", "qml"]
        == standing["self_selection", "tsls"]
        == "coverage fails"
    )
    assert card.xs("flaky", level=1)["failure_rate"].mean() == pytest.approx(0.1, abs=0.12)
    assert (card.xs("gmm", level=1)["seconds"] > 0).all()
    page = (study.path / "report.html").read_text()
    assert "ArithmeticError: no convergence" in page
    assert page.index("Scorecard") < page.index("Paired differences")
    assert "\\toprule" in (study.path / "tables/scorecard_rmse.tex").read_text()


@pytest.mark.slow
def test_only_a_valid_estimator_wins_and_never_within_noise(study):
    scores = score(study)
    assert all(leaders == ["oracle"] for leaders in scores.verdicts["leaders"])
    assert set(scores.verdicts["best"]) <= set(BASELINES)
    draws = {
        "a": {"median_abs_error": np.r_[1.0, 1, 1.2, 0.8]},
        "b": {"median_abs_error": np.full(4, 1.1)},
    }
    scored = pd.DataFrame(
        {"estimator": ["a", "b"], "standing": "valid", "median_abs_error": [1, 1.1]}
    )
    assert scores._verdict(scored, draws)["leaders"] == ["a", "b"]


@pytest.mark.slow
def test_differences_are_those_of_the_summary(study):
    scores = score(study)
    card = scores.measures.set_index(["scenario", "estimator"])
    for each in scores.differences.query("estimator in ['tsls', 'anderson_rubin']").itertuples():
        own, best = (
            card.at[(each.scenario, e), each.measure] for e in (each.estimator, each.baseline)
        )
        assert each.difference == pytest.approx(own - best, nan_ok=True)


@pytest.mark.slow
def test_the_report_can_be_written_again(study, command, compiles):
    code, out, _ = command("report", study.path)
    assert code == 0
    assert "oracle less the best baseline" in out
    compiles(study.path)
    assert "Winner" in repr(study)
    assert "Winner" in study._repr_html_()


def wald(truth, estimates, error):
    errors, none = np.full(len(estimates), error), np.empty((len(estimates), 0))
    sets = Sets(estimates - 1.96 * errors, estimates + 1.96 * errors, none, none)
    return paired.Fits(truth, estimates, errors, sets)


def test_paired_errors_match_the_spread_of_differences_over_repeated_studies():
    rng, studies, found = np.random.default_rng(0), 300, []
    rows = paired.resamples(300)[:100]
    for _ in range(studies):
        first = rng.normal(size=300)
        second = 0.9 * first + 0.6 * rng.normal(size=300)
        a, b = (
            paired.resampled(wald(2, 2 + e, 0.8), wald(0, e, 0.8), 0.95, rows)
            for e in (first, second)
        )
        del a["median_ci_length"]  # it is constant here
        found.append([paired.difference(a[name], b[name]) for name in a])
    values, errors = np.moveaxis(found, -1, 0)
    ratios = dict(zip(a, np.sqrt((errors**2).mean(axis=0)) / values.std(axis=0), strict=True))
    # The bootstrap errs high for differences of order statistics, which is the safe side.
    assert 0.85 < ratios.pop("median_abs_error") < 1.3
    assert 0.85 < ratios.pop("adjusted_power") < 1.3
    assert ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=4 / np.sqrt(2 * studies))


@pytest.mark.parametrize("as_set", [False, True])
def test_size_adjustment_undoes_standard_errors_that_are_too_small(as_set):
    noise = np.random.default_rng(0).normal(size=40_000)
    fits, null = wald(2, 2 + noise, 0.3), wald(0, noise, 0.3)
    if as_set:
        fits, null = (
            paired.Fits(f.truth, noise * np.nan, noise * np.nan, f.sets) for f in (fits, null)
        )
    found = paired.resampled(fits, null, 0.95, np.arange(len(noise))[None])
    assert found["power"] > 0.9
    assert found["adjusted_power"] == pytest.approx(stats.norm.cdf(2 - 1.96), abs=0.015)


@pytest.mark.parametrize("word", ["network.density=0.3", "seed=1,2", "estimator=tsls"])
def test_the_suite_cannot_be_changed(command, word):
    assert command("benchmark", word)[0] == 2
    assert not list(Path().iterdir())


@pytest.mark.parametrize(("sets", "declared"), [(100, False), (2000, True)])
def test_no_winner_until_its_coverage_is_shown(sets, declared):
    row = {"scenario": "s", "estimator": "a", "standing": "valid", "coverage": 0.94, "sets": sets}
    verdicts = pd.DataFrame([{"scenario": "s", "leaders": ["a"]}])
    scores = SimpleNamespace(
        measures=pd.DataFrame([row]), verdicts=verdicts, entrants=[], level=0.95, strict=False
    )
    assert (tables.verdicts(scores).rows[0][1] == "a") == declared
