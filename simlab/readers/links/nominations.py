"""Links from a table in which each node's row lists the peers whom it names."""

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from simlab.core.errors import InputError
from simlab.readers.labels import as_text
from simlab.readers.links.links import Links
from simlab.readers.options import flag
from simlab.readers.tables.table import Table

# Rows may name the same peer twice by mistake. This many such repeats of one value are tolerated.
_MOST_CHANCE_REPEATS = 3
# In a large table more repeats of one value are tolerated: this many times the number of rows.
_MOST_CHANCE_REPEATS_A_ROW = 0.1


def from_nominations(table: Table) -> Links:
    """Read the columns of nominations as links, one whole column after another.

    With n rows and c columns there are n·c links. The target is missing where a cell names nobody.
    """
    reading = table.reading
    names = table.matching_columns(reading.nominations)
    columns = [table.ids(name, "nominations") for name in names]
    ids = table.ids(reading.id, "id")
    target = union_categoricals(columns)

    # A code for a missing value stands for nobody too, unless it is someone's id.
    codes = as_text(reading.missing + reading.no_link).categories.difference(ids.categories)
    codes = codes.union(as_text(reading.nobody).categories)
    target = target.remove_categories(target.categories.intersection(codes))

    filler = None if reading.nobody else _filler(target, len(columns), len(ids))
    if filler is not None:
        if filler in ids.categories:
            raise InputError(
                f"{table.name}: many rows name {filler} several times, and it is also an id. If it "
                f"stands for nobody, give {flag('nobody', filler)}; if not, {flag('nobody', 'NA')}."
            )
        target = target.remove_categories([filler])

    row_of_link = np.tile(np.arange(len(ids)), len(columns))
    group = table.ids(reading.group, "group")[row_of_link] if reading.group else None
    return Links(
        table.name,
        ids[row_of_link],
        target,
        group=group,
        coarse=any(map(table.is_coarse, [reading.id, *names])),
        table=table,
        notes=[*table.notes, f"Nominations are read from {', '.join(names)}."],
    )


def _filler(target: pd.Categorical, column_count: int, row_count: int) -> str | None:
    """Find a value that many rows name several times, as they would a code for nobody, or None.

    `target` holds the columns of nominations end to end.
    """
    # `named` has a column for each row of the table. Sorting makes that row's repeats adjacent.
    named = np.sort(target.codes.reshape(column_count, -1), axis=0)
    is_repeat = (named[1:] == named[:-1]) & (named[1:] >= 0)
    repeats = pd.Series(named[1:][is_repeat]).value_counts()
    by_chance = max(_MOST_CHANCE_REPEATS, _MOST_CHANCE_REPEATS_A_ROW * row_count)
    if len(repeats) and repeats.iloc[0] > by_chance:
        return target.categories[repeats.index[0]]
    return None
