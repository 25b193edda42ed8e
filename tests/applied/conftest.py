from pathlib import Path

import pandas as pd
import pytest

from simlab.applied.example import write_example


@pytest.fixture
def pupils():
    """The example's node and edge tables, which are also in the current folder."""
    return [pd.read_csv(path) for path in write_example(Path())]


@pytest.fixture
def words(pupils):
    files = "--nodes nodes.csv --edges edges.csv --group school"
    return f"{files} --outcome grade --covariates income,sex".split()
