"""The options that say how to read a user's files, and how a message spells one of them.

A command's `--help` imports this module, so it must not import pandas or NumPy.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Literal

from simlab.core.options import AnyNumber, Options


class Reading(Options):
    """The options for reading a node table and its links."""

    id: str = "id"
    """The column of the node table that holds each node's id."""

    group: str | None = None
    """The column that says which network each node is in, such as a school. Without it, all the
    nodes form one network."""

    subgroup: str | None = None
    """The column of the node table that holds known groups inside the networks, such as classes,
    for the estimators that use them."""

    source: str = "source"
    """The column of an edge list that holds the node who names a peer. Give its name, or its
    number counted from 1."""

    target: str = "target"
    """The column of an edge list that holds the peer who is named. Give its name, or its number
    counted from 1."""

    weights: str = "auto"
    """Where the links' weights come from: `auto` takes a matrix's values or a column named weight,
    and refuses values that may not be weights; `values` confirms that they are; `none` gives all
    links the same weight. Any other word names the column or attribute that holds them."""

    directed: bool = True
    """Whether a link may go one way only. If false, every link goes both ways, with the larger of
    the pair's two weights."""

    relation: str | None = None
    """The network to read from a file that holds several, by its name or its number."""

    nominations: AnyNumber[str] = ()
    """The columns in which each row lists its node's peers, by name or by a pattern such as
    `friend*`. They are looked for in the file of links, or in the node table if there is none."""

    nobody: AnyNumber[str] = ()
    """The codes that stand for nobody in the columns of nominations, such as 0."""

    missing: AnyNumber[str] = ()
    """Further codes for a missing value of a variable, such as -99. Empty entries, NA, a dot and
    spreadsheet errors always count as missing."""

    no_link: AnyNumber[str] = ()
    """The values in a matrix, or of a weight, that mean no link, such as 9 and 10. If there are
    none, the codes for missing values serve."""

    real_ids: AnyNumber[str] = ()
    """The ids that belong to real nodes although they look like missing values, such as NA."""

    match: str = "auto"
    """How the links' ids match those of the node table: `ids` as written, `digits` without a
    prefix, `plus_one` or `minus_one` after adding or subtracting 1, `rows` or `rows_from_0` as
    positions in the table, or by the attribute of a graph's nodes that you name. `auto` takes them
    as written unless another way is certain, and refuses the files if another merely fits better.
    """

    key: Path | None = None
    """A file that lists the id of each row of a matrix, in order, for a matrix without ids."""

    across_groups: Literal["refuse", "drop"] = "refuse"
    """What to do with links between nodes of different groups: `refuse` the files, or `drop` those
    links and count them."""

    decimal: Literal["auto", "point", "comma"] = "auto"
    """The decimal mark of the files' numbers: `point`, `comma`, or `auto` to tell it from each
    file."""

    encoding: str | None = None
    """The encoding of text files that are not Unicode, such as cp1251. Without it, they are read as
    Windows-1252."""

    @property
    def link_codes(self) -> tuple[str, ...]:
        """The values that mean no link. The codes for missing values serve if there are none."""
        return self.no_link or self.missing

    @property
    def named_weights(self) -> bool:
        """Whether `weights` is the name of a column or an attribute."""
        return self.weights not in ("auto", "none", "values")


# The options of `Reading` that take a list.
LISTS = ("nominations", "nobody", "missing", "no_link", "real_ids")

# The prefix that `spelling` has set. By default it is None, and `flag` writes command-line flags.
_PREFIX: ContextVar[str | None] = ContextVar("prefix", default=None)


@contextmanager
def spelling(prefix: str) -> Iterator[None]:
    """Make `flag` write Python keywords if `prefix` is empty, or else configuration keys under it.

    A message is spelt when it is built, and does not change afterwards. So a function that caches
    messages must enter this context itself, or they would keep the spelling of its first caller.
    """
    token = _PREFIX.set(prefix)
    try:
        yield
    finally:
        _PREFIX.reset(token)


def flag(name: str, *values: object) -> str:
    """Write an option with its values for a message, as the user would have to type it.

    `flag("no_link", 9, 10)` is `--no-link 9,10` by default, `no_link="9,10"` within
    `spelling("")`, and `network.no_link=[9,10]` within `spelling("network.")`.
    """
    text = ",".join(f"{value:.15g}" if isinstance(value, float) else str(value) for value in values)
    prefix = _PREFIX.get()
    if prefix is None:
        return _as_argument(name, text)
    if not prefix:
        return _as_keyword(name, text)
    return _as_key(prefix, name, text)


def _as_argument(name: str, text: str) -> str:
    """Write an option as an argument of a command, quoted where a shell might change it."""
    needs_quotes = not re.fullmatch(r"[-\w.,]*\w", text)
    value = f'"{text}"' if needs_quotes else text
    # After a space, a value with a minus sign would be taken for another flag.
    joint = "=" if text.startswith("-") else " "
    return f"--{name.replace('_', '-')}{joint}{value}"


def _as_keyword(name: str, text: str) -> str:
    """Write an option as a keyword argument in Python."""
    if name == "directed":
        return f"{name}={text.title()}"
    return f'{name}="{text}"'


def _as_key(prefix: str, name: str, text: str) -> str:
    """Write an option as a setting of a study."""
    if name in LISTS and "," in text:  # bare commas would make a sweep
        text = f"[{text}]"
    setting = f"{prefix}{name}={text}"
    return f'"{setting}"' if " " in text else setting
