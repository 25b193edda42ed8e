"""A sample as files for R or Stata."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.core.sample import Sample
from simlab.store import replacing, write_csv


def export(sample: Sample, folder: Path) -> list[Path]:
    """Node and edge tables, as CSV and for Stata."""
    variables = {"id": np.arange(len(sample.y)) + 1, "group": sample.group + 1, "y": sample.y}
    covariates = dict(zip(sample.names, sample.x.T, strict=True))
    further = {**covariates, **sample.columns, "G_y": sample.lag(sample.y)}
    further |= {f"G_{name}": sample.lag(values) for name, values in covariates.items()}
    if sample.network.subgroup is not None:
        further["subgroup"] = sample.network.subgroup + 1
    links = sample.adjacency.tocoo()
    tables = {
        "nodes": variables | {name + "_" * (name in variables): v for name, v in further.items()},
        "edges": {"source": links.row + 1, "target": links.col + 1, "weight": links.data},
    }
    if (unasked := sample.unasked.tocoo()).nnz:
        tables["unasked"] = {"source": unasked.row + 1, "target": unasked.col + 1}
    paths = [folder / f"{name}.{suffix}" for name in tables for suffix in ("csv", "dta")]
    for path in (path for path in paths if path.exists()):
        raise InputError(f"{path} exists already. Export to another folder.")
    for name, columns in tables.items():
        write_csv(pd.DataFrame(columns), folder / f"{name}.csv")
        with replacing(folder / f"{name}.dta") as path, warnings.catch_warnings(action="ignore"):
            pd.DataFrame(columns).to_stata(path, write_index=False, version=118)
    return paths
