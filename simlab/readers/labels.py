"""Ids and other labels as text, and the ways in which one id gets spelt."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from simlab.core.arrays import Ints
from simlab.core.errors import InputError

BLANKS = " \t\n\xa0\u200b\u202f\u3000"
_MISSING = r"(?i)|\.[a-z]?|na|n/a|nan|null|<na>|#n/a|#[a-z/0]+[!?]"
# Of those, the ones that are also names, initials or countries.
COULD_BE_NAMES = ("NA", "Na", "na", "Nan", "NAN", "Null")
POWERS = r"\d(?:[.,]\d+)?[eE]\+\d\d"
_NUMBER = rf"{POWERS}|\+\d+|\d{{1,3}}(?:[, '\xa0]\d{{3}})+"


def folded(name: object) -> str:
    """A name without its letter case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).strip(BLANKS).casefold().split())


def as_text(
    values: Any, missing: Collection[str] = (), real: Collection[str] = ()
) -> pd.Categorical:
    """Trimmed text, with 7.0 as 7, and NaN for what is missing, unless it is among the `real`."""
    try:
        codes, distinct = pd.factorize(pd.Series(values))
    except TypeError as error:
        raise InputError("A column holds lists. Give each of their items a column.") from error
    if not missing and distinct.dtype.kind in "iu":
        return pd.Categorical.from_codes(codes, distinct.astype(str))
    if not missing and distinct.dtype == "str" and _are_digits(distinct):  # the usual, and quick
        return pd.Categorical.from_codes(codes, distinct)
    texts = pd.Series(distinct.astype(str)).str.strip(BLANKS)
    texts = texts.str.replace(r"^(-?\d+)(?:\.0+|,00?)$", r"\1", regex=True)
    absent = texts.str.fullmatch(_MISSING)
    if missing:
        absent |= texts.isin(as_text(list(missing)).categories)
    return relabelled(codes, texts.mask(absent & ~texts.isin(real) if real else absent))


def _are_digits(labels: pd.Index) -> bool:
    return bool(labels.str.isdecimal().all())


def as_names(values: Any) -> pd.Categorical:
    """The nodes that a matrix or a graph lists. Among ids that are words, NA is one too."""
    given = [None if each is None or each is pd.NA else str(each) for each in values]
    names = as_text(pd.Series(given, dtype=object), real=COULD_BE_NAMES)
    if names.categories.isin(COULD_BE_NAMES).any() and not are_words(names.categories):
        return as_text(names.astype(object))
    return names


def are_words(labels: pd.Index) -> bool:
    return bool(labels.str.fullmatch(r"\d+").mean() < 0.5)


def relabelled(codes: np.ndarray, labels: Any) -> pd.Categorical:
    """From positions in `labels`, which may repeat or be NaN."""
    new, distinct = pd.factorize(labels)
    return pd.Categorical.from_codes(np.append(new, -1)[codes], pd.Index(distinct, dtype=str))


def pooled(columns: Sequence[pd.Categorical]) -> tuple[Ints, pd.Index]:
    """The codes of all in a row, and their labels. On millions, far quicker than pandas' union."""
    first, *others = (each.categories for each in columns)
    new, labels = pd.factorize(first.append(others))
    recoded = np.split(new, np.cumsum([len(each.categories) for each in columns[:-1]], dtype=int))
    codes = [np.append(to, -1)[each.codes] for to, each in zip(recoded, columns, strict=True)]
    return np.concatenate(codes), labels


def loosely(labels: pd.Index) -> pd.Index:
    """Without leading zeros and letter case, which spreadsheets and typists change."""
    if not labels.str.fullmatch("[ -~]*").all():
        labels = labels.map(lambda label: unicodedata.normalize("NFKC", label))
    return labels.str.lower().str.replace(r"^0+(\d+)$", r"\1", regex=True)


def in_digits(labels: pd.Index) -> pd.Index:
    """With 100000 for R's 1e+05, for 100,000 and for +100000."""
    if _are_digits(labels):
        return labels
    unusual = np.flatnonzero(labels.str.fullmatch(_NUMBER))
    plain = labels.to_numpy(object, copy=True) if len(unusual) else labels
    for k in unusual:
        power = "e" in plain[k].lower()
        number = Decimal(plain[k].replace(",", ".") if power else re.sub(r"\D", "", plain[k]))
        plain[k] = str(int(number)) if number == int(number) else plain[k]
    return pd.Index(plain, dtype=str)


def is_rounded(label: str) -> bool:
    """Of an id with a power of ten. R uses one only where that is exact, and shorter."""
    digits = re.sub(r"\D", "", label[:-4])
    length = int(label[-2:]) + 1
    return 1 < len(digits) < length and ("E" in label or len(label) >= length)


def places(known: pd.Index, sought: pd.Index) -> Ints:
    """As written or, if no two of the known ids could be confused that way, loosely; or −1."""
    found = known.get_indexer(sought)
    if (found < 0).any() and (loose := loosely(known)).is_unique:
        plain = in_digits(loose)
        others = loosely(sought[found < 0])
        found[found < 0] = (
            plain.get_indexer(in_digits(others)) if plain.is_unique else loose.get_indexer(others)
        )
    return found


def numbers(labels: pd.Index) -> tuple[Ints, str]:
    """Each label's whole number or −1, and the prefix that all have before it, as in id7."""
    labels = in_digits(labels)
    first = re.fullmatch(r"(\D*)\d+", labels[0]) if len(labels) else None
    prefix = first[1] if first and labels.str.startswith(first[1]).all() else ""
    digits = labels.str.removeprefix(prefix) if prefix else labels
    found = digits.where(digits.str.fullmatch("[0-9]{1,18}"), "-1")
    return found.astype("int64").to_numpy(), prefix


def ranks(labels: pd.Categorical) -> Ints:
    """In an order that is the numerical one for whole numbers."""
    if labels.categories.str.fullmatch("0|[1-9][0-9]{0,17}").all():
        order = labels.categories.astype("int64").to_numpy().argsort()
    else:
        loose = loosely(labels.categories)
        keys = pd.DataFrame({0: loose.str.len(), 1: loose, 2: labels.categories})
        order = keys.sort_values([0, 1, 2]).index.to_numpy()
    return np.append(order.argsort(), -1)[labels.codes]
