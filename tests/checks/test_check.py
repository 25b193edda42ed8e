import random
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from linearmodels.iv import IV2SLS

import simlab
from simlab import Estimate, Estimates
from simlab.config.composer import Composer

EXAMPLES = Path(__file__).parent / "examples.py"


def iv(sample, y=None, keep=slice(None), ridge=0.0):
    y, lagged = sample.y if y is None else y, sample.lag(sample.x)
    shared = [np.ones(len(y)), sample.x, lagged]
    x, z = (
        np.column_stack([first, *shared])[keep] for first in (sample.lag(y), sample.lag(lagged))
    )
    weights = np.linalg.solve(z.T @ x + ridge * np.eye(4), z.T)
    coef = weights @ y[keep]
    return coef[0], np.linalg.norm(weights[0] * (y[keep] - x @ coef))


def result(value, error):
    return Estimate({"peer": value}, {"peer": error})


def halved(sample):
    value, error = iv(sample)
    return result(value, error / 2)


def doubled(sample):
    value, error = iv(sample)
    return result(value, error * 2)


def shifted(sample):
    value, error = iv(sample)
    return result(value + 0.05, error)


def global_state(sample):
    value, error = iv(sample)
    return result(value + 1e-3 * np.random.normal(), error)  # noqa: NPY002


def reseeds(sample):
    random.seed(0)
    return result(*iv(sample))


def unseeded(sample):
    value, error = iv(sample)
    return result(value + 1e-9 * np.random.default_rng().normal(), error)


def by_position(sample):
    return result(*iv(sample, keep=slice(None, None, 2)))


def penalised(sample):
    return result(*iv(sample, ridge=0.1))


def writes(sample):
    y = sample.y
    y -= y.mean()
    return result(*iv(sample))


def forces_its_way_in(sample):
    sample.y.flags.writeable = True
    sample.y[0] = 0
    return result(*iv(sample))


def sometimes_nan(sample):
    return result(np.nan, 1) if sample.x[0, 0] > 2.5 else result(*iv(sample))


def narrow(sample):
    value, error = iv(sample)
    return Estimate(
        confidence_sets={"peer": simlab.ConfidenceSet([(value - error, value + error)])}
    )


def off_centre(sample):
    value, error = iv(sample)
    wrong = simlab.ConfidenceSet([(value + error, value + 5 * error)])
    return Estimate({"peer": value}, {"peer": error}, {"peer": wrong})


def transposed(sample):
    links = sample.adjacency.T
    weights = links.multiply(1 / np.maximum(links.sum(axis=1), 1)[:, None]).tocsr()
    return result(*iv(SimpleNamespace(y=sample.y, x=sample.x, lag=lambda v: weights @ v)))


def by_position_with_a_draw(sample):
    sample.rng.random()
    return by_position(sample)


class Leaky:
    def fit_block(self, block):
        values, errors = np.transpose([iv(sample) for sample in block])
        return Estimates({"peer": values}, {"peer": np.full(len(block), errors.mean())})


@pytest.mark.parametrize(
    ("estimator", "expected"),
    [
        (halved, "standard errors"),
        (doubled, "standard errors"),
        (narrow, "standard errors"),
        (off_centre, "standard errors"),
        (transposed, "consistency"),
        (lambda sample: Estimate({"peer": 0.4}), "consistency"),
        (by_position_with_a_draw, "node order"),
        (shifted, "consistency"),
        (global_state, "global random state"),
        (reseeds, "global random state"),
        (unseeded, "same answer twice"),
        (by_position, "node order"),
        (penalised, "rescaling"),
        (writes, "inputs untouched"),
        (forces_its_way_in, "inputs untouched"),
        (sometimes_nan, "finite results"),
        (Leaky, "block and single fits"),
        (lambda sample: {"peer": 0.4}, "shape of the result"),
        (lambda sample: Estimate({"beta": 0.4}), "shape of the result"),
    ],
)
def test_each_fault_is_caught_by_name_and_blamed_on_nothing_else(estimator, expected):
    findings = simlab.check(estimator)
    assert not findings
    assert findings.failed == [expected], findings


@pytest.mark.slow
def test_a_correct_2sls_from_linearmodels_passes():
    def two_stage(sample):
        lagged = sample.lag(sample.x)
        exogenous = np.column_stack([np.ones(len(sample.y)), sample.x, lagged])
        fit = IV2SLS(sample.y, exogenous, sample.lag(sample.y), sample.lag(lagged)).fit()
        names = ["intercept", "own[x]", "context[x]", "peer"]
        return Estimate(*(dict(zip(names, v, strict=True)) for v in (fit.params, fit.std_errors)))

    assert simlab.check(two_stage)


def test_a_bootstrap_on_the_samples_own_stream_passes():
    def wild(sample, draws=200):
        value, error = iv(sample)
        return result(value, error * sample.rng.normal(size=draws).std())

    assert simlab.check(wild, draws=50)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_split_is_not_taken_for_node_order(seed):
    def split(sample):
        return result(*iv(sample, keep=sample.rng.random(len(sample.y)) < 0.5))

    assert simlab.check(split, f"seed={seed}")


EXCLUSIONS = ("dgp.own=[1.5,2,0]", "dgp.context=[0.9,0,1.5]", "network=small_world")
EXCLUSIONS += ("network.size=[12,15]", "network.clique_size=3", "network.rewire=0.1")
DESIGNS = {
    "all_linked": (*EXCLUSIONS, "estimator.all_linked.no_context=[x2]"),
    "unobserved_links": (
        *EXCLUSIONS,
        "estimator.unobserved_links.step_1=pooled",
        "estimator.unobserved_links.restrictions=['context[x2]=0','own[x3]=0']",
    ),
}


@pytest.mark.parametrize("name", Composer().choices("estimator"))
@pytest.mark.slow
def test_every_built_in_estimator(name):
    misspecified = name in ("ols", "all_linked", "probit")
    assert simlab.check(name, *DESIGNS.get(name, ())).failed == ["consistency"] * misspecified


def test_the_design_grows_to_meet_declared_needs():
    seen = set()

    @simlab.needs(networks=64, covariates=2, links=False)
    def demanding(sample):
        seen.add((sample.group.max() + 1, len(sample.names)))
        return result(*iv(sample))

    findings = simlab.check(demanding)
    assert seen == {(64, 2)}
    assert "declares links=False" in repr(findings)


def test_an_estimator_that_does_not_apply_does_not_pass():
    findings = simlab.check(simlab.needs(binary=True)(lambda sample: result(0, 1)), "dgp=linear")
    assert not findings
    assert all("outcomes that are 0 or 1" in each.message for each in findings.findings)


def test_the_command(command):
    Path("p.py").write_text("import simlab\n\ndef f(sample):\n    return 1 / 0\n")
    code, out, _ = command("check", "p.py:f")
    assert code == 1
    assert "FAIL  shape of the result" in out
    assert "(p.py, line 4)" in out
    assert command("check", "tsls", "estimator.tsls.powers=3")[0] == 0
    assert command("check", "p.py:f", "estimator=tsls")[0] == 2
    Path("p.py").write_text("\ndef f(sample)\n")
    code, _, err = command("check", "p.py:f")
    assert code == 2
    assert "p.py, line 2" in err


@pytest.mark.parametrize(
    ("name", "words", "failed"),
    [
        ("mixed_labels", (), ["consistency"]),
        ("one_sided", (), ["standard errors"]),
        ("second_stage", (), ["standard errors"]),
        ("second_stage", ("dgp.peer=0.05",), ["standard errors"]),
        ("liml", (), []),
        ("bootstrap", (), []),
        ("two_peers", (f"dgp={EXAMPLES}:two_peer_outcomes",), []),
    ],
)
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_subtle_faults_fail_and_unusual_estimators_pass(name, words, failed, seed):
    assert simlab.check(f"{EXAMPLES}:{name}", *words, f"seed={seed}").failed == failed


@pytest.mark.parametrize(("reach", "expected"), [(1.645, "Take the quantile"), (1.96, "ignore")])
def test_a_critical_value_that_is_written_out(reach, expected):
    def mine(sample):
        value, error = iv(sample)
        interval = simlab.ConfidenceSet([(value - reach * error, value + reach * error)])
        return Estimate({"peer": value}, {"peer": error}, {"peer": interval})

    findings = simlab.check(mine)
    assert bool(findings) == (reach == 1.96)
    assert expected in repr(findings)
