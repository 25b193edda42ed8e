"""How to read a user's files. Messages name these options as the command line spells them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from simlab.core.errors import InputError
from simlab.core.options import AnyNumber, Options


class Reading(Options):
    id: str = "id"
    group: str | None = None
    subgroup: str | None = None
    source: str = "source"
    target: str = "target"
    weights: str = "auto"
    directed: bool = True
    relation: str | None = None
    nominations: AnyNumber[str] = ()
    nobody: AnyNumber[str] = ()
    missing: AnyNumber[str] = ()
    decimal: Literal["auto", "point", "comma"] = "auto"
    encoding: str | None = None


_FLAG = re.compile(rf"--({'|'.join(Reading.model_fields)}|nodes|edges|categorical|covariates) ")


def respelled(message: str, prefix: str) -> str:
    """`--id COLUMN` as `network.id=COLUMN`, or with no prefix as `id=COLUMN`."""
    return _FLAG.sub(rf"{prefix}\1=", message)


@contextmanager
def spelling(prefix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(respelled(problem, prefix) for problem in error.args)) from None
