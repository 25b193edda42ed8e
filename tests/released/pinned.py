"""Small seeded studies over every generator, DGP and estimator of release 0d0e2ae.

numbers.json holds what that release gave. To pin another release, run this file with that release
first on the import path, and add its output; replace nothing.
"""

import json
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
DESIGNS = {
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


def numbers(words, *more):
    """The second replication's results, by estimator, quantity and name. Writes files here."""
    links = [f"{i},{(i * step + 1) % 101}" for i in range(101) for step in (3, 7)[: 1 + i % 2]]
    Path("edges.csv").write_text("\n".join(["source,target", *links]))
    y, x = np.sin(np.arange(101) ** 2), np.cos(np.arange(101) ** 2)[None]
    np.savez("data.npz", y=y + x[0], x=x, names=["x"], column_names=np.array([], dtype=str))
    small = {"replications": 6, "seed": 7, "jobs": 1, "report": False, "progress": False}
    data = simlab.run(*words.split(), *more, **small).replications.isel(cell=0, replication=1)
    return {
        " ".join([label, quantity, name]): float(f"{value:.12g}")
        for quantity in ("estimate", "std_error", "lower", "upper", "diagnostics")
        if quantity in data
        for (label, name), value in data[quantity].to_series().dropna().items()
    }


if __name__ == "__main__":
    import contextlib

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        lines = [f"{json.dumps(k)}: {json.dumps(numbers(v))}" for k, v in DESIGNS.items()]
    print("{", ",\n".join(lines), "}", sep="\n")
