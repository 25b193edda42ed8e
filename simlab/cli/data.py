"""The arguments of the commands that read the user's data."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from simlab.cli.run import add_config_dir, add_plugin
from simlab.readers.options import Reading

if TYPE_CHECKING:
    from simlab.applied.request import Request

# What --help shows in place of the value of each option of `Reading`.
_PLACEHOLDERS = {
    "id": "COLUMN",
    "group": "COLUMN",
    "subgroup": "COLUMN",
    "source": "COLUMN",
    "target": "COLUMN",
    "weights": "HOW",
    "directed": "false",
    "relation": "NAME",
    "nominations": "A,B",
    "nobody": "CODES",
    "missing": "CODES",
    "no_link": "CODES",
    "real_ids": "IDS",
    "match": "HOW",
    "key": "FILE",
    "across_groups": "drop",
    "decimal": "MARK",
    "encoding": "NAME",
}
# The arguments that name the model's variables, which `diagnose` does not have.
_VARIABLES = ("outcome", "covariates", "controls", "categorical", "columns")


def add_files(parser: ArgumentParser, nodes_required: bool) -> None:
    """Add the flags that name the user's files, and one for each option of `Reading`."""
    parser.add_argument(
        "--nodes",
        required=nodes_required,
        metavar="FILE",
        help="a table with one row for each node, from CSV, Excel, Stata, SPSS, SAS, R or Parquet",
    )
    parser.add_argument(
        "--edges",
        metavar="FILE",
        help="the links, as an edge list, an adjacency matrix or a network program's file",
    )
    group = parser.add_argument_group(
        "how to read the files",
        "Put commas between the items of a list, and = before a negative number,\n"
        "as in --missing=-99,-98.",
    )
    for name in Reading.model_fields:
        group.add_argument(
            f"--{name.replace('_', '-')}", metavar=_PLACEHOLDERS.get(name), help=_help_of(name)
        )


def _help_of(name: str) -> str:
    """Return the description of an option of `Reading`, with its default if that is a word."""
    option = Reading.model_fields[name]
    text = option.description or ""
    if isinstance(option.default, str):
        text += f" The default is `{option.default}`."
    return text.replace("%", "%%")  # argparse takes % for a placeholder


def add_model(parser: ArgumentParser, settings: str) -> None:
    """Add the arguments of `fit` and `calibrate`. `settings` is the help of their key=value."""
    parser.add_argument("overrides", nargs="*", metavar="key=value", help=settings)
    add_files(parser, nodes_required=True)
    parser.add_argument(
        "--outcome",
        required=True,
        metavar="COLUMN",
        help="the column of the node table that holds the outcome",
    )
    parser.add_argument(
        "--covariates",
        default="",
        metavar="A,B",
        help="columns with an own and a contextual effect; a column of words becomes dummies",
    )
    parser.add_argument(
        "--controls",
        default="",
        metavar="A,B",
        help="further covariates, which have an own effect but no contextual effect",
    )
    parser.add_argument(
        "--categorical",
        default="",
        metavar="A,B",
        help="covariates or controls whose numbers are categories, and so become dummies",
    )
    parser.add_argument(
        "--columns",
        default="",
        metavar="A,B",
        help="further columns of the node table for your own estimators to see, in sample.columns",
    )
    parser.add_argument(
        "--format",
        choices=("table", "csv", "latex"),
        default="table",
        help="how to print the results; the default is a table for the terminal",
    )
    add_plugin(parser)
    add_config_dir(parser)


def request_of(arguments: Namespace) -> "Request":
    """Gather the files, the variables and the reading options that a command was given."""
    from simlab.applied.request import Request

    given = {name: value for name, value in vars(arguments).items() if value is not None}
    variables = {name: given[name] for name in _VARIABLES if name in given}
    reading = {name: given[name] for name in Reading.model_fields if name in given}
    return Request(arguments.nodes, arguments.edges, **variables, reading=reading)
