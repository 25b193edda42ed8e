from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.slow
def test_a_quick_run_matches_table_1_and_the_population_sets(command, compiles):
    code, out, _ = command(
        "reproduce", "li2016", "--quick", "replications=4", "jobs=1", "out=paper"
    )
    assert code == 0
    compiles(Path("paper"))
    assert "(0,1) and (1,0) are swapped" in " ".join(out.split())
    assert Path("paper/figures/published_sets.pdf").is_file()
    first = pd.read_csv("paper/comparison.csv").query("table == '1'")
    assert list(first["verdict"]) == ["match"] * 32
    summary = pd.read_csv("paper/summary.csv").query(
        "scenario == 'complete 5' and estimator == 'subnetwork_bounds' and parameter == 'peer'"
    )
    assert list(summary["identified_lower"].round(2))[:3] == [0.80, 0.87, 0.92]
    assert list(summary["identified_upper"].round(1))[:3] == [4.3, 2.6, 1.7]
