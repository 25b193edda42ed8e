"""Estimates that were computed elsewhere, as one more estimator of a stored study.

A cell of the manifest names each import's record under `imported`. Blocks are made from that, so
the import outlives a run that extends the study.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simlab.config import blocks, digest
from simlab.core.errors import Status
from simlab.core.record import Record, join, rows
from simlab.store import encoding
from simlab.store.folder import Store, block_name
from simlab.store.parts import stop_of

# What a manifest holds in place of the address of an imported estimator's code.
IMPORTED = "<imported>"
# The message of a replication that an import does not cover.
ABSENT = "No estimate was imported for this replication."

Manifest = dict[str, Any]


def keep(store: Store, record: Record) -> str:
    """Store one cell's imported record, and return its name."""
    content = encoding.encode(record)
    name = f"imported/{digest(content.hex())}.npy"
    store.write_part(name, content)
    return name


def without_imports(manifest: Manifest) -> Manifest:
    """Return a manifest with only the estimators that a run fits. Cells keep their `imported`."""
    imported = manifest.get("imported", ())
    labels = [label for label in manifest["estimators"] if label not in imported]
    return manifest | {"estimators": labels}


def with_imports(store: Store, manifest: Manifest) -> Manifest:
    """Return a manifest with its imported labels among the estimators, and write their blocks."""
    labels = manifest.get("imported", [])
    if not labels:
        return manifest
    cells = [_cell_with_imports(store, cell, labels) for cell in manifest["cells"]]
    suite = manifest.get("suite")
    if suite:
        suite = suite | {"entrants": list(dict.fromkeys([*suite["entrants"], *labels]))}
    estimators = list(dict.fromkeys([*manifest["estimators"], *labels]))
    return manifest | {"estimators": estimators, "suite": suite, "cells": cells}


def _cell_with_imports(store: Store, cell: Mapping[str, Any], labels: list[str]) -> dict[str, Any]:
    """Return a cell of the manifest that lists these imports as it does any other estimator."""
    results = dict(cell["results"])
    sources = dict(cell.get("sources", {}))
    estimators = dict(cell["configuration"]["estimator"])
    for label in labels:
        results[label] = _write_blocks(store, cell, label)
        sources[f"estimator.{label}"] = IMPORTED
        estimators[label] = {"name": label, "target": IMPORTED}
    configuration = cell["configuration"] | {"estimator": estimators}
    return {**cell, "configuration": configuration, "results": results, "sources": sources}


def _write_blocks(store: Store, cell: Mapping[str, Any], label: str) -> str:
    """Cut an imported record into a cell's blocks, and return their folder under blocks/.

    The replications that it does not cover are failures.
    """
    stop = stop_of(cell)
    record = {
        "status": np.full(stop, Status.ERROR, np.int8),
        "message": np.full(stop, ABSENT.encode()),
    }
    name = cell.get("imported", {}).get(label)
    imported = store.find_record(name) if name else None
    if imported:
        # The failures follow the imported rows, and the blocks below end at `stop`.
        record = join([imported, record])
    key = f"imported/{digest(name, stop, cell['block_size'])}"
    for numbers in blocks(stop, cell["block_size"]):
        block = rows(record, numbers.start, numbers.stop)
        store.write_part(block_name(key, numbers), encoding.encode(block))
    return key
