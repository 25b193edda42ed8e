"""A column as numbers, however its decimals and thousands are written.

A `style` is the decimal mark: "point" for 1,234.5 or "comma" for 1.234,5.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.readers.labels import as_text
from simlab.readers.options import flag
from simlab.readers.tables.table import Table

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
# The four words of `_TRUTHS` have this many spellings, in lower, upper and title case.
_MOST_TRUTH_SPELLINGS = 12
# A number with a currency, a per cent sign or an accountant's brackets.
_WITH_UNIT = r"[-+(]?[$€£¥]? ?[-+]?\d[\d.,' ]*(?:%|[$€£¥]|\))?"
# A number as programs write it, or an empty cell.
_PLAIN = r"(?:-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)?"
# The spaces and apostrophes that separate thousands in either style.
_GAPS = "[ \xa0\u202f'\u2019]"
# Where a column fits both styles, this many rows of the whole table are searched for a clue.
_ROWS_SAMPLED = 2000


def _pattern(decimal_mark: str, thousands: str) -> str:
    """Return a regular expression for a number with these marks."""
    whole = rf"\d+|[1-9]\d{{0,2}}(?:(?:{thousands}|{_GAPS})\d{{3}})+"
    return rf"[-+−]?(?:(?:{whole})(?:{decimal_mark}\d*)?|{decimal_mark}\d+)(?:[eE][-+]?\d+)?"


_STYLES = {"point": _pattern(r"\.", ","), "comma": _pattern(",", r"\.")}


def as_numbers(table: Table, name: str, option: str) -> Floats | None:
    """Return a column as numbers with NaN for missing values, or None if it holds only words.

    True and yes are 1, and false and no are 0. A column that mixes numbers and words is refused.
    `option` is the option with which the user named the column, for error messages.
    """
    cells = table.cells(name, option)
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
    elif _is_plain(table, cells):
        values = cells.where(cells != "").to_numpy(object, na_value=np.nan).astype(float)
    else:
        codes, distinct = pd.factorize(cells)
        texts = pd.Series(distinct.astype(str)).str.strip()
        present = pd.notna(as_text(texts, table.reading.missing))
        parsed = _parse(table, name, texts[present], codes)
        if parsed is None:
            return None
        by_code = np.full(len(texts) + 1, np.nan)  # the last is for the code −1
        by_code[:-1][present] = parsed
        values = by_code[codes]
    if np.isinf(values).any():
        raise InputError(f"{table.where(np.isinf(values).argmax())}: {name} is infinite. Mend it.")
    return np.where(among(values, as_codes(table.reading.missing)), np.nan, values)


def as_codes(codes: Sequence[str]) -> Floats:
    """Turn the user's codes for missing or no link, such as -99, into numbers. A word is NaN."""
    return pd.to_numeric(pd.Series(codes, dtype=object), errors="coerce").to_numpy(float)


def among(values: Floats, codes: Floats) -> Bools:
    """Tell which values are among the codes, even one like −9.9 rounded to a 32-bit float."""
    finite = codes[np.isfinite(codes)]
    fractional = finite[finite % 1 != 0]
    return np.isin(values, np.append(codes, fractional.astype(np.float32)))


def _is_plain(table: Table, cells: pd.Series) -> bool:
    """Tell whether a CSV column has only numbers that `float` reads as they are, which is quick."""
    is_usual_csv = table.separator == "," and table.reading.decimal != "comma"
    return is_usual_csv and cells.dtype == "str" and bool(cells.str.fullmatch(_PLAIN).all())


def _parse(table: Table, name: str, texts: pd.Series, codes: np.ndarray) -> Floats | None:
    """Parse a column's different texts in one style, or return None if none is a number.

    `codes` gives each row's text by its index in `texts`, so that an error can name the row.
    """

    def refusal(code: int, reason: str) -> InputError:
        where = table.where((codes == code).argmax())
        return InputError(f"{where}: {name} is '{texts[code]}', {reason}")

    if len(texts) <= _MOST_TRUTH_SPELLINGS and texts.str.lower().isin(_TRUTHS).all():
        return texts.str.lower().map(_TRUTHS).to_numpy(float)

    fits = {
        style: texts.str.fullmatch(pattern)
        for style, pattern in _STYLES.items()
        if table.reading.decimal in ("auto", style)
    }
    styles = [style for style in fits if fits[style].all()]
    if not styles:
        best_fit = max(fits.values(), key=lambda fit: fit.sum())
        if not best_fit.any() and not texts.str.fullmatch(_WITH_UNIT).any():
            return None
        raise refusal(
            best_fit.idxmin(),
            "which is not a number as the others are written. Mend it, declare it with "
            f"{flag('missing', 'CODE')}, or make the column dummies with "
            f"{flag('categorical', 'COLUMN')}.",
        )

    has_mark = texts.str.contains("[.,]")
    if len(styles) > 1 and has_mark.any():
        styles = _styles_of_table(table, texts[has_mark])
        if len(styles) != 1:
            raise refusal(
                has_mark.idxmax(),
                f"which could hold decimals or thousands. Give {flag('decimal', 'point')} or "
                f"{flag('decimal', 'comma')}.",
            )
    thousands = "," if styles[0] == "point" else r"\."
    plain = texts.str.replace(f"{thousands}|{_GAPS}", "", regex=True)
    return plain.str.replace(",", ".").str.replace("−", "-").to_numpy(object).astype(float)


def _styles_of_table(table: Table, ambiguous: pd.Series) -> list[str]:
    """Return the styles that a table's separator or other cells suggest for numbers like 1.234."""
    only_points = not ambiguous.str.contains(",").any()
    if only_points and table.separator not in (";", "\t"):
        return ["point"]
    cells = pd.Series(table.rows[:_ROWS_SAMPLED].to_numpy().ravel()).astype(str)
    fits_point = cells.str.fullmatch(_STYLES["point"])
    fits_comma = cells.str.fullmatch(_STYLES["comma"])
    styles = []
    if (fits_point & ~fits_comma).any():
        styles.append("point")
    if (fits_comma & ~fits_point).any():
        styles.append("comma")
    if not styles and only_points and table.separator == "\t":
        return ["point"]
    return styles
