"""Ids, names and other labels as text, and the ways in which one id gets spelt.

Here a label is any such piece of text. A column of labels is a `pd.Categorical`: its `categories`
are the different labels, and its `codes` give each row's position among them, with −1 where the
row has none. Work on text is done on the categories, which are usually far fewer than the rows.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simlab.core.arrays import Ints
from simlab.core.errors import InputError

# The characters that are trimmed from a label, among them the invisible ones of spreadsheets.
BLANKS = " \t\n\xa0\u200b\u202f\u3000"
# What programs write for a missing value: nothing, Stata's . and .a, NA, and errors like #DIV/0!.
_MISSING = r"(?i)|\.[a-z]?|na|n/a|nan|null|<na>|#n/a|#[a-z/0]+[!?]"
# The spellings of a missing value that are also names, initials or countries.
COULD_BE_NAMES = ("NA", "Na", "na", "Nan", "NAN", "Null")
# A number with a power of ten, such as 1e+05.
POWER_OF_TEN = r"\d(?:[.,]\d+)?[eE]\+\d\d"
# A whole number that is not in bare digits: 1e+05, +100000 or 100,000.
_FORMATTED_NUMBER = rf"{POWER_OF_TEN}|\+\d+|\d{{1,3}}(?:[, '\xa0]\d{{3}})+"


def folded(name: object) -> str:
    """Return a name without its letter case and stray spaces, for comparing it with others."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).strip(BLANKS).casefold().split())


def count_shared(names: Iterable[object], others: Iterable[object]) -> int:
    """Count the names that two lists share, whatever their letter case and stray spaces."""
    return len(set(map(folded, names)) & set(map(folded, others)))


def first_few(labels: Iterable[object], count: int = 4) -> str:
    """List the first `count` labels for a message, with dots if there are more."""
    shown = [str(label) for label in islice(labels, count + 1)]
    if len(shown) > count:
        shown[count] = "..."
    return ", ".join(shown)


def looked_up(values: Any, positions: Any, absent: Any = -1) -> np.ndarray:
    """Return `values[positions]`, with `absent` wherever a position is −1."""
    return np.append(values, absent)[positions]  # −1 picks the appended item


def as_text(
    values: Any, missing: Collection[str] = (), real: Collection[str] = ()
) -> pd.Categorical:
    """Turn values into trimmed labels, with 7.0 as 7 and NaN for what is missing.

    `missing` are further values that mean missing, such as -99. Those in `real` are never missing.
    """
    try:
        codes, distinct = pd.factorize(pd.Series(values))
    except TypeError as error:
        raise InputError("A column holds lists. Give each of their items a column.") from error
    # Whole numbers are the usual ids, and need no cleaning.
    if not missing and distinct.dtype.kind in "iu":
        return pd.Categorical.from_codes(codes, distinct.astype(str))
    if not missing and distinct.dtype == "str" and _are_digits(distinct):
        return pd.Categorical.from_codes(codes, distinct)

    texts = pd.Series(distinct.astype(str)).str.strip(BLANKS)
    texts = texts.str.replace(r"^(-?\d+)(?:\.0+|,00?)$", r"\1", regex=True)
    absent = texts.str.fullmatch(_MISSING)
    if missing:
        absent |= texts.isin(as_text(list(missing)).categories)
    if real:
        absent &= ~texts.isin(real)
    return relabelled(codes, texts.mask(absent))


def as_names(values: Any) -> pd.Categorical:
    """Turn the nodes that a matrix or a graph lists into labels.

    Among ids that are mostly words, NA is a name too. Among numbers it is missing.
    """
    given = [None if each is None or each is pd.NA else str(each) for each in values]
    names = as_text(pd.Series(given, dtype=object), real=COULD_BE_NAMES)
    if names.categories.isin(COULD_BE_NAMES).any() and not are_words(names.categories):
        return as_text(names.astype(object))
    return names


def are_words(labels: pd.Index) -> bool:
    """Tell whether most labels are something other than whole numbers."""
    return bool(labels.str.fullmatch(r"\d+").mean() < 0.5)


def _are_digits(labels: pd.Index) -> bool:
    return bool(labels.str.isdecimal().all())


def relabelled(codes: np.ndarray, labels: Any) -> pd.Categorical:
    """Return the column `labels[codes]`, with NaN for the code −1. Labels may repeat or be NaN."""
    new_codes, distinct = pd.factorize(labels)
    return pd.Categorical.from_codes(looked_up(new_codes, codes), pd.Index(distinct, dtype=str))


def pooled(columns: Sequence[pd.Categorical]) -> tuple[Ints, pd.Index]:
    """Join columns end to end, and return the codes and the labels that they point to.

    On millions of rows this is far quicker than pandas' `union_categoricals`.
    """
    first, *others = (column.categories for column in columns)
    new_codes, labels = pd.factorize(first.append(others))
    boundaries = np.cumsum([len(column.categories) for column in columns[:-1]], dtype=int)
    recodings = np.split(new_codes, boundaries)
    codes = [
        looked_up(recoding, column.codes)
        for recoding, column in zip(recodings, columns, strict=True)
    ]
    return np.concatenate(codes), labels


def loosely(labels: pd.Index) -> pd.Index:
    """Return labels without leading zeros or letter case, which spreadsheets and typists change."""
    all_ascii = labels.str.fullmatch("[ -~]*").all()
    if not all_ascii:
        labels = labels.map(lambda label: unicodedata.normalize("NFKC", label))
    return labels.str.lower().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def in_digits(labels: pd.Index) -> pd.Index:
    """Write whole numbers in bare digits: 100000 for R's 1e+05, for 100,000 and for +100000."""
    if _are_digits(labels):
        return labels
    formatted = np.flatnonzero(labels.str.fullmatch(_FORMATTED_NUMBER))
    if not len(formatted):
        return pd.Index(labels, dtype=str)
    plain = labels.to_numpy(object, copy=True)
    for position in formatted:
        label = plain[position]
        has_power = "e" in label.lower()
        number = Decimal(label.replace(",", ".") if has_power else re.sub(r"\D", "", label))
        if number == int(number):
            plain[position] = str(int(number))
    return pd.Index(plain, dtype=str)


def is_rounded(label: str) -> bool:
    """Tell whether an id with a power of ten, such as 1.23457E+11, has lost some of its digits.

    R writes a power, with a small e, only where that is exact and shorter than the digits.
    """
    # 1.23457E+11 shows 6 digits, of a number that has 12.
    digits_shown = len(re.sub(r"\D", "", label[: -len("e+00")]))
    digits_in_full = int(label[-2:]) + 1
    could_be_from_r = "E" not in label and len(label) < digits_in_full
    return 1 < digits_shown < digits_in_full and not could_be_from_r


def places(known: pd.Index, sought: pd.Index) -> Ints:
    """Return the position of each sought label among the known ones, or −1.

    A label that is not there as written is sought again regardless of letter case, leading zeros
    and a number's format (1e+05), unless that could confuse two of the known ones.
    """
    positions = known.get_indexer(sought)
    unmatched = positions < 0
    if not unmatched.any():
        return positions
    loose_known = loosely(known)
    if not loose_known.is_unique:
        return positions
    loose_sought = loosely(sought[unmatched])
    plain_known = in_digits(loose_known)
    if plain_known.is_unique:
        positions[unmatched] = plain_known.get_indexer(in_digits(loose_sought))
    else:
        positions[unmatched] = loose_known.get_indexer(loose_sought)
    return positions


class Numbering(NamedTuple):
    """The whole number in each of some labels, or −1, and the prefix that all put before it."""

    numbers: Ints
    prefix: str


def numbering(labels: pd.Index) -> Numbering:
    """Split labels such as id7 and id12 into their numbers and their common prefix."""
    labels = in_digits(labels)
    first = re.fullmatch(r"(\D*)\d+", labels[0]) if len(labels) else None
    prefix = first[1] if first and labels.str.startswith(first[1]).all() else ""
    digits = labels.str.removeprefix(prefix) if prefix else labels
    # Any number of 18 digits fits in 64 bits.
    digits = digits.where(digits.str.fullmatch("[0-9]{1,18}"), "-1")
    return Numbering(digits.astype("int64").to_numpy(), prefix)


def ranks(labels: pd.Categorical) -> Ints:
    """Rank each row's label: whole numbers by value, and others by length and then as text."""
    if labels.categories.str.fullmatch("0|[1-9][0-9]{0,17}").all():
        order = labels.categories.astype("int64").to_numpy().argsort()
    else:
        loose = loosely(labels.categories)
        keys = pd.DataFrame({"length": loose.str.len(), "loose": loose, "exact": labels.categories})
        order = keys.sort_values(["length", "loose", "exact"]).index.to_numpy()
    return looked_up(order.argsort(), labels.codes)  # the argsort of an order gives the ranks
