"""Everything that `import simlab` offers is documented, and every option is described once."""

import doctest
import inspect
import pydoc
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml

import simlab
from simlab.config import STAGES, choices, class_of

ROOT = Path(__file__).parents[1]
CHOICES = [
    (group, name)
    for group in (*(stage.key for stage in STAGES), "estimator")
    for name in choices()[group]
]


def public_methods(exported):
    """Those that simlab wrote, and not a library's base class."""
    members = inspect.getmembers(exported, inspect.isroutine) if inspect.isclass(exported) else []
    return [
        method
        for name, method in members
        if name[0] != "_" and (getattr(method, "__module__", None) or "").startswith("simlab")
    ]


def public_callables():
    for name in simlab.__all__:
        yield pytest.param(getattr(simlab, name), id=name)
        for method in public_methods(getattr(simlab, name)):
            if name != "Model" and hasattr(simlab.Model, method.__name__):
                continue  # its arguments are described where it is introduced
            yield pytest.param(method, id=f"{name}.{method.__name__}")


def documented_parameters(text):
    section = re.search(r"Parameters\n-+\n(.*?)(?:\n\n\S|\Z)", text, re.DOTALL)
    entries = re.findall(r"^(\S.*?)(?: :.*)?\n    \S", section[1] if section else "", re.MULTILINE)
    return {name.strip(" *") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("public", list(public_callables()))
def test_every_argument_is_in_a_parameters_section(public):
    text = inspect.getdoc(public)
    assert text
    if inspect.isclass(public) and issubclass(public, (simlab.Estimator, simlab.Departure)):
        assert documented_parameters(text)  # their signatures are those of their base classes
        return
    parameters = inspect.signature(public).parameters.values()
    expected = {each.name for each in parameters if each.name not in ("self", "cls", "unused")}
    assert {name for name in expected if name[0] != "_"} <= documented_parameters(text)


@pytest.mark.parametrize("name", simlab.__all__)
@pytest.mark.slow
def test_every_exported_name_has_an_example_that_runs(name):
    exported, runner = getattr(simlab, name), doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    assert ">>>" in exported.__doc__
    for each in [exported, *public_methods(exported)]:
        text, names = inspect.getdoc(each) or "", {"simlab": simlab, "np": np}
        runner.run(doctest.DocTestParser().get_doctest(text, names, name, None, 0))
    assert runner.failures == 0


@pytest.mark.parametrize(("group", "name"), CHOICES)
def test_help_list_and_the_manual_show_each_options_one_description(command, group, name):
    def words(text):
        return " ".join(re.sub(r"(?m)^\s*#|\\", "", text).split())

    kind, file = class_of(group, name), choices()[group][name].read_text(encoding="utf-8")
    listed = command("list", name)[1]
    shown = [pydoc.render_doc(kind, renderer=pydoc.plaintext).replace("\n |", "\n"), listed]
    shown.append((ROOT / "docs/options.md").read_text(encoding="utf-8"))
    for option, field in kind.model_fields.items():
        assert field.description, option
        assert all(words(field.description) in words(text) for text in shown), option
    assert next(yaml.safe_load_all(listed)) == yaml.safe_load(file)
    assert all(":" in line for line in file.splitlines()[1:] if line)  # a default is on one line
    assert file.count("#") == 1  # its opening line


def test_the_page_of_options_is_current():
    written = runpy.run_path(str(ROOT / "scripts/options.py"))["page"]()
    message = "Run: python scripts/options.py"
    assert (ROOT / "docs/options.md").read_text(encoding="utf-8") == written, message


def test_every_code_of_a_warning_is_in_the_manual():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("simlab/**/*.py"))
    codes = set(re.findall(r'(?<![\w.])code="(\w+)"', source)) - {"a_guess"}
    manual = (ROOT / "docs/warnings.md").read_text(encoding="utf-8")
    assert len(codes) > 20
    assert {code for code in codes if f"`{code}`" not in manual} == set()
