import argparse
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import simlab
from simlab.cli.main import COMMANDS, parser_of
from tests.helpers import row

SMALL = ("network.size=30", "network.density=0.1", "replications=20", "jobs=1")


def test_run_ends_with_a_table_and_the_reports_path(command):
    code, out, err = command("run", "dgp.peer=0,0.5", "-m", "estimator=tsls", *SMALL)
    [folder] = Path("outputs").iterdir()
    assert code == 0
    assert "Coverage" in out
    assert out.splitlines()[-1] == f"Report: {folder.absolute() / 'report.html'}"
    assert "40 of 40 replications" in err
    assert simlab.load(folder).manifest["command"].startswith("simlab run dgp.peer=0,0.5 -m")


@pytest.mark.slow
def test_report_runs_no_plugin_code(command):
    Path("p.py").write_text("import simlab\nf = lambda s: simlab.Estimate({'peer': s.y[0]})")
    command("run", *SMALL, "estimator=ols", "--plugin", "p.py:f", "report=false", "out=my study")
    Path("p.py").write_text("raise SystemExit(9)")
    assert command("report", "my study")[0] == 0
    assert Path("my study/report.html").is_file()


@pytest.mark.slow
def test_three_estimators_on_25_real_villages(command, shared_data):
    files = [f"network.{name}={shared_data}/kfamily/{name}.csv" for name in ("edges", "nodes")]
    words = ("network=file", *files, "network.group=group", "replications=200", "jobs=1")
    code, out, _ = command("run", *words, "out=villages")
    study = simlab.load("villages")
    assert code == 0
    assert "1,047 nodes in 25 networks, 2,578 directed links, 215 nodes that name nobody" in out
    assert row(study, estimator="ols")["coverage"] < 0.7
    assert min(row(study, estimator=name)["coverage"] for name in ("tsls", "g2sls")) > 0.89
    assert Path("villages/report.html").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run network.density=1.5", "network.density"),
        ("run --plugn x", "--plugn"),
        ("run --config-dir none", "not a folder"),
        ("run --plugin naive", "FILE.py:NAME"),
        ("rnu", "Did you mean run"),
        ("network=wheel", "simlab run network=wheel"),
        ("reproduce bramoule", "Did you mean bramoulle2009"),
        ("report none", "not a study"),
        ("list tunible", "Did you mean tunable"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, words, message):
    code, out, err = command(*words.split())
    assert (code, out, list(Path().iterdir())) == (2, "", [])
    assert message in err


def test_list(command):
    assert all(name in command("list")[1] for name in ("tunable", "g2sls", "bramoulle2009"))
    assert "intransitivity: 0.5" in command("list", "tunable")[1]
    assert "max_cells" in command("list", "config")[1]


@pytest.mark.parametrize("name", COMMANDS)
def test_every_argument_has_a_help_text(name):
    parser = parser_of(name)
    shown = [action for action in parser._actions if action.help != argparse.SUPPRESS]
    assert [action.dest for action in shown if not (action.help or "").strip()] == []
    assert parser.description
    assert parser.format_help().startswith(f"usage: simlab {name}")


@pytest.mark.parametrize("words", [["--help"], *([name, "--help"] for name in COMMANDS)])
def test_help_imports_nothing_heavy(words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "simlab", *words], capture_output=True, text=True
    )
    assert done.returncode == 0
    assert "usage: simlab" in done.stdout
    assert "numpy" not in done.stderr


@pytest.mark.slow
def test_ctrl_c_exits_with_130():
    words = ["run", "replications=1000000", "jobs=2", "out=study"]
    process = subprocess.Popen(
        [sys.executable, "-m", "simlab", *words],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not list(Path().glob("study/blocks/*/0-*.npy")):
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    err = process.communicate()[1]
    assert process.returncode == 130
    assert "interrupted" in err
    assert "Traceback" not in err


def test_a_run_in_which_every_fit_fails_exits_with_1(command):
    code, out, err = command("run", *SMALL, "network.density=1", "report=false")
    assert (code, "not identified" in out, "Every fit failed" in err) == (1, True, True)
    assert command("run", *SMALL, "network.density=0.1,1", "report=false")[0] == 0
