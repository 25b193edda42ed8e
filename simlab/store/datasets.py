"""Write replications.nc piece by piece, and summarise each piece on the way.

A piece holds all the replications of some cells and estimators. In the shapes, C counts cells,
E estimators and P parameters. The acceptance curve is the share of confidence sets that contain
each value of a grid.
"""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from simlab.measures.rejections import rejection_rate, size_adjusted_power
from simlab.measures.summary import ADJUSTED, BROKEN, PARTIAL, by_swept_keys, summarise
from simlab.store import netcdf
from simlab.store.collect import Collector, Place
from simlab.store.parts import stop_of

# A cell that was only guessed to be the null is not used if a test rejects there at a rate that
# exceeds its size by more than this.
_NO_NULL = 0.25
# The curve's grid is rounded to this many decimals, so that it holds 0.3 and not a number near it.
_GRID_DECIMALS = 12

# The variables of the summary, by name.
Measures = dict[Any, xr.Variable]


def write_datasets(collector: Collector, manifest: dict[str, Any], folder: Path) -> xr.Dataset:
    """Write replications.nc and summary.nc, and return the summary.

    No more than one piece of the replications is ever in memory.
    """
    curve = manifest["settings"]["curve"]
    grid = np.linspace(curve["start"], curve["stop"], curve["points"]).round(_GRID_DECIMALS)
    with netcdf.writing(folder / "replications.nc") as file:
        measures = _write_and_summarise(collector, file, curve["parameter"], grid)
        if "tests" in measures and manifest.get("null"):
            measures |= _size_adjusted(file, measures["tests"], manifest["null"])
        frame = collector.frame()
        netcdf.add(frame, file)

    _mark_broken(measures, manifest)
    if collector.partial:
        _mark_partial(measures, manifest)
    coords = {
        name: coordinate.variable
        for name, coordinate in frame.coords.items()
        if name not in ("replication", "diagnostic")
    }
    if "acceptance" in measures:
        coords["value"] = xr.Variable("value", grid)
    if "replications" in coords:  # which it is when that key is swept
        del measures["replications"]
    summary = by_swept_keys(xr.Dataset(measures, coords, frame.attrs), list(manifest["swept"]))
    with netcdf.writing(folder / "summary.nc") as file:
        netcdf.add(summary, file)
    return summary


def _write_and_summarise(
    collector: Collector, file: Any, parameter: str, grid: np.ndarray
) -> Measures:
    """Write each piece into an open netCDF file, and return the measures of the whole.

    `parameter` and `grid` are those of the acceptance curve.
    """
    sizes = collector.sizes | {"value": len(grid)}
    measures: Measures = {}
    file.set_fill_off()  # every value is written, so filling first would only cost time
    for place, piece in collector.pieces():
        for name, variable in piece.data_vars.items():
            stored = _variable_in(file, str(name), variable, sizes)
            stored[_index(variable, place)] = variable.data
        for name, variable in summarise(piece, parameter, grid).items():
            if name not in measures:
                empty = np.empty([sizes[str(dim)] for dim in variable.dims], variable.dtype)
                measures[name] = xr.Variable(variable.dims, empty, variable.attrs)
            measures[name].data[_index(variable, place)] = variable.data
        del piece  # before the next one is made
    return measures


def _size_adjusted(file: Any, tests: xr.Variable, null: dict[str, Any]) -> Measures:
    """Return the size-adjusted power, (C, E, P), and its Monte Carlo error.

    `tests` (C, E, P) counts the p-values. `null["cells"][c]` is the cell that is like c but under
    the null hypothesis, whose p-values give the critical value. The two may lie in different
    pieces, so the p-values are read back from the file.
    """
    power = np.full(tests.shape, np.nan)
    error = np.full(tests.shape, np.nan)
    for c, e, p in np.argwhere(tests.data).tolist():
        null_cell = null["cells"][c]
        if null_cell is None:
            continue
        p_values = np.ma.filled(file["p_value"][c, e, p], np.nan)
        under_null = np.ma.filled(file["p_value"][null_cell, e, p], np.nan)
        size = float(file["nominal_size"][c])
        if null["guessed"] and rejection_rate(under_null, size)[0] > size + _NO_NULL:
            continue
        power[c, e, p], error[c, e, p] = size_adjusted_power(p_values, under_null, size)
    return {
        ADJUSTED: xr.Variable(tests.dims, power),
        f"{ADJUSTED}_mcse": xr.Variable(tests.dims, error),
    }


def _mark_broken(measures: Measures, manifest: dict[str, Any]) -> None:
    """Add to the note of each estimator whose assumptions a cell's design breaks."""
    notes = measures["note"].data
    for c, cell in enumerate(manifest["cells"]):
        for label in cell.get("broken", ()):
            e = manifest["estimators"].index(label)
            notes[c, e] = _prefixed(BROKEN, notes[c, e])


def _mark_partial(measures: Measures, manifest: dict[str, Any]) -> None:
    """Add to the note of each row that lacks replications, or may still get more."""
    notes = measures["note"].data
    stops = np.array([stop_of(cell) for cell in manifest["cells"]])[:, None, None]
    unfinished = (measures["replications"].data < stops) | (not manifest.get("settled", True))
    notes[unfinished] = _prefixed(PARTIAL, notes[unfinished])


def _prefixed(remark: str, notes: np.ndarray) -> list[str]:
    return [f"{remark}; {note}".rstrip("; ") for note in notes]


def _variable_in(file: Any, name: str, like: xr.DataArray, sizes: dict[str, int]) -> Any:
    """Return a variable of a netCDF file, which is first created at its full size if need be."""
    if name not in file.variables:
        for dim in map(str, like.dims):
            if dim not in file.dimensions:
                file.createDimension(dim, sizes[dim])
        file.createVariable(name, like.dtype, like.dims).setncatts(like.attrs)
    return file[name]


def _index(variable: xr.DataArray, place: Place) -> tuple[slice, ...]:
    """Return where a piece's variable lies in that of the whole."""
    return tuple(place.get(str(dim), slice(None)) for dim in variable.dims)
