"""Run the examples of the README and the manual, at a small size."""

import re
import shlex
import shutil
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import simlab

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
STUDY = ["replications=5", "report=false", "jobs=1"]
SMALL = dict.fromkeys(["run", "benchmark", "calibrate"], STUDY)
SMALL |= {name: [] for name in ("check", "example", "diagnose", "fit", "list", "replay")}
SMALL |= {name: [] for name in ("plot", "table", "export", "import")}
EXAMPLE = re.compile(r"(?:Save this as `(\S+)`:\s+)?```(sh|python|yaml|r)\n(.*?)```", re.DOTALL)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if EXAMPLE.search(page.read_text())], ids=lambda page: page.stem
)
@pytest.mark.slow
def test_examples_run(page, command, require):
    require("```r" not in page.read_text() or shutil.which("Rscript"), "R is not installed")
    namespace = {}
    for file, language, text in EXAMPLE.findall(page.read_text()):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(text)
        if language == "python":
            exec(text, namespace)
            for name in [name for name in namespace if name.startswith("test_")]:
                namespace.pop(name)()
        for line in text.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True) if language == "sh" else []
            if words[:1] == ["simlab"] and words[1] in SMALL:
                if "benchmark" in words and page.stem != "tutorial":
                    continue  # the tutorial's is run, and takes ten seconds
                code, _, err = command(*words[1:], *SMALL[words[1]])
                assert code == ("# fails" in line), err
    studies = [simlab.load(file.parent) for file in Path().glob("outputs/*/manifest.json")]
    assert studies
    for study in studies:
        shown = ["not identified"] if page.stem == "networks" else []
        failures = study.failures[~study.failures["status"].isin(["ok", *shown])]
        # In the suite, some scenarios rule some estimators out.
        assert failures.empty or study.manifest["suite"]


@pytest.mark.parametrize(
    "page", [*PAGES, ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"], ids=lambda page: page.stem
)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_the_notebook_runs_with_no_warning(compiles):
    notebook = nbformat.read(ROOT / "examples" / "paper.ipynb", 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": "."}}).execute()
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", ())]
    assert {each.output_type for each in outputs} == {"execute_result"}
    assert all("text/html" in each.data for each in outputs[:-1])
    assert "image/png" in outputs[-1].data
    compiles(Path("table.tex").read_text(encoding="utf-8"))


def test_the_reference_has_everything_that_is_exported():
    listed = re.findall(
        r"^::: simlab\.(\w+)", (ROOT / "docs/reference.md").read_text(), re.MULTILINE
    )
    assert sorted(listed) == sorted(simlab.__all__)
    assert all(getattr(simlab, name).__doc__ for name in listed)


def test_the_readme_quotes_the_speed_that_was_measured():
    readme, measured = (
        (ROOT / name).read_text(encoding="utf-8") for name in ("README.md", "docs/performance.md")
    )
    [claim] = re.findall(r"([\w.]+) times as fast as R's spatialreg", readme)
    [ratio] = re.findall(r"100,000 nodes.*spatialreg.* ([\d.]+)× \|", measured)
    assert claim == ratio


def test_the_version_is_the_same_everywhere():
    assert f"version: {simlab.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"## {simlab.__version__}\n" in (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
