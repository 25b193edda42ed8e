"""Gather the stored blocks into datasets of replications, a few cells at a time."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from simlab.config import as_written, blocks
from simlab.core.errors import Status
from simlab.core.record import CODE, GRAPH_SUM, REMARK, SECONDS, Record
from simlab.measures.performance import median, varies
from simlab.measures.summary import UNWARNED
from simlab.networks.description import OBSERVED, REALISED
from simlab.store.folder import FORMAT, Store, block_name

_QUANTITIES = ("estimate", "std_error", "lower", "upper")
_DIMS = ("cell", "estimator", "parameter", "replication")
_BY_FIT = ("cell", "estimator", "replication")
_NO_SAMPLE = (Status.NOT_RUN, Status.NO_DATA, Status.NO_EQUILIBRIUM, Status.TOO_MANY_EQUILIBRIA)
_VALUES_AT_ONCE = 4_000_000

Place = dict[str, slice]


class Collector:
    """A first pass over the blocks finds the parameters, and whether the study is `partial`."""

    def __init__(self, store: Store, manifest: dict[str, Any]) -> None:
        self._store, self._manifest = store, manifest
        self._cells, self._labels = manifest["cells"], manifest["estimators"]
        self._messages = {b"": 0}
        self._codes: dict[bytes, bytes] = {}
        self._remarks: dict[str, dict[str, None]] = {}
        self._absent: set[str] = set()
        self._unwarned: set[str] = set()
        names: dict[str, None] = {}
        for cell in self._cells:
            for label in self._labels:
                for name, _ in parts_of(cell, label):
                    if (found := store.find_record(name)) is None:
                        self._absent.add(name)
                    elif GRAPH_SUM not in found and f"estimator.{label}" not in cell.get(
                        "sources", ()
                    ):
                        self._unwarned.add(name)  # release 0.1.0 wrote it
                    names |= dict.fromkeys(found or ())
                    if found and REMARK in found:
                        for remark in b"\n".join(set(found[REMARK].tolist())).decode().split("\n"):
                            self._remarks.setdefault(remark, {})[label] = None
        self._remarks.pop("", None)
        self.partial = bool(self._absent) or not manifest.get("settled", True)
        self._columns = [tuple(name.split(":", 1)) for name in names if ":" in name]
        truths = [name for cell in self._cells for name in cell["truth"]]
        self._parameters = list(dict.fromkeys(truths + self._named("truth", *_QUANTITIES)))
        self._parameters += [n for n in self._named("p_value") if n not in self._parameters]
        self._diagnostics = self._named("diagnostic")
        self._gaps = len({kind for kind, _ in self._columns if kind.startswith("gap_lower")})
        self.sizes = {
            "cell": len(self._cells),
            "estimator": len(self._labels),
            "parameter": len(self._parameters),
            "replication": max(map(stop_of, self._cells)),
            "diagnostic": len(self._diagnostics),
            "gap": self._gaps,
        }

    def pieces(self) -> Iterator[tuple[Place, xr.Dataset]]:
        """Each piece, with its place in the whole."""
        width = len(self._parameters) * (6 + 2 * self._gaps) + len(self._diagnostics)
        fits = max(1, _VALUES_AT_ONCE // (max(width, 1) * self.sizes["replication"]))
        step = max(1, fits // len(self._labels))
        for c in range(0, len(self._cells), step):
            for e in range(0, len(self._labels), fits):
                place = {"cell": slice(c, c + step), "estimator": slice(e, e + fits)}
                yield place, self._piece(self._cells[c : c + step], self._labels[e : e + fits])

    def frame(self) -> xr.Dataset:
        """The coordinates of the whole, and the messages of the pieces that have been taken."""
        coords: dict[str, Any] = {"cell": np.arange(len(self._cells))}
        coords |= self._labelled(self._labels) | {
            "replication": np.arange(self.sizes["replication"])
        }
        coords |= {key: ("cell", _coordinate(v)) for key, v in self._manifest["swept"].items()}
        surveys = {name: self._store.find_json(name) for name in {c["survey"] for c in self._cells}}
        realised = [(surveys[cell["survey"]] or {}).get("realised", {}) for cell in self._cells]
        for name in REALISED:
            coords[name] = ("cell", np.array([each.get(name) for each in realised], dtype=float))
        for name in (name for name in OBSERVED if any(name in each for each in realised)):
            values = [each.get(name, each.get(name.removeprefix("observed_"))) for each in realised]
            coords[name] = ("cell", np.array(values, dtype=float))
        texts = np.array([text.decode(errors="replace") for text in self._messages], dtype=object)
        codes = np.array([self._codes.get(text, b"").decode() for text in self._messages], object)
        attributes: dict[str, Any] = {"format": FORMAT}
        if self.partial:
            attributes["partial"] = 1
        if self._remarks:
            lines = (f"{', '.join(labels)}: {text}" for text, labels in self._remarks.items())
            attributes["remarks"] = "\n".join(sorted(lines))
        variables = {"messages": ("message_number", texts), "codes": ("message_number", codes)}
        return xr.Dataset(variables, coords, attributes)

    def _named(self, *kinds: str) -> list[str]:
        return list(dict.fromkeys(name for kind, name in self._columns if kind in kinds))

    def _labelled(self, labels: list[str]) -> dict[str, np.ndarray]:
        named = {"estimator": labels, "parameter": self._parameters}
        named |= {"diagnostic": self._diagnostics} if self._diagnostics else {}
        return {dim: np.array(names, dtype=object) for dim, names in named.items()}

    def _piece(self, cells: list[dict[str, Any]], labels: list[str]) -> xr.Dataset:
        sizes = self.sizes | {"cell": len(cells), "estimator": len(labels)}
        dims: dict[str, tuple[str, ...]] = dict.fromkeys(_QUANTITIES, _DIMS)
        dims |= dict.fromkeys(["gap_lower", "gap_upper"] * bool(self._gaps), (*_DIMS, "gap"))
        dims |= {"diagnostics": (*_DIMS[:2], "diagnostic", _DIMS[3])} if self._diagnostics else {}
        dims |= dict.fromkeys(self._named("fact"), ("cell", "replication"))
        dims |= {kind: _DIMS[:3] for kind, _ in self._columns if kind.startswith("identified")}
        dims |= {"p_value": _DIMS} if self._named("p_value") else {}
        dims |= {"true_value": ("cell", *_DIMS[2:])} if self._named("truth") else {}
        arrays = {name: np.full([sizes[d] for d in own], np.nan) for name, own in dims.items()}
        status = np.full([sizes[d] for d in _BY_FIT], Status.NOT_RUN, dtype=np.int8)
        message = np.zeros(status.shape, dtype=np.int32)
        unwarned = np.zeros(status.shape, dtype=np.int8)
        targets = {
            f"{kind}:{name}": self._target(arrays, kind, name) for kind, name in self._columns
        }
        for c, cell in enumerate(cells):
            for e, label in enumerate(labels):
                for name, numbers in parts_of(cell, label):
                    if name not in self._absent:
                        found, run = (
                            self._store.read_record(name),
                            slice(numbers.start, numbers.stop),
                        )
                        status[c, e, run], message[c, e, run] = (
                            found["status"],
                            self._positions(found),
                        )
                        unwarned[c, e, run] = name in self._unwarned
                        for column in found.keys() & targets.keys():
                            _put(targets[column], column, (c, e, run), found[column])
        flags = {
            "flag_values": np.array(list(Status), dtype=np.int8),
            "flag_meanings": " ".join(each.name.lower() for each in Status),
        }
        truth = [[cell["truth"].get(name, np.nan) for name in self._parameters] for cell in cells]
        if "true_value" in arrays:
            _complete(arrays["true_value"], truth, np.isin(status, _NO_SAMPLE).all(axis=1))
        data: dict[str, Any] = {name: (dims[name], values) for name, values in arrays.items()}
        if "p_value" in arrays:
            data["nominal_size"] = ("cell", [1 - cell["configuration"]["level"] for cell in cells])
        data |= {
            "status": (_BY_FIT, status, flags),
            "message": (_BY_FIT, message, {"description": "a position in `messages`"}),
            "truth": (("cell", "parameter"), np.array(truth, dtype=float)),
        }
        data |= {UNWARNED: (_BY_FIT, unwarned)} if self._unwarned else {}
        return xr.Dataset(data, self._labelled(labels))

    def _target(self, arrays: dict[str, np.ndarray], kind: str, name: str) -> np.ndarray:
        """The view that holds one column of the records."""
        if kind == "fact":
            return arrays[name]
        if kind == "truth":
            return arrays["true_value"][:, self._parameters.index(name)]
        if kind == "diagnostic":
            return arrays["diagnostics"][:, :, self._diagnostics.index(name)]
        side, p = kind.rstrip("0123456789"), self._parameters.index(name)
        return (
            arrays[side][:, :, p, :, int(kind[len(side) :])]
            if side != kind
            else arrays[kind][:, :, p]
        )

    def _positions(self, found: Record) -> np.ndarray | int:
        """Return each replication's position in the list of messages, adding new ones to it."""
        if not (found["message"] != b"").any():
            return 0
        texts, firsts, positions = np.unique(
            found["message"], return_index=True, return_inverse=True
        )
        if CODE in found:
            self._codes.update(zip(texts.tolist(), found[CODE][firsts].tolist(), strict=True))
        known = self._messages
        return np.array([known.setdefault(text, len(known)) for text in texts.tolist()])[positions]


def has_all_blocks(store: Store, manifest: dict[str, Any]) -> bool:
    return not Collector(store, manifest).partial


def stop_of(cell: Mapping[str, Any]) -> int:
    """How many replications a cell of the manifest has."""
    return cell.get("stop", cell["configuration"]["replications"])


def parts_of(cell: dict[str, Any], label: str) -> list[tuple[str, range]]:
    """The names of one estimator's blocks in a cell of the manifest, with their replications."""
    ranges = blocks(stop_of(cell), cell["block_size"])
    return [(block_name(cell["results"][label], each), each) for each in ranges]


def seconds_per_fit(store: Store, cell: dict[str, Any], label: str) -> float:
    """The median time of an estimator in a cell of the manifest, or NaN without its blocks."""
    found = (store.find_record(name) or {} for name, _ in parts_of(cell, label))
    return median(np.concatenate([each.get(SECONDS, []) for each in found]))[0]


def _put(
    target: np.ndarray, column: str, place: tuple[int, int, slice], values: np.ndarray
) -> None:
    c, e, run = place
    if column.startswith(("fact:", "truth:")):
        target[c, run] = values
    elif column.startswith("identified"):
        target[c, e] = np.fmax.reduce(values, initial=target[c, e])
    else:
        target[c, e, run] = values


def _complete(values: np.ndarray, truth: list[list[float]], absent: Any) -> None:
    """Give each sample the true values of its cell where it has none of its own. The cell's become
    the means over its samples."""
    for c, p in np.ndindex(*values.shape[:2]):
        own = np.where(np.isnan(values[c, p]), truth[c][p], values[c, p])
        values[c, p] = own = np.where(absent[c], np.nan, own)
        if len(known := own[~np.isnan(own)]):
            truth[c][p] = known.mean() if varies(known) else known[0]


def _coordinate(values: list[Any]) -> np.ndarray:
    """One type for netCDF. Where a key does not apply, numbers hold NaN and text is empty."""
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        return np.array(values)
    if kinds <= {int, float, type(None)}:
        return np.array(values, dtype=float)
    return np.array([as_written(value) for value in values], dtype=object)
