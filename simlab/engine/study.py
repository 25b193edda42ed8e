"""A study's results, on disk and in memory."""

from collections import Counter
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from simlab.core.errors import InputError, Status, suggest
from simlab.engine.collect import collect
from simlab.engine.store import Store, replacing
from simlab.measures.summary import acceptance, as_table, by_swept_keys, summarise

_TABLES = ("summary", "comparison", "scorecard", "differences", "calibration")
_DATASETS = ("replications", "summary")


class Study:
    """The results in the folder `path`. Opening them runs no code from that folder."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.manifest: dict[str, Any] = Store(path).read_manifest()

    def __repr__(self) -> str:
        labels = ", ".join(self.manifest["estimators"])
        return f"<Study in {self.path}: {len(self.manifest['cells'])} cells; {labels}>"

    @property
    def swept(self) -> list[str]:
        """The keys that differ between cells."""
        return list(self.manifest["swept"])

    @cached_property
    def replications(self) -> xr.Dataset:
        """Every result, over `cell`, `estimator`, `parameter` and `replication`."""
        return self._open("replications")

    @cached_property
    def summary(self) -> xr.Dataset:
        """The measures, with the swept keys as dimensions if the sweep is a product."""
        return self._open("summary")

    @cached_property
    def table(self) -> pd.DataFrame:
        """The measures, with one row for each cell, estimator and parameter."""
        return as_table(self.summary, self.swept)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Failures, and warnings (status `ok`): a row for each cell, estimator and message."""
        data, rows = self.replications, []
        status, message = data["status"].to_numpy(), data["message"].to_numpy()
        texts, labels = data["messages"].to_numpy(), data["estimator"].to_numpy()
        for c, e in np.argwhere(message.any(axis=2)).tolist():
            pairs = list(zip(status[c, e].tolist(), message[c, e].tolist(), strict=True))
            first = {pair: r for r, pair in reversed(list(enumerate(pairs)))}
            rows += [
                (c, labels[e], Status(code).words, texts[number], count, first[code, number])
                for (code, number), count in Counter(pairs).items()
                if number
            ]
        columns = ["cell", "estimator", "status", "message", "count", "first_replication"]
        return pd.DataFrame(rows, columns=columns)

    def acceptance(self, parameter: str, values: ArrayLike) -> xr.DataArray:
        """P(value is in the confidence set), over `cell`, `estimator` and `value`."""
        known = self.replications["parameter"].to_numpy().tolist()
        if parameter not in known:
            raise InputError(f"The study has no parameter {parameter}. {suggest(parameter, known)}")
        grid = np.atleast_1d(np.asarray(values, dtype=float))
        return acceptance(self.replications, parameter, grid)["acceptance"]

    def _open(self, name: str) -> xr.Dataset:
        try:
            return xr.load_dataset(self.path / f"{name}.nc", engine="netcdf4")
        except OSError as error:
            raise InputError(
                f"{self.path} has no readable {name}.nc: its run did not finish, or the file is "
                f"damaged. Repeat the command with out={self.path}, which keeps what is done."
            ) from error


def discard_derived(store: Store) -> None:
    """Remove what was made from the blocks, so that none of it outlives its manifest."""
    tables = [f"{name}.csv" for name in _TABLES]
    for name in (*(f"{name}.nc" for name in _DATASETS), *tables, "report.html"):
        (store.folder / name).unlink(missing_ok=True)


def finish(store: Store) -> Study:
    """Write the datasets of a study whose blocks are all stored."""
    study = Study(store.folder)
    manifest = study.manifest
    study.replications = collect(store, manifest)
    curve = manifest["settings"]["curve"]
    grid = np.linspace(curve["start"], curve["stop"], curve["points"]).round(12)
    summary = summarise(study.replications, curve["parameter"], grid)
    study.summary = by_swept_keys(summary, study.swept)
    for name in _DATASETS:
        with replacing(store.folder / f"{name}.nc") as path:
            try:
                getattr(study, name).to_netcdf(path, engine="netcdf4")
            except RuntimeError as error:  # how the netCDF library reports a full disk
                raise OSError(str(error)) from error
    write_csv(study.table, store.folder / "summary.csv")
    return study


def write_csv(table: pd.DataFrame, destination: Path) -> None:
    with replacing(destination) as path:
        inert(table).to_csv(path, index=False)


def inert(table: pd.DataFrame) -> pd.DataFrame:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def quoted(value: Any) -> Any:
        risky = isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{value}" if risky else value

    table = table.rename(columns=quoted)
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].map(quoted)
    return table
