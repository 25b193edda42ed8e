"""An edge list: a table with one row for each link, and what its other columns say of the links.

`table.reading` holds the user's options. Its `weights` is "auto" (use a column named weight, if
there is one), "values" (that column must exist), "none" (all links count the same), or the name
of the column of weights. A code is a value that the user declared to mean no link, such as 9 or
NA. A relation is one of several kinds of link in a file, such as friendship or advice.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.readers.labels import as_text, folded
from simlab.readers.links.links import Links, one_relation
from simlab.readers.options import flag
from simlab.readers.tables.numbers import among, as_codes, as_numbers
from simlab.readers.tables.table import INDEX, Table, is_number

# The names of a column that says whether a pair is linked at all.
_TIE_COLUMNS = ("tie", "ties", "link", "linked", "edge", "friend", "friends", "friendship", "value")
# The names of a column that says which relation a link belongs to, the likeliest first.
_RELATION_COLUMNS = ("relation", "layer", "type", "kind", "wave")
_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}
_TRUTHS = {"0": False, "1": True, "false": False, "true": True, "no": False, "yes": True}
# The columns that give each link a direction, and whether each of their words means both ways.
# The first is Gephi's.
_MEANS_MUTUAL = {
    "type": _DIRECTIONS,
    "directed": _DIRECTIONS | {word: not truth for word, truth in _TRUTHS.items()},
}
# A column with more different values than this holds no words like yes or directed, so its values
# are not worth putting in lower case.
_MOST_WORDS = 1000
# A table seems to list every pair of nodes if it has rows for this share of the pairs.
_SHARE_OF_ALL_PAIRS = 0.95
# With no more pairs than this, a row for nearly every one of them could be chance.
_HANDFUL_OF_PAIRS = 20


def read_edge_list(table: Table, source: str, target: str) -> Links:
    """Read the links from the column `source` to the column `target`.

    Other columns may give each link's relation, direction, weight and group.
    """
    reading = table.reading
    notes = list(table.notes)
    weight = reading.weights if reading.named_weights else "weight"
    unused = _other_columns(table, used=[source, target, weight, reading.group, reading.id])

    relation = _relation_column(table, unused)
    picks_relation = False
    if relation and reading.relation:
        picks_relation = True
        table = _rows_of_relation(table, relation)
        unused.remove(relation)
    elif relation:
        notes += _notes_on_mixed_relations(table, relation)

    sources = table.ids(source, "source")
    targets = table.ids(target, "target")
    no_target = targets.isna()
    _refuse_missing_sources(table, source, sources.isna() & ~no_target)
    if no_target.any():
        notes.append(f"{table.name}: {no_target.sum():,} rows with no {target} are no link.")

    mutual = None
    direction = _direction_column(table, unused)
    if direction:
        mutual = _mutual_links(table, direction)
        unused.remove(direction)

    values = None
    if weight in table or reading.weights not in ("auto", "none"):
        values = np.where(no_target, 0, _link_values(table, weight))
    elif reading.weights == "auto":
        for name in unused:
            notes += _check_zeros(table, name, len(unused) == 1, len(sources.categories))

    group = table.ids(reading.group, "group") if reading.group and reading.group in table else None
    return Links(
        table.name,
        sources,
        targets,
        values,
        group,
        mutual=mutual,
        # Ids are coarse if they are stored as 32-bit floats, and so large that they may be rounded.
        coarse=table.is_coarse(source) or table.is_coarse(target),
        unused_columns=unused,
        one_of_several=picks_relation,
        table=table,
        notes=notes,
    )


def _other_columns(table: Table, used: list[str | None]) -> list[str]:
    """Return the columns that are not `used` or the index, and whose name is unique, not blank."""
    taken = {folded(name) for name in (*used, INDEX, "")}
    titles = [folded(title) for title in table.rows.columns]
    return [
        str(title)
        for title in table.rows.columns
        if folded(title) not in taken and titles.count(folded(title)) == 1
    ]


def _refuse_missing_sources(table: Table, source: str, lacks_source: Bools) -> None:
    """Refuse the first row in `lacks_source`, which marks those with a target but no source."""
    if not lacks_source.any():
        return
    first = lacks_source.argmax()
    message = f"{table.where(first)}: {source} is missing. Fill it in, or remove it."
    word = str(table.cells(source, "source").iloc[first])
    if word.isalpha():
        message += f" If {word} is someone's id, give {flag('real_ids', word)}."
    raise InputError(message)


def _words(table: Table, name: str) -> pd.Series:
    """Return a column's different values as text, in lower case unless they are very many."""
    words = pd.Series(table.cells(name, "weights").dropna().unique()).astype(str)
    return words.map(_plain_word) if len(words) <= _MOST_WORDS else words


def _plain_word(word: object) -> str:
    """Return a word in lower case, without stray spaces or a full stop at its end."""
    return folded(word).rstrip(".")


def _gives_directions(table: Table, name: str) -> bool:
    """Tell whether a column has Gephi's words for the directions of links."""
    words = set(_words(table, name))
    return words == {"mutual"} or "directed" in words or "undirected" in words


def _relation_column(table: Table, unused: list[str]) -> str | None:
    """Find the column that says which relation each link belongs to, if there is one."""
    by_title = {folded(name): name for name in unused}
    for title in _RELATION_COLUMNS:
        if title in by_title:
            name = by_title[title]
            table.text(name, "relation")  # refuses a column of lists
            if not _gives_directions(table, name):
                return name
    return None


def _rows_of_relation(table: Table, column: str) -> Table:
    """Keep the rows of the relation that the user chose."""
    relations = table.text(column, "relation")
    titles = list(relations.categories)
    choices = [(title, title) for title in titles]
    chosen = one_relation(table.name, choices, table.reading.relation, numbers=titles)
    return replace(table, rows=table.rows[relations == chosen])


def _notes_on_mixed_relations(table: Table, column: str) -> list[str]:
    """Return a note if the column holds several relations, since their links are then pooled."""
    titles = table.text(column, "relation").categories
    if len(titles) < 2:
        return []
    return [
        f"{table.name}: links of every {column} are taken together. To keep one, give it "
        f"as in {flag('relation', titles[0])}."
    ]


def _direction_column(table: Table, unused: list[str]) -> str | None:
    """Find the column that says which links go both ways, if there is one."""
    for name in unused:
        if folded(name) not in _MEANS_MUTUAL:
            continue
        if _unknown_directions(table, name).empty or _gives_directions(table, name):
            return name
    return None


def _unknown_directions(table: Table, column: str) -> pd.Series:
    """Return the words in a column of directions that have no known meaning."""
    words = _words(table, column)
    return words[~words.isin(["", *_MEANS_MUTUAL[folded(column)]])]


def _mutual_links(table: Table, column: str) -> Bools:
    """Tell which links go both ways, from a column of directions."""
    directions = table.text(column, "directed").map(_plain_word, na_action="ignore")
    unknown = _unknown_directions(table, column)
    if not unknown.empty:
        word = unknown.iloc[0]
        raise InputError(
            f"{table.where(np.argmax(directions == word))}: {column} is '{word}', which is neither "
            "Directed nor Undirected. Correct it."
        )
    meanings = _MEANS_MUTUAL[folded(column)]
    return np.asarray(directions.isin([word for word in meanings if meanings[word]]))


def _check_zeros(table: Table, name: str, is_only_unused: bool, source_count: int) -> list[str]:
    """Refuse, or warn of, an unused column whose zeros may mark rows that are no link.

    Some tables have a row for every pair of nodes, and a column of 0 and 1 for whether the pair is
    linked. Ignoring that column would link everyone, but using it would be a guess, so the user is
    asked: by an error if it is likely to be such a column, and by a warning if it only may be.

    `is_only_unused` says that no other column is unused. `source_count` is the number of different
    sources, which stands in for the number of nodes.
    """
    words = _words(table, name).str.replace(r"\.0+$", "", regex=True)
    answers = words[words.isin(_TRUTHS)].map(_TRUTHS)
    has_zero = not answers.all()  # "no" and "false" count as zeros
    mostly_distinct = len(words) > len(table.rows) / 2 + 1  # as in a column of row numbers
    if not has_zero or len(words) < 2 or mostly_distinct:
        return []

    is_binary = (words.isin(_TRUTHS) | pd.isna(as_text(words))).all() and answers.any()
    nearly_all_pairs = _SHARE_OF_ALL_PAIRS * source_count * (source_count - 1) / 2
    lists_all_pairs = len(table.rows) >= nearly_all_pairs > _HANDFUL_OF_PAIRS
    remedy = (
        f"If 0 means no link, give {flag('weights', name)}. If every row is a link, give "
        f"{flag('weights', 'none')}."
    )
    if folded(name) in _TIE_COLUMNS or (is_binary and (is_only_unused or lists_all_pairs)):
        raise InputError(f"In {table.name}, the column {name} has zeros. {remedy}")
    if is_binary or (is_only_unused and is_number(words).all()):
        return [f"Warning: rows of {table.name} in which {name} is 0 are links. {remedy}"]
    return []


def _link_values(table: Table, column: str) -> Floats:
    """Read the column of weights, with a number for each row.

    A code that is a word becomes 0, or NaN if it is a usual spelling of a missing value, such as
    NA. A code that is a number stays. `with_weights` later takes all of these for no link.

    With weights="none" the column only says which rows are links, so unusable values are not
    refused. If it holds words, the result is 0 for "0" or a code, and 1 for all else. If it holds
    numbers, the negative ones that are no code become 1. So do the missing ones, unless some code
    is a word.
    """
    codes = table.reading.link_codes
    worded_codes = [code for code in codes if not is_number(pd.Series([code])).all()]
    recoded = table.with_missing(worded_codes)
    as_written = as_text(table.cells(column, "weights"))
    has_worded_code = recoded.text(column, "weights").isna() & as_written.notna()

    if table.reading.weights != "none":
        values = as_numbers(recoded, column, "weights")
        if values is None:
            raise InputError(
                f"{table.name}: {column} holds words. Give numbers, or {flag('weights', 'none')}."
            )
        return np.where(has_worded_code, 0, values)

    # The user wants no weights, so any value will do. But a zero or a code is still no link.
    try:
        values = as_numbers(recoded, column, "weights")
    except InputError:
        values = None
    if values is None:
        # A code such as NA has been read as a missing value, so it is sought in the raw cells.
        has_code = table.cells(column, "weights").astype(str).str.strip().isin(codes).to_numpy()
        return np.asarray(~(as_written.isin(["0", *codes]) | has_code), float)
    unusable = np.isnan(values) | ((values < 0) & ~among(values, as_codes(codes)))
    values = np.where(unusable, 1, values)
    if worded_codes:  # missing values stay NaN, which `with_weights` then takes for no link
        values = np.where(table.text(column, "weights").isna(), np.nan, values)
    return np.where(has_worded_code, 0, values)
