import os
import re
import shutil
import subprocess
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import simlab
from simlab.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def unavailable(reason):
    """Skip, except in CI, which has everything."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def require():
    return lambda condition, reason: condition or unavailable(reason)


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        unavailable("the reference data sets, which are not ours to ship, are not in ../shared")
    return folder


@pytest.fixture(autouse=True, scope="session")
def _one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(tmp_path):
    """simlab.run, small and with no report unless the test says otherwise."""
    folders = (tmp_path / f"study{number}" for number in count())

    def run(*overrides, plugins=(), config_dir=(), **settings):
        small = {"replications": 20, "jobs": 1, "report": False, "out": next(folders)}
        return simlab.run(
            small, *overrides, plugins=plugins, config_dir=config_dir, progress=False, **settings
        )

    return run


@pytest.fixture
def command(capsys):
    """Run the command line in this process: its exit code, stdout and stderr."""

    def command(*words):
        return (main([str(word) for word in words]), *capsys.readouterr())

    return command


@pytest.fixture
def compiles(require, tmp_path):
    """Set tables, or all those of some studies' folders, in a 10 pt article with 1-inch margins."""
    require(shutil.which("pdflatex"), "pdflatex is not installed")

    def compiles(*sources):
        texts = [each for each in sources if isinstance(each, str)]
        for folder in (each for each in sources if isinstance(each, Path)):
            files = sorted(folder.glob("tables/*.tex"))
            assert files
            texts += [file.read_text(encoding="utf-8") for file in files]
        preamble = r"\documentclass[10pt]{article}\usepackage[margin=1in]{geometry}"
        preamble += r"\usepackage{booktabs,longtable}\begin{document}"
        body = "\n\\bigskip\n\n".join(texts)
        (tmp_path / "tables.tex").write_text(f"{preamble}\n{body}\\end{{document}}\n", "utf-8")
        words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
        log = subprocess.run(words, cwd=tmp_path, capture_output=True).stdout.decode("latin-1")
        assert re.findall(r"^(?:!|Overfull).*\n.*", log, re.MULTILINE) == []
        assert "Output written" in log

    return compiles
