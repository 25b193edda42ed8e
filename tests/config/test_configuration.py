import re

import networkx as nx
import numpy as np
import pytest
import yaml

from simlab import InputError
from simlab.api import plan_study
from simlab.config.composer import CONF
from simlab.plugins.target import Target
from tests.helpers import write


def plan(line, **options):
    return plan_study(line.split(), **options)


def test_sweeps_are_products_in_the_order_given():
    swept = plan("network.density=0.1,0.2 dgp.peer=0,0.5 network.size=30").swept
    assert swept == {"network.density": [0.1, 0.1, 0.2, 0.2], "dgp.peer": [0, 0.5, 0, 0.5]}


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(0.1,0.5,0.1)", [0.1, 0.2, 0.3, 0.4]),
        ("range(0.1,0.4,0.1)", [0.1, 0.2, 0.3]),
        ("range(-0.3,0.2,0.1)", [-0.3, -0.2, -0.1, 0, 0.1]),
        ("0,0.0,0.5,5e-1", [0, 0.5]),
        ("choice(0.2,0.1)", [0.2, 0.1]),
    ],
)
def test_values_are_rounded_and_merged(text, values):
    assert plan(f"dgp.peer={text}").swept["dgp.peer"] == values


def test_a_key_may_suit_only_some_choices_of_a_swept_group():
    swept = plan("network=erdos_renyi,small_world network.rewire=0.1,0.2").swept
    assert swept["network"] == ["erdos_renyi", "small_world", "small_world"]
    assert swept["network.rewire"] == [None, 0.1, 0.2]


def test_lists_can_be_swept():
    swept = plan("network=groups network.sizes=[3,4],[3,4,5]").swept
    assert swept == {"network.sizes": [[3, 4], [3, 4, 5]]}


@pytest.mark.parametrize("text", ["tsls,g2sls", "[tsls,g2sls]", "glob(*sls)"])
def test_estimators_share_a_cell(text):
    [cell] = plan(f"estimator={text}").cells
    assert set(cell.estimators) == {"tsls", "g2sls"}


def test_an_estimator_can_enter_twice_and_all_sets_every_one():
    [cell] = plan(
        "estimator=[ols,tsls,more] estimator.more.method=tsls estimator.more.powers=4 "
        "estimator.all.powers=3 estimator.all.covariance=cluster"
    ).cells
    options = [each.options for each in cell.estimators.values()]
    assert [each.get("powers") for each in options] == [None, 3, 4]
    assert {each["covariance"] for each in options} == {"cluster"}


def test_interpolation_follows_the_sweep():
    cells = plan("dgp.peer=0.1,0.3 dgp.context=${dgp.peer}").cells
    assert [cell.truth["context[x]"] for cell in cells] == [0.1, 0.3]


def test_the_command_line_replaces_an_experiments_sweep():
    assert plan("experiment=density network.density=0.1,0.2").swept == {
        "network.density": [0.1, 0.2]
    }


def test_a_users_folder_comes_before_ours():
    write("mine/network/wheel.yaml", "_target_: simlab.networks.wheel.Wheel\nsize: 9\n")
    write("mine/estimator/within.yaml", "defaults: [tsls, _self_]\nfixed_effects: global\n")
    write(
        "mine/experiment/study.yaml",
        "# @package _global_\n"
        "defaults: [{override /network: wheel}]\n"
        "estimator: [within]\n"
        "hydra: {sweeper: {params: {dgp.peer: '0,0.5'}}}\n"
        "cells: [{sample.networks: 2}, {sample.networks: 3, dgp: {own: [1, 2]}}]\n",
    )
    cells = plan("experiment=study", config_dir="mine").cells
    assert [(c.settings.sample.networks, len(c.truth)) for c in cells] == [(2, 4)] * 2 + [
        (3, 6)
    ] * 2
    assert cells[0].network.options["size"] == 9
    assert cells[0].estimators["within"].options["fixed_effects"] == "global"


def test_python_values_give_the_same_cells_as_words():
    words = plan(
        "network=wheel network.size=9 dgp.peer=0,0.5 estimator=tsls estimator.tsls.powers=3"
    )
    values = {"network": {"name": "wheel", "size": 9}, "sweep": {"dgp.peer": (0, 0.5)}}
    mapping = plan_study([values | {"estimator": {"tsls": {"powers": 3}}}])
    assert [cell.content() for cell in mapping.cells] == [cell.content() for cell in words.cells]


@pytest.mark.parametrize("file", sorted(CONF.glob("experiment/*.yaml")), ids=lambda file: file.stem)
def test_every_experiment_is_valid(file):
    assert len(plan(f"experiment={file.stem}").cells) > 1


@pytest.mark.parametrize("file", sorted(CONF.glob("[nd]*/*.yaml")) + sorted(CONF.glob("est*/*")))
def test_each_file_shows_every_option_with_its_default(file):
    shown = yaml.safe_load(file.read_text())
    fields = Target(shown.pop("_target_")).load().model_fields
    defaults = {name: "???" if f.is_required() else f.default for name, f in fields.items()}
    for name, value in defaults.items():
        if isinstance(value, tuple):
            defaults[name] = value[0] if len(value) == 1 else list(value)
    assert shown == defaults


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("network.densty=0.1", "network.densty is not a key .* Did you mean network.density?"),
        ("density=0.1", "Did you mean network.density?"),
        ("replicatons=5", "Did you mean replications?"),
        ("netwrk.size=5", "Did you mean network.size?"),
        ("sample.network=5", "Did you mean sample.networks?"),
        ("network.rewire=0.1", "not a key of network=erdos_renyi"),
        ("estimator.tsls.power=3", "Did you mean estimator.tsls.powers?"),
        ("estimator=ols estimator.tsls.powers=3", "has no estimator tsls"),
        ("estimator=ols estimator.all.powers=3", "estimator.all.powers is not a key"),
        ("estimator.covariance=robust", "estimator.LABEL.option"),
        ("estimator.tsls.covariance=clustered", "Did you mean cluster?"),
        ("estimator.tsls.powers=1", "leaves no instrument"),
        ("estimator=2sls", "Did you mean g2sls?"),
        ("network=small-world", "Did you mean small_world?"),
        ("experiment=densty", "Did you mean density?"),
        ("network.density=0.1,1.5", "network.density=1.5: it must be less than or equal to 1"),
        ("network.density=nan", "network.density=nan"),
        ("network.size=1", "network.size=1"),
        ("network.size=20.5", "network.size=20.5"),
        ("network.size=10000000", "network.size: a sample would have"),
        ("network.size=[5,6,7] sample.networks=2", "fewer than the 3 sizes"),
        ("dgp.peer=1", "dgp.peer=1: it must lie strictly between -1 and 1.*0.99"),
        ("dgp.peer=-1.2", "dgp.peer=-1.2"),
        ("dgp.own=[1,2] dgp.context=[1,2,3]", "dgp.own has 2 entries for 3 covariates"),
        ("dgp.x_distribution=lognormal", "dgp.x_mean=0.0: a log-normal"),
        ("network=small_world network.clique_size=7", "network.clique_size=7 does not divide.* 6"),
        ("network=tunable network.density=0.8 network.intransitivity=0.9", "attainable range"),
        ("network=file", "network.edges has no value"),
        ("network=file network.edges=none.csv", "Cannot read none.csv"),
        ("network=networkx network.generator=wats_strogatz_graph", "watts_strogatz_graph"),
        ("network=networkx network.generator=path_graph", "network.n=VALUE"),
        (
            "network=networkx network.generator=barabasi_albert_graph network.n=5 network.m=9",
            "trial",
        ),
        ("seed=range(200) sample.graph=range(200)", "40,000 cells, and max_cells is 10,000"),
        ("dgp.peer=range(0,1,1e-12)", "max_cells"),
        ("dgp.peer=interval(0,1)", "no value to sweep"),
        ("dgp.peer=0,,1", "Cannot read dgp.peer"),
        ("dgp.peer", "not a setting"),
        ("dgp.peer=${none}", "dgp.peer: .*none"),
        ("jobs=1,2", "jobs cannot be swept"),
        ("network=3", "network=3 does not exist"),
        ("estimator.tsls.method=3", "estimator=3 does not exist"),
        ("curve.parameter=own", r"Did you mean own\[x\]"),
        ("jobs=0", "jobs=0"),
        ("level=95", "level=95"),
        ("seed=-1", "seed=-1"),
        ("replications=0", "replications=0"),
    ],
)
def test_bad_input_names_the_key_and_the_remedy(line, message):
    with pytest.raises(InputError, match=re.compile(message, re.DOTALL)):
        plan(line)


def test_all_problems_are_listed_at_once():
    with pytest.raises(InputError, match="3 problems") as refusal:
        plan("network.density=2 dgp.peer=3 dgp.onw=1")
    assert all(key in str(refusal.value) for key in ("density=2", "peer=3", "dgp.own"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replications: 5\n", "@package _global_"),
        ("# @package _global_\nsweep: [\n", "Cannot read the configuration"),
        ("# @package _global_\nnetwork: wheel\n", "override /network: wheel"),
        ("# @package _global_\nreplicatons: 5\n", "Did you mean replications"),
        ("# @package _global_\nsweep: {estimator.tsl.powers: [2, 3]}\n", "no estimator tsl"),
        ("# @package _global_\nsweep: {seed: [1, 2]}\ncells: [{seed: 3}]\n", "every listed cell"),
        ("# @package _global_\ncells: 3\n", "cells must be a list"),
    ],
)
def test_a_bad_experiment_file_is_explained(text, message):
    write("mine/experiment/bad.yaml", text)
    with pytest.raises(InputError, match=message):
        plan("experiment=bad", config_dir="mine")


EXPERIMENT = (
    "# @package _global_\nnetwork: {size: 50}\nestimator:\n  ols:\n  tsls: {covariance: robust}\n"
)


def test_the_users_all_beats_an_experiments_own_and_not_the_users_own():
    write("mine/experiment/e.yaml", EXPERIMENT)
    line = "estimator.ols.covariance=robust estimator.all.covariance=cluster,homoskedastic"
    found = plan(f"experiment=e {line}", config_dir="mine")
    assert found.swept == {"estimator.all.covariance": ["cluster", "homoskedastic"]}
    options = [[each.options["covariance"] for each in c.estimators.values()] for c in found.cells]
    assert options == [["robust", "cluster"], ["robust", "homoskedastic"]]


def test_a_plugin_network_takes_an_experiments_settings():
    write("mine/experiment/e.yaml", EXPERIMENT)
    write("p.py", "import networkx\npath = lambda rng, size=9: networkx.path_graph(size)")
    [cell] = plan("experiment=e network=p.py:path estimator=ols", config_dir="mine").cells
    assert cell.network.options == {"size": 50}


def test_keys_of_a_replaced_choice_are_left_out_with_a_note():
    found = plan("experiment=bramoulle2009 network=erdos_renyi network.density=0.05")
    assert len(found.cells) == 10
    assert "network.rewire is not a key of network=erdos_renyi" in str(found.notes)


def test_callables_of_one_name_stay_apart():
    paths = [lambda rng, n=n: nx.path_graph(n) for n in (5, 6, 7)]
    swept = plan_study([{"sweep": {"network": paths}}]).swept
    assert swept == {"network": ["lambda", "lambda#2", "lambda#3"]}


def test_a_plugin_that_takes_any_keyword_hides_no_typo():
    with pytest.raises(InputError, match="covarience is not a key"):
        plan_study(["estimator.all.covarience=cluster"], plugins=[lambda sample, **options: None])


@pytest.mark.parametrize("layer", [len, {"cells": 3}, {"network": np.ones((2, 3))}, {"dgp": [1]}])
def test_odd_python_values_are_refused(layer):
    with pytest.raises(InputError):
        plan_study([layer])
