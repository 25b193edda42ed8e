"""The options for reading files, as arguments of the three functions."""

import inspect
import subprocess
import sys

import pytest

import simlab
from simlab.readers.options import Reading

FUNCTIONS = ["fit", "calibrate", "diagnose"]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_signature_and_the_docstring_have_every_reading_option(name):
    function = getattr(simlab, name)
    parameters = inspect.signature(function).parameters
    for option, field in Reading.model_fields.items():
        assert parameters[option].kind == inspect.Parameter.KEYWORD_ONLY
        assert parameters[option].default == field.default
        assert " ".join(field.description.split()) in " ".join(function.__doc__.split())
    assert all(each.kind != inspect.Parameter.VAR_KEYWORD for each in parameters.values())
    headings = [line.lstrip("*").partition(" :")[0] for line in function.__doc__.splitlines()]
    assert [heading for heading in headings if heading in parameters] == list(parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_misspelt_keyword_gets_a_suggestion(name):
    with pytest.raises(simlab.InputError, match=r"^grop is not an option\. Did you mean group\?$"):
        getattr(simlab, name)("nodes.csv", "edges.csv", grop="school")


def test_the_functions_load_without_docstrings():
    code = "import simlab; assert simlab.diagnose.__doc__ is None"
    subprocess.run([sys.executable, "-OO", "-c", code], check=True)


def test_a_remedy_is_spelt_as_the_user_would_type_it(command, pupils):
    with pytest.raises(simlab.InputError, match='Give edges="FILE", or nominations="A,B,C"'):
        simlab.diagnose(None, "nodes.csv")
    assert (
        "Give --edges FILE, or --nominations A,B,C." in command("diagnose", "--nodes=nodes.csv")[2]
    )
