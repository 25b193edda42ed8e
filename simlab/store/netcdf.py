"""Read and write netCDF files.

On Windows the library cannot use a path with letters outside ASCII, such as that of a user named
José, so there a file passes through memory.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import xarray as xr

from simlab.store.files import replacing

# A file of more bytes than this is read only as it is used.
_LARGEST_LOADED = 100_000_000


def read(path: Path) -> xr.Dataset:
    """Return the dataset in a file, or raise `OSError`. A large one is read only as it is used."""
    try:
        if path.stat().st_size > _LARGEST_LOADED:
            return xr.open_dataset(path, engine="netcdf4", cache=False)
        return xr.load_dataset(path, engine="netcdf4")
    except (OSError, UnicodeError):
        if str(path.absolute()).isascii():
            raise
    with netCDF4.Dataset("memory", memory=path.read_bytes()) as file:
        return xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()


@contextmanager
def writing(destination: Path) -> Iterator[Any]:
    """Yield an empty `netCDF4.Dataset`, which takes the destination's place once it is whole."""
    with replacing(destination) as path:
        try:
            file = netCDF4.Dataset(path, "w")
        except (OSError, UnicodeError):
            if str(path.absolute()).isascii():
                raise
            file = netCDF4.Dataset("memory", "w", memory=1)
        try:
            try:
                yield file
            finally:
                content = file.close()
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"{error}, as when the disk is full") from error
        if content is not None:  # the file was made in memory
            path.write_bytes(content)


def add(dataset: xr.Dataset, file: Any) -> None:
    """Write a dataset's variables and attributes into an open `netCDF4.Dataset`."""
    dataset.dump_to_store(xr.backends.NetCDF4DataStore(file))
