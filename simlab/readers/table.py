"""A CSV file as a table of text, with its columns found by name."""

import codecs
import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from simlab.core.errors import InputError, suggest

if TYPE_CHECKING:
    import pandas as pd

_MISSING = ("", ".", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "null")
_SPREADSHEET_ERROR = r"#(?:N/A|[A-Z/0]+[!?])"


@dataclass(frozen=True)
class Table:
    """Cells as trimmed text. The index holds line numbers, and headers are in lower case."""

    path: Path
    rows: "pd.DataFrame"

    def __contains__(self, name: str) -> bool:
        return name.strip().casefold() in self.rows

    def column(self, name: str, key: str) -> "pd.Series":
        """A column with no empty cell. `key` is the option that names it."""
        if name not in self:
            raise InputError(
                f"{self.path} has no column named {name}. {suggest(name, self.rows.columns)} "
                f"Name the right one with network.{key}=COLUMN; the first line must be the header."
            )
        column = self.rows[[name.strip().casefold()]]
        if column.shape[1] > 1:
            raise InputError(f"{self.path} has several columns named {name}. Rename all but one.")
        values = column.iloc[:, 0]
        empty = values.isin(_MISSING) | values.str.fullmatch(_SPREADSHEET_ERROR)
        if empty.any():
            raise InputError(
                f"{self.path}, line {empty.idxmax()}: {name} is missing. "
                "Fill it in, or remove the line."
            )
        return values


def read_table(path: Path) -> Table:
    """Read comma-, semicolon- or tab-separated text, in UTF-8 or with a byte-order mark."""
    import pandas as pd

    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not UTF-8 text. Save it as 'CSV UTF-8'.") from error
    body = text.lstrip()
    skipped = text[: len(text) - len(body)].count("\n")
    try:
        cells = pd.read_csv(
            io.StringIO(body),
            sep=max(",;\t", key=body.partition("\n")[0].count),
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError, csv.Error) as error:
        raise InputError(
            f"{path} is not a table ({str(error).strip()}). "
            "Give it one header line, and the same number of fields on every line."
        ) from error
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    cells.index += 1 + skipped
    cells = cells[(cells != "").any(axis=1)]
    if len(cells) < 2:
        raise InputError(f"{path} has no rows below its header. Check that it is the right file.")
    return Table(path, cells.iloc[1:].set_axis(cells.iloc[0].str.casefold().tolist(), axis=1))
