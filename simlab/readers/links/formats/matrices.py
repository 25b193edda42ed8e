"""Matrices of MATLAB, Matrix Market, NumPy, SciPy and R."""

from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from scipy import io, sparse

from simlab.core.errors import InputError
from simlab.readers import formats, r_objects
from simlab.readers.files import Opened
from simlab.readers.links.links import Links, from_matrix, one_relation
from simlab.readers.options import Reading, some

_MOST_NODES = 20_000_000


def matrix_market(file: Opened, text: str, reading: Reading) -> Links:
    data = text.rstrip().encode() + b"\n"
    with file.parsing():
        rows, _, entries, layout, field, _ = io.mminfo(BytesIO(data))
        if field == "complex":
            raise file.malformed("its values are complex")
        if rows > _MOST_NODES or (entries if layout == "coordinate" else entries / 4) > len(data):
            raise file.malformed("its size line promises more than it can hold")
        links = from_matrix(file.name, io.mmread(BytesIO(data)), None)
    return replace(links, numbers_are_ids=True)


def matlab(file: Opened, reading: Reading) -> Links:
    with file.parsing():
        listed = io.whosmat(BytesIO(file.data))
        if (
            8 * sum(np.prod(shape, dtype=float) for _, shape, k in listed if k != "sparse")
            > formats.LARGEST
        ):
            raise file.malformed("its matrices are too large unless they are stored as sparse")
        variables = io.loadmat(BytesIO(file.data))
    found = {}
    for name, *_ in listed:
        cells = variables[name].dtype == object
        for number, value in enumerate(variables[name].flat if cells else [variables[name]], 1):
            found[f"{name}.{number}" if cells else name] = value
    return _one_square(file, found, reading)


def numpy(file: Opened, reading: Reading) -> Links:
    with file.parsing():
        stored = np.load(BytesIO(file.data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return _one_square(file, {"1": stored}, reading)
        found = {"1": sparse.load_npz(BytesIO(file.data))} if "format" in stored else dict(stored)
    return _one_square(file, found, reading)


def of_r(name: str, matrix: r_objects.Matrix) -> Links:
    """Its columns are put in the order of its rows, where both have the same names."""
    entries, rows, columns = matrix.entries, matrix.rows, matrix.columns
    if rows is not None and columns is not None and list(rows) != list(columns):
        made_up = [{f"{letter}{each}" for each in rows} for letter in "VX"]
        if set(rows) == set(columns):
            entries = sparse.csc_array(entries)[:, pd.Index(columns).get_indexer(rows)]
        elif set(columns) not in made_up or [each[1:] for each in columns] != list(rows):
            raise InputError(
                f"In {name}, the rows are named {some(rows)} and the columns {some(columns)}. "
                "Give both the same ids."
            )
    ids = columns if rows is None else rows
    if ids is not None and list(ids) == [f"V{k + 1}" for k in range(len(ids))]:
        ids = None
    return from_matrix(name, entries, ids)


def is_square(value: Any) -> bool:
    shape = list(getattr(value, "shape", ()))
    return len(shape) == 2 and shape[0] == shape[1] > 1 and value.dtype.kind in "biuf"


def _one_square(file: Opened, variables: dict[str, Any], reading: Reading) -> Links:
    squares = [(name, value) for name, value in variables.items() if is_square(value)]
    if not squares:
        raise InputError(
            f"{file.name} holds no square matrix of numbers. Save the adjacency matrix as a "
            "variable of its own, or the links as CSV."
        )
    matrix = one_relation(file.name, squares, reading.relation)
    return replace(from_matrix(file.name, matrix, None), one_of_several=True)
