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

# The file ending of each format.
FORMATS = {"csv": "csv", "stata": "dta", "dta": "dta"}
# A Stata file is written from memory, so a table of more rows is split.
_ROWS_IN_A_FILE = 5_000_000

# A table's columns by name. A single value stands for a column that holds it in every row.
Columns = dict[str, Any]


def export_sample(sample: Sample, folder: Path) -> list[Path]:
    """Write one sample's node and edge tables, as CSV and for Stata. Return the files' paths."""
    tables = {"nodes": _nodes(sample, {}, powers=1), **_links(sample)}
    paths = [folder / f"{name}.{suffix}" for name in tables for suffix in ("csv", "dta")]
    if existing := [path for path in paths if path.exists()]:
        raise InputError(f"{existing[0]} exists already. Export to another folder.")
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

    The table `nodes` has a row for each node of each replication. The table `cells` has one for
    each cell, `edges` for each link, and `unasked` for each pair that was not asked about. Their
    column `graph` matches that of `nodes`, so that links which stay the same are listed once.
    This runs the code that the study names.

    Parameters
    ----------
    study
        A study, or its folder.
    folder
        Where to write the tables. It must be new or empty.
    formats
        Any of "csv" and "stata".
    cells
        The numbers of the cells to export. By default all are.
    **code
        If the study's `network`, `dgp` or `observe` was a Python object, that object again.

    Examples
    --------
    >>> study = simlab.run(estimator="tsls", replications=5, report=False)
    >>> [path.name for path in simlab.export(study, "samples", formats=["csv"])]
    ['nodes.csv', 'edges.csv', 'cells.csv']
    """
    study = study if isinstance(study, Study) else Study(Path(study).expanduser())
    folder = Path(folder).expanduser()
    formats = [formats] if isinstance(formats, str) else formats
    if not formats:
        raise InputError("formats is empty. Give csv, stata or both.")
    if unknown := [name for name in formats if name not in FORMATS]:
        raise InputError(f"There is no format {unknown[0]}. {suggest(unknown[0], FORMATS)}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder. Export to a new one.")
    if "network" in code:
        code["network"] = as_network(code["network"])
    chosen = range(len(study.manifest["cells"])) if cells is None else cells
    firsts = {c: Replication(study.path, c, 0, code) for c in chosen}
    suffixes = list(dict.fromkeys(FORMATS[name] for name in formats))
    tables = {
        name: _Parts(folder, name, suffixes) for name in ("nodes", "edges", "unasked", "cells")
    }
    try:
        _add_samples(tables, study, firsts)
        tables["cells"].add(_cells(study, firsts))
        return [path for table in tables.values() for path in table.flush()]
    except BaseException:
        for table in tables.values():
            for path in table.paths:
                path.unlink(missing_ok=True)
        raise


def _add_samples(
    tables: Mapping[str, "_Parts"], study: Study, firsts: Mapping[int, Replication]
) -> None:
    """Add each sample's nodes, and its links unless the previous sample had the same.

    `firsts` maps each cell's number to its first replication.
    """
    graph, last_network = 0, None
    for c, first in firsts.items():
        for number, sample in _samples(study, c, first):
            if sample.network is not last_network:
                graph += 1
                last_network = sample.network
                for name, columns in _links(sample).items():
                    tables[name].add({"graph": graph} | columns)
            place = {"cell": c, "replication": number, "graph": graph}
            tables["nodes"].add(_nodes(sample, place, powers=2))


def _cells(study: Study, firsts: Mapping[int, Replication]) -> Columns:
    """Return the table of the exported cells, with their swept keys and confidence levels."""
    rows = study.table.drop_duplicates("cell").set_index("cell", drop=False).loc[list(firsts)]
    levels = [first.cell.settings.level for first in firsts.values()]
    table = rows[["cell", *study.swept]].assign(level=levels)
    return {key.replace(".", "_"): column.to_numpy() for key, column in table.items()}


def _samples(study: Study, c: int, first: Replication) -> Iterator[tuple[int, Sample]]:
    """Draw the samples of cell c again, and yield each with its number. Skip those that failed.

    The stored blocks of the first estimator tell whether they are still the study's samples.
    """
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
        for run in runs:
            if not isinstance(run.block, NoData):
                yield from zip(run.numbers, run.block, strict=True)


def _nodes(sample: Sample, place: Columns, powers: int) -> Columns:
    """Return a sample's node table: the columns of `place`, its variables, and their lags.

    The covariates are lagged `powers` times. A variable whose name is taken gets an underscore.
    """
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
    renamed = {f"{name}_" if name in variables else name: v for name, v in further.items()}
    return variables | renamed


def _links(sample: Sample) -> dict[str, Columns]:
    """Return a sample's table of `edges` and, if it has such pairs, that of `unasked` ones."""

    def ends(matrix: sparse.coo_array) -> Columns:
        return {"source": matrix.row + 1, "target": matrix.col + 1}

    links, unasked = sample.adjacency.tocoo(), sample.unasked.tocoo()
    tables = {"edges": ends(links) | {"weight": links.data}}
    if unasked.nnz:
        tables["unasked"] = ends(unasked)
    return tables


class _Parts:
    """A table that is written as NAME.csv, and goes on in NAME_2.csv, ... where it has to.

    A new part starts when one is long, or when the columns change.
    """

    def __init__(self, folder: Path, name: str, suffixes: Sequence[str]) -> None:
        self._folder, self._name, self._suffixes = folder, name, suffixes
        self._pieces: list[Mapping[str, np.ndarray]] = []
        self._rows = 0
        self.paths: list[Path] = []

    def add(self, columns: Columns) -> None:
        """Add some rows."""
        if self._pieces and (
            self._rows > _ROWS_IN_A_FILE or list(columns) != list(self._pieces[0])
        ):
            self.flush()
        arrays = np.broadcast_arrays(*columns.values())
        self._pieces.append(dict(zip(columns, arrays, strict=True)))
        self._rows += len(arrays[0])

    def flush(self) -> list[Path]:
        """Write the rows that are waiting as a part, and return the paths of all parts so far."""
        if self._pieces:
            number = len(self.paths) // len(self._suffixes) + 1
            stem = self._name if number == 1 else f"{self._name}_{number}"
            table = pd.DataFrame(
                {k: np.concatenate([p[k] for p in self._pieces]) for k in self._pieces[0]}
            )
            for suffix in self._suffixes:
                self.paths.append(self._folder / f"{stem}.{suffix}")
                _write(table, self.paths[-1])
        self._pieces, self._rows = [], 0
        return self.paths


def _write(table: pd.DataFrame, destination: Path) -> None:
    """Write a table as CSV or for Stata, by the ending of its file."""
    if destination.suffix == ".csv":
        write_csv(table, destination)
        return
    with replacing(destination) as path, warnings.catch_warnings(action="ignore"):
        table.to_stata(path, write_index=False, version=118)
