"""A convention of Hydra's works, or its refusal gives our spelling."""

from datetime import datetime
from pathlib import Path

import pytest
import yaml

from simlab.config import plan_study
from tests.helpers import write

GLOBAL = "# @package _global_\n"
OWN = """
defaults:
  - network: wheel
  - override hydra/launcher: joblib
  - shared
  - _self_
n: 12
network:
  size: ${n}
replications: 7
"""


@pytest.fixture
def shown(command):
    def shown(*words):
        code, out, err = command("run", "--cfg", "job", *words)
        assert code == 0, err
        return yaml.safe_load(out)

    return shown


def test_cfg_job_prints_the_configuration_and_runs_nothing(shown):
    found = shown("dgp.peer=0.1,0.2", "network.size=50", "--resolve", "hydra/launcher=joblib")
    assert (found["network"]["size"], found["sweep"]) == (50, {"dgp.peer": [0.1, 0.2]})
    assert not list(Path().iterdir())


@pytest.mark.parametrize("name", ["config", "mine"])
def test_a_users_primary_file_lies_between_ours_and_the_experiment(shown, name):
    write(f"conf/{name}.yaml", OWN)
    write("conf/shared.yaml", "seed: 3\nreplications: 5")
    write("conf/experiment/paper/t1.yaml", f"{GLOBAL}replications: 9")
    words = ["-cd", "conf", *["--config-name", name] * (name != "config")]
    found = shown(*words)
    assert (found["network"]["name"], found["network"]["size"]) == ("wheel", 12)
    assert (found["seed"], found["replications"], found["level"]) == (3, 7, 0.95)
    other = shown(*words, "experiment=paper/t1", "n=20", "network=erdos_renyi")
    assert (other["replications"], other["network"]["size"]) == (9, 20)


def test_a_copy_of_our_own_primary_file_still_works(shown, command):
    write("conf/config.yaml", command("list", "config")[1].replace("seed: 0", "seed: 4"))
    assert shown("--config-dir", "conf") == shown("seed=4")


def test_a_variable_of_ones_own_can_be_swept():
    assert plan_study(["+n=50,60", "network.size=${n}"]).swept == {"network.size": [50, 60]}


def test_a_tilde_restores_the_default(shown):
    found = shown("experiment=jochmans2023", "~sample.redraw", "~dgp.selection", "~cells")
    assert (found["sample"]["redraw"], found["dgp"]["selection"]) == (False, "none")
    assert shown("experiment=demo", "~network.density")["sweep"] == {}


@pytest.mark.parametrize(
    ("words", "labels"),
    [
        ("+estimator=gmm", "ols tsls g2sls gmm"),
        ("estimator=tsls +estimator=gmm +estimator=qml", "tsls gmm qml"),
        ("++estimator=gmm", "gmm"),
        ("~estimator=ols", "tsls g2sls"),
        ("experiment=packalen2010 ~estimator.tsls", "potential_iv"),
    ],
)
def test_estimators_are_added_and_removed(words, labels):
    assert list(plan_study([words.split()]).cells[0].estimators) == labels.split()


@pytest.mark.parametrize(
    ("word", "out"),
    [
        ("out=runs/s${seed}", "runs/s4"),
        ("out=~/x", "home/x"),
        ("hydra.run.dir=${network}/${dgp.peer}", "erdos_renyi/0.5"),
        ("out=${now:%Y}", f"{datetime.now():%Y}"),
        ("experiment=e", "by_hydra/4"),
    ],
)
def test_the_folder(monkeypatch, word, out):
    monkeypatch.setenv("HOME", "home")
    write("conf/experiment/e.yaml", f"{GLOBAL}hydra:\n  run:\n    dir: by_hydra/${{seed}}")
    assert plan_study(["seed=4", word], config_dir="conf").settings.out == Path(out)


def test_a_setting_of_hydras_that_does_nothing_is_noted():
    write("conf/experiment/e.yaml", f"{GLOBAL}hydra: {{job: {{chdir: true}}}}")
    [note] = plan_study(["experiment=e"], config_dir="conf").notes
    assert note.startswith("hydra.job.chdir has no effect.")


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("experiment=e", "--config-dir conf experiment=e"),
        ("experiment=conf/experiment/e.yaml", "--config-dir conf experiment=e"),
        ("--config-name mine", "--config-dir conf --config-name mine"),
        ("-cd conf experiment=short", "reads only .yaml"),
        ("-cd conf experiment=launcher", "set jobs=N"),
        ("hydra/launcher=submitit_slurm", "backend=dask"),
        ("hydra.sweeper.params.seed=1,2", "key=a,b,c"),
        ("--info", "simlab list"),
        ("--cfg hydra", "--cfg job"),
        ("~network", "network=NAME"),
        ("~network.sise", "Did you mean network.size"),
        ("~estimator=gmm", "not in the study"),
        ("+n=50", "n is not a key"),
        ("seed=1,2 out=s${seed}", "one folder for all cells"),
    ],
)
def test_a_refusal_gives_our_spelling(command, words, advice):
    write("conf/experiment/e.yaml", GLOBAL)
    write("conf/experiment/short.yml", GLOBAL)
    write("conf/experiment/launcher.yaml", f"{GLOBAL}defaults: [override /hydra/launcher: joblib]")
    write("conf/mine.yaml", "seed: 1")
    code, _, err = command("run", *words.split())
    assert code == 2
    assert advice in err
