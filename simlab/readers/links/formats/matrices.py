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
from simlab.readers.labels import first_few
from simlab.readers.links.links import MOST_NODES, Links, default_r_names, from_matrix, one_relation
from simlab.readers.options import Reading

_BYTES_IN_A_DOUBLE = 8


def read_matrix_market(file: Opened, text: str, reading: Reading) -> Links:
    """Read a Matrix Market file. Refuse one whose header claims more than the file could hold."""
    data = text.rstrip().encode() + b"\n"
    with file.parsing():
        rows, _, entries, layout, field, _ = io.mminfo(BytesIO(data))
        if field == "complex":
            raise file.malformed("its values are complex")
        # A dense matrix may list only one triangle, so it needs fewer bytes than it has entries.
        fewest_bytes = entries if layout == "coordinate" else entries / 4
        if rows > MOST_NODES or fewest_bytes > len(data):
            raise file.malformed("its size line promises more than it can hold")
        links = from_matrix(file.name, io.mmread(BytesIO(data)), None)
    return replace(links, numbers_are_ids=True)


def read_matlab(file: Opened, reading: Reading) -> Links:
    """Read one square matrix of a .mat file. Those in a cell array W are named W.1, W.2, ..."""
    with file.parsing():
        listed = io.whosmat(BytesIO(file.data))
        dense_entries = sum(
            np.prod(shape, dtype=float) for _, shape, kind in listed if kind != "sparse"
        )
        if _BYTES_IN_A_DOUBLE * dense_entries > formats.LARGEST:
            raise file.malformed("its matrices are too large unless they are stored as sparse")
        stored = io.loadmat(BytesIO(file.data))
    variables = {}
    for name, _, _ in listed:
        if stored[name].dtype == object:
            for number, value in enumerate(stored[name].flat, 1):
                variables[f"{name}.{number}"] = value
        else:
            variables[name] = stored[name]
    return _from_one_square(file, variables, reading)


def read_numpy(file: Opened, reading: Reading) -> Links:
    """Read one square matrix of a .npy or .npz file, which may be a sparse one of SciPy's."""
    with file.parsing():
        stored = np.load(BytesIO(file.data), allow_pickle=False)
        if isinstance(stored, np.ndarray):
            return _from_one_square(file, {"1": stored}, reading)
        is_sparse = "format" in stored
        variables = {"1": sparse.load_npz(BytesIO(file.data))} if is_sparse else dict(stored)
    return _from_one_square(file, variables, reading)


def from_r_matrix(name: str, matrix: r_objects.Matrix) -> Links:
    """Read a matrix from R. If both rows and columns have names, order the columns as the rows."""
    entries = matrix.entries
    rows, columns = matrix.rows, matrix.columns
    if rows is not None and columns is not None and list(rows) != list(columns):
        if set(rows) == set(columns):
            entries = sparse.csc_array(entries)[:, pd.Index(columns).get_indexer(rows)]
        elif not _are_prefixed(columns, rows):
            raise InputError(
                f"In {name}, the rows are named {first_few(rows)} and the columns "
                f"{first_few(columns)}. Give both the same ids."
            )
    ids = columns if rows is None else rows
    if ids is not None and list(ids) == default_r_names(len(ids)):
        ids = None
    return from_matrix(name, entries, ids)


def is_square(value: Any) -> bool:
    """Tell whether a value is a square matrix of numbers, with at least two rows."""
    shape = list(getattr(value, "shape", ()))
    return len(shape) == 2 and shape[0] == shape[1] > 1 and value.dtype.kind in "biuf"


def _are_prefixed(columns: Any, rows: Any) -> bool:
    """Tell whether the columns have the rows' names, behind the V or X that R puts before them."""
    return any(list(columns) == [f"{letter}{row}" for row in rows] for letter in "VX")


def _from_one_square(file: Opened, variables: dict[str, Any], reading: Reading) -> Links:
    """Read the chosen or only square matrix among a file's variables."""
    squares = [(name, value) for name, value in variables.items() if is_square(value)]
    if not squares:
        raise InputError(
            f"{file.name} holds no square matrix of numbers. Save the adjacency matrix as a "
            "variable of its own, or the links as CSV."
        )
    matrix = one_relation(file.name, squares, reading.relation)
    return replace(from_matrix(file.name, matrix, None), one_of_several=True)
