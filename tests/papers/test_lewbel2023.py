from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.mark.slow
def test_a_quick_run_is_near_the_published_tables(command, compiles):
    code, out, _ = command(
        "reproduce", "lewbel2023", "--quick", "replications=40", "jobs=1", "out=paper"
    )
    assert code == 0
    compiles(Path("paper"))
    assert "Table B2: groups of 20" in out
    assert Path("paper/figures/published_peer.pdf").is_file()
    judged = pd.read_csv("paper/comparison.csv").query("verdict != 'not judged'")
    assert judged["measure"].value_counts().to_dict() == {"bias": 24, "sd": 24, "coverage": 2}
    spreads = judged[judged["measure"] == "sd"]
    assert 0.85 < np.median(spreads["ours"] / spreads["published"]) < 1.2
