from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.slow
def test_a_short_run_matches_the_published_means(command, compiles):
    code, out, _ = command(
        *"reproduce boucher2025 --quick replications=15 jobs=1 out=paper".split()
    )
    numbers = pd.read_csv("paper/comparison.csv")
    means = numbers[numbers["measure"] == "mean"]
    assert (code, len(means)) == (0, 16)
    assert (means["verdict"] == "match").all()
    compiles(Path("paper"))
    assert "spurious=0.15 missed=0.15" in out
