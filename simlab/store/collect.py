"""Gather the stored blocks into datasets of replications, a few cells at a time.

A piece is the part of the whole dataset that belongs to some cells and estimators. In the shapes,
C counts cells, E estimators, P parameters and R replications.

A record's columns are named KIND:NAME, as in `estimate:peer`. The kind `fact` is a number that
describes a replication's sample, `gap_lower0`, `gap_upper0`, ... are the ends of the holes in a
confidence set, and `identified_lower` and `identified_upper` are those of an identified set.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from simlab.config import as_written
from simlab.core.errors import Status
from simlab.measures.performance import varies
from simlab.measures.summary import UNWARNED
from simlab.networks.description import OBSERVED, REALISED
from simlab.store.folder import FORMAT, Store
from simlab.store.inventory import Column, Inventory
from simlab.store.messages import Messages
from simlab.store.parts import parts_of, stop_of

# The results that every dataset has, each over `_BY_RESULT`.
_QUANTITIES = ("estimate", "std_error", "lower", "upper")
_BY_RESULT = ("cell", "estimator", "parameter", "replication")
_BY_FIT = ("cell", "estimator", "replication")
# The statuses of a replication for which no sample was drawn.
_NO_SAMPLE = (Status.NOT_RUN, Status.NO_DATA, Status.NO_EQUILIBRIUM, Status.TOO_MANY_EQUILIBRIA)
# About how many numbers one piece holds.
_VALUES_AT_ONCE = 4_000_000
# The numbers that a fit has for one parameter: the quantities, a p-value and a true value.
_VALUES_PER_PARAMETER = len(_QUANTITIES) + 2

# Where a piece lies in the whole: its slice of the cells, and of the estimators.
Place = dict[str, slice]


class Collector:
    """A reader of a study's blocks, which hands them out as pieces of one dataset.

    Attributes
    ----------
    partial
        Whether blocks are missing, or the number of replications may still grow.
    sizes
        The length of each dimension of the whole dataset.
    """

    def __init__(self, store: Store, manifest: dict[str, Any]) -> None:
        self._store = store
        self._manifest = manifest
        self._cells = manifest["cells"]
        self._labels = manifest["estimators"]
        self._inventory = inventory = Inventory(store, manifest)
        self._messages = Messages()
        self.partial = inventory.partial

        of_cells = [name for cell in self._cells for name in cell["truth"]]
        of_blocks = inventory.names("truth", *_QUANTITIES) + inventory.names("p_value")
        self._parameters = list(dict.fromkeys(of_cells + of_blocks))
        self._diagnostics = inventory.names("diagnostic")
        kinds = {column.kind for column in inventory.columns.values()}
        self.sizes = {
            "cell": len(self._cells),
            "estimator": len(self._labels),
            "parameter": len(self._parameters),
            "replication": max(map(stop_of, self._cells)),
            "diagnostic": len(self._diagnostics),
            "gap": sum(kind.startswith("gap_lower") for kind in kinds),
        }

    def pieces(self) -> Iterator[tuple[Place, xr.Dataset]]:
        """Yield each piece of the dataset with its place. A piece has all of its replications."""
        per_parameter = _VALUES_PER_PARAMETER + 2 * self.sizes["gap"]
        per_fit = max(len(self._parameters) * per_parameter + len(self._diagnostics), 1)
        estimators_at_once = max(1, _VALUES_AT_ONCE // (per_fit * self.sizes["replication"]))
        cells_at_once = max(1, estimators_at_once // len(self._labels))
        for c in range(0, len(self._cells), cells_at_once):
            for e in range(0, len(self._labels), estimators_at_once):
                cells = slice(c, c + cells_at_once)
                estimators = slice(e, e + estimators_at_once)
                place = {"cell": cells, "estimator": estimators}
                yield place, self._piece(self._cells[cells], self._labels[estimators])

    def frame(self) -> xr.Dataset:
        """Return the whole dataset's coordinates and attributes, and the list of its messages.

        That list is filled by `pieces`, so call this after going through those.
        """
        coords = {
            "cell": np.arange(len(self._cells)),
            **self._labelled(self._labels),
            "replication": np.arange(self.sizes["replication"]),
            **{key: ("cell", _coordinate(v)) for key, v in self._manifest["swept"].items()},
            **{name: ("cell", values) for name, values in self._network_statistics().items()},
        }
        attributes: dict[str, Any] = {"format": FORMAT}
        if self.partial:
            attributes["partial"] = 1
        if remarks := self._inventory.remarks():
            attributes["remarks"] = "\n".join(remarks)
        variables = {
            "messages": ("message_number", self._messages.texts()),
            "codes": ("message_number", self._messages.codes()),
        }
        return xr.Dataset(variables, coords, attributes)

    def _network_statistics(self) -> dict[str, np.ndarray]:
        """Return each statistic of the networks, (C). It is NaN where they are not yet described.

        Those of the observed networks are there only if some cell sees its links with error. The
        other cells then repeat those of their true networks.
        """
        # A cell's "survey" is the name of the JSON file with the statistics of its networks.
        names = {cell["survey"] for cell in self._cells}
        surveys = {name: self._store.find_json(name) or {} for name in names}
        by_cell = [surveys[cell["survey"]].get("realised", {}) for cell in self._cells]
        statistics = {name: [realised.get(name) for realised in by_cell] for name in REALISED}
        for name in OBSERVED:
            if any(name in realised for realised in by_cell):
                true_name = name.removeprefix("observed_")
                statistics[name] = [each.get(name, each.get(true_name)) for each in by_cell]
        return {name: np.array(values, dtype=float) for name, values in statistics.items()}

    def _labelled(self, labels: list[str]) -> dict[str, np.ndarray]:
        """Return the names of these estimators, the parameters and diagnostics, as coordinates."""
        named = {"estimator": labels, "parameter": self._parameters}
        if self._diagnostics:
            named["diagnostic"] = self._diagnostics
        return {dim: np.array(names, dtype=object) for dim, names in named.items()}

    def _dimensions(self) -> dict[str, tuple[str, ...]]:
        """Return the dimensions of each variable that the records' columns go into."""
        inventory = self._inventory
        dims: dict[str, tuple[str, ...]] = dict.fromkeys(_QUANTITIES, _BY_RESULT)
        if self.sizes["gap"]:
            dims["gap_lower"] = dims["gap_upper"] = (*_BY_RESULT, "gap")
        if self._diagnostics:
            dims["diagnostics"] = ("cell", "estimator", "diagnostic", "replication")
        for fact in inventory.names("fact"):
            dims[fact] = ("cell", "replication")
        for column in inventory.columns.values():
            if column.kind.startswith("identified"):
                dims[column.kind] = ("cell", "estimator", "parameter")
        if inventory.names("p_value"):
            dims["p_value"] = _BY_RESULT
        if inventory.names("truth"):
            dims["true_value"] = ("cell", "parameter", "replication")
        return dims

    def _piece(self, cells: list[dict[str, Any]], labels: list[str]) -> xr.Dataset:
        """Read the blocks of some cells and estimators into a dataset."""
        sizes = self.sizes | {"cell": len(cells), "estimator": len(labels)}
        dims = self._dimensions()
        arrays = {name: np.full([sizes[dim] for dim in dims[name]], np.nan) for name in dims}
        status, message, unwarned = self._read_into(arrays, cells, labels)
        truth = np.array(
            [[cell["truth"].get(name, np.nan) for name in self._parameters] for cell in cells],
            dtype=float,
        )
        if "true_value" in arrays:
            no_sample: Any = np.isin(status, _NO_SAMPLE).all(axis=1)
            _complete_truth(arrays["true_value"], truth, no_sample)

        data: dict[str, Any] = {name: (dims[name], values) for name, values in arrays.items()}
        if "p_value" in arrays:
            data["nominal_size"] = ("cell", [1 - cell["configuration"]["level"] for cell in cells])
        flags = {
            "flag_values": np.array(list(Status), dtype=np.int8),
            "flag_meanings": " ".join(each.name.lower() for each in Status),
        }
        data["status"] = (_BY_FIT, status, flags)
        data["message"] = (_BY_FIT, message, {"description": "a position in `messages`"})
        data["truth"] = (("cell", "parameter"), truth)
        if self._inventory.unwarned:
            data[UNWARNED] = (_BY_FIT, unwarned)
        return xr.Dataset(data, self._labelled(labels))

    def _read_into(
        self, arrays: dict[str, np.ndarray], cells: list[dict[str, Any]], labels: list[str]
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Copy the results of the stored blocks into `arrays`.

        Return each fit's status, the position of its message in `messages`, and whether release
        0.1.0 stored it, which kept no warnings of built-in estimators. Each is (C, E, R).
        """
        inventory = self._inventory
        shape = (len(cells), len(labels), self.sizes["replication"])
        status = np.full(shape, Status.NOT_RUN, dtype=np.int8)
        message = np.zeros(shape, dtype=np.int32)
        unwarned = np.zeros(shape, dtype=np.int8)
        views = {name: self._view(arrays, column) for name, column in inventory.columns.items()}
        for c, cell in enumerate(cells):
            for e, label in enumerate(labels):
                for block, numbers in parts_of(cell, label):
                    if block in inventory.absent:
                        continue
                    record = self._store.read_record(block)
                    place = (c, e, slice(numbers.start, numbers.stop))
                    status[place] = record["status"]
                    message[place] = self._messages.add(record)
                    unwarned[place] = block in inventory.unwarned
                    for name in record.keys() & views.keys():
                        _put(views[name], name, place, record[name])
        return status, message, unwarned

    def _view(self, arrays: dict[str, np.ndarray], column: Column) -> np.ndarray:
        """Return the part of the arrays that holds one column of the records.

        That is (C, R) for facts and true values, (C, E) for an identified set, and else (C, E, R).
        """
        kind, name = column
        if kind == "fact":
            return arrays[name]
        if kind == "diagnostic":
            return arrays["diagnostics"][:, :, self._diagnostics.index(name)]
        p = self._parameters.index(name)
        if kind == "truth":
            return arrays["true_value"][:, p]
        for side in ("gap_lower", "gap_upper"):
            if kind.startswith(side):  # and ends with the number of the gap
                return arrays[side][:, :, p, :, int(kind.removeprefix(side))]
        return arrays[kind][:, :, p]


def _put(view: np.ndarray, column: str, place: tuple[int, int, slice], values: np.ndarray) -> None:
    """Write one block's column into its view. `place` is the cell, estimator and replications."""
    c, e, replications = place
    if column.startswith(("fact:", "truth:")):
        view[c, replications] = values
    elif column.startswith("identified"):  # one value for the cell, and NaN where a fit lacks it
        view[c, e] = np.fmax.reduce(values, initial=view[c, e])
    else:
        view[c, e, replications] = values


def _complete_truth(by_sample: np.ndarray, by_cell: np.ndarray, no_sample: np.ndarray) -> None:
    """Make the true values of the samples, (C, P, R), and of the cells, (C, P), agree, in place.

    A sample without a value of its own gets its cell's, unless it was never drawn, which
    `no_sample` (C, R) says. A cell's value then becomes the mean over its samples.
    """
    for c, p in np.ndindex(*by_cell.shape):
        values = by_sample[c, p]
        values[np.isnan(values)] = by_cell[c, p]
        values[no_sample[c]] = np.nan
        known = values[~np.isnan(values)]
        if len(known):
            by_cell[c, p] = known.mean() if varies(known) else known[0]


def _coordinate(values: list[Any]) -> np.ndarray:
    """Return a swept key's values as an array of one type, which netCDF needs.

    Where the key does not apply, numbers hold NaN and text is empty.
    """
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        return np.array(values)
    if kinds <= {int, float, type(None)}:
        return np.array(values, dtype=float)
    return np.array([as_written(value) for value in values], dtype=object)
