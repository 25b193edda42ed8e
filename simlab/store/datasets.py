"""Write replications.nc piece by piece, and summarise each piece on the way."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from simlab.measures.rejections import rejection_rate, size_adjusted_power
from simlab.measures.summary import ADJUSTED, BROKEN, PARTIAL, by_swept_keys, summarise
from simlab.store import netcdf
from simlab.store.collect import Collector, Place, stop_of

# Where a test rejects this much more than its size, a guess that its null holds is dropped.
_NO_NULL = 0.25


def write_datasets(collector: Collector, manifest: dict[str, Any], folder: Path) -> xr.Dataset:
    """Returns the summary. No more than one piece of the replications is ever in memory."""
    curve = manifest["settings"]["curve"]
    grid = np.linspace(curve["start"], curve["stop"], curve["points"]).round(12)
    sizes, measures = collector.sizes | {"value": len(grid)}, dict[Any, xr.Variable]()
    with netcdf.writing(folder / "replications.nc") as file:
        file.set_fill_off()
        for place, piece in collector.pieces():
            for name, variable in piece.data_vars.items():
                _created(file, str(name), variable, sizes)[_index(variable, place)] = variable.data
            for name, variable in summarise(piece, curve["parameter"], grid).items():
                if name not in measures:
                    empty = np.empty([sizes[str(d)] for d in variable.dims], variable.dtype)
                    measures[name] = xr.Variable(variable.dims, empty, variable.attrs)
                measures[name].data[_index(variable, place)] = variable.data
            del piece
        if "tests" in measures and manifest.get("null"):
            measures |= _size_adjusted(file, measures["tests"], manifest["null"])
        netcdf.add(frame := collector.frame(), file)
    coords = {
        k: v.variable for k, v in frame.coords.items() if k not in ("replication", "diagnostic")
    }
    coords |= {"value": xr.Variable("value", grid)} if "acceptance" in measures else {}
    notes, labels = measures["note"].data, manifest["estimators"]
    for c, cell in enumerate(manifest["cells"]):
        for e in map(labels.index, cell.get("broken", ())):
            notes[c, e] = [f"{BROKEN}; {note}".rstrip("; ") for note in notes[c, e]]
    if collector.partial:
        stops = np.array([stop_of(cell) for cell in manifest["cells"]])[:, None, None]
        short = (measures["replications"].data < stops) | (not manifest.get("settled", True))
        notes[short] = [f"{PARTIAL}; {note}".rstrip("; ") for note in notes[short]]
    if "replications" in coords:  # which it is when that key is swept
        del measures["replications"]
    summary = by_swept_keys(xr.Dataset(measures, coords, frame.attrs), list(manifest["swept"]))
    with netcdf.writing(folder / "summary.nc") as file:
        netcdf.add(summary, file)
    return summary


def _size_adjusted(file: Any, tests: xr.Variable, about: dict[str, Any]) -> dict[str, xr.Variable]:
    """A cell and its null may lie in different pieces, so their p-values are read back."""
    found, nulls = np.full((2, *tests.shape), np.nan), about["cells"]
    for c, e, p in np.argwhere(tests.data).tolist():
        if nulls[c] is not None:
            own, null = (np.ma.filled(file["p_value"][k, e, p], np.nan) for k in (c, nulls[c]))
            size = float(file["nominal_size"][c])
            if not (about["guessed"] and rejection_rate(null, size)[0] > size + _NO_NULL):
                found[:, c, e, p] = size_adjusted_power(own, null, size)
    return {
        ADJUSTED + end: xr.Variable(tests.dims, found[k]) for k, end in enumerate(("", "_mcse"))
    }


def _created(file: Any, name: str, variable: xr.DataArray, sizes: dict[str, int]) -> Any:
    if name not in file.variables:
        for dim in (str(dim) for dim in variable.dims if dim not in file.dimensions):
            file.createDimension(dim, sizes[dim])
        file.createVariable(name, variable.dtype, variable.dims).setncatts(variable.attrs)
    return file[name]


def _index(variable: xr.DataArray, place: Place) -> tuple[slice, ...]:
    return tuple(place.get(str(dim), slice(None)) for dim in variable.dims)
