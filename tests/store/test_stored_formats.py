"""Studies that earlier releases wrote. Add an archive for each new format, and replace none."""

import tarfile
from pathlib import Path

import pandas as pd
import pytest

import simlab
from simlab.store.folder import FORMAT


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_stored_study_opens_whole_and_reports(version, command):
    with tarfile.open(Path(__file__).parent / "stored" / f"format_{version}.tar.gz") as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall("study")
    written = pd.read_csv("study/summary.csv").drop(columns="note")
    study = simlab.load("study")
    pd.testing.assert_frame_equal(study.table[written.columns], written, check_dtype=False)
    assert study.replications["estimate"].shape == (2, 2, 4, 8)
    assert "not identified" in set(study.failures["status"])
    assert command("report", "study")[0] == 0
    assert "anderson_rubin" in Path("study/report.html").read_text()
