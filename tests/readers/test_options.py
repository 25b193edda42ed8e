"""Messages spell an option as the user would type it, and --help shows its description."""

import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import simlab
from simlab import InputError, readers
from simlab.networks.file import File
from simlab.readers.options import Reading, flag, spelling
from tests.helpers import write


@pytest.mark.parametrize(
    ("option", "command", "python", "study"),
    [
        (("group", "COLUMN"), "--group COLUMN", 'group="COLUMN"', "network.group=COLUMN"),
        (("no_link", 9.0, 10), "--no-link 9,10", 'no_link="9,10"', "network.no_link=[9,10]"),
        (("missing", -99), "--missing=-99", 'missing="-99"', "network.missing=-99"),
        (("directed", "false"), "--directed false", "directed=False", "network.directed=false"),
        (("relation", "a b"), '--relation "a b"', 'relation="a b"', '"network.relation=a b"'),
    ],
)
def test_the_three_spellings(option, command, python, study):
    with spelling(""):
        with spelling("network."):
            assert flag(*option) == study
        assert flag(*option) == python
    assert flag(*option) == command


def test_a_refusal_ends_its_spelling():
    with pytest.raises(InputError), spelling(""):
        raise InputError("Refused.")
    assert flag("id", "pupil") == "--id pupil"


def test_no_message_writes_out_a_flag():
    for path in Path(readers.__file__).parent.rglob("*.py"):
        if path.name != "options.py":
            assert re.findall(r"--(?!help)[a-z{]\S*", path.read_text("utf-8")) == [], path


def test_a_bracket_after_an_option_stays_outside_it():
    nodes = pd.DataFrame({"id": [1, 2, 3, 4]})
    edges = pd.DataFrame({"source": [1, 2, 3], "target": [2, 3, 1]})
    assert '(match="plus_one")' in " ".join(simlab.diagnose(edges, nodes).notes)


def test_python_is_offered_a_keyword_for_the_outcome():
    nodes = pd.DataFrame({"id": [1, 2], "y": [0, 1]})
    edges = pd.DataFrame({"source": [1, 2], "target": [2, 1]})
    with pytest.raises(InputError, match='with outcome="COLUMN"'):
        simlab.fit(nodes, edges, outcome="grade")


def test_cached_notes_keep_the_spelling_of_a_study():
    write("cached.csv", "source,target\n1,2\n1,3\n2,3\n")
    network = File(edges="cached.csv")
    with spelling(""):
        first = network.notes()
    assert "give network.directed=false." in first[0]
    assert network.notes() == first


def test_help_shows_every_description_without_loading_pandas():
    script = (
        "import sys\n"
        "from simlab.cli.main import main\n"
        "try: main(['diagnose', '--help'])\n"
        "except SystemExit: sys.exit('pandas' in sys.modules or 'numpy' in sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert shown.returncode == 0, shown.stderr
    for option in Reading.model_fields.values():
        assert "".join(option.description.split()) in "".join(shown.stdout.split())
