"""A study's results, on disk and in memory."""

import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from simlab.core.errors import InputError, Status, suggest
from simlab.measures.summary import acceptance, as_table
from simlab.store import netcdf
from simlab.store.collect import Collector
from simlab.store.datasets import write_datasets
from simlab.store.files import remove_all, write_csv
from simlab.store.folder import Busy, Store

_TABLES = ("summary", "comparison", "scorecard", "differences", "calibration")
_DATASETS = ("replications", "summary")

_Study = TypeVar("_Study", bound="Study")


class Study:
    """The results in the folder `path`. Opening them runs no code from that folder."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self.manifest: dict[str, Any] = Store(path).read_manifest()
        self._store = Store(self.path)

    @property
    def swept(self) -> list[str]:
        """The keys that differ between cells."""
        return list(self.manifest["swept"])

    @property
    def partial(self) -> bool:
        """Are these the results so far of a run that has not finished?"""
        return bool(self.summary.attrs.get("partial"))

    @cached_property
    def replications(self) -> xr.Dataset:
        """Every result, over `cell`, `estimator`, `parameter` and `replication`.

        A large dataset is read from its file only as it is used.
        """
        return self._open("replications")

    @cached_property
    def summary(self) -> xr.Dataset:
        """The measures, as an xarray dataset.

        The swept keys are its dimensions if there is a cell for every combination of their values.
        """
        return self._open("summary")

    @cached_property
    def table(self) -> pd.DataFrame:
        """The measures, with one row for each cell, estimator and parameter."""
        return as_table(self.summary, self.swept)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The failures and warnings, with a row for each cell, estimator and message.

        A warning has the status `ok`, and a `code` for each line of its message.
        """
        data, rows = self.replications, []
        texts, labels = data["messages"].to_numpy(), data["estimator"].to_numpy()
        # Before release 0.3.0, warnings had no codes.
        codes = data["codes"].to_numpy() if "codes" in data else [""] * len(texts)
        for c in range(data.sizes["cell"] * (len(texts) > 1)):
            status, message = (data[name].variable[c].to_numpy() for name in ("status", "message"))
            for e in np.flatnonzero(message.any(axis=1)).tolist():
                kinds = message[e].astype(np.int64) * len(Status) + status[e]
                _, firsts, counts = np.unique(kinds, return_index=True, return_counts=True)
                rows += [
                    (
                        c,
                        labels[e],
                        Status(status[e, r]).words,
                        texts[message[e, r]],
                        count,
                        r,
                        codes[message[e, r]],
                    )
                    for r, count in sorted(zip(firsts.tolist(), counts.tolist(), strict=True))
                    if message[e, r]
                ]
        columns = ["cell", "estimator", "status", "message", "count", "first_replication", "code"]
        return pd.DataFrame(rows, columns=columns)

    def acceptance(self, parameter: str, values: ArrayLike) -> xr.DataArray:
        """The share of confidence sets for `parameter` that contain each of `values`.

        The result has the dimensions `cell`, `estimator` and `value`.
        """
        known = self.replications["parameter"].to_numpy().tolist()
        if parameter not in known:
            raise InputError(f"The study has no parameter {parameter}. {suggest(parameter, known)}")
        grid = np.atleast_1d(np.asarray(values, dtype=float))
        return acceptance(self.replications.sel(parameter=[parameter]), parameter, grid)[
            "acceptance"
        ]

    def _open(self, name: str) -> xr.Dataset:
        try:
            return netcdf.read(self.path / f"{name}.nc")
        except OSError as error:
            raise InputError(
                f"{self.path} has no readable {name}.nc: its run did not finish, or the file is "
                f"damaged. Repeat the command with out={self.path}, which keeps what is done; or "
                f"see the results so far with: simlab report {self.path}"
            ) from error


def store_of(study: Study) -> Store:
    return study._store


def so_far(study: _Study) -> _Study:
    """With datasets of all that is stored. While a run goes on, they are written to partial/."""
    with suppress(InputError):
        if not study.partial and (study.path / "replications.nc").is_file():
            return study
    with suppress(OSError), netcdf.read(study.path / "replications.nc") as old:
        if "partial" not in old.attrs and Collector(study._store, study.manifest).partial:
            raise InputError(
                f"{study.path} has lost summary.nc, and blocks that would rebuild it. Its "
                "replications.nc is whole: copy that away, and repeat the study's command."
            )
    try:
        with study._store.locked():
            return finish(study)
    except Busy:
        study.path /= "partial"
        return finish(study)


def discard_derived(store: Store) -> None:
    """Remove what was made from the blocks, so that none of it outlives its manifest."""
    tables = [f"{name}.csv" for name in _TABLES]
    names = [*tables, "report.html", *(f"{name}.nc" for name in _DATASETS)]
    remove_all(store.folder / name for name in names)
    if (store.folder / "partial" / "summary.nc").is_file():
        shutil.rmtree(store.folder / "partial", ignore_errors=True)


def finish(study: _Study) -> _Study:
    """Write the datasets, from as many of the blocks as are stored."""
    study.summary = write_datasets(
        Collector(study._store, study.manifest), study.manifest, study.path
    )
    for name in ("replications", "table", "failures"):
        vars(study).pop(name, None)
    write_csv(study.table, study.path / "summary.csv")
    _ = study.replications  # so that the study outlives a temporary folder
    return study
