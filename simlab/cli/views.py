"""The arguments that `simlab plot` and `simlab table` share."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from simlab.core.errors import InputError


def add_view(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder that a run wrote")
    parser.add_argument("--parameter", action="append", metavar="A,B", help="by default peer")
    parser.add_argument(
        "--where", action="append", default=[], metavar="KEY=A,B", help="only these values"
    )
    add_labels(parser)


def add_labels(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--labels",
        "--label",
        action="append",
        default=[],
        metavar="NAME=TEXT",
        help="your own word for a name; repeat it for each",
    )


def view_of(arguments: Namespace) -> dict[str, Any]:
    where = {
        key: text if text.startswith("[") else text.split(",")
        for key, text in pairs("--where", arguments.where).items()
    }
    labels = pairs("--labels", arguments.labels)
    # A comma inside brackets belongs to a covariate's name.
    names = [name for word in arguments.parameter or () for name in re.split(r",(?![^[]*])", word)]
    return {"parameter": names or None, "where": where, "labels": labels}


def pairs(flag: str, words: list[str]) -> dict[str, str]:
    for word in (word for word in words if "=" not in word):
        raise InputError(f"{flag} {word} has no equals sign. Write it as {flag} NAME=VALUE.")
    return dict(word.split("=", 1) for word in words)
