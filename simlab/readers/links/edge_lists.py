"""A table with one row for each link: which columns hold the ends, and what the others say."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from simlab.core.arrays import Bools, Floats
from simlab.core.errors import InputError
from simlab.readers.labels import as_text, folded, places
from simlab.readers.links.links import Links, one_relation
from simlab.readers.options import flag
from simlab.readers.tables.numbers import among, as_codes, as_numbers
from simlab.readers.tables.table import INDEX, Table, is_number, with_header

OTHER_HEADERS = (("from", "to"), ("ego", "alter"), ("sender", "receiver"), ("src", "dst"))
_MADE_UP_HEADERS = (("V1", "V2"), ("X1", "X2"), ("0", "1"))
_ONE_LETTER_HEADERS = (["i", "j"], ["u", "v"])
_TIES = ("tie", "ties", "link", "linked", "edge", "friend", "friends", "friendship", "value")
_RELATIONS = ("relation", "layer", "type", "kind", "wave")
_DIRECTIONS = {"directed": False, "undirected": True, "mutual": True}
_TRUTHS = {"0": False, "1": True, "false": False, "true": True, "no": False, "yes": True}
_SAYS_MUTUAL = {"type": _DIRECTIONS, "directed": {k: not v for k, v in _TRUTHS.items()}}
_ROWS_COMPARED, _MOST_KINDS = 100_000, 1000


def by_header(cells: Table) -> Links | None:
    """If the columns of the ends are known by name, or were given by position."""
    reading, titles = cells.reading, _titles(cells)
    pairs = [(reading.source, reading.target)]
    pairs += OTHER_HEADERS if pairs == [("source", "target")] else []
    positions = all(each.isdecimal() and 0 < int(each) <= len(titles) for each in pairs[0])
    names = set(pairs[0]) <= set(titles) and (cells.has_header or _counts_columns(titles))
    if positions and not names:
        return _by_position(cells, int(reading.source) - 1, int(reading.target) - 1)
    for pair in pairs:
        if set(map(folded, pair)) <= set(map(folded, titles)):
            return _edge_list(with_header(cells), *pair)
    return None


def without_names(cells: Table, known: pd.Series | None) -> Links:
    """Bare pairs, or those under a header that R or pandas made up. `known` are the nodes' ids."""
    reading, rows, titles = cells.reading, cells.rows, _titles(cells)
    named = [title for title in titles if title not in ("", INDEX)]
    pair = tuple(named[:2])
    default = (reading.source, reading.target) == ("source", "target")
    if default and pair in _MADE_UP_HEADERS and len(named) <= 3 and _is_header(cells, pair, known):
        _refuse_unexplained(cells, len(named))
        table = with_header(cells)
        renamed = table.rows.rename(columns=dict.fromkeys(named[2:], "weight"))
        return _edge_list(replace(table, rows=renamed), *pair)
    if default and not cells.has_header and len(titles) > 1 and _first_row_is_a_link(cells, known):
        _refuse_other_ends(cells)
        _refuse_unexplained(cells, len(titles))
        if reading.weights == "values" or (len(titles) == 3 and not reading.named_weights):
            return _by_position(cells, 0, 1, weights=2)
        return _by_position(cells, 0, 1)
    two = flag("source", titles[0]) + " " + flag("target", titles[1]) if len(titles) == 2 else ""
    raise InputError(
        f"{cells.name} is not a square matrix, and has no columns named {reading.source} and "
        f"{reading.target}; it begins {', '.join(titles[:12])}. If that is its header, name the "
        f"columns with {two or '--source COLUMN --target COLUMN'}, or with --nominations A,B,C "
        "if each row lists a node's peers."
        + " If that is a link, add a header source,target or give --source 1 --target 2."
        * (not cells.has_header and len(rows) > 1)
    )


def _titles(cells: Table) -> list[str]:
    return [str(each) for each in (cells.rows.columns if cells.has_header else cells.rows.iloc[0])]


def _counts_columns(titles: list[str]) -> bool:
    named = [title for title in titles if title]
    return named == list(map(str, range(len(named))))


def _is_header(cells: Table, pair: tuple[str, ...], known: pd.Series | None) -> bool:
    """pandas's header 0,1 is told from a link by the ids: 0 must be nobody's."""
    if cells.has_header or _titles(cells)[0] == "":
        return True
    body = cells.rows.iloc[1:, :2]
    elsewhere = (body == pair[0]).any(axis=None) or _all_known(known, pair[:1])
    return not elsewhere and (pair[0] != "0" or cells.separator == ",")


def _first_row_is_a_link(cells: Table, known: pd.Series | None) -> bool:
    first, body = cells.rows.iloc[0, :2], cells.rows.iloc[1:, :2]
    if is_number(first).all():
        return True
    if list(first) in _ONE_LETTER_HEADERS or len(cells.rows.columns) > 3:
        return False
    seen = body.isin(set(first)).any(axis=None)
    return bool(seen or _all_known(known, first))


def _all_known(known: pd.Series | None, ids: Iterable[str]) -> bool:
    return known is not None and min(places(as_text(known).categories, pd.Index(ids))) >= 0


def _refuse_other_ends(cells: Table) -> None:
    """The ends of links share most ids. A time or a school in the first column does not."""
    columns = [set(column) for _, column in cells.rows[:_ROWS_COMPARED].iloc[:, :6].items()]
    shared = [len(a & b) / len(a | b) for a, b in pairwise(columns)]
    if max(shared) > max(3 * shared[0], 0.3):
        first = int(np.argmax(shared)) + 1
        raise InputError(
            f"{cells.name} has no header. Its columns 1 and 2 share few ids, and {first} and "
            f"{first + 1} many. Choose the ends of the links by position: --source {first} "
            f"--target {first + 1}, or else --source 1 --target 2."
        )


def _refuse_unexplained(cells: Table, width: int) -> None:
    if width > 2 and cells.reading.weights == "auto":
        raise InputError(
            f"{cells.name} has no header, so its third column could be anything. Add a header, "
            "or give --weights values or --weights none."
        )


def _by_position(cells: Table, source: int, target: int, weights: int | None = None) -> Links:
    """The first row is a header only if it has words above numbers."""
    rows, reading = cells.rows, cells.reading
    ends = rows.iloc[:_ROWS_COMPARED, [source, target]].astype(str)
    worded = not is_number(ends.iloc[0]).any() and is_number(ends.iloc[1:, 0]).mean() > 0.5
    if cells.has_header or worded:
        table = with_header(cells)
        return _edge_list(table, *(str(table.rows.columns[k]) for k in (source, target)))
    titles = [str(k + 1) for k in range(rows.shape[1])]
    others = [k for k in range(len(titles)) if k not in (source, target)]
    if weights is None and reading.weights == "values" and len(others) == 1:
        weights = others[0]
    if weights is not None and weights < len(titles):
        titles[weights] = "weight"
    table = replace(cells, rows=rows.set_axis(titles, axis=1))
    links = _edge_list(table, titles[source], titles[target])
    first = list(ends.iloc[0])
    if not is_number(ends.iloc[0]).all():
        return links.noting(
            f"{cells.name} has no header: its first line is a link from {first[0]} to {first[1]}."
        )
    if first == ["0", "1"] and cells.separator == "," and reading.source == "source":
        return links.noting(
            f"Warning: the first line of {cells.name} is read as a link from 0 to 1. If it is the "
            "header that pandas writes, give --source 0 --target 1."
        )
    return links


def _edge_list(table: Table, source: str, target: str) -> Links:
    reading, notes = table.reading, list(table.notes)
    column = reading.weights if reading.named_weights else "weight"
    used = {folded(each) for each in (source, target, column, reading.group, reading.id, INDEX, "")}
    titles = [folded(title) for title in table.rows.columns]
    further = [
        str(t) for t in table.rows.columns if folded(t) not in used and titles.count(folded(t)) == 1
    ]
    table, further, chosen = _one_kind(table, further, notes)
    ends = table.ids(source, "source"), table.ids(target, "target")
    if (nameless := ends[0].isna() & ~ends[1].isna()).any():
        word = str(table.cells(source, "source").iloc[nameless.argmax()])
        raise InputError(
            f"{table.where(nameless.argmax())}: {source} is missing. Fill it in, or remove it."
            + f" If {word} is someone's id, give {flag('real_ids', word)}." * word.isalpha()
        )
    if blank := ends[1].isna().sum():
        notes.append(f"{table.name}: {blank:,} rows with no {target} are no link.")
    mutual, further = _mutual(table, further)
    values = None
    if column in table or reading.weights not in ("auto", "none"):
        values = np.where(ends[1].isna(), 0, _weights(table, column))
    elif reading.weights == "auto":
        notes += _zeros_elsewhere(table, further, len(ends[0].categories))
    group = table.ids(reading.group, "group") if reading.group in table and reading.group else None
    return Links(
        table.name,
        *ends,
        values,
        group,
        mutual=mutual,
        coarse=table.is_coarse(source) or table.is_coarse(target),
        further=further,
        one_of_several=chosen,
        table=table,
        notes=notes,
    )


def _words(table: Table, name: str) -> pd.Series:
    """A column's different values, in lower case."""
    words = pd.Series(table.cells(name, "weights").dropna().unique()).astype(str)
    return words.map(_plain) if len(words) <= _MOST_KINDS else words


def _plain(word: object) -> str:
    return folded(word).rstrip(".")


def _gives_directions(table: Table, name: str) -> bool:
    words = set(_words(table, name))
    return words == {"mutual"} or not words.isdisjoint(["directed", "undirected"])


def _one_kind(table: Table, further: list[str], notes: list[str]) -> tuple[Table, list[str], bool]:
    """The rows of the chosen relation, where a column says which each link belongs to."""
    for name in (n for title in _RELATIONS for n in further if folded(n) == title):
        kinds = table.text(name, "relation")
        if _gives_directions(table, name):
            continue
        if wanted := table.reading.relation:
            named = [(kind, kind) for kind in kinds.categories]
            rows = table.rows[
                kinds == one_relation(table.name, named, wanted, list(kinds.categories))
            ]
            return replace(table, rows=rows), [each for each in further if each != name], True
        if len(kinds.categories) > 1:
            notes.append(
                f"{table.name}: links of every {name} are taken together. To keep one, give it "
                f"as in {flag('relation', kinds.categories[0])}."
            )
        break
    return table, further, False


def _mutual(table: Table, further: list[str]) -> tuple[Bools | None, list[str]]:
    """From Gephi's column Type, or from one named directed."""
    for name in (each for each in further if folded(each) in _SAYS_MUTUAL):
        meanings, words = _SAYS_MUTUAL[folded(name)], _words(table, name)
        known = words.isin(["", *meanings])
        if not (known.all() or _gives_directions(table, name)):
            continue
        said = table.text(name, "directed").map(_plain, na_action="ignore")
        if not known.all():
            word = words[~known].iloc[0]
            raise InputError(
                f"{table.where(np.argmax(said == word))}: {name} is '{word}', which is neither "
                "Directed nor Undirected. Correct it."
            )
        mutual = np.asarray(said.isin([word for word, both in meanings.items() if both]))
        return mutual, [each for each in further if each != name]
    return None, further


def _zeros_elsewhere(table: Table, further: list[str], sources: int) -> list[str]:
    """A row is no link if a column says so, as in a table of all pairs. That is never guessed."""
    notes = []
    for name in further:
        words = _words(table, name).str.replace(r"\.0+$", "", regex=True)
        answers = words[words.isin(_TRUTHS)].map(_TRUTHS)
        if answers.all() or len(words) < 2 or len(words) > len(table.rows) / 2 + 1:
            continue
        binary = (words.isin(_TRUTHS) | pd.isna(as_text(words))).all() and answers.any()
        every_pair = len(table.rows) >= 0.95 * sources * (sources - 1) / 2 > 20
        remedy = (
            f"If 0 means no link, give {flag('weights', name)}. If every row is a link, give "
            "--weights none."
        )
        if folded(name) in _TIES or (binary and (len(further) == 1 or every_pair)):
            raise InputError(f"In {table.name}, the column {name} has zeros. {remedy}")
        if binary or (len(further) == 1 and is_number(words).all()):
            notes.append(f"Warning: rows of {table.name} in which {name} is 0 are links. {remedy}")
    return notes


def _weights(table: Table, column: str) -> Floats:
    """With the codes for no link as they are if they are numbers, and as 0 if they are words."""
    codes = table.reading.link_codes
    words = tuple(code for code in codes if not is_number(pd.Series([code])).all())
    plain = replace(table, reading=table.reading.model_copy(update={"missing": words}))
    declared = (
        plain.text(column, "weights").isna() & as_text(table.cells(column, "weights")).notna()
    )
    try:
        values = as_numbers(plain, column, "weights")
    except InputError:
        if table.reading.weights != "none":
            raise
        values = None
    if table.reading.weights == "none":  # but a row of weight zero, or of a code, is no link
        if values is None:
            return np.asarray(~as_text(table.cells(column, "weights")).isin(["0", *codes]), float)
        values = np.where(
            np.isnan(values) | ((values < 0) & ~among(values, as_codes(codes))), 1, values
        )
        values = np.where(table.text(column, "weights").isna() & bool(words), np.nan, values)
    if values is None:
        raise InputError(f"{table.name}: {column} holds words. Give numbers, or --weights none.")
    return np.where(declared, 0, values)
