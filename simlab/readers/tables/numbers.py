"""A column as numbers, however its decimals and thousands are written."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.readers.labels import as_text
from simlab.readers.tables.table import Table

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_WITH_UNIT = r"[-+(]?[$€£¥]? ?[-+]?\d[\d.,' ]*(?:%|[$€£¥]|\))?"
_PLAIN = r"(?:-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)?"
_GAPS = "[ \xa0\u202f'\u2019]"


def _pattern(point: str, thousands: str) -> str:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GAPS})\d{{3}})+"
    return rf"[-+−]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


_STYLES = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def as_numbers(table: Table, name: str, option: str) -> Floats | None:
    """NaN where a value is missing, or None for a column of words."""
    cells = table.cells(name, option)
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
    elif _is_plain(table, cells):
        values = cells.where(cells != "").to_numpy(object, na_value=np.nan).astype(float)
    else:
        codes, distinct = pd.factorize(cells)
        texts = pd.Series(distinct.astype(str)).str.strip()
        known = pd.notna(as_text(texts, table.reading.missing))
        found = np.full(len(texts) + 1, np.nan)
        parsed = _parsed(table, name, texts[known], codes)
        if parsed is None:
            return None
        found[:-1][known] = parsed
        values = found[codes]
    if np.isinf(values).any():
        raise InputError(f"{table.where(np.isinf(values).argmax())}: {name} is infinite. Mend it.")
    return np.where(among(values, as_codes(table.reading.missing)), np.nan, values)


def _is_plain(table: Table, cells: pd.Series) -> bool:
    """As programs write numbers, which saves most of the time on a large file."""
    usual = table.separator == "," and table.reading.decimal != "comma" and cells.dtype == "str"
    return usual and bool(cells.str.fullmatch(_PLAIN).all())


def as_codes(codes: Sequence[str]) -> Floats:
    """The user's codes as numbers, with NaN for one that is a word."""
    return pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce").to_numpy(float)


def among(values: Floats, codes: Floats) -> Bools:
    """A code such as −9.9 is also known as a Stata float holds it."""
    inexact = codes[np.isfinite(codes)]
    inexact = inexact[inexact % 1 != 0]
    return np.isin(values, np.append(codes, inexact.astype(np.float32)))


def _parsed(table: Table, name: str, texts: pd.Series, codes: np.ndarray) -> Floats | None:
    def refuse(position: int, reason: str) -> InputError:
        where = table.where((codes == position).argmax())
        return InputError(f"{where}: {name} is '{texts[position]}', {reason}")

    if len(texts) <= 12 and texts.str.lower().isin(_TRUTHS).all():
        return texts.str.lower().map(_TRUTHS).to_numpy(float)
    decimal = table.reading.decimal
    fits = {s: texts.str.fullmatch(p) for s, p in _STYLES.items() if decimal in ("auto", s)}
    styles = [style for style, each in fits.items() if each.all()]
    if not styles:
        best = max(fits.values(), key=lambda each: each.sum())
        if not (best.any() or texts.str.fullmatch(_WITH_UNIT).any()):
            return None
        raise refuse(
            best.idxmin(),
            "which is not a number as the others are written. Mend it, declare it with --missing "
            "CODE, or make the column dummies with --categorical COLUMN.",
        )
    marked = texts.str.contains("[.,]")
    if len(styles) > 1 and marked.any():
        styles = _usual_styles(table, texts[marked])
        if len(styles) != 1:
            raise refuse(
                marked.idxmax(),
                "which could hold decimals or thousands. Give --decimal point or --decimal comma.",
            )
    thousands = "," if styles[0] == "point" else r"\."
    plain = texts.str.replace(f"{thousands}|{_GAPS}", "", regex=True)
    return plain.str.replace(",", ".").str.replace("−", "-").to_numpy(object).astype(float)


def _usual_styles(table: Table, marked: pd.Series) -> list[str]:
    """For numbers such as 1.234: the styles that the table's other cells, or its form, show."""
    if table.separator != ";" and not marked.str.contains(",").any() and table.separator != "\t":
        return ["point"]
    cells = pd.Series(table.rows[:2000].to_numpy().ravel()).astype(str)
    point, comma = (cells.str.fullmatch(pattern) for pattern in _STYLES.values())
    shown = [
        s for s, only in zip(_STYLES, (point & ~comma, comma & ~point), strict=True) if only.any()
    ]
    points_alone = table.separator == "\t" and not marked.str.contains(",").any()
    return shown or ["point"] * points_alone
