"""Which two columns of an edge list hold its links' ends: the source and the target.

Throughout, `cells` is a table whose first row may still be its header, and `cells.reading` holds
the user's options. `known_ids` are the ids of the node table if there is one. They help to tell a
header from a link.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, pairwise

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.readers.labels import as_text, folded, places
from simlab.readers.links.edge_lists import read_edge_list
from simlab.readers.links.links import Links
from simlab.readers.options import Reading, flag
from simlab.readers.tables.sources import with_header
from simlab.readers.tables.table import INDEX, Table, is_number

# The names of the two ends that are recognised besides source and target.
_OTHER_HEADERS = (("from", "to"), ("ego", "alter"), ("sender", "receiver"), ("src", "dst"))
# The headers that R and pandas write for columns without names.
_MADE_UP_HEADERS = (("V1", "V2"), ("X1", "X2"), ("0", "1"))
# These first rows are headers, even if some nodes have such ids.
_ONE_LETTER_HEADERS = (["i", "j"], ["u", "v"])
# The header and the ends of a table are looked for in this many of its first rows.
_ROWS_COMPARED = 100_000
# In a table without a header, the ends are looked for among this many of the first columns.
_COLUMNS_COMPARED = 6
# To seem the ends, two later columns need an overlap (ids in both / ids in either) above this.
_LEAST_OVERLAP = 0.3
# To seem the ends, two later columns need more than this many times the first two's overlap.
_LEAST_OVERLAP_RATIO = 3
# A message shows this many fields of the first line.
_MOST_TITLES_SHOWN = 12


def names_of_ends(reading: Reading) -> list[str]:
    """Return every name that the header of an edge list might give to the two ends."""
    names = [reading.source, reading.target, *chain.from_iterable(_OTHER_HEADERS)]
    return [name for name in names if not name.isdecimal()]


def from_known_ends(cells: Table) -> Links | None:
    """Read an edge list whose ends have known names or were given by position, or return None."""
    titles = _titles(cells)
    given = cells.reading.source, cells.reading.target
    are_positions = all(each.isdecimal() and 0 < int(each) <= len(titles) for each in given)
    are_names = set(given) <= set(titles) and (cells.has_header or _counts_columns(titles))
    if are_positions and not are_names:
        return _by_position(cells, int(given[0]) - 1, int(given[1]) - 1)
    pairs = [given, *_OTHER_HEADERS] if _ends_are_default(cells.reading) else [given]
    for pair in pairs:
        if set(map(folded, pair)) <= set(map(folded, titles)):
            return read_edge_list(with_header(cells), *pair)
    return None


def from_unnamed_ends(cells: Table, known_ids: pd.Series | None) -> Links:
    """Read an edge list whose first two columns are the ends, or refuse the table.

    It must have no header, or one that R or pandas made up, such as V1,V2. A third column may hold
    the weights.
    """
    reading = cells.reading
    titles = _titles(cells)
    if not _ends_are_default(reading):
        raise _refusal_without_ends(cells, titles)

    names = [title for title in titles if title not in ("", INDEX)]
    pair = tuple(names[:2])
    if pair in _MADE_UP_HEADERS and len(names) <= 3 and _is_header(cells, pair[0], known_ids):
        _refuse_unexplained_column(cells, len(names))
        table = with_header(cells)
        rows = table.rows.rename(columns=dict.fromkeys(names[2:], "weight"))
        return read_edge_list(replace(table, rows=rows), *pair)

    if not cells.has_header and len(titles) > 1 and _first_row_is_a_link(cells, known_ids):
        _refuse_if_ends_lie_elsewhere(cells)
        _refuse_unexplained_column(cells, len(titles))
        if reading.weights == "values" or (len(titles) == 3 and not reading.named_weights):
            return _by_position(cells, 0, 1, weights=2)
        return _by_position(cells, 0, 1)
    raise _refusal_without_ends(cells, titles)


def _ends_are_default(reading: Reading) -> bool:
    return (reading.source, reading.target) == ("source", "target")


def _ends_as_flags(source: object, target: object) -> str:
    """Write the options that choose these two columns as the ends, for a message."""
    return f"{flag('source', source)} {flag('target', target)}"


def _titles(cells: Table) -> list[str]:
    """Return the names of the columns, or the first row if they have none yet."""
    titles = cells.rows.columns if cells.has_header else cells.rows.iloc[0]
    return [str(title) for title in titles]


def _counts_columns(titles: list[str]) -> bool:
    """Tell whether a first row is 0, 1, 2, ..., as pandas writes it for columns without names."""
    filled = [title for title in titles if title]
    return filled == list(map(str, range(len(filled))))


def _is_header(cells: Table, first_name: str, known_ids: pd.Series | None) -> bool:
    """Tell whether a first row like V1,V2 or 0,1 is a header, and not a link.

    It is a link if `first_name`, the V1 or 0, occurs as an id further down or in the node table.
    """
    if cells.has_header or _titles(cells)[0] == "":
        return True
    later_ends = cells.rows.iloc[1:, :2]
    if (later_ends == first_name).any(axis=None) or _all_known(known_ids, [first_name]):
        return False
    return first_name != "0" or cells.separator == ","  # pandas writes commas


def _first_row_is_a_link(cells: Table, known_ids: pd.Series | None) -> bool:
    """Tell whether the first row starts with two numbers, or with words that are ids elsewhere."""
    first_ends = cells.rows.iloc[0, :2]
    if is_number(first_ends).all():
        return True
    if list(first_ends) in _ONE_LETTER_HEADERS or len(cells.rows.columns) > 3:
        return False
    recurs = cells.rows.iloc[1:, :2].isin(set(first_ends)).any(axis=None)
    return bool(recurs or _all_known(known_ids, first_ends))


def _all_known(known_ids: pd.Series | None, ids: Iterable[str]) -> bool:
    """Tell whether there is a node table, and it has all of these ids."""
    if known_ids is None:
        return False
    return bool((places(as_text(known_ids).categories, pd.Index(ids)) >= 0).all())


def _refuse_if_ends_lie_elsewhere(cells: Table) -> None:
    """Refuse to take the first two columns for the ends if two later ones share far more ids.

    The ends of links share most of their ids. A time or a school in the first column does not.
    """
    sample = cells.rows.iloc[:_ROWS_COMPARED, :_COLUMNS_COMPARED]
    columns = [set(column) for _, column in sample.items()]
    overlaps = [len(left & right) / len(left | right) for left, right in pairwise(columns)]
    if max(overlaps) > max(_LEAST_OVERLAP_RATIO * overlaps[0], _LEAST_OVERLAP):
        first = int(np.argmax(overlaps)) + 1
        raise InputError(
            f"{cells.name} has no header. Its columns 1 and 2 share few ids, and {first} and "
            f"{first + 1} many. Choose the ends of the links by position: "
            f"{_ends_as_flags(first, first + 1)}, or else {_ends_as_flags(1, 2)}."
        )


def _refuse_unexplained_column(cells: Table, width: int) -> None:
    """Refuse a third column without a name, unless the user has said whether it holds weights."""
    if width > 2 and cells.reading.weights == "auto":
        raise InputError(
            f"{cells.name} has no header, so its third column could be anything. Add a header, "
            f"or give {flag('weights', 'values')} or {flag('weights', 'none')}."
        )


def _refusal_without_ends(cells: Table, titles: list[str]) -> InputError:
    """Return the error for a table that could not be read as links in any way."""
    reading = cells.reading
    offered = titles if len(titles) == 2 else ["COLUMN", "COLUMN"]
    message = (
        f"{cells.name} is not a square matrix, and has no columns named {reading.source} and "
        f"{reading.target}; it begins {', '.join(titles[:_MOST_TITLES_SHOWN])}. If that is its "
        f"header, name the columns with {_ends_as_flags(*offered)}, or with "
        f"{flag('nominations', 'A,B,C')} if each row lists a node's peers."
    )
    if not cells.has_header and len(cells.rows) > 1:
        message += f" If that is a link, add a header source,target or give {_ends_as_flags(1, 2)}."
    return InputError(message)


def _by_position(cells: Table, source: int, target: int, weights: int | None = None) -> Links:
    """Read an edge list from the positions of its columns, counted from 0.

    If the columns have no names yet, the first row is taken for a header only if its two ends are
    words, and most of the sources below it are numbers.
    """
    ends = cells.rows.iloc[:_ROWS_COMPARED, [source, target]].astype(str)
    first_ends = ends.iloc[0]
    words_above_numbers = (
        not is_number(first_ends).any() and is_number(ends.iloc[1:, 0]).mean() > 0.5
    )
    if cells.has_header or words_above_numbers:
        table = with_header(cells)
        names = table.rows.columns
        return read_edge_list(table, str(names[source]), str(names[target]))

    width = cells.rows.shape[1]
    titles = [str(number) for number in range(1, width + 1)]
    others = [position for position in range(width) if position not in (source, target)]
    if weights is None and cells.reading.weights == "values" and len(others) == 1:
        weights = others[0]
    if weights is not None and weights < width:
        titles[weights] = "weight"
    table = replace(cells, rows=cells.rows.set_axis(titles, axis=1))
    links = read_edge_list(table, titles[source], titles[target])
    return links.noting(*_notes_on_first_link(cells, first_ends))


def _notes_on_first_link(cells: Table, ends: pd.Series) -> list[str]:
    """Return a note if the first line was read as a link, but could have been a header."""
    source, target = ends
    if not is_number(ends).all():
        return [f"{cells.name} has no header: its first line is a link from {source} to {target}."]
    could_be_from_pandas = (source, target) == ("0", "1") and cells.separator == ","
    if could_be_from_pandas and cells.reading.source == "source":
        return [
            f"Warning: the first line of {cells.name} is read as a link from 0 to 1. If it is the "
            f"header that pandas writes, give {_ends_as_flags(0, 1)}."
        ]
    return []
