"""A table that has been read, with its columns found by name."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from simlab.core.arrays import Bools
from simlab.core.errors import InputError, suggest
from simlab.readers.labels import POWER_OF_TEN, as_text, folded, is_rounded
from simlab.readers.options import Reading, flag

# The name of the column that holds a DataFrame's index.
INDEX = "index"
# The name of a table that was given as a DataFrame, and so has no file's name.
GIVEN_AS_FRAME = "the table"
# A 32-bit float holds every whole number up to this one.
_EXACT_IN_FLOAT32 = 2**24


@dataclass(frozen=True)
class Table:
    """The cells of a user's table, with the options for reading them.

    Methods that find a column take its `name`, and the `option` with which the user named it. A
    refusal tells the user to correct that option.

    Attributes
    ----------
    name
        What messages call the table, which is usually its file's name.
    rows
        The cells, indexed by the number of their line or row in the file.
    reading
        The user's options.
    separator
        The separator of a text file. It is empty for any other source.
    notes
        What the user should know about how the table was read.
    """

    name: str
    rows: pd.DataFrame
    reading: Reading
    separator: str = ""
    notes: list[str] = field(default_factory=list)

    def __contains__(self, name: object) -> bool:
        """Tell whether a column has this name, whatever its letter case and stray spaces."""
        return folded(name) in map(folded, self.rows.columns)

    @property
    def has_header(self) -> bool:
        """Whether the columns have names. If not, the first row may still hold them."""
        return not pd.api.types.is_integer_dtype(self.rows.columns)

    def where(self, position: Any) -> str:
        """Name the row at a position for a message, as in "nodes.csv, line 12"."""
        return f"{self.name}, {'line' if self.separator else 'row'} {self.rows.index[position]}"

    def with_missing(self, codes: Collection[str]) -> Self:
        """Return this table with `codes`, and not the user's, as the values that mean missing."""
        return replace(self, reading=self.reading.model_copy(update={"missing": tuple(codes)}))

    def cells(self, name: str, option: str) -> pd.Series:
        """Return a column as it is. Letter case counts only if that is needed to single it out."""
        titles = [str(title) for title in self.rows.columns]
        matches = [k for k, title in enumerate(titles) if title == name]
        if not matches:
            matches = [k for k, title in enumerate(titles) if folded(title) == folded(name)]
        if not matches:
            raise InputError(
                f"{self.name} has no column named {name}. {suggest(name, titles)} "
                f"Name the right one with {flag(option, 'COLUMN')}."
            )
        if len(matches) > 1:
            raise InputError(f"{self.name} has several columns named {name}. Rename all but one.")
        return self.rows.iloc[:, matches[0]]

    def text(self, name: str, option: str) -> pd.Categorical:
        """Return a column as text, with NaN for missing values, the user's own included."""
        return as_text(self.cells(name, option), self.reading.missing)

    def ids(self, name: str, option: str) -> pd.Categorical:
        """Return a column of ids as labels, or refuse it if a spreadsheet has rounded them.

        The values that the user declared missing apply to the ids of groups, but not of nodes.
        """
        cells = self.cells(name, option)
        if self.is_coarse(name):
            cells = cells.astype(float)  # so that its text shows every digit
        if option in ("group", "subgroup"):
            ids = as_text(cells, self.reading.missing)
        else:
            ids = as_text(cells, real=self.reading.real_ids)
        powers = ids.categories[ids.categories.str.fullmatch(POWER_OF_TEN)]
        rounded = next(filter(is_rounded, powers), None)
        if rounded is not None:
            raise InputError(
                f"{self.where((ids == rounded).argmax())}: a spreadsheet or another program has "
                f"rounded the {name} to {rounded}. Export it again, with that column as text."
            )
        return ids

    def is_coarse(self, name: str) -> bool:
        """Tell whether a column has 32-bit floats so large that whole numbers may be rounded."""
        cells = self.cells(name, "id")
        if cells.dtype not in ("float32", "Float32"):
            return False
        return bool((cells.abs() >= _EXACT_IN_FLOAT32).any())

    def matching_columns(self, patterns: Collection[str]) -> list[str]:
        """Return the names of the columns that fit some patterns, in which * stands for anything.

        A pattern that fits no column is returned as it is, to be refused when it is looked up.
        """
        titles = [str(title) for title in self.rows.columns]
        names = []
        for pattern in patterns:
            expression = ".*".join(map(re.escape, folded(pattern).split("*")))
            matches = [title for title in titles if re.fullmatch(expression, folded(title))]
            names += matches or [pattern]
        return list(dict.fromkeys(names))


def is_number(cells: pd.Series) -> Bools:
    """Tell which cells are written as a number, with a decimal point or comma."""
    pattern = r"[-+]?(\d+([.,]\d*)?|\.\d+)([eE][-+]?\d+)?"
    return cells.astype(str).str.fullmatch(pattern).to_numpy(bool)
