from pathlib import Path

import pandas as pd
import pytest


@pytest.mark.slow
def test_a_quick_run_upholds_the_decisive_claims_and_draws_the_figures(command, compiles):
    code, out, _ = command(
        "reproduce", "packalen2010", "--quick", "replications=25", "jobs=1", "out=paper"
    )
    assert code == 0
    compiles(Path("paper"))
    assert "The claims of sections 4.2 and 6.2" in out
    assert all(Path(f"paper/figures/figure_{k}.pdf").is_file() for k in range(1, 6))
    assert Path("paper/tables/table_4.tex").is_file()
    checks = pd.read_csv("paper/comparison.csv")
    coverage = checks.loc[checks["measure"].str.startswith("coverage"), "ours"]
    assert len(coverage) > 60
    assert coverage.mean() > 0.88
    offsetting = checks[checks["table"].str.contains("Where effects offset")]
    assert offsetting["ours"].iloc[0] == 1 > 0.5 > offsetting["ours"].iloc[1]
