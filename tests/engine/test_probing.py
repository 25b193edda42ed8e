"""Stored results are used only while they can be reproduced."""

import re
import sys
from pathlib import Path

import networkx as nx
import pytest
import xarray as xr

import simlab
from simlab.estimators.tsls import Tsls
from simlab.plugins import Target
from tests.helpers import row, write

SMALL = ("network.size=30", "network.density=0.1", "replications=60", "jobs=1", "report=false")
RETURNS = "import simlab\n{}\ndef mine(sample):\n    return simlab.Estimate({{'peer': {}}})\n"
# Each: the plugin's head and its estimate, and a file that holds the value VALUE.
HIDDEN = {
    "editable install": (
        "import site; site.addsitedir('site')\nhelper = __import__('editable_helper')",
        "helper.K",
        ("elsewhere/editable_helper.py", "K = VALUE"),
    ),
    "decorator": (
        "from my_registry import known, keeps\n@keeps\ndef unmentioned():\n    return VALUE",
        "known[0]()",
        None,
    ),
    "importlib": (
        "import importlib",
        "importlib.import_module('loaded_by_name').K",
        ("loaded_by_name.py", "K = VALUE"),
    ),
    "installed submodule": (
        "import sys; sys.path.append('site')\nfrom installed_package.inner import K",
        "K",
        ("site/installed_package/inner.py", "K = VALUE"),
    ),
    "data file": ("K = float(open('k.txt').read())", "K", ("k.txt", "VALUE")),
    "script": (
        "import functools, subprocess, sys\n"
        "script = [sys.executable, '-S', 'k.py']\n"
        "k = functools.cache(lambda: float(subprocess.check_output(script)))",
        "k()",
        ("k.py", "print(VALUE)"),
    ),
}


@pytest.fixture
def rerun(command, monkeypatch):
    """Run into one folder. Returns how many fits were left, and what was said."""
    monkeypatch.setattr(sys, "path", [*sys.path])

    def rerun(*words):
        code, _, err = command("run", *SMALL, "out=study", *words)
        assert code == 0, err
        left = re.search(r"([\d,]+) of [\d,]+ fits are left", err)
        return left and int(left[1].replace(",", "")), err

    return rerun


@pytest.mark.parametrize("kind", HIDDEN)
@pytest.mark.slow
def test_a_change_that_no_source_shows_refits_that_estimator_alone(rerun, kind):
    write("site/helper.pth", str(Path("elsewhere").absolute()))
    write("site/installed_package-1.dist-info/METADATA", "")
    write("my_registry.py", "known = []\nkeeps = known.append")
    head, estimate, other = HIDDEN[kind]
    for value, left in (("1", None), ("20", 60)):
        write("p.py", RETURNS.format(head.replace("VALUE", value), estimate))
        if other:
            write(other[0], other[1].replace("VALUE", value))
        found, said = rerun("estimator=tsls,p.py:mine")
        assert found == left
        assert row(simlab.load("study"), estimator="mine")["bias"] == float(value) - 0.5
    assert "mine is fitted again: it no longer gives its stored results" in said


def test_with_nothing_changed_a_twentieth_is_fitted_at_most(rerun):
    write("p.py", RETURNS.format("", "open('fits', 'a').write('.')"))
    words = "estimator=tsls,p.py:mine", "dgp.peer=0,0.5"
    rerun(*words)
    write("p.py", "# A remark.\r\n" + Path("p.py").read_text().replace("\n", "\r\n"))
    assert rerun(*words)[0] == 0
    assert 120 < Path("fits").stat().st_size <= 120 + 6


@pytest.mark.slow
def test_a_change_to_one_cell_refits_that_cell(rerun):
    write(
        "d.py",
        "import simlab\n"
        "def f(network, rng, file='a'):\n"
        "    y, x = rng.normal(float(open(file).read()), 1, (2, network.n))\n"
        "    return simlab.Outcome(y, x, {'peer': 0})\n",
    )
    for name in "abc":
        write(name, "1")
    words = "dgp=d.py:f", "dgp.file=a,b,c", "estimator=tsls,ols"
    rerun(*words)
    write("b", "2")
    left, said = rerun(*words)
    assert left == 120
    assert "ols is fitted again in 1 of the cells: the DGP now draws other data" in said


def test_a_generator_that_draws_another_graph_mixes_nothing(command, monkeypatch):
    words = (
        "run network=networkx network.generator=path_graph network.n=30 jobs=1 report=false".split()
    )
    command(*words, "replications=250", "out=study")
    monkeypatch.setattr(nx.generators, "path_graph", lambda n: nx.cycle_graph(n))
    monkeypatch.setattr("simlab.store.manifest.version", lambda name: "99")
    said = command(*words, "replications=500", "out=study")[2]
    assert "tsls is fitted again: the network generator now draws other graphs" in said
    assert f"networkx was {nx.__version__}, and is now 99" in said
    command(*words, "replications=500", "out=afresh")
    study = simlab.load("study")
    xr.testing.assert_identical(study.replications, simlab.load("afresh").replications)
    assert [run["versions"]["networkx"] for run in study.manifest["history"]] == [
        nx.__version__,
        "99",
    ]


def test_an_upgrade_refits_only_the_estimator_that_it_changes(rerun, monkeypatch):
    rerun("estimator=ols,tsls")
    monkeypatch.setattr("simlab.store.manifest.own_code", lambda: "with a new comment")
    assert rerun("estimator=ols,tsls")[0] == 0
    monkeypatch.setattr("simlab.store.manifest.own_code", lambda: "with a correction")
    monkeypatch.setattr(Tsls, "instruments", lambda self, v, span: v.extend(span, v.power(3)))
    left, said = rerun("estimator=ols,tsls")
    assert (left, "ols is" in said) == (60, False)


def test_what_differs_every_time_does_not_stop_a_study_from_resuming(rerun):
    write(
        "p.py",
        "import os, time, simlab\n"
        "timed = lambda s: simlab.Estimate({'peer': s.y[0]}, diagnostics={'t': time.time() % 1})\n"
        "unseeded = lambda s: simlab.Estimate({'peer': int.from_bytes(os.urandom(4))})\n",
    )
    rerun("estimator=p.py:timed,p.py:unseeded")
    assert rerun("estimator=p.py:timed,p.py:unseeded")[0] == 0
    [note] = simlab.load("study").manifest["notes"]
    assert note.startswith("unseeded gives other results each time")


def test_settings_that_come_back_find_their_blocks(rerun):
    lefts = [rerun("estimator=tsls", f"estimator.tsls.powers={p}")[0] for p in (2, 3, 2)]
    assert lefts == [None, 60, 0]


@pytest.mark.parametrize("route", ["symlink", "package link", "target"])
def test_a_library_is_not_taken_for_the_users_code(monkeypatch, route):
    site = Path(nx.__file__).parents[1]
    if route == "symlink":
        Path("there").symlink_to(site)
    elif route == "package link":
        Path("there").mkdir()
        Path("there/networkx").symlink_to(site / "networkx")
    else:
        write("there/networkx/__init__.py", "")
        write("there/networkx-1.dist-info/METADATA", "")
    others = [each for each in sys.path if Path(each) != site]
    monkeypatch.setattr(sys, "path", [str(Path("there").absolute()), *others])
    write("code/p.py", "import networkx, own_helper\nf = len")
    write("code/own_helper.py", "")
    assert list(Target("code/p.py:f").modules) == ["own_helper"]


def test_a_plugin_is_checked_in_a_cell_where_it_ran(rerun, monkeypatch):
    monkeypatch.setattr("simlab.engine.probing._LEAST_SECONDS", 0)
    head = "@simlab.needs(networks=2)"
    write("p.py", RETURNS.format(head, "float(open('k').read())"))
    for value, left in (("1", None), ("2", 60)):
        write("k", value)
        assert rerun("estimator=p.py:mine", "sample.networks=1,5")[0] == left


def test_cells_that_there_was_no_time_to_check_are_counted(rerun, monkeypatch):
    monkeypatch.setattr("simlab.engine.probing._LEAST_SECONDS", 0)
    monkeypatch.setattr("simlab.engine.probing._SHARE_OF_TIME", 0)
    write("p.py", RETURNS.format("", "0"))
    said = [rerun("estimator=p.py:mine", "dgp.peer=0,0.1,0.2")[1] for _ in range(2)]
    assert "2 of the 3 cells were not checked" in said[1]


@pytest.mark.parametrize("changed", ["b a", "a c"])
@pytest.mark.slow
def test_covariates_that_are_reordered_or_renamed_are_noticed(rerun, changed):
    write(
        "d.py",
        "import pandas as pd, simlab\n"
        "def f(network, rng):\n"
        "    y, *x = rng.normal(size=(3, network.n))\n"
        "    names = open('names').read().split()\n"
        "    x = pd.DataFrame(dict(zip(sorted(names), x)))[names]\n"
        "    return simlab.Outcome(y, x.to_numpy(), {'peer': 0}, names=names)\n",
    )
    for names, left in (("a b", None), (changed, 60)):
        write("names", names)
        assert rerun("dgp=d.py:f", "estimator=tsls")[0] == left
