from pathlib import Path

import pandas as pd
import pytest

from simlab.api import plan_study
from simlab.papers.comparison import COLUMNS, share_criterion, within

TINY = ("replications=20", "sample.graph=0", "report=false", "jobs=1")


def test_the_experiment_has_all_67_cells_on_10_graphs():
    cells = plan_study(["experiment=bramoulle2009"]).cells
    assert (len(cells), {cell.settings.replications for cell in cells}) == (670, {1000})


def test_our_copy_of_the_tables_is_the_published_one(shared_data):
    copies = list(Path(__file__).parents[2].glob("simlab/papers/published/*[0-9].csv"))
    assert len(copies) >= 4
    for ours in copies:
        assert ours.read_text() == (shared_data.parent / "published" / ours.name).read_text()


@pytest.mark.slow
def test_a_quick_run_agrees_with_the_tables(command, compiles):
    code, out, _ = command("reproduce", "bramoulle2009", "--quick", "jobs=1", "out=paper")
    assert code == 0
    compiles(Path("paper"))
    assert all(text in out for text in ("Table 3", "Table 6", "left undecided", "report.html"))
    numbers = pd.read_csv("paper/comparison.csv")
    assert tuple(numbers) == COLUMNS
    assert len(numbers) == 67 * 6 + 48
    complete = numbers[numbers["cell"] == "erdos_renyi density=1"]
    assert complete["verdict"].tolist() == ["not identified"] * 6
    errors = numbers.query("measure == 'mean_se' and verdict in ['match', 'differs', 'undecided']")
    ratios = (errors["ours"] / errors["published"]).groupby(errors["parameter"])
    assert ratios.size().tolist() == [57] * 3
    assert ratios.median().between(0.9, 1.1).all()
    assert Path("paper/figures/published_precision.pdf").is_file()


@pytest.mark.slow
def test_the_variances_as_printed_fail(command):
    as_printed = ("dgp.error_sd=0.3162", "dgp.x_sd=1.732")
    code, out, _ = command("reproduce", "bramoulle2009", *as_printed, *TINY, "out=paper")
    numbers = pd.read_csv("paper/comparison.csv").query("measure == 'mean_se'")
    own = numbers[numbers["parameter"] == "own[x]"]
    assert code == 1
    assert "fail" in out
    assert (own["ours"] / own["published"]).median() > 3


@pytest.mark.parametrize("word", ["network.density=0.1", "estimator=ols", "dgp.peer=0,0.5"])
def test_other_cells_than_the_papers_are_refused(command, word):
    code, _, err = command("reproduce", "bramoulle2009", word)
    assert code == 2
    assert "simlab run experiment=bramoulle2009" in err


def test_verdicts():
    assert [within(value, 1, 2, doubt=0.1) for value in (1.5, 2.05, 1.95, 3, float("nan"))] == [
        *("match", "undecided", "undecided", "differs", "differs")
    ]
    verdicts = pd.Series(["match", "match", "undecided", "differs"])
    found = [share_criterion("", verdicts, needed).verdict for needed in (0.5, 0.7, 0.8)]
    assert found == ["pass", "undecided", "fail"]
