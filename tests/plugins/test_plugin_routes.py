"""Every way to name a plugin, for estimators, networks and DGPs, in worker processes."""

import sys
from pathlib import Path

import pytest

from tests.helpers import rows, write

CODE = """
import numpy as np
import simlab

def estimator(sample):
    return simlab.Estimate({"peer": sample.y.sum()})

def network(rng, size=7):
    return np.roll(np.eye(size), 1, axis=1)

def dgp(network, rng, level=1.0):
    return simlab.Outcome(np.full(network.n, level), rng.normal(size=network.n), {"peer": 0})
"""
GROUPS = ("estimator", "network", "dgp")


@pytest.mark.parametrize("route", ["file", "module", "yaml", "entry_point"])
def test_each_route(run, route, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(Path("site").absolute())])
    module = f"plugin_by_{route}"
    write({"yaml": "conf/", "entry_point": "site/"}.get(route, "") + f"{module}.py", CODE)
    names = {"file": f"{module}.py:{{}}", "module": f"{module}:{{}}"}.get(route, "my_{}")
    for group in GROUPS:
        write(
            f"conf/{group}/{'my' if route == 'yaml' else 'other'}_{group}.yaml",
            f"_target_: {module}.{group}",
        )
    if route == "entry_point":
        points = "".join(f"[simlab.{group}s]\nmy_{group} = {module}:{group}\n" for group in GROUPS)
        write("site/mine-1.dist-info/entry_points.txt", points)
        write("site/mine-1.dist-info/METADATA", "Name: mine\nVersion: 1\n")
    words = [f"{group}={names.format(group)}" for group in GROUPS]
    study = run(*words, "network.size=5,9", "dgp.level=2", config_dir="conf", jobs=2)
    assert rows(study)["bias"].tolist() == [10, 18]
