"""Samples as files for R or Stata: one of them, or all of a study's."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from simlab.config import PathLike, as_network, blocks
from simlab.core.errors import InputError, NoData, suggest
from simlab.core.sample import Sample
from simlab.engine import draw_networks, draw_samples, one_thread, same_samples
from simlab.replays.replication import Replication
from simlab.store import Study, parts_of, replacing, store_of, write_csv

FORMATS = {"csv": "csv", "stata": "dta", "dta": "dta"}
# A Stata file is written from memory, so a table of more rows is split.
_ROWS_IN_A_FILE = 5_000_000

Columns = dict[str, Any]


def export_sample(sample: Sample, folder: Path) -> list[Path]:
    """Node and edge tables, as CSV and for Stata."""
    tables = {"nodes": _nodes(sample, {}, powers=1), **_links(sample)}
    paths = [folder / f"{name}.{suffix}" for name in tables for suffix in ("csv", "dta")]
    for path in (path for path in paths if path.exists()):
        raise InputError(f"{path} exists already. Export to another folder.")
    for path in paths:
        _write(pd.DataFrame(tables[path.stem]), path)
    return paths


def export(
    study: PathLike | Study,
    folder: PathLike,
    *,
    formats: Sequence[str] = ("csv", "stata"),
    cells: Sequence[int] | None = None,
    **code: Any,
) -> list[Path]:
    """Write the samples of a study, as its estimators saw them, and return the files' paths.

    The table `nodes` has a row for each node of each replication. The table `edges` has a row for
    each link of each `graph`. This runs the code that the study names. If its `network`, `dgp` or
    `observe` was a Python object, pass that object again, as for `simlab.replay`.
    """
    study = study if isinstance(study, Study) else Study(Path(study).expanduser())
    folder, count = Path(folder).expanduser(), len(study.manifest["cells"])
    for name in (name for name in formats if name not in FORMATS):
        raise InputError(f"There is no format {name}. {suggest(name, FORMATS)}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Export to a new one.")
    given = code | ({"network": as_network(code["network"])} if "network" in code else {})
    chosen = list(dict.fromkeys(range(count) if cells is None else cells))
    replications = [Replication(study.path, c, 0, given) for c in chosen]
    suffixes = list(dict.fromkeys(FORMATS[name] for name in formats))
    tables = {
        name: _Parts(folder, name, suffixes) for name in ("nodes", "edges", "unasked", "cells")
    }
    graphs, last = 0, None
    try:
        for c, first in zip(chosen, replications, strict=True):
            for number, sample in _samples(study, c, first):
                if sample.network is not last:
                    graphs, last = graphs + 1, sample.network
                    for name, columns in _links(sample).items():
                        tables[name].add({"graph": graphs} | columns)
                place = {"cell": c, "replication": number, "graph": graphs}
                tables["nodes"].add(_nodes(sample, place, powers=2))
        about = study.table.drop_duplicates("cell").set_index("cell", drop=False).loc[chosen]
        levels = [each.cell.settings.level for each in replications]
        about = about[["cell", *study.swept]].assign(level=levels)
        tables["cells"].add({key.replace(".", "_"): v.to_numpy() for key, v in about.items()})
        return [path for table in tables.values() for path in table.close()]
    except BaseException:
        for path in (path for table in tables.values() for path in table.paths):
            path.unlink(missing_ok=True)
        raise


def _samples(study: Study, c: int, first: Replication) -> Iterator[tuple[int, Sample]]:
    cell, stored = first.cell, study.manifest["cells"][c]
    names = {numbers: name for name, numbers in parts_of(stored, first.labels[0])}
    for numbers in blocks(cell.settings.replications, cell.block_size):
        with one_thread():
            runs = list(draw_samples(cell, numbers, draw_networks(cell, numbers)))
        if not same_samples(runs, store_of(study).find_record(names[numbers]) or {}):
            raise InputError(
                f"Cell {c} no longer draws the samples that the study's results rest on, so "
                "something that it uses has changed. Put that back, or run the study again."
            )
        for run in (run for run in runs if not isinstance(run.block, NoData)):
            yield from zip(run.numbers, run.block, strict=True)  # type: ignore[arg-type]


def _nodes(sample: Sample, place: Columns, powers: int) -> Columns:
    variables = place | {
        "id": np.arange(len(sample.y)) + 1,
        "group": sample.group + 1,
        "y": sample.y,
    }
    further = {**dict(zip(sample.names, sample.x.T, strict=True)), **sample.columns}
    further["G_y"], lagged = sample.lag(sample.y), sample.x
    for prefix in ("G", "G2")[:powers]:
        lagged = sample.lag(lagged)
        further |= {f"{prefix}_{name}": v for name, v in zip(sample.names, lagged.T, strict=True)}
    if sample.network.subgroup is not None:
        further["subgroup"] = sample.network.subgroup + 1
    return variables | {name + "_" * (name in variables): v for name, v in further.items()}


def _links(sample: Sample) -> dict[str, Columns]:
    def ends(matrix: sparse.coo_array) -> Columns:
        return {"source": matrix.row + 1, "target": matrix.col + 1}

    links, unasked = sample.adjacency.tocoo(), sample.unasked.tocoo()
    found = {"edges": ends(links) | {"weight": links.data}}
    return found | ({"unasked": ends(unasked)} if unasked.nnz else {})


class _Parts:
    """One table as NAME.csv, and further as NAME_2.csv, ... if it is long or its columns change."""

    def __init__(self, folder: Path, name: str, suffixes: Sequence[str]) -> None:
        self._folder, self._name, self._suffixes = folder, name, suffixes
        self._pieces: list[Mapping[str, np.ndarray]] = []
        self._rows = 0
        self.paths: list[Path] = []

    def add(self, columns: Columns) -> None:
        if self._pieces and (
            self._rows > _ROWS_IN_A_FILE or list(columns) != list(self._pieces[0])
        ):
            self.close()
        arrays = np.broadcast_arrays(*columns.values())
        self._pieces.append(dict(zip(columns, arrays, strict=True)))
        self._rows += len(arrays[0])

    def close(self) -> list[Path]:
        if self._pieces:
            number = len(self.paths) // len(self._suffixes) + 1
            stem = self._name + f"_{number}" * (number > 1)
            table = pd.DataFrame(
                {k: np.concatenate([p[k] for p in self._pieces]) for k in self._pieces[0]}
            )
            for suffix in self._suffixes:
                self.paths.append(self._folder / f"{stem}.{suffix}")
                _write(table, self.paths[-1])
        self._pieces, self._rows = [], 0
        return self.paths


def _write(table: pd.DataFrame, destination: Path) -> None:
    if destination.suffix == ".csv":
        write_csv(table, destination)
        return
    with replacing(destination) as path, warnings.catch_warnings(action="ignore"):
        table.to_stata(path, write_index=False, version=118)
