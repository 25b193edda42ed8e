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
from simlab.store.collect import stop_of
from simlab.store.folder import Store, block_name

IMPORTED = "<imported>"
ABSENT = "No estimate was imported for this replication."

Manifest = dict[str, Any]


def keep(store: Store, record: Record) -> str:
    """Store one cell's imported record, and return its name."""
    content = encoding.encode(record)
    store.write_part(name := f"imported/{digest(content.hex())}.npy", content)
    return name


def without_imports(manifest: Manifest) -> Manifest:
    """As a run knows it. Each cell keeps its `imported`."""
    labels = [k for k in manifest["estimators"] if k not in manifest.get("imported", ())]
    return manifest | {"estimators": labels}


def with_imports(store: Store, manifest: Manifest) -> Manifest:
    """With the labels of `imported` among the estimators. This writes their blocks."""
    labels = manifest.get("imported", [])
    if not labels:
        return manifest
    cells = [_attached(store, cell, labels) for cell in manifest["cells"]]
    suite = manifest.get("suite")
    suite = suite and suite | {"entrants": list(dict.fromkeys([*suite["entrants"], *labels]))}
    estimators = list(dict.fromkeys([*manifest["estimators"], *labels]))
    return manifest | {"estimators": estimators, "suite": suite, "cells": cells}


def _attached(store: Store, cell: Mapping[str, Any], labels: list[str]) -> Manifest:
    stop, results, about = (
        stop_of(cell),
        dict(cell["results"]),
        dict(cell["configuration"]["estimator"]),
    )
    for label in labels:
        name = cell.get("imported", {}).get(label)
        found = [each for each in [name and store.find_record(name)] if each]
        absent = {
            "status": np.full(stop, Status.ERROR, np.int8),
            "message": np.full(stop, ABSENT.encode()),
        }
        record, about[label] = join([*found, absent]), {"name": label, "target": IMPORTED}
        results[label] = key = f"imported/{digest(name, stop, cell['block_size'])}"
        for numbers in blocks(stop, cell["block_size"]):
            own = rows(record, numbers.start, numbers.stop)
            store.write_part(block_name(key, numbers), encoding.encode(own))
    sources = cell.get("sources", {}) | {f"estimator.{label}": IMPORTED for label in labels}
    configuration = cell["configuration"] | {"estimator": about}
    return {**cell, "configuration": configuration, "results": results, "sources": sources}
