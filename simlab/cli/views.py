"""The arguments with which commands such as `plot` and `table` look at a study."""

import re
from argparse import ArgumentParser, Namespace
from typing import Any

from simlab.core.errors import InputError

STUDY_HELP = "the folder of a study, as simlab run wrote it"
# A comma inside brackets belongs to a covariate's name, as in own[a,b].
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^[]*])")


def add_view(parser: ArgumentParser) -> None:
    """Add the study's folder, and the flags that choose which of its results are shown."""
    parser.add_argument("folder", metavar="DIR", help=STUDY_HELP)
    parser.add_argument(
        "--parameter",
        action="append",
        metavar="A,B",
        help="the parameters to show, such as peer or own[x] (default: the study's main one, "
        "usually peer)",
    )
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="KEY=A,B",
        help="show only these values of a key, as in dgp.peer=0,0.5 or estimator=tsls; repeat "
        "the flag for each key",
    )
    add_labels(parser)


def add_labels(parser: ArgumentParser) -> None:
    """Add the flag --labels, whose values `pairs` turns into a dictionary."""
    parser.add_argument(
        "--labels",
        "--label",
        action="append",
        default=[],
        metavar="NAME=TEXT",
        help="show TEXT in place of a name, such as an estimator's or a parameter's; repeat the "
        "flag for each name",
    )


def view_of(arguments: Namespace) -> dict[str, Any]:
    """Turn the flags of `add_view` into arguments of `Study.plot` and `Study.tabulate`."""
    where = {
        key: text if text.startswith("[") else text.split(",")  # a list in brackets is one value
        for key, text in pairs("--where", arguments.where).items()
    }
    labels = pairs("--labels", arguments.labels)
    parameters = []
    for word in arguments.parameter or ():
        parameters += _COMMA_OUTSIDE_BRACKETS.split(word)
    return {"parameter": parameters or None, "where": where, "labels": labels}


def pairs(flag: str, words: list[str]) -> dict[str, str]:
    """Turn a flag's `NAME=VALUE` words into a dictionary. `flag` is named in the error."""
    values = {}
    for word in words:
        if "=" not in word:
            raise InputError(f"{flag} {word} has no equals sign. Write it as {flag} NAME=VALUE.")
        name, value = word.split("=", 1)
        values[name] = value
    return values
