"""Gather the stored blocks into one dataset of replications."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from simlab.core.errors import Status
from simlab.engine import record
from simlab.engine.cell import blocks
from simlab.engine.record import Record
from simlab.engine.store import FORMAT, Store
from simlab.engine.survey import REALISED
from simlab.engine.tasks import block_name
from simlab.measures.performance import median

_QUANTITIES = ("estimate", "std_error", "lower", "upper")


def collect(store: Store, manifest: dict[str, Any]) -> xr.Dataset:
    cells, labels = manifest["cells"], manifest["estimators"]
    counts = [cell["configuration"]["replications"] for cell in cells]
    records = {
        (c, e): _read(store, cell["results"][label], blocks(counts[c], cell["block_size"]))
        for c, cell in enumerate(cells)
        for e, label in enumerate(labels)
    }
    columns = _unique(tuple(name.split(":", 1)) for each in records.values() for name in each)
    parameters = _unique(
        [name for cell in cells for name in cell["truth"]]
        + [column[1] for column in columns if column[0] in _QUANTITIES]
    )
    diagnostics = [column[1] for column in columns if column[0] == "diagnostic"]
    gaps = len({column[0] for column in columns if column[0].startswith("gap_lower")})

    shape = (len(cells), len(labels), len(parameters), max(counts))
    arrays = {quantity: np.full(shape, np.nan) for quantity in _QUANTITIES}
    gap_ends = {side: np.full((*shape, gaps), np.nan) for side in ("gap_lower", "gap_upper")}
    arrays |= {f"{side}{k}": gap_ends[side][..., k] for side in gap_ends for k in range(gaps)}
    arrays["diagnostic"] = np.full((*shape[:2], len(diagnostics), shape[3]), np.nan)
    facts = {c[1]: np.full((shape[0], shape[3]), np.nan) for c in columns if c[0] == "fact"}
    identified = {
        c[0]: np.full(shape[:3], np.nan) for c in columns if c[0].startswith("identified")
    }
    status = np.full((*shape[:2], shape[3]), Status.NOT_RUN, dtype=np.int8)
    message, messages = np.zeros(status.shape, dtype=np.int32), {"": 0}
    for c, e in list(records):
        each, run = records.pop((c, e)), slice(counts[c])
        each.pop(record.SECONDS, None)
        status[c, e, run] = each.pop("status")
        texts, positions = np.unique(each.pop("message"), return_inverse=True)
        codes = [messages.setdefault(text.decode(), len(messages)) for text in texts]
        message[c, e, run] = np.array(codes)[positions]
        for column, values in each.items():
            quantity, name = column.split(":", 1)
            names = diagnostics if quantity == "diagnostic" else parameters
            if quantity == "fact":
                facts[name][c, run] = values
            elif quantity in identified:
                identified[quantity][c, e, names.index(name)] = np.fmax.reduce(values)
            else:
                arrays[quantity][c, e, names.index(name), run] = values

    dims = ("cell", "estimator", "parameter", "replication")
    by_fit = ("cell", "estimator", "replication")
    flags = {
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(each.name.lower() for each in Status),
    }
    truth = [[cell["truth"].get(name, np.nan) for name in parameters] for cell in cells]
    data: dict[str, Any] = {quantity: (dims, arrays[quantity]) for quantity in _QUANTITIES}
    data |= {
        "status": (by_fit, status, flags),
        "message": (by_fit, message, {"description": "a position in `messages`"}),
        "messages": ("message_number", np.array(list(messages), dtype=object)),
        "truth": (("cell", "parameter"), truth),
    }
    data |= {name: (("cell", "replication"), values) for name, values in facts.items()}
    data |= {side: (dims[:3], ends) for side, ends in identified.items()}
    coords: dict[str, Any] = {
        "cell": np.arange(len(cells)),
        "estimator": np.array(labels, dtype=object),
        "parameter": np.array(parameters, dtype=object),
        "replication": np.arange(shape[3]),
    }
    if gaps:
        data |= {side: ((*dims, "gap"), ends) for side, ends in gap_ends.items()}
    if diagnostics:
        data["diagnostics"] = ((*dims[:2], "diagnostic", "replication"), arrays["diagnostic"])
        coords["diagnostic"] = np.array(diagnostics, dtype=object)
    coords |= {key: ("cell", _coordinate(values)) for key, values in manifest["swept"].items()}
    realised = [store.read_json(cell["survey"])["realised"] for cell in cells]
    coords |= {
        name: ("cell", np.array([each[name] for each in realised], dtype=float))
        for name in REALISED
    }
    return xr.Dataset(data, coords, {"format": FORMAT})


def seconds_per_fit(store: Store, cell: dict[str, Any], label: str) -> float:
    """The median time of an estimator in a cell of the manifest, or NaN without its blocks."""
    ranges = blocks(cell["configuration"]["replications"], cell["block_size"])
    if not store.has_part(block_name(cell["results"][label], ranges[0])):
        return np.nan
    return median(_read(store, cell["results"][label], ranges).get(record.SECONDS, np.empty(0)))[0]


def _read(store: Store, key: str, ranges: list[range]) -> Record:
    return record.join([store.read_record(block_name(key, each)) for each in ranges])


def _unique(items: Iterable[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


def _coordinate(values: list[Any]) -> np.ndarray:
    """One type for netCDF. Where a key does not apply, numbers hold NaN and text is empty."""
    kinds = {type(value) for value in values}
    if kinds in ({bool}, {int}):
        return np.array(values)
    if kinds <= {int, float, type(None)}:
        return np.array(values, dtype=float)
    return np.array([_text(value) for value in values], dtype=object)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_text, value))}]"
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_text(each)}" for key, each in value.items()) + "}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value)
