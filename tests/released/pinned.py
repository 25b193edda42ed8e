"""Small seeded studies over every generator, DGP and estimator of each release.

numbers_COMMIT.json holds what that release gave. To pin another, add its designs to `RELEASES`, and
run `python pinned.py COMMIT` with that release first on the import path. Replace no file.
"""

import contextlib
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

import simlab

MANY = "network.size=20 network.density=0.15 sample.networks=25 sample.distinct=true"
LINEAR = "estimator=ols,tsls,g2sls,anderson_rubin"
ALL = f"{LINEAR},qml,gmm,leave_own_out"
GAME = "dgp=binary_game network.size=5 network.density=0.3 network.directed=false"
UNSEEN = "experiment=lewbel2023 network.size=10 sample.networks=120"
NETWORKS = {
    "erdos_renyi": "",
    "erdos_renyi, redrawn": "sample.redraw=true network.directed=false",
    "erdos_renyi, sparse": "network.size=900 network.density=0.005",
    "small_world": "network=small_world",
    "tunable": "network=tunable",
    "wheel": "network=wheel sample.networks=10",
    "groups": "network=groups sample.networks=20",
    "networkx": "network=networkx sample.networks=5",
    "degree_heterogeneity": "network=degree_heterogeneity network.size=25 sample.networks=30",
    "homophily": "network=degree_heterogeneity network.homophily=0.5 network.shock_sd=1",
    "transitivity": "network=transitivity sample.networks=10 sample.distinct=true",
    "file": "network=file network.edges=edges.csv",
}
DGPS = {
    "covariates": "dgp.x_distribution=[student_t,laplace,uniform,lognormal,bernoulli,discrete] "
    "dgp.x_mean=0.4 dgp.x_zero_share=0.1 dgp.x_group_sd=0.5",
    "student_t": "dgp.error_distribution=student_t dgp.heteroskedasticity=covariate",
    "laplace": "dgp.error_distribution=laplace dgp.heteroskedasticity=degree",
    "uniform": "dgp.error_distribution=uniform dgp.error_correlation=0.3 dgp.measurement_sd=0.5",
    "network effects": "dgp.group_sd=1 dgp.group_correlation=0.5 dgp.group_covariates=[1]",
    "environments": "dgp.environments=[{own:1},{own:2}]",
    "selection": "network=degree_heterogeneity dgp.selection=exp sample.redraw=true",
}
OPTIONS = {
    "global": f"{LINEAR},qml,gmm estimator.all.fixed_effects=global",
    "local": f"{LINEAR} estimator.all.fixed_effects=local estimator.all.covariance=cluster",
    "no context": f"{LINEAR},qml,gmm estimator.all.contextual=false estimator.all.powers=3",
    "small": f"{ALL} estimator.all.covariance=homoskedastic estimator.all.small_sample=true",
    "cluster": f"{LINEAR},gmm,leave_own_out estimator.all.covariance=cluster "
    "estimator.all.small_sample=true estimator.all.overidentification=true dgp.covariates=2",
}
FIRST_RELEASE = {
    **{name: f"{ALL} {words}" for name, words in NETWORKS.items()},
    **{name: f"{MANY} estimator=tsls,gmm {words}" for name, words in DGPS.items()},
    **{name: f"{MANY} {words}" for name, words in OPTIONS.items()},
    "potential_iv": "network.size=15 network.density=0.25 "
    "sample.networks=40 estimator=potential_iv",
    "unobserved_links": f"{UNSEEN} estimator=unobserved_links",
    "pooled": f"{UNSEEN} estimator.unobserved_links.step_1=pooled",
    "all_linked": f"{UNSEEN} estimator=all_linked estimator.all_linked.no_context=[x2]",
    "probit": f"{GAME} sample.networks=100 sample.distinct=true estimator=probit",
    "bounds": f"{GAME} sample.networks=300 dgp.covariates=0 estimator=subnetwork_bounds",
    "calibrated": "network=file network.edges=edges.csv dgp=calibrated dgp.data=data.npz "
    "dgp.peer=0.3 dgp.errors=normal estimator=tsls",
}

IV = "estimator=ols,tsls,g2sls,liml,control_function"
EFFECTS = f"{IV},qml,gmm,leave_own_out effects=true"
LOGIT = "network=dyadic_logit network.size=20 network.density=0.2 sample.networks=30"
SURVEYS = {
    "missed": "observe.missed=0.2",
    "spurious": "observe.spurious=0.02",
    "unasked": "observe.unasked=0.3",
    "cap": "observe.cap=2",
    "surveyed": "observe.surveyed=0.7",
    "all errors": "observe.missed=0.1 observe.spurious=0.01 observe.unasked=0.1 observe.cap=4 "
    "observe.surveyed=0.9 network.directed=false",
    "own survey": "observe=own.py:forget observe.missed=0.1",
}
SECOND_RELEASE = {
    "effects": EFFECTS,
    "effects, redrawn": f"{EFFECTS} sample.redraw=true network.density=0.01 dgp.covariates=2",
    "effects, many networks": f"{MANY} {EFFECTS} estimator.all.isolates=intercept",
    "effects, no context": f"{MANY} {EFFECTS} dgp.context=0 estimator.all.contextual=false",
    "effects, large": "network.size=2500 network.density=0.002 estimator=tsls,qml,gmm effects=true",
    "effects, sums": f"{IV} effects=true dgp.aggregate=sum estimator.all.aggregate=sum "
    "dgp.peer=0.1",
    "effects, no links": f"{UNSEEN} estimator=unobserved_links,all_linked effects=true "
    "estimator.all_linked.no_context=[x2]",
    "effects, plugins": "dgp=own.py:skewed estimator=tsls,own.py:naive,own.py:wrapped effects=true",
    "effects, potential_iv": "network.size=15 network.density=0.25 sample.networks=40 "
    "estimator=potential_iv effects=true",
    "fuller": f"{MANY} estimator=liml estimator.liml.fuller=1 estimator.liml.powers=4",
    "control function": "network=degree_heterogeneity network.size=25 sample.networks=30 "
    "dgp.selection=sin estimator=control_function estimator.control_function.degrees=both",
    **{
        covariance: f"{MANY} {IV},anderson_rubin estimator.all.covariance={covariance} effects=true"
        for covariance in ("cr2", "cr3")
    },
    "wild": f"{MANY} estimator=ols,tsls,g2sls estimator.all.covariance=wild",
    "network": f"{IV},anderson_rubin estimator.all.covariance=network dgp.error_correlation=0.3",
    "correlated errors": f"{MANY} estimator=tsls,qml estimator.all.correlated_errors=true "
    "dgp.error_correlation=0.3 effects=true",
    "skewed errors": "estimator=qml dgp.error_distribution=lognormal sample.redraw=true",
    "sparse traces": "network.size=900 network.density=0.005 estimator=qml "
    "estimator.qml.traces=sparse",
    "exact traces": "network.size=900 network.density=0.005 estimator=qml sample.redraw=true",
    "small undirected": f"{MANY} network.directed=false sample.redraw=true estimator=tsls,qml,gmm",
    **{
        name: f"{MANY} estimator=tsls,qml estimator.qml.true_links=true effects=true {words}"
        for name, words in SURVEYS.items()
    },
    "simulated_gmm": f"{LOGIT} observe.unasked=0.3 estimator=simulated_gmm effects=true",
    "simulated_gmm, misreported": f"{LOGIT} observe.missed=0.2 estimator=simulated_gmm "
    "estimator.simulated_gmm.missed=0.2 estimator.simulated_gmm.fixed_effects=global",
    "simulated_gmm, all known": f"{LOGIT} estimator=simulated_gmm",
    "graded bounds": f"{GAME} sample.networks=300 estimator=subnetwork_bounds "
    "estimator.subnetwork_bounds.instruments=bounds estimator.subnetwork_bounds.contextual=false "
    "dgp.context=0 replications=2",
}
RELEASES = {"0d0e2ae": FIRST_RELEASE, "684d8c1": SECOND_RELEASE}

# Plugins as a user of those releases wrote them: they name no model.
PLUGINS = """
import numpy as np
import simlab

def forget(network, rng):
    return network.adjacency.multiply(rng.random((network.n, network.n)) < 0.8)

def skewed(network, rng):
    x = rng.normal(size=network.n)
    y = network.solve(0.4, x + network.lag(x) + rng.exponential(size=network.n))
    return simlab.Outcome(y, x, truth={"peer": 0.4, "own[x]": 1, "context[x]": 1})

def naive(sample):
    design = np.column_stack([sample.lag(sample.y), sample.x, sample.lag(sample.x), sample.y**0])
    coef = np.linalg.lstsq(design, sample.y, rcond=None)[0]
    values = dict(zip(["peer", "own[x]", "context[x]", "intercept"], coef))
    return simlab.Estimate(values, covariance=np.linalg.inv(design.T @ design))

def wrapped(sample):
    return simlab.estimate(sample, "tsls", powers=3)
"""


def numbers(words, *more):
    """The second replication's results, by estimator, quantity and name. Writes files here."""
    links = [f"{i},{(i * step + 1) % 101}" for i in range(101) for step in (3, 7)[: 1 + i % 2]]
    Path("edges.csv").write_text("\n".join(["source,target", *links]))
    y, x = np.sin(np.arange(101) ** 2), np.cos(np.arange(101) ** 2)[None]
    np.savez("data.npz", y=y + x[0], x=x, names=["x"], column_names=np.array([], dtype=str))
    Path("own.py").write_text(PLUGINS)
    small = {"replications": 6, "seed": 7, "jobs": 1, "report": False}
    study = simlab.run(small, *words.split(), *more, progress=False)
    data = study.replications.isel(cell=0, replication=1)
    results = {
        " ".join([label, quantity, name]): value
        for quantity in ("estimate", "std_error", "lower", "upper", "diagnostics", "p_value")
        if quantity in data
        for (label, name), value in data[quantity].to_series().dropna().items()
    }
    if "true_value" in data:
        results |= {
            f"true value {k}": v for k, v in data["true_value"].to_series().dropna().items()
        }
    return {key: float(f"{value:.12g}") for key, value in results.items()}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        designs = RELEASES[sys.argv[1]]
        lines = [f"{json.dumps(k)}: {json.dumps(numbers(v))}" for k, v in designs.items()]
    print("{", ",\n".join(lines), "}", sep="\n")
