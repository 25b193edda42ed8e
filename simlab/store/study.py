"""A study's results, on disk and in memory."""

import shutil
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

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
from simlab.store.inventory import has_all_blocks

# The CSV files and the netCDF files that any command makes from a study's blocks.
_TABLES = ("summary", "comparison", "scorecard", "differences", "calibration")
_DATASETS = ("replications", "summary")
# The columns of `Study.failures`.
_FAILURE_COLUMNS = ("cell", "estimator", "status", "message", "count", "first_replication", "code")

_Study = TypeVar("_Study", bound="Study")


class Study:
    """The results of a study, read from its folder. Opening them runs no code from there.

    Parameters
    ----------
    path
        The folder that a run wrote.

    Attributes
    ----------
    path
        That folder, as an absolute path.
    manifest
        What the study is and how it was made, as manifest.json holds it.

    Examples
    --------
    >>> study = simlab.run("dgp.peer=0,0.5", estimator="tsls", replications=10, report=False)
    >>> study.swept, study.replications.sizes["replication"]
    (['dgp.peer'], 10)
    """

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
        """Whether these are the results so far of a run that has not finished."""
        return bool(self.summary.attrs.get("partial"))

    @cached_property
    def replications(self) -> xr.Dataset:
        """A dataset of every result, over `cell`, `estimator`, `parameter` and `replication`.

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
        data = self.replications
        labels = data["estimator"].to_numpy()
        texts = data["messages"].to_numpy()
        # Before release 0.3.0, warnings had no codes.
        codes = data["codes"].to_numpy() if "codes" in data else [""] * len(texts)
        rows = [
            (
                tally.cell,
                labels[tally.estimator],
                tally.status.words,
                texts[tally.message],
                tally.fits,
                tally.first_replication,
                codes[tally.message],
            )
            for tally in _tally_messages(data)
        ]
        return pd.DataFrame(rows, columns=list(_FAILURE_COLUMNS))

    def acceptance(self, parameter: str, values: ArrayLike) -> xr.DataArray:
        """Return the share of confidence sets for a parameter that contain each of some values.

        At the true value that is the coverage, and elsewhere it is one minus the power.

        Parameters
        ----------
        parameter
            The parameter's name, such as `peer`.
        values
            The value, or values, to look for in its confidence sets.

        Returns
        -------
        xarray.DataArray
            The shares, with the dimensions `cell`, `estimator` and `value`.

        Examples
        --------
        >>> study = simlab.run(estimator="tsls", replications=10, report=False)
        >>> study.acceptance("peer", [0, 0.5, 1]).shape
        (1, 1, 3)
        """
        known = self.replications["parameter"].to_numpy().tolist()
        if parameter not in known:
            raise InputError(f"The study has no parameter {parameter}. {suggest(parameter, known)}")
        grid = np.atleast_1d(np.asarray(values, dtype=float))
        of_parameter = self.replications.sel(parameter=[parameter])
        return acceptance(of_parameter, parameter, grid)["acceptance"]

    def _open(self, name: str) -> xr.Dataset:
        try:
            return netcdf.read(self.path / f"{name}.nc")
        except OSError as error:
            raise InputError(
                f"{self.path} has no readable {name}.nc: its run did not finish, or the file is "
                f"damaged. Repeat the command with out={self.path}, which keeps what is done; or "
                f"see the results so far with: simlab report {self.path}"
            ) from error


class _Tally(NamedTuple):
    """The number of `fits` with one status and message. The other numbers are positions."""

    cell: int
    estimator: int
    status: Status
    message: int
    fits: int
    first_replication: int


def _tally_messages(data: xr.Dataset) -> Iterator[_Tally]:
    """Count each estimator's messages in each cell, in the order in which they first occur."""
    if data.sizes["message_number"] == 1:  # only the empty message
        return
    for c in range(data.sizes["cell"]):
        status = data["status"].variable[c].to_numpy()
        message = data["message"].variable[c].to_numpy()
        for e in np.flatnonzero(message.any(axis=1)).tolist():
            # One number for each pair of a message and a status.
            pairs = message[e].astype(np.int64) * len(Status) + status[e]
            _, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
            for r, fits in sorted(zip(firsts.tolist(), counts.tolist(), strict=True)):
                if message[e, r]:
                    yield _Tally(c, e, Status(status[e, r]), message[e, r], fits, r)


def store_of(study: Study) -> Store:
    """Return the `Store` of the folder that holds a study's blocks."""
    return study._store


def so_far(study: _Study) -> _Study:
    """Return the study with datasets of all that is stored, which are written if need be.

    While a run goes on in its folder, they are written to partial/.
    """
    with suppress(InputError):  # which means that summary.nc cannot be read
        if not study.partial and (study.path / "replications.nc").is_file():
            return study
    if _has_whole_replications(study) and not has_all_blocks(study._store, study.manifest):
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


def _has_whole_replications(study: Study) -> bool:
    """Tell whether the study has a readable replications.nc from a run that finished."""
    try:
        with netcdf.read(study.path / "replications.nc") as replications:
            return "partial" not in replications.attrs
    except OSError:
        return False


def discard_derived(store: Store) -> None:
    """Remove the tables, datasets and report made from the blocks, before the manifest changes."""
    tables = [f"{name}.csv" for name in _TABLES]
    names = [*tables, "report.html", *(f"{name}.nc" for name in _DATASETS)]
    remove_all(store.folder / name for name in names)
    if (store.folder / "partial" / "summary.nc").is_file():
        shutil.rmtree(store.folder / "partial", ignore_errors=True)


def finish(study: _Study) -> _Study:
    """Write the datasets and summary.csv from the blocks that are stored, and return the study."""
    collector = Collector(study._store, study.manifest)
    study.summary = write_datasets(collector, study.manifest, study.path)
    for cached in ("replications", "table", "failures"):
        vars(study).pop(cached, None)
    write_csv(study.table, study.path / "summary.csv")
    _ = study.replications  # read at once, so that the study outlives a temporary folder
    return study
